"""Massing `perimeter`: houses along all sides of a block, round a court."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

import msgspec

from ...geometry.arrays import Floats, Mask
from ...geometry.polygons import largest_parts
from ...lazy import np, shapely
from ...model.built import Built
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .. import keys
from ..prism.keys import Depths, Frontages
from .assembly import assembled, with_heights
from .building_lines import Room, Strips
from .courts import PASSAGE, wings
from .footprints import Footprints, Row, lined
from .keys import TypeParams, Wings, scaled, type_method

DETAIL = 1.2  # metres that a facade may stray from a curved street
SHALLOWEST = 8.0  # metres: flats that face one way only
NARROWEST = 6.0  # metres of frontage
OPEN_ROW = 45.0  # metres of houses from one opening to the next, at most
WING_LENGTH = 1.3  # times the depth of its house


class Perimeter(TypeParams, tag="perimeter", frozen=True):
    """Houses wall to wall round a court, with a building on each corner."""

    min_floors: keys.MinFloors = 4
    max_floors: keys.MaxFloors = 6
    frontage: Frontages = (15.0, 25.0)
    depth: Depths = (12.0, 12.0)
    court_width: Annotated[
        float,
        about(
            "Least width of a court; a narrow block gets shallower wings, or one row",
            3,
            100,
            unit="m",
            advanced=True,
            bred=True,
        ),
    ] = 12.0
    opening: Annotated[
        float, about("Width of the gaps that open a block; 0 keeps it closed", 0, 50, unit="m")
    ] = 0.0
    wings: Wings = 0.0
    rear_houses: Annotated[
        float,
        about(
            "Share of the rear wings that end in a second house across the plot",
            0,
            1,
            when={"wings": ...},
            advanced=True,
            bred=True,
        ),
    ] = 0.0


def build(land: BuildingLand, params: Perimeter, job: Job) -> Built:
    """Close each block as far as its shape allows."""
    everywhere = np.ones(len(land.blocks), bool)
    return assembled(placed(land, everywhere, Footprints.none(), params, job), land, params, job)


def placed(
    land: BuildingLand,
    blocks: Mask,
    taken: Footprints,
    params: Perimeter,
    job: Job,
    wanted: Callable[[Strips], Mask] | None = None,
) -> Footprints:
    """On some blocks, clear of the buildings `taken`, and along the sides that are `wanted`."""
    room = Room.of(land, blocks, land.setback, DETAIL)
    sides, court = room.sides, params.court_width
    # Claimed plots end in gardens, so only their streets are lined.
    chosen = room.on_street | ~land.blocks.claimed[sides.block]
    chosen &= wanted(sides) if wanted else True
    deepest, widths = max(params.depth), _widths(room)
    depth = np.minimum(deepest, (widths - court) / 2 - 0.1)
    unlined = np.bincount(sides.block, ~chosen, len(blocks)) > 0
    depth = np.where(unlined | (depth < min(SHALLOWEST, deepest)), deepest, depth)

    clear = taken.surroundings(2 * PASSAGE, court)
    house = sum(params.frontage) / 2
    stretches, corners = wings(room, chosen, depth, court, house, clear)
    stretches = room.free(stretches, clear, min(NARROWEST, 0.6 * house))
    if gap := max(params.opening, PASSAGE) * bool(params.opening):
        stretches = _opened(stretches, gap)
    row = Row(params.frontage, params.depth, gap=gap, fills=True, longest=OPEN_ROW if gap else 1e9)
    found = Footprints.stacked([corners, lined(stretches, row, land.site, job)])
    job.report(0.2)

    # Where there is no court, as in a narrow block or a sharp tip, single rows stand.
    for depths in (
        np.minimum(deepest, (widths - 0.1).clip(SHALLOWEST)),
        SHALLOWEST * 0.85 + 0 * depth,
    ):
        clear = Footprints.stacked([taken, found]).surroundings(PASSAGE, court)
        strips = sides.deep(np.minimum(depths, deepest)[sides.block]).subset(chosen)
        rows = room.rows(strips, clear, max(NARROWEST, 0.5 * house), PASSAGE, court)
        found = Footprints.stacked([found, lined(rows, row, land.site, job)])
        # Shallow houses are for shallow land, and not to squeeze in between the others.
        bare = Footprints.stacked([taken, found]).per_block(len(blocks)) == 0
        chosen = chosen & (bare | land.blocks.claimed)[sides.block]

    winged = job.chance.uniform(found.keys, "wing") < params.wings
    rear = job.chance.uniform(found.keys, "rear house") < params.rear_houses
    found = found.having(wing=WING_LENGTH * found.depth * winged, rear_house=rear, group=found.keys)
    return with_heights(found, land, params, job)


def _widths(room: Room) -> Floats:
    """By block, the diameter of the largest circle that its room holds."""
    areas, widths = largest_parts(room.areas), np.zeros(len(room.areas))
    some = ~shapely.is_empty(areas)
    widths[some] = 2 * shapely.length(shapely.maximum_inscribed_circle(areas[some], 0.5))
    return widths


def _opened(stretches: Strips, gap: float) -> Strips:
    """A side that is too short for a gap in its middle gets one at its end."""
    short = (stretches.length <= OPEN_ROW) & (stretches.length >= 2 * NARROWEST + gap)
    return stretches.between(0 * stretches.length, stretches.length - gap * short)


def enlarged(params: Perimeter, scale: float, _setback: float) -> Perimeter:
    """Deeper houses, and then rear wings; or shallower ones, and then openings."""
    depth = scaled(params.depth, scale, SHALLOWEST)
    rest = scale * sum(params.depth) / sum(depth)
    return msgspec.structs.replace(
        params,
        depth=depth,
        wings=min(max(params.wings * min(scale, 1) + 3 * (rest - 1), 0), 1),
        opening=min(params.opening / scale + 40 * max(1 - rest, 0), 50),
    )


METHOD = type_method(
    Perimeter,
    build,
    if_empty="No block has room for a house; lower massing.depth or enlarge the blocks.",
    enlarged=enlarged,
)
