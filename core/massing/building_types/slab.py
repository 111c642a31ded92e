"""Massing `slab`: long blocks of flats that stand free, along the streets or facing the sun."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Literal

import msgspec

from ...geometry.arrays import Mask, extremes, runs
from ...lazy import np
from ...model.built import Built
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .. import keys
from ..buildable import REACH
from ..prism.keys import Depths, FrontSetback, as_range
from .assembly import assembled, with_heights
from .building_lines import Room, Strips
from .footprints import Footprints, Range, Row, lined
from .keys import TypeParams, scaled, type_method

DETAIL = 4.0  # metres that a slab may stray from a curved street
SHALLOWEST = 8.0  # metres: flats that face one way only
SHORTEST = 0.55  # of the least length; a shorter slab stands only where a block has no other
POINT_HOUSE = 10.0  # metres: the least length of such a one
LEAST_SPACING = 0.5  # of the height, that a target may close the rows up to


class Slab(TypeParams, tag="slab", frozen=True):
    """Long, free-standing blocks of flats, with green between them."""

    min_floors: keys.MinFloors = 4
    max_floors: keys.MaxFloors = 8
    orientation: Annotated[
        Literal["street", "sun"],
        about("Slabs run along the streets, or in parallel rows that face the sun"),
    ] = "street"
    row_angle: Annotated[
        float,
        about(
            "Anticlockwise turn of the rows: 0 faces the midday sun, 90 morning and evening",
            -180,
            180,
            unit="°",
            when={"orientation": "sun"},
        ),
    ] = 0.0
    end_on: Annotated[
        float,
        about(
            "Share of the streets that slabs stand end on to", 0, 1, when={"orientation": "street"}
        ),
    ] = 0.0
    length: Annotated[
        Range, about("Range of the slabs' lengths", 10, 400, unit="m", parse=as_range)
    ] = (40.0, 80.0)
    depth: Depths = (12.0, 12.0)
    row_spacing: Annotated[
        float, about("Gap between two rows, as a share of the height of max_floors", 0.2, 5)
    ] = 0.8
    end_gap: Annotated[
        float,
        about("Gap between the ends of two slabs", 3, 100, unit="m", advanced=True, bred=True),
    ] = 12.0
    front_setback: FrontSetback = 4.0


def build(land: BuildingLand, params: Slab, job: Job) -> Built:
    """Rows stand as deep into a block as they can be reached from its streets."""
    everywhere = np.ones(len(land.blocks), bool)
    return assembled(placed(land, everywhere, Footprints.none(), params, job), land, params, job)


def placed(
    land: BuildingLand,
    blocks: Mask,
    taken: Footprints,
    params: Slab,
    job: Job,
    wanted: Callable[[Strips], Mask] | None = None,
) -> Footprints:
    """On some blocks, clear of the buildings `taken`, and along the sides that are `wanted`."""
    setback, depth = max(land.setback, params.front_setback), max(params.depth)
    gap, spacing = params.end_gap, params.row_spacing * params.max_floors * params.floor_height
    row = Row(params.length, params.depth, 1, gap, key="massing.length")
    shortest, found = SHORTEST * min(params.length), Footprints.none()

    def add(room: Room, strips: Strips, shortest: float, smaller: bool = False) -> Footprints:
        clear = Footprints.stacked([taken, found]).surroundings(gap, spacing - 0.01)
        rows = lined(room.rows(strips, clear, shortest, gap, spacing - 0.01), row, land.site, job)
        return Footprints.stacked([found, rows.having(smaller=rows.smaller | smaller)])

    room = Room.of(land, blocks, setback)
    if params.orientation == "sun":
        found = add(room, _parallel(room, params.row_angle, depth, spacing), shortest)
    else:
        strips = room.streets(DETAIL)
        strips = strips.subset(wanted(strips)) if wanted else strips
        turned = job.chance.uniform(strips.keys, "end on") < params.end_on
        across = _end_on(strips.subset(turned), 0, depth, params, spacing)
        found = add(room, Strips.stacked([strips.subset(~turned).deep(depth), across]), shortest)
        # In a deep block more rows stand behind, end on to the street so that they can be reached.
        if not wanted and setback + depth + gap < REACH:
            found = add(
                room, _end_on(strips, depth + spacing, depth, params, spacing), min(params.length)
            )

    if (empty := blocks & (Footprints.stacked([taken, found]).per_block(len(blocks)) == 0)).any():
        room = Room.of(land, empty, setback)
        strips = room.streets(DETAIL / 2).deep(min(depth, SHALLOWEST))
        found = add(room, strips, POINT_HOUSE, True)
    return with_heights(found, land, params, job)


def _parallel(room: Room, angle: float, depth: float, spacing: float) -> Strips:
    """Rows across each block, spread evenly from one of its edges to the other."""
    along, sides, count = np.exp(1j * math.radians(angle)), room.sides, len(room.areas)
    corners = sides.start / along
    (left, right), (low, high) = (
        extremes(x, sides.block, count) for x in (corners.real, corners.imag)
    )
    span = np.nan_to_num(high - low - depth, neginf=-1)
    # A row on the block's very edge has room only if a side runs along there.
    flush = np.abs((sides.along / along).imag) * sides.length < 1
    flush = np.bincount(sides.block, flush * sides.length, count) > 2 * POINT_HOUSE
    rows = np.where(span < 0, 0, (span - depth * ~flush).clip(0) // (depth + spacing) + 1).astype(
        int
    )
    block, place = runs(rows)
    pitch = np.where(flush & (rows > 1), (span - 1).clip(0) / (rows - 1).clip(1), 0).clip(
        depth + spacing
    )
    y = low[block] + span[block] / 2 + (place - (rows[block] - 1) / 2) * pitch[block]
    zeros = np.zeros(len(block))
    return Strips(
        block,
        (left[block] + 1j * y) * along,
        zeros + along,
        (right - left)[block],
        zeros + depth,
        zeros,
    )


def _end_on(fronts: Strips, behind: float, depth: float, params: Slab, spacing: float) -> Strips:
    """Rows square to each front, that start so many metres behind it."""
    count = ((fronts.length + spacing) // (depth + spacing)).astype(int)
    front, place = runs(count)
    mine = fronts.subset(front)
    x = mine.length / 2 + (place - (count[front] - 1) / 2) * (depth + spacing) + depth / 2
    zeros = np.zeros(len(front))
    return Strips(
        mine.block,
        mine.at(x, behind),
        1j * mine.along,
        zeros + sum(params.length) / 2,
        zeros + depth,
        mine.street * (not behind),
    )


def enlarged(params: Slab, scale: float, setback: float) -> Slab:
    """Deeper slabs, and then closer ones; or the reverse."""
    depth = scaled(params.depth, scale, SHALLOWEST)
    rest = scale * sum(params.depth) / sum(depth)
    return msgspec.structs.replace(
        params,
        depth=depth,
        front_setback=max(params.front_setback / max(rest, 1) ** 2, setback),
        length=(
            max(min(params.length) / max(rest, 1), min(*params.length, 2 * POINT_HOUSE)),
            max(params.length),
        ),
        row_spacing=min(max(params.row_spacing / rest, min(params.row_spacing, LEAST_SPACING)), 5),
        end_gap=min(max(params.end_gap / rest**2, min(params.end_gap, 6)), 100),
    )


METHOD = type_method(
    Slab,
    build,
    if_empty="No block has room for a slab; lower massing.front_setback or enlarge the blocks.",
    setback_key="front_setback",
    enlarged=enlarged,
)
