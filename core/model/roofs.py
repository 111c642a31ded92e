"""The shape and the volume of pitched roofs."""

from ..geometry.arrays import Floats, Ints, Shapes, cross, extremes
from ..geometry.sides import Sides
from ..lazy import np, shapely
from .buildings import Buildings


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
