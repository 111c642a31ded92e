"""A city's roads as a planar graph, noded without an overlay of them all."""

from __future__ import annotations

from ....geometry.arrays import Complex, Floats, Ints, Shapes, components
from ....geometry.convex import xy
from ....geometry.polygons import containing, lines_of, polygons_of, segments_of
from ....lazy import np, scipy, shapely
from ....model.roads import HIGHWAY, LOCAL, MAIN
from ....model.site import Site
from ...network.routes import Routes
from .params import City

LONGEST_BRIDGE = 600.0  # metres
ABUTMENT = 4.0  # metres from the water, which is just beyond its reserve
HIGHWAY_WIDTH = 30.0
NEAR = 2e-3  # metres; junctions nearer than this are one


def clipped(ends: Complex, area: shapely.Geometry) -> Floats:
    """The stretches of straight roads that lie within an area, shape (n, 2, 2)."""
    lines = shapely.linestrings(xy(ends))
    shapely.prepare(area)
    whole = shapely.contains_properly(area, lines)
    cut = ~whole & shapely.intersects(area, lines)
    starts, stops, _ = segments_of(lines_of(shapely.intersection(lines[cut], area)))
    return np.vstack([xy(ends[whole]), np.stack([starts, stops], axis=1)])


def bridges(arterials: Complex, site: Site) -> Shapes:
    """The stretches of arterials that cross water, are not too long to, and land on free ground."""
    water = shapely.buffer(site.water, ABUTMENT)
    wet = lines_of(
        shapely.intersection(shapely.linestrings(xy(arterials)), shapely.union_all(water))
    )
    short: Shapes = wet[
        (shapely.length(wet) < LONGEST_BRIDGE)
        & ~shapely.intersects(site.reserves, shapely.boundary(wet))
    ]
    return short


def _passing(ends: Floats, places: Complex) -> tuple[Ints, Ints]:
    """Each segment with each place that lies on it."""
    starts, spans = ends[:, 0] @ [1, 1j], (ends[:, 1] - ends[:, 0]) @ [1, 1j]
    boxes = shapely.box(*(ends.min(axis=1) - NEAR).T, *(ends.max(axis=1) + NEAR).T)
    line, place = shapely.STRtree(shapely.points(xy(places))).query(boxes)
    along = (places[place] - starts[line]) / np.where(spans == 0, 1e-12, spans)[line]
    near = np.abs(places[place] - starts[line] - along.real.clip(0, 1) * spans[line]) <= NEAR
    return line[near], place[near]


def network(
    mains: Floats, locals_: Floats, highways: Shapes, area: shapely.Geometry, params: City
) -> Routes:
    """Split the segments at their junctions, and keep each part of the area's largest network."""
    fast = np.stack(segments_of(highways)[:2], axis=1)
    ends = np.vstack([mains, locals_, fast])
    ranks = np.repeat([MAIN, LOCAL, HIGHWAY], [len(mains), len(locals_), len(fast)])
    lines = shapely.linestrings(ends)
    # Arterials meet highways at interchanges; no other two roads cross.
    a, b = shapely.STRtree(lines[ranks == MAIN]).query(lines[ranks == HIGHWAY], "crosses")
    crossings = shapely.get_coordinates(shapely.intersection(lines[ranks == HIGHWAY][a], lines[b]))
    places = np.unique(np.round(np.vstack([ends.reshape(-1, 2), crossings]), 4) @ [1, 1j])
    pairs: Ints = scipy.spatial.KDTree(xy(places)).query_pairs(NEAR, output_type="ndarray")
    junction = components(len(places), pairs)
    first = np.unique(junction, return_index=True)[1]
    line, place = _passing(ends, places)
    place = first[junction[place]]
    order = np.lexsort((np.abs(places[place] - ends[line, 0] @ [1, 1j]), line))
    line, place = line[order], place[order]
    edge = np.flatnonzero((line[1:] == line[:-1]) & (place[1:] != place[:-1]))
    pairs = np.c_[place[edge], place[edge + 1]]

    group = components(len(places), pairs)[pairs[:, 0]]
    sizes = np.bincount(group, np.abs(np.diff(places[pairs]))[:, 0])
    part = containing(polygons_of(area), xy(places[pairs].mean(axis=1)))
    largest = [
        group[part == k][sizes[group[part == k]].argmax()] for k in np.unique(part[part >= 0])
    ]
    kept = np.isin(group, largest)
    rank = ranks[line[edge[kept]]]
    widths = np.append(params.widths, HIGHWAY_WIDTH)[rank]
    return Routes.of(shapely.linestrings(xy(places[pairs[kept]])), rank, widths)
