"""Keeping buildings on their plots, back from streets and boundaries, and under a sky plane."""

from __future__ import annotations

from dataclasses import replace

from ...geometry.arrays import Floats, Ints, Mask, Shapes, as_complex, extremes, owned_by, runs
from ...geometry.hashing import mixed
from ...geometry.polygons import GRID, HAIRLINE, holds_circle, inset
from ...geometry.sides import Sides
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.roofs import roof_corners
from ...model.zoning import Lines
from .plots import Plots, foremost
from .shapes import before_lines, reshaped, settled

TERRACE = 2.0  # metres; floors step back by multiples of it, so that each ledge can be used
NARROWEST_TIER = 4.0  # metres; a floor that the plane leaves narrower is not built
CLEFT = 1.0  # metres between buildings that would share less wall than this
_TOUCH = 0.1  # metres
_SPECK = 0.02  # m²
_ARC = 1.005  # times a radius, so that the corners of a buffer's arc lie outside the circle


def on_own_plots(parts: Buildings, plots: Plots) -> Buildings:
    """Where limits hold by plot, no voxel hangs over the next one."""
    rows = np.flatnonzero((plots.zoning.limits.per[parts.plot] == "plot") & (not plots.stacked))
    inside = shapely.intersection(parts.polygons[rows], plots.zoning.plots.shape[parts.plot[rows]])
    whole = parts.polygons[rows]
    beyond = shapely.area(whole) - shapely.area(inside) > _SPECK
    return reshaped(parts, rows[beyond], inside[beyond], plots)


def behind_setback(parts: Buildings, plots: Plots) -> Buildings:
    return _kept_from(parts, plots.limit("setback", parts), plots.zoning.fronts, parts.block, plots)


def within_side_setback(parts: Buildings, plots: Plots) -> Buildings:
    if not (least := plots.limit("side_setback", parts)).any():
        return parts
    return _kept_from(parts, least, plots.zoning.boundaries, parts.plot, plots)


def parted(parts: Buildings, plots: Plots) -> Buildings:
    """Where cuts have left two buildings touching by a corner alone, one steps back."""
    ground = parts.subset(parts.first_floor == 0)
    one, other = shapely.STRtree(ground.polygons).query(ground.polygons, "dwithin", _TOUCH)
    apart = (ground.building[one] > ground.building[other]) & (
        ground.block[one] == ground.block[other]
    )
    one, other = one[apart], other[apart]
    near = inset(ground.polygons[other], -_TOUCH)
    shared = shapely.length(shapely.intersection(shapely.boundary(ground.polygons[one]), near))
    pair = np.unique(mixed(ground.building[one], ground.building[other]), return_inverse=True)[1]
    corner = np.bincount(pair, shared)[pair] < CLEFT + 2 * _TOUCH
    one, other = ground.building[one[corner]], ground.polygons[other[corner]]
    order = np.argsort(one, kind="stable")
    lines = Lines.round(other[order])
    lines = lines._replace(owner=one[order][lines.owner])
    return _kept_from(parts, CLEFT * np.isin(parts.building, one), lines, parts.building, plots)


def under_sky_plane(parts: Buildings, plots: Plots) -> Buildings:
    """Floors that would break the plane step back, and a roof that would is left flat."""
    if (high := _walls_over_plane(parts, plots)).any():
        parts, least = _tiers(parts, high, plots)
        stepped = parts.building[least > 0]
        parts = _kept_from(parts, least, plots.zoning.fronts, parts.block, plots)
        thin = np.isin(parts.building, stepped) & (parts.first_floor > 0) & plots.stacked
        thin[thin] = ~holds_circle(parts.polygons[thin], NARROWEST_TIER)
        parts = settled(parts.subset(~thin), plots)
    if (ridged := _roofs_over_plane(parts, plots)).any():
        parts = replace(parts, roof=np.where(ridged, "flat", parts.roof))
    return parts


def over_sky_plane(parts: Buildings, plots: Plots) -> Mask:
    return _walls_over_plane(parts, plots) | _roofs_over_plane(parts, plots)


def _least_distance(tops: Floats, plot: Ints, plots: Plots) -> Floats:
    """From the street line, for what reaches so many metres above its ground floor."""
    wall, slope = plots.zoning["sky_height"][plot], plots.zoning["sky_slope"][plot]
    return np.asarray((tops - wall).clip(0) / slope.clip(1e-3) * (wall > 0))


def _walls_over_plane(parts: Buildings, plots: Plots) -> Mask:
    least = _least_distance(plots.eaves(parts) + plots.params.parapet, parts.plot, plots)
    if (high := least > 1e-6).any():
        streets = plots.zoning.street_lines[parts.block[high]]
        high[high] = shapely.distance(parts.polygons[high], streets) < least[high] - 1e-3
    return np.asarray(high)


def _roofs_over_plane(parts: Buildings, plots: Plots) -> Mask:
    pitched = np.where(parts.roof == "", plots.params.roof, parts.roof) != "flat"
    if not (pitched & (plots.limit("sky_height", parts) > 0)).any():
        return np.zeros(len(parts), bool)
    corners, part = roof_corners(plots.finish(parts))
    least = _least_distance(plots.eaves(parts)[part] + corners[:, 2], parts.plot[part], plots)
    away = plots.zoning.to_street(as_complex(corners[:, :2]), parts.block[part])
    return np.bincount(part[away < least - 1e-3], minlength=len(parts)) > 0


def _tiers(parts: Buildings, high: Mask, plots: Plots) -> tuple[Buildings, Floats]:
    """The `high` parts in runs of floors that step back alike; each row's distance to a street."""
    part, place = runs(parts.floors)
    storey = parts.storey[part]
    tops = plots.eaves(parts)[part] - (parts.floors[part] - 1 - place) * storey
    least = _least_distance(tops + plots.params.parapet, parts.plot[part], plots)
    own = shapely.distance(parts.polygons, plots.zoning.street_lines[parts.block])[part]
    steps = np.where(high[part], np.ceil((least - own - 1e-3) / TERRACE).clip(0), 0)
    heads = np.flatnonzero((place == 0) | (np.diff(steps, prepend=0) != 0))
    floors, tiers = np.diff(heads, append=len(part)), parts.subset(part[heads])
    place, storey = place[heads], storey[heads]
    tiers = replace(
        tiers,
        first_floor=tiers.first_floor + place,
        floors=floors,
        base=tiers.base + place * storey,
        height=np.where(floors == tiers.floors, tiers.height, floors * storey),
        footprint=tiers.footprint * (place == 0),
    )
    # A cut may fall short by a hairline.
    return tiers, np.where(steps > 0, np.maximum(own + TERRACE * steps, least + HAIRLINE), 0)[heads]


def _kept_from(
    parts: Buildings, least: Floats, lines: Lines, owner: Ints, plots: Plots
) -> Buildings:
    """Move walls back, each parallel to itself, until no part is too near its `owner`'s lines."""
    rows = np.flatnonzero(least > 0)
    pair, own = owned_by(owner[rows], lines.owner)
    part, shapes = rows[pair], parts.polygons.copy()
    line = lines.subset(own).shapes
    while (near := shapely.dwithin(shapes[part], line, least[part] - HAIRLINE)).any():
        part, line = part[near], line[near]
        taken = shapely.intersection(shapes[part], shapely.buffer(line, _ARC * least[part]))
        worst = foremost(part, shapely.area(taken).round(3))
        shapes[part[worst]] = _clear_of(shapes[part[worst]], taken[worst])
        part, line = np.delete(part, worst), np.delete(line, worst)
    return reshaped(parts, rows, shapes[rows], plots)


def _clear_of(shapes: Shapes, pieces: Shapes) -> Shapes:
    """Each shape without its piece, by moving the wall that takes least of it along."""
    polygons, source = shapely.get_parts(shapes, return_index=True)
    real = shapely.area(polygons) > 0
    sides = Sides.of(polygons[real])
    owner, out = source[real][sides.owner], -1j * sides.way

    def extents(of: Shapes) -> tuple[Floats, Floats]:
        points, side = shapely.get_coordinates(shapely.convex_hull(of)[owner], return_index=True)
        return extremes((as_complex(points) * out[side].conj()).real, side, len(owner))

    (near, far), at = extents(shapes), extents(pieces)[0]
    # A short wall may be a mere chamfer, whose direction says nothing.
    kept = (at - near) / (far - near).clip(GRID) - 0.5 * (sides.length < TERRACE)
    best = foremost(owner, kept.round(6))
    cleared = np.full(len(shapes), shapely.Polygon())
    cleared[owner[best]] = before_lines(shapes[owner[best]], out[best], at[best])
    return cleared
