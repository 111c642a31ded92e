"""Sharing a brief among the fields, and saying how near each comes."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec

from ..edits.blocks import Form, amounts, columns, without
from ..edits.locks import Locked
from ..errors import InputError
from ..geometry.arrays import Floats, Shapes, no_area
from ..lazy import np, shapely
from ..massing import METHODS
from ..massing.keys import HeightParams, MassingParams
from ..massing.prism.envelopes import Envelopes
from ..massing.prism.townscape import Townscape
from ..massing.voxel.automaton import Automaton
from ..model import Buildings, Site
from ..model.grids import Information
from ..model.land import BuildingLand
from ..model.mass import Mass
from ..stage.job import Job
from .brief import CLOSE, Brief
from .params import AMOUNTS, FLOOR_KEYS, FOOTPRINT_KEYS, TargetParams
from .prisms import Houses
from .voxels import VoxelColumns

TOLERANCE = 0.02
DEEPEST = 20.0  # metres; a house lit from front and back
WIDEST = 48.0
TERRACED = 4.0  # times the first footprint
MOST_FLOORS = 200
ROUNDS = 4


@dataclass(frozen=True)
class Plan:
    """One field's massing, and what is asked of it. Number 0 is the land outside all fields."""

    number: int
    form: Form
    land: BuildingLand  # as massing left it
    bare: BuildingLand  # as massing found it
    params: MassingParams
    target: TargetParams
    area: shapely.Geometry
    closed: shapely.Geometry = field(default_factory=no_area)  # set by hand
    # The floor area and footprint that stand there, and the building land that locks add.
    given: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @functools.cached_property
    def block_area(self) -> float:
        return float(shapely.area(self.bare.lots).sum()) + self.given[2]

    @functools.cached_property
    def amounts(self) -> Floats:
        """Floor area and footprint."""
        return amounts(self.form) + self.given[:2]


def _counting(plan: Plan, fixed: Sequence[Buildings], locks: Sequence[Locked]) -> Plan:
    def mine(shapes: Shapes) -> bool:
        return bool(len(shapes) and plan.area.intersects(shapes[0].representative_point()))

    floor_area, footprint = sum((amounts(own) for own in fixed if mine(own.polygons)), np.zeros(2))
    blocks = np.array([lock.block for lock in locks], object)
    added = sum(block.area for block in blocks if mine(np.array([block])))
    added -= shapely.area(shapely.intersection(plan.bare.lots, shapely.union_all(blocks))).sum()
    return replace(plan, given=(floor_area, footprint, added))


@dataclass(frozen=True)
class _Aim:
    """One target, over the plans that count towards it."""

    key: str
    value: float
    unit: float  # m² for each unit of the value
    field: int | None

    @property
    def kind(self) -> int:
        return int(self.key in FOOTPRINT_KEYS)

    @property
    def name(self) -> str:
        return ("" if self.field is None else f"fields.{self.field}.") + f"target.{self.key}"


def _aims(target: TargetParams, net: float, gross: float, field: int | None) -> list[_Aim]:
    units = {"net": net, "gross": gross, "area": 1.0}
    aims = [
        _Aim(k, getattr(target, k), units[k.split("_")[1]], field) for k in target.given(AMOUNTS)
    ]
    for kind in (FLOOR_KEYS, FOOTPRINT_KEYS):
        if len(rivals := [aim.name for aim in aims if aim.key in kind]) > 1:
            raise InputError(f"{' and '.join(rivals)} set the same thing. Keep one of them.")
    return aims


def meet_targets(
    plans: tuple[Plan, ...],
    target: TargetParams,
    site: Site,
    known: Information,
    fixed: tuple[Buildings, ...],
    locks: tuple[Locked, ...],
    job: Job,
) -> tuple[list[Plan], list[dict[str, Any]]]:
    """A field's own target comes first. The others make up the site's, in their proportions.

    The `fixed` buildings count, but do not change.
    """
    plans = tuple(_counting(plan, fixed, locks) for plan in plans)
    net = sum(plan.block_area for plan in plans)
    aims = _aims(target, net, site.boundary.area, None)
    for plan in (plan for plan in plans if plan.number):
        aims += _aims(plan.target, plan.block_area, plan.area.area, plan.number)
    now, limits = list(plans), [list[str]() for _ in plans]
    for _ in range(ROUNDS if len(plans) > 1 else 1):
        goals = _goals(now, aims, limits)
        for k, plan in enumerate(plans):
            if goals[k].any() or plan.target != TargetParams():
                others = [columns(own.form)[0] for own in now if own.number != plan.number]
                others += [own.polygons for own in fixed]
                others += [site.context.buildings] if site.context else []
                brief = _brief(plan, goals[k], aims, np.concatenate([np.empty(0, object), *others]))
                now[k], limits[k] = _met(plan, brief, known, job.part(plan.number, len(plans) + 1))
        if all(abs(_actual(now, aim) / aim.value - 1) < CLOSE for aim in aims):
            break
    return now, [_verdict(now, aim, limits, job) for aim in aims]


def _actual(plans: list[Plan], aim: _Aim) -> float:
    counted = (plan for plan in plans if aim.field in (None, plan.number))
    return float(sum(plan.amounts[aim.kind] for plan in counted) / aim.unit)


def _goals(plans: list[Plan], aims: list[_Aim], limits: list[list[str]]) -> Any:
    """By plan, a floor area and a footprint; 0 where it is free."""
    goals, numbers = np.zeros((len(plans), 2)), [plan.number for plan in plans]
    standing = np.array([plan.amounts for plan in plans])
    for aim in sorted(aims, key=lambda aim: aim.field is None):
        own, total = goals[:, aim.kind], aim.value * aim.unit
        if aim.field is not None:
            own[numbers.index(aim.field)] = total
            continue
        free, has = own == 0, standing[:, aim.kind].clip(1)
        able = free & np.array([not own for own in limits])
        able = able if able.any() else free
        # Those at a limit are still asked for more, so that they go on naming it.
        own[free] = has[free] * (1 + 2 * TOLERANCE)
        taken = np.where(free | np.array([bool(own) for own in limits]), has, own)[~able].sum()
        own[able] = has[able] * max(total - taken, 1) / has[able].sum() if able.any() else 0
    return goals


def _brief(plan: Plan, goal: Any, aims: list[_Aim], neighbours: Shapes) -> Brief:
    params, target = plan.params, plan.target
    least, ceilings = 1, [(MOST_FLOORS, f"the limit of {MOST_FLOORS} floors")]
    if isinstance(params, HeightParams):
        least = params.min_floors
        ceilings = [(params.max_floors, f"massing.max_floors = {params.max_floors}")]
    if target.max_floors:
        ceilings = [(target.max_floors, f"target.max_floors = {target.max_floors}")]
    if target.max_height:
        floors = max(int(target.max_height / params.floor_height + 1e-9), 1)
        ceilings.append((floors, f"target.max_height = {target.max_height:g}"))
    floors, height_limit = min(ceilings)
    most, footprint_limit = (
        (target.max_grz or np.inf) * plan.block_area,
        f"target.max_grz = {target.max_grz:g}",
    )
    if 0 < goal[1] <= most:
        own = [aim for aim in aims if aim.kind and aim.field in (None, plan.number)][-1]
        footprint_limit = f"{own.name} = {own.value:g}"
    return Brief(
        max(goal[0] - plan.given[0], 1) if goal[0] else None,
        max(goal[1] - plan.given[1], 1) if goal[1] else None,
        max(most - plan.given[1], 1),
        footprint_limit,
        floors,
        target.max_height or (floors + 1) * params.floor_height,
        height_limit,
        min(least, floors),
        params.floor_height,
        target.spacing,
        neighbours,
    )


def _met(plan: Plan, brief: Brief, known: Information, job: Job) -> tuple[Plan, list[str]]:
    params = plan.params
    if not plan.closed.is_empty and not amounts(plan.form).any():
        return plan, ["the blocks that are set by hand"]
    if isinstance(plan.form, Mass):
        voxels = VoxelColumns(
            plan.form, brief, params.cantilever if isinstance(params, Automaton) else None, job
        )
        limits = voxels.meet(job)
        return replace(plan, form=voxels.mass()), limits

    def rebuild(scale: float) -> Any:
        same = Job("massing", job.seed, job.progress, number=plan.number)
        parts, land = METHODS[params.method].run(plan.bare, known, _enlarged(plan, scale), same)
        return without(parts, plan.closed), land

    houses = Houses(plan.form, plan.land, params, rebuild, brief, job)
    limits = houses.meet(job)
    return replace(plan, form=houses.parts, land=houses.land), limits


def _enlarged(plan: Plan, scale: float) -> MassingParams:
    params = plan.params

    def deeper(depth: float, factor: float) -> float:
        return max(depth, min(depth * factor, DEEPEST))

    if isinstance(params, Townscape):
        return msgspec.structs.replace(params, depth=tuple(deeper(d, scale) for d in params.depth))
    assert isinstance(params, Envelopes)
    width, depth = params.building_size
    deep = deeper(depth, scale**0.5)
    size = min(width * scale * depth / deep, max(width, WIDEST)), deep
    # Houses that can grow no further close up into terraces on the street.
    tight = min(TERRACED / scale, 1) ** 2
    return msgspec.structs.replace(
        params,
        building_size=size,
        variety=params.variety / scale,
        side_setback=max(tight * params.side_setback, 0.25),
        front_setback=max(tight * params.front_setback, plan.target.setback),
    )


def _verdict(plans: list[Plan], aim: _Aim, limits: list[list[str]], job: Job) -> dict[str, Any]:
    actual = _actual(plans, aim)
    met = abs(actual / aim.value - 1) <= TOLERANCE
    named = (
        own for plan, own in zip(plans, limits, strict=True) if aim.field in (None, plan.number)
    )
    binding = [] if met else list(dict.fromkeys(limit for own in named for limit in own))
    if not met:
        own = aim.field is None and any(
            plan.number and plan.target.given(AMOUNTS) for plan in plans
        )
        binding = binding or ["the fields' own targets" if own else "the size of one cell or house"]
        job.warn(
            f"{aim.name} = {aim.value:,.10g} cannot be met; the nearest is "
            f"{actual:,.{2 * (aim.unit > 1)}f}. What binds: {'; '.join(binding)}."
        )
    figures = {"target": aim.value, "actual": actual, "met": met, "limits": binding}
    return {"key": aim.key, "field": aim.field, **figures}
