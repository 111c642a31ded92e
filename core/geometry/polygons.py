"""Plane geometry that shapely lacks and several stages need."""

from __future__ import annotations

import math

from ..lazy import np, scipy, shapely
from .arrays import Complex, Floats, Ints, Mask, Shapes, cross, extremes, unit

HAIRLINE = 0.04  # metres of overlap or of gap that are only rounding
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


def inset(areas: Shapes, distance: float) -> Shapes:
    """Move all sides inward by `distance` metres, keeping corners sharp."""
    return shapely.buffer(areas, -distance, join_style="mitre") if distance else areas


def normal_form(polygons: Shapes) -> Shapes:
    """Anticlockwise, and starting at a corner that the shape alone decides."""
    return np.asarray(shapely.orient_polygons(shapely.normalize(polygons)))


def sides_of(polygons: Shapes) -> tuple[Complex, Complex, Ints]:
    """Start, end and owning polygon of every side, as x + iy."""
    rings, owner = shapely.get_rings(polygons, return_index=True)
    starts, ends, ring = segments_of(rings)
    return starts.view(complex).ravel(), ends.view(complex).ravel(), owner[ring]


def straightened(polygons: Shapes, tolerance: float = 2 * GRID) -> Shapes:
    """In normal form, and without the vertices that junctions leave along straight sides."""
    polygons = normal_form(polygons)
    simpler = shapely.simplify(polygons, tolerance)
    # That keeps a vertex in mid side if it happens to be the furthest from some other two.
    rings, owner = shapely.get_rings(simpler, return_index=True)
    points, onward, ring = segments_of(rings)
    before = np.arange(len(ring)) - 1 + np.bincount(ring)[ring] * (np.diff(ring, prepend=-1) > 0)
    chords = onward - points[before]
    straight = np.abs(cross(unit(chords), points - points[before])) < tolerance / 2
    straight &= ~straight[before] & (np.bincount(ring, ~straight)[ring] > 2)
    if straight.any():
        rings = shapely.linearrings(points[~straight], indices=ring[~straight])
        simpler = shapely.polygons(rings, indices=owner, out=simpler)
    return np.where(shapely.is_valid(simpler), normal_form(simpler), polygons)


def overlapping_boxes(bounds: Floats, shapes: Shapes, margin: float = 0.0) -> Ints:
    """Which boxes (west, south, east, north) lie within `margin` of any shape's box."""
    near = np.zeros(len(bounds), bool)
    for west, south, east, north in shapely.bounds(shapes).reshape(-1, 4).tolist():
        across = (bounds[:, 0] <= east + margin) & (bounds[:, 2] >= west - margin)
        near |= across & (bounds[:, 1] <= north + margin) & (bounds[:, 3] >= south - margin)
    return np.flatnonzero(near)


def twins(shapes: Shapes, others: Shapes, tolerance: float) -> Ints:
    """For each shape, the one of the others that lies within `tolerance` of it all round, or -1."""
    if not len(shapes) or not len(others):
        return np.full(len(shapes), -1)
    away, twin = scipy.spatial.KDTree(shapely.bounds(others)).query(
        shapely.bounds(shapes), p=np.inf
    )
    same = away < tolerance
    same[same] = shapely.hausdorff_distance(shapes[same], others[twin[same]]) < tolerance
    return np.where(same, twin, -1)


def remainder(area: shapely.Geometry, pieces: Shapes) -> Shapes:
    """An area less many pieces of it that do not overlap, with no hairlines left between them."""
    rim = area.boundary
    shapely.prepare(rim)
    # Most pieces lie clear of all else, and become holes with no overlay.
    a, b = shapely.STRtree(pieces).query(pieces, "dwithin", distance=2 * HAIRLINE)
    alone = np.bincount(a[a != b], minlength=len(pieces)) == 0
    alone &= ~shapely.dwithin(rim, pieces, 2 * HAIRLINE)
    alone &= shapely.get_num_interior_rings(pieces) == 0
    taken = shapely.union_all(pieces[~alone])
    rest = area - taken
    if abs(rest.area + taken.area - area.area) > GRID * area.length + 1:
        # GEOS can miss a whole piece whose sides nearly coincide with the area's; on a grid, never.
        rest = shapely.set_precision(shapely.difference(area, taken, grid_size=GRID / 100), 0)
    parts = polygons_of(inset(inset(rest, HAIRLINE / 8), -HAIRLINE / 8))
    holder = containing(parts, inner_points(pieces[alone]))
    for k in np.unique(holder[holder >= 0]):
        holes = shapely.get_exterior_ring(pieces[alone][holder == k])
        rings = np.append(shapely.get_rings(parts[k]), holes)
        parts[k] = shapely.polygons(rings, indices=np.zeros(len(rings), int))[0]
    return parts


def rounded(polygons: Shapes) -> Shapes:
    """To a hundredth of a millimetre, so that neighbours share their corners to the last digit.

    GEOS may lose a polygon in a union if they differ only there.
    """
    return np.asarray(shapely.transform(polygons, lambda points: points.round(5)))
