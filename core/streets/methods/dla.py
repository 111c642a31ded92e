"""Street method `dla`: a road network from diffusion-limited aggregation (Koenig 3.9, Figure 5)."""

from __future__ import annotations

from ...geometry.arrays import Floats, Ints, cross
from ...geometry.polygons import segments_between, segments_of
from ...lazy import np, scipy, shapely
from ...model.roads import topology
from ...stage.job import Job
from ...stage.methods import StreetMethod
from .. import keys
from ..growth.settlement import SettlingParams, settle
from ..network.assembly import assemble
from ..network.roadside_plots import widening_plots
from ..network.routes import Draft, Tract
from ..network.straightening import straighten
from ..network.street_classes import ranks_by_use

STRAIGHTENING = 0.5  # how far a bend moves towards the line between its neighbours
MARGIN = 0.4  # spacings from the boundary within which no agent settles, to leave room for plots
SMALLEST = 0.3  # spacings; a narrower block or a shorter dead end serves no plot


class Dla(SettlingParams, tag="dla", frozen=True):
    """Branching streets grown by wandering agents, from a tree to a semi-lattice."""

    link_radius: keys.LinkRadius = 85.0
    link_hops: keys.LinkHops = 7
    plot_width: keys.PlotWidth = 22.0
    plot_depth: keys.PlotDepth = 26.0
    width_main: keys.MainWidth = 16.0
    width_local: keys.LocalWidth = 12.0
    width_lane: keys.LaneWidth = 9.0


def lay_out(tract: Tract, params: Dla, job: Job) -> Draft:
    """Grow streets by aggregation, and line them with plots (Koenig 3.1–3.9).

    Agents settle `spacing` metres apart. Each is joined to the nearest node before it, and to
    others within `link_radius` metres that are more than `link_hops` steps away. The most used
    streets become main streets, and forks are straightened into T-junctions.
    """
    starts, stops, _ = segments_of(shapely.segmentize(tract.roads.lines, params.spacing / 3))
    old, old_ends = topology(segments_between(starts, stops))
    places, seeds = settle(tract, params, params.spacing, MARGIN * params.spacing, old, job)
    nodes = np.vstack([old, places])
    ends = _edges(nodes, old_ends, len(old) + seeds, tract.boundary, params, job)
    nodes[len(old) :] = _straightened(nodes, ends)[len(old) :]
    job.laid(segments_between(nodes[ends[:, 0]], nodes[ends[:, 1]]), ends[:, 0] - len(old))
    ranks = ranks_by_use(nodes, np.vstack([ends, old_ends]), job)[: len(ends)]
    routes = params.routes(segments_between(nodes[ends[:, 0]], nodes[ends[:, 1]]), ranks)
    smallest = SMALLEST * params.spacing
    streets = assemble(routes, tract, params, job, smallest, smallest)
    if params.straighten:
        routes = straighten(streets, tract, params.spacing, job)
        streets = assemble(routes, tract, params, job, smallest, smallest)
    size = params.plot_width, params.plot_depth
    return Draft(streets, widening_plots(streets, tract, *size, 1.0, job))


def _edges(
    nodes: Floats, old: Ints, first: int, area: shapely.Geometry, params: Dla, job: Job
) -> Ints:
    """Join each node to the nearest before it, and to others nearer than r and over X hops away."""
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(range(len(nodes)))
    graph.add_edges_from(old.tolist(), hops=1 / 3)
    reach = max(params.link_radius, 1.5 * params.spacing)
    around = scipy.spatial.KDTree(nodes).query_ball_point(nodes, reach) if len(nodes) else []
    land = area.buffer(0.01)
    shapely.prepare(land)
    edges = np.empty((0, 2), int)
    for node in range(first, len(nodes)):
        job.report(0.5 + 0.1 * node / len(nodes))
        others = np.array([other for other in around[node] if other < node], int)
        distances = np.linalg.norm(nodes[others] - nodes[node], axis=1)
        close: dict[int, float] = {}
        for distance, other in sorted(zip(distances.tolist(), others.tolist(), strict=True)):
            if close and (distance >= params.link_radius or other in close):
                continue
            way = nodes[[node, other]]
            if land.covers(shapely.LineString(way)) and not _crosses(way, nodes[edges]):
                edges = np.vstack([edges, [node, other]])
                graph.add_edge(node, other, hops=1)
                close = networkx.single_source_dijkstra_path_length(
                    graph, node, params.link_hops, "hops"
                )
    return edges


def _crosses(way: Floats, others: Floats) -> bool:
    (a, b), c, d = way, others[:, 0], others[:, 1]
    apart = cross(b - a, c - a) * cross(b - a, d - a) < 0
    return bool((apart & (cross(d - c, a - c) * cross(d - c, b - c) < 0)).any())


def _straightened(nodes: Floats, ends: Ints) -> Floats:
    """Ease the bends between junctions, where the agents' zigzag shows most."""
    total = np.zeros_like(nodes)
    np.add.at(total, ends, nodes[ends[:, ::-1]])
    bend = np.bincount(ends.ravel(), minlength=len(nodes)) == 2
    return np.where(bend[:, None], nodes + STRAIGHTENING * (total / 2 - nodes), nodes)


METHOD = StreetMethod(Dla, lay_out, gives=frozenset({"plots"}))
