"""The pipeline's second half: massing, edited blocks, targets and uses, field by field."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec

from .. import massing
from ..edits.blocks import Form, by_hand, edited_blocks
from ..edits.locks import Locked, with_locks
from ..edits.params import BlockEdit
from ..errors import InputError
from ..land.cells import survey
from ..lazy import np
from ..massing.keys import MassingParams, VoxelParams
from ..massing.levelling import levelled
from ..massing.prism.envelopes import Envelopes
from ..massing.voxel.parts import buildings_of
from ..massing.voxel.swarm import Swarm
from ..model import Buildings, Land, Site
from ..model.buildings import together
from ..model.grids import Information
from ..model.land import BuildingLand
from ..model.layout import Layout
from ..model.weather import Weather
from ..recipe.structs import Field, Recipe
from ..stage.job import Job, Run
from ..targets.density_targets import Plan, meet_targets
from ..targets.params import TargetParams
from ..uses.genetic import allocate
from ..uses.params import UseParams
from ..uses.vote import vote_on_prisms, vote_on_voxels

Report = Mapping[str, float]


def build_on(
    run: Run,
    recipe: Recipe,
    site: Site,
    land: Land,
    known: Information,
    massed: Sequence[Plan],
    locks: tuple[Locked, ...],
) -> tuple[Buildings, Land, dict[str, Any]]:
    """Bring the fields' massing to the hand edits and the targets, and give it its uses."""
    areas: tuple[Recipe | Field, ...] = (recipe, *recipe.fields)
    plans = list(massed)
    fixed: list[Buildings] = []  # set by hand
    edits: tuple[tuple[Any, BlockEdit], ...] = ()
    if recipe.blocks:
        edits = run.stage("edits", edited_blocks, site, land, recipe.blocks, seeded=False, part=-3)
    for k, plan in enumerate(plans if edits or locks else ()):
        inputs = plan.form, plan.bare, known, plan.params, edits, locks
        own = run.stage("edits", by_hand, *inputs, part=plan.number)
        plans[k] = replace(plan, form=own.free, closed=own.area)
        fixed += run.stage(
            "uses", _each_with_uses, own.forms, plan.params, site, recipe.uses, part=-2 - k
        )
    targets: list[dict[str, Any]] = []
    if any(area.target != TargetParams() for area in areas):
        given = (*fixed, *(lock.buildings for lock in locks))
        plans, targets = run.stage(
            "target", meet_targets, tuple(plans), recipe.target, site, known, given, locks
        )
    built, reports = zip(
        *(
            run.stage("uses", _with_uses, own.form, own.params, site, recipe.uses, part=own.number)
            for own in plans
        ),
        strict=True,
    )
    lands = {plan.number: plan.land for plan in plans}
    fields = tuple(lands.get(k, own) for k, own in enumerate(land.fields))
    buildings, land = run.stage("massing", _gathered, site, land, fields, (*built, *fixed), part=-1)
    allocation = None
    if recipe.uses.method == "genetic":
        buildings, allocation = run.stage("uses", allocate, buildings, recipe.uses, part=-1)
    if locks:
        buildings, land = run.stage("edits", with_locks, site, buildings, land, locks, part=-4)
    return buildings, land, {"targets": targets, "allocation": allocation, **_reported(reports)}


def mass_fields(
    run: Run,
    recipe: Recipe,
    site: Site,
    layout: Layout,
    land: Land,
    known: Information,
    weather: Weather,
) -> list[Plan]:
    """Each field's massing is cached on its own, so a change to one leaves the others."""
    cell_size, plans = recipe.site.cell_size, []
    areas: tuple[Recipe | Field, ...] = (recipe, *recipe.fields)
    for k, (bare, area) in enumerate(zip(land.fields, areas, strict=True)):
        if bare is None:
            continue
        params, own = _set_back(area), bare
        build = massing.METHODS[params.method].run
        if not isinstance(params, VoxelParams):
            form, own = run.stage("massing", build, bare, known, params, part=k)
        elif cells := run.stage(
            "lattice", survey, site, layout.roads, bare, params.lattice, cell_size, part=k
        ):
            more = (site, weather, recipe.uses) if isinstance(params, Swarm) else ()
            form = run.stage("massing", build, cells, known, params, *more, part=k)
        else:
            continue
        plans.append(Plan(k, form, own, bare, params, area.target, layout.fields.areas[k]))
    if not plans:
        raise InputError(
            f"No cell of {cell_size:g} m fits into any block. "
            "Lower site.cell_size or land.setback, or enlarge the blocks."
        )
    return plans


def _gathered(
    site: Site,
    land: Land,
    fields: tuple[BuildingLand | None, ...],
    built: tuple[Buildings, ...],
    _job: Job,
) -> tuple[Buildings, Land]:
    buildings = levelled(together(built), site)
    if fields == land.fields:  # the same land keeps its ground mesh
        return buildings, land
    plots = np.concatenate([own.plots for own in fields if own])
    return buildings, replace(land, plots=plots, fields=fields)


def _set_back(area: Recipe | Field) -> MassingParams:
    """Envelopes have a setback of their own; the other methods keep the land's."""
    params = area.massing
    if isinstance(params, Envelopes) and area.target.setback > params.front_setback:
        return msgspec.structs.replace(params, front_setback=area.target.setback)
    return params


def _with_uses(
    form: Form, params: MassingParams, site: Site, uses: UseParams, job: Job
) -> tuple[Buildings, Report]:
    if isinstance(form, Buildings):
        return vote_on_prisms(form, uses, job) if uses.method == "vote" else (form, {})
    if uses.method == "vote" and form.use is None:
        form = vote_on_voxels(form, site, uses, job)
    return buildings_of(form.filled, form.survey, params, form.use), form.report


def _each_with_uses(
    forms: tuple[Form, ...], params: MassingParams, site: Site, uses: UseParams, job: Job
) -> list[Buildings]:
    return [_with_uses(form, params, site, uses, job)[0] for form in forms]


def _reported(reports: Sequence[Report]) -> dict[str, Any]:
    """The figures of the first field that has voted, and of the first with a swarm."""
    vote = next((own for own in reports if "satisfaction" in own), {})
    swarm = next((own for own in reports if "moves" in own), {})
    return {
        "vote": {k: v for k, v in vote.items() if k.startswith("satisfaction")} or None,
        "swarm": {k: v for k, v in swarm.items() if not k.startswith("satisfaction")} or None,
    }
