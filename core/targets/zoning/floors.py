"""Taking floors away for a limit on height, floor area or volume, and adding them elsewhere."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ...geometry.arrays import Floats, Ints, Mask, Shapes, runs
from ...lazy import np, shapely
from ...massing.storeys import with_floors
from ...model.buildings import Buildings
from ..spacing import allowed_heights
from .footprints import MILD, thinned, trimmed
from .plots import Plots, ahead, by_building, floor_areas, foremost, together, tops_of
from .shapes import covered, settled, shifted

WORTH_A_CUT = 0.04  # of what a plot may have; if a whole floor wastes less, the plan stays whole
SLENDEREST = 3.0  # height over the root of its plan's area, up to which a part gains floors


def within_floors(parts: Buildings, plots: Plots) -> Buildings:
    """With no building over `max_floors`."""
    limit, tops = plots.limit("max_floors", parts), by_building(tops_of(parts), parts)
    return _lowered(parts, np.where(limit > 0, np.minimum(tops, limit), tops), plots)


def within_height(parts: Buildings, plots: Plots) -> Buildings:
    """With no eaves over `max_height`."""

    def excess(parts: Buildings) -> Floats:
        limit = plots.limit("max_height", parts)
        return np.where(limit > 0, plots.eaves(parts) - limit, 0).clip(0)

    floors = by_building(np.ceil(excess(parts) / parts.storey - 1e-6), parts)
    parts = _lowered(parts, (by_building(tops_of(parts), parts) - floors).clip(1), plots)
    # A townscape's single floor may be taller than the others.
    rest = excess(parts)
    return replace(parts, height=parts.height - rest * (rest > 1e-6))


def within_spacing(parts: Buildings, plots: Plots, others: Shapes) -> Buildings:
    """With no wall too high for the gap before it, to one of these parts or of the `others`."""
    share, eaves = float(plots.zoning["spacing"].max(initial=0)), plots.eaves(parts)
    allowed = allowed_heights(parts.polygons, others, share, eaves.max(initial=0))
    fewer = np.ceil((eaves - allowed) / parts.storey - 1e-6).clip(0).astype(int)
    if not plots.stacked:
        return shifted(parts, -np.minimum(fewer, parts.floors - (parts.first_floor == 0)), plots)
    tops = tops_of(parts)
    floors = by_building(tops, parts)
    return _lowered(
        parts, (floors - by_building((floors - tops + fewer) * (fewer > 0), parts)).clip(1), plots
    )


def _lowered(parts: Buildings, floors: Floats, plots: Plots) -> Buildings:
    if not (tops_of(parts) > floors).any():
        return parts
    if plots.stacked:
        return settled(with_floors(parts, floors.astype(int)), plots)
    return shifted(parts, np.minimum(floors.astype(int) - tops_of(parts), 0), plots)


def within_ratio(parts: Buildings, plots: Plots, ratio: str) -> Buildings:
    """Keep "max_gfz" or "max_bmz": by floors, and by a shallower plan where that wastes less."""
    while (excess := plots.excess(parts, ratio)[1]).any():
        part, rank = _spare_floors(parts, plots)
        unit, size = plots.zoning.unit[parts.plot[part]], _floor_sizes(parts, ratio)[part]
        before = ahead(unit, rank, size)
        gone = before < excess[unit]
        if not gone.any():
            return thinned(trimmed(parts, plots, ratio), plots, ratio)
        last = gone & (before + size - excess[unit] > WORTH_A_CUT * plots.allowed[ratio][unit])
        whole, but_one = (
            shifted(parts, -np.bincount(part[chosen], minlength=len(parts)), plots)
            for chosen in (gone, gone & ~last)
        )
        cut = trimmed(but_one, plots, ratio, MILD) if last.any() else whole
        better = (plots.excess(cut, ratio)[1] == 0) & (
            plots.by_unit(cut, floor_areas(cut)) > plots.by_unit(whole, floor_areas(whole))
        )
        better = better[plots.zoning.unit]
        parts = together(cut.subset(better[cut.plot]), whole.subset(~better[whole.plot]))
        parts = parts if plots.stacked else settled(parts, plots)
    return parts


def _floor_sizes(parts: Buildings, ratio: str) -> Floats:
    return np.asarray(shapely.area(parts.polygons) * (parts.storey if ratio == "max_bmz" else 1))


def _spare_floors(parts: Buildings, plots: Plots) -> tuple[Ints, Floats]:
    """Each floor but the ground floors: its part, and a rank that keeps the skyline's form."""
    part, place = runs(parts.floors)
    level = parts.first_floor[part] + place
    rank = (level + 0.5) / by_building(tops_of(parts), parts)[part]
    if plots.stacked:  # a podium and its tower shrink alike, and neither goes before it must
        rank = np.where(place > 0, (place + 0.5) / parts.floors[part], -1 / level.clip(1))
    return part[level > 0], rank[level > 0]


def made_up(
    parts: Buildings,
    plots: Plots,
    wanted: Floats,
    before: Floats,
    most_floors: Ints,
    faulty: Callable[[Buildings], Mask],
) -> Buildings:
    """Add floors until each block has the floor area `wanted`, as far as all limits allow.

    Those plots come first that have lost most of the m² that they had `before`. `most_floors` is
    by plot, and `faulty` finds the parts that are too high for their place.
    """
    zoning, stuck = plots.zoning, np.zeros(len(parts), bool)
    areas, unit = shapely.area(parts.polygons), zoning.unit[parts.plot]
    if plots.stacked:
        main = foremost(parts.building, parts.floors + parts.first_floor / 1e3 * (parts.floors > 1))
        stuck = ~np.isin(np.arange(len(parts)), main)
    else:
        stuck = covered(parts)
    while True:
        now, storey = floor_areas(parts), parts.storey
        tops, eaves = tops_of(parts) * 1.0, plots.eaves(parts)
        if plots.stacked:
            tops, eaves = by_building(tops, parts), by_building(eaves, parts)
        highest = plots.limit("max_height", parts)
        stuck |= (tops >= most_floors[parts.plot]) | (
            (highest > 0) & (eaves + storey > highest + 1e-9)
        )
        stuck |= eaves + storey > SLENDEREST * np.sqrt(areas)
        lack = (wanted - np.bincount(parts.block, now, len(wanted)))[parts.block]
        stuck |= lack < areas / 2
        rooms = [
            (plots.allowed[ratio] - plots.by_unit(parts, plots.amounts(parts, ratio)))[unit]
            for ratio in ("max_gfz", "max_bmz")
            if ratio == "max_gfz" or np.isfinite(plots.allowed[ratio]).any()
        ]
        sizes = areas, areas * storey
        for room, size in zip(rooms, sizes, strict=False):
            stuck |= size > room - 1e-5
        if not len(rows := np.flatnonzero(~stuck)):
            return parts
        lost = 1 - np.bincount(parts.plot, now, len(before)) / before.clip(1)
        urgency = (lost[parts.plot] - tops / 1e3).round(6)
        for room, size in zip(rooms, sizes, strict=False):
            rows = rows[ahead(unit[rows], urgency[rows], size[rows]) + size[rows] <= room[rows]]
        rows = rows[
            ahead(parts.block[rows], urgency[rows], areas[rows]) + areas[rows] / 2 <= lack[rows]
        ]
        change = np.bincount(rows, minlength=len(parts))
        tried, active = shifted(parts, change, plots), np.isin(parts.block, parts.block[rows])
        failed = np.zeros(len(parts), bool)
        failed[active] = faulty(tried.subset(active))
        failed = (by_building(failed, parts) > 0) & (change > 0)
        stuck |= failed
        parts = shifted(parts, change * ~failed, plots) if failed.any() else tried
