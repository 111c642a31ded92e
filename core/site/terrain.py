"""The ground's heights, sampled over all the land that is shown."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from pathlib import Path

from ..errors import Warn, naming
from ..geometry.arrays import Floats
from ..io.read.account import Account, Accounts
from ..io.read.features import listed
from ..io.read.lengths import UNITS, unit_name
from ..io.read.raster.formats import read_grids
from ..io.read.raster.point_tables import read_points
from ..io.read.raster.surfaces import Grid, Options, scattered
from ..io.read.raster.voids import CLIFF
from ..lazy import np, scipy, shapely
from ..limits import MAX_TERRAIN_FILES, refuse_over
from ..model.grids import Raster, pixel_centres
from ..model.site import Site
from .params import SiteParams
from .placing import Placing, describe, placing_of_file

PIXEL = 2.5  # metres
MOST_PIXELS = 700  # along a side
LEAST_COVER = 0.5  # of the site
HIGHEST_GROUND = 12_000  # metres; more is a mark for no data, or another unit


def terrain_options(params: SiteParams) -> Options:
    """What the readers of heights need of the site's keys."""
    return Options(True, params.terrain_nodata, params.terrain_fields, params.layer_kinds)


def with_terrain(
    site: Site, params: SiteParams, extent: shapely.Geometry, accounts: Accounts
) -> Site:
    """The site with its ground over `extent`, in metres above its `elevation`.

    Where files overlap, the first counts. Scattered points of all files make one surface.
    """
    files = params.terrain_files
    if not (files or params.spot_heights):
        return site
    what = "site.terrain has {} files"
    refuse_over(len(files), MAX_TERRAIN_FILES, what, "Give only those near the site.")
    low, high, centres = _pixels(extent)
    ground = _Ground(centres.reshape(-1, 2))
    whole = Account(listed(files) or "site.spot_heights", "terrain", accounts.report)
    for name in files:
        account = accounts.open(name, "terrain")
        with naming(name):
            for reading in read_grids(Path(name), account, terrain_options(params)):
                grid, placing = _placed(reading, site, params, account)
                unit, site = (
                    height_unit(grid, placing, params, account),
                    _with_datum(site, grid.crs),
                )
                if placing.fits(grid.corners, site, float(np.hypot(*(high - low)))):
                    ground.add(grid, placing, unit)
    whole = account if len(files) == 1 else whole
    with naming(whole.path):
        if not files:
            drawn = read_points(params.spot_heights, None, Options(), whole.warn)
            ground.add(drawn, Placing.shifted(site.anchor), UNITS.get(params.terrain_unit, 1.0))
        values = ground.heights(bool(params.terrain_nodata), whole.warn).reshape(centres.shape[:2])
        values = _completed(values, centres, site, whole.warn)
        if np.abs(values).max() > HIGHEST_GROUND:
            raise ValueError(
                f"it has heights of {np.abs(values).max():,.0f} m. Set site.terrain_nodata to its "
                "no-data value, or site.terrain_unit to its unit"
            )
    whole.facts["heights"] = f"{values.min():,.1f} to {values.max():,.1f} m"
    elevation = float(np.floor(values.min()))
    return replace(site, elevation=elevation, terrain=Raster(values - elevation, low, high))


class _Ground:
    """Gathers the heights of any number of files at some places, in local metres."""

    def __init__(self, places: Floats) -> None:
        self.places, self.values = places, np.full(len(places), np.nan)
        self.points: list[Floats] = []
        self.zero = np.zeros(len(places), bool)  # where a tile has nothing but 0

    def add(self, grid: Grid, placing: Placing, unit: float) -> None:
        if grid.points is not None:
            self.points.append(
                np.c_[placing.to_local(grid.points[:, :2]), grid.points[:, 2] * unit]
            )
        elif np.nan_to_num(own := grid.at(placing.to_file(self.places)) * unit).any():
            self.values = np.where(np.isnan(self.values), own, self.values)
        else:  # it may be an empty margin, which must not hide the next tile
            self.zero |= own == 0

    def heights(self, zero_is_ground: bool, warn: Warn) -> Floats:
        values = self.values
        if self.points:
            between = scattered("", np.vstack(self.points), None).at(self.places)
            values = np.where(np.isnan(values), between, values)
        known = values[~np.isnan(values)]
        if self.zero.any() and not (len(known) or zero_is_ground):
            warn("is 0 all over the site. If that marks no-data, give another tile")
        if zero_is_ground or not len(known) or np.abs(known).min() < CLIFF:
            values = np.where(self.zero & np.isnan(values), 0.0, values)
        return values


def _with_datum(site: Site, crs: str | None) -> Site:
    if site.compound_crs or not crs:
        return site
    from ..io.crs import compound_code

    return replace(site, compound_crs=compound_code(crs, site.crs))


def _placed(grid: Grid, site: Site, params: SiteParams, account: Account) -> tuple[Grid, Placing]:
    """Of a file's readings the first that lies on the site, or else the likeliest."""
    from ..io.crs import crs_label

    def tried(own: Grid, warn: Warn) -> Placing:
        return placing_of_file(own.crs, own.drawing_unit, own.corners, site, params, warn)

    for remark, own in (("", grid), *grid.others) if grid.others else ():
        with contextlib.suppress(ValueError):
            if tried(own, lambda _: None).fits(own.corners, site, 0):
                grid = own
                if remark:
                    account.warn(remark)
                break
    placing = tried(grid, account.warn)
    account.facts.setdefault("format", grid.format)
    describe(account, crs_label(placing.crs), placing, grid.corners)
    return grid, placing


def height_unit(grid: Grid, placing: Placing, params: SiteParams, account: Account) -> float:
    """Metres in a unit of height: the user's, the file's, its CRS's, or that of its coordinates."""
    stated = UNITS.get(params.terrain_unit) or grid.unit or placing.z_unit
    if not stated and placing.unit != 1 and not grid.drawing_unit:
        account.warn(
            "does not say the unit of its heights; that of its coordinates is taken, "
            "unless you set site.terrain_unit"
        )
    unit = stated or placing.unit
    account.facts["unit of heights"] = unit_name(abs(unit)) + ", assumed" * (not stated)
    return unit


def sampled(grid: Grid, placing: Placing, site: Site, warn: Warn) -> Raster:
    """A grid's values in local metres, with its holes filled from their rims."""
    low, high, centres = _pixels(site.extent)
    values = grid.at(placing.to_file(centres.reshape(-1, 2))).reshape(centres.shape[:2])
    return Raster(_completed(values, centres, site, warn), low, high)


def _pixels(extent: shapely.Geometry) -> tuple[Floats, Floats, Floats]:
    low, high = np.reshape(extent.buffer(4 * PIXEL).bounds, (2, 2))
    return low, high, pixel_centres(low, high, np.ceil((high - low) / PIXEL).clip(2, MOST_PIXELS))


def _completed(values: Floats, centres: Floats, site: Site, warn: Warn) -> Floats:
    holes = np.isnan(values)
    on_site = shapely.contains_xy(site.boundary, *centres.T).T
    missing = holes[on_site].mean() if on_site.any() else holes.mean()
    if missing > 1 - LEAST_COVER:
        raise ValueError(
            f"it covers only {1 - missing:.0%} of the site, and has no-data or nothing elsewhere. "
            "Check its CRS, or add the next tile to site.terrain"
        )
    if missing > 0.001:
        warn(f"has no values for {max(missing, 0.01):.0%} of the site; they are filled in")
    return _filled(values) if holes.any() else values


def _filled(values: Floats) -> Floats:
    """Linear across holes, so that a slope runs on; level beyond the edge."""
    holes = np.isnan(values)
    rim = scipy.ndimage.binary_dilation(holes, iterations=2) & ~holes
    with contextlib.suppress(scipy.spatial.QhullError):
        inner = scipy.ndimage.binary_fill_holes(~holes) & holes
        if inner.any():
            values[inner] = scipy.interpolate.griddata(
                np.argwhere(rim), values[rim], np.argwhere(inner)
            )
    nearest = scipy.ndimage.distance_transform_edt(
        np.isnan(values), return_distances=False, return_indices=True
    )
    filled: Floats = values[tuple(nearest)]
    return filled
