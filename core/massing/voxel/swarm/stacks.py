"""Stacks of cells on the terrain, and moving their tops."""

from __future__ import annotations

import itertools

from ....geometry.arrays import Floats, Ints, Mask, side_neighbours
from ....lazy import np, scipy
from ....model.land import BuildingLand
from ....model.lattice import Mass
from ....stage.chance import Chance, several

NOBODY = -1  # indexes a spare entry at the end of an array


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
        self.ground = land.site.ground_at(self.centres)
        number = np.full(mass.room.shape, NOBODY)
        number[self.at] = np.arange(len(self.height))
        self.neighbours = np.stack([side[self.at] for side in side_neighbours(number, NOBODY)], -1)
        # Shifted by a hair, or a search would settle ties by the other blocks' places.
        shift = Chance(0).uniform(several(self.cells.key, 2)) / 1000
        self.places = apart(self.centres + shift, self.block)

    def tops(self) -> Floats:
        return np.append(self.ground + self.floor_height * self.height, -np.inf)

    def eye(self, stack: Ints, level: Ints | int) -> Floats:
        """Where a cell is tested: on its roof if it has one, else halfway up its walls."""
        on_top = level == self.height[stack] - 1
        return np.asarray(self.ground[stack] + self.floor_height * (level + 0.5 + 0.5 * on_top))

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


def apart(points: Floats, block: Ints) -> Floats:
    """With a third coordinate, so that a search finds all of a block before any other."""
    return np.column_stack([points, 1e6 * block])
