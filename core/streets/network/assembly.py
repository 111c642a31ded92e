"""From any method's loose routes to a planar, connected network with usable blocks."""

from __future__ import annotations

import math

from ...geometry.arrays import Floats, Ints, Mask, Shapes, components, left_of
from ...geometry.polygons import (
    along,
    containing,
    holds_circle,
    lines_of,
    polygons_of,
    split_at_crossings,
)
from ...lazy import np, shapely
from ...model.roads import LOCAL, MAIN, topology
from ...stage.job import Job
from ..keys import StreetParams
from .links import entry_ways, links_between, way_out
from .routes import Routes, Tract

TOUCH = 1e-4  # metres within which a point is on a line
LINK_SPACING = 12.0  # metres between the points of a street that a link may start from
MAIN_WEIGHT = 0.3  # of a main street's length, so that a sliver loses a minor street first


def assemble(
    routes: Routes,
    tract: Tract,
    params: StreetParams,
    job: Job,
    narrowest: float = 0.0,
    shortest_dead_end: float = math.inf,
) -> Routes:
    """Clip routes to the tract, split them at junctions, and join them to its roads and entries.

    Returns a planar network with the existing roads in it, connected within each part of the tract.
    A new street is dropped if it touches an obstacle, cuts off a block under `narrowest` metres
    wide, or is a dead end under `shortest_dead_end` metres long.
    """
    rim = lines_of(tract.boundary.boundary)
    streets, pieces = _noded(routes + tract.roads, tract.boundary)
    job.report(0.7)
    if len(streets) and narrowest:
        faces = polygons_of(shapely.polygonize(pieces))
        streets = dissolve_slivers(streets, faces, narrowest + params.width_local / 2)
    if not tract.obstacles.is_empty and len(streets):
        streets = _clear_of(tract.obstacles, streets)
    streets = _prune(streets, rim, shortest_dead_end)
    if not len(streets):
        return streets
    ways = entry_ways(tract.entries, streets.lines, tract.boundary, params.width_local)
    if not len(tract.entries) and streets.new.all():
        ways = _ways_out(streets, tract.boundary)
    if len(ways):
        streets = _noded(streets + params.routes(ways, LOCAL), tract.boundary)[0]
    return merge_chains(join(streets, free_land(tract, params), params, job))


def free_land(tract: Tract, params: StreetParams) -> shapely.Geometry:
    """Where the centre line of a link may run."""
    if tract.obstacles.is_empty:
        return tract.boundary
    return tract.boundary - tract.obstacles.buffer(params.width_local / 2, quad_segs=1)


def planar(routes: Routes, exact: bool = False) -> Routes:
    """Cut routes wherever they meet. If `exact`, no coordinate is rounded."""
    return _classed(split_at_crossings(_meeting(routes.lines, exact)), routes)


def groups_of(streets: Routes) -> Ints:
    """Label connected streets. Existing ones meet somewhere beyond the site, so they share one."""
    nodes, ends = topology(streets.lines)
    old = ends[~streets.new, 0]
    return components(len(nodes), np.vstack([ends, np.c_[old[1:], old[:-1]]]))[ends[:, 0]]


def _clear_of(obstacles: shapely.Geometry, streets: Routes) -> Routes:
    """Drop each new street that would touch an obstacle, from junction to junction."""
    streets = merge_chains(streets)
    strips = shapely.buffer(streets.lines, streets.widths / 2 - 0.1, quad_segs=2)
    return streets[~(streets.new & shapely.intersects(obstacles, strips))]


def _noded(routes: Routes, area: shapely.Geometry) -> tuple[Routes, Shapes]:
    """The routes within an area, cut wherever they meet; and all pieces, the outline's too."""
    rim = lines_of(area.boundary)
    pieces = split_at_crossings(_meeting(np.append(routes.lines, rim)))
    middles = along(pieces, 0.5)[0]
    inside = shapely.contains_xy(area, middles) & ~lies_on(rim, middles)
    inside |= lies_on(rim, middles) & lies_on(routes.lines[~routes.new], middles)
    return _classed(pieces[inside], routes), pieces


def _meeting(lines: Shapes, exact: bool = False) -> Shapes:
    """Give a line a vertex wherever another ends on it, which rounding could otherwise miss."""
    lines = lines.copy() if exact else shapely.transform(lines, lambda points: np.round(points, 6))
    tips = topology(lines)[0]
    line, tip = shapely.STRtree(shapely.points(tips)).query(lines, "dwithin", distance=TOUCH)
    touched, group = np.unique(line, return_inverse=True)
    targets = shapely.multipoints(tips[tip], indices=group)
    lines[touched] = shapely.snap(lines[touched], targets, TOUCH)
    return lines


def lies_on(lines: Shapes, points: Floats) -> Mask:
    """Whether each of the (n, 2) points is on one of the lines, to within rounding."""
    found = np.zeros(len(points), bool)
    tree = shapely.STRtree(shapely.points(points))
    found[tree.query(lines, "dwithin", distance=2 * TOUCH)[1]] = True
    return found


def _classed(pieces: Shapes, routes: Routes) -> Routes:
    """Give each piece the foremost kind among the routes it lies on."""
    routes = routes[np.argsort(routes.kinds, kind="stable")]
    middles = shapely.points(along(pieces, 0.5)[0])
    piece, route = shapely.STRtree(routes.lines).query(middles, "dwithin", distance=2 * TOUCH)
    first = np.full(len(pieces), len(routes) - 1)
    np.minimum.at(first, piece, route)
    return Routes(pieces, routes.kinds[first])


def dissolve_slivers(
    streets: Routes, faces: Shapes, narrowest: float, among: Mask | None = None
) -> Routes:
    """Merge each narrow face into a neighbour, across the longest minor street between them.

    `faces` are the polygons between the centre lines, and are changed in place. One is narrow if it
    holds no circle `narrowest` metres wide; `among` limits which are tried. Returns the streets
    that stay.
    """
    middles, directions = along(streets.lines, 0.5)
    step = 10 * TOUCH * left_of(directions)
    sides = np.stack([containing(faces, middles + step), containing(faces, middles - step)], -1)
    weights = shapely.length(streets.lines) * np.where(streets.ranks == MAIN, MAIN_WEIGHT, 1.0)
    kept: Mask = (sides.min(axis=1) >= 0) & streets.new
    bordered = np.unique(sides[kept])
    bordered = bordered if among is None else bordered[among[bordered]]
    narrow = bordered[~holds_circle(faces[bordered], narrowest)]
    for face in narrow[np.argsort(shapely.area(faces[narrow]), kind="stable")]:
        border = np.flatnonzero(kept & ((sides == face).sum(axis=1) == 1))
        if not len(border) or holds_circle(faces[[face]], narrowest)[0]:
            continue
        across = sides[border].sum(axis=1) - face
        neighbour = np.bincount(across, weights[border]).argmax()
        kept[border[across == neighbour]] = False
        sides[sides == face] = neighbour
        faces[neighbour] = faces[neighbour] | faces[face]
    return streets[kept | ~streets.new]


def _prune(streets: Routes, rim: Shapes, shortest: float) -> Routes:
    """Remove short dead ends. A street that leaves the site is an entry and stays."""
    while len(streets):
        streets = merge_chains(streets)
        nodes, ends = topology(streets.lines)
        dead = (np.bincount(ends.ravel()) == 1) & ~lies_on(rim, nodes)
        stubs = dead[ends].any(axis=1) & (shapely.length(streets.lines) < shortest) & streets.new
        if not stubs.any():
            break
        streets = streets[~stubs]
    return streets


def _ways_out(streets: Routes, area: shapely.Geometry) -> Shapes:
    """A way to the boundary for each part of the area whose streets do not reach it."""
    ways = []
    for part in polygons_of(area):
        lines = streets.lines[shapely.intersects(part, streets.lines)]
        if len(lines) and not lies_on(lines_of(part.exterior), topology(lines)[0]).any():
            ways.append(way_out(lines, part))
    return np.array(ways, object)


def join(streets: Routes, area: shapely.Geometry, params: StreetParams, job: Job) -> Routes:
    """Add the streets it takes to connect the network within each part of the area."""
    group = groups_of(streets)
    if (group == group[0]).all():
        return streets
    return planar(streets + links_within(streets, group, area, params, job))


def links_within(
    streets: Routes, group: Ints, area: shapely.Geometry, params: StreetParams, job: Job
) -> Routes:
    """The new streets that join the `group`s of streets in each part of the area."""
    found, dense = Routes.empty(), shapely.segmentize(streets.lines, LINK_SPACING)
    points, line = shapely.get_coordinates(dense, return_index=True)
    parts, group = polygons_of(area), group[line]
    part = containing(shapely.buffer(parts, 0.01, quad_segs=1), points)
    for k, land in enumerate(parts):
        labels = np.unique(group[part == k])
        if len(labels) > 1:
            links = links_between(
                points[part == k], group[part == k], land, params.width_local, job
            )
            found += params.routes(links, LOCAL)
            group[np.isin(group, labels)] = labels[0]
    return found


def merge_chains(streets: Routes) -> Routes:
    """Make one edge of each run of pieces with no junction and no change of kind."""
    ends = topology(streets.lines)[1].ravel()
    order = np.argsort(ends, kind="stable")
    pairs = (order[np.bincount(ends)[ends[order]] == 2] // 2).reshape(-1, 2)
    pairs = pairs[streets.kinds[pairs[:, 0]] == streets.kinds[pairs[:, 1]]]
    chain = components(len(streets), pairs)
    order = np.argsort(chain, kind="stable")
    merged = shapely.line_merge(
        shapely.multilinestrings(streets.lines[order], indices=chain[order])
    )
    chains = Routes(merged, streets.kinds[np.unique(chain, return_index=True)[1]])
    # A merged loop could start anywhere, and so lose its junction.
    loop = shapely.is_closed(merged)
    streets = chains[~loop] + streets[loop[chain]]
    return Routes(shapely.simplify(streets.lines, TOUCH / 10), streets.kinds)
