"""Cutting the site into fields."""

from __future__ import annotations

import math

from ..geometry.arrays import Ints, Shapes, axes
from ..geometry.outlines import Rings
from ..geometry.polygons import (
    dominant_angle,
    holds_circle,
    inner_points,
    lines_of,
    merged_by,
    polygons_of,
    split_at_crossings,
)
from ..lazy import np, shapely
from ..model.layout import Fields
from ..model.site import Site
from ..site.reserves import local_area
from ..stage.job import Job

SLIVER = 20.0  # metres; a strip this narrow is an imprecision of drawing, and joins a neighbour


def cut_fields(site: Site, outlines: tuple[Rings, ...], columns: int, job: Job) -> Fields:
    """Fields with an outline come first, in their order; the others share a grid."""
    areas = np.full(len(outlines) + 1, shapely.Polygon())
    if not outlines:
        return Fields(np.array([site.boundary]), np.empty(0, object))
    drawn = [k + 1 for k, rings in enumerate(outlines) if rings]
    gridded = [k + 1 for k, rings in enumerate(outlines) if not rings]
    shapes = [local_area(outlines[k - 1], site, f"fields.{k}.outline", job.warn) for k in drawn]
    shapes += _grid(site.boundary, len(gridded), columns)

    edges = lines_of(shapely.boundary([site.boundary, *shapes]))
    faces = polygons_of(shapely.polygonize(split_at_crossings(edges)))
    faces = faces[shapely.contains_xy(site.boundary, *inner_points(faces).T)]
    points, owner = inner_points(faces), np.zeros(len(faces), int)
    for number, shape in reversed(list(zip(drawn + gridded, shapes, strict=True))):
        owner[shapely.contains_xy(shape, *points.T)] = number
    pieces, piece = shapely.get_parts(merged_by(faces, owner), return_index=True)
    owner = _absorb_slivers(pieces, np.unique(owner)[piece])
    areas[np.unique(owner)] = merged_by(pieces, owner)
    for number in np.flatnonzero(shapely.is_empty(areas[1:])):
        job.warn(f"Field {number + 1} gets no land: it lies off the site, or under other fields.")

    first, second = shapely.STRtree(areas).query(areas, "intersects")
    rims = shapely.boundary(areas)
    shared = shapely.intersection(rims[first[first < second]], rims[second[first < second]])
    return Fields(areas, lines_of(shapely.line_merge(shared)))


def _grid(area: shapely.Geometry, count: int, columns: int) -> list[shapely.Polygon]:
    """Cells in reading order, turned with the site; a short last row is stretched."""
    if not count:
        return []
    columns = min(columns or math.ceil(math.sqrt(count)), count)
    rows = math.ceil(count / columns)
    frame = axes(dominant_angle(area))
    outline = shapely.get_coordinates(area) @ frame.T
    low, span = outline.min(axis=0), np.ptp(outline, axis=0)
    cells = []
    for row in range(rows):
        across = min(columns, count - row * columns)
        for column in range(across):
            shares = np.array([[column, rows - row - 1], [column + 1, rows - row]]) / [across, rows]
            shares += (shares == 1) * 1.0 - (shares == 0)  # the outer sides lie off the site
            cells.append(shapely.box(*(low + shares * span).ravel()))
    # Rounded, so that the sides that two cells share coincide.
    return list(shapely.transform(cells, lambda points: np.round(points @ frame, 3)))


def _absorb_slivers(pieces: Shapes, owner: Ints) -> Ints:
    """Give each narrow piece to the field of the wide one that it borders on most."""
    wide = holds_circle(pieces, SLIVER)
    owner = owner.copy()
    while wide.any() and not wide.all():
        narrow = np.flatnonzero(~wide)
        shared = shapely.length(shapely.intersection(pieces[narrow, None], pieces[wide]))
        touching = shared.max(axis=1) > 0
        if not touching.any():
            break
        owner[narrow[touching]] = owner[wide][shared.argmax(axis=1)[touching]]
        wide[narrow[touching]] = True
    return owner
