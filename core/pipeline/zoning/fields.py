"""Sharing out among the blocks what holds for a whole field: a ratio, or a target."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...geometry.arrays import Floats, Mask
from ...lazy import np
from ...model.built import Built
from ...model.zoning import RATIOS
from ...site.kept_buildings import kept_within
from ...stage.job import Job
from ...targets.brief import CLOSE
from ...targets.params import FLOOR_KEYS
from ...targets.review import counted_blocks
from ...targets.zoning.plots import MARGIN, amounts_of
from ..across_blocks import Town
from ..finishing import finished_parts
from .zoned import Zoned


def within_fields(
    zoned: Zoned, built: Built, free: Mask, ratios: tuple[str, ...], job: Job
) -> Built:
    """Where a field passes a ratio, each free block gives up the same share of what it has."""
    zoning, block = zoned.zoning, zoned.zoning.plots.block
    shared, field = zoning.limits.per == "field", zoned.assigned.blocks.field[block]
    if not (ratios := tuple(key for key in ratios if zoning[key][shared].any())):
        return built
    kept = kept_within(zoning.site, zoning.plots.shape)
    staying = dict(zip(RATIOS, (kept.footprint, kept.floor_area, kept.volume), strict=True))
    limits, over = {key: zoning[key] * ~shared for key in RATIOS}, np.zeros(len(built), bool)
    for key in ratios:
        new, counted = _amounts(zoned, built, key), shared & (zoning[key] > 0)
        giving = counted & free[block]
        room = np.bincount(
            field, (zoning[key] * zoning.area - staying[key] - new * ~giving) * counted
        )
        share = (room / np.bincount(field, new * giving).clip(1e-9)).clip(0)[field]
        over[block[giving & (share < 1)]] = True
        allowed = new * np.where(share < 1, share * (1 - MARGIN), 1) + staying[key]
        limits[key] = np.where(giving, allowed.clip(1e-9) / zoning.area, limits[key])
    zoning = zoning.having(**limits)
    zoning = replace(
        zoning, limits=replace(zoning.limits, per=np.where(shared, "block", zoning.limits.per))
    )
    return replace(zoned, zoning=zoning).complying(built, over, built.floor_area.sum(axis=1), job)


def _amounts(zoned: Zoned, built: Built, ratio: str) -> Floats:
    """By plot, what its new buildings count towards a ratio."""
    builder, total = zoned.builder, np.zeros(len(built.plots))
    for settings, mine in zoned.assigned.groups():
        parts = built.buildings.subset(np.isin(built.parts.block, mine))
        if ratio == "max_bmz":
            parts = finished_parts(builder.site, settings, builder.run.cache, parts)
        total += np.bincount(parts.plot, amounts_of(parts, ratio), len(total))
    return total


def filled(
    zoned: Zoned, town: Town, built: Built, free: Mask, report: dict[str, Any], job: Job
) -> Built:
    """For a floor area that is missed, each free block builds one share of what it still may."""
    if report["key"] not in FLOOR_KEYS or "block" in report or not report["actual"]:
        return built
    field, has = zoned.assigned.blocks.field, built.floor_area.sum(axis=1)
    counted = counted_blocks(report, zoned.assigned.blocks)
    wanted = town.built.floor_area[counted].sum() * report["target"] / report["actual"]
    if (lack := wanted - has[counted].sum()) < CLOSE * wanted:
        return built
    others = [
        own["field"] for own in town.targets if own is not report and own["key"] in FLOOR_KEYS
    ]
    free = free & counted & ~np.isin(field, [number for number in others if number])
    full = zoned.complying(built, free, np.full(len(built), np.inf), job)
    if (room := full.floor_area.sum(axis=1) - has).sum() <= lack:
        return full
    return zoned.complying(built, free, has + room * lack / room.sum(), job)
