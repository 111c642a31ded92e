"""Building parts, and the voxels they came from."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Floats, Ints, Mask, ReadOnly, Shapes, Texts
from .lattice import Lattice

USES = ("housing",)  # meshes store the index, so only ever append


@dataclass(frozen=True, eq=False)
class Voxels(ReadOnly):
    """Filled cells, floor by floor."""

    lattice: Lattice
    filled: Mask  # (floors, ny, nx)
    building: Ints  # (ny, nx)
    floor_height: float


@dataclass(frozen=True, eq=False)
class Buildings(ReadOnly):
    """Upright prisms. Each array has one entry per part."""

    polygons: Shapes
    building: Ints
    first_floor: Ints
    floors: Ints
    base: Floats  # metres
    height: Floats  # metres from the base to the eaves
    use: Texts
    _footprint_area: float
    _voxels: Voxels

    def dissolved(self) -> "Buildings":
        """Merge the parts of a building that touch and have the same floors and use."""
        use = np.unique(self.use, return_inverse=True)[1]
        keys = np.stack([self.building, self.first_floor, self.floors, use], axis=-1)
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(group.ravel(), kind="stable")
        groups = shapely.geometrycollections(self.polygons[order], indices=group.ravel()[order])
        merged = shapely.union_all(groups.reshape(-1, 1), axis=1)
        polygons, source = shapely.get_parts(merged, return_index=True)
        columns = self.building, self.first_floor, self.floors, self.base, self.height, self.use
        building, first_floor, floors, base, height, uses = (c[first[source]] for c in columns)
        return Buildings(
            shapely.simplify(polygons, 1e-6),
            *(building, first_floor, floors, base, height, uses),
            *(self._footprint_area, self._voxels),
        )
