"""A city's variables, and the geometry that follows from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from ..geometry.arrays import Floats, Keys
from ..geometry.hashing import mixed
from .grids import Raster

Variable = Literal[
    "population", "jobs", "accessibility", "land_value", "roads", "tortuosity", "volume"
]
CELL = 100.0  # metres, so that a cell is a hectare
VOLUME_PER_PERSON, VOLUME_PER_JOB = 140.0, 110.0  # m³


class Scale(NamedTuple):
    low: float
    high: float
    unit: str


SCALES: dict[str, Scale] = {
    "population": Scale(0, 400, "people/ha"),
    "jobs": Scale(0, 1500, "jobs/ha"),
    "accessibility": Scale(0, 1, ""),
    "land_value": Scale(0, 1, ""),
    "roads": Scale(0, 300, "m/ha"),
    "tortuosity": Scale(1, 1.5, ""),
    "volume": Scale(0, 200_000, "m³/ha"),
}


@dataclass(frozen=True, eq=False)
class CityVariables:
    """Grids of one hectare, the first row in the south."""

    values: Mapping[str, Raster]  # at equilibrium
    built: Mapping[str, Raster]  # as the geometry has them, which small changes leave alone
    free: Floats  # the share of each cell that can be built on
    report: Mapping[str, Any]

    @cached_property
    def free_raster(self) -> Raster:
        return replace(self.built["volume"], values=self.free)

    def keys_within(self, bounds: Floats, *names: str) -> Keys:
        """For each box, a hash of the free land and of these variables, as they are built."""
        rasters = self.free_raster, *(self.built[name] for name in names)
        return mixed(*(raster.keys_within(bounds) for raster in rasters))
