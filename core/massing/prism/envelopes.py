"""Massing `envelopes`: one building on each plot, within its setbacks and facing its street."""

from typing import Annotated

import msgspec

from ...geometry.arrays import Floats, Ints, Mask, Shapes, left_of, unit
from ...geometry.polygons import inset, largest_parts, nearest_points
from ...lazy import np, shapely
from ...model.buildings import HOUSING, USES, Buildings
from ...model.built import NOTE, Built, Readings
from ...model.land import BuildingLand
from ...stage.chance import several
from ...stage.job import Job
from ...stage.methods import MassingMethod
from ...stage.params import about
from .. import keys
from ..buildable import Buildable, MinWidth, within_reach
from ..heights import plot_floors
from .demand import DEEPEST, NARROWEST, Boxes, sized
from .keys import FrontSetback, SideSetback

ROUNDS = 12  # in which the four walls move outward in turn
LONGEST_STRIDE = 0.8  # metres
PUBLIC_SIZE = (3.5, 1.4)  # a school's width and depth, in those of a house
WIDEST = 48.0  # metres that a target may widen a house to
TERRACED = 4.0  # times the first footprint, from which houses close up
UNREACHED = NOTE + "Plots that stay open, since they are too far from any street: {count}."
_CORNERS = [[0, 2], [1, 2], [1, 3], [0, 3]]  # which walls meet at each


class Envelopes(keys.HeightParams, tag="envelopes", frozen=True):
    """A detached building on each plot, set back from its street and its neighbours."""

    roof: keys.Roof = "gable"
    min_floors: keys.MinFloors = 1
    max_floors: keys.MaxFloors = 3
    front_setback: FrontSetback = 3.5
    side_setback: SideSetback = 2.0
    building_size: Annotated[
        tuple[float, float],
        about("Greatest width and depth of a building", NARROWEST, 300, unit="m"),
    ] = (14.0, 11.0)
    variety: Annotated[float, about("How much smaller than that a building may be", 0, 0.9)] = 0.3
    buildable: Buildable = True
    min_width: MinWidth = NARROWEST


def build(land: BuildingLand, params: Envelopes, job: Job) -> Built:
    """In a city the buildings are sized by its people and jobs; elsewhere by `building_size`."""
    params = msgspec.structs.replace(params, front_setback=max(params.front_setback, land.setback))
    if not params.buildable:
        params = msgspec.structs.replace(params, min_width=NARROWEST)
    parts, notes = (_in_city if land.city else _detached)(land, params, job), None
    if params.buildable and not land.city:  # whose parcels all have a street
        reached = within_reach(parts.polygons, parts.block, land)
        notes = Readings.of(UNREACHED, parts.block[~reached], np.ones((~reached).sum()))
        parts = parts.subset(reached)
    return Built.of(len(land.blocks), land.plots, parts, readings=notes)


def _in_city(land: BuildingLand, params: Envelopes, job: Job) -> Buildings:
    assert land.subdivision is not None
    plots, sides = land.plots, land.subdivision.sides
    boxes = Boxes.on_parcels(plots, sides, params.front_setback, params.side_setback)
    others: Ints = np.flatnonzero(~np.isin(plots.block, sides.block))
    largest = np.full((len(others), 2), max(DEEPEST.values()))
    others, houses, _, front, found = _placed(land, others, largest, params, job)
    corners = shapely.get_coordinates(houses).reshape(-1, 5, 2)
    boxes.front[others] = (corners[:, 2:4] @ [1, 1j]).mean(axis=1)
    reached = within_reach(houses, plots.block[others], land)[:, None]
    boxes.along[others], boxes.size[others] = left_of(front) @ [1, 1j], found * reached
    return sized(land, plots, boxes, params, params.min_width, job)


def _detached(land: BuildingLand, params: Envelopes, job: Job) -> Buildings:
    draws, use = land.plot_keys, land.blocks.lots.use[land.plot_lot]
    shares = 1 - params.variety * job.chance.uniform(several(draws, 2), "size")
    wanted = (
        np.array(params.building_size) * shares * np.where(use[:, None] == HOUSING, 1, PUBLIC_SIZE)
    )
    wanted = wanted.clip(params.min_width + 1e-4)
    plot, houses, centres, front, sizes = _placed(land, np.arange(len(draws)), wanted, params, job)

    kept: Mask = sizes.min(axis=1, initial=np.inf) >= params.min_width
    if params.density_layer:
        drawn = job.chance.uniform(draws[plot], "density")
        kept &= drawn < land.layers.at(params.density_layer, centres)
    plot, houses, centres = plot[kept], houses[kept], centres[kept]
    painted = land.layers.at(params.height_layer, centres) if params.height_layer else None
    floors = plot_floors(land, centres, draws[plot], None, painted, params, job)
    ridge = np.where((sizes[:, 0] > sizes[:, 1])[:, None], left_of(front), front)[kept]
    ridges = np.degrees(np.arctan2(ridge[:, 1], ridge[:, 0])) % 180
    return Buildings.of(
        land.plots.block[plot],
        houses,
        floors,
        floors * params.floor_height,
        plot=plot,
        use=np.array(USES)[use[plot]],
        ridge=ridges,
    )


def _placed(
    land: BuildingLand, plot: Ints, sizes: Floats, params: Envelopes, job: Job
) -> tuple[Ints, Shapes, Floats, Floats, Floats]:
    """The plots with any room; and their boxes, middles, directions to the street and sizes."""
    room = inset(land.plots.shape[plot], params.side_setback)
    if not land.site.obstacles.is_empty:
        room = shapely.difference(room, land.site.obstacles)
    room = largest_parts(room)
    plot, sizes, room = (column[~shapely.is_empty(room)] for column in (plot, sizes, room))
    if not len(plot):
        return plot, room, sizes, sizes, sizes
    plots, streets = land.plots.shape[plot], land.streets[land.plot_lot[plot]]
    centres = shapely.get_coordinates(
        shapely.get_point(shapely.maximum_inscribed_circle(room, 0.3), 0)
    )
    to_street = nearest_points(centres, streets) - centres
    front, ahead = _squared(unit(to_street), plots), np.hypot(*to_street.T) - params.front_setback
    job.report(0.3)
    houses, sizes = _largest_boxes(room, centres, front, sizes, ahead)

    # A corner plot has a second street to keep back from.
    streets = land.blocks.lots.nearby[plot] if land.claimed else streets
    close = shapely.dwithin(streets, houses, params.front_setback - 0.3)
    if close.any():
        near = shapely.buffer(plots[close], params.front_setback)
        strips = shapely.buffer(
            shapely.intersection(near, streets[close]), params.front_setback - 0.1
        )
        room[close] = shapely.difference(room[close], strips)
        houses[close], sizes[close] = _largest_boxes(
            room[close], centres[close], front[close], sizes[close], ahead[close]
        )
    return plot, houses, centres, front, sizes


def _squared(front: Floats, plots: Shapes) -> Floats:
    """On a rectangular plot, the direction to the street is turned square to its sides."""
    boxes = shapely.oriented_envelope(plots)
    sides = unit(np.diff(shapely.get_coordinates(boxes).reshape(-1, 5, 2), axis=1))
    nearest = sides[np.arange(len(plots)), (sides * front[:, None]).sum(axis=2).argmax(axis=1)]
    return np.where((shapely.area(plots) > 0.93 * shapely.area(boxes))[:, None], nearest, front)


def _largest_boxes(
    room: Shapes, centres: Floats, front: Floats, sizes: Floats, ahead: Floats
) -> tuple[Shapes, Floats]:
    """Grow a box in each room up to its size, then slide it forward by up to `ahead` metres."""
    frames = np.stack([-left_of(front), front], axis=1)
    walls = np.zeros((len(room), 4))  # left, right, back, front
    walls[:, 2:] = np.minimum(ahead, 0)[:, None]
    walls += [-0.01, 0.01, -0.02, 0]
    shapely.prepare(room)

    def boxes(own: Floats, chosen: Mask) -> Shapes:
        # Spelled out, since a matrix product's last digit depends on how many there are.
        steps = own[:, _CORNERS, None] * frames[chosen, None]
        return np.asarray(shapely.polygons(centres[chosen, None] + steps.sum(axis=2)))

    def move(chosen: Mask, change: Floats) -> None:
        trial = (walls + change)[chosen]
        fits = shapely.covers(room[chosen], boxes(trial, chosen)) & (trial[:, 3] <= ahead[chosen])
        chosen[chosen] = fits
        walls[chosen] = trial[fits]

    moving, strides = np.ones((4, len(room)), bool), np.repeat(sizes.T / 2 / ROUNDS, 2, axis=0)
    strides = strides.clip(max=LONGEST_STRIDE)
    while moving.any():
        for wall in (3, 0, 1, 2):
            size = sizes[:, wall // 2]
            left = size - np.diff(walls[:, wall // 2 * 2 :][:, :2])[:, 0]
            moving[wall] &= left > 1e-6
            change = np.zeros_like(walls)
            change[:, wall] = np.minimum(strides[wall], left) * (1 if wall % 2 else -1)
            move(moving[wall], change)
    for step in (16, 8, 4, 2, 1, 0.5, 0.25, 0.1):
        sliding = np.ones(len(room), bool)
        while sliding.any():
            move(sliding, np.array([0, 0, step, step]))
    return boxes(walls, np.ones(len(room), bool)), walls[:, 1::2] - walls[:, ::2]


def enlarged(params: Envelopes, scale: float, setback: float) -> Envelopes:
    """Footprints `scale` times as large, which keep `setback` metres from the street."""
    width, depth = params.building_size
    deep = keys.deeper(depth, scale**0.5)
    # Houses that can grow no further close up into terraces on the street.
    tight = min(TERRACED / scale, 1) ** 2
    return msgspec.structs.replace(
        params,
        building_size=(min(width * scale * depth / deep, max(width, WIDEST)), deep),
        variety=params.variety / scale,
        side_setback=max(tight * params.side_setback, 0.25),
        front_setback=max(tight * params.front_setback, setback),
    )


METHOD = MassingMethod(
    Envelopes,
    build,
    needs="plots",
    gives="prisms",
    if_empty="No plot has room for a building; lower the setbacks or enlarge the plots.",
    ignores=frozenset({"land.side_gap"}),
    reads=frozenset({"city"}),
    ignores_in_city=frozenset(
        f"massing.{key}"
        for key in (
            "building_size",
            "variety",
            "height_layer",
            "height_grain",
            "height_bias",
            "buildable",
        )
    ),
    setback_key="front_setback",
    enlarged=enlarged,
)
