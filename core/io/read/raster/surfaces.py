"""Values over the ground, as a regular grid or as scattered points, in a file's coordinates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ....errors import Warn
from ....geometry.arrays import Floats
from ....lazy import np, scipy
from .voids import without_voids

MOST_POINTS = 100_000  # that are triangulated; more are thinned


@dataclass(frozen=True)
class Options:
    """The user's word on a terrain file, from the keys of `[site]`."""

    heights: bool = False  # the values are the ground's, so a cliff down to 0 is a void
    nodata: str = ""  # a number, or "none" for no guess
    fields: str = ""  # the columns of x, y and z, or the attribute of contour lines
    layer_kinds: str = ""


@dataclass(frozen=True)
class Grid:
    """Values in a file's own coordinates."""

    format: str
    crs: str | None
    corners: Floats  # of its extent, shape (2, 2)
    at: Callable[[Floats], Floats]  # NaN where there is no value
    unit: float | None = None  # metres in one unit of value, if the file says
    points: Floats | None = None  # x, y and value, if they are scattered
    others: tuple[tuple[str, Grid], ...] = ()  # readings to try if this one misses the site
    drawing_unit: float | None = None  # as `Layer.unit`


def regular(
    matrix: Floats,
    shape: tuple[int, ...],
    window: Callable[[slice, slice], Floats],
    options: Options,
    warn: Warn,
) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The corners and the bilinear sampler of a grid, which is read only where it is asked.

    `matrix` takes column, row and 1 to a pixel's centre; `window` reads some rows and columns.
    """
    size = np.array(shape[::-1])
    if not (np.isfinite(matrix).all() and np.linalg.det(matrix[:, :2])):
        raise ValueError("its pixels have no size or no place. Export it again")
    edges = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * size - 0.5
    outline = edges @ matrix[:, :2].T + matrix[:, 2]

    def at(points: Floats) -> Floats:
        place = np.linalg.solve(matrix[:, :2], (points - matrix[:, 2]).T).T
        inside = ((place >= -0.5) & (place <= size - 0.5)).all(axis=1)
        found = np.full(len(points), np.nan)
        if inside.any():
            low = np.floor(place[inside].min(axis=0) - 1).clip(0).astype(int)
            high = np.minimum(np.ceil(place[inside].max(axis=0)).astype(int) + 2, size)
            values = window(slice(low[1], high[1]), slice(low[0], high[0]))
            values = without_voids(values, options.nodata, options.heights, warn)
            # A slope runs on through the outer half of the last pixel, so tiles meet with no step.
            values = np.pad(values, 1, "reflect", reflect_type="odd" if options.heights else "even")
            found[inside] = scipy.ndimage.map_coordinates(
                values, (place[inside] - low + 1).T[::-1], order=1, mode="nearest"
            )
        return found

    return np.array([outline.min(axis=0), outline.max(axis=0)]), at


def scattered(format: str, table: Floats, crs: str | None, unit: float | None = None) -> Grid:
    """Rows of x, y and value, linear within the triangles between them."""
    table = table[(np.abs(table) < 1e12).all(axis=1)]
    if len(table) < 3:
        raise ValueError(
            "it holds no heights. Give a GeoTIFF, an ASCII grid, contour lines or lines of x y z"
        )

    def at(points: Floats) -> Floats:
        low, high = points.min(axis=0), points.max(axis=0)
        near = table[(np.abs(table[:, :2] - (low + high) / 2) < high - low).all(axis=1)]
        near = near if len(near) > 1000 else table
        near = np.random.default_rng(0).permutation(near)[:MOST_POINTS]
        try:
            values: Floats = scipy.interpolate.griddata(near[:, :2] - low, near[:, 2], points - low)
        except scipy.spatial.QhullError:
            raise ValueError("its points lie on one line. Give heights over an area") from None
        return values

    corners = np.array([table[:, :2].min(axis=0), table[:, :2].max(axis=0)])
    return Grid(format, crs, corners, at, unit, table)
