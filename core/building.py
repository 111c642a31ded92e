"""The pipeline's second half: massing, targets and uses, field by field."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from . import massing
from .errors import InputError
from .land.survey import survey
from .massing.envelopes import Envelopes
from .massing.keys import MassingParams, VoxelParams
from .massing.levelling import levelled
from .massing.parts import buildings_of
from .massing.swarm import Swarm
from .model import Buildings, Land, Site
from .model.buildings import together
from .model.information import Information
from .model.layout import Layout
from .model.mass import Mass
from .model.weather import Weather
from .recipe import Field, Recipe
from .stages import Job, Run
from .targets import Plan, TargetParams, meet_targets
from .uses.genetic import allocate
from .uses.params import UseParams
from .uses.vote import vote_on_prisms, vote_on_voxels

Report = Mapping[str, float]


def build_on(
    run: Run,
    recipe: Recipe,
    site: Site,
    layout: Layout,
    land: Land,
    known: Information,
    weather: Weather,
) -> tuple[Buildings, Land, dict[str, Any]]:
    """Each field's massing is cached on its own, so a change to one leaves the others."""
    cell_size, fields = recipe.site.cell_size, list(land._fields)
    areas: tuple[Recipe | Field, ...] = (recipe, *recipe.fields)
    rules = [_set_back(area) for area in areas]
    forms: dict[int, Mass | Buildings] = {}
    for k, (own, params) in enumerate(zip(land._fields, rules, strict=True)):
        if own is None:
            continue
        build = massing.METHODS[params.method].run
        if not isinstance(params, VoxelParams):
            forms[k], fields[k] = run.stage("massing", build, own, known, params, part=k)
        elif cells := run.stage(
            "lattice", survey, site, layout.roads, own, params.lattice, cell_size, part=k
        ):
            more = (site, weather, recipe.uses) if isinstance(params, Swarm) else ()
            forms[k] = run.stage("massing", build, cells, known, params, *more, part=k)
    if not forms:
        raise InputError(
            f"No cell of {cell_size:g} m fits into any block. "
            "Lower site.cell_size or land.setback, or enlarge the blocks."
        )
    targets: list[dict[str, Any]] = []
    if any(area.target != TargetParams() for area in areas):
        plans = tuple(
            Plan(k, form, own, bare, rules[k], areas[k].target, layout.fields.areas[k].area)
            for k, form in forms.items()
            if (own := fields[k]) and (bare := land._fields[k])
        )
        plans, targets = run.stage("target", meet_targets, plans, recipe.target, site, known)
        for plan in plans:
            forms[plan.number], fields[plan.number] = plan.form, plan.land
    built, reports = zip(
        *(
            run.stage("uses", _with_uses, form, rules[k], site, recipe.uses, part=k)
            for k, form in forms.items()
        ),
        strict=True,
    )

    def gathered(*_inputs: object) -> tuple[Buildings, Land]:
        buildings = levelled(together(built), site)
        if tuple(fields) == land._fields:  # the same land keeps its ground mesh
            return buildings, land
        plots = np.concatenate([own.plots for own in fields if own])
        return buildings, replace(land, plots=plots, _fields=tuple(fields))

    buildings, land = run.stage("massing", gathered, land, *built, part=-1)
    allocation = None
    if recipe.uses.method == "genetic":
        buildings, allocation = run.stage("uses", allocate, buildings, recipe.uses, part=-1)
    return buildings, land, {"targets": targets, "allocation": allocation, **_reported(reports)}


def _set_back(area: Recipe | Field) -> MassingParams:
    """Envelopes have a setback of their own; the other methods keep the land's."""
    params = area.massing
    if isinstance(params, Envelopes) and area.target.setback > params.front_setback:
        return msgspec.structs.replace(params, front_setback=area.target.setback)
    return params


def _with_uses(
    form: Mass | Buildings, params: MassingParams, site: Site, uses: UseParams, job: Job
) -> tuple[Buildings, Report]:
    if isinstance(form, Buildings):
        return vote_on_prisms(form, uses, job) if uses.method == "vote" else (form, {})
    if uses.method == "vote" and form.use is None:
        form = vote_on_voxels(form, site, uses, job)
    return buildings_of(form.filled, form.survey, params, form.use), form.report


def _reported(reports: Sequence[Report]) -> dict[str, Any]:
    """The figures of the first field that has voted, and of the first with a swarm."""
    vote = next((own for own in reports if "satisfaction" in own), {})
    swarm = next((own for own in reports if "moves" in own), {})
    return {
        "vote": {k: v for k, v in vote.items() if k.startswith("satisfaction")} or None,
        "swarm": {k: v for k, v in swarm.items() if not k.startswith("satisfaction")} or None,
    }
