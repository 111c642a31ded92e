"""The edits that come after targets and uses: a block's own keys, and single buildings.

No other block makes up for them. The targets are measured again, and a miss is a warning.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import msgspec

from ..edits.adopted import Adopted
from ..edits.buildings import Outcome, Step, edited_block, steps_by_block
from ..geometry.arrays import Ints, Keys, Shapes, xy
from ..geometry.hashing import found_in, mixed
from ..geometry.polygons import inset, segments_between
from ..geometry.tables import chained, spliced
from ..lazy import np, shapely
from ..limits import check_voxels
from ..model.blocks import Blocks, Division, ids_of
from ..model.built import Built
from ..stage.job import Job
from ..targets.brief import Plan
from ..targets.density_targets import meet_targets
from ..targets.params import AMOUNTS, FLOOR_KEYS, FOOTPRINT_KEYS, TargetParams
from ..targets.review import broken_limits, counted_blocks, missed, name_of, remeasured
from ..uses import METHODS, genetic
from .across_blocks import Town, rebuilt, replaced, voted
from .adoption import adopted
from .massing import Builder
from .settings import Assigned, Settings, areas_of, density_target
from .zoning.plot_limits import enforced

Found = tuple[tuple[int, int, str], ...]  # as `Model.edited`
ROUNDED = 0.005  # of a GRZ, which is quoted to two decimals
_LIMITS = ("max_floors", "max_height", "setback", "spacing")  # that one building can break


def with_own_keys(builder: Builder, town: Town, massed: Built, assigned: Assigned) -> Town:
    """Build the blocks that have keys of their own, or were parks, and keep the town's others.

    `massed` is the town before its targets, and `assigned` has the blocks as they are to be.
    """
    run, recipe = builder.run, builder.recipe
    old = found_in(town.assigned.blocks.key, assigned.blocks.key)
    entry = np.array([settings.entry for settings in assigned.settings])[assigned.choice]
    mine, keys = np.flatnonzero((entry > 0) | (old < 0)), town.keys[old]
    if not len(mine):
        built = town.built.of_blocks(old)
        return replace(town, assigned=assigned, keys=keys, dense=built, built=built)

    own, was = _with_side_gaps(builder, assigned.of_blocks(mine)), old[mine]
    _check_size(builder, own)
    keys[mine] = builder.keys(own, builder.surroundings(own))
    built = builder.massed(own, keys[mine], "by hand", saved="blocks by hand")
    _explain_if_empty(builder, own, built)
    # Keys that leave the mass as it was, such as a roof's, keep the block's share of a target.
    same = (was >= 0) & (built.digest == massed.digest[was])
    same &= built.garden_digest == massed.garden_digest[was]
    tables, reports = [built, town.built], []
    source, row, tokens = np.zeros(len(mine), int), np.arange(len(mine)), keys[mine]
    for k, settings in enumerate(own.settings[choice] for choice in own.choice):
        before = town.assigned.settings[town.assigned.choice[was[k]]]
        if same[k] and settings.land != before.land and "setback" not in dict(settings.target):
            _explain_idle_land(run.warnings, settings)
        if same[k] and not settings.target and settings.land == before.land:
            source[k], row[k] = 1, was[k]
            continue
        target = _with_share(builder, town, own, k, was[k], same[k])
        if target != TargetParams(max_floors=settings.floors):
            met, report = _met(builder, town, own, built, k, int(tokens[k]), target)
            source[k], row[k], tables = len(tables), 0, [*tables, met]
            reports += report

    digests = np.array([tables[k].digest[r] for k, r in zip(source, row, strict=True)], np.uint64)
    uses = run.cache.token(recipe.uses, town.allocated)
    final = run.by_block(
        "uses",
        mixed(tokens, digests, source == 1, uses),
        lambda new, job: with_own_uses(
            builder,
            town,
            own.of_blocks(new),
            spliced(tables, source[new], row[new]),
            np.flatnonzero(source[new] != 1),
            job,
        ),
        "by hand",
        saved="blocks by hand with uses",
    )
    chosen = np.isin(np.arange(len(old)), mine)
    built = spliced([town.built, final], chosen * 1, np.where(chosen, chosen.cumsum() - 1, old))
    return Town(assigned, keys, built, built, [*town.targets, *reports], town.allocated)


def _with_side_gaps(builder: Builder, assigned: Assigned) -> Assigned:
    """Claimed plots come with the room that their field's side gap leaves."""
    blocks, fields = assigned.blocks, areas_of(builder.recipe)
    room = blocks.lots.room.copy()
    for settings, mine in assigned.groups():
        lots = np.isin(blocks.lots.block, mine[blocks.claimed[mine]])
        room[lots] = inset(
            room[lots], settings.land.side_gap - fields[settings.field].land.side_gap
        )
    return replace(assigned, blocks=replace(blocks, lots=replace(blocks.lots, room=room)))


def _check_size(builder: Builder, assigned: Assigned) -> None:
    for settings, mine in assigned.groups():
        if settings.method.gives == "voxels" and settings.entry:
            cells = assigned.blocks.area[mine].sum() / builder.recipe.site.cell_size**2
            floors = getattr(settings.massing, "max_floors", 1)
            check_voxels(cells, floors, f"blocks.{settings.entry}.massing.max_floors")


def _explain_if_empty(builder: Builder, assigned: Assigned, built: Built) -> None:
    for settings, mine in assigned.groups():
        name, said = f"blocks.{settings.entry}" if settings.entry else "park = false", list[str]()
        if settings.method.check:
            settings.method.check(builder.weather, said.append)
        if not built.count[mine].all():
            keys = msgspec.structs.asdict(settings.massing)
            said.append(f"A block stays empty. {settings.method.if_empty.format(**keys)}")
        builder.run.warnings += [f"{name}: {message}" for message in said]


def _explain_idle_land(warnings: list[str], settings: Settings) -> None:
    name = f"blocks.{settings.entry}.land"
    if not any(own.startswith(name) for own in warnings):
        warnings.append(
            f"{name} changes no building of a block, with massing.method = "
            f"{settings.massing.method!r}. Set a larger change, or that method's own keys."
        )


def _with_share(
    builder: Builder, town: Town, own: Assigned, k: int, was: int, same: bool
) -> TargetParams:
    """A block's target, with its share of the site's or the field's amounts if it has none.

    A former park gets its field's densities. A block whose keys change its mass gets nothing.
    """
    recipe, blocks, settings = builder.recipe, town.assigned.blocks, own.settings[own.choice[k]]
    target = density_target(recipe, settings.limits(recipe))
    peers = np.flatnonzero(blocks.field == settings.field) if was < 0 else np.array([was])
    plain = Settings.of_field(recipe, settings.field).massing == settings.massing
    if (
        settings.floors
        or target.given(AMOUNTS)
        or not len(peers)
        or not (plain if was < 0 else same)
    ):
        return target
    scale = own.blocks.area[k] / blocks.area[peers].sum()
    wider = recipe.target, areas_of(recipe)[settings.field].target
    shares = {
        kind[-1]: float(amounts[peers].sum() * scale)
        for kind, amounts in (
            (FLOOR_KEYS, town.built.floor_area),
            (FOOTPRINT_KEYS, town.built.footprint),
        )
        if any(other.given(kind) for other in wider)
    }
    return msgspec.structs.replace(target, **shares)


def _met(
    builder: Builder,
    town: Town,
    own: Assigned,
    built: Built,
    k: int,
    key: int,
    target: TargetParams,
) -> tuple[Built, list[dict[str, Any]]]:
    """One block at its target, and the reports of the amounts that it asks for itself."""
    settings, code = own.settings[own.choice[k]], own.blocks.code[[k]]
    name, asked = str(ids_of(code)[0]), [key for key, _ in settings.target if key in AMOUNTS]
    prefix = f"blocks.{settings.entry}"

    def meet(*inputs: Any) -> tuple[Built, list[dict[str, Any]]]:
        job, one, first = inputs[-1], own.of_blocks(np.array([k])), built.of_blocks(np.array([k]))
        others = town.assigned.blocks.code[town.built.parts.block] != code[0]
        fixed = np.append(town.built.parts.polygons[others], _context(builder))
        plan = Plan(
            0,
            first,
            builder.land(one.blocks, settings, first),
            settings.method,
            settings.massing,
            target,
            one.blocks.outline[0],
            functools.partial(rebuilt, builder, one),
            kept=float(builder.kept(one.blocks).footprint[0]),
        )
        plans, reports = meet_targets([plan], target, fixed, job)
        shares = tuple(f"target.{key} " for key in AMOUNTS if key not in asked)
        job.warnings[:] = [
            f"{prefix}{'.' if message.startswith('target.') else ': '}{message}"
            for message in job.warnings
            if not message.startswith(shares)
        ]
        own_mass = settings.massing != Settings.of_field(builder.recipe, settings.field).massing
        if own_mass and (cause := _inherited_ceiling(settings, target, first, plans[0].built)):
            job.warn(
                f"{prefix} is held down by target.{cause}. Give it target = {{ {cause} = 0 }}."
            )
        place = {"field": settings.field or None, "block": name, "entry": settings.entry}
        return plans[0].built, [report | place for report in reports if report["key"] in asked]

    neighbours = town.built if target.spacing else None
    inputs = key, target, settings.target, settings.entry, neighbours
    return builder.run.stage("target", meet, *inputs, part=name, saved=f"{name} with its target")


def _inherited_ceiling(settings: Settings, target: TargetParams, first: Built, met: Built) -> str:
    """The limit of the site or the field that has lowered what the block's own keys built."""
    before, after = ((b.parts.first_floor + b.parts.floors).max(initial=0) for b in (first, met))
    massing = settings.massing
    heights = {
        "max_floors": target.max_floors,
        "max_height": (target.max_height - massing.ground_extra) // massing.floor_height,
    }
    own = dict(settings.target)
    low = (key for key, floors in heights.items() if key not in own and after <= floors < before)
    return next(low, "") if after else ""


def _context(builder: Builder) -> Shapes:
    return builder.site.context.buildings if builder.site.context else np.empty(0, object)


def with_own_uses(
    builder: Builder, town: Town, assigned: Assigned, built: Built, new: Ints, job: Job
) -> Built:
    """The `new` blocks vote, or take the uses that the allocation found for their places."""
    params = builder.recipe.uses
    if not len(new) or not METHODS[params.method].acts:
        return built
    if town.allocated is None:
        return replaced(built, [voted(builder, assigned, built, new, False, job)], [new])
    some, unchanged = built.of_blocks(new), np.zeros(len(new), bool)
    some = genetic.with_allocation(some, unchanged, town.allocated, params, lambda _: None)
    return replaced(built, [some], [new])


def with_building_edits(builder: Builder, town: Town, division: Division) -> tuple[Town, Found]:
    """The town after `[[buildings]]`, and the buildings that its entries have found."""
    run, edits = builder.run, builder.recipe.buildings
    if not edits:
        return town, ()
    targets = tuple(area.target for area in areas_of(builder.recipe))
    standing = mixed(town.keys, town.built.digest)
    own = adopted(run, builder.recipe, builder.site, "proposed")
    places, edited, found = run.stage(
        "edits",
        lambda *inputs: _edited_blocks(builder, town, division, standing, own, inputs[-1]),
        *(division, standing.tobytes(), town.assigned, targets, edits, own),
        seeded=False,
        part="buildings",
        saved="edited buildings",
    )
    if edited is None:
        return town, found
    return replace(town, built=replaced(town.built, [edited], [places])), found


def _edited_blocks(
    builder: Builder,
    town: Town,
    division: Division,
    standing: Keys,
    adopted: tuple[Adopted, ...],
    job: Job,
) -> tuple[Ints, Built | None, Found]:
    """The places of the blocks that have edits, those blocks, and what was found on them."""
    cache, assigned = builder.run.cache, town.assigned
    steps = steps_by_block(
        builder.site, division, builder.recipe.buildings, adopted, cache, job.warn
    )
    if not steps:
        return np.empty(0, int), None, ()
    places = np.array(sorted(steps))

    def outcome(block: int) -> Outcome:
        settings = assigned.settings[assigned.choice[block]]
        built = town.built.of_blocks(np.array([block]))
        return edited_block(built, steps[block], settings.massing.floor_height, settings.locked)

    outcomes = [
        cache.whole(
            "edited buildings",
            (int(standing[block]), steps[block]),
            functools.partial(outcome, block),
            kept=2 * len(places) + 2,
        )
        for block in places.tolist()
    ]
    edited = cache.by_block(
        "edited buildings",
        np.array([cache.token(own.built) for own in outcomes], np.uint64),
        lambda new: chained([outcomes[k].built for k in new]),
    )
    found = tuple(
        (entry, point, f"{name}-b{number + 1}")
        for name, own in zip(ids_of(assigned.blocks.code[places]).tolist(), outcomes, strict=True)
        for entry, point, number in own.found
    )
    job.warnings += [message for own in outcomes for message in own.warnings]
    for block, own in zip(places.tolist(), outcomes, strict=True):
        _check_limits(builder, town, block, steps[block], own, job)
    return places, edited, found


def _check_limits(
    builder: Builder, town: Town, block: int, steps: tuple[Step, ...], outcome: Outcome, job: Job
) -> None:
    settings = town.assigned.settings[town.assigned.choice[block]]
    if enforced(builder.recipe, settings):  # its plots are checked once the model is whole
        return
    if not settings.target and not areas_of(builder.recipe)[settings.field].target.given(_LIMITS):
        return
    target, parts = replace(settings, floors=0).limits(builder.recipe), outcome.built.parts
    shaping = {step.entry: step for step in steps if step.edit.floors or step.plan}
    others = np.append(
        town.built.parts.polygons[town.built.parts.block != block], _context(builder)
    )
    last = {number: shaping[entry] for entry, _, number in outcome.found if entry in shaping}
    for number, step in last.items():
        if (mine := parts.building + parts.skipped == number).any():
            edges = _street_sides(town.assigned.blocks, block) if step.plan else None
            near = np.append(others, parts.polygons[~mine])
            own = parts.subset(mine)
            own = replace(
                own, height=own.height + settings.massing.ground_extra * (not settings.locked)
            )
            for fault in broken_limits(own, target, edges, near):
                job.warn(f"The building of buildings.{step.entry + 1} {fault}.")


def _street_sides(blocks: Blocks, block: int) -> shapely.Geometry:
    fronts = blocks.fronts.of_blocks(np.array([block]))
    if not len(fronts):
        return blocks.outline[block].boundary
    return shapely.multilinestrings(segments_between(xy(fronts.start), xy(fronts.end)))


def reviewed(builder: Builder, town: Town, areas: Shapes) -> Town:
    """With the reports of the targets and the allocation for the edited town, and their warnings.

    `areas` are the fields'.
    """
    run, blocks, reports = builder.run, town.assigned.blocks, []
    for report in town.targets:
        field, gross = report["field"], builder.site.boundary.area
        counted = counted_blocks(report, blocks)
        if field is not None and "block" not in report:
            gross = areas[field].area
        reports.append(now := remeasured(report, blocks, town.built, counted, gross))
        if now is not report:
            stale = f"{name_of(report)} = "
            run.warnings[:] = [own for own in run.warnings if not own.startswith(stale)]
            run.warnings += [missed(now)] * (not now["met"])
    _check_coverage(builder, town)
    allocated = town.allocated
    if allocated:
        allocated = genetic.reviewed(
            town.built, allocated, builder.recipe.uses, run.warnings.append
        )
    return replace(town, targets=reports, allocated=allocated)


def _check_coverage(builder: Builder, town: Town) -> None:
    """`max_grz` holds in each field, and on each block that has its own."""
    assigned, fields = town.assigned, areas_of(builder.recipe)
    blocks, limits = assigned.blocks, []
    for number, area in enumerate(fields):
        if density_target(builder.recipe, area.target).max_grz:
            name = f"fields.{number}." * bool(number)
            limits.append((name, area.target.max_grz, np.flatnonzero(blocks.field == number)))
    for k, settings in enumerate(assigned.settings):
        most = density_target(builder.recipe, settings.limits(builder.recipe)).max_grz
        if "max_grz" in dict(settings.target) and most:
            mine = np.flatnonzero(assigned.choice == k)
            limits += [(f"blocks.{settings.entry}.", most, block) for block in mine[:, None]]
    if not limits:
        return
    kept = builder.kept(blocks).footprint
    for name, most, mine in limits:
        grz = (town.built.footprint[mine] + kept[mine]).sum() / max(blocks.area[mine].sum(), 1e-9)
        if grz > most + ROUNDED and town.built.footprint[mine].any():
            builder.run.warnings.append(
                f"{name}target.max_grz = {most:g} is passed after the hand edits, which give "
                f"{grz:.2f}."
            )
