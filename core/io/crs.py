"""Bringing a site's coordinates into true metres."""

import pyproj

from ..errors import Warn
from ..geometry.arrays import Floats, Shapes
from ..lazy import np, shapely
from .read.features import NO_UNITS, WGS84

__all__ = ["NO_UNITS", "WGS84", "has_crs", "is_in", "plausible_crs", "to_true_metres"]

SCALE_TOLERANCE = 0.003  # along each axis, so areas are right to 0.6%
PROBE = 100.0  # length over which the scale is measured


def to_true_metres(shapes: Shapes, declared: str | None, warn: Warn) -> tuple[Shapes, str | None]:
    """Keep a CRS that is in metres and true to scale here; else project to the UTM zone.

    Raises ValueError with the cause and the fix.
    """
    points = shapely.get_coordinates(shapes)
    crs = plausible_crs(declared, points, warn)
    if crs is None:
        return shapes, None
    if crs.geodetic_crs is None:  # a local engineering grid
        metres = crs.axis_info[0].unit_conversion_factor
        return shapely.transform(shapes, lambda xy: xy * metres), None
    middle = np.median(points, axis=0)
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(*middle)
    if not np.isfinite([lon, lat]).all():
        raise ValueError(f"its coordinates lie outside {crs.name}. Assign the right CRS")
    if crs.is_projected and _true_to_scale(to_degrees, middle):
        authority = crs.to_authority(min_confidence=100)
        return shapes, ":".join(authority) if authority else crs.to_wkt()
    utm = f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6)}"
    project = pyproj.Transformer.from_crs(crs, utm, always_xy=True).transform
    return shapely.transform(shapes, project, interleaved=False), utm


def is_in(name: str, points: Floats, far: float) -> bool:
    """Whether points look like coordinates of a CRS, and not like metres about a local origin."""
    if pyproj.CRS(name).is_geographic:
        return bool(np.ptp(points, axis=0).max() < 1)
    return bool(np.abs(points).max() > far)


def has_crs(declared: str | None) -> bool:
    """GeoPackages with no CRS name an undefined one."""
    return bool(declared) and declared != NO_UNITS and "undefined" not in str(declared).lower()[:60]


def plausible_crs(declared: str | None, points: Floats, warn: Warn) -> pyproj.CRS | None:
    """The declared CRS if the points could be in it, or else a stated assumption."""
    if declared == NO_UNITS:
        warn("does not say its units; they are taken as metres")
        return None
    try:
        crs = pyproj.CRS(declared).to_2d() if declared else None
    except pyproj.exceptions.CRSError:
        raise ValueError(f"its CRS {declared!r} is unknown. Save it with an EPSG code") from None
    if crs is not None and crs.name.lower().startswith("undefined"):
        crs = None
    if crs is not None and not crs.is_geographic:
        return crs
    span = np.ptp(points, axis=0).max()
    on_globe = (np.abs(points) <= [360, 90]).all()
    if on_globe and (span < 1 or (crs is not None and span > 359)):  # or across the date line
        if crs is None:
            warn("has no CRS; its coordinates are taken as longitude and latitude")
        return crs or pyproj.CRS(4326)
    if span < 1:
        raise ValueError("its latitudes pass 90°. Put longitude first, then latitude")
    if on_globe and crs is not None and span < 10:
        return crs  # too large either way; the site's limit says so
    warn("has no projected CRS and is not in degrees; its coordinates are taken as metres")
    return None


def _true_to_scale(to_degrees: pyproj.Transformer, middle: Floats) -> bool:
    lon, lat = to_degrees.transform(*(middle + PROBE * np.array([[1, 0], [0, 0], [0, 1]])).T)
    lengths = np.array(pyproj.Geod(ellps="WGS84").line_lengths(lon, lat))
    return bool(np.all(np.abs(lengths / PROBE - 1) < SCALE_TOLERANCE))
