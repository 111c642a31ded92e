"""A city's roads as a planar graph, noded without an overlay of them all."""

from __future__ import annotations

from dataclasses import dataclass

from ....geometry.arrays import Complex, Ints, Mask, Shapes, components
from ....geometry.convex import xy
from ....geometry.hashing import mixed
from ....geometry.nearest import foot_points
from ....geometry.polygons import containing, lines_of, polygons_of, segments_of
from ....geometry.tables import Rows
from ....lazy import np, shapely
from ....model.roads import CLASSES, HIGHWAY, LOCAL, MAIN, RoadGraph
from ....model.site import Site
from .params import City

LONGEST_BRIDGE = 600.0  # metres
ABUTMENT = 4.0  # metres from the water, which is just beyond its reserve
HIGHWAY_WIDTH = 30.0
NEAR = 2e-3  # metres; junctions nearer than this are one


@dataclass(frozen=True, eq=False)
class Streets(Rows):
    """The local streets of districts, from junction to junction."""

    line: Shapes
    ends: Complex  # (n, 2)
    on_rim: Mask  # (n, 2): whether each end lies on its district's edge


def clipped(ends: Complex, area: shapely.Geometry) -> tuple[Complex, Ints]:
    """The stretches of straight roads that lie within an area, and the road that each is of."""
    lines = shapely.linestrings(xy(ends))
    shapely.prepare(area)
    whole = shapely.contains_properly(area, lines)
    cut = np.flatnonzero(~whole & shapely.intersects(area, lines))
    parts, source = shapely.get_parts(shapely.intersection(lines[cut], area), return_index=True)
    starts, stops, part = segments_of(parts)
    stretches = np.stack([starts, stops], axis=1) @ [1, 1j]
    return np.vstack([ends[whole], stretches]), np.append(np.flatnonzero(whole), cut[source[part]])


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


def _passing(ends: Complex, places: Complex) -> tuple[Ints, Ints]:
    """Each segment with each place that lies on it."""
    starts, spans = ends[:, 0], ends[:, 1] - ends[:, 0]
    low, high = xy(ends).min(axis=1) - NEAR, xy(ends).max(axis=1) + NEAR
    line, place = shapely.STRtree(shapely.points(xy(places))).query(shapely.box(*low.T, *high.T))
    feet = foot_points(places[place], starts[line], (starts + spans)[line])
    near = np.abs(places[place] - feet) <= NEAR
    return line[near], place[near]


def rounded(places: Complex) -> Complex:
    """To a tenth of a millimetre, at which the ends of two roads that meet are equal."""
    return np.asarray(np.round(xy(places), 4) @ [1, 1j])


def split_at(
    ends: Complex, group: Ints, places: Complex, place_group: Ints
) -> tuple[Complex, Ints]:
    """Cut segments at the places of their group that lie on them. Returns each edge's segment too.

    The places must be `rounded`, and include the segments' own ends.
    """
    order = np.lexsort((places.imag, places.real, place_group))
    places, place_group = places[order], place_group[order]
    distinct = np.append(True, (np.diff(places) != 0) | (np.diff(place_group) != 0))[: len(places)]
    places, place_group = places[distinct], place_group[distinct]
    line, place = _passing(ends, places)
    line, place = (index[group[line] == place_group[place]] for index in (line, place))
    order = np.lexsort((np.abs(places[place] - ends[line, 0]), line))
    line, place = line[order], place[order]
    edge = np.flatnonzero(line[1:] == line[:-1])
    return np.c_[places[place[edge]], places[place[edge + 1]]], line[edge]


def network(
    mains: Complex, streets: Streets, highways: Shapes, area: shapely.Geometry, params: City
) -> tuple[RoadGraph, Complex]:
    """Each part of the area's largest network; and the ends of the edges that are left out."""
    fast = np.stack(segments_of(highways)[:2], axis=1) @ [1, 1j]
    ends = np.vstack([mains, fast])
    lines = shapely.linestrings(xy(ends))
    # Arterials meet highways at interchanges; no other two roads cross.
    a, b = shapely.STRtree(lines[: len(mains)]).query(lines[len(mains) :], "crosses")
    crossings = shapely.get_coordinates(shapely.intersection(lines[len(mains) + a], lines[b]))
    places = np.append(rounded(np.append(ends, crossings @ [1, 1j])), streets.ends[streets.on_rim])
    edges, line = split_at(ends, np.zeros(len(ends), int), places, np.zeros(len(places), int))
    lines = np.append(shapely.linestrings(xy(edges)), streets.line)
    rank = np.append(np.where(line < len(mains), MAIN, HIGHWAY), np.full(len(streets), LOCAL))
    edges = np.vstack([edges, streets.ends])

    nodes, pairs = np.unique(mixed(edges.real, edges.imag).ravel(), return_inverse=True)
    group = components(len(nodes), pairs.reshape(-1, 2))[pairs[::2]]
    sizes = np.bincount(group, np.abs(edges[:, 1] - edges[:, 0]))
    labels, first = np.unique(group, return_index=True)
    part = containing(polygons_of(area), xy(edges[first].mean(axis=1)))
    largest = [labels[part == k][sizes[labels[part == k]].argmax()] for k in set(part) - {-1}]
    kept = np.isin(group, largest)
    widths, classes = np.append(params.widths, HIGHWAY_WIDTH), np.array(CLASSES)
    roads = RoadGraph(lines, widths[rank], classes[rank], np.zeros(len(rank), bool))
    return roads.subset(kept), edges[~kept]
