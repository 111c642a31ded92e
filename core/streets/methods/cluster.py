"""Street method `cluster`: plots that widen until only lanes are left between (Koenig 3.14–3.18).

Marks that spread at one speed meet on the edges of a Voronoi diagram, so that is computed at once,
and its edges are the straight centre lines of "any neighbour has another mark". Straightening then
gives the plots square corners, as on the paper's lattice, and lets the lanes run through.
"""

from dataclasses import replace
from typing import Annotated, Literal

from ...geometry.arrays import Floats, Shapes, components
from ...geometry.polygons import lines_of, polygons_of, segments_between, segments_of, voronoi_cells
from ...lazy import np, shapely
from ...model.roads import LANE, LOCAL, topology
from ...stage.job import Job
from ...stage.methods import StreetMethod
from ...stage.params import about
from .. import keys
from ..growth.settlement import SettlingParams, settle
from ..network.assembly import assemble
from ..network.routes import Draft, Routes, Tract
from ..network.straightening import ranks_by_street, straighten
from ..network.street_classes import ranks_by_use
from . import ausleger, plan

# Of the spacing; junctions nearer than this become one. Straightening draws the others apart.
SHORTEST_LANE, SHORTEST_STRAIGHTENED = 0.3, 0.17
BLACK = 0.05  # in the growth layer, where no lane runs
COMBINED_SPACING = 2.2  # the cells are this much wider if they are to hold streets
MARGIN = 0.15  # spacings from the boundary within which no agent settles, or its plot would be cut
NARROWEST_BLOCK = 0.4  # spacings; a narrower one is merged into its neighbour
INNER_PLOT_DEPTH = 0.36  # of `spacing`, so that a combined cell holds a dead end with two rows


class Cluster(SettlingParams, tag="cluster", frozen=True):
    """An old town of twisting lanes, left over between plots that grew until they met."""

    combine: Annotated[
        Literal["none", "ausleger", "raster"],
        about(
            "Make the plots larger, and open each up with cul-de-sacs or with a raster",
            advanced=True,
            bred=True,
        ),
    ] = "none"
    block_size: plan.BlockSize = (52.0, 38.0)
    width_main: keys.MainWidth = 11.0
    width_local: keys.LocalWidth = 8.0


def lay_out(tract: Tract, params: Cluster, job: Job) -> Draft:
    """Settle agents `spacing` metres apart, and run a lane between any two of their cells.

    Each block is one plot. With `combine`, the cells are wider, and each is opened up by dead ends
    with their plots, or by a raster that leaves blocks (Koenig Figure 18, fields 5 and 9).
    """
    spacing = params.spacing * (1 if params.combine == "none" else COMBINED_SPACING)
    centres, _ = settle(tract, params, spacing, MARGIN * spacing, np.empty((0, 2)), job)
    cells = voronoi_cells(centres, np.array([tract.boundary]))
    lanes = _between(cells, tract, params, spacing, job)
    streets = assemble(lanes, tract, params, job, narrowest=NARROWEST_BLOCK * spacing)
    if job.recorder:
        _record(centres, cells & tract.boundary, streets[streets.new].lines, job)
    if params.straighten:
        lanes = straighten(streets, tract, spacing, job)
        lanes = params.routes(lanes.lines, ranks_by_street(lanes))
        streets = assemble(lanes, tract, params, job, narrowest=NARROWEST_BLOCK * spacing)
    if params.combine == "none" or not len(streets):
        return Draft(streets, np.array([tract.boundary.envelope.buffer(spacing)]))
    if params.combine == "raster":
        routes = streets[streets.new] + _rasters(streets, tract, params, job)
        narrowest = plan.NARROWEST_BLOCK * min(params.block_size)
        return Draft(assemble(routes, tract, params, job, narrowest))
    widths = params.width_main, params.width_lane, params.width_lane
    dead_ends = ausleger.Ausleger(*widths, plot_depth=INNER_PLOT_DEPTH * params.spacing)
    inner = ausleger.lay_out(replace(tract, roads=streets.as_existing()), dead_ends, job)
    routes = streets[streets.new] + inner.streets[inner.streets.new]
    return Draft(assemble(routes, tract, params, job, shortest_dead_end=0), inner.claims)


def _record(centres: Floats, cells: Shapes, lanes: Shapes, job: Job) -> None:
    """The plots widen at one speed, and a lane is there as soon as the plots beside it meet."""
    if len(centres) and len(lanes):
        met = shapely.distance(shapely.multipoints(centres), lanes)
        job.widened(centres, cells)
        job.laid(lanes[np.argsort(met, kind="stable")])


def _between(cells: Shapes, tract: Tract, params: Cluster, spacing: float, job: Job) -> Routes:
    """The sides that two cells share."""
    starts, stops, _ = segments_of(shapely.boundary(cells))
    sides = segments_between(np.round(starts, 6), np.round(stops, 6))
    nodes, ends = topology(sides[shapely.intersects(tract.boundary, sides)])
    lengths = np.linalg.norm(nodes[ends[:, 0]] - nodes[ends[:, 1]], axis=1)
    shortest = SHORTEST_STRAIGHTENED if params.straighten else SHORTEST_LANE
    junction = components(len(nodes), ends[lengths < shortest * spacing])
    size = np.bincount(junction)
    nodes = np.stack([np.bincount(junction, axis) / size for axis in nodes.T], axis=-1)
    ends = np.unique(np.sort(junction[ends], axis=1), axis=0)
    ends = ends[ends[:, 0] != ends[:, 1]]
    ends = ends[tract.appeal_at(nodes[ends].mean(axis=1)) > BLACK]
    ranks = ranks_by_use(nodes, ends, job)
    if params.combine != "none":
        ranks = ranks.clip(max=LOCAL)
    return params.routes(segments_between(nodes[ends[:, 0]], nodes[ends[:, 1]]), ranks)


def _rasters(streets: Routes, tract: Tract, params: Cluster, job: Job) -> Routes:
    """Lanes across each cell, square to its longest sides."""
    grid = plan.Plan(width_local=params.width_lane, block_size=params.block_size, main_every=0)
    routes = Routes.empty()
    cuts = shapely.multilinestrings(streets.lines).buffer(1e-5, quad_segs=1)
    for cell in polygons_of(tract.boundary - cuts):
        job.report(0.8)
        lanes = lines_of(shapely.intersection(plan.raster(cell, grid, job).lines, cell))
        job.laid(lanes)
        routes += params.routes(lanes, LANE)
    return routes


METHOD = StreetMethod(Cluster, lay_out, gives=frozenset({"plots"}))
