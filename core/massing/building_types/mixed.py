"""Massing `mixed`: each side of a block gets the type that suits its street and its density."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import msgspec

from ...geometry.arrays import Floats, Mask, extremes
from ...geometry.polygons import holds_circle, inner_points
from ...lazy import np
from ...model.built import Built
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .. import keys
from ..prism.keys import Depths
from . import perimeter, slab, terrace, tower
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
_Type = TypeVar("_Type", bound=TypeParams)


class Mixed(TypeParams, tag="mixed", frozen=True):
    """Houses, perimeter blocks, slabs and towers, chosen by density, street and block."""

    roof: keys.Roof = "gable"
    min_floors: keys.MinFloors = 2
    max_floors: keys.MaxFloors = 16
    density: Annotated[
        float,
        about("From detached houses (0) over terraces and perimeter blocks to towers (1)", 0, 1),
    ] = 0.55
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


def build(land: BuildingLand, params: Mixed, job: Job) -> Built:
    """The larger types are placed first, and the smaller ones keep clear of them."""
    blocks, fronts = land.blocks, land.blocks.fronts
    density = _densities(land, params, job)
    main = extremes(fronts.width, fronts.block, len(blocks))[1] >= params.main_street
    highest = density + MAIN_STREET * main

    def sides(low: float, high: float = math.inf) -> Callable[[Strips], Mask]:
        def wanted(strips: Strips) -> Mask:
            own = density[strips.block] + MAIN_STREET * (strips.street >= params.main_street)
            return np.asarray((own >= low) & (own < high))

        return wanted

    found = Footprints.none()
    if (chosen := highest >= TOWERS).any():
        keys = _keys(tower.Tower, params, params.max_floors * 2 // 3, params.max_floors)
        found = _one_a_block(tower.placed(land, chosen, keys, job)).having(flat=True)
    if (chosen := highest >= FLATS).any():
        wings = 2 * (max(params.depth) + land.setback)
        closed = holds_circle(blocks.outline, wings + COURT) | blocks.claimed
        closed &= ~holds_circle(blocks.outline, wings + LARGEST_COURT)
        round_court = _keys(perimeter.Perimeter, params, 4, 6, depth=params.depth)
        more = perimeter.placed(land, chosen & closed, found, round_court, job, sides(FLATS))
        found = Footprints.stacked([found, more])
        free = _keys(slab.Slab, params, 5, 7, depth=params.depth, front_setback=2.0)
        more = slab.placed(land, chosen & ~closed, found, free, job, sides(FLATS))
        found = Footprints.stacked([found, more.having(flat=True)])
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
            houses = _keys(
                terrace.Terrace, params, floors - 1, floors, attached=attached, depth=depth
            )
            wanted = sides(low, math.inf if attached > 2 else high)
            more = terrace.placed(land, chosen, found, houses, job, wanted)
            found = Footprints.stacked(
                [found, more.having(smaller=more.smaller | bare[more.block])]
            )
    return assembled(found, land, params, job)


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


def _one_a_block(towers: Footprints) -> Footprints:
    """The first on its widest street."""
    order = np.lexsort((-towers.street, towers.block))
    return towers.subset(order[np.unique(towers.block[order], return_index=True)[1]])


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
)
