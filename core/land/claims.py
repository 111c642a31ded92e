"""Plots from the claims that a street method makes on the land."""

from __future__ import annotations

from ..geometry.arrays import Ints, Shapes, left_of, unit
from ..geometry.polygons import (
    GRID,
    containing,
    faces_between,
    inner_points,
    lines_of,
    merged_by,
    segments_between,
    segments_of,
)
from ..lazy import np, shapely

PROBE = 0.05  # metres beyond a plot's edge at which the street is looked for


def claimed_plots(pieces: Shapes, claims: Shapes) -> tuple[Shapes, Ints, Shapes]:
    """The parts of the pieces of land that are claimed, each one's claim, and the rest."""
    faces = faces_between(lines_of(shapely.boundary(np.append(pieces, claims))))
    faces = faces[containing(pieces, inner_points(faces)) >= 0]
    claim = containing(claims, inner_points(faces))
    taken = claim >= 0
    parts, group = shapely.get_parts(merged_by(faces[taken], claim[taken]), return_index=True)
    parts = shapely.orient_polygons(shapely.simplify(parts, GRID / 10))
    return parts, np.unique(claim[taken])[group], faces[~taken]


def street_fronts(plots: Shapes, streets: shapely.Geometry) -> Shapes:
    """For each anticlockwise plot, those of its sides that lie on the street space."""
    rings, plot = shapely.get_rings(plots, return_index=True)
    starts, ends, ring = segments_of(rings)
    outside = (starts + ends) / 2 - PROBE * left_of(unit(ends - starts))
    shapely.prepare(streets)
    front = shapely.contains_xy(streets, *outside.T)
    fronts = np.full(len(plots), shapely.MultiLineString())
    if front.any():
        sides = segments_between(starts[front], ends[front])
        shapely.multilinestrings(sides, indices=plot[ring[front]], out=fronts)
    return fronts
