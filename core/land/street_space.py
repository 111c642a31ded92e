"""The ground that streets take up."""

from __future__ import annotations

from ..geometry.arrays import Floats, Shapes, left_of
from ..geometry.polygons import along, segments_between
from ..lazy import np, shapely
from ..model.roads import RoadGraph

LAP = 0.5  # metres that a junction reaches into its streets, so no hairline is left between
TURNING_HEAD = 1.3  # radius at a dead end, in half widths


def paved_area(
    roads: RoadGraph, widths: Floats, boundary: shapely.Geometry, overrun: float = 0.0
) -> shapely.Geometry:
    """Strips of the given widths, with bevelled junctions and turning heads.

    Entries run on past the boundary by their width plus `overrun` metres.
    """
    if not len(roads.lines):
        return shapely.Polygon()
    strips = shapely.buffer(
        roads.lines, widths / 2, cap_style="flat", join_style="mitre", mitre_limit=2.0
    )
    # From here on, one entry per street end: all first ends, then all last ends.
    node, half = roads.ends.T.ravel(), np.tile(widths / 2, 2)
    point = roads.nodes[node]
    inward = np.concatenate([along(roads.lines, 0.0)[1], -along(roads.lines, 1.0)[1]])
    loose = np.bincount(node)[node] == 1
    entry = loose & shapely.dwithin(_prepared_rim(boundary), shapely.points(point), 0.01)
    dead = loose & ~entry
    heads = shapely.buffer(shapely.points(point[dead]), TURNING_HEAD * half[dead], quad_segs=4)
    beyond = point - inward * (2 * half + overrun)[:, None]
    exits = segments_between((point + LAP * inward)[entry], beyond[entry])
    exits = shapely.buffer(exits, half[entry], cap_style="flat")
    junctions = _junctions(*(column[~loose] for column in (node, point, inward, half)))
    return shapely.union_all(np.concatenate([strips, junctions, heads, exits]))


def _prepared_rim(boundary: shapely.Geometry) -> shapely.Geometry:
    rim = boundary.boundary
    shapely.prepare(rim)
    return rim


def _junctions(node: Floats, point: Floats, inward: Floats, half: Floats) -> Shapes:
    """The hull of the street ends at each node: unlike a disc, it never bulges into a block."""
    if not len(node):
        return np.empty(0, object)
    across = left_of(inward) * half[:, None]
    corners = np.stack(
        [point + side * across + lap * inward for side in (-1, 1) for lap in (0, LAP)], axis=1
    )
    order = np.argsort(node, kind="stable")
    junction = np.repeat(np.unique(node[order], return_inverse=True)[1], 4)
    hulls: Shapes = shapely.convex_hull(
        shapely.linestrings(corners[order].reshape(-1, 2), indices=junction)
    )
    return hulls
