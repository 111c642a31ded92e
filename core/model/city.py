"""A city's variables, and the geometry that follows from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ..geometry.arrays import Floats, Ints, Shapes
from ..geometry.convex import Convex
from ..lazy import shapely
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


@dataclass(frozen=True, eq=False)
class CityLand:
    """The land of a city that has divided itself."""

    street_space: shapely.MultiPolygon
    blocks: Shapes
    open_space: Shapes
    plots: Shapes
    parcels: Convex  # by plot: its shape before the site's edge or a reserve cut into it
    block: Ints  # by plot
