"""Holding a model against its targets and limits after hand edits, which no block makes up for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..geometry.arrays import Mask, Shapes
from ..geometry.polygons import HAIRLINE, overlapping_boxes
from ..lazy import np, shapely
from ..model.blocks import Blocks, codes_of
from ..model.buildings import Buildings
from ..model.built import Built
from .density_targets import TOLERANCE
from .params import FOOTPRINT_KEYS, TargetParams
from .spacing import allowed_heights

BY_HAND = "the hand edits"


def remeasured(
    report: dict[str, Any], blocks: Blocks, built: Built, counted: Mask, gross: float
) -> dict[str, Any]:
    """A target's report for the `counted` blocks as they stand. `gross` is their area's m²."""
    amounts = built.footprint if report["key"] in FOOTPRINT_KEYS else built.floor_area
    units = {"net": blocks.area[counted].sum(), "gross": gross, "area": 1.0}
    actual = float(amounts[counted].sum() / max(units[report["key"].split("_")[1]], 1e-9))
    if np.isclose(actual, report["actual"], rtol=1e-9):
        return report
    met = abs(actual / report["target"] - 1) <= TOLERANCE
    limits = [] if met else [*report["limits"], BY_HAND]
    return report | {"actual": actual, "met": met, "limits": limits}


def limited(
    report: dict[str, Any], before: Built, built: Built, counted: Mask, binding: list[str]
) -> dict[str, Any]:
    """A target's report, once the `binding` limits have changed what was there `before`."""
    old, new = (
        (own.footprint if report["key"] in FOOTPRINT_KEYS else own.floor_area)[counted].sum()
        for own in (before, built)
    )
    if np.isclose(old, new, rtol=1e-9) or not old:
        return report
    actual = float(report["actual"] * new / old)
    met = abs(actual / report["target"] - 1) <= TOLERANCE
    return report | {
        "actual": actual,
        "met": met,
        "limits": [] if met else [*binding, *report["limits"]],
    }


def counted_blocks(report: dict[str, Any], blocks: Blocks) -> Mask:
    """The blocks that a target counts."""
    if "block" in report:
        return np.asarray(blocks.code == codes_of([report["block"]]))
    return (
        np.ones(len(blocks), bool) if report["field"] is None else blocks.field == report["field"]
    )


def bound(report: dict[str, Any]) -> str:
    """The warning for a target that the limits keep the model from."""
    digits = 0 if report["key"].endswith("area") else 2
    return (
        f"{name_of(report)} = {report['target']:,.10g} cannot be met; the nearest is "
        f"{report['actual']:,.{digits}f}. What binds: {'; '.join(report['limits'])}."
    )


def name_of(report: dict[str, Any]) -> str:
    """The dotted key of a target."""
    if "entry" in report:
        return f"blocks.{report['entry']}.target.{report['key']}"
    field = "" if report["field"] is None else f"fields.{report['field']}."
    return f"{field}target.{report['key']}"


def missed(report: dict[str, Any]) -> str:
    """The warning for a target that the edits have upset."""
    digits = 0 if report["key"].endswith("area") else 2
    return (
        f"{name_of(report)} = {report['target']:,.10g} is missed after {BY_HAND}, which give "
        f"{report['actual']:,.{digits}f}. No other block makes up for them."
    )


def broken_limits(
    parts: Buildings, target: TargetParams, edges: shapely.Geometry | None, others: Shapes
) -> Iterator[str]:
    """What one building at height 0 does against the limits, among the `others`.

    `edges` are the streets' sides of its block, if the building may be too near to them.
    """
    floors, tops = (parts.first_floor + parts.floors).max(), parts.base + parts.height
    if 0 < target.max_floors < floors:
        yield f"has {floors} floors, past target.max_floors = {target.max_floors}"
    if 0 < target.max_height < tops.max() - 1e-6:
        yield f"is {tops.max():.1f} m high, past target.max_height = {target.max_height:g}"
    if edges is not None and target.setback:
        away = shapely.distance(parts.polygons, edges).min()
        if away < target.setback - HAIRLINE:
            yield f"is {away:.1f} m from the street, under target.setback = {target.setback:g}"
    if target.spacing:
        reach, bounds = target.spacing * tops.max(), shapely.bounds(others).reshape(-1, 4)
        near = others[overlapping_boxes(bounds, parts.polygons, reach)]
        if (allowed_heights(parts.polygons, near, target.spacing, tops.max()) < tops - 1e-6).any():
            yield f"is too high for its gaps, by target.spacing = {target.spacing:g}"
