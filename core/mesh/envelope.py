"""The permitted envelope: the space in which the limits let a building stand."""

from __future__ import annotations

from ..geometry.arrays import Floats, Ints, Shapes, as_complex, owned_by
from ..geometry.hashing import mixed
from ..geometry.nearest import foot_points
from ..geometry.polygons import GRID, inset, merged_by
from ..geometry.sides import Sides
from ..lazy import np, shapely
from ..limits import MAX_ENVELOPE_PLOTS, refuse_over
from ..model import Model
from ..model.zoning import Lines, Zoning
from ..stage.cache import Cache
from .arrays import Mesh

BANDS = 4  # between contour lines, from the street wall to the top
CLEAR = 0.08  # metres by which it stands proud, so that a wall on the limit does not flicker
_STEP = 6.0  # metres from corner to corner, at most
_FLAT = 1e-6  # the inverse slope of a limit that is not set


def envelope_mesh(model: Model, cache: Cache) -> Mesh:
    """Up to each plot's limit on height or floors, or else as high as the tallest building."""
    zoning, parts, recipe = model.zoning, model.buildings, model.recipe
    what = "analysis.envelope is asked of {} plots"
    refuse_over(len(zoning.plots), MAX_ENVELOPE_PLOTS, what, "Turn it off, or plan a smaller site.")
    keys = [recipe.massing, *(own.massing for own in recipe.fields)]
    storey, extra = np.array([[own.floor_height, own.ground_extra] for own in keys])[
        zoning.blocks.field[zoning.plots.block]
    ].T
    limits = np.array(
        [zoning["max_height"], (zoning["max_floors"] * storey + extra) * (zoning["max_floors"] > 0)]
    )
    tallest = (parts.base + parts.height - parts.levels()[1][parts.building]).max(initial=3.0)
    heights = np.where(
        limits.any(axis=0), np.where(limits > 0, limits, np.inf).min(axis=0), tallest
    )
    key = model.site, zoning.keys.tobytes(), heights.tobytes()
    return cache.whole("envelope", key, lambda: _envelopes(zoning, heights), kept=1)


def _envelopes(zoning: Zoning, heights: Floats) -> Mesh:
    """Setbacks, the sky plane and the distance areas, under each plot's height in metres.

    Plots of one block that have the same limits share an envelope, unless they have a side setback.
    """
    limits, apart = zoning.limits, zoning["side_setback"] > 0
    kinds = mixed(limits.block, heights, *limits.values.T, np.arange(len(limits)) * apart)
    _, plot, group = np.unique(kinds, return_index=True, return_inverse=True)
    land = merged_by(inset(zoning.plots.shape, -CLEAR), group)
    planes, top = _Planes(zoning, plot), heights[plot] + CLEAR
    foot = planes.within(land, 0 * top)
    lowest = top.copy()
    corners, owner = shapely.get_coordinates(foot, return_index=True)
    np.minimum.at(lowest, owner, planes.heights(corners, owner))
    contours = [foot]
    for share in np.linspace(0, 1, BANDS + 1)[1:]:
        contours.append(planes.within(land, lowest + share * (top - lowest)))
    bands = [*map(shapely.difference, contours, contours[1:]), contours[-1]]

    def raised(points: Floats, owner: Ints, up: bool = True) -> Floats:
        height = np.minimum(planes.heights(points, owner), top[owner]) * up
        return np.column_stack([points, zoning.site.ground_at(points) + height])

    polygons, owner = _polygons(np.concatenate(bands), len(plot))
    triangles, source = shapely.get_parts(
        shapely.constrained_delaunay_triangles(polygons), return_index=True
    )
    plan = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3]
    lids = raised(plan.reshape(-1, 2), owner[source].repeat(3))
    polygons, owner = _polygons(foot, len(plot))
    sides = Sides.of(polygons)
    start, end = (np.c_[own.real, own.imag] for own in (sides.start, sides.end))
    ring = (start, False), (end, False), (end, True), (start, True)
    walls = np.stack([raised(points, owner[sides.owner], up) for points, up in ring], axis=1)
    vertices, corner = np.unique(np.vstack([lids, *walls]).round(3), axis=0, return_inverse=True)
    sizes = np.repeat([3, 4], [len(plan), len(walls)])
    return Mesh(vertices, corner.ravel(), sizes)


def _polygons(shapes: Shapes, count: int) -> tuple[Shapes, Ints]:
    """Single polygons with short sides, and which of `count` envelopes each belongs to."""
    # Where two contours run together, their band is a hairline that cannot be triangulated.
    polygons, source = shapely.get_parts(inset(shapes, 2 * GRID), return_index=True)
    real = shapely.area(polygons) > 0.05
    return shapely.segmentize(polygons[real], _STEP), source[real] % count


class _Planes:
    """For each envelope, the lines that it must stay back from: the further, the higher it is."""

    def __init__(self, zoning: Zoning, plot: Ints) -> None:
        fronts, sides = zoning.fronts, zoning.boundaries
        facing, front = owned_by(zoning.plots.block[plot], fronts.owner)
        beside, side = owned_by(np.where(zoning["side_setback"][plot] > 0, plot, -1), sides.owner)
        owner = np.append(facing, beside)
        order, street = np.argsort(owner, kind="stable"), np.arange(len(owner)) < len(facing)
        start = np.append(fronts.start[front], sides.start[side])
        end = np.append(fronts.end[front], sides.end[side])
        self._lines, self._count = Lines(start, end, owner).subset(order), len(plot)
        own, street = plot[owner[order]], street[order]
        self._across = np.append(zoning.blocks.fronts.width[front] / 2, 0.0 * side)[order]
        self._factor = zoning["distance_factor"][own].clip(_FLAT)
        area = zoning["distance_min"][own] * (self._factor > _FLAT) - self._across
        self._least = np.maximum(
            np.where(street, zoning["setback"][own], zoning["side_setback"][own]), area
        )
        planar = street & (zoning["sky_height"][own] > 0)
        self._wall = np.where(planar, zoning["sky_height"][own], np.inf)
        self._slope = zoning["sky_slope"][own].clip(_FLAT)

    def within(self, land: Shapes, heights: Floats) -> Shapes:
        """What each envelope has of its land at a height."""
        height, left = heights[self._lines.owner], land.copy()
        back = (
            (height - self._wall) / self._slope,
            self._factor * height - self._across,
            self._least,
        )
        away = np.max(back, axis=0) - CLEAR
        lines = self._lines.subset(away > 0)
        taken = merged_by(shapely.buffer(lines.shapes, away[away > 0], quad_segs=3), lines.owner)
        left[np.unique(lines.owner)] = shapely.difference(land[np.unique(lines.owner)], taken)
        return left

    def heights(self, points: Floats, owner: Ints) -> Floats:
        """The metres that may be built at points of the envelopes; infinite if no line says."""
        point, line = owned_by(owner, self._lines.owner)
        here, found = as_complex(points)[point], np.full(len(points), np.inf)
        away = (
            np.abs(foot_points(here, self._lines.start[line], self._lines.end[line]) - here) + CLEAR
        )
        by_sky = self._wall[line] + self._slope[line] * away
        np.minimum.at(
            found, point, np.minimum(by_sky, (away + self._across[line]) / self._factor[line])
        )
        return found
