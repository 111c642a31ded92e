"""Sharing a brief among the fields, and saying how near each comes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from ..geometry.arrays import Floats, Shapes
from ..lazy import np
from ..massing.keys import HeightParams
from ..massing.voxel.parts import built_of, mass_of
from ..model.built import Built
from ..stage.job import Job
from .brief import CLOSE, Brief, Plan
from .params import AMOUNTS, FLOOR_KEYS, FOOTPRINT_KEYS, TargetParams
from .prisms import Houses
from .voxels import VoxelColumns

TOLERANCE = 0.02  # of a target, within which it counts as met
SETTLED = 0.01  # of a target; after an edit, a smaller miss changes no other block
MOST_FLOORS = 200
ROUNDS = 4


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
    plans: Sequence[Plan], target: TargetParams, fixed: Shapes, job: Job, edited: bool = False
) -> tuple[list[Plan], list[dict[str, Any]]]:
    """A field's own target comes first. The others make up the site's, in their proportions.

    `fixed` are the outlines of the buildings that do not change. Plans that were brought to their
    targets before they were `edited` stay as they are, if they still meet them.
    """
    aims, now, limits = _all_aims(plans, target), list(plans), [list[str]() for _ in plans]
    settled = edited and all(abs(_actual(now, aim) / aim.value - 1) < SETTLED for aim in aims)
    settled = settled and all(map(_within_limits, plans))
    for _ in range(0 if settled else ROUNDS if len(plans) > 1 else 1):
        goals = _goals(now, aims, limits)
        for k, plan in enumerate(plans):
            if goals[k].any() or plan.target != TargetParams():
                others = [other.built.parts.polygons for other in now if other is not now[k]]
                brief = _brief(plan, goals[k], aims, np.concatenate([fixed, *others]))
                now[k], limits[k] = _met(plan, brief, job.part(plan.number, len(plans) + 1))
        if all(abs(_actual(now, aim) / aim.value - 1) < CLOSE for aim in aims):
            break
    for plan in (plan for plan in plans if plan.most_footprint <= 0):
        job.part(plan.number, len(plans) + 1).warn(
            f"The buildings that stay have a GRZ of {plan.kept / plan.block_area:.2f}, so "
            f"target.max_grz = {plan.target.max_grz:g} leaves no room. Raise it, or name fewer "
            "in site.keep."
        )
    return now, [_verdict(now, aim, limits, job) for aim in aims]


def meet_quota(
    plan: Plan, densities: Floats, target: TargetParams, fixed: Shapes, job: Job
) -> Built:
    """Bring new blocks to the GFZ and GRZ of their field, as far as any target asks for those."""
    aims = _all_aims([plan], target)
    asked = [any(aim.kind == kind for aim in aims) for kind in (0, 1)]
    brief = _brief(plan, densities * plan.block_area * asked, aims, fixed)
    return _met(plan, brief, job)[0].built


def _all_aims(plans: Sequence[Plan], target: TargetParams) -> list[_Aim]:
    net = sum(plan.block_area for plan in plans)
    aims = _aims(target, net, plans[0].land.site.boundary.area, None)
    for plan in (plan for plan in plans if plan.number):
        aims += _aims(plan.target, plan.block_area, plan.area.area, plan.number)
    return aims


def _within_limits(plan: Plan) -> bool:
    """Spacing depends on the neighbours, and so is always looked at again."""
    return not plan.target.spacing and bool(plan.amounts[1] <= plan.most_footprint)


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
    if isinstance(params, HeightParams):  # which have a range of floors
        least = params.min_floors
        ceilings = [(params.max_floors, f"massing.max_floors = {params.max_floors}")]
    if target.max_floors:
        ceilings = [(target.max_floors, f"target.max_floors = {target.max_floors}")]
    if target.max_height:
        floors = max(int((target.max_height - params.ground_extra) / params.floor_height + 1e-9), 1)
        ceilings.append((floors, f"target.max_height = {target.max_height:g}"))
    floors, height_limit = min(ceilings)
    most, footprint_limit = plan.most_footprint, f"target.max_grz = {target.max_grz:g}"
    footprint_limit += ", with the buildings that stay" * (plan.kept > 1)
    if 0 < goal[1] <= most:
        own = [aim for aim in aims if aim.kind and aim.field in (None, plan.number)][-1]
        footprint_limit = f"{own.name} = {own.value:g}"
    return Brief(
        max(goal[0] - plan.given[0], 1) if goal[0] else None,
        max(goal[1] - plan.given[1], 1) if goal[1] else None,
        max(most - plan.given[1], 1),
        footprint_limit,
        floors,
        target.max_height or (floors + 1) * params.floor_height + params.ground_extra,
        height_limit,
        min(least, floors),
        params.floor_height,
        target.spacing,
        neighbours,
        params.ground_extra,
    )


def _met(plan: Plan, brief: Brief, job: Job) -> tuple[Plan, list[str]]:
    params, land, built = plan.params, plan.land, plan.built
    if not len(built) or (plan.given[2] and not len(built.parts)):
        return plan, ["the blocks that are set by hand"]
    if plan.method.gives == "voxels":
        key = plan.method.cantilever_key
        cantilever = getattr(params, key) if key else None
        voxels = VoxelColumns(mass_of(built, land.cells), brief, cantilever, land, job)
        limits = voxels.meet(job) if len(land.cells) else []
        built = built_of(voxels.mass(), len(built), built.plots, params.floor_height)
        return replace(plan, built=built), limits
    houses = Houses(plan, brief, job)
    limits = houses.meet(job)
    return replace(plan, built=houses.built()), limits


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
