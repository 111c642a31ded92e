"""Changing parts in plan and in height, so that what is left could still be built."""

from __future__ import annotations

from dataclasses import replace

from ...geometry.arrays import Complex, Floats, Ints, Mask, Shapes, components, xy
from ...geometry.polygons import GRID, HAIRLINE, inset, largest_parts, merged_by, rounded
from ...geometry.sides import with_fellows
from ...lazy import np, shapely
from ...model.buildings import Buildings
from .plots import Plots, by_building, tops_of

NARROWEST = 3.0  # metres; what a cut leaves narrower than a room goes too
SMALLEST = 24.0  # m² of footprint; a building that is cut to less is left out
_SLIVER = 0.3  # m²
_FAR = 5_000.0  # metres


def before_lines(shapes: Shapes, way: Complex, at: Floats) -> Shapes:
    """What each shape has up to `at` metres from the origin in the direction `way`."""
    west, south, east, north = shapely.bounds(shapes).reshape(-1, 4).T
    across = (((west + east) + 1j * (south + north)) / 2 * way.conj()).imag
    corners = (at + 1j * across)[:, None] + _FAR * np.array([-1j, 1j, 1j - 1, -1j - 1])
    return np.asarray(shapely.intersection(shapes, shapely.polygons(xy(corners * way[:, None]))))


def reshaped(parts: Buildings, rows: Ints, shapes: Shapes, plots: Plots) -> Buildings:
    """With smaller plans in some rows, and without slivers or what has lost its support."""
    smaller = shapely.area(shapes) < shapely.area(parts.polygons[rows]) - 1e-6
    rows, shapes = rows[smaller], shapes[smaller]
    if not len(rows):
        return parts
    shapes = _tidied(shapes)
    polygons, cut = parts.polygons.copy(), np.zeros(len(parts), bool)
    polygons[rows], cut[rows] = largest_parts(shapes) if plots.stacked else shapes, True
    pieces, source = shapely.get_parts(polygons, return_index=True)
    real = shapely.area(pieces) > np.where(cut[source], NARROWEST**2 - _SLIVER, 0)
    pieces, source = pieces[real], source[real]
    touched = np.isin(parts.building[source], parts.building[rows])
    parts = replace(parts.subset(source), polygons=pieces)
    grounds = by_building(shapely.area(pieces) * (parts.first_floor == 0), parts, np.add)
    return settled(parts.subset(~touched | (grounds >= SMALLEST)), plots)


def _tidied(shapes: Shapes) -> Shapes:
    """Valid polygons, without what is too narrow and without the spikes that an overlay leaves."""
    with np.errstate(divide="ignore", invalid="ignore"):  # GEOS mitres parallel walls
        half = NARROWEST / 2 - HAIRLINE
        opened = shapely.make_valid(inset(inset(shapes, half), -half), method="structure")
    thin = shapely.area(opened) < shapely.area(shapes) - _SLIVER
    shapes = shapes.copy()
    # A little wider, so that the walls that stay are the plan's own.
    shapes[thin] = shapely.intersection(shapes[thin], inset(opened[thin], -HAIRLINE / 8))
    shapes = rounded(shapely.simplify(shapes, GRID))
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    pieces, source = shapely.get_parts(shapes, return_index=True)
    pieces, piece = shapely.get_parts(pieces, return_index=True)
    real, whole = shapely.area(pieces) > 0, np.full(len(shapes), shapely.MultiPolygon())
    if real.any():
        shapely.multipolygons(pieces[real], indices=source[piece[real]], out=whole)
    return whole


def shifted(parts: Buildings, change: Ints, plots: Plots) -> Buildings:
    """With so many floors more or fewer on each part, and without what that leaves unheld."""
    parts = restacked(parts, change, plots)
    whole = (parts.floors > 0).all() and (plots.stacked or (change >= 0).all())
    return parts if whole else settled(parts, plots)


def restacked(parts: Buildings, change: Ints, plots: Plots) -> Buildings:
    """The same rows, also those with no floor left. In a stack, the parts above move along."""
    if not change.any():
        return parts
    lift, rise, storey = (
        np.zeros(len(parts), int),
        np.zeros(len(parts)),
        parts.height / parts.floors,
    )
    if plots.stacked:
        lower, upper = with_fellows(np.flatnonzero(change), parts.building)
        above = parts.first_floor[upper] >= tops_of(parts)[lower]
        np.add.at(lift, upper[above], change[lower[above]])
        np.add.at(rise, upper[above], (change * storey)[lower[above]])
    floors = parts.floors + change
    return replace(
        parts,
        floors=floors,
        first_floor=parts.first_floor + lift,
        base=(parts.base + rise) * (parts.first_floor + lift > 0),
        height=np.where(change != 0, floors * storey, parts.height),
    )


def overlaps(parts: Buildings) -> tuple[Ints, Ints]:
    """Pairs of a part and one of its building that lies over it."""
    upper, lower = with_fellows(np.flatnonzero(parts.first_floor > 0), parts.building)
    under = tops_of(parts)[lower] <= parts.first_floor[upper]
    upper, lower = upper[under], lower[under]
    a, b = (shapely.bounds(parts.polygons[rows]).reshape(-1, 4) for rows in (lower, upper))
    near = (np.minimum(a[:, 2:], b[:, 2:]) > np.maximum(a[:, :2], b[:, :2])).all(axis=1)
    upper, lower = upper[near], lower[near]
    shared = shapely.area(shapely.intersection(parts.polygons[lower], parts.polygons[upper]))
    return lower[shared > 0], upper[shared > 0]


def covered(parts: Buildings) -> Mask:
    """The parts that another of their building lies over."""
    lower, upper = overlaps(parts)
    shared = shapely.area(shapely.intersection(parts.polygons[lower], parts.polygons[upper]))
    return np.bincount(lower[shared > _SLIVER], minlength=len(parts)) > 0


def settled(parts: Buildings, plots: Plots) -> Buildings:
    """Without the parts that nothing holds, and with the footprints measured anew."""
    parts = parts.subset(parts.floors > 0)
    while not (held := _held(parts, plots)).all():
        parts = parts.subset(held)
    footprint = shapely.area(parts.polygons)
    if plots.stacked and len(upper := np.flatnonzero(parts.first_floor > 0)):
        polygons = parts.polygons
        footprint[upper] = 0
        upper = upper[~shapely.equals_exact(polygons[upper], polygons[upper - 1])]
        beyond = shapely.area(shapely.difference(polygons[upper], polygons[upper - 1]))
        footprint[upper] = beyond
    elif not plots.stacked:
        lower, over = overlaps(parts)
        rows, below = np.unique(over), merged_by(parts.polygons[lower], over)
        footprint[rows] = shapely.area(shapely.difference(parts.polygons[rows], below))
    return replace(parts, footprint=footprint)


def _held(parts: Buildings, plots: Plots) -> Mask:
    grounded, tops = parts.first_floor == 0, tops_of(parts)
    upper = np.flatnonzero(~grounded)
    if plots.stacked:
        below = upper - 1
        on = (tops[below] == parts.first_floor[upper]) & (
            parts.building[below] == parts.building[upper]
        )
        links = np.c_[upper, below][on]
    else:  # a voxel may hang from its neighbour, but not by a corner
        grown = inset(parts.polygons[upper], -HAIRLINE)
        own, other = shapely.STRtree(parts.polygons).query(grown, "intersects")
        one, first = upper[own], parts.first_floor
        shared = np.minimum(tops[one], tops[other]) - np.maximum(first[one], first[other])
        near = (parts.block[one] == parts.block[other]) & (shared >= 0) & (one != other)
        own, other, shared = own[near], other[near], shared[near]
        contact = shapely.area(shapely.intersection(grown[own], parts.polygons[other]))
        links = np.c_[upper[own], other][contact > np.where(shared > 0, HAIRLINE, NARROWEST)]
    body = components(len(parts), links) if len(upper) else np.arange(len(parts))
    return np.asarray(np.isin(body, body[grounded]) & (by_building(grounded, parts) > 0))
