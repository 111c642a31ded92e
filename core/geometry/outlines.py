"""From outlines as people draw them to valid polygons. Faults are ValueErrors with the fix."""

from __future__ import annotations

import functools
from typing import Any, TypeAlias

from ..errors import Warn
from ..lazy import np, scipy, shapely
from ..limits import MAX_OUTLINE_POINTS
from .arrays import Shapes
from .polygons import GRID, lines_of, polygons_of, segments_between, split_at_crossings

Points: TypeAlias = tuple[tuple[float, float], ...]
Rings: TypeAlias = tuple[Points, ...]
SEAM = 0.02  # metres; gaps this narrow between parcels are digitising noise
WIDEST_GAP = 0.02  # of the site's size, between lines that are meant to meet


def as_lists(value: Any) -> Any:
    """Accept one list of points in place of a list of such lists."""
    try:
        single = not isinstance(value[0][0], list | tuple)
    except (TypeError, LookupError):
        return value
    return [value] if single else value


def as_points(value: Any) -> Any:
    """Accept one point in place of a list of points."""
    single = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return [value] if single else value


def check_points(shapes: Shapes) -> None:
    points = shapely.get_coordinates(shapes)
    if len(points) > MAX_OUTLINE_POINTS:
        raise ValueError(
            f"its outline has {len(points):,} points, past the limit of "
            f"{MAX_OUTLINE_POINTS:,}. Simplify it"
        )
    if not (np.abs(points) < 1e9).all():
        raise ValueError("some of its coordinates are not usable numbers. Mend or remove them")


def areas_among(shapes: Shapes, warn: Warn) -> Shapes:
    """The polygons among the shapes, or else what their lines enclose."""
    areas, lines = polygons_of(shapes), lines_of(shapes)
    if len(lines) and not len(areas):
        areas = _enclosed(lines)
    if len(lines) and not len(areas):
        size = np.ptp(shapely.get_coordinates(lines), axis=0).max()
        areas = _enclosed(np.append(lines, _across_gaps(lines, WIDEST_GAP * size)))
        if len(areas):
            warn("has an outline whose lines do not meet; the gaps are closed")
    if not len(areas):
        raise ValueError("it holds no polygon. Draw the site as a closed polygon")
    return areas


def _enclosed(lines: Shapes) -> Shapes:
    return polygons_of(shapely.build_area(shapely.multilinestrings(split_at_crossings(lines))))


def _across_gaps(lines: Shapes, widest: float) -> Shapes:
    """Lines from each loose end to the nearest other one. One bent line is closed at any width."""
    chains = lines_of(shapely.line_merge(shapely.multilinestrings(lines)))
    ends = shapely.get_coordinates(shapely.boundary(chains))
    if len(ends) < 2:
        return np.empty(0, object)
    distances, nearest = scipy.spatial.KDTree(ends).query(ends, [2])
    close = (distances[:, 0] < widest) | (len(chains) == 1 and len(chains[0].coords) > 3)
    return segments_between(ends[close], ends[nearest[close, 0]])


def repaired(polygons: Shapes, warn: Warn) -> Shapes:
    check_points(polygons)
    if not shapely.is_valid(polygons).all():
        warn("has an outline that crosses or touches itself; all the land it encloses is used")
    valid: Shapes = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
    return valid


def merged(polygons: Shapes) -> shapely.Geometry:
    union = shapely.union_all(polygons)
    if len(polygons) > 1:
        union = union.buffer(SEAM, join_style="mitre").buffer(-SEAM, join_style="mitre")
    return _tidy(union)


def fill_rings(rings: Rings, warn: Warn) -> shapely.Geometry:
    if min(map(len, rings)) < 3:
        raise ValueError("a ring has fewer than three corners. Add more")
    with np.errstate(invalid="ignore"):
        polygons = np.array([shapely.Polygon([*ring, ring[0]]) for ring in rings])
    polygons = repaired(polygons, warn)
    largest_first = polygons[np.argsort(-shapely.area(polygons), kind="stable")]
    return _tidy(
        functools.reduce(
            lambda land, ring: land - ring if land.covers(ring) else land | ring, largest_first
        )
    )


def _tidy(area: shapely.Geometry) -> shapely.Geometry:
    """One normal form, so that neither winding nor a ring's first point changes the model."""
    parts = polygons_of(shapely.set_precision(shapely.set_precision(area, GRID), 0))
    whole = parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))
    return shapely.normalize(whole)
