"""What spans blocks: targets and uses.

Both are settled for the town as it was generated. After an edit, the blocks that it leaves alone
start from that result, and change only if a target or the programme would be missed otherwise.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..geometry.arrays import Ints, Keys, Mask, Shapes
from ..geometry.hashing import found_in, mixed
from ..geometry.tables import interleaved
from ..lazy import np, shapely
from ..massing.keys import MassingParams
from ..massing.voxel.parts import built_of, mass_of
from ..model.built import Built
from ..recipe.structs import Recipe
from ..stage.job import Job
from ..targets.brief import Plan
from ..targets.density_targets import meet_quota, meet_targets
from ..targets.params import TargetParams
from ..uses import METHODS
from ..uses.genetic import Allocated, with_allocation
from .massing import Builder
from .settings import Assigned, Settings, areas_of, density_target


@dataclass(frozen=True, eq=False)
class Town:
    """Blocks and what stands on them, after each of the stages that span them."""

    assigned: Assigned
    keys: Keys
    dense: Built  # once the targets are met
    built: Built  # once it has its uses
    targets: list[dict[str, Any]] = field(default_factory=list)
    allocated: Allocated | None = None


def spans_blocks(recipe: Recipe) -> bool:
    """Whether the recipe has a target, or a method that places uses."""
    return _has_targets(recipe) or METHODS[recipe.uses.method].acts


def _has_targets(recipe: Recipe) -> bool:
    return any(target != TargetParams() for target in _targets(recipe))


def _targets(recipe: Recipe) -> tuple[TargetParams, ...]:
    return tuple(density_target(recipe, area.target) for area in areas_of(recipe))


def settle(builder: Builder, town: Town, before: Town | None, areas: Shapes, name: str) -> Town:
    """Meet the targets and place the uses. `areas` are the fields'; `name` is to save it under."""
    run, recipe, assigned = builder.run, builder.recipe, town.assigned
    blocks = mixed(town.keys, assigned.blocks.field, assigned.by_hand).tobytes()
    inputs = blocks, shapely.area(areas).tobytes(), _targets(recipe)
    if _has_targets(recipe):
        built, report = run.stage(
            "target",
            lambda *given: _with_targets(builder, town, before, areas, given[-1]),
            *(*inputs, before and before.dense),
            part=("target", before is None),
            saved=f"{name} with targets",
        )
        town = replace(town, dense=built, built=built, targets=report)
    if METHODS[recipe.uses.method].acts:
        built, allocated = run.stage(
            "uses",
            lambda *given: _with_uses(builder, town, before, given[-1]),
            *(*inputs, recipe.uses, before and before.built),
            part=("uses", before is None),
            saved=f"{name} with uses",
        )
        town = replace(town, built=built, allocated=allocated)
    return town


def replaced(built: Built, tables: list[Built], places: Sequence[Ints]) -> Built:
    """With the blocks at each of the `places` taken from one of the tables."""
    return interleaved([built, *tables], [np.arange(len(built)), *places])


def _with_targets(
    builder: Builder, town: Town, before: Town | None, areas: Shapes, job: Job
) -> tuple[Built, list[dict[str, Any]]]:
    assigned, built, recipe = town.assigned, town.built, builder.recipe
    blocks = assigned.blocks
    free = ~assigned.by_hand
    context = builder.site.context.buildings if builder.site.context else np.empty(0, object)
    staying = builder.kept(blocks).footprint

    def plan(number: int, chosen: Mask, others: Mask) -> Plan:
        settings, mine = Settings.of_field(recipe, number), blocks.of_blocks(chosen)
        own = built.of_blocks(chosen)
        given = (
            built.floor_area[others].sum(),
            built.footprint[others].sum(),
            blocks.area[others].sum(),
        )
        return Plan(
            number,
            own,
            builder.land(mine, settings, own),
            settings.method,
            settings.massing,
            _targets(recipe)[number],
            areas[number],
            functools.partial(rebuilt, builder, Assigned(mine, 0 * mine.field, [settings])),
            given,
            float(staying[chosen | others].sum()),
        )

    def standing(chosen: Mask) -> Shapes:
        return np.append(built.parts.polygons[chosen[built.parts.block]], context)

    if before:
        known = found_in(before.keys, town.keys)
        kept, new = np.flatnonzero(known >= 0), (known < 0) & free
        built = replaced(built, [before.dense.of_blocks(known[kept])], [kept])
        for number in np.unique(blocks.field[new]).tolist():
            chosen, peers = new & (blocks.field == number), before.assigned.blocks.field == number
            if peers.any():
                amounts = before.dense.floor_area[peers].sum(), before.dense.footprint[peers].sum()
                densities = np.divide(amounts, before.assigned.blocks.area[peers].sum())
                quota = (
                    plan(number, chosen, chosen & False),
                    densities,
                    recipe.target,
                    standing(~new),
                )
                built = replaced(built, [meet_quota(*quota, job)], [np.flatnonzero(chosen)])

    fields = [blocks.field == number for number in np.unique(blocks.field)]
    plans = [plan(int(blocks.field[mine][0]), mine & free, mine & ~free) for mine in fields]
    plans, report = meet_targets(plans, recipe.target, standing(~free), job, edited=bool(before))
    places = [np.flatnonzero(mine & free) for mine in fields]
    built = replaced(built, [plan.built for plan in plans], places)
    return built, report


def rebuilt(builder: Builder, assigned: Assigned, params: MassingParams) -> Built:
    """Blocks of one kind, built with other massing keys."""
    assigned = replace(assigned, settings=[replace(assigned.settings[0], massing=params)])
    keys = builder.keys(assigned, builder.surroundings(assigned))
    return builder.massed(assigned, keys, "enlarged")


def _with_uses(
    builder: Builder, town: Town, before: Town | None, job: Job
) -> tuple[Built, Allocated | None]:
    assigned, built, params = town.assigned, town.built, builder.recipe.uses
    method, blocks = METHODS[params.method], assigned.blocks
    known = np.full(len(blocks), -1)
    if before:
        known = found_in(mixed(before.keys, before.dense.digest), mixed(town.keys, built.digest))

    if method.allocate:
        free = np.flatnonzero(blocks.lock < 0)
        found = before.allocated if before else None
        found = found or method.allocate(built.of_blocks(free), params, job)
        changed = (known[free] < 0) & bool(before)
        placed = with_allocation(built.of_blocks(free), changed, found, params, job.warn)
        return replaced(built, [placed], [free]), found

    new, kept = np.flatnonzero(known < 0), np.flatnonzero(known >= 0)
    if len(new):
        built = replaced(built, [voted(builder, assigned, built, new, before is None, job)], [new])
    if before:
        built = replaced(built, [before.built.of_blocks(known[kept])], [kept])
    return built, None


def voted(
    builder: Builder, assigned: Assigned, built: Built, among: Ints, together: bool, job: Job
) -> Built:
    """Some of the blocks after the vote on uses, which they hold `together` or each alone."""
    params, blocks = builder.recipe.uses, assigned.blocks
    method = METHODS[params.method]

    def vote(settings: Settings, mine: Ints) -> Built:
        some, massing = built.of_blocks(mine), settings.method
        if settings.locked or "uses" in massing.reads or not len(some.parts):
            return some
        if massing.gives == "prisms":
            assert method.on_prisms is not None
            return method.on_prisms(some, blocks.code[mine], params, job, together)
        assert method.on_voxels is not None
        mass = mass_of(some, builder.land(blocks.of_blocks(mine), settings, some).cells)
        mass = method.on_voxels(mass, builder.site, params, job, together)
        return built_of(mass, len(mine), some.plots, settings.massing.floor_height)

    return assigned.collected(among, vote)
