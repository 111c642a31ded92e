"""Reading GeoPackages and shapefiles, through GDAL."""

import re
import shutil
import struct
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....lazy import np, shapely
from ....limits import MAX_FEATURES, MAX_UNPACKED_BYTES, check_count
from ...files import beside_file, read_bytes, read_text
from ..features import Layer, Tags, VectorFile

SQLITE = b"SQLite format 3\0"
SHAPEFILE = b"\0\0\x27\x0a"
# Of WKB: the types that GEOS lacks, and the one that is laid out like each.
_POINT, _LINE, _POLYGON, _MULTIPOLYGON = 1, 2, 3, 6
_SURFACES = {15: _MULTIPOLYGON, 16: _MULTIPOLYGON, 17: _POLYGON}


def read_geopackage(path: Path) -> VectorFile:
    """All layers that have geometry, each in its own CRS."""
    try:
        return replace(read_with_gdal(path), format="GeoPackage")
    except (RuntimeError, UnicodeDecodeError, shapely.errors.ShapelyError) as error:
        raise ValueError(f"the GeoPackage is damaged ({error}). Export it again") from None


def read_with_gdal(source: Path | str) -> VectorFile:
    """All layers of a local file whose format is known. Raises RuntimeError as GDAL does."""
    import pyogrio

    file = VectorFile("")
    with warnings.catch_warnings(action="ignore"):
        for name, kind in pyogrio.list_layers(source):
            if kind:
                _add_layer(file, source, name, layer=name)
    return file


def read_shapefile(path: Path) -> VectorFile:
    """Works on a copy, in which the parts' names agree in case and a lost index can be rebuilt."""
    import pyogrio

    parts = {
        p.suffix.lower(): p for p in path.parent.iterdir() if p.stem.lower() == path.stem.lower()
    }
    if ".shp" not in parts or read_bytes(parts[".shp"], MAX_UNPACKED_BYTES, 4) != SHAPEFILE:
        raise ValueError("its .shp file is missing or damaged. Copy all parts of the shapefile")
    file = VectorFile("Shapefile")
    # Text in any code page is at least legible enough as Latin-1; only names could suffer.
    encodings = (None, "ISO-8859-1") if ".cpg" in parts else ("UTF-8", "CP1252", "ISO-8859-1")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        copy = Path(scratch, "copy.shp")
        for suffix in parts.keys() & {".shp", ".shx", ".dbf", ".cpg"}:
            shutil.copyfile(parts[suffix], copy.with_suffix(suffix))
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": ".shx" not in parts})
        try:
            for encoding in encodings:
                try:
                    _add_layer(file, copy, path.stem, encoding=encoding)
                    break
                except UnicodeDecodeError:
                    continue
        except (RuntimeError, shapely.errors.ShapelyError) as error:
            cause = str(error).replace(str(copy), path.name)
            raise ValueError(f"the shapefile is damaged ({cause}). Export it again") from None
        finally:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})
    file.layers = [replace(layer, crs=read_projection(path)) for layer in file.layers]
    return file


def read_projection(path: Path) -> str | None:
    """The CRS in the .prj file beside a file, if there is one."""
    found = beside_file(path, ".prj")
    return read_text(found, 100_000).strip() or None if found else None


def _add_layer(file: VectorFile, source: Path | str, name: str, **options: Any) -> None:
    import pyogrio

    meta, _, wkb, columns = pyogrio.raw.read(
        source, max_features=MAX_FEATURES + 1, datetime_as_string=True, **options
    )
    if wkb is None:
        return
    check_count(len(wkb), MAX_FEATURES, f"features or more in layer {name!r}")
    rows = (
        zip(*(column.tolist() for column in columns), strict=True)
        if len(columns)
        else [()] * len(wkb)
    )
    fields = meta["fields"].tolist()
    tags = [dict(zip(fields, row, strict=True)) for row in rows]
    if "other_tags" in fields:
        tags = list(map(_with_other_tags, tags))
    shapes = shapely.from_wkb(wkb, on_invalid="ignore")
    for k in np.flatnonzero(shapely.is_missing(shapes)):
        shapes[k] = shapely.from_wkb(wkb[k] and _as_polygons(wkb[k]), on_invalid="fix")
    file.layers.append(Layer.of(name, list(zip(shapes, tags, strict=True)), meta["crs"]))
    file.left_out.update({"without geometry": len(wkb) - len(file.layers[-1])})


def _as_polygons(wkb: bytes) -> bytes:
    """Relabel the triangles and TINs of a multipatch, in GDAL's little-endian WKB."""
    data, place = bytearray(wkb), 0
    while place < len(data):
        code, count = struct.unpack_from("<II", data, place + 1)
        extra, kind = divmod(code & 0xFFFF, 1000)
        size = 8 * (2 + (code >> 31) + (code >> 30 & 1) + (extra + 1) // 2)
        plain = _SURFACES.get(kind, kind)
        struct.pack_into("<I", data, place + 1, code - kind + plain)
        place += {_POINT: 5 + size, _LINE: 9 + count * size}.get(plain, 9)
        for _ in range(count if plain == _POLYGON else 0):
            place += 4 + size * struct.unpack_from("<I", data, place)[0]
    return bytes(data)


def _with_other_tags(tags: Tags) -> Tags:
    """GDAL's conversion of OpenStreetMap data packs the rarer tags into one column."""
    return dict(re.findall(r'"([^"]+)"=>"([^"]*)"', str(tags.pop("other_tags", "")))) | tags
