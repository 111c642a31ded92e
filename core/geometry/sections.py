"""Cutting a closed mesh into upright prisms."""

from __future__ import annotations

import itertools

from ..lazy import np, shapely
from .arrays import Floats, Ints, components, cross
from .polygons import GRID, polygons_of, segments_between

WELD = 1e-4  # metres within which two vertices are one
STEP = 0.8  # metres from cut to cut through sloping faces: a quarter of a floor
MOST_CUTS = 150  # at level faces, and again through sloping ones
DETAIL = 0.05  # metres by which an outline may be simplified
THINNEST = 0.5  # metres across, of anything that could be a building
SMALLEST = 1.0  # m² of a section; less is a mast or a railing


def prisms_of(vertices: Floats, triangles: Ints) -> list[tuple[shapely.Polygon, float, float]]:
    """Plans, each with its bottom and its top. Exact for upright walls; slopes become steps.

    Shells may overlap, and their faces may point either way. Raises ValueError, with the cause and
    the fix, unless the mesh is closed and has a volume.
    """
    points, faces, shell = _closed(vertices, triangles)
    corners, found = points[faces], list[tuple[shapely.Geometry, float, float]]()
    low, high = corners[..., 2].min(axis=1), corners[..., 2].max(axis=1)
    for bottom, top in itertools.pairwise(_levels(corners).tolist()):
        z = (bottom + top) / 2
        cut = (low <= z) & (z < high)
        plan = _section(corners[cut], shell[cut], z)
        if found and (found[-1][0] ^ plan).area <= DETAIL * plan.length / 4:
            found[-1] = found[-1][0], found[-1][1], top
        else:
            found.append((plan, bottom, top))
    prisms = [
        (polygon, bottom, top)
        for plan, bottom, top in found
        for polygon in polygons_of(shapely.set_precision(plan.simplify(DETAIL), GRID))
        if polygon.area >= SMALLEST
    ]
    if not prisms:
        raise ValueError(f"covers less than {SMALLEST:g} m². Enlarge it, or check its units")
    return prisms


def _closed(vertices: Floats, triangles: Ints) -> tuple[Floats, Ints, Ints]:
    """Welded vertices, their triangles, and the shell that each of those belongs to."""
    if not len(triangles):
        raise ValueError("has no faces. Give it walls, a floor and a roof")
    if not (np.abs(vertices) < 1e9).all():
        raise ValueError("has coordinates that are not usable numbers. Mend or remove them")
    points, number = np.unique((vertices / WELD).round() * WELD, axis=0, return_inverse=True)
    faces = number.ravel()[triangles]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    used = vertices[np.unique(triangles)]
    used = used - used.mean(axis=0)
    if np.ptp(used @ np.linalg.eigh(used.T @ used)[1], axis=0).min() < THINNEST:
        raise ValueError(
            f"is flat: less than {THINNEST:g} m thick. Extrude it to the building's height"
        )
    edges = np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1).astype(np.int64)
    if loose := int((np.unique(edges @ [len(points), 1], return_counts=True)[1] % 2).sum()):
        raise ValueError(
            f"is open, along {loose:,} edges. Fill its holes, and give it a floor and a roof"
        )
    return points, faces, components(len(points), edges)[faces[:, 0]]


def _levels(corners: Floats) -> Floats:
    """The heights between which the plan stays the same, or is taken to."""
    low, high = corners[..., 2].min(axis=1), corners[..., 2].max(axis=1)
    sides = corners[:, 1:, :2] - corners[:, :1, :2]
    shadow, level = np.abs(cross(sides[:, 0], sides[:, 1])) / 2, high - low < DETAIL
    heights, group = np.unique(high[level].round(3), return_inverse=True)
    heights = heights[np.argsort(-np.bincount(group, shadow[level]), kind="stable")[:MOST_CUTS]]
    sloping = ~level & (shadow > GRID * np.abs(sides).max(axis=(1, 2)))
    count = min(int(np.ceil((high.max() - low.min()) / STEP)), MOST_CUTS)
    steps = np.linspace(low.min(), high.max(), count + 1)
    begun = np.searchsorted(np.sort(low[sloping]), steps + steps[1] - steps[0])
    ended = np.searchsorted(np.sort(high[sloping]), steps - steps[1] + steps[0])
    return np.unique(np.concatenate([steps[[0, -1]], steps[begun > ended], heights]).round(3))


def _section(corners: Floats, shell: Ints, z: float) -> shapely.Geometry:
    above = corners[..., 2] > z
    face, side = np.nonzero(above != np.roll(above, -1, axis=1))
    if not len(face):
        return shapely.Polygon()
    # From the lower end, so that both faces along an edge find the very same point.
    down = above[face, side]
    low, high = (corners[face, (side + step) % 3] for step in (down, ~down))
    points = low[:, :2] + (high - low)[:, :2] * ((z - low[:, 2]) / (high - low)[:, 2])[:, None]
    lines, owner = segments_between(points[::2], points[1::2]), shell[face[::2]]
    order = np.argsort(owner, kind="stable")
    group = np.unique(owner[order], return_inverse=True)[1]
    areas = [
        shapely.build_area(shapely.unary_union(rings))
        for rings in shapely.line_merge(shapely.multilinestrings(lines[order], indices=group))
    ]
    return shapely.union_all(polygons_of(np.array(areas, object)))
