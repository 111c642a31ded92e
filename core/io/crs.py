"""Bringing a site's coordinates into true metres, with x to the east and y to the north."""

import functools

import pyproj

from ..errors import Warn
from ..geometry.arrays import Floats, Shapes
from ..lazy import np, shapely
from .read.features import WGS84
from .read.lengths import INCH, unit_name

SCALE_TOLERANCE = 0.003  # along each axis, so areas are right to 0.6%
MOST_TURN = 30.0  # degrees from true north to grid north; national grids stay under 10
PROBE = 100.0  # length over which the scale is measured
SMALLEST_SITE = 10.0  # metres across; a drawing that comes out smaller has the wrong unit
SMALL_SITE = 100.0  # metres across; less casts doubt on inches, the default of templates
BEYOND_AREA = 4.0  # degrees; Germany uses one UTM zone for a country that spans two


@functools.lru_cache(maxsize=32)
def crs_of(declared: str) -> pyproj.CRS:
    """The CRS that a code or WKT names. Raises ValueError with the fix."""
    try:
        return pyproj.CRS(declared)
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise ValueError(
            f"its CRS {declared[:80]!r} is unknown. Save it with an EPSG code"
        ) from None


def to_true_metres(shapes: Shapes, declared: str | None, warn: Warn) -> tuple[Shapes, str | None]:
    """Flat shapes in a CRS to plan in, and its code or WKT; None if they have no place on earth.

    A CRS is kept if it is in metres, true to scale and north up at the shapes. For any other
    they are projected to their UTM zone. Raises ValueError with the cause and the fix.
    """
    points = shapely.get_coordinates(shapes)
    crs = plausible_crs(declared, points, warn)
    if crs is None:
        return shapes, None
    if crs.geodetic_crs is None:  # a local engineering grid
        return shapely.transform(shapes, lambda xy: xy * unit_of(crs)), None
    # Across the antimeridian, the median could be half a world away.
    middle = (
        np.median(points, axis=0) if crs.is_projected or np.ptp(points[:, 0]) < 180 else points[0]
    )
    to_degrees = transformer(crs, "EPSG:4326")
    lon, lat = to_degrees.transform(*middle)
    if not np.isfinite([lon, lat]).all():
        raise ValueError(f"its coordinates lie outside {crs.name}. Assign the right CRS")
    if crs.is_projected and _is_fit_to_plan_in(to_degrees, middle):
        return shapes, _code(crs) or crs.to_wkt()
    utm = f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6)}"
    project = transformer(crs, utm).transform
    return shapely.transform(shapes, project, interleaved=False), utm


def is_in(name: str, points: Floats, far: float) -> bool:
    """Whether points look like coordinates of a CRS, and not like metres about a local origin."""
    if crs_of(name).is_geographic:
        return bool(np.ptp(points, axis=0).max() < 1)
    return bool(np.abs(points).max() > far)


def has_crs(declared: str | None) -> bool:
    """GeoPackages with no CRS name an undefined one."""
    return bool(declared) and "undefined" not in str(declared).lower()[:60]


def plausible_crs(declared: str | None, points: Floats, warn: Warn) -> pyproj.CRS | None:
    """The declared CRS, in 2D, if the points could be in it; or else a stated assumption."""
    crs = crs_of(declared).to_2d() if declared else None
    if crs is not None and (crs.name.lower().startswith("undefined") or crs.is_vertical):
        crs = None
    if crs is not None and not crs.is_geographic:
        return crs
    span = np.ptp(points, axis=0).max()
    on_globe = (np.abs(points) <= [360, 90]).all()
    if on_globe and (span < 1 or (crs is not None and span > 359)):  # or across the date line
        if crs is None:
            warn(
                "has no CRS; its coordinates are taken as longitude and latitude, "
                "unless you set site.crs"
            )
        return crs or pyproj.CRS(4326)
    if span < 1:
        raise ValueError("its latitudes pass 90°. Put longitude first, then latitude")
    if on_globe and crs is not None and span < 10:
        return crs  # too large either way; the site's limit says so
    warn(
        "has no projected CRS and is not in degrees; its coordinates are taken as metres. "
        "Set site.crs to give it a place"
    )
    return None


def unit_of(crs: pyproj.CRS) -> float:
    """The metres in one unit of a CRS's coordinates; 1 for degrees, whose heights are metres."""
    return 1.0 if crs.is_geographic else float(crs.axis_info[0].unit_conversion_factor)


def vertical_unit(declared: str | None) -> float | None:
    """The metres in one unit of height, if a CRS has a third axis; negative for depths."""
    axes = crs_of(declared).axis_info if declared and has_crs(declared) else []
    signs = {"up": 1, "down": -1}
    sizes = (signs[a.direction] * a.unit_conversion_factor for a in axes if a.direction in signs)
    return next(sizes, None)


def compound_code(declared: str | None, horizontal: str | None) -> str | None:
    """The code of a CRS with a datum for heights in metres, if `horizontal` is its other part."""
    if not (declared and horizontal and has_crs(declared) and vertical_unit(declared) == 1):
        return None
    crs = crs_of(declared)
    return _code(crs) if crs.is_compound and _code(crs.to_2d()) == horizontal else None


def crs_label(declared: str | None) -> str:
    """A CRS's name, with the code that it was given by."""
    if not declared or not has_crs(declared):
        return "none"
    name = "WGS 84" if declared == WGS84 else crs_of(declared).name
    return f"{name} ({declared})" if declared.upper().startswith(("EPSG:", "ESRI:")) else name


def drawing_unit(stated: float, crs: str | None, corners: Floats, key: str, warn: Warn) -> float:
    """The metres in one of a drawing's units, whose header says `stated`, or 0 for nothing.

    Templates leave the header at inches or millimetres, so it is overruled where it cannot be
    right. `corners` are those of the drawing's extent, and `key` is the one that overrides this.
    """
    span = np.ptp(corners, axis=0).max()
    if crs is None:
        own = 1.0
        wrong = span * stated < SMALLEST_SITE <= span
        # Nobody draws in inches this far from the origin, but every map in metres lies there.
        wrong |= stated == INCH and np.abs(corners).min() > 1e5 and span * INCH < SMALL_SITE
    else:
        system = crs_of(crs).to_2d()
        own = unit_of(system)
        if system.is_geographic or abs(stated / own - 1) < 1e-4:  # the two feet are never mixed
            return own
        as_stated, as_own = (_beyond(system, corners.mean(axis=0) * f) for f in (stated / own, 1))
        tiny = span * stated < SMALLEST_SITE <= span * own
        template = stated < 0.03 and as_own == 0 and np.abs(corners).max() > 1e4
        wrong = tiny or template or as_own < min(as_stated, BEYOND_AREA)
    if not stated and crs is None:
        warn(f"does not say its units; they are taken as metres, unless you set {key}")
    elif stated and wrong:
        warn(
            f"says that it is in {unit_name(stated)}, but its coordinates fit {unit_name(own)}, "
            f"which are taken unless you set {key}"
        )
    elif stated == INCH and crs is None and span * INCH < SMALL_SITE:
        warn(f"says that it is in inches, and so {span * INCH:.0f} m across. If not, set {key}")
    return own if wrong or not stated else stated


def _beyond(crs: pyproj.CRS, point: Floats) -> float:
    """The degrees by which a point lies outside the area that its CRS is meant for."""
    known = crs if crs.area_of_use else crs_of(code) if (code := _code(crs)) else crs
    if crs.geodetic_crs is None or not (area := known.area_of_use):
        return 1.0
    lon, lat = transformer(crs, "EPSG:4326").transform(*point)
    if not np.isfinite([lon, lat]).all():
        return 360.0
    east, width = (lon - area.west) % 360, (area.east - area.west) % 360 or 360
    return float(max(min(east - width, 360 - east), area.south - lat, lat - area.north, 0))


@functools.lru_cache(maxsize=32)
def transformer(source: pyproj.CRS, target: str) -> pyproj.Transformer:
    """From one CRS to another, in 2D and with x first. Raises ValueError with the fix."""
    try:
        return pyproj.Transformer.from_crs(source.to_2d(), target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(
            f"its CRS {source.name!r} cannot be projected. Save it in another"
        ) from None


@functools.lru_cache(maxsize=32)
def _code(crs: pyproj.CRS) -> str | None:
    """The code of a CRS, also if it differs in the order of its axes, which a .prj omits."""
    authority = crs.to_authority(min_confidence=100)
    if not authority and (esri := _esri_wkt(crs)):
        authority = pyproj.CRS(esri).to_authority(min_confidence=100)
    return ":".join(authority) if authority else None


def _esri_wkt(crs: pyproj.CRS) -> str | None:
    try:
        return None if crs.is_bound else crs.to_wkt("WKT1_ESRI")
    except pyproj.exceptions.CRSError:
        return None


def _is_fit_to_plan_in(to_degrees: pyproj.Transformer, middle: Floats) -> bool:
    """Whether steps along x and y are metres, to the east and the north."""
    lon, lat = to_degrees.transform(*(middle + PROBE * np.array([[0, 0], [1, 0], [0, 1]])).T)
    azimuths, _, lengths = pyproj.Geod(ellps="WGS84").inv(
        lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:]
    )
    true_to_scale = np.abs(lengths / PROBE - 1) < SCALE_TOLERANCE
    return bool(true_to_scale.all() and (np.abs(azimuths - [90, 0]) < MOST_TURN).all())
