"""Koenig's termites (3.4): they take voxels away, carry them elsewhere, and here also add them.

The paper only names the idea. Ours all work at once, each where the mass most departs from a
scaled copy of what the massing method built.
"""

from dataclasses import replace

from ..geometry.arrays import Floats, Mask, Shapes, beside, side_neighbours
from ..lazy import np, shapely
from ..limits import check_voxels
from ..massing.voxel.mending import Mender, tied
from ..massing.voxel.rules import window_sum
from ..massing.voxel.support import grounded, supported
from ..model.land import BuildingLand
from ..model.lattice import Mass
from ..stage.job import Job
from .brief import CLOSE, Brief, Columns, first_of, floors_between

DAYLIGHT = 7.0  # metres from a window, or one cell if that is more
SHIFTS = (
    5  # cells of one shift share no neighbour, so their termites do not get in each other's way
)
TRIES = 12
LOADS = 30  # moves that it takes the termites to carry a whole floor area, as a film shows them


def windowless(filled: Mask, reach: int) -> Mask:
    """Voxels with no open cell within `reach` steps on their floor."""
    lit = np.pad(~filled, [(0, 0), (1, 1), (1, 1)], constant_values=True)
    for _ in range(reach):
        lit = lit | beside(lit)
    return ~lit[:, 1:-1, 1:-1]


class VoxelColumns(Columns):
    room_limit = "the room that courts, gardens and daylight leave"

    def __init__(
        self, mass: Mass, brief: Brief, cantilever: int | None, land: BuildingLand, job: Job
    ) -> None:
        super().__init__(brief)
        cells, lattice = mass.cells, mass.cells.lattice
        check_voxels(len(cells), brief.most_floors)
        self._mass, self._cantilever = mass, cantilever
        self._areas = lattice.spread(shapely.area(cells.shape))
        self._size, self._mender = land.cell_size, Mender(cells, job) if land.min_width else None
        self._reach = max(int(DAYLIGHT / self._size), 1)
        self._shift = lattice.spread(cells.cell[:, 1:] @ [1, 2] % SHIFTS)
        self._levels = np.arange(brief.most_floors)[:, None, None]
        # One lot for each plot, so that a building changes as a whole.
        self._lots = lattice.spread(job.chance.uniform(cells.house_key, "wish"))
        self._front = lattice.spread(cells.front)
        tops = (mass.filled * np.arange(1, len(mass.filled) + 1)[:, None, None]).max(axis=0)
        self._wish = tops * (0.9 + 0.2 * self._lots)
        self.filled = np.zeros((brief.most_floors, *tops.shape), bool)
        self.filled[: len(mass.filled)] = mass.filled[: brief.most_floors]
        self._job = job
        job.moved(cells, mass.filled, afresh=True)
        self._settle()

    def _built(self) -> Mask:
        return np.asarray(self.filled.any(axis=0))

    def outlines(self) -> Shapes:
        cells = self._mass.cells
        return cells.shape[self._built()[cells.lattice.at]]

    def footprint(self) -> float:
        return float(self._areas[self._built()].sum())

    def floor_area(self) -> float:
        return float((self._areas * self.filled.sum(axis=0)).sum())

    def _settle(self) -> None:
        """Open light wells until every voxel has a window, and drop what has lost its support."""
        shift = 0
        while (dark := windowless(self.filled, self._reach)).any():
            self.filled &= ~np.logical_or.accumulate(dark & (self._shift == shift % SHIFTS))
            shift += 1
        if self._mender:
            self.filled = tied(self.filled, self._mass.cells, np.logical_and)
            self.filled[0] = self._mender.mended(self.filled[0])
        if not (self.filled[1:] <= self.filled[:-1]).all():
            self._drop_unsupported()
        self._job.moved(self._mass.cells, self.filled)

    def _drop_unsupported(self) -> None:
        if self._cantilever is None:
            self.filled = grounded(self.filled)
        else:
            columns = np.logical_and.accumulate(self.filled)
            self.filled[1:] = supported(
                self.filled[1:], columns[:-1], self._cantilever, self._mass.cells
            )

    def cover(self, footprint: float, exactly: bool) -> None:
        cells = self._mass.cells
        inward = cells.lattice.spread(cells.edge_distance) / self._size + 1.5 * self._lots
        for _ in range(TRIES):
            if (excess := self.footprint() - footprint) <= 0:
                break
            built = self._built()
            # A limit is rounded down, and a target to the nearest cell.
            total = excess + self._areas.max() / 2 * (footprint >= self.brief.most_footprint)
            built[built] = first_of(inward[built], self._areas[built], total)
            if not built.any():
                break
            self.filled[:, built] = False
            self._settle()
        idle = shift = 0
        while idle < SHIFTS and (lack := footprint - self.footprint()) > CLOSE / 4 * footprint:
            lack = min(lack, self.brief.most_footprint - self.footprint() - self._areas.max() / 2)
            idle = 0 if self._spread(shift % SHIFTS, inward, lack, footprint) else idle + 1
            shift += 1

    def _spread(self, shift: int, inward: Floats, lack: float, goal: float) -> bool:
        """Build beside what stands, from the street inward. Returns whether any cell was added."""
        built, room = self._built(), self._mass.room
        new = room & ~built & (self._shift == shift) & (beside(built) | self._front)
        dark = windowless((self.filled[0] | new)[None], self._reach)[0]
        for _ in range(self._reach):
            dark = dark | beside(dark)
        new = self._addable(new & ~dark)
        urgency = 0.2 * window_sum(built.view(np.uint8)) - inward
        # A little in each shift, or the first would leave its pattern.
        new[new] = first_of(urgency[new], self._areas[new], min(lack, 0.02 * goal + self._size**2))
        new = self._addable(new)
        nearby = np.maximum.reduce(list(side_neighbours(self._wish * built)))
        self._wish[new] = np.maximum(0.9 * nearby, self.brief.least_floors)[new]
        self.filled[: self.brief.least_floors, new] = True
        self._job.moved(self._mass.cells, self.filled)
        return bool(new.any())

    def _addable(self, new: Mask) -> Mask:
        return self._mender.addable(self.filled[0], new) if self._mender else new

    def stack(self, floor_area: float | None, heights: Floats) -> None:
        allowed = np.zeros(self._areas.shape, int)
        at = self._mass.cells.lattice.at
        allowed[tuple(axis[self._built()[at]] for axis in at)] = self.floors_within(heights)
        self.filled &= self._levels < allowed
        self._settle()
        for _ in range(TRIES if floor_area else 0):
            assert floor_area is not None
            lack, built = floor_area - self.floor_area(), self._built()
            tops, (rows, columns) = (
                (self.filled * (self._levels + 1)).max(axis=0),
                np.nonzero(built),
            )
            least = np.full(len(rows), self.brief.least_floors)
            low, high = (0 * least, allowed[built]) if lack > 0 else (least, tops[built])
            column, level, rank = floors_between(low, high, self._wish[built])
            if lack > 0:  # the space under overhangs is filled last
                rank += rank.max(initial=0) * (level < tops[built][column])
            voxels = level, rows[column], columns[column]
            areas = self._areas[voxels[1:]] * (self.filled[voxels] != (lack > 0))
            chosen = first_of(-np.sign(lack) * rank, areas, abs(lack))
            if not areas[chosen].any() or abs(lack) < CLOSE / 8 * floor_area:
                break
            queue = np.flatnonzero(chosen)[np.argsort(np.sign(lack) * rank[chosen], kind="stable")]
            for load in np.array_split(queue, 1 + int(LOADS * min(abs(lack) / floor_area, 1))):
                self.filled[tuple(index[load] for index in voxels)] = lack > 0
                self._job.moved(self._mass.cells, self.filled)
            tried = self.filled.copy()
            self._settle()
            undone = tried & ~self.filled
            allowed = np.where(undone.any(axis=0), undone.argmax(axis=0), allowed)

    def mass(self) -> Mass:
        """New voxels take the use of the one below."""
        old, use = self._mass, None
        filled = self.filled[: max(np.flatnonzero(self.filled.any(axis=(1, 2))), default=0) + 1]
        if old.use is not None:
            highest = (old.filled.sum(axis=0) - 1).clip(0)
            use = np.take_along_axis(old.use, np.minimum(self._levels[: len(filled)], highest), 0)
        return replace(old, filled=filled, use=use)
