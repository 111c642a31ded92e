"""The walls and the roof of each stack, which the swarm's rays start from."""

from __future__ import annotations

from ....geometry.arrays import Floats, Ints, left_of, unit
from ....geometry.polygons import containing
from ....lazy import np, shapely
from ....model.lattice import corners_of
from .stacks import NOBODY, Stacks

ROOF = 4  # the side after the four walls
SIDES = 5
GOLDEN = 0.618034  # steps of it spread evenly, however many are taken


class Faces:
    """Each stack has `SIDES` of them in a row, whether it is built or not."""

    def __init__(self, stacks: Stacks) -> None:
        corners, count = corners_of(stacks.cells.shape), len(stacks.height)
        edges = np.roll(corners, -1, axis=1) - corners
        self.stack, side = np.divmod(np.arange(SIDES * count), SIDES)
        self.is_roof = side == ROOF
        self._spans = np.hstack([edges, 0 * edges[:, :1]]).reshape(-1, 2)
        self.middles = np.hstack([corners + edges / 2, stacks.centres[:, None]]).reshape(-1, 2)
        self.normals = np.c_[-left_of(unit(self._spans)), self.is_roof]
        self.areas = np.hypot(*self._spans.T) * stacks.floor_height  # of one cell's
        self.areas[self.is_roof] = shapely.area(stacks.cells.shape)
        outside = self.middles + 0.1 * stacks.cell_size * self.normals[:, :2]
        beyond = containing(stacks.cells.shape, outside)
        joined = (stacks.block[beyond] == stacks.block[self.stack]) & ~self.is_roof
        self.beyond = np.where(joined, beyond, NOBODY)  # the stack that a wall stands against

    def points(self, face: Ints, number: Ints, out: Floats | float) -> Floats:
        """Points `out` metres before faces. Those of different numbers spread along a wall."""
        along = 0.7 * (number * GOLDEN % 1 - 0.5)
        shift = along[:, None] * self._spans[face] + np.c_[out] * self.normals[face, :2]
        return np.asarray(self.middles[face] + shift)
