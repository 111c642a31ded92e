"""Street method `nukleus`: groups of houses, each round a court of its own.

Koenig describes this Feldtyp but gives it no rule. Here agents settle beside the roads, as for the
Wegelagerer, and each lays four plots round a court in a pinwheel.
"""

from typing import Annotated

from ...geometry.arrays import Floats, Shapes, left_of, runs
from ...geometry.polygons import along
from ...lazy import np, shapely
from ...limits import check_plots
from ...model.roads import LANE
from ...stage.job import Job
from ...stage.methods import StreetMethod
from ...stage.params import about
from .. import keys
from ..growth.through_roads import country_roads
from ..network.assembly import assemble
from ..network.roadside_plots import first_come
from ..network.routes import Draft, Tract

VERGE = 3.0  # metres of open land between a group and a road or another group
TRIES = 8  # places tried along each group's length of road
COURT_SCALES = (0.8, 1.2)  # of `court_size`: the least and the most for each side of a court
MEAN_DRIVE = 0.4  # plot depths that a group stands back from the verge, on average
OVERHANG = 0.3  # plot depths that a group may reach past the boundary and still hold its houses
SQUARE = ((-1, -1), (1, -1), (1, 1), (-1, 1))


class Nukleus(keys.GrownParams, tag="nukleus", frozen=True):
    """Farmsteads and hamlets: each a group of houses round a court, with a lane to the road."""

    court_size: Annotated[float, about("Side of a typical court", 10, 200, unit="m")] = 22.0
    plot_depth: keys.PlotDepth = 17.0
    occupancy: keys.Occupancy = 1.0
    road_spacing: keys.RoadSpacing = 150.0
    crookedness: keys.Crookedness = 0.4
    width_lane: keys.LaneWidth = 5.0


def lay_out(tract: Tract, params: Nukleus, job: Job) -> Draft:
    """Place groups of four plots round a paved court, each with a lane to a road.

    Courts are about `court_size` metres wide, and plots `plot_depth` deep. Many places are tried,
    and those with the shortest lanes are taken first. Returns the streets, plots and courts.
    """
    roads = country_roads(tract, params, params.crookedness, params.road_spacing, job)
    rng, depth = job.rng, params.plot_depth
    counts = np.ceil(TRIES * shapely.length(roads.lines) / (params.court_size + 2 * depth))
    check_plots(counts.sum(), "streets.court_size")
    of = runs(2 * counts.astype(int))[0]
    gate, ahead = along(roads.lines[of], rng.uniform(0.02, 0.98, len(of)))
    # Each group's frame: x along the road, y away from it, the origin in the court.
    ahead = ahead * rng.choice([-1, 1], (len(of), 1))
    frames = np.stack([ahead, left_of(ahead)], axis=1)
    court = params.court_size / 2 * rng.uniform(*COURT_SCALES, (len(of), 2))
    outer = court + depth
    drive = roads.widths[of] / 2 + VERGE + rng.exponential(MEAN_DRIVE * depth, len(of))
    side = court[:, 0] - params.width_lane / 2
    centre = gate + side[:, None] * ahead + (drive + outer[:, 1])[:, None] * frames[:, 1]

    def placed(points: Floats) -> Floats:
        moved: Floats = centre[:, None] + points @ frames
        return moved

    corner = placed(np.stack([-side, params.width_lane / 2 - court[:, 1]], axis=-1)[:, None])[:, 0]
    lanes = shapely.linestrings(np.stack([gate, corner, centre], axis=1))
    groups = shapely.polygons(placed(SQUARE * outer[:, None]))
    ground = shapely.polygons(placed(SQUARE * (outer[:, None] + VERGE / 2)))
    land = tract.boundary.buffer(OVERHANG * depth)
    shapely.prepare(land)
    fits = shapely.covers(land, groups) & shapely.covers(tract.boundary.buffer(0.01), lanes)
    strips = shapely.buffer(roads.lines, roads.widths / 2)
    fits[shapely.STRtree(ground).query(strips, "intersects")[1]] = False
    order = np.argsort(drive, kind="stable")  # the cheapest lanes are built first
    order = order[fits[order]]
    order = order[first_come(shapely.union(ground[order], lanes[order]))]
    order = order[rng.random(len(order)) < params.occupancy * tract.appeal_at(centre[order])]

    plots = [shapely.polygons(placed(corners))[order] for corners in _pinwheel(court, outer)]
    courts: Shapes = shapely.polygons(placed(SQUARE * court[:, None]))[order]
    job.settled(centre[order])
    job.laid(lanes[order], np.arange(len(order)))
    routes = roads[roads.new] + params.routes(lanes[order], LANE)
    streets = assemble(routes, tract, params, job, shortest_dead_end=0)
    return Draft(streets, np.stack(plots, axis=1).ravel(), courts)


def _pinwheel(court: Floats, outer: Floats) -> Floats:
    """Four rectangles, each along one side of the court and on round its next corner."""
    (x, y), (far_x, far_y) = court.T, outer.T
    boxes = np.array(
        [
            [-x, -far_y, far_x, -y],
            [x, -y, far_x, far_y],
            [-far_x, y, x, far_y],
            [-far_x, -far_y, -x, y],
        ]
    )
    return boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]].transpose(0, 3, 1, 2)


METHOD = StreetMethod(Nukleus, lay_out, gives=frozenset({"plots"}))
