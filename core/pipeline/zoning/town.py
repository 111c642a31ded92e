"""Bringing the town within its limits: block by block, and then in what spans blocks.

That is a ratio over a field, a target that the limits have upset, spacing and daylight. They are
settled for the town as it was generated. After an edit only the edited blocks give way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...analysis.studies.compliance.checks import measured_blocks, plot_checks
from ...errors import InputError
from ...geometry.arrays import Ints, Keys, Mask
from ...geometry.hashing import found_in, mixed
from ...lazy import np
from ...model.built import Built
from ...model.land import plot_ids
from ...model.zoning import RATIOS, Zoning
from ...stage.job import Job
from ...targets.review import bound, counted_blocks, limited, name_of
from ...targets.zones import Zones
from ...targets.zoning.costs import cost_report, named, some_plots
from ...uses.genetic import with_allocation
from ..across_blocks import Town, replaced
from ..massing import Builder
from .build_out import built_out
from .fields import filled, within_fields
from .neighbours import with_light, with_spacing
from .plot_limits import (
    checked_zoning,
    enforced,
    idle_zones,
    limits_span_blocks,
    target_of,
)
from .zoned import Zoned

MANY = 0.2  # of the buildings; if the limits leave out more, a warning says so


def within_limits(builder: Builder, town: Town, before: Town | None, zones: Zones | None) -> Town:
    """`before` is the town as it was generated, if this one is edited."""
    run, recipe = builder.run, builder.recipe
    if not any(enforced(recipe, settings) for settings in town.assigned.settings):
        return town
    town = built_out(builder, town, zones, "town")
    zoned, keys, built = _by_block(builder, town, zones, "town")
    run.warnings += idle_zones(zones, built.plots) if zones else []
    if limits_span_blocks(recipe, town.assigned.settings):
        fresh, said = None, len(run.warnings)
        if before:
            before = built_out(builder, before, zones, "generated town")
            first, known, generated = _by_block(builder, before, zones, "generated town")
            generated = _settled(first, before, known, generated, None, "generated town")
            del run.warnings[said:]
            place = found_in(known, keys)
            fresh, same = place < 0, np.flatnonzero(place >= 0)
            built = replaced(built, [generated.of_blocks(place[same])], [same])
        built = _settled(zoned, town, keys, built, fresh, "town")
    had, has = town.built.count.sum(), built.count.sum()
    if has < (1 - MANY) * had:
        binding = "; ".join(map(named, cost_report(built, town.assigned.blocks)))
        advice = f"What binds: {binding}. Ease them, or enlarge the plots."
        if not has:
            raise InputError(f"The limits leave no building. {advice}")
        run.warnings.append(f"The limits leave only {has:,} of {had:,} buildings. {advice}")
    return replace(town, built=built, targets=_reviewed(builder, town, built))


def breaches(
    builder: Builder, limited: Town, town: Town, finished: Built, zoning: Callable[[], Zoning]
) -> list[str]:
    """Warnings of what breaks a limit that is kept by plot: hand edits, and buildings that stay.

    `town` is the `limited` one after the edits to its buildings.
    """
    assigned, recipe = town.assigned, builder.recipe
    asked = [enforced(recipe, replace(settings, locked=False)) for settings in assigned.settings]
    doubtful = assigned.by_hand | (town.built.digest != limited.built.digest)
    doubtful |= builder.kept(assigned.blocks).footprint > 0
    if not len(mine := np.flatnonzero(doubtful & np.array(asked)[assigned.choice])):
        return []
    zoned = zoning()
    if any(zoned[key][zoned.limits.per == "field"].any() for key in RATIOS):
        mine = np.flatnonzero(np.array(asked)[assigned.choice])
    zoned, warnings = zoned.of_blocks(mine), []
    ids = plot_ids(zoned.blocks, zoned.plots)
    for check in plot_checks(
        measured_blocks(finished.of_blocks(mine), zoned, builder.run.cache), zoned
    ):
        if (failed := ~np.append(check.passed, True)[check.group]).any():
            warnings.append(
                f"target.{check.rule} is not kept on {some_plots(ids[failed].tolist())}, for "
                "buildings that stay or were set by hand. The compliance study has the values."
            )
    return warnings


def _by_block(
    builder: Builder, town: Town, zones: Zones | None, name: str
) -> tuple[Zoned, Keys, Built]:
    run, recipe, assigned, built = builder.run, builder.recipe, town.assigned, town.built
    zoning = checked_zoning(recipe, builder.site, assigned, built.plots, zones)
    zoned = Zoned(builder, assigned, zoning)
    ways = [2 * target_of(recipe, own).make_up + enforced(recipe, own) for own in assigned.settings]
    keys = mixed(town.keys, built.digest, zoning.keys, np.array(ways)[assigned.choice])

    def comply(new: Ints, job: Job) -> Built:
        chosen = np.isin(np.arange(len(built)), new)
        return zoned.complying(built, chosen, built.floor_area.sum(axis=1), job).of_blocks(new)

    return zoned, keys, run.by_block("limits", keys, comply, name, f"{name} within its limits")


def _settled(
    zoned: Zoned, town: Town, keys: Keys, built: Built, edited: Mask | None, name: str
) -> Built:
    """With what spans blocks settled: among those that are `edited`, or else among all."""
    builder, assigned = zoned.builder, zoned.assigned
    free = np.zeros(len(built), bool)
    for settings, mine in assigned.groups():
        free[mine] = enforced(builder.recipe, settings) and not settings.floors
    free &= True if edited is None else edited

    def settle(*inputs: Any) -> Built:
        job = inputs[-1]
        now = within_fields(zoned, built, free, RATIOS[:1], job)
        for report in sorted(town.targets, key=lambda own: own["field"] is None):
            now = filled(zoned, town, now, free & ~assigned.by_hand, report, job)
        now = within_fields(zoned, now, free, RATIOS[1:], job)
        lit = with_light(zoned, with_spacing(zoned, now, free), free, edited is not None, job)
        # A part that has lost the floor above it gets a roof, which may be too high.
        now = zoned.complying(lit, lit.digest != now.digest, np.zeros(len(now)), job)
        if town.allocated and edited is None and len(rows := np.flatnonzero(free)):
            changed, uses = (now.digest != town.built.digest)[rows], builder.recipe.uses
            placed = with_allocation(now.of_blocks(rows), changed, town.allocated, uses, job.warn)
            now = replaced(now, [placed], [rows])
        return now

    if not free.any():
        return built
    state = mixed(keys, built.digest, free, assigned.blocks.field).tobytes()
    inputs = state, repr(town.targets), town.allocated, builder.recipe.uses, edited is None
    return builder.run.stage(
        "limits", settle, *inputs, part=name, saved=f"{name} with its daylight"
    )


def _reviewed(builder: Builder, town: Town, built: Built) -> list[dict[str, Any]]:
    """The targets' reports for the town within its limits, with a warning for each miss."""
    warnings, reports = builder.run.warnings, []
    for report in town.targets:
        counted = counted_blocks(report, town.assigned.blocks)
        costs = cost_report(built.of_blocks(counted), town.assigned.blocks.of_blocks(counted))
        reports.append(now := limited(report, town.built, built, counted, list(map(named, costs))))
        if now is not report:
            warnings[:] = [own for own in warnings if not own.startswith(f"{name_of(report)} = ")]
            warnings += [bound(now)] * (not now["met"])
    return reports
