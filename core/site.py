"""The site stage: from a size, an outline or a file to a boundary in local metres."""

import functools
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
import shapely

from .arrays import Shapes
from .errors import InputError
from .geometry import GRID, lines_of, polygons_of, split_at_crossings
from .io.outlines import read_shapes
from .limits import MAX_OUTLINE_POINTS, MAX_SITE_SPAN, refuse_over
from .model.site import Site
from .params import Params, about
from .stages import Job, Warn

Rings: TypeAlias = tuple[tuple[tuple[float, float], ...], ...]
SOURCES = ("file", "outline", "size")  # the first that is given wins
SEAM = 0.02  # metres; gaps this narrow between parcels are digitising noise


def _as_rings(value: Any) -> Any:
    try:
        single = not isinstance(value[0][0], list | tuple)
    except (TypeError, LookupError):
        return value
    return [value] if single else value


class SiteParams(Params, frozen=True):
    """Where to build: a file, else an outline, else a size."""

    size: Annotated[
        tuple[float, float],
        about("Width and depth of a rectangular site", 1, MAX_SITE_SPAN, unit="m"),
    ] = (400.0, 300.0)
    file: Annotated[
        str, about("GeoJSON or GeoPackage with the site's polygons, in any CRS", kind="path")
    ] = ""
    layer: Annotated[
        str, about("Layer of the GeoPackage; if empty, 'site' or else the first with polygons")
    ] = ""
    outline: Annotated[
        Rings,
        about("Corners in metres; a ring inside another is a hole", kind="rings", parse=_as_rings),
    ] = ()
    cell_size: Annotated[
        float, about("Side of a lattice cell: the depth of a building's wing", 0.5, 100, unit="m")
    ] = 9.0


def file_stamp(params: SiteParams) -> tuple[int, int] | None:
    """A value that changes when the site's file does, for the cache."""
    try:
        status = Path(params.file).stat()
    except (OSError, ValueError):
        return None
    return (status.st_mtime_ns, status.st_size) if params.file else None


def load_site(params: SiteParams, _stamp: object, job: Job) -> Site:
    """Read, project and repair the boundary, and move it to about the origin."""
    name = params.file or ("site.outline" if params.outline else "site.size")

    def warn(message: str) -> None:
        job.warn(f"{name} {message}.")

    crs = None
    try:
        if params.file:
            from .io.crs import to_true_metres

            shapes, declared = read_shapes(Path(params.file), params.layer, warn)
            shapes, crs = to_true_metres(_areas(shapes), declared, warn)
            boundary = _merge(_repair(shapes, warn))
        elif params.outline:
            boundary = _fill_rings(params.outline, warn)
        else:
            boundary = shapely.box(0, 0, *params.size)
        if boundary.is_empty:
            raise ValueError("its outline encloses no area. Draw it as a closed polygon")
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None
    low, high = np.reshape(boundary.bounds, (2, 2))
    fix = f"Check the units of {name}, or plan it in parts."
    refuse_over(max(high - low), MAX_SITE_SPAN, "the site is {} m across", fix)
    origin = np.round((low + high) / 2)
    local = shapely.transform(boundary, lambda points: points - origin)
    return Site(local, (float(origin[0]), float(origin[1])), crs)


def _check_points(shapes: Shapes) -> None:
    points = shapely.get_coordinates(shapes)
    if len(points) > MAX_OUTLINE_POINTS:
        raise ValueError(
            f"its outline has {len(points):,} points, past the limit of "
            f"{MAX_OUTLINE_POINTS:,}. Simplify it"
        )
    if not (np.abs(points) < 1e9).all():
        raise ValueError("some of its coordinates are not usable numbers. Mend or remove them")


def _areas(shapes: Shapes) -> Shapes:
    """The polygons among the shapes, or else what their lines enclose."""
    _check_points(shapes)
    areas, lines = polygons_of(shapes), lines_of(shapes)
    if len(lines) and not len(areas):
        areas = polygons_of(shapely.build_area(shapely.multilinestrings(split_at_crossings(lines))))
    if not len(areas):
        raise ValueError("it holds no polygon. Draw the site as a closed polygon")
    return areas


def _repair(polygons: Shapes, warn: Warn) -> Shapes:
    _check_points(polygons)
    if not shapely.is_valid(polygons).all():
        warn("has an outline that crosses or touches itself; all the land it encloses is used")
    repaired: Shapes = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
    return repaired


def _merge(polygons: Shapes) -> shapely.Geometry:
    union = shapely.union_all(polygons)
    if len(polygons) > 1:
        union = union.buffer(SEAM, join_style="mitre").buffer(-SEAM, join_style="mitre")
    return _tidy(union)


def _fill_rings(rings: Rings, warn: Warn) -> shapely.Geometry:
    if min(map(len, rings)) < 3:
        raise ValueError("a ring has fewer than three corners. Add more")
    with np.errstate(invalid="ignore"):
        polygons = np.array([shapely.Polygon([*ring, ring[0]]) for ring in rings])
    polygons = _repair(polygons, warn)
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
