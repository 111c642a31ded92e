"""A city's variables, and the geometry that follows from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from ..geometry.arrays import Floats, Keys, Mask, xy
from ..geometry.hashing import mixed
from ..lazy import np, shapely
from .blocks import Blocks
from .grids import Raster

Variable = Literal[
    "population", "jobs", "accessibility", "land_value", "roads", "tortuosity", "volume"
]
AGENTS = ("population", "jobs")
CELL = 100.0  # metres, so that a cell is a hectare
VOLUME_PER_PERSON, VOLUME_PER_JOB = 140.0, 110.0  # m³
# Sheds stand where jobs take this share of the volume, and the land's value is below that.
ESTATE_JOBS, ESTATE_VALUE = 0.35, 0.42


def volume_for(people: Any, jobs: Any) -> Any:
    """The m³ that so many people and jobs need (equation 9), for numbers or grids."""
    return VOLUME_PER_PERSON * people + VOLUME_PER_JOB * jobs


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
    held: Mapping[str, Mask] = field(default_factory=dict)  # the cells that are given or locked
    ceiling: Floats | None = None  # m³ in each cell, where the massing cannot build more
    standing: float = 0.0  # m³ of `values["volume"]` that are there already

    @cached_property
    def free_raster(self) -> Raster:
        return replace(self.built["volume"], values=self.free)

    def keys_within(self, bounds: Floats, *names: str) -> Keys:
        """For each box, a hash of the free land and of these variables, as they are built."""
        rasters = self.free_raster, *(self.built[name] for name in names)
        return mixed(*(raster.keys_within(bounds) for raster in rasters))

    def asked_of(self, blocks: Blocks, *names: str) -> Floats:
        """By name and block, how much of a variable falls on it and on its half of the streets."""
        fronts, (west, south, east, north) = blocks.fronts, blocks.bounds.T
        lengths = np.abs(fronts.end - fronts.start)
        streets = np.bincount(fronts.block, lengths * fronts.width / 2, len(blocks))
        frontage = np.bincount(fronts.block, lengths, len(blocks))
        junctions = (
            4 * (streets / frontage.clip(1)) ** 2 * frontage / shapely.length(blocks.outline)
        )
        # Read between the middle and each front, and weighted by the front's length.
        middles = (west + east + 1j * (south + north)) / 2
        block, weights = (
            np.append(fronts.block, np.arange(len(blocks))),
            np.append(lengths, 0 * west + 1),
        )
        points = xy(np.append((fronts.start + fronts.end + middles[fronts.block]) / 3, middles))
        weights *= ((blocks.area + streets + junctions) / (frontage + 1))[block] / CELL**2
        weights /= self.free_raster.at(points).clip(0.3)
        return np.array(
            [
                np.bincount(block, weights * self.built[name].at(points), len(blocks))
                for name in names
            ]
        )
