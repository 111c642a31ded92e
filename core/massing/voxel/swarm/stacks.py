"""Stacks of cells on the terrain, and moving their tops."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from ....geometry.arrays import Floats, Ints, Mask
from ....geometry.tables import within_blocks
from ....lazy import np, scipy
from ....model.buildings import Buildings
from ....model.land import BuildingLand
from ....model.lattice import Mass
from ....stage.chance import Chance, several
from ...levelling import levelled
from ..parts import joined_cells

NOBODY = -1  # indexes a spare entry at the end of an array
CLEAR = -1e6  # the top of a stack that has no cell


class Moves(NamedTuple):
    """The source's top cell goes onto the target.

    If the two are one stack, its top cell sinks to `floor`, and the cells that it passes rise.
    """

    source: Ints
    target: Ints
    floor: Ints

    def subset(self, chosen: Mask | Ints) -> Moves:
        return Moves(*(column[chosen] for column in self))


class Columns(NamedTuple):
    """Stacks as a sense sees them, with each cell weighed by how much its use minds."""

    floor_height: float
    level: Floats
    tops: Floats
    wanted: Floats  # by column and floor: the weight of all cells below that floor
    roof: Floats  # the weight of the top cell
    most: Floats  # and of the heaviest

    def above(self, column: Ints, height: Floats) -> Floats:
        """The weight of what each column has above a height."""
        width = np.shape(self.wanted)[1]
        floors = ((height - self.level[column]) / self.floor_height).clip(0, width - 1.000001)
        whole, wanted = floors.astype(int), self.wanted.ravel()
        at = column * width + whole
        below = wanted[at] + (floors - whole) * (wanted[at + 1] - wanted[at])
        return np.asarray(self.wanted[:, -1][column] - below)


class Stacks:
    """One stack, which may be empty, for each cell with room to build."""

    def __init__(self, mass: Mass, land: BuildingLand, floor_height: float, most: int) -> None:
        assert mass.use is not None
        self._start, self.floor_height, self.most = mass, floor_height, most
        self.buildable = land.min_width > 0
        roomy = mass.room[mass.cells.lattice.at]
        self.cells, self.codes, self.cell_size = (
            mass.cells.subset(roomy),
            land.blocks.code,
            land.cell_size,
        )
        rows, columns = self.at = tuple(axis[roomy] for axis in mass.cells.lattice.at)
        self.block, self.centres = self.cells.block, self.cells.centre
        self.height = mass.filled.sum(axis=0)[self.at]
        self.use = np.zeros((len(self.height), most), np.int8)
        self.use[:, : len(mass.filled)] = mass.use[:, rows, columns].T
        self.level = self._levels(land)
        # Shifted by a hair, or a search would settle ties by the other blocks' places.
        shift = Chance(0).uniform(several(self.cells.key, 2)) / 1000
        self.places = apart(self.centres + shift, self.block)

    def _levels(self, land: BuildingLand) -> Floats:
        """Of the ground floors: as the first buildings stand, and an empty cell as if alone."""
        cells, ones = self._start.cells, np.ones(len(self.height), int)
        joined = joined_cells(self.grid() > 0, cells.lattice.spread(cells.houses, -1))[self.at]
        joined = np.where(joined < 0, -1 - np.arange(len(joined)), joined)
        _, first, group = np.unique(joined, return_index=True, return_inverse=True)
        building = within_blocks(first[group], self.block)
        parts = Buildings.of(self.block, self.cells.shape, ones, 1.0 * ones, building=building)
        parts = levelled(parts, land.site)
        return parts.base + parts.plinth

    def tops(self, stack: Ints | slice = slice(None), more: int = 0) -> Floats:
        """The heights of the roofs, if these stacks had `more` cells."""
        height = self.height[stack] + more
        return np.where(height > 0, self.level[stack] + self.floor_height * height, CLEAR)

    def columns(self, wants: Floats, moves: Moves | None = None) -> Columns:
        """The stacks, then each move's source and target as it would leave them, then nobody."""
        source, target, floor = moves or np.empty((3, 0), int)
        floors = np.arange(min(self.height.max() + 1, self.most))
        stack, count = np.r_[np.arange(len(self.height)), source, target, 0], len(self.height)
        use, height = self.use[stack, : len(floors)], self.height[stack]
        sources, sinks = count + np.arange(len(source)), source == target
        moved = self.use[source, self.height[source] - 1]
        use[sources[sinks]] = _sunk(use[sources[sinks]], self.height[source[sinks]], floor[sinks])
        targets = sources[~sinks] + len(source)
        use[targets, height[targets]] = moved[~sinks]
        height[sources[~sinks]] -= 1
        height[targets] += 1
        height[-1] = 0
        weights, level = wants[use] * (floors < height[:, None]), self.level[stack]
        # With a spare floor, so that no result depends on the tallest stack of all blocks.
        wanted = np.pad(weights, [(0, 0), (1, 1)]).cumsum(axis=1)
        tops = np.where(height > 0, level + self.floor_height * height, CLEAR)
        roof = weights[np.arange(len(stack)), height - 1]
        return Columns(self.floor_height, level, tops, wanted, roof, weights.max(axis=1))

    def sink(self, stack: Ints, floor: Ints) -> None:
        """Move these stacks' top cells down to a floor."""
        self.use[stack] = _sunk(self.use[stack], self.height[stack], floor)

    def move(self, source: Ints, target: Ints) -> tuple[Ints, Ints]:
        """Put each source's top cell on its target, unless an earlier move involves either."""
        able = (source != NOBODY) & (target != NOBODY)
        source, target = source[able], target[able]
        able = (self.height[source] > 0) & (self.height[target] < self.most)
        pairs = np.c_[source[able], target[able]]
        first = np.zeros(pairs.size, bool)
        first[np.unique(pairs, return_index=True)[1]] = True
        source, target = pairs[first.reshape(-1, 2).all(axis=1)].T
        self.height[source] -= 1
        self.use[target, self.height[target]] = self.use[source, self.height[source]]
        self.height[target] += 1
        return source, target

    def restack(self, emptied: Mask, chance: Chance) -> None:
        """Move these stacks' cells onto others in their block, for as long as there is room."""
        for turn in itertools.count():
            free = np.flatnonzero(~emptied & (self.height > 0) & (self.height < self.most))
            source = np.flatnonzero(emptied & (self.height > 0))
            source = source[np.isin(self.block[source], self.block[free])]
            if not len(source):
                break
            near = scipy.spatial.KDTree(self.places[free]).query(self.places[source], [1, 2, 3])[1]
            near = free[np.where(near < len(free), near, near[:, :1])]
            near = np.where(self.block[near] == self.block[source, None], near, near[:, :1])
            lots = chance.uniform(several(self.cells.key[source], 3), "restack", turn)
            self.move(source, near[np.arange(len(near)), (self.height[near] + lots).argmin(axis=1)])
        self.height[emptied] = 0

    def grid(self) -> Ints:
        """The heights on the atlas."""
        heights = np.zeros(self._start.room.shape, int)
        heights[self.at] = self.height
        return heights

    def mass(self) -> Mass:
        floors, start = max(self.height.max(initial=0), 1), self._start
        use = np.zeros((floors, *start.room.shape), np.int8)
        use[:, self.at[0], self.at[1]] = self.use.T[:floors]
        return Mass(start.cells, np.arange(floors)[:, None, None] < self.grid(), start.room, use)


def _sunk(use: Ints, height: Ints, floor: Ints) -> Ints:
    floors = np.arange(np.shape(use)[1])
    taken = floors - ((floors > floor[:, None]) & (floors < height[:, None]))
    taken[np.arange(len(use)), floor] = height - 1
    return np.take_along_axis(use, taken, axis=1)


def apart(points: Floats, block: Ints) -> Floats:
    """With a third coordinate, so that a search finds all of a block before any other."""
    return np.column_stack([points, 1e6 * block])
