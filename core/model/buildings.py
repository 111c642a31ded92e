"""Building parts, and the voxels they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Floats, Ints, Mask, ReadOnly, Shapes, Texts
from ..geometry import merged_by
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
    _voxels: tuple[Voxels, ...]  # one per field

    def dissolved(self) -> "Buildings":
        """Merge the parts of a building that touch and have the same floors and use."""
        use = np.unique(self.use, return_inverse=True)[1]
        keys = np.stack([self.building, self.first_floor, self.floors, use], axis=-1)
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        merged = merged_by(self.polygons, group.ravel())
        polygons, source = shapely.get_parts(merged, return_index=True)
        columns = self.building, self.first_floor, self.floors, self.base, self.height, self.use
        building, first_floor, floors, base, height, uses = (c[first[source]] for c in columns)
        return Buildings(
            shapely.simplify(polygons, 1e-6),
            *(building, first_floor, floors, base, height, uses),
            *(self._footprint_area, self._voxels),
        )


def together(fields: Sequence[Buildings]) -> Buildings:
    """The buildings of all fields, numbered on from one field to the next."""
    starts = np.cumsum([0, *(own.building.max(initial=-1) + 1 for own in fields[:-1])])
    shifted = [
        replace(own, building=own.building + n) for own, n in zip(fields, starts, strict=True)
    ]
    names = "polygons", "building", "first_floor", "floors", "base", "height", "use"
    return Buildings(
        **{name: np.concatenate([getattr(own, name) for own in shifted]) for name in names},
        _footprint_area=sum(own._footprint_area for own in fields),
        _voxels=tuple(
            replace(voxels, building=voxels.building + n)
            for own, n in zip(fields, starts, strict=True)
            for voxels in own._voxels
        ),
    )
