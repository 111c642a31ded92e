"""Massing `envelopes`: one building on each plot, within its setbacks and facing its street."""

from typing import Annotated, Any

from ...geometry.arrays import Floats, Mask, Shapes, left_of, unit
from ...geometry.polygons import largest_parts, nearest_points
from ...lazy import np, shapely
from ...model.buildings import USES, Buildings
from ...model.grids import Information
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .. import keys
from ..heights import plot_floors
from ..roofs import roof_heights
from .demand import DEEPEST, NARROWEST, contained_boxes, sized

ROUNDS = 12  # in which the four walls move outward in turn
LONGEST_STRIDE = 0.8  # metres
PUBLIC_SIZE = (3.5, 1.4)  # a school's width and depth, in those of a house
_CORNERS = [[0, 2], [1, 2], [1, 3], [0, 3]]  # which walls meet at each


class Envelopes(keys.HeightParams, tag="envelopes", frozen=True):
    """A detached building on each plot, set back from its street and its neighbours."""

    roof: keys.Roof = "gable"
    min_floors: keys.MinFloors = 1
    max_floors: keys.MaxFloors = 3
    front_setback: Annotated[float, about("From the street to the facade", 0, 100, unit="m")] = 3.5
    side_setback: Annotated[float, about("From a plot's other edges", 0.25, 100, unit="m")] = 2.0
    building_size: Annotated[
        tuple[float, float],
        about("Greatest width and depth of a building", NARROWEST, 300, unit="m"),
    ] = (14.0, 11.0)
    variety: Annotated[float, about("How much smaller than that a building may be", 0, 0.9)] = 0.3


def build(
    land: BuildingLand, information: Information, params: Envelopes, job: Job
) -> tuple[Buildings, BuildingLand]:
    if land.city and land.parcels is not None:
        boxes = contained_boxes(land.parcels, params.front_setback, params.side_setback)
        trimmed = land.parcels.areas - shapely.area(land.plots) > 1e-4
        trimmed |= min(params.front_setback, params.side_setback) < 0.01  # rounding may stray
        return sized(land.plots, boxes, land.city, params, job.seed, trimmed), land
    plots, own = land.plots, land.garden is not None
    uses = land.uses if own and land.uses is not None else np.full(len(plots), USES[0])
    room = shapely.buffer(plots, -params.side_setback, join_style="mitre")
    if not land.obstacles.is_empty:
        room = shapely.difference(room, land.obstacles)
    room = largest_parts(room)
    plots, room, uses = (column[~shapely.is_empty(room)] for column in (plots, room, uses))
    centres = shapely.get_coordinates(
        shapely.get_point(shapely.maximum_inscribed_circle(room, 0.3), 0)
    )
    streets = land.streets if not land.streets.is_empty else shapely.union_all(land.fronts)
    shapely.prepare(streets)
    to_street = nearest_points(centres, streets) - centres
    front = _squared(unit(to_street), plots)
    sizes: Floats = params.building_size * job.rng.uniform(1 - params.variety, 1, (len(room), 2))
    sizes[uses != USES[0]] *= PUBLIC_SIZE
    if land.city:
        sizes[:] = max(DEEPEST.values())
    ahead = np.hypot(*to_street.T) - params.front_setback
    job.report(0.3)
    houses, sizes = _largest_boxes(room, centres, front, sizes, ahead)
    # A corner plot has a second street to keep back from.
    close = shapely.dwithin(streets, houses, params.front_setback - 0.3)
    if close.any():
        strips = shapely.intersection(shapely.buffer(plots[close], params.front_setback), streets)
        room[close] = shapely.difference(
            room[close], shapely.buffer(strips, params.front_setback - 0.1)
        )
        houses[close], sizes[close] = _largest_boxes(
            room[close], centres[close], front[close], sizes[close], ahead[close]
        )

    if land.city:
        corners = shapely.get_coordinates(houses).reshape(-1, 5, 2) @ [1, 1j]
        found: Any = corners[:, 2:4].mean(axis=1), left_of(front) @ [1, 1j], sizes
        return sized(plots, found, land.city, params, job.seed), land
    kept: Mask = sizes.min(axis=1, initial=np.inf) >= NARROWEST
    if params.density_layer:
        kept &= job.rng.spawn(1)[0].random(len(kept)) < information.at(
            params.density_layer, centres
        )
    if not kept.any():
        job.warn("No plot has room for a building; lower the setbacks or enlarge the plots.")
    houses, centres, zeros = houses[kept], centres[kept], np.zeros(np.count_nonzero(kept))
    painted = information.at(params.height_layer, centres) if params.height_layer else None
    floors = plot_floors(centres, zeros, painted, params, job) if kept.any() else zeros.astype(int)
    ridge = np.where((sizes[:, 0] > sizes[:, 1])[:, None], left_of(front), front)[kept]
    ridges = np.degrees(np.arctan2(ridge[:, 1], ridge[:, 0])) % 180
    buildings = Buildings(
        houses,
        np.arange(len(houses)),
        zeros.astype(int),
        floors,
        zeros,
        floors * params.floor_height,
        uses[kept],
        roof_heights(houses, ridges, params),
        ridges,
        zeros,
        float(shapely.area(houses).sum()),
    )
    return buildings, land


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
        made: Shapes = shapely.polygons(centres[chosen, None] + own[:, _CORNERS] @ frames[chosen])
        return made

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
