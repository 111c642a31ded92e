"""Stacks of cells on the terrain, and moving their tops."""

from __future__ import annotations

from ....geometry.arrays import Floats, Ints, Mask, side_neighbours
from ....lazy import np, scipy, shapely
from ....model.mass import Mass
from ....model.site import Site

NOBODY = -1  # indexes a spare entry at the end of an array


class Stacks:
    """One stack, which may be empty, for each cell with room to build."""

    def __init__(self, mass: Mass, site: Site, floor_height: float, most: int) -> None:
        assert mass.use is not None
        lattice, room = mass.survey.lattice, mass.room
        self._start, self.floor_height, self.most = mass, floor_height, most
        self.room = room
        self.cells = lattice.cells[room[lattice.land]]
        self.centres = lattice.centres[room[lattice.land]]
        self.cell_size = float(np.sqrt(np.median(shapely.area(lattice.cells))))
        self.height = mass.filled.sum(axis=0)[room]
        self.use = np.zeros((len(self.height), most), np.int8)
        self.use[:, : len(mass.filled)] = mass.use[:, room].T
        self.ground = site.ground_at(self.centres)
        number = np.full(room.shape, NOBODY)
        number[room] = np.arange(len(self.height))
        self.neighbours = np.stack([side[room] for side in side_neighbours(number, NOBODY)], -1)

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

    def restack(self, emptied: Mask, rng: np.random.Generator) -> None:
        """Move these stacks' cells onto others nearby, for as long as there is room."""
        while len(source := np.flatnonzero(emptied & (self.height > 0))):
            free = np.flatnonzero(~emptied & (self.height > 0) & (self.height < self.most))
            if not len(free):
                break
            near = scipy.spatial.KDTree(self.centres[free]).query(self.centres[source], [1, 2, 3])[
                1
            ]
            near = free[np.minimum(near, len(free) - 1)]
            lowest = (self.height[near] + rng.random(near.shape)).argmin(axis=1)
            self.move(source, near[np.arange(len(near)), lowest])
        self.height[emptied] = 0

    def grid(self) -> Ints:
        """The heights on the lattice."""
        heights = np.zeros(self.room.shape, int)
        heights[self.room] = self.height
        return heights

    def mass(self) -> Mass:
        floors, room = max(self.height.max(initial=0), 1), self.room
        use = np.zeros((floors, *room.shape), np.int8)
        use[:, room] = self.use.T[:floors]
        return Mass(self._start.survey, np.arange(floors)[:, None, None] < self.grid(), room, use)
