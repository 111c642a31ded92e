"""Links between grown streets (Koenig 3.9, Figure 9d)."""

from __future__ import annotations

import cmath
import itertools
import math

from ...geometry.arrays import Complex, Floats, Shapes
from ...geometry.polygons import segments_between
from ...lazy import np, shapely
from ...model.roads import LANE, MAIN
from .branching import Growth

WIDEST_TURN = 0.9  # radians between a street's heading and its link
JUNCTION_COST = 0.75  # against 1 for the middle of a street, so that links make crossroads
TRIED = 5  # the cheapest links that are tested for crossing a street or leaving the site
# Times X, for a link between two sides: it makes two junctions, and mends no dead end.
SIDE_HOPS = 1.5
SQUARE = math.cos(math.radians(55))  # a short cut meets a street at 55° or more
CLEARANCE = 0.55  # of the streets' spacing, between a short cut and a street beside it


def link_open_ends(growth: Growth, radius: float, hops: int) -> None:
    """Join each open node to one nearer than r = `radius` metres and over X = `hops` steps away.

    This is Koenig's 3.9, whose text has d > r, a slip. Of the candidates we take the one nearest
    and most straight ahead, preferring other open nodes and junctions, which makes crossroads. The
    links are added to `growth.edges`.
    """
    import networkx

    graph = networkx.Graph(edge[:2] for edge in growth.edges)
    arriving = {tip: rank for _, tip, rank in growth.edges}
    streets = shapely.STRtree(growth.segments().lines)
    land = growth.tract.boundary.buffer(0.01)
    links: list[shapely.LineString] = []
    for done, node in enumerate(growth.open_nodes):
        growth.job.report(0.5 + 0.2 * done / len(growth.open_nodes))
        if node not in arriving or graph.degree[node] > 2:
            continue
        here, heading = growth.points[node], growth.headings[node]
        close = networkx.single_source_shortest_path_length(graph, node, hops)
        costs = {}
        for other in growth.near(here, radius):
            way = (growth.points[other] - here) / heading
            if other in graph and other not in close and abs(cmath.phase(way)) < WIDEST_TURN:
                bonus = 1.0 if graph.degree[other] == 2 else JUNCTION_COST
                costs[other] = abs(way) * (1 + cmath.phase(way) ** 2) * bonus
        for other in sorted(costs, key=costs.__getitem__)[:TRIED]:
            there = growth.points[other]
            link = shapely.LineString([(here.real, here.imag), (there.real, there.imag)])
            crossing = len(streets.query(link, "crosses")) or shapely.crosses(link, links).any()
            if not crossing and land.covers(link):
                links.append(link)
                graph.add_edge(node, other)
                # A short cut is a lane, unless it carries its street on through.
                through = graph.degree[node] == 2 or arriving[node] == MAIN
                growth.edges.append((node, other, arriving[node] if through else LANE))
                break


def link_sides(growth: Growth, radius: float, hops: int) -> None:
    """Cut lanes under r = `radius` metres long from street to street, where they save a long way.

    In Koenig's 3.9 any street cell with free land beside it is an open node. A lane leaves it
    squarely, may cross other streets, and leaves room for plots on both sides. The greatest
    detours are mended first, until no way round has over `SIDE_HOPS` times X = `hops` steps.
    """
    import networkx

    graph = networkx.Graph(edge[:2] for edge in growth.edges)
    if not len(graph) or not radius:
        return
    points, streets = np.array(growth.points), growth.segments().lines
    tree, limit = shapely.STRtree(streets), SIDE_HOPS * hops
    land = growth.tract.boundary.buffer(0.01) - growth.tract.obstacles
    shapely.prepare(land)

    def steps(path: list[int]) -> float:
        try:
            return float(networkx.shortest_path_length(graph, path[0], path[-1]))
        except networkx.NetworkXNoPath:
            return math.inf

    paths = _side_ways(growth, tree, radius)
    growth.job.report(0.7)
    clearance = CLEARANCE * growth.window
    found = []
    for path in paths:
        if land.covers(shapely.LineString(_xy(points[path]))) and (way := steps(path)) > limit:
            probes, room = _probes(points[path], clearance)
            if not tree.query(probes, "dwithin", distance=room).size:
                found.append((abs(points[path[-1]] - points[path[0]]) / way, path, probes, room))
    lanes: list[shapely.LineString] = []
    for _, path, probes, room in sorted(found, key=lambda link: link[0]):
        growth.job.report(0.7)
        if (
            steps(path) <= limit
            or shapely.dwithin(shapely.MultiLineString(lanes), probes, room).any()
        ):
            continue
        lanes.append(shapely.LineString(_xy(points[path])))
        for start, end in itertools.pairwise(path):
            growth.edges.append((start, end, LANE))
            # As many steps as a street of that length has.
            count = round(abs(points[end] - points[start]) / growth.step)
            networkx.add_path(graph, [start, *((start, end, k) for k in range(count - 1)), end])


def _side_ways(growth: Growth, streets: shapely.STRtree, radius: float) -> list[list[int]]:
    """The nodes that a lane would pass, from each side of each node to each street ahead."""
    points, ends = np.array(growth.points), np.array(growth.edges)[:, :2]
    origins = np.repeat(np.unique(ends), 2)
    headings = np.array(growth.headings)[origins] * np.tile([1j, -1j], len(origins) // 2)
    rays = segments_between(
        _xy(points[origins] + headings), _xy(points[origins] + radius * headings)
    )
    ray, street = streets.query(rays, "intersects")
    # Both ends of each street that is hit, in the ray's frame; the lane goes to the nearer.
    seen = (points[ends[street]] - points[origins[ray], None]) / headings[ray, None]
    nearer = np.abs(seen.imag).argmin(axis=1)
    node, away = ends[street, nearer], np.abs(seen[np.arange(len(ray)), nearer])
    square = np.abs((seen[:, 1] - seen[:, 0]).real) < SQUARE * np.abs(seen[:, 1] - seen[:, 0])
    order = np.lexsort([away, ray])
    paths: list[list[int]] = []
    last, path = -1, []
    for k, there, fits in zip(
        *(a[order].tolist() for a in (ray, node, square & (away < radius))), strict=True
    ):
        if k != last:
            last, path = k, [int(origins[k])]
        if path and there != path[-1]:
            fits = fits and abs(points[there] - points[path[-1]]) > CLEARANCE * growth.window
            path = [*path, there] if fits else []
            paths += [path] if path else []
    return paths


def _probes(path: Complex, clearance: float) -> tuple[Shapes, Floats]:
    """Bars across a lane, and the margins round them, that make up the land for its plots."""
    shares = np.array([0.25, 0.5, 0.75])
    legs = np.diff(path)[:, None]
    room = np.minimum(0.75 * np.abs(legs) * np.minimum(shares, 1 - shares), clearance)
    sides = 1j * legs / np.abs(legs) * (clearance - room)
    places = path[:-1, None] + shares * legs
    return segments_between(_xy(places - sides), _xy(places + sides)), room.ravel()


def _xy(points: Complex) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)
