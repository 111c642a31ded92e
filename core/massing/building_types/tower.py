"""Massing `tower`: towers along the streets, each on a podium or standing free."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import msgspec

from ...geometry.arrays import Mask, extremes
from ...lazy import np
from ...model.built import Built
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .. import keys
from ..prism.keys import as_range
from .assembly import assembled, with_heights
from .building_lines import Room
from .footprints import Footprints, Range, Row, lined
from .keys import TypeParams, scaled, type_method

DETAIL = 4.0  # metres that a podium may stray from a curved street
PODIUM_GAP = 8.0  # metres between two podiums
SLIMMEST, STOUTEST = 16.0, 32.0  # metres of side that a target may change a tower to
HIGHEST_PODIUM = 6  # floors that a target may raise a podium to
POINT_HOUSE = 12.0  # metres: the side of the lower house that stands where no tower fits
POINT_HOUSE_FLOORS = 6
MOST_LAND = 8000.0  # m² for each tower; a block with more tries smaller ones too


class Tower(TypeParams, tag="tower", frozen=True):
    """Slim towers that keep their distance, with or without a podium."""

    min_floors: keys.MinFloors = 10
    max_floors: keys.MaxFloors = 22
    tower_size: Annotated[
        Range, about("Range of the towers' sides", 8, 100, unit="m", parse=as_range)
    ] = (20.0, 26.0)
    tower_spacing: Annotated[float, about("Least gap between two towers", 6, 200, unit="m")] = 25.0
    podium_floors: Annotated[int, about("Floors of the podium; 0 for none", 0, 12)] = 3
    podium_step: Annotated[
        float,
        about(
            "How far a tower steps back from its podium's edge, at least",
            0,
            20,
            unit="m",
            advanced=True,
            bred=True,
        ),
    ] = 3.0


def build(land: BuildingLand, params: Tower, job: Job) -> Built:
    """A block with no room for a podium gets a tower alone, or else a lower house."""
    everywhere = np.ones(len(land.blocks), bool)
    found = placed(land, everywhere, params, job)
    if (empty := _wanting(found, land)).any():
        room = Room.of(land, empty, land.setback)
        strips, gap = room.streets(DETAIL).deep(POINT_HOUSE), params.tower_spacing / 2
        rows = room.rows(strips, found.surroundings(gap, gap), POINT_HOUSE, gap, gap)
        size = POINT_HOUSE, min(params.tower_size) + POINT_HOUSE / 4
        houses = lined(rows, Row(size, size, 1, gap), land.site, job)
        houses = houses.having(smaller=True, floors=min(POINT_HOUSE_FLOORS, params.max_floors))
        found = Footprints.stacked([found, houses])
    return assembled(found, land, params, job)


def placed(land: BuildingLand, blocks: Mask, params: Tower, job: Job) -> Footprints:
    """On some blocks: the largest that fit, first with a podium and then without."""
    found, (least, most) = Footprints.none(), sorted(params.tower_size)
    sizes = (most, params.podium_floors), (least, params.podium_floors), (least, 0)
    for size, podium in dict.fromkeys(sizes):
        if (empty := blocks & _wanting(found, land)).any():
            more = _towers(land, empty, found, (least, size), podium, params, job)
            found = Footprints.stacked([found, more.having(smaller=podium < params.podium_floors)])
    return with_heights(found, land, params, job)


def _wanting(found: Footprints, land: BuildingLand) -> Mask:
    """The blocks that have too few buildings yet."""
    return np.asarray(found.per_block(len(land.blocks)) < np.ceil(land.blocks.area / MOST_LAND))


def _towers(
    land: BuildingLand,
    blocks: Mask,
    taken: Footprints,
    size: Range,
    podium: int,
    params: Tower,
    job: Job,
) -> Footprints:
    step, spacing, fronts = (
        params.podium_step * bool(podium),
        params.tower_spacing,
        land.blocks.fronts,
    )
    # Half the spacing from the street's middle, as is the tower on its other side.
    street = extremes(fronts.width, fronts.block, len(blocks))[0]
    room = Room.of(land, blocks, np.maximum(land.setback, (spacing - street) / 2 - step))
    side, apart = size[1] + 2 * step, max(spacing - 2 * step, PODIUM_GAP)
    strips = room.streets(DETAIL).deep(side)
    rows = room.rows(strips, taken.surroundings(spacing, spacing), side, apart, apart)

    # Each tower has a bay of its own, which keeps it from the next.
    gap = PODIUM_GAP if podium else spacing
    bay = max(size[1] + spacing - gap, side)
    alone = rows.length < 2 * bay + gap
    lengths = np.where(alone, np.minimum(rows.length, 1.2 * bay), rows.length)
    offsets = (rows.length - lengths) * (job.chance.uniform(rows.keys, "end") < 0.5)
    row = Row((bay, 1.2 * bay), (side, side), 1, gap, key="massing.tower_size")
    found = lined(
        rows.between(offsets, offsets + lengths), row, replace(land.site, terrain=None), job
    )

    width, depth = (np.interp(job.chance.uniform(found.keys, way), (0, 1), size) for way in "xy")
    shafts = replace(
        found, start=found.at((found.length - width) / 2, step), length=width, depth=depth
    )
    if podium:
        return replace(found, shaft=shafts.boxes()).having(podium=podium)
    return replace(shafts, shape=shafts.boxes())


def enlarged(params: Tower, scale: float, _setback: float) -> Tower:
    """Stouter towers, and then higher podiums; or slimmer ones. The spacing stays."""
    size = scaled(params.tower_size, scale**0.5, SLIMMEST, STOUTEST)
    podium = min(
        round(params.podium_floors * max(scale, 1)), max(params.podium_floors, HIGHEST_PODIUM)
    )
    return msgspec.structs.replace(params, tower_size=size, podium_floors=podium)


METHOD = type_method(
    Tower,
    build,
    if_empty="No block has room for a tower; lower massing.tower_size or enlarge the blocks.",
    enlarged=enlarged,
)
