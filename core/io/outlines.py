"""Reading a site's shapes from GeoJSON or a GeoPackage."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..arrays import Shapes
from ..errors import InputError
from ..limits import MAX_SITE_BYTES
from ..stages import Warn
from .files import read_bytes, read_text

SUFFIXES = (".geojson", ".json", ".gpkg")
_SQLITE = b"SQLite format 3\0"


def read_shapes(path: Path, layer: str, warn: Warn) -> tuple[Shapes, str | None]:
    """Return a file's geometries, flat, and the CRS it declares."""
    if read_bytes(path, MAX_SITE_BYTES, len(_SQLITE)) == _SQLITE:
        return _read_geopackage(path, layer, warn)
    if path.suffix.lower() == ".gpkg":
        raise InputError(f"{path}: this is not a GeoPackage. Export it again from your GIS.")
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a site must be GeoJSON or a GeoPackage. Export it as one.")
    return _read_geojson(path)


def _read_geojson(path: Path) -> tuple[Shapes, str | None]:
    # Not through GDAL, which takes only UTF-8 and follows a "crs" link onto the network.
    text = read_text(path, MAX_SITE_BYTES)
    try:
        document = json.loads(text)
        with np.errstate(invalid="ignore"):
            shapes = [shapely.geometry.shape(found) for found in _geometries(document)]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name", "OGC:CRS84")
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: this is not valid JSON ({error.msg}, line {error.lineno}). "
            "Mend that line or export the file again."
        ) from None
    except (
        *(AttributeError, LookupError, TypeError, ValueError, RecursionError),
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(
            f"{path}: this is not valid GeoJSON ({error}). Export it again as polygons."
        ) from None
    return shapely.force_2d(np.array(shapes, object)), str(crs)


def _geometries(node: dict[str, Any] | None) -> Iterator[dict[str, Any]]:
    if node is None:
        return
    if "coordinates" in node:
        yield node
    for child in [node.get("geometry"), *node.get("features", ()), *node.get("geometries", ())]:
        yield from _geometries(child)


def _read_geopackage(path: Path, wanted: str, warn: Warn) -> tuple[Shapes, str | None]:
    import pyogrio

    try:
        with warnings.catch_warnings(action="ignore"):
            layers = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
            layer = _choose_layer(path, layers, wanted, warn)
            meta, _, wkb, _ = pyogrio.raw.read(path, layer=layer, columns=[], force_2d=True)
        shapes = shapely.from_wkb(wkb, on_invalid="fix")
    except (RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{path}: the GeoPackage is damaged ({error}). Export it again from your GIS."
        ) from None
    return shapes[~shapely.is_missing(shapes)], meta["crs"]


def _choose_layer(path: Path, layers: dict[str, str], wanted: str, warn: Warn) -> str:
    if not layers:
        raise InputError(f"{path}: it has no vector layer. Export the outline as polygons.")
    if wanted and wanted not in layers:
        raise InputError(
            f"{path}: it has no layer {wanted!r}. Set site.layer to one of {', '.join(layers)}."
        )
    if wanted or "site" in layers:
        return wanted or "site"
    likely = [name for name, kind in layers.items() if "Polygon" in kind] or list(layers)
    if len(likely) > 1:
        warn(f"has layers {', '.join(likely)}; the first is used, unless you set site.layer")
    return likely[0]
