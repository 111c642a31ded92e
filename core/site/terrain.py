"""The ground's heights, sampled over all the land that is shown."""

import contextlib
from dataclasses import replace
from pathlib import Path

from ..errors import Warn, naming
from ..geometry.arrays import Floats
from ..io.read.raster.grids import Grid, read_grid, spot_heights
from ..lazy import np, scipy, shapely
from ..model.grids import Raster, pixel_centres
from ..model.site import Site
from ..stage.job import Job
from .params import SiteParams
from .placing import Placing, placing_of

PIXEL = 2.5  # metres
MOST_PIXELS = 700  # along a side
LEAST_COVER = 0.5  # of the site


def with_terrain(site: Site, params: SiteParams, job: Job) -> Site:
    if not (params.terrain or params.spot_heights):
        return site
    source = params.terrain or "site.spot_heights"

    def warn(message: str) -> None:
        job.warn(f"{source} {message}.")

    with naming(source):
        if params.terrain:
            grid = read_grid(Path(source))
            placing = placing_of(grid.crs, grid.corners, site, params.crs, warn)
        else:
            grid, placing = spot_heights(params.spot_heights, None), Placing.shifted(site.anchor)
        heights = sampled(grid, placing, site, warn)
    unit = grid.unit or placing.unit
    if grid.unit is None and unit != 1:
        warn("does not say the unit of its heights; that of its coordinates is taken")
    values = heights.values * unit
    if np.abs(values).max() > 12_000:
        with naming(source):
            raise ValueError(
                f"it has heights of {np.abs(values).max():,.0f} m. Check its no-data value"
            )
    elevation = float(np.floor(values.min()))
    return replace(site, elevation=elevation, terrain=replace(heights, values=values - elevation))


def sampled(grid: Grid, placing: Placing, site: Site, warn: Warn) -> Raster:
    """A grid's values in local metres, with its holes filled from their rims."""
    low, high = np.reshape(site.extent.buffer(4 * PIXEL).bounds, (2, 2))
    centres = pixel_centres(low, high, np.ceil((high - low) / PIXEL).clip(2, MOST_PIXELS))
    values = grid.at(placing.to_file(centres.reshape(-1, 2))).reshape(centres.shape[:2])
    holes = np.isnan(values)
    on_site = shapely.contains_xy(site.boundary, *centres.T).T
    missing = holes[on_site].mean() if on_site.any() else holes.mean()
    if missing > 1 - LEAST_COVER:
        raise ValueError(
            f"it covers only {1 - missing:.0%} of the site. Check its CRS, or export a larger area"
        )
    if missing > 0.001:
        warn(f"has no values for {max(missing, 0.01):.0%} of the site; they are filled in")
    return Raster(_filled(values) if holes.any() else values, low, high)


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
