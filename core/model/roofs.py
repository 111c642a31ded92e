"""The shape and the volume of pitched roofs."""

from ..geometry.arrays import Floats, Ints, Shapes, cross, extremes
from ..geometry.polygons import extents_across
from ..geometry.sides import Sides
from ..lazy import np, shapely
from .buildings import Buildings

STEEP = 70.0  # degrees from which a roof counts as a wall (MBO § 6 (4))


def as_faces(corners: Floats, owner: Ints, count: int) -> Shapes:
    """A `roof_faces` column from triangles (n, 3, 3), which are sorted by their part."""
    faces = np.full(count, None)
    if len(owner):
        shapely.multipolygons(shapely.polygons(corners), indices=owner, out=faces)
    return faces


def triangles_in(faces: Shapes) -> tuple[Floats, Ints]:
    """The inverse of `as_faces`."""
    points, owner = shapely.get_coordinates(faces, include_z=True, return_index=True)
    return points.reshape(-1, 4, 3)[:, :3], owner[::4]


def check_faces(texts: list[str]) -> None:
    """Raise ValueError unless each is the WKT of triangles with heights above the eaves."""
    faces = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
    several = shapely.get_type_id(faces) == shapely.GeometryType.MULTIPOLYGON
    points = shapely.get_coordinates(faces, include_z=True)
    sound = several & shapely.has_z(faces) & ~shapely.is_empty(faces)
    sound &= shapely.get_num_coordinates(faces) == 4 * shapely.get_num_geometries(faces)
    if not (sound.all() and np.isfinite(points).all() and (points[:, 2] >= 0).all()):
        raise ValueError("a roof is not made of triangles above its eaves")


def roof_volumes(parts: Buildings, sides: Sides) -> Floats:
    """The m³ between each part's eaves and its roof. `sides` are those of the parts' plans."""
    corners, owner = triangles_in(parts.roof_faces)
    areas = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    shaped = np.bincount(owner, areas * corners[..., 2].mean(axis=1), len(parts))

    # Under a straight ridge the height falls with |y|, whose integral follows from the outline.
    owner = sides.owner
    turned = sides.start * np.exp(-1j * np.radians(parts.ridge))[owner]
    low, high = extremes(turned.imag, owner, len(parts))
    a = (turned.imag - (low[owner] + high[owner]) / 2) / ((high - low)[owner] / 2)
    b, run = a[sides.onward], turned.real[sides.onward] - turned.real
    level = np.abs(b - a) < 1e-6
    fall = np.where(
        level,
        a * np.abs(a) / 2,
        (np.abs(b) ** 3 - np.abs(a) ** 3) / (6 * np.where(level, 1, b - a)),
    )
    share = np.bincount(owner, run * (fall - (a + b) / 2) * (high - low)[owner] / 2, len(parts))
    return np.where(shapely.is_missing(parts.roof_faces), share * parts.roof_height, shaped)


def counted_heights(parts: Buildings) -> Floats:
    """What each roof adds to the height of its walls, in metres (Musterbauordnung § 6 (4)).

    That is a parapet, all of a roof that is `STEEP`, and a third of a flatter one.
    """
    corners, owner = triangles_in(parts.roof_faces)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    level, steep = np.cos(np.radians(STEEP - 0.5)), np.zeros(len(parts))
    sizes = np.linalg.norm(normals, axis=1)
    upright = (normals[:, 2] < level * sizes) & (sizes > 2)  # a sliver's slope is only rounding
    np.maximum.at(steep, owner[upright], corners[upright, :, 2].max(axis=1))
    ridged = np.flatnonzero((parts.roof_height > 0) & shapely.is_missing(parts.roof_faces))
    low, high = extents_across(parts.polygons[ridged], np.radians(parts.ridge[ridged]))
    rise, run = parts.roof_height[ridged], (high - low) / 2
    steep[ridged] = rise * (run < level * np.hypot(run, rise))
    return np.asarray(parts.parapet + steep + (parts.roof_height - steep) / 3)


def roof_corners(parts: Buildings) -> tuple[Floats, Ints]:
    """The corners of the pitched roofs, shape (n, 3) with heights above the eaves; their parts."""
    corners, owner = triangles_in(parts.roof_faces)
    ridged = np.flatnonzero((parts.roof_height > 0) & shapely.is_missing(parts.roof_faces))
    plans, angles = parts.polygons[ridged], np.radians(parts.ridge[ridged])
    across = np.mean(extents_across(plans, angles), axis=0)[:, None]
    along = np.transpose(extents_across(plans, angles - np.pi / 2)) + np.array([-1, 1])
    ends = (along + 1j * across) * np.exp(1j * angles)[:, None]
    ridges = shapely.intersection(plans, shapely.linestrings(np.stack([ends.real, ends.imag], -1)))
    points, ridge = shapely.get_coordinates(ridges, return_index=True)
    tops = np.c_[points, parts.roof_height[ridged[ridge]]]
    return np.vstack([corners.reshape(-1, 3), tops]), np.append(owner.repeat(3), ridged[ridge])
