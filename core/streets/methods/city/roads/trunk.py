"""The roads that streets grow from, and the districts between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from .....geometry.arrays import Complex, Floats, Ints, Mask, Shapes, as_complex, components, xy
from .....geometry.faces import Faces
from .....geometry.nearest import foot_points
from .....geometry.polygons import (
    GRID,
    along,
    containing,
    lines_of,
    normal_form,
    polygons_of,
    segments_between,
    segments_of,
    split_at_crossings,
    straightened,
)
from .....lazy import np, scipy, shapely
from .....model.blocks import Blocks, Fronts
from .....model.grids import Raster
from .....model.roads import HIGHWAY, LOCAL, MAIN, loose_ends, topology
from .....model.site import Site
from ....network.routes import Routes
from ..params import City
from . import highways as fast
from .expansion import STEP

LONGEST_LINK = 2000.0  # metres of bridge to land that has no other road
QUAY = 16.0  # metres from water or a park to the middle of the street along it
QUAY_FROM = 110.0  # metres of road on a hectare
SMALLEST_RINGED = 20_000.0  # m² of water or park that gets a street round it
SLIT = 0.01  # metres from a road's centre line to the districts on either side


@dataclass(frozen=True, eq=False)
class Frame:
    """Roads at grade that streets end on, from junction to junction, with a point at each step."""

    roads: Routes

    @cached_property
    def stretches(self) -> tuple[Complex, Complex, Ints]:
        """Start, end and road of each straight piece of `roads`."""
        starts, ends, road = segments_of(self.roads.lines)
        return as_complex(starts), as_complex(ends), road

    @cached_property
    def _middles(self) -> scipy.spatial.KDTree:
        return scipy.spatial.KDTree(xy((self.stretches[0] + self.stretches[1]) / 2))

    def nearest(self, points: Complex) -> tuple[Ints, Complex]:
        """For each point that lies on or beside a road, its stretch and the place on that."""
        starts, ends, _ = self.stretches
        tried = self._middles.query(xy(points), [*range(1, min(len(starts), 6) + 1)])[1]
        feet = foot_points(points[:, None], starts[tried], ends[tried])
        best = np.arange(len(points)), np.abs(feet - points[:, None]).argmin(axis=1)
        stretch, start, way = tried[best], starts[tried[best]], (ends - starts)[tried[best]]
        # In steps, so that two streets that all but face each other make one junction.
        foot = start + way / np.abs(way) * (np.abs(feet[best] - start) * 2).round() / 2
        for corner in (starts[stretch], ends[stretch]):
            foot = np.where(np.abs(foot - corner) < 0.4, corner, foot)
        return stretch, foot


@dataclass(frozen=True, eq=False)
class Trunk(Frame):
    """Arterials, quays, links and highways; and what they leave of the land."""

    highways: Routes  # with their ramps
    land: shapely.Geometry  # for streets and blocks
    area: shapely.Geometry
    unreached: shapely.Geometry  # land whose roads could not be joined to the rest

    @cached_property
    def districts(self) -> Faces:
        """A road that ends within one is a slit in it, and so is the way to any hole."""
        styles = {"cap_style": "square", "join_style": "mitre", "mitre_limit": 2.0}
        slits = shapely.union_all(shapely.buffer(self.roads.lines, SLIT, **styles))
        parts = polygons_of(self.land - slits)
        for k in np.flatnonzero(shapely.get_num_interior_rings(parts)):
            outer, *holes = shapely.get_rings(parts[k])
            ways = shapely.buffer(shapely.shortest_line(holes, outer), SLIT, **styles)
            parts[k] = parts[k] - shapely.union_all(ways)
        parts = polygons_of(parts)
        rings = shapely.get_exterior_ring(normal_form(parts[shapely.area(parts) > 1]))
        # Overlays drop the points along a straight road, which streets start from.
        starts, ends, face = segments_of(shapely.segmentize(rings, 1.5 * STEP))
        middles, margins = as_complex(starts + ends) / 2, np.zeros(len(face))
        if len(self.roads):
            stretch, _ = self.nearest(middles)
            first, last = self.stretches[0][stretch], self.stretches[1][stretch]
            beside = np.abs(foot_points(middles, first, last) - middles) < 2.5 * SLIT
            margins = beside * self.roads.widths[self.stretches[2][stretch]] / 2
        return Faces.of(as_complex(starts), margins, face)

    @cached_property
    def reserves(self) -> Blocks:
        """Water, parks and verges, less the roads on them."""
        routes, closed = self.roads + self.highways, self.area - self.land
        shapely.prepare(closed)
        near = routes[shapely.dwithin(closed, routes.lines, routes.widths / 2)]
        paved = shapely.buffer(
            shapely.simplify(near.lines, 0.01), near.widths / 2, cap_style="square", quad_segs=2
        )
        rest = polygons_of(closed - shapely.union_all(paved))
        pieces = Blocks.of(straightened(rest[shapely.area(rest) > 1]), Fronts.none())
        return replace(pieces, buildable=np.zeros(len(pieces), bool))


def trunk_of(
    site: Site,
    area: shapely.Geometry,
    roads: Routes,
    highways: Shapes,
    demand: Raster,
    params: City,
) -> Trunk:
    """Join the arterials and the existing roads up. `demand` is of metres of road on a hectare."""
    free = area - site.reserves
    corridors = shapely.union_all(shapely.buffer(highways, fast.WIDTH / 2 + fast.VERGE + QUAY / 2))
    roads = _noded(roads + params.routes(_quays(site, free - corridors, roads, demand), LOCAL))
    roads = _without_stubs(roads, area)
    roads, lost = _joined(roads, site, area, params)
    parts = polygons_of(free)
    had, has = (shapely.STRtree(own).query(parts, "intersects")[0] for own in (lost, roads.lines))
    unreached = shapely.union_all(parts[np.setdiff1d(had, has)])
    roads = _with_spurs(roads, free, params)
    roads = Routes(shapely.segmentize(roads.lines, 1.05 * STEP), roads.kinds)

    ramps, taken = fast.interchanges(highways, roads.lines[roads.ranks == MAIN], roads.lines, site)
    above = Routes.of(
        split_at_crossings(highways) if len(highways) else highways, HIGHWAY, fast.WIDTH
    )
    above += Routes.of(ramps, HIGHWAY, fast.RAMP_WIDTH)
    land = shapely.MultiPolygon(list(polygons_of(free - shapely.union_all(taken))))
    return Trunk(roads, above, land, area, unreached)


def _noded(routes: Routes) -> Routes:
    """Cut where they meet. Where two coincide, the first wins."""
    if not len(routes):
        return routes
    whole = shapely.union_all(shapely.multilinestrings(routes.lines), grid_size=GRID)
    lines = lines_of(shapely.set_precision(whole, 0))
    middles = shapely.points(along(lines, 0.5)[0])
    line, source = shapely.STRtree(routes.lines).query(middles, "dwithin", distance=2 * GRID)
    first = np.full(len(lines), len(routes) - 1)
    np.minimum.at(first, line, source)
    return Routes(lines, routes.kinds[first])


def _quays(site: Site, free: shapely.Geometry, roads: Routes, demand: Raster) -> Shapes:
    """Streets along water and parks, where the town is dense and no other road runs there."""
    large = polygons_of(site.reserves)
    large = large[shapely.area(large) > SMALLEST_RINGED]
    rounded = shapely.buffer(shapely.union_all(large), 3 * QUAY, quad_segs=4)
    rings = shapely.simplify(shapely.buffer(rounded, -2 * QUAY, quad_segs=4).boundary, 1.0)
    if rings is None or rings.is_empty:
        return np.empty(0, object)
    rings = lines_of(shapely.line_merge(rings & free))
    network = shapely.multilinestrings(roads.lines)
    lines = lines_of(shapely.difference(rings, network)) if len(roads) else rings
    seams = shapely.get_point(rings[shapely.is_closed(rings)], 0)
    anchors = shapely.geometrycollections([network, site.boundary.boundary, *seams])
    tied = [shapely.dwithin(anchors, shapely.get_point(lines, end), SLIT) for end in (0, -1)]
    lines = lines[tied[0] & tied[1]]
    points, line = shapely.get_coordinates(shapely.segmentize(lines, STEP), return_index=True)
    crowded = shapely.dwithin(network, shapely.points(points), 3 * QUAY)
    counts = np.bincount(line, minlength=len(lines))
    wanted = np.bincount(line, demand.at(points), len(lines)) > QUAY_FROM * counts
    lines = lines[wanted & (np.bincount(line, crowded, len(lines)) < 0.15 * counts + 6)]
    # A hair beyond the roads that they end on, so that they surely meet them.
    _, tips, onward = loose_ends(lines) if len(lines) else (None, points[:0], points[:0])
    return np.asarray(np.append(lines, segments_between(tips, tips + SLIT * onward)))


def _without_stubs(roads: Routes, area: shapely.Geometry) -> Routes:
    """Less the short ends that run on past a junction, as from a quay to the water."""
    if not len(roads):
        return roads
    road, tips, _ = loose_ends(roads.lines)
    lengths = shapely.length(roads.lines[road])
    inside = ~shapely.dwithin(area.boundary, shapely.points(tips), SLIT)
    stubs = road[roads.new[road] & (lengths < np.where(inside, 2 * STEP, 2 * SLIT))]
    return roads[np.setdiff1d(np.arange(len(roads)), stubs)]


def _joined(
    roads: Routes, site: Site, area: shapely.Geometry, params: City
) -> tuple[Routes, Shapes]:
    """One network in each part of the area, by the shortest links; and the roads that none reaches.

    A link may bridge water, but crosses no park or steep ground.
    """
    if not len(roads):
        return roads, roads.lines
    nodes, ends = topology(roads.lines)
    group = components(len(nodes), ends)[ends[:, 0]]
    part = containing(polygons_of(area.buffer(SLIT)), along(roads.lines, 0.5)[0])
    worth = np.bincount(group, shapely.length(roads.lines))
    joined = np.isin(group, group[~roads.new])  # existing roads may meet beyond the site
    for own in (part == k for k in np.unique(part)):
        if not joined[own].any():
            joined |= group == group[own][worth[group[own]].argmax()]
    closed = site.reserves - shapely.union_all(site.water).buffer(5.0, quad_segs=2)
    closed, inside = closed.buffer(-1.0), area.buffer(-2.0)
    shapely.prepare([closed, inside])
    points, line = shapely.get_coordinates(roads.lines, return_index=True)
    links = []
    while not joined.all():
        here, there = np.flatnonzero(joined[line]), np.flatnonzero(~joined[line])
        away, nearest = scipy.spatial.KDTree(points[here]).query(points[there])
        ways = segments_between(points[there], points[here[nearest]])
        clear = shapely.covers(inside, ways) & ~shapely.intersects(closed, ways)
        if not (clear := clear & (away < LONGEST_LINK)).any():
            break
        best = np.flatnonzero(clear)[away[clear].argmin()]
        links.append((ways[best], roads.ranks[line[there[best]]]))
        joined |= group == group[line[there[best]]]
    if not links:
        return roads[joined], roads.lines[~joined]
    lines, ranks = (np.array(column) for column in zip(*links, strict=True))
    wet = shapely.intersects(shapely.union_all(site.water), lines)
    added = params.routes(lines, np.where(wet, MAIN, ranks))
    return _noded(roads[joined] + added), roads.lines[~joined]


def _with_spurs(roads: Routes, free: shapely.Geometry, params: City) -> Routes:
    """A street to each pond, park or knoll that lies within a district."""
    rings, part = shapely.get_rings(polygons_of(free), return_index=True)
    holes = rings[np.diff(part, prepend=-1) == 0]
    if not len(holes) or not len(roads):
        return roads
    corners = shapely.multipoints(shapely.get_coordinates(roads.lines))
    spurs = shapely.shortest_line(holes, corners)
    shapely.prepare(wider := free.buffer(SLIT))
    clear: Mask = shapely.covers(wider, spurs)
    apart: Floats = shapely.distance(holes, shapely.multilinestrings(roads.lines))
    spurs = spurs[clear & (apart > 2 * QUAY)]
    return _noded(roads + params.routes(spurs, LOCAL)) if len(spurs) else roads
