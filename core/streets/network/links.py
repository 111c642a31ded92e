"""Finding ways between groups of streets, and to the boundary, without leaving the site."""

from __future__ import annotations

from ...geometry.arrays import Floats, Ints, Mask, Shapes, unit
from ...geometry.polygons import nearest_points, segments_between
from ...lazy import np, scipy, shapely
from ...model.roads import topology
from ...stage.job import Job

CANDIDATES = 6  # nearest points tried from each point of a group
ROOM = 30.0  # metres from the boundary that a link would like, to have plots on both sides
CRAMP_COST = 2  # metres of link that are worth adding to gain one metre of that room


def inward_at(entries: Floats, area: shapely.Geometry, depth: float) -> Floats:
    """The direction from each point of an area's outline to the nearest land `depth` inside."""
    core = area.buffer(-depth, quad_segs=2)
    target = area.representative_point() if core.is_empty else core
    return unit(nearest_points(entries, target) - entries)


def entry_ways(entries: Floats, lines: Shapes, area: shapely.Geometry, width: float) -> Shapes:
    """A line straight in from each entry: to a street if one is near that way, else a stub."""
    network = shapely.multilinestrings(lines)
    away = shapely.distance(network, shapely.points(entries))
    entries, away = entries[away > 0.01], away[away > 0.01, None]
    if not len(entries):
        return np.empty(0, object)
    inward = inward_at(entries, area, width)
    ways = segments_between(entries, entries + (width / 2 + 1) * inward)
    hits = shapely.intersection(segments_between(entries, entries + 3 * away * inward), network)
    direct = shapely.shortest_line(shapely.points(entries), hits)
    return np.where(shapely.covers(area.buffer(0.01), direct), direct, ways)


def way_out(lines: Shapes, area: shapely.Polygon) -> shapely.LineString:
    """The shortest way from an end or a junction to the outer boundary, best past no hole."""
    nodes = topology(lines)[0]
    ways = segments_between(nodes, nearest_points(nodes, area.exterior))
    blocked = ~shapely.covers(area.buffer(0.01), ways)
    return ways[np.argmin(shapely.length(ways) + 1e6 * blocked)]


def links_between(
    points: Floats, group: Ints, area: shapely.Polygon, width: float, job: Job
) -> Shapes:
    """Centre lines within `area` that connect all the groups that the (n, 2) `points` are in.

    The smallest group is joined first: straight if a street `width` metres wide fits, and else by a
    way that winds through the area.
    """
    roomy = area.buffer(-width / 2, quad_segs=2)
    shapely.prepare(roomy)
    cramp = np.clip(ROOM - shapely.distance(area.boundary, shapely.points(points)), 0, None)
    group, links = group.copy(), []
    while len(labels := np.unique(group)) > 1:
        job.report(0.8)
        smallest = group == labels[np.bincount(group)[labels].argmin()]
        link, reached = _straight(points, smallest, cramp, roomy) or _winding(
            points, smallest, area, roomy
        )
        links.append(link)
        group[smallest] = group[reached]
    return np.array(links, object)


def _straight(
    points: Floats, inside: Mask, cramp: Floats, roomy: shapely.Geometry
) -> tuple[shapely.LineString, int] | None:
    """The cheapest straight link out of the group `inside`, and the point that it reaches."""
    others = np.flatnonzero(~inside)
    count = min(CANDIDATES, len(others))
    lengths, nearest = scipy.spatial.KDTree(points[others]).query(points[inside], count)
    starts, ends = np.repeat(np.flatnonzero(inside), count), others[nearest.ravel()]
    lines = segments_between(points[starts], points[ends])
    costs = lengths.ravel() + CRAMP_COST * (cramp[starts] + cramp[ends])
    costs[~shapely.covers(roomy, lines)] = np.inf
    best = costs.argmin()
    return (lines[best], int(ends[best])) if np.isfinite(costs[best]) else None


def _winding(
    points: Floats, inside: Mask, area: shapely.Polygon, roomy: shapely.Geometry
) -> tuple[shapely.LineString, int]:
    """Walk through a triangulation of the area, whose sides' middles thread every neck."""
    dense = shapely.segmentize(area, max(ROOM / 2, area.length / 2000))
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(dense))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    middles, gates, shared = np.unique(
        (corners[:, :-1] + corners[:, 1:]).reshape(-1, 2) @ [0.5, 0.5j],
        return_inverse=True,
        return_counts=True,
    )
    gates = gates.reshape(-1, 3) + len(points)
    places = np.concatenate([points, np.stack([middles.real, middles.imag], axis=-1)])
    point, home = shapely.STRtree(triangles).query_nearest(shapely.points(points))
    starts = np.append(np.repeat(point, 3), gates)
    ends = np.append(gates[home], np.roll(gates, 1, axis=1))
    on_rim = np.append(np.zeros(len(points)), shared == 1)
    costs = np.linalg.norm(places[starts] - places[ends], axis=1) + 1e-6
    costs += 10 * ROOM * (on_rim[starts] + on_rim[ends])
    graph = scipy.sparse.coo_matrix((costs, (starts, ends)), shape=(len(places),) * 2)
    distance, previous, _ = scipy.sparse.csgraph.dijkstra(
        graph,
        directed=False,
        indices=np.flatnonzero(inside),
        return_predecessors=True,
        min_only=True,
    )
    path = [int(np.where(inside, np.inf, distance[: len(points)]).argmin())]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return _straightened(places[path], area, roomy), path[0]


def _straightened(
    path: Floats, area: shapely.Polygon, roomy: shapely.Geometry
) -> shapely.LineString:
    """Skip the corners that a street of full width does not need."""
    room = roomy | (shapely.LineString(path).buffer(1.0) & area)
    shapely.prepare(room)
    kept = [0]
    while kept[-1] < len(path) - 1:
        ahead = path[kept[-1] + 1 :]
        clear = shapely.covers(
            room, segments_between(np.broadcast_to(path[kept[-1]], ahead.shape), ahead)
        )
        kept.append(kept[-1] + 1 + int(np.flatnonzero(clear).max(initial=0)))
    return shapely.LineString(path[kept])
