"""The plots that buildings are brought within the limits of, and what the steps share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ...geometry.arrays import Array, Floats, Ints, Mask, starts
from ...lazy import np, shapely
from ...massing.ground_floors import with_ground_floors
from ...massing.keys import MassingParams
from ...model.buildings import Buildings
from ...model.zoning import RATIOS, Zoning
from ...site.kept_buildings import kept_within

MARGIN = 2e-4  # of a limit, by which a cut stays under it, so that no rounding passes it


@dataclass(frozen=True, eq=False)
class Plots:
    """Blocks that share their massing keys.

    The steps take parts that stand at height 0 and have no roofs yet. Their buildings and plots
    are numbered on from block to block, and they may be those of some blocks only.
    """

    zoning: Zoning
    params: MassingParams
    stacked: bool  # whether a building is one stack of parts; merged voxels stand side by side
    finish: Callable[[Buildings], Buildings]  # the same rows, roofed and on the terrain

    def __len__(self) -> int:
        return len(self.zoning.plots)

    def limit(self, key: str, parts: Buildings) -> Floats:
        """One of `LIMITS` for each part; 0 where it is not set."""
        return self.zoning[key][parts.plot]

    def eaves(self, parts: Buildings) -> Floats:
        """Metres from each part's ground floor to its eaves, once it is finished."""
        raised = with_ground_floors(parts, self.params.ground_extra, np.ones(len(parts), bool))
        return np.asarray(raised.base + raised.height)

    def amounts(self, parts: Buildings, ratio: str) -> Floats:
        """What each part counts towards one of `RATIOS`, in m² or m³."""
        return amounts_of(self.finish(parts) if ratio == "max_bmz" else parts, ratio)

    @cached_property
    def allowed(self) -> dict[str, Floats]:
        """By ratio and unit, what it leaves beside the buildings that stay; may be infinite."""
        zoning, kept = self.zoning, kept_within(self.zoning.site, self.zoning.plots.shape)
        allowed = {}
        for key, taken in zip(RATIOS, (kept.footprint, kept.floor_area, kept.volume), strict=True):
            own = (zoning[key] > 0) & (zoning.limits.per != "field")
            room = np.where(own, zoning[key] * zoning.area * (1 - MARGIN / 4) - taken, np.inf)
            allowed[key] = np.bincount(zoning.unit, room).clip(0) * 1.0
        return allowed

    def by_unit(self, parts: Buildings, values: Floats) -> Floats:
        """The sum of the parts' values for each unit that ratios hold for."""
        unit = self.zoning.unit
        return np.bincount(unit[parts.plot], values, unit.max(initial=-1) + 1) * 1.0

    def excess(self, parts: Buildings, ratio: str) -> tuple[Floats, Floats]:
        """The parts' `amounts`, and by unit how much of them must go."""
        allowed = self.allowed[ratio]
        if np.isinf(allowed).all():
            return np.zeros(len(parts)), np.zeros(len(allowed))
        amounts = self.amounts(parts, ratio)
        total = self.by_unit(parts, amounts)
        return amounts, np.where(total > allowed, total - allowed, 0.0)


def amounts_of(parts: Buildings, ratio: str) -> Floats:
    """The footprint, the floor area or, of finished parts, the volume from the ground floor up."""
    if ratio == "max_bmz":
        return np.asarray(
            shapely.area(parts.polygons) * (parts.height - parts.plinth) + parts.roof_volume
        )
    return parts.footprint if ratio == "max_grz" else floor_areas(parts)


def floor_areas(parts: Buildings) -> Floats:
    return np.asarray(shapely.area(parts.polygons) * parts.floors)


def tops_of(parts: Buildings) -> Ints:
    """The number of the floor above each part."""
    return np.asarray(parts.first_floor + parts.floors)


def by_building(
    values: Floats | Ints | Mask, parts: Buildings, how: np.ufunc = np.maximum
) -> Floats:
    """For each part, the greatest of its building's values, or their sum; never under 0."""
    found = np.zeros(parts.building.max(initial=0) + 1)
    how.at(found, parts.building, values)
    return found[parts.building]


def together(*tables: Buildings) -> Buildings:
    """The rows of several tables, building by building and from the ground up."""
    parts = Buildings.stacked(tables)
    return parts.subset(np.lexsort((parts.first_floor, parts.building)))


def ahead(group: Ints, urgency: Array, sizes: Array) -> Floats:
    """For each item, the sum of the sizes of the more urgent ones in its group.

    It counts in whole millionths, so that no other group sways the last digit.
    """
    order = np.lexsort((-urgency, group))
    before = starts(np.rint(sizes[order] * 1e6).astype(np.int64))
    found = np.empty(len(order))
    found[order] = (before - before[np.searchsorted(group[order], group[order])]) / 1e6
    return found


def foremost(group: Ints, urgency: Floats) -> Ints:
    """The most urgent item of each group; of equals, the first."""
    order = np.lexsort((-urgency, group))
    return np.asarray(order[np.diff(group[order], prepend=-1) != 0])
