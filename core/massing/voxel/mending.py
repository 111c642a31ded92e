"""Mending a ground floor until it could be built. Masks are of the atlas."""

from __future__ import annotations

from ...geometry.arrays import Floats, Ints, Mask, side_neighbours
from ...lazy import np
from ...model.lattice import Cells, corner_indices
from ...stage.job import Job
from .parts import joined_cells
from .rules import window_sum

LEAST_OPEN = 0.15  # of a building's walls that must face the open air
JOINED = 0.5  # of the corner contacts are filled in and the rest parted, which keeps the coverage


def tied(filled: Mask, cells: Cells, how: np.ufunc | None = None) -> Mask:
    """Give both halves of each corner house one state: the first's, or that of the two combined."""
    rows, columns = cells.ties
    if not len(rows):
        return filled
    first, filled = filled[..., rows, columns], filled.copy()
    state = first if how is None else how(first, filled[..., rows, columns + 1])
    filled[..., rows, columns] = filled[..., rows, columns + 1] = state
    return filled


def corner_contacts(built: Mask) -> Mask:
    """The 2 × 2 squares that are built like a chessboard, each marked at its first cell."""
    a, b, c, d = built[:-1, :-1], built[:-1, 1:], built[1:, :-1], built[1:, 1:]
    return np.asarray((a == d) & (b == c) & (a != b))


class Mender:
    """Parts or joins buildings that touch at a corner alone, and opens up those walled in."""

    def __init__(self, cells: Cells, job: Job) -> None:
        self._cells, lattice = cells, cells.lattice
        self._lots = lattice.spread(job.chance.uniform(cells.key, "mending"))
        # Cells near the street are the first to be filled, and the last to go.
        self._depth = lattice.spread(cells.edge_distance * ~cells.front) + self._lots
        self._houses = lattice.spread(cells.houses, -1)

    def mended(self, built: Mask, room: Mask | None = None) -> Mask:
        """Cells are added only within `room`. Without it, they are only taken away."""
        cells = self._cells
        built = tied(built, cells, np.logical_and)
        if room is not None:
            rows, columns = np.nonzero(corner_contacts(built))
            chosen = self._lots[rows, columns] < JOINED
            scores = np.where(tied(room, cells, np.logical_and) & ~built, -self._depth, -np.inf)
            built = tied(built | _best(scores, rows[chosen], columns[chosen]), cells, np.logical_or)
        while True:
            rows, columns = np.nonzero(corner_contacts(built))
            gone = _best(np.where(built, self._depth, -np.inf), rows, columns)
            gone = gone if len(rows) else self._light_wells(built)
            if not gone.any():
                return built
            built = tied(built & ~gone, cells, np.logical_and)

    def addable(self, built: Mask, new: Mask) -> Mask:
        """Those of the `new` cells that a mended floor can take, and need no mending again."""
        new, near = tied(new, self._cells, np.logical_or), np.zeros_like(new)
        while new.any() and (lost := (built | new) & ~self.mended(built | new)).any():
            near = window_sum((near | lost).view(np.uint8)) > 0
            new = tied(new & ~near, self._cells, np.logical_and)
        return new

    def _light_wells(self, built: Mask) -> Mask:
        """The deepest cell of each building that is walled in."""
        ids, gone = joined_cells(built, self._houses), np.zeros_like(built)
        own = ids[built]
        beyond = np.array([side[built] for side in side_neighbours(ids, -1)])
        walls, open_ = (
            np.bincount(own, sides.sum(axis=0)) for sides in (beyond != own, beyond < 0)
        )
        walled = open_ < LEAST_OPEN * walls
        if walled.any():
            deepest, depth = np.zeros(len(walled)), self._depth[built]
            np.maximum.at(deepest, own, depth)
            gone[built] = walled[own] & (depth == deepest[own])
        return gone


def _best(scores: Floats, rows: Ints, columns: Ints) -> Mask:
    """In each of these 2 × 2 squares, the cell with the highest score, if any has one."""
    at, chosen = corner_indices(rows, columns), np.zeros(scores.shape, bool)
    found = scores[at]
    best = (found == found.max(axis=1, keepdims=True)) & np.isfinite(found)
    chosen[at[0][best], at[1][best]] = True
    return chosen
