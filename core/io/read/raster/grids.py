"""Reading heights, or any values over the ground: GeoTIFF, ASCII grid and XYZ."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....errors import naming
from ....geometry.arrays import Floats
from ....lazy import np, scipy
from ....limits import MAX_FILE_BYTES, MAX_PIXELS, MAX_TIFF_BYTES
from ...files import beside_file, read_bytes, read_text
from ..vector.gis import read_projection

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
SUFFIXES = (".asc", ".xyz", ".txt", ".csv", ".grd")  # besides TIFF
MOST_POINTS = 100_000  # that are triangulated; more are thinned
_HEADINGS = "x|e|east(ing)?|lon(gitude)?", "y|n|north(ing)?|lat(itude)?", "z|h|height|elev(ation)?"
_UNITS = {"m": 1.0, "metre": 1.0, "meter": 1.0, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048}
_UNITS["us survey foot"] = 1200 / 3937


@dataclass(frozen=True)
class Grid:
    """Values in a file's own coordinates."""

    crs: str | None
    corners: Floats  # of its extent, shape (2, 2)
    at: Callable[[Floats], Floats]  # NaN where there is no value
    unit: float | None = None  # metres in one unit of value, if the file says


def read_grid(path: Path) -> Grid:
    with naming(path):
        if read_bytes(path, MAX_TIFF_BYTES, 4) in TIFF:
            return _read_tiff(path)
        if path.suffix.lower() in (".tif", ".tiff"):
            raise ValueError("this is not a TIFF file. Export it again as GeoTIFF")
        text = read_text(path, MAX_FILE_BYTES).strip()
        if re.match(r"(?i)(ncols|nrows|[xy]ll)", text):
            return _ascii_grid(text, read_projection(path))
        return spot_heights(text, read_projection(path))


def is_georeferenced(path: Path) -> bool:
    """Whether a file is a grid with coordinates of its own, rather than a plain picture."""
    if read_bytes(path, MAX_TIFF_BYTES, 4) not in TIFF:
        return path.suffix.lower() in SUFFIXES
    with naming(path), _opened(path) as tiff:
        return _transform(tiff, path) is not None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    # One driver and no files beside it, since those could name others on the network.
    alone = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(**alone),
            rasterio.open(path.resolve(), driver="GTiff") as tiff,
        ):
            yield tiff
    except rasterio.errors.RasterioError as error:
        raise ValueError(f"the GeoTIFF is damaged ({error}). Export it again") from None


def _transform(tiff: Any, path: Path) -> Floats | None:
    """The matrix from column, row and 1 to the coordinates of a pixel's centre."""
    if not tiff.transform.is_identity:
        matrix = np.reshape(tiff.transform[:6], (2, 3))
        return np.column_stack([matrix[:, :2], matrix @ [0.5, 0.5, 1]])
    world = beside_file(path, ".tfw")
    return _numbers(read_text(world, 10_000).replace(",", ".")).reshape(3, 2).T if world else None


def _read_tiff(path: Path) -> Grid:
    with _opened(path) as tiff:
        matrix, shape = _transform(tiff, path), tiff.shape
        crs = tiff.crs.to_wkt() if tiff.crs else read_projection(path)
        unit = _UNITS.get(str(tiff.units[0]).lower())
    if matrix is None:
        raise ValueError(
            "it does not say where it lies. Export it as GeoTIFF, or add its .tfw file"
        )

    def window(rows: slice, columns: slice) -> Floats:
        if (rows.stop - rows.start) * (columns.stop - columns.start) > MAX_PIXELS:
            raise ValueError(f"over {MAX_PIXELS:,} of its pixels lie on the site. Resample it")
        with _opened(path) as tiff:
            part = (rows.start, rows.stop), (columns.start, columns.stop)
            values = tiff.read(1, window=part, masked=True).astype(np.float32).filled(np.nan)
            scaled: Floats = values * tiff.scales[0] + tiff.offsets[0]
            return scaled

    return _regular(crs, matrix, shape, window, unit)


def _regular(
    crs: str | None,
    matrix: Floats,
    shape: tuple[int, ...],
    window: Callable[[slice, slice], Floats],
    unit: float | None = None,
) -> Grid:
    size = np.array(shape[::-1])
    outline = (np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * size - 0.5) @ matrix[:, :2].T + matrix[
        :, 2
    ]

    def at(points: Floats) -> Floats:
        place = np.linalg.solve(matrix[:, :2], (points - matrix[:, 2]).T).T
        inside = ((place >= -0.5) & (place <= size - 0.5)).all(axis=1)
        found = np.full(len(points), np.nan)
        if inside.any():
            low = np.floor(place[inside].min(axis=0)).clip(0).astype(int)
            high = np.minimum(np.ceil(place[inside].max(axis=0)).astype(int) + 1, size)
            values = _without_voids(window(slice(low[1], high[1]), slice(low[0], high[0])))
            found[inside] = scipy.ndimage.map_coordinates(
                values, (place[inside] - low).T[::-1], order=1, mode="nearest"
            )
        return found

    return Grid(crs, np.array([outline.min(axis=0), outline.max(axis=0)]), at, unit)


def _without_voids(values: Floats) -> Floats:
    """Many files mark a void with a number that they do not declare."""
    return np.where(
        np.isin(values, (-9999, -32767, -32768, -99999)) | (np.abs(values) > 1e30), np.nan, values
    )


def _numbers(text: str) -> Floats:
    try:
        return np.array(text.split(), float)
    except ValueError as error:
        raise ValueError(f"it holds something other than numbers ({error}). Mend that") from None


def _ascii_grid(text: str, crs: str | None) -> Grid:
    text = text.replace(",", ".")
    head = re.match(r"(?:\s*(?!nan\b)[a-z_]+[ \t]+\S+[ \t]*\n)+", text, re.IGNORECASE)
    words = head[0].lower().split() if head else []
    keys = dict(zip(words[::2], _numbers(" ".join(words[1::2])), strict=True))
    try:
        columns, rows = int(keys["ncols"]), int(keys["nrows"])
        dx, dy = (keys[name] if name in keys else keys["cellsize"] for name in ("dx", "dy"))
        x = keys["xllcenter"] if "xllcenter" in keys else keys["xllcorner"] + dx / 2
        y = keys["yllcenter"] if "yllcenter" in keys else keys["yllcorner"] + dy / 2
    except KeyError as error:
        raise ValueError(f"its header lacks {error}. Export it again as an ASCII grid") from None
    values = _numbers(text[head.end() :] if head else "")
    if len(values) != rows * columns or min(dx, dy, rows, columns) <= 0:
        raise ValueError(
            f"it has {len(values):,} values for {columns} × {rows} cells. Export it again"
        )
    values = np.where(values == keys.get("nodata_value"), np.nan, values).reshape(rows, columns)
    matrix = np.array([[dx, 0, x], [0, -dy, y + (rows - 1) * dy]])
    return _regular(crs, matrix, values.shape, lambda rows, columns: values[rows, columns])


def _columns(heading: str) -> list[int]:
    """Where x, y and z stand: as the last line of heading names them, or else first."""
    names = re.split(
        r"\s*[,;\t]\s*|\s+", heading.strip().rpartition("\n")[2].replace('"', "").lower()
    )
    found = [[k for k, name in enumerate(names) if re.fullmatch(own, name)] for own in _HEADINGS]
    return [own[0] for own in found] if all(found) else [0, 1, 2]


def spot_heights(text: str, crs: str | None) -> Grid:
    """Lines of x, y and z, between spaces, commas or semicolons, after any lines of heading."""
    text = text.replace("−", "-")
    start = re.search(r'(?m)^[ \t"]*[-+]?[0-9.][-+0-9.eE"]*([,; \t]+[-+0-9.eE"]+){2}', text)
    body = text[start.start() :].replace('"', "") if start else ""
    first = body.partition("\n")[0]
    decimal_commas = ";" in first or (len(first.split()) >= 3 and not re.search(r",\s", first))
    body = body.replace(",", "." if decimal_commas else " ").replace(";", " ")
    try:
        with warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(
                io.StringIO(body), usecols=_columns(text[: start.start()] if start else ""), ndmin=2
            )
    except ValueError as error:
        raise ValueError(f"a line is not x, y and z ({error}). Mend it") from None
    table = table[np.isfinite(table).all(axis=1) & np.isfinite(_without_voids(table[:, 2]))]
    if len(table) < 3:
        raise ValueError("it holds no heights. Give a GeoTIFF, an ASCII grid or lines of x y z")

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

    return Grid(crs, np.array([table[:, :2].min(axis=0), table[:, :2].max(axis=0)]), at)
