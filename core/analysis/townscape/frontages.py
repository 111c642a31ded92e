"""Measuring buildings in the order in which one walks past them (Coates and Hall 4)."""

from dataclasses import dataclass

from ...geometry.arrays import Floats, Ints, Shapes, extremes, left_of, unit
from ...geometry.polygons import along, nearest_points, segments_between
from ...lazy import np, shapely

FURTHEST = 30.0  # metres from a centre line to a building that is on the street
SMALLEST = 10.0  # m²; anything less is a shed
LOOSEST_ROW = 10.0  # metres between neighbours, where there are no streets to go by
TOUCHING = 0.5  # metres between two buildings that count as one terrace, since surveys leave gaps
FRONT_SHARE = 0.5  # of a building's depth; rear wings behind that are no frontage
GAP_WEIGHT = 5  # a gap parts neighbours more than the distance between their centres does


@dataclass(frozen=True)
class Footprints:
    """One polygon per building, in true metres."""

    polygons: Shapes
    heights: Floats  # metres; NaN where unknown
    streets: Shapes  # centre lines; may be empty


@dataclass(frozen=True)
class Walk:
    """Buildings in walking order: round each block, or along each row."""

    building: Ints  # an index into the footprints
    row: Ints
    measures: dict[str, Floats]


def walk_past(footprints: Footprints) -> Walk:
    """Put buildings in walking order, and measure each (Coates and Hall 4).

    The measures are `frontage`, the front half's extent along the street; `depth`, the area over
    that; and `height` where it is known, all in metres; and `buildings_per_block`, the number in
    each unbroken terrace. Sheds and buildings out of sight of a street are left out.
    """
    large = np.flatnonzero(shapely.area(footprints.polygons) >= SMALLEST)
    order = _by_streets if len(footprints.streets) else _by_neighbours
    chosen, row, ahead = order(footprints.polygons[large], footprints.streets)
    building = large[chosen]
    polygons = footprints.polygons[building]
    points, owner = shapely.get_coordinates(shapely.segmentize(polygons, 1.0), return_index=True)
    behind = (points * left_of(ahead)[owner]).sum(axis=1)
    low, high = extremes(behind, owner, len(polygons))
    front = behind <= (low + FRONT_SHARE * (high - low))[owner]
    left, right = extremes((points * ahead[owner]).sum(axis=1)[front], owner[front], len(polygons))
    frontage = (right - left).clip(0.1)
    joined = shapely.dwithin(polygons[:-1], polygons[1:], TOUCHING) & (row[:-1] == row[1:])
    heights = footprints.heights[building]
    measures = {
        "frontage": frontage,
        "depth": np.minimum(shapely.area(polygons) / frontage, high - low),
        "height": heights[np.isfinite(heights)],
        "buildings_per_block": np.bincount(np.append(0, ~joined).cumsum()[: len(row)]) * 1.0,
    }
    return Walk(building, row, measures)


def _by_streets(polygons: Shapes, streets: Shapes) -> tuple[Ints, Ints, Floats]:
    """The buildings in plain view of a street, their block, and the way with them on the left."""
    inner = shapely.point_on_surface(polygons)
    near = np.unique(shapely.STRtree(streets).query(polygons, "dwithin", distance=FURTHEST)[0])
    if not len(near):
        return _by_neighbours(polygons, streets)
    street = streets[shapely.STRtree(streets).query_nearest(inner[near], all_matches=False)[1]]
    centres = shapely.get_coordinates(shapely.centroid(polygons[near]))
    feet = nearest_points(centres, street)
    viewer, obstacle = shapely.STRtree(polygons).query(segments_between(centres, feet), "crosses")
    seen = ~np.isin(np.arange(len(near)), viewer[obstacle != near[viewer]])
    share = shapely.line_locate_point(street, shapely.points(centres), normalized=True)
    span = 4 / shapely.length(street).clip(1e-6)
    ahead = unit(along(street, share + span)[0] - along(street, share - span)[0])
    ahead *= np.where((left_of(ahead) * (centres - feet)).sum(axis=1) < 0, -1, 1)[:, None]
    # The outline of a thin strip along all streets leads round each block and up each dead end.
    strips = shapely.multilinestrings(streets).buffer(0.2, quad_segs=1)
    rings = shapely.get_rings(shapely.get_parts(strips))
    kerbs = shapely.points(feet + 0.2 * unit(centres - feet))
    row = shapely.STRtree(rings).query_nearest(kerbs, all_matches=False)[1]
    order = np.lexsort((shapely.line_locate_point(rings[row], kerbs), row))
    order = order[seen[order]]
    return near[order], row[order], ahead[order]


def _by_neighbours(polygons: Shapes, _streets: Shapes) -> tuple[Ints, Ints, Floats]:
    """Rows are the longest chains of nearest neighbours; a building's own axes give its front."""
    import networkx

    centres = shapely.get_coordinates(shapely.centroid(polygons))
    a, b = shapely.STRtree(polygons).query(polygons, "dwithin", distance=LOOSEST_ROW)
    gaps = shapely.distance(polygons[a], polygons[b])
    costs = GAP_WEIGHT * gaps + np.hypot(*(centres[a] - centres[b]).T)
    graph = networkx.Graph()
    graph.add_weighted_edges_from(zip(a.tolist(), b.tolist(), costs.tolist(), strict=True))
    forest, chains = networkx.minimum_spanning_tree(graph), []
    while trees := [tree for tree in networkx.connected_components(forest) if len(tree) > 2]:
        for tree in trees:
            end = list(networkx.single_source_shortest_path_length(forest, min(tree)))[-1]
            chains.append(list(networkx.single_source_shortest_path(forest, end).values())[-1])
            forest.remove_nodes_from(chains[-1])
    if not chains:
        return np.empty(0, int), np.empty(0, int), np.empty((0, 2))
    chosen = np.concatenate(chains)
    onward = np.concatenate([np.gradient(centres[chain], axis=0) for chain in chains])
    boxes = shapely.get_coordinates(shapely.oriented_envelope(polygons[chosen])).reshape(-1, 5, 2)
    sides = unit(np.diff(boxes, axis=1))
    ahead = sides[np.arange(len(chosen)), (sides * onward[:, None]).sum(axis=2).argmax(axis=1)]
    return chosen, np.repeat(np.arange(len(chains)), [len(chain) for chain in chains]), ahead
