"""Enlarging the blocks that leave much of their ratios unused, each by itself.

It comes before the limits are kept, since larger buildings may come with other plots.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace

from ...geometry.arrays import Floats, Ints
from ...geometry.hashing import mixed
from ...lazy import np
from ...model.built import NOTE, Built, Readings
from ...model.zoning import RATIOS
from ...stage.job import Job
from ...targets.brief import Plan
from ...targets.density_targets import meet_quota
from ...targets.params import AMOUNTS, TargetParams
from ...targets.zones import Zones
from ...targets.zoning import complying
from ...targets.zoning.costs import charged
from ...targets.zoning.plots import Plots
from ...targets.zoning.voxels import as_prisms
from ..across_blocks import Town, rebuilt, replaced
from ..hand_edits import with_own_uses
from ..massing import Builder
from ..settings import Assigned, Settings, areas_of
from .plot_limits import checked_zoning, enforced, target_of, zoning_of
from .zoned import Zoned

SHARE = 0.8  # of one ratio; whole floors and awkward plots seldom let a block use all
NEAR = 0.03  # of a ratio; a smaller gain is not worth other buildings
SCALES = (1.6, 3.0, 12.0)  # of the method's footprints, tried in turn
BUILT_OUT = (
    f"{NOTE}Blocks that used under {SHARE:.0%} of their ratios were built out towards them: "
    "{count}. To keep the massing method's sizes, set target.build_out = false."
)


def built_out(builder: Builder, town: Town, zones: Zones | None, name: str) -> Town:
    """With more floors, and then larger footprints, on the blocks that are short of `SHARE`."""
    run, recipe, assigned, built = builder.run, builder.recipe, town.assigned, town.built
    asked = np.array([_asked(builder, own) for own in assigned.settings])[assigned.choice]
    if not asked.any():
        return town
    zoning = checked_zoning(recipe, builder.site, assigned, built.plots, zones)
    held = (zoning.limits.per != "field") & np.any([zoning[key] for key in RATIOS], axis=0)
    asked &= np.bincount(built.plots.block, ~held, len(built)) == 0
    if not len(chosen := np.flatnonzero(asked & (built.count > 0))):
        return town

    def grow(settings: Settings, mine: Ints, job: Job) -> Built:
        own, some = assigned.of_blocks(mine), built.of_blocks(mine)
        grown = _grown(builder, own, some, zones, job)
        changed = np.flatnonzero(grown.digest != some.digest)
        grown = with_own_uses(builder, town, own, grown, changed, job)
        note = Readings.of(BUILT_OUT, changed, np.ones(len(changed)))
        return replace(grown, readings=Readings.stacked([grown.readings, note]))

    def build(new: Ints, job: Job) -> Built:
        return assigned.collected(chosen[new], functools.partial(grow, job=job))

    shared = run.cache.token(zones, recipe.uses, town.allocated)
    keys = mixed(town.keys, built.digest, zoning.keys, shared)[chosen]
    grown = run.by_block("limits", keys, build, (name, "built out"), f"{name} built out")
    return replace(town, built=replaced(built, [grown], [chosen]))


def _asked(builder: Builder, settings: Settings) -> bool:
    """Not where an amount, a number of floors or a city's demand says how much to build."""
    recipe = builder.recipe
    targets = recipe.target, areas_of(recipe)[settings.field].target, target_of(recipe, settings)
    sized = settings.floors or any(target.given(AMOUNTS) for target in targets)
    wanted = targets[-1].build_out and enforced(recipe, settings)
    return wanted and not sized and builder.cities[settings.field] is None


def _grown(
    builder: Builder, assigned: Assigned, built: Built, zones: Zones | None, job: Job
) -> Built:
    """Of blocks that share their settings, each in the first form that is enough, or its best."""
    [settings] = assigned.settings
    most, had = getattr(settings.massing, "max_floors", 0), built.floor_area.sum(axis=1)

    def plots_of(mine: Ints, some: Built) -> Plots:
        own = assigned.of_blocks(mine)
        zoning = zoning_of(builder.recipe, builder.site, own, some.plots, zones)
        # These two take longest, and are kept afterwards.
        zoning = zoning.having(sky_height=0.0, distance_factor=0.0)
        return next(Zoned(builder, own, zoning).groups(np.ones(len(mine), bool)))[2]

    first = plots_of(np.arange(len(built)), built)
    best, used, floor_area = built, _used(built, first), _floor_area(first)
    forms: list[Callable[[Ints], Built]] = [built.of_blocks]
    if settings.method.gives == "voxels":
        forms.append(functools.partial(_spread, builder, assigned, built, first, job))
    elif settings.method.enlarged:
        forms += [functools.partial(_enlarged, builder, assigned, scale) for scale in SCALES]
    covered = np.zeros(len(built))  # by the largest form so far, in m²
    for form in forms:
        if not len(short := np.flatnonzero(used < SHARE - NEAR)):
            break
        some = form(short)
        if not len(larger := np.flatnonzero(some.footprint > (1 + NEAR) * covered[short])):
            continue
        some, short = some.of_blocks(larger), short[larger]
        if settings.method.gives == "prisms":  # voxels may gain floors alone
            covered[short] = some.footprint
        plots, wanted = plots_of(short, some), np.maximum(SHARE * floor_area, had)[short]
        tried = complying(some, plots, wanted, most, job)
        # What the limits take of the added floor area is no cost.
        tried = charged(tried, {}, (some.floor_area.sum(axis=1) - had[short]).clip(0))
        now = _used(tried, plots)
        better = np.flatnonzero(now > used[short] + NEAR)
        used[short[better]] = now[better]
        if form is forms[0]:  # floors that only make up for a cut are added in any case
            better = better[(tried.floor_area.sum(axis=1) > had[short])[better]]
        best = replaced(best, [tried.of_blocks(better)], [short[better]])
    return best


def _by_block(plots: Plots, values: Floats) -> Floats:
    """The sums of values that are by unit."""
    zoning = plots.zoning
    block = zoning.plots.block[np.unique(zoning.unit, return_index=True)[1]]
    return np.bincount(block, values, len(zoning.blocks)) * 1.0


def _used(built: Built, plots: Plots) -> Floats:
    """By block, the greatest share of what a ratio allows. What passes a limit does not count."""
    parts, used = as_prisms(built, plots).buildings, np.zeros(len(built))
    for key, allowed in plots.allowed.items():
        if np.isfinite(allowed).any():
            within = np.minimum(plots.by_unit(parts, plots.amounts(parts, key)), allowed)
            used = np.maximum(used, _by_block(plots, within) / _by_block(plots, allowed).clip(1))
    return used


def _floor_area(plots: Plots) -> Floats:
    """By block, the m² that GFZ and BMZ allow; 0 where neither is set."""
    by_volume = plots.allowed["max_bmz"] / plots.params.floor_height
    allowed = _by_block(plots, np.minimum(plots.allowed["max_gfz"], by_volume))
    return np.nan_to_num(allowed, posinf=0)


def _enlarged(builder: Builder, assigned: Assigned, scale: float, mine: Ints) -> Built:
    [settings] = assigned.settings
    assert settings.method.enlarged is not None
    setback = target_of(builder.recipe, settings).setback
    params = settings.method.enlarged(settings.massing, scale, setback)
    return rebuilt(builder, assigned.of_blocks(mine), params)


def _spread(
    builder: Builder, assigned: Assigned, built: Built, plots: Plots, job: Job, mine: Ints
) -> Built:
    """Voxels, as targets of all that the ratios allow would leave each block."""
    [settings] = assigned.settings
    footprint = np.nan_to_num(_by_block(plots, plots.allowed["max_grz"]), posinf=0)
    densities = np.c_[_floor_area(plots), footprint] / assigned.blocks.area[:, None]

    def spread(k: Ints) -> Built:
        own, some = assigned.of_blocks(k), built.of_blocks(k)
        gfz, grz = densities[k[0]].tolist()
        target, land = TargetParams(gfz, grz), builder.land(own.blocks, settings, some)
        method, rebuild = settings.method, functools.partial(rebuilt, builder, own)
        plan = Plan(0, some, land, method, settings.massing, target, own.blocks.outline[0], rebuild)
        return meet_quota(plan, densities[k[0]], target, np.empty(0, object), job)

    return replaced(built, list(map(spread, mine[:, None])), list(mine[:, None])).of_blocks(mine)
