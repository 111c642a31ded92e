"""Areas from the rings and loose lines that people draw. All of it works in any unit."""

from __future__ import annotations

from ...geometry.arrays import Ints, Mask, Shapes
from ...geometry.polygons import lines_of, polygons_of, segments_between, split_at_crossings
from ...lazy import np, scipy, shapely
from .features import Layer

GAP = 0.03  # of a typical line's length, between ends that are meant to meet


def nested(layer: Layer) -> tuple[Layer, int]:
    """A layer of polygons with each free ring inside another as its hole; and how many there are.

    A ring that touches another is a parcel or a wing, and one that is taller than the ring round
    it is a tower. Those stay, as do hatches, which have holes of their own.
    """
    shapes = layer.shapes.copy()
    plain = np.array(["filled" not in tags for tags in layer.tags], bool)
    rings = np.flatnonzero(plain & (shapely.get_type_id(shapes) == 3) & shapely.is_valid(shapes))
    tree, areas = shapely.STRtree(shapes[rings]), shapely.area(shapes[rings])
    outer, inner = tree.query(shapes[rings], "contains_properly")
    if not len(outer):
        return layer, 0
    edges = shapely.boundary(shapes[rings])
    a, b = shapely.STRtree(edges).query(edges, "intersects")
    twins = shapely.equals(shapes[rings[a]], shapes[rings[b]])
    thickness = np.array([layer.tags[k].get("thickness", 0) for k in rings])
    tops = thickness + np.nan_to_num(_levels(shapes[rings]))
    real = ~np.isin(inner, a[~twins]) & (tops[inner] <= tops[outer] + 1e-6 * np.abs(tops[outer]))
    repeats = np.unique(a[twins & (b < a)])
    real &= ~np.isin(outer, repeats)
    outer, inner = outer[real], inner[real]
    parent = np.full(len(rings), -1)
    order = np.argsort(-areas[outer], kind="stable")
    parent[inner[order]] = outer[order]  # the smallest ring round each comes last, and so wins
    hole = np.zeros(len(rings), bool)
    children = np.flatnonzero(parent >= 0)
    for k in children[np.argsort(-areas[children], kind="stable")]:
        hole[k] = not hole[parent[k]]
    for k in np.unique(parent[hole]):
        shapes[rings[k]] = shapes[rings[k]] - shapely.union_all(shapes[rings[hole & (parent == k)]])
    kept = np.ones(len(shapes), bool)
    kept[rings[hole]] = kept[rings[repeats]] = False
    return layer.reshaped(shapes[kept], np.flatnonzero(kept)), int(hole.sum() - hole[repeats].sum())


def _levels(polygons: Shapes) -> Shapes:
    levels: Shapes = shapely.get_z(shapely.get_point(shapely.get_exterior_ring(polygons), 0))
    return levels


def enclosed(layer: Layer) -> tuple[Layer, Mask]:
    """The areas that a layer of lines encloses, and which of its features bound none.

    A closed line keeps its attributes; an area between loose lines takes those of one of them.
    """
    lines, owner = shapely.get_parts(layer.shapes, return_index=True)
    lines, inner = shapely.get_parts(lines, return_index=True)
    long = (shapely.get_type_id(lines) == 1) & (shapely.length(lines) > 0)
    lines, owner = lines[long], owner[inner][long]
    closed = shapely.is_closed(lines) & (shapely.get_num_points(lines) > 3)
    shapes, source = np.empty(len(lines[closed]), object), owner[closed]
    for raised in (False, True):
        own = shapely.has_z(lines[closed]) == raised
        if own.any():
            points, ring = shapely.get_coordinates(
                lines[closed][own], include_z=raised, return_index=True
            )
            shapes[own] = shapely.polygons(shapely.linearrings(points, indices=ring))
    unused = np.ones(len(layer), bool)
    unused[source] = False
    if (~closed).any():
        faces, face, line = _faces(shapely.force_2d(lines[~closed]))
        first = np.zeros(len(faces), int)
        first[face[::-1]] = line[::-1]
        shapes, source = np.append(shapes, faces), np.append(source, owner[~closed][first])
        unused[owner[~closed][line]] = False
    return layer.reshaped(shapes, source), unused


def _faces(lines: Shapes) -> tuple[Shapes, Ints, Ints]:
    """The faces between lines, without their holes; and pairs of a face and a line on its edge."""
    gap = GAP * np.median(shapely.length(lines))
    noded = split_at_crossings(lines)
    ends = shapely.get_coordinates(
        shapely.boundary(lines_of(shapely.line_merge(shapely.multilinestrings(noded))))
    )
    places, counts = np.unique(ends, axis=0, return_counts=True)
    loose = places[counts == 1]
    if len(loose) > 1:
        away, nearest = scipy.spatial.KDTree(loose).query(loose, [2], distance_upper_bound=gap)
        near = np.isfinite(away[:, 0])
        noded = split_at_crossings(
            np.append(noded, segments_between(loose[near], loose[nearest[near, 0]]))
        )
    faces = polygons_of(shapely.polygonize(noded))
    edges = shapely.get_exterior_ring(faces[shapely.area(faces) > gap**2])
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    face, line = shapely.STRtree(middles).query(edges, "dwithin", gap)
    return shapely.polygons(edges), face, line
