"""Reading GeoPackages and shapefiles, through GDAL."""

import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

from ....lazy import shapely
from ....limits import MAX_FEATURES, MAX_UNPACKED_BYTES
from ...files import beside_file, read_bytes, read_text
from ..features import Layer, Tags

SQLITE = b"SQLite format 3\0"
SHAPEFILE = b"\0\0\x27\x0a"


def read_geopackage(path: Path) -> list[Layer]:
    import pyogrio

    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, kind in pyogrio.list_layers(path) if kind]
            return [_layer(path, name, layer=name) for name in names]
    except (RuntimeError, shapely.errors.ShapelyError) as error:
        raise ValueError(f"the GeoPackage is damaged ({error}). Export it again") from None


def read_shapefile(path: Path) -> list[Layer]:
    """Works on a copy, in which the parts' names agree in case and a lost index can be rebuilt."""
    import pyogrio

    parts = {
        p.suffix.lower(): p for p in path.parent.iterdir() if p.stem.lower() == path.stem.lower()
    }
    if ".shp" not in parts or read_bytes(parts[".shp"], MAX_UNPACKED_BYTES, 4) != SHAPEFILE:
        raise ValueError("its .shp file is missing or damaged. Copy all parts of the shapefile")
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
                    layer = _layer(copy, path.stem, encoding=encoding)
                    break
                except UnicodeDecodeError:
                    continue
        except (RuntimeError, shapely.errors.ShapelyError) as error:
            cause = str(error).replace(str(copy), path.name)
            raise ValueError(f"the shapefile is damaged ({cause}). Export it again") from None
        finally:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})
    return [Layer(layer.name, layer.shapes, layer.tags, read_projection(path))]


def read_projection(path: Path) -> str | None:
    """The CRS in the .prj file beside a file, if there is one."""
    found = beside_file(path, ".prj")
    return read_text(found, 100_000).strip() or None if found else None


def _layer(path: Path, name: str, **options: Any) -> Layer:
    import pyogrio

    meta, _, wkb, columns = pyogrio.raw.read(
        path, force_2d=True, max_features=MAX_FEATURES + 1, datetime_as_string=True, **options
    )
    if len(wkb) > MAX_FEATURES:
        raise ValueError(
            f"layer {name!r} passes the limit of {MAX_FEATURES:,} features. Save a smaller extract"
        )
    rows = (
        zip(*(column.tolist() for column in columns), strict=True)
        if len(columns)
        else [()] * len(wkb)
    )
    tags = [_with_other_tags(dict(zip(meta["fields"], row, strict=True))) for row in rows]
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    return Layer.of(name, list(zip(shapes, tags, strict=True)), meta["crs"])


def _with_other_tags(tags: Tags) -> Tags:
    """GDAL's conversion of OpenStreetMap data packs the rarer tags into one column."""
    return dict(re.findall(r'"([^"]+)"=>"([^"]*)"', str(tags.pop("other_tags", "")))) | tags
