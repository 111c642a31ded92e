"""Where the pieces of the kit stand."""

from __future__ import annotations

from dataclasses import dataclass

from ...geometry.arrays import Complex, Floats, Ints
from ...geometry.tables import Rows
from ...lazy import np
from ...model.buildings import Buildings
from .kit import KIT

NAMES = ("piece", "turn", "tilt", "width", "height", "building")


@dataclass(frozen=True, eq=False)
class Pieces(Rows):
    point: Floats  # (n, 3)
    data: Floats  # (n, 6), as in `NAMES`: an index into `KIT`, radians, metres and a number

    @classmethod
    def of(
        cls,
        name: str,
        parts: Buildings,
        part: Ints,
        place: Complex,
        way: Complex,
        z: Floats,
        width: Floats | float,
        height: Floats | float,
        tilt: Floats | float = 0.0,
    ) -> Pieces:
        """On walls that run in the direction `way`, with their `part` on the left."""
        columns = list(KIT).index(name), np.angle(way), tilt, width, height, parts.building[part]
        data = np.stack(np.broadcast_arrays(*columns), axis=-1)
        return cls(parts.block[part], np.c_[place.real, place.imag, z], data)
