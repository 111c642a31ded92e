"""Writing a model in the format that a file's extension names."""

import os
from collections.abc import Callable
from pathlib import Path

from ...errors import InputError, naming
from ...model import Model
from ..files import check_target, replacing
from .cityjson import write_cityjson
from .dxf import write_dxf
from .gis import write_geojson, write_geopackage, write_graphml
from .meshes import write_glb, write_obj
from .schedule import write_csv
from .stl import write_stl
from .svg import write_svg

# By extension: the format's name, and its writer.
WRITERS: dict[str, tuple[str, Callable[[Model, Path], None]]] = {
    ".gpkg": ("GeoPackage", write_geopackage),
    ".geojson": ("GeoJSON", write_geojson),
    ".json": ("CityJSON", write_cityjson),
    ".cityjson": ("CityJSON", write_cityjson),
    ".glb": ("glTF Binary", write_glb),
    ".obj": ("OBJ", write_obj),
    ".stl": ("STL for Printing", write_stl),
    ".dxf": ("DXF", write_dxf),
    ".graphml": ("Street Network (GraphML)", write_graphml),
    ".csv": ("Area Schedule (CSV)", write_csv),
    ".svg": ("Figure-Ground Plan (SVG)", write_svg),
}


def check_export(path: Path, model: Model | None = None) -> None:
    """Refuse what can be known not to work, before any file is written."""
    suffix = path.suffix.lower()
    if suffix not in WRITERS:
        raise InputError(
            f"{path}: no format has the extension {path.suffix!r}. Use {', '.join(WRITERS)}."
        )
    if suffix == ".geojson" and model and not model.site.crs:
        raise InputError(
            f"{path}: GeoJSON is in longitude and latitude, but this site has no place on earth. "
            "Take it from a file with a CRS, or write a .gpkg."
        )
    check_target(path)


def export(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model, whole or not at all. The extension picks the format."""
    target = Path(path)
    check_export(target, model)
    with naming(target), replacing(target) as scratch:
        WRITERS[target.suffix.lower()][1](model, scratch)
