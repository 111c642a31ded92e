"""Massing `terrace`: houses with gardens, in rows, in pairs or on their own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import msgspec

from ...geometry.arrays import Mask
from ...lazy import np
from ...model.built import Built
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .. import keys
from ..prism.keys import Depths, FrontSetback, SideSetback, as_range
from .assembly import assembled, with_heights
from .building_lines import Room, Strips
from .footprints import Footprints, Range, Row, lined
from .keys import TypeParams, Wings, scaled, type_method

DETAIL = 1.5  # metres that a row may stray from a curved street
USUAL_WIDTHS = {1: (9.0, 12.0), 2: (6.5, 8.0)}  # metres, by the houses that are attached
ROW_HOUSE = (5.0, 6.5)  # metres of width
SHALLOWEST, DEEPEST = 6.5, 16.0  # metres that a house may become for want of room, or by a target
BACK_TO_BACK = 10.0  # metres between two rows, at least
PLOT_DEPTH = 30.0  # metres, where a block is too deep for its gardens to meet
WING_LENGTH = 0.45  # of the depth of its house


class Terrace(TypeParams, tag="terrace", frozen=True):
    """Houses with front and back gardens: terraced, semi-detached or detached."""

    roof: keys.Roof = "gable"
    min_floors: keys.MinFloors = 2
    max_floors: keys.MaxFloors = 3
    attached: Annotated[
        int, about("Houses in one row, at most: 1 is detached, and 2 semi-detached", 1, 100)
    ] = 8
    house_width: Annotated[
        Range,
        about(
            "Range of the houses' widths; 0 is about 6 m in a row, 7 in a pair and 10 alone",
            0,
            50,
            unit="m",
            parse=as_range,
        ),
    ] = (0.0, 0.0)
    depth: Depths = (10.0, 10.0)
    front_setback: FrontSetback = 3.0
    side_setback: SideSetback = 2.5
    wings: Wings = 0.0

    @property
    def widths(self) -> Range:
        usual = USUAL_WIDTHS.get(self.attached, ROW_HOUSE)
        low, high = (
            max(width, 3.0) if width else own
            for width, own in zip(self.house_width, usual, strict=True)
        )
        return low, high


def build(land: BuildingLand, params: Terrace, job: Job) -> Built:
    """Line the streets with houses. The longer streets get the corners."""
    everywhere = np.ones(len(land.blocks), bool)
    return assembled(placed(land, everywhere, Footprints.none(), params, job), land, params, job)


def placed(
    land: BuildingLand,
    blocks: Mask,
    taken: Footprints,
    params: Terrace,
    job: Job,
    wanted: Callable[[Strips], Mask] | None = None,
) -> Footprints:
    """On some blocks, clear of the buildings `taken`, and along the sides that are `wanted`."""
    gap, setback = 2 * params.side_setback, max(land.setback, params.front_setback)
    row = Row(params.widths, params.depth, params.attached, gap, key="massing.house_width")
    room = Room.of(land, blocks, setback)
    strips = room.streets(DETAIL)
    strips = strips.subset(wanted(strips)) if wanted else strips
    shortest, found = min(params.widths) * min(params.attached, 2), Footprints.none()
    for depth in dict.fromkeys(
        (max(params.depth), min(params.depth), min(SHALLOWEST, *params.depth))
    ):
        clear = Footprints.stacked([taken, found]).surroundings(gap, BACK_TO_BACK)
        rows = room.rows(strips.deep(depth), clear, shortest, gap, BACK_TO_BACK)
        found = Footprints.stacked([found, lined(rows, row, land.site, job)])
        # Shallow houses are for shallow land, and not to squeeze in between the others.
        if depth <= min(params.depth):
            strips = strips.subset(found.per_block(len(blocks))[strips.block] == 0)
    if len(strips):
        clear = taken.surroundings(gap, BACK_TO_BACK)
        rows = room.rows(
            strips.deep(min(SHALLOWEST, *params.depth)), clear, min(ROW_HOUSE), gap, BACK_TO_BACK
        )
        lone = lined(rows, replace(row, attached=1), land.site, job).having(smaller=True)
        found = Footprints.stacked([found, lone])

    winged = (
        job.chance.uniform(found.group if params.attached == 2 else found.keys, "wing")
        < params.wings
    )
    garden = np.maximum(PLOT_DEPTH - setback - found.depth / 2, found.depth / 2 + BACK_TO_BACK)
    found = found.having(wing=WING_LENGTH * found.depth * winged, garden=garden)
    return with_heights(found, land, params, job)


def enlarged(params: Terrace, scale: float, setback: float) -> Terrace:
    """Deeper houses, and then longer rows and rear wings; or the reverse."""
    depth = scaled(params.depth, scale, SHALLOWEST + 1, DEEPEST)
    rest = scale * sum(params.depth) / sum(depth)
    return msgspec.structs.replace(
        params,
        depth=depth,
        attached=100 if rest > 1.5 and params.attached > 2 else params.attached,
        wings=min(max(params.wings + 3 * (rest - 1), 0), 1),
        side_setback=min(max(params.side_setback / rest**2, min(params.side_setback, 1.5)), 20),
        front_setback=max(params.front_setback / max(rest, 1) ** 2, setback),
    )


METHOD = type_method(
    Terrace,
    build,
    if_empty="No street has room for a house; lower the setbacks or enlarge the blocks.",
    setback_key="front_setback",
    enlarged=enlarged,
)
