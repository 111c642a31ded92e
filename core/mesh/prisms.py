"""Polygons raised into closed solids."""

from collections.abc import Mapping

from ..geometry.arrays import Array, Floats, Ints, Shapes, cross, runs, starts
from ..geometry.polygons import GRID, segments_of
from ..geometry.sides import next_in_ring
from ..lazy import np, shapely
from .arrays import Mesh, joined


def prisms(polygons: Shapes, bottom: Floats, top: Floats, data: Mapping[str, Array]) -> Mesh:
    """One solid per polygon; `data` has a value per polygon, which its faces get."""
    polygons, source = solid_polygons(polygons)
    rings, ring_owner = shapely.get_rings(polygons, return_index=True)
    plan, _, ring = segments_of(rings)
    owner, upper = ring_owner[ring], len(plan)
    a, b = np.arange(upper), next_in_ring(ring)
    walls = np.stack([a, b, b + upper, a + upper], axis=-1)
    lids = triangles_of(polygons, np.arange(len(polygons)), plan, owner)
    face_owner = source[np.concatenate([owner, owner[lids[:, 0]], owner[lids[:, 0]]])]
    return Mesh(
        np.concatenate([np.column_stack([plan, z[source[owner]]]) for z in (bottom, top)]),
        np.concatenate([walls, lids + upper, lids[:, ::-1]], axis=None),
        np.repeat([4, 3], [len(walls), 2 * len(lids)]),
        {name: values[face_owner] for name, values in data.items()},
    )


def plates(polygons: Shapes, bottom: Floats, top: Floats, data: Mapping[str, Array]) -> Mesh:
    """As `prisms`, but only the top, and as one face unless the polygon has holes."""
    holed = shapely.get_num_interior_rings(polygons) > 0
    plan, _, owner = segments_of(shapely.orient_polygons(polygons[~holed]))
    points, plain = np.c_[plan, top[~holed][owner]], {k: own[~holed] for k, own in data.items()}
    faces = Mesh(points, np.arange(len(plan)), np.bincount(owner), plain)
    if not holed.any():
        return faces
    rest = {name: values[holed] for name, values in data.items()}
    return joined([faces, prisms(polygons[holed], bottom[holed], top[holed], rest)])


def solid_polygons(polygons: Shapes) -> tuple[Shapes, Ints]:
    """Anticlockwise polygons that can be raised, and the index that each comes from."""
    polygons, source = solid_parts(polygons)
    return shapely.orient_polygons(shapely.remove_repeated_points(polygons)), source


def solid_parts(polygons: Shapes) -> tuple[Shapes, Ints]:
    """The same, with their corners as they are."""
    # A hole that touches the outline would give one upright edge four faces.
    pinched = shapely.get_num_interior_rings(polygons) > 0
    pinched[pinched] = ~shapely.is_simple(shapely.boundary(polygons[pinched]))
    polygons = polygons.copy()
    polygons[pinched] = shapely.buffer(polygons[pinched], -GRID, join_style="mitre")
    parts, source = polygons, np.arange(len(polygons))
    if (shapely.get_type_id(polygons) != shapely.GeometryType.POLYGON).any():
        parts, source = shapely.get_parts(polygons, return_index=True)
    solid = shapely.area(parts) > GRID**2
    return parts[solid], source[solid]


def fans(corners: Ints, owner: Ints) -> Ints:
    """Triangles that fill convex polygons, whose corners are listed owner by owner."""
    counts = np.bincount(owner[corners])
    polygon, place = runs((counts - 2).clip(0))
    first = starts(counts)[polygon]
    return corners[np.c_[first, first + place + 1, first + place + 2]]


def triangles_of(pieces: Shapes, piece_owner: Ints, plan: Floats, owner: Ints) -> Ints:
    """Anticlockwise triangles that fill the pieces, as indices of their owners' `plan` corners."""
    triangles, piece = shapely.get_parts(
        shapely.constrained_delaunay_triangles(pieces), return_index=True
    )
    caps = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    place = np.unique(np.concatenate([plan, caps.reshape(-1, 2)]) @ [1, 1j], return_inverse=True)[1]
    keys = np.append(owner, np.repeat(piece_owner[piece], 3)) * len(place) + place
    order = np.argsort(keys[: len(plan)])
    corners: Ints = order[np.searchsorted(keys[order], keys[len(plan) :])].reshape(-1, 3)
    # The library winds all its triangles one way; a sliver's own sign could not be trusted.
    clockwise = cross(caps[:, 1] - caps[:, 0], caps[:, 2] - caps[:, 0]).sum() < 0
    return corners[:, ::-1] if clockwise else corners
