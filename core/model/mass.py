"""What a voxel method hands on, before it is cut into buildings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..geometry.arrays import Ints, Mask, ReadOnly
from .lattice import Cells


@dataclass(frozen=True, eq=False)
class Mass(ReadOnly):
    """Every voxel is joined to the ground."""

    survey: Cells
    filled: Mask  # (floors, ny, nx)
    room: Mask  # (ny, nx): the cells that the method could have built on
    use: Ints | None = None  # by voxel, an index into `USES`; None if all is housing
    report: Mapping[str, float] = field(default_factory=dict)
