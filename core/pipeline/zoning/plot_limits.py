"""Which limits are in force on each plot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec

from ...errors import InputError
from ...io.files import file_stamp
from ...lazy import np
from ...limits import MAX_ZONED_PLOTS, refuse_over
from ...model import Site
from ...model.built import Areas
from ...model.zoning import LIMITS, RATIOS, Limits, Zoning
from ...recipe.structs import Recipe
from ...stage.run import Run
from ...targets.params import AMOUNTS, FLOOR_KEYS, TargetParams
from ...targets.zones import Zones, load_zones
from ...uses import METHODS
from ..settings import Assigned, Settings, areas_of


def zones_of(run: Run, recipe: Recipe, site: Site) -> Zones | None:
    if not recipe.zones:
        return None
    stamps = tuple(file_stamp(zone.file) for zone in recipe.zones)
    # The site's keys say how to place a file that names no CRS.
    keys = type(recipe.site)(crs=recipe.site.crs, context_units=recipe.site.context_units)
    inputs = site, keys, recipe.zones, stamps
    return run.stage("limits", load_zones, *inputs, seeded=False, saved="zones")


def target_of(recipe: Recipe, settings: Settings) -> TargetParams:
    """The limits on a kind of block. A ratio or daylight that it sets holds on it alone."""
    target = replace(settings, floors=0).limits(recipe)
    own = (
        dict(settings.target).keys() & {*RATIOS, "baunvo", "min_daylight"} and target.per == "field"
    )
    return msgspec.structs.replace(target, per="block") if own else target


def zoning_of(
    recipe: Recipe, site: Site, assigned: Assigned, plots: Areas, zones: Zones | None
) -> Zoning:
    """A plot has the limits of its field, overruled by its zone's and then by its block's own."""
    zone = zones.holding(plots.shape) if zones else np.full(len(plots), -1)
    count = len(assigned.settings)
    kinds, kind = np.unique((zone + 1) * count + assigned.choice[plots.block], return_inverse=True)
    values, pers, names = np.zeros((len(kinds), len(LIMITS))), [], []
    for row, (number, choice) in enumerate(divmod(own, count) for own in kinds.tolist()):
        settings = assigned.settings[choice]
        target, own = target_of(recipe, settings), dict(settings.target)
        limits, per, name = target.limits, target.per, ""
        if zones and number:
            params = zones.params[number - 1]
            kept = {*own, *RATIOS * ("baunvo" in own)}
            limits |= {k: value for k, value in params.limits.items() if value and k not in kept}
            limits["setback"] = max(limits["setback"], target.setback)
            per, name = per if "per" in own else params.per, params.name
        values[row] = [limits[key] for key in LIMITS]
        pers.append(per)
        names.append(name)
    columns = values[kind], np.array(pers, str)[kind], np.array(names, str)[kind]
    return Zoning(site, assigned.blocks, plots, Limits(plots.block, *columns))


def checked_zoning(
    recipe: Recipe, site: Site, assigned: Assigned, plots: Areas, zones: Zones | None
) -> Zoning:
    """As `zoning_of`, but refuses too many plots, and limits that no building can keep."""
    refuse_over(
        len(plots),
        MAX_ZONED_PLOTS,
        "Limits by plot are asked of {} plots",
        "Plan a smaller site, raise land.plot_area, or set target.enforce = false.",
    )
    zoning = zoning_of(recipe, site, assigned, plots, zones)
    for settings, mine in assigned.groups():
        own, massing = np.isin(zoning.plots.block, mine), settings.massing
        lowest = massing.floor_height + massing.ground_extra
        low = np.flatnonzero(
            own & (zoning["max_height"] > 0) & (zoning["max_height"] < lowest - 1e-9)
        )
        if len(low) and enforced(recipe, settings):
            zone, key = zoning.limits.zone[low[0]], "ground_" * bool(massing.ground_extra)
            where = f"max_height of the zone {str(zone)!r}" if zone else "target.max_height"
            raise InputError(
                f"{where} = {zoning['max_height'][low[0]]:g} is less than one floor, with "
                f"massing.{key}floor_height = {lowest:g}. Raise the one or lower the other."
            )
        if (zoning["sky_height"] * (zoning["sky_slope"] == 0))[own].any():
            raise InputError(
                "target.sky_slope = 0 makes no plane. Give it a slope, or set target.max_height "
                "in place of target.sky_height."
            )
    return zoning


def idle_zones(zones: Zones, plots: Areas) -> list[str]:
    """Warnings of the entries of `[[zones]]` that no plot is in."""
    held = np.append(zones.entry, 0)[zones.holding(plots.shape)]
    return [
        f"zones.{number} has no effect, since no plot's middle lies in it and in no later zone. "
        "Check its place and its coordinates."
        for number in np.setdiff1d(zones.entry, held).tolist()
    ]


def enforced(recipe: Recipe, settings: Settings) -> bool:
    """Whether these blocks are brought within their limits plot by plot."""
    target = settings.limits(recipe)
    return target.enforce and not settings.locked and (target.by_plot or bool(recipe.zones))


def limits_span_blocks(recipe: Recipe, blocks: Sequence[Settings] = ()) -> bool:
    """Whether a limit by plot, of the recipe or of these `blocks`, depends on other blocks."""
    own = [target_of(recipe, settings) for settings in blocks]
    targets = [*(area.target for area in areas_of(recipe)), *own]
    if not recipe.zones and not any(target.by_plot for target in targets):
        return False
    return METHODS[recipe.uses.method].allocate is not None or any(
        target.given((*FLOOR_KEYS, "spacing", "min_daylight", "protect_neighbours"))
        or (target.per == "field" and any(target.limits[key] for key in RATIOS))
        for target in targets
    )


def idle_limits(recipe: Recipe, site: Site) -> list[str]:
    """Warnings of the keys of `[target]` that are set, but that nothing reads."""
    own = [dict(edit.target) for edit in recipe.blocks]
    targets = [area.target for area in areas_of(recipe)]

    def given(*keys: str) -> bool:
        holders: list[dict[str, Any]] = [
            *(t.limits for t in targets),
            *(zone.limits for zone in recipe.zones),
            *own,
        ]
        files = any(zone.file for zone in recipe.zones)
        return files or any(holder.get(key) for holder in holders for key in keys)

    limits = [key for key in LIMITS if key not in ("distance_min", "sky_slope")]
    by_plot = any(t.by_plot and t.enforce for t in targets) or recipe.zones or any(own)
    local = any(t.per != "field" and t.enforce for t in targets) or recipe.zones or any(own)
    causes = {
        "distance_min": "it is read only if target.distance_factor is set"
        * (not given("distance_factor")),
        "sky_slope": "it is read only if target.sky_height is set" * (not given("sky_height")),
        **dict.fromkeys(("per", "enforce"), "no limit is set" * (not given(*limits, "baunvo"))),
        "make_up": "no limit is kept plot by plot" * (not by_plot),
        "build_out": "a target says how much to build"
        if recipe.target.given(AMOUNTS)
        else "no ratio is kept by plot or block" * (not local or not given(*RATIOS, "baunvo")),
        "protect_neighbours": "site.context gives no buildings"
        * (not site.context or not len(site.context.buildings)),
    }
    return [
        f"target.{key} has no effect, since {cause}."
        for key, cause in causes.items()
        if cause and any(getattr(t, key) != getattr(TargetParams(), key) for t in targets)
    ]
