"""Reading regular grids: GeoTIFF and ASCII grid."""

import functools
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ....errors import Warn
from ....geometry.arrays import Floats
from ....lazy import np
from ....limits import MAX_FILE_BYTES, MAX_PIXELS
from ...files import beside_file, read_text
from ..lengths import number, unit_size
from ..vector.gis import read_projection
from .surfaces import Grid, Options, regular

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
PICTURE = "this is a colour picture, not heights. Download the elevation model itself"


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    # One driver and no files beside it, since those could name others on the network.
    alone = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(**alone, GTIFF_REPORT_COMPD_CS="YES"),
            rasterio.open(path.resolve(), driver="GTiff") as tiff,
        ):
            yield tiff
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        raise ValueError(f"the GeoTIFF is damaged ({error}). Export it again") from None


def has_place(path: Path) -> bool:
    """Whether a TIFF says where it lies, itself or in its .tfw file."""
    with _opened(path) as tiff:
        return _transform(tiff, path) is not None


def _transform(tiff: Any, path: Path) -> Floats | None:
    """The matrix from column, row and 1 to the coordinates of a pixel's centre."""
    if not tiff.transform.is_identity:
        matrix = np.reshape(tiff.transform[:6], (2, 3))
        return np.column_stack([matrix[:, :2], matrix @ [0.5, 0.5, 1]])
    if not (world := beside_file(path, ".tfw")):
        return None
    numbers = _numbers(read_text(world, 10_000).replace(",", "."))
    if len(numbers) != 6:
        raise ValueError("its .tfw file does not hold six numbers. Export it again")
    return numbers.reshape(3, 2).T


def _noted(path: Path, element: str) -> str:
    """An element of the .aux.xml in which GDAL keeps what a format has no room for."""
    beside = beside_file(path, f"{path.suffix}.aux.xml")
    found = beside and re.search(f"<{element}[^>]*>([^<]*)", read_text(beside, MAX_FILE_BYTES))
    return found[1] if found else ""


def _unit(spelling: str, options: Options, warn: Warn) -> float | None:
    if spelling and options.heights and not unit_size(spelling):
        warn(f"has its heights in {spelling!r}, which is no known unit. Set site.terrain_unit")
    return unit_size(spelling)


def read_tiff(path: Path, options: Options, warn: Warn) -> Grid:
    """The first band, with its scale, offset and no-data value. Raises ValueError."""
    with _opened(path) as tiff:
        matrix, shape = _transform(tiff, path), tiff.shape
        crs = tiff.crs.to_wkt() if tiff.crs else read_projection(path)
        noted = {key.lower(): value for key, value in (tiff.tags() | tiff.tags(1)).items()}
        spelling = tiff.units[0] or noted.get("units") or noted.get("unit")
        bands, eight_bits = {own.name for own in tiff.colorinterp}, tiff.dtypes[0] == "uint8"
        coloured = bands & {"red", "palette"} or (eight_bits and tiff.count > 2)
        unscaled = tiff.scales[0] == 1
    if options.heights and coloured:
        raise ValueError(PICTURE)
    if options.heights and eight_bits and unscaled:
        warn("has values from 0 to 255 only, like a picture. Check that they are heights")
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
            values[values == number(_noted(path, "NoDataValue"))] = np.nan
            scaled: Floats = values * tiff.scales[0] + tiff.offsets[0]
            return scaled

    unit = _unit(spelling or _noted(path, "UnitType"), options, warn)
    return Grid("GeoTIFF", crs, *regular(matrix, shape, window, options, warn), unit)


def _numbers(text: str) -> Floats:
    try:
        return np.array(text.split(), float)
    except ValueError as error:
        raise ValueError(f"it holds something other than numbers ({error}). Mend that") from None


def is_ascii_grid(text: str) -> bool:
    """Whether a text begins with the header of Esri's ASCII grid."""
    return bool(re.match(r"(?i)(ncols|nrows|[xy]ll)", text))


def read_ascii_grid(path: Path, text: str, options: Options, warn: Warn) -> Grid:
    """Read here, since GDAL takes neither UTF-16 nor a wrong count of values as a fault."""
    head = re.match(r"(?:\s*(?!nan\b)[a-z_]+[ \t]+\S+[ \t]*\n){1,12}", text, re.IGNORECASE)
    words = head[0].replace(",", ".").lower().split() if head else []
    keys = dict(zip(words[::2], _numbers(" ".join(words[1::2])), strict=True))
    try:
        columns, rows = (int(np.nan_to_num(keys[name]).clip(0, 1e9)) for name in ("ncols", "nrows"))
        dx, dy = (keys[name] if name in keys else keys["cellsize"] for name in ("dx", "dy"))
        x = keys["xllcenter"] if "xllcenter" in keys else keys["xllcorner"] + dx / 2
        y = keys["yllcenter"] if "yllcenter" in keys else keys["yllcorner"] + dy / 2
    except KeyError as error:
        raise ValueError(f"its header lacks {error}. Export it again as an ASCII grid") from None
    if min(dx, dy, rows, columns) <= 0:
        raise ValueError("its header gives it no cells. Export it again as an ASCII grid")

    @functools.cache  # and not before it is needed: of many tiles, few lie on the site
    def values() -> Floats:
        found = _numbers(text[head.end() if head else 0 :].replace(",", "."))
        if len(found) != rows * columns:
            raise ValueError(
                f"it has {len(found):,} values for {columns} × {rows} cells. Export it again"
            )
        return np.where(found == keys.get("nodata_value"), np.nan, found).reshape(rows, columns)

    matrix = np.array([[dx, 0, x], [0, -dy, y + (rows - 1) * dy]])
    sampler = regular(matrix, (rows, columns), lambda *part: values()[part], options, warn)
    crs, spelling = _arcinfo(read_projection(path))
    unit = _unit(spelling or _noted(path, "UnitType"), options, warn)
    return Grid("ASCII grid", crs, *sampler, unit)


def _arcinfo(projection: str | None) -> tuple[str | None, str]:
    """A .prj's CRS and unit of heights. ArcInfo's older keywords are read only beside a grid."""
    if not (projection and projection.lower().startswith("projection")):
        return projection, ""
    import rasterio

    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "a.prj").write_text(projection, "utf-8")
        Path(scratch, "a.asc").write_text(
            "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0"
        )
        with rasterio.open(Path(scratch, "a.asc"), driver="AAIGrid") as grid:
            crs = grid.crs.to_wkt() if grid.crs else projection
    stated = re.search(r"(?im)^zunits[ \t]+(?!no\b)([a-z]+)", projection)
    return crs, stated[1] if stated else ""
