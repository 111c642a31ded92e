"""Massing `mixed`: each side of a block gets the type that suits its street and its density."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, TypeVar

import msgspec

from ...geometry.arrays import Floats, Mask, extremes
from ...geometry.polygons import holds_circle, inner_points
from ...geometry.tables import interleaved
from ...lazy import np
from ...model.built import Built
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .. import keys
from ..prism.keys import Depths, FrontSetback, SideSetback
from . import in_city, perimeter, slab, terrace, tower
from .assembly import assembled
from .building_lines import Strips
from .footprints import Footprints
from .keys import TypeParams, scaled, type_method

# The densities from which each type is chosen.
SEMI_DETACHED, TERRACED, FLATS, TOWERS = 0.15, 0.3, 0.5, 0.9
MAIN_STREET = 0.2  # added to the density of the sides on a main street
SWING = 0.13  # the standard deviation of density from one part of town to another
WAVELENGTH = 450.0  # metres from one dense part to the next
COURT = 12.0  # metres; a block with no room for a court of this width gets slabs
LARGEST_COURT = 120.0  # metres; so does one whose court would be wider
HOUSE = 0.83  # the depth of a house, as a share of that of flats
USUAL = 0.55  # the density that changes nothing in a city
TALLEST = {"house": 4, "perimeter": 9, "slab": 12}  # floors that a city's demand may ask for
_Type = TypeVar("_Type", bound=TypeParams)


class Mixed(TypeParams, tag="mixed", frozen=True):
    """Houses, perimeter blocks, slabs and towers, chosen by density, street and block."""

    roof: keys.Roof = "gable"
    min_floors: keys.MinFloors = 2
    max_floors: keys.MaxFloors = 16
    density: Annotated[
        float,
        about("From detached houses (0) over terraces and perimeter blocks to towers (1)", 0, 1),
    ] = USUAL
    type_layer: Annotated[
        str,
        about(
            "Layer that sets the density: houses where black, towers where white",
            kind="layer",
            advanced=True,
            bred=True,
        ),
    ] = ""
    depth: Depths = (12.0, 12.0)
    front_setback: FrontSetback = 3.0
    side_setback: SideSetback = 2.5


def build(land: BuildingLand, params: Mixed, job: Job) -> Built:
    """In a city, by what its people and jobs ask of each block; elsewhere by `density`."""
    if land.city and not land.claimed:
        return _in_city(land, params, job)
    density = _densities(land, params, job)
    found = _placed(land, density, MAIN_STREET, np.ones(len(density), bool), params, job)
    return assembled(found, land, params, job)


def _in_city(land: BuildingLand, params: Mixed, job: Job) -> Built:
    """Detached houses and sheds stand on the paper's parcels, which are quick to cut."""
    asked, count = in_city.Asked.of(land, params.floor_height), len(land.blocks)
    steps = 0, in_city.TERRACES, in_city.SLABS, in_city.TOWERS, 2 * in_city.TOWERS
    density = np.interp(asked.gfz, steps, (0, TERRACED, FLATS, TOWERS, 1)) + params.density - USUAL
    if params.type_layer:
        density += land.layers.at(params.type_layer, inner_points(land.blocks.outline)) - 0.5
    sparse = np.flatnonzero((density < TERRACED) | asked.sheds)
    setbacks = params.front_setback, params.side_setback
    low, houses = in_city.on_parcels(land, sparse, params, setbacks, job)
    if not len(rest := np.setdiff1d(np.arange(count), low)):
        return houses
    land = replace(land, blocks=land.blocks.of_blocks(rest))
    courts = (asked.gfz > in_city.PERIMETER)[rest] | (params.max_floors < 4)
    found = _placed(land, density[rest], 0.0, courts, params, job, towers=2)
    found = in_city.with_floors(found, asked.floor_area[rest], params, job).having(smaller=False)
    built = in_city.with_workplaces(
        assembled(found, land, params, job), land, asked.jobs[rest], job
    )
    return interleaved([houses, built], [low, rest])


def _placed(
    land: BuildingLand,
    density: Floats,
    on_main: float,
    courts: Mask,
    params: Mixed,
    job: Job,
    towers: int = 1,
) -> Footprints:
    """The larger types are placed first, and the smaller ones keep clear of them.

    Sides on a main street are denser by `on_main`. Flats are slabs but in the blocks with `courts`.
    """
    blocks, fronts = land.blocks, land.blocks.fronts
    main = extremes(fronts.width, fronts.block, len(blocks))[1] >= params.main_street
    highest = density + on_main * main

    def sides(low: float, high: float = math.inf) -> Callable[[Strips], Mask]:
        def wanted(strips: Strips) -> Mask:
            own = density[strips.block] + on_main * (strips.street >= params.main_street)
            return np.asarray((own >= low) & (own < high))

        return wanted

    found = Footprints.none()
    if (chosen := highest >= TOWERS).any():
        keys = _keys(tower.Tower, params, params.max_floors * 2 // 3, params.max_floors)
        found = _first(tower.placed(land, chosen, keys, job), towers)
        found = found.having(flat=True, tallest=params.max_floors)
    if (chosen := highest >= FLATS).any():
        wings = 2 * (max(params.depth) + land.setback)
        closed = chosen & courts
        closed[closed] = (
            holds_circle(blocks.outline[closed], wings + COURT) | blocks.claimed[closed]
        )
        closed[closed] = ~holds_circle(blocks.outline[closed], wings + LARGEST_COURT)
        round_court = _keys(perimeter.Perimeter, params, 4, 6, depth=params.depth)
        more = perimeter.placed(land, chosen & closed, found, round_court, job, sides(FLATS))
        found = Footprints.stacked([found, more.having(tallest=TALLEST["perimeter"])])
        free = _keys(slab.Slab, params, 5, 7, depth=params.depth, front_setback=2.0)
        more = slab.placed(land, chosen & ~closed, found, free, job, sides(FLATS))
        found = Footprints.stacked([found, more.having(flat=True, tallest=TALLEST["slab"])])
    depth = HOUSE * min(params.depth), HOUSE * max(params.depth)
    steps = (
        (8, TERRACED, FLATS, 3),
        (2, SEMI_DETACHED, TERRACED, 2),
        (1, -math.inf, SEMI_DETACHED, 2),
    )
    for attached, low, high, floors in steps:
        # A block that had no room for flats takes terraced houses.
        bare = (found.per_block(len(blocks)) == 0) & (density >= FLATS) & (attached > 2)
        if (chosen := (highest >= low) & (density < high) | bare).any():
            own = {"front_setback": params.front_setback, "side_setback": params.side_setback}
            houses = _keys(
                terrace.Terrace, params, floors - 1, floors, attached=attached, depth=depth, **own
            )
            wanted = sides(low, math.inf if attached > 2 else high)
            more = terrace.placed(land, chosen, found, houses, job, wanted)
            found = Footprints.stacked(
                [
                    found,
                    more.having(smaller=more.smaller | bare[more.block], tallest=TALLEST["house"]),
                ]
            )
    return found


def _densities(land: BuildingLand, params: Mixed, job: Job) -> Floats:
    points = inner_points(land.blocks.outline)
    if params.type_layer:
        return np.asarray(land.layers.at(params.type_layer, points) + params.density - 0.5)
    own = job.chance.normal(land.blocks.code, "density")
    return params.density + SWING * (job.chance.field(points, WAVELENGTH, "density") + own / 2)


def _keys(kind: type[_Type], params: Mixed, low: int, high: int, **more: Any) -> _Type:
    """Those of one type, with its usual floors as far as the range of `params` allows."""
    shared: dict[str, Any] = {key: getattr(params, key) for key in TypeParams.__struct_fields__}
    low, high = (min(max(n, params.min_floors), params.max_floors) for n in (low, high))
    shared |= {"min_floors": low, "max_floors": high}
    return kind(**shared | more)


def _first(towers: Footprints, count: int) -> Footprints:
    """So many of each block's, on its widest streets."""
    towers = towers.subset(np.lexsort((-towers.street, towers.block)))
    return towers.subset(towers.place() < count)


def enlarged(params: Mixed, scale: float, _setback: float) -> Mixed:
    """Deeper buildings, and then denser types; or the reverse."""
    depth = scaled(params.depth, scale, 9.0, 16.0)
    rest = scale * sum(params.depth) / sum(depth)
    density = min(max(params.density + 0.4 * math.log2(rest), 0), max(params.density, 0.75))
    return msgspec.structs.replace(params, depth=depth, density=density)


METHOD = type_method(
    Mixed,
    build,
    if_empty="No block has room for a house; lower massing.depth or enlarge the blocks.",
    enlarged=enlarged,
    reads=frozenset({"city"}),
)
