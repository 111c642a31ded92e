"""The land that must stay clear."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError, Warn, naming
from ..geometry.arrays import Shapes
from ..geometry.outlines import Rings, fill_rings
from ..geometry.polygons import polygons_of
from ..lazy import np, shapely
from ..model.grids import Raster
from ..model.roads import CLASSES, HIGHWAY
from ..model.site import Site
from ..stage.job import Job
from .params import SiteParams
from .placing import to_local

BANK = 3.0  # metres kept from water and from a building that stays
RAIL_CORRIDOR = 6.0  # from a track's centre line
VERGE = 8.0  # from a highway's edge
SMALLEST_BANK = 100.0  # m² of steep ground; less is simply regraded


def local_area(rings: Rings, site: Site, key: str, warn: Warn) -> shapely.Geometry:
    """The area that rings in a recipe enclose."""
    local = tuple(tuple(map(tuple, to_local(np.reshape(ring, (-1, 2)), site))) for ring in rings)
    with naming(key):
        return fill_rings(local, lambda message: warn(f"{key} {message}."))


def drawn_reserve(site: Site, params: SiteParams, warn: Warn) -> shapely.Geometry:
    rings = params.keep_clear
    return local_area(rings, site, "site.keep_clear", warn) if rings else shapely.Polygon()


def with_reserves(site: Site, params: SiteParams, job: Job) -> Site:
    """Reserves are cut out of the blocks. Kept buildings stay within theirs, as obstacles."""
    highways = site.roads.classes == CLASSES[HIGHWAY]
    areas = [drawn_reserve(site, params, job.warn)]
    areas += list(
        shapely.buffer(site.roads.lines[highways], site.roads.widths[highways] / 2 + VERGE)
    )
    water, parks = (
        polygons_of(local_area(rings, site, key, job.warn)) if rings else np.empty(0, object)
        for key, rings in (("site.water", params.water), ("site.parks", params.parks))
    )
    water = polygons_of(
        shapely.union_all(np.append(water, site.context.water if site.context else []))
    )
    areas += [*shapely.buffer(water, BANK, quad_segs=2), *parks]
    standing = np.empty(0, object)
    if context := site.context:
        areas += list(context.parks)
        areas += list(shapely.buffer(context.railways, RAIL_CORRIDOR, quad_segs=2))
        standing = _kept_clear_round(site, context.buildings)
    if site.terrain:
        areas += _steep(site.terrain, params.max_slope)
    reserves, obstacles = (
        shapely.MultiPolygon(list(polygons_of(shapely.union_all(own) & within)))
        for own, within in (
            (areas, site.boundary),
            ([*areas, *standing], site.boundary.buffer(BANK)),
        )
    )
    if reserves.area > 0.99 * site.boundary.area:
        raise InputError(
            "All of the site is water, too steep or kept clear. Check the context, site.keep and "
            "site.keep_clear, or raise site.max_slope."
        )
    shapely.prepare(obstacles)
    return replace(site, reserves=reserves, obstacles=obstacles, water=water)


def with_standing(site: Site, plans: Shapes) -> Site:
    """With further buildings that stay among its obstacles."""
    areas = shapely.union_all([site.obstacles, *_kept_clear_round(site, plans)])
    obstacles = shapely.MultiPolygon(list(polygons_of(areas & site.boundary.buffer(BANK))))
    shapely.prepare(obstacles)
    return replace(site, obstacles=obstacles)


def _kept_clear_round(site: Site, plans: Shapes) -> Shapes:
    near = plans[shapely.dwithin(site.boundary, plans, BANK)]
    # A neighbour beyond the boundary may be built against.
    clearance = np.where(shapely.intersects(site.boundary.buffer(-0.5), near), BANK, 0.0)
    return np.asarray(shapely.buffer(near, clearance - 0.05, join_style="mitre", mitre_limit=1.5))


def _steep(terrain: Raster, max_slope: float) -> list[shapely.Polygon]:
    rows = np.pad(terrain.gradient() > max_slope, [(0, 0), (1, 1)])
    row, column = np.nonzero(np.diff(rows, axis=1))
    low = terrain.low + np.c_[column[::2], row[::2]] * terrain.pixel
    high = terrain.low + np.c_[column[1::2], row[1::2] + 1] * terrain.pixel
    banks = polygons_of(shapely.union_all(shapely.box(*low.T, *high.T)))
    banks = banks[shapely.area(banks) > SMALLEST_BANK]
    size = terrain.pixel.max()
    return list(shapely.simplify(shapely.buffer(banks, size, quad_segs=2), size))
