"""The site stage: from a size, an outline or a file to a boundary in local metres."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import shapely

from .arrays import Floats, Shapes
from .errors import InputError
from .geometry import GRID, nearest_points
from .io.outlines import read_outline
from .io.places import to_local
from .limits import MAX_FIELDS, MAX_SITE_SPAN, refuse_over
from .model.roads import CLASSES, MAIN, NO_ROADS, RoadGraph
from .model.site import Site
from .outlines import (
    Points,
    Rings,
    areas_among,
    as_lists,
    as_points,
    check_points,
    fill_rings,
    merged,
    repaired,
)
from .params import Params, about
from .stages import Job

SOURCES = ("file", "outline", "street", "size")  # the first that is given wins
SOURCE_KEYS = (*SOURCES, "layer", "feature")


class SiteParams(Params, frozen=True):
    """Where to build: a file, else an outline, else a street, else a size."""

    size: Annotated[
        tuple[float, float],
        about("Width and depth of a rectangular site", 1, MAX_SITE_SPAN, unit="m"),
    ] = (400.0, 300.0)
    file: Annotated[
        str, about("The outline as GeoJSON, GeoPackage, shapefile, KML or DXF", kind="path")
    ] = ""
    layer: Annotated[
        str, about("Layer of the file; if empty, 'site' or else the first with polygons")
    ] = ""
    feature: Annotated[
        str, about("Only the features with this attribute value, key=value or number, as in #2")
    ] = ""
    outline: Annotated[
        Rings,
        about("Corners in metres; a ring inside another is a hole", kind="rings", parse=as_lists),
    ] = ()
    street: Annotated[
        Rings,
        about("Centre line of a street whose two sides are the site", kind="lines", parse=as_lists),
    ] = ()
    street_depth: Annotated[
        float, about("Land on each side of that street", 5, 1000, unit="m", label="Depth")
    ] = 28.0
    cell_size: Annotated[
        float, about("Side of a lattice cell: the depth of a building's wing", 0.5, 100, unit="m")
    ] = 9.0
    roads: Annotated[
        Rings, about("Centre lines of existing roads on the site", kind="lines", parse=as_lists)
    ] = ()
    road_width: Annotated[float, about("Width of the existing roads", 2, 80, unit="m")] = 14.0
    entries: Annotated[
        Points,
        about("Places on the boundary that a street must reach", kind="points", parse=as_points),
    ] = ()
    field_columns: Annotated[
        int,
        about(
            "Columns of the grid of fields with no outline; 0 for a square",
            0,
            MAX_FIELDS,
            label="Columns",
        ),
    ] = 0


def load_site(params: SiteParams, _stamp: object, job: Job) -> Site:
    """Read, project and repair the boundary, and move it to about the origin."""
    name = params.file or next(f"site.{key}" for key in SOURCES if getattr(params, key))

    def warn(message: str) -> None:
        job.warn(f"{name} {message}.")

    crs = None
    try:
        if params.file:
            from .io.crs import to_true_metres

            shapes, declared = read_outline(Path(params.file), params.layer, params.feature, warn)
            shapes, crs = to_true_metres(areas_among(shapes), declared, warn)
            boundary = merged(repaired(shapes, warn))
        elif params.outline:
            boundary = fill_rings(params.outline, warn)
        elif params.street:
            sides = params.road_width / 2 + params.street_depth
            street = shapely.line_merge(shapely.multilinestrings(_lines(params.street)))
            boundary = merged(np.array([street.buffer(sides, quad_segs=4, cap_style="flat")]))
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
    site = Site(local, (float(origin[0]), float(origin[1])), crs, NO_ROADS, np.empty((0, 2)))
    return replace(site, roads=_roads(params, site), entries=_entries(params, site))


def _lines(roads: Rings) -> Shapes:
    if min(map(len, roads), default=2) < 2:
        raise ValueError("a road has fewer than two points. Add more")
    with np.errstate(invalid="ignore"):
        lines = np.array([shapely.LineString(points) for points in roads], object)
    check_points(lines)
    return lines


def _roads(params: SiteParams, site: Site) -> RoadGraph:
    try:
        lines = _lines(params.roads + (() if params.file or params.outline else params.street))
    except ValueError as error:
        raise InputError(f"site.roads: {error}.") from None
    lines = shapely.transform(lines, lambda points: to_local(points, site))
    lines = lines[shapely.length(lines) > GRID]
    if params.roads and not shapely.length(shapely.intersection(lines, site.boundary)).any():
        raise InputError(
            "site.roads: none of them runs through the site. Give their points in the site's "
            "coordinates, and draw the site up to a bordering road's centre line."
        )
    count = len(lines)
    return RoadGraph(
        lines,
        np.full(count, params.road_width),
        np.full(count, CLASSES[MAIN]),
        np.ones(count, bool),
    )


def _entries(params: SiteParams, site: Site) -> Floats:
    points = to_local(np.reshape(params.entries, (-1, 2)), site)
    entries = nearest_points(points, site.boundary.boundary)
    away = np.linalg.norm(entries - points, axis=1)
    if not (away < site.boundary.length / 4).all():
        raise InputError(
            f"site.entries: {list(params.entries[away.argmax()])} is far from the site. "
            "Give a point on its boundary, in its coordinates."
        )
    return entries
