"""Plane geometry that shapely lacks and several stages need."""

import numpy as np
import shapely

from .arrays import Floats, Ints, Mask, Shapes, unit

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


def voronoi_cells(points: Floats, area: shapely.Geometry) -> Shapes:
    """For each point the land nearest to it, out to well beyond `area`."""
    frame = area.envelope.buffer(area.length / 4, join_style="mitre")
    if len(points) < 2:
        return np.full(len(points), frame)
    diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
    cells: Shapes = shapely.convex_hull(shapely.get_parts(diagram))
    return cells


def merged_by(polygons: Shapes, labels: Ints) -> Shapes:
    """The union of the polygons that share each label, in the order of the labels."""
    if not len(polygons):
        return polygons
    order = np.argsort(labels, kind="stable")
    group = np.unique(labels[order], return_inverse=True)[1]
    groups = shapely.geometrycollections(polygons[order], indices=group)
    merged: Shapes = shapely.union_all(groups.reshape(-1, 1), axis=1)
    return merged


def inner_points(polygons: Shapes) -> Floats:
    """A point inside each polygon."""
    points: Floats = shapely.get_coordinates(shapely.point_on_surface(polygons))
    return points


def holds_circle(polygons: Shapes, diameter: float) -> Mask:
    """Whether each polygon is at least `diameter` wide somewhere."""
    vanishes: Mask = shapely.is_empty(shapely.buffer(polygons, -diameter / 2, quad_segs=2))
    return ~vanishes


def dominant_angle(area: shapely.Geometry) -> float:
    """The direction, in radians within ±45°, that the long edges run along or across."""
    starts, ends, _ = segments_of(shapely.get_exterior_ring(polygons_of(area.simplify(3.0))))
    edges = (ends - starts) @ [1, 1j]
    return float(np.angle(np.sum(np.abs(edges) ** 2 * np.exp(4j * np.angle(edges)))) / 4)
