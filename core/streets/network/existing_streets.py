"""Joining the site's streets to the existing ones beyond its boundary."""

from __future__ import annotations

from ...geometry.arrays import Floats, Mask, Shapes
from ...geometry.polygons import nearest_points, segments_between
from ...lazy import np, shapely
from ...model.roads import HIGHWAY, LOCAL, loose_ends, topology
from ...model.site import Site
from ...stage.job import Job
from ..keys import StreetParams
from .assembly import LINK_SPACING, groups_of, join, merge_chains, planar
from .routes import Routes

REACH = 40.0  # metres that a street runs on past the boundary, to meet another
STUB = 25.0  # metres from the boundary within which an existing dead end is carried on
FURTHEST = 200.0  # metres; the longest link that is preferred to crossing water or a highway
TRIED = 400  # the shortest links that are tested for being clear
ON_RIM = 0.01  # metres within which a point is on the boundary
LANE_WIDTH = 6.0  # metres of room that a dead end needs, to be carried on
CLEAR_WIDTH = 0.7  # of a link's width; its pavements may narrow between existing buildings


def stub_ends(site: Site, existing: Routes) -> tuple[Shapes, Floats]:
    """Lines from the existing dead ends that point at the site to its boundary, and their ends."""
    near = existing[shapely.dwithin(site.boundary, existing.lines, 2 * STUB)]
    if not len(near):
        return np.empty(0, object), np.empty((0, 2))
    _, tips, onward = loose_ends(planar(near).lines)
    outside = ~shapely.intersects(site.boundary, shapely.points(tips))
    lines = _until(tips[outside], onward[outside], STUB, site.boundary.boundary)
    lines = lines[_clear(site, lines, LANE_WIDTH)]
    lines = lines[~shapely.dwithin(site.obstacles, lines, 2 * LANE_WIDTH)]
    return lines, shapely.get_coordinates(lines)[1::2]


def joined_outside(
    streets: Routes, site: Site, stubs: Shapes, params: StreetParams, job: Job
) -> Routes:
    """Join the site's new streets to the existing ones round it.

    Streets that leave the site run on for up to `REACH` metres, and the `stubs` from `stub_ends`
    are taken up. What is still cut off gets the shortest clear link, or else a bridge. Returns the
    new streets, their links, and the existing streets that meet them or border the site.
    """
    roads = Routes.of_graph(site.roads)
    existing, highways = roads[roads.ranks != HIGHWAY], roads[roads.ranks == HIGHWAY]
    network = streets[streets.new]
    if len(network) and len(existing):
        reached = shapely.dwithin(shapely.multilinestrings(network.lines), stubs, ON_RIM)
        network += params.routes(stubs[reached], LOCAL) + _carried_on(network, site, existing)
    if not len(network + existing):
        return highways[shapely.intersects(site.boundary, highways.lines)]
    network = planar(network + existing)
    network = _linked(network, site, params, FURTHEST)
    network = join(network, site.boundary, params, job)  # by a bridge, if there is no other way
    network = merge_chains(_linked(network, site, params, np.inf)) + highways

    ends = topology(network.lines)[1]
    meets = np.isin(ends, ends[network.new]).any(axis=1)
    return network[
        meets | shapely.dwithin(site.boundary, network.lines, network.widths / 2 + STUB / 2)
    ]


def _until(starts: Floats, directions: Floats, reach: float, target: shapely.Geometry) -> Shapes:
    """Each ray up to where it first meets the target; None if it does not."""
    hits = shapely.intersection(segments_between(starts, starts + reach * directions), target)
    lines: Shapes = shapely.shortest_line(shapely.points(starts), hits)
    return lines


def _carried_on(streets: Routes, site: Site, existing: Routes) -> Routes:
    street, tips, onward = loose_ends(streets.lines)
    roads = shapely.multilinestrings(
        existing.lines[shapely.dwithin(site.boundary, existing.lines, REACH)]
    )
    lines = _until(tips, onward, REACH, roads)
    leaves = shapely.dwithin(site.boundary.boundary, shapely.points(tips), ON_RIM)
    leaves &= (shapely.length(lines) > ON_RIM) & _clear(site, lines, streets.widths[street])
    return Routes(lines[leaves], streets.kinds[street[leaves]])


def _clear(site: Site, lines: Shapes, widths: Floats | float) -> Mask:
    """Whether links stay off the site's land, and off the buildings, water and tracks beyond."""
    clear: Mask = shapely.length(shapely.intersection(lines, site.boundary)) < ON_RIM
    highways = site.roads.lines[site.roads.classes == "highway"]
    barriers = [highways]
    if context := site.context:
        barriers += [context.buildings, context.water, context.railways]
    strips = shapely.buffer(lines, CLEAR_WIDTH / 2 * np.asarray(widths), cap_style="flat")
    clear[shapely.STRtree(np.concatenate(barriers)).query(strips, "intersects")[0]] = False
    return clear


def _linked(network: Routes, site: Site, params: StreetParams, furthest: float) -> Routes:
    links = links_to_existing(network, site, params, furthest)
    return planar(network + links) if len(links) else network


def links_to_existing(network: Routes, site: Site, params: StreetParams, furthest: float) -> Routes:
    """For each group that has none, a link to an existing street, past no barrier if it can."""
    group = groups_of(network)
    if network.new.all():
        return Routes.empty()
    roads = shapely.STRtree(network.lines[~network.new])
    links = []
    for label in np.setdiff1d(group, group[~network.new]):
        points = shapely.get_coordinates(
            shapely.segmentize(network.lines[group == label], LINK_SPACING)
        )
        start, road = roads.query(shapely.points(points), "dwithin", distance=FURTHEST)
        if not len(start):
            start, road = roads.query_nearest(shapely.points(points))
        lines = segments_between(
            points[start], nearest_points(points[start], roads.geometries[road])
        )
        on_rim = shapely.dwithin(site.boundary.boundary, shapely.points(points), ON_RIM)[start]
        lines = lines[np.argsort(shapely.length(lines) + 1e6 * ~on_rim, kind="stable")[:TRIED]]
        usable = _clear(site, lines, params.width_local) & (shapely.length(lines) < furthest)
        if usable.any() or furthest == np.inf:
            links.append(lines[usable.argmax()])
    return params.routes(np.array(links, object), LOCAL)
