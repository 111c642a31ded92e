"""Plane geometry that shapely lacks and several stages need."""

from __future__ import annotations

import math

from ..lazy import np, scipy, shapely
from .arrays import Floats, Ints, Mask, Shapes, extremes, unit

GRID = 0.001  # metres; rounding to it clears the spikes and twin vertices that overlays leave


def _parts(shapes: shapely.Geometry | Shapes, kind: int) -> Shapes:
    parts: Shapes = shapely.get_parts(shapely.get_parts(shapes))
    wanted: Mask = (shapely.get_type_id(parts) == kind) & ~shapely.is_empty(parts)
    return parts[wanted]


def polygons_of(shapes: shapely.Geometry | Shapes) -> Shapes:
    """The single polygons in any geometry, without the lines and points an overlay leaves."""
    return _parts(shapes, shapely.GeometryType.POLYGON)


def lines_of(shapes: shapely.Geometry | Shapes) -> Shapes:
    """The single lines in any geometry."""
    return _parts(shapes, shapely.GeometryType.LINESTRING)


def split_at_crossings(lines: Shapes) -> Shapes:
    """Cut lines wherever they meet."""
    return lines_of(shapely.union_all(shapely.multilinestrings(lines)))


def faces_between(lines: Shapes) -> Shapes:
    """The polygons that lines enclose, rounded to `GRID`."""
    noded = shapely.union_all(shapely.multilinestrings(lines), grid_size=GRID)
    return polygons_of(shapely.set_precision(shapely.polygonize(lines_of(noded)), 0))


def segments_between(starts: Floats, ends: Floats) -> Shapes:
    """Straight lines between two equally shaped arrays of points."""
    lines: Shapes = shapely.linestrings(np.stack([starts, ends], axis=-2).reshape(-1, 2, 2))
    return lines


def segments_of(lines: Shapes) -> tuple[Floats, Floats, Ints]:
    """Start, end and owning line of every straight piece."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    same = owner[1:] == owner[:-1]
    return points[:-1][same], points[1:][same], owner[1:][same]


def along(lines: Shapes, share: float | Floats) -> tuple[Floats, Floats]:
    """Point and unit direction at a share of each line's length."""
    before, point, after = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(lines, np.clip(share + shift, 0, 1), normalized=True)
        )
        for shift in (-1e-4, 0, 1e-4)
    )
    return point, unit(after - before)


def nearest_points(points: Floats, targets: shapely.Geometry | Shapes) -> Floats:
    """For each point, the nearest place on its target."""
    ways = shapely.shortest_line(shapely.points(points), targets)
    found: Floats = shapely.get_coordinates(ways)[1::2]
    return found


def containing(polygons: Shapes, points: Floats) -> Ints:
    """Index of the polygon that holds each point, or -1."""
    holder = np.full(len(points), -1)
    polygon, point = shapely.STRtree(shapely.points(points)).query(polygons, "intersects")
    holder[point] = polygon
    return holder


def voronoi_cells(points: Floats, areas: Shapes, group: Ints | int = 0) -> Shapes:
    """For each point, the part of the plane in and round `areas[group]` that is nearest to it.

    Only points of one group compete. This uses Qhull, since GEOS fails on symmetric points.
    """
    if not len(points):
        return np.empty(0, object)
    group = np.broadcast_to(group, len(points))
    low, high = shapely.bounds(areas).reshape(-1, 2, 2).transpose(1, 0, 2)
    np.minimum.at(low, group, points)
    np.maximum.at(high, group, points)
    # Each group is scaled into a tile of its own, and walled in by four guards.
    size, middle = (high - low).max(axis=1, keepdims=True), (low + high) / 2
    tiles = 8.0 * np.stack(np.divmod(np.arange(len(areas)), math.isqrt(len(areas))), axis=-1)
    guards = tiles[:, None] + 2.5 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    sites = np.vstack([(points - middle[group]) / size[group] + tiles[group], *guards])
    diagram = scipy.spatial.Voronoi(sites)
    regions = [diagram.regions[k] for k in diagram.point_region[: len(points)]]
    site = np.repeat(np.arange(len(points)), [len(region) for region in regions])
    corners = diagram.vertices[np.concatenate(regions)] - tiles[group[site]]
    corners = corners * size[group[site]] + middle[group[site]]
    cells: Shapes = shapely.convex_hull(shapely.linestrings(corners, indices=site))
    # Of two points in one place, the first gets the cell.
    twins = np.ones(len(points), bool)
    twins[np.unique(diagram.point_region[: len(points)], return_index=True)[1]] = False
    cells[twins] = shapely.Polygon()
    return cells


def merged_by(polygons: Shapes, labels: Ints) -> Shapes:
    """The union of the polygons that share each label, in the order of the labels."""
    if not len(polygons):
        return polygons
    order = np.argsort(labels, kind="stable")
    group = np.unique(labels[order], return_inverse=True)[1]
    groups = shapely.geometrycollections(polygons[order], indices=group)
    several = np.bincount(group) > 1
    merged: Shapes = shapely.get_geometry(groups, 0)
    merged[several] = shapely.union_all(groups[several].reshape(-1, 1), axis=1)
    return merged


def inner_points(polygons: Shapes) -> Floats:
    """A point inside each polygon."""
    points: Floats = shapely.get_coordinates(shapely.point_on_surface(polygons))
    return points


def extents_across(polygons: Shapes, angles: Floats) -> tuple[Floats, Floats]:
    """How far each polygon reaches to the right and left of a direction, from the origin."""
    points, owner = shapely.get_coordinates(polygons, return_index=True)
    left = points[:, 1] * np.cos(angles)[owner] - points[:, 0] * np.sin(angles)[owner]
    return extremes(left, owner, len(polygons))


def largest_parts(shapes: Shapes) -> Shapes:
    """Of each geometry its largest polygon, which is empty if it has none."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    order = np.argsort(shapely.area(parts), kind="stable")
    order = order[shapely.area(parts[order]) > 0]
    largest = np.full(len(shapes), shapely.Polygon())
    largest[owner[order]] = parts[order]
    return largest


def holds_circle(polygons: Shapes, diameter: float) -> Mask:
    """Whether each polygon is at least `diameter` wide somewhere."""
    vanishes: Mask = shapely.is_empty(shapely.buffer(polygons, -diameter / 2, quad_segs=2))
    return ~vanishes


def dominant_angle(area: shapely.Geometry) -> float:
    """The direction, in radians within ±45°, that the long edges run along or across."""
    starts, ends, _ = segments_of(shapely.get_exterior_ring(polygons_of(area.simplify(3.0))))
    edges = (ends - starts) @ [1, 1j]
    return float(np.angle(np.sum(np.abs(edges) ** 2 * np.exp(4j * np.angle(edges)))) / 4)
