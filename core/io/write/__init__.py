"""Writing a model in the format that a file's extension names."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

from ...errors import InputError, Warn, naming
from ...model import Model
from ...model.products import no_lattice
from ...stage.job import Job, Progress
from ..files import check_not_an_input, check_target, folder_beside
from .arrays import write_geotiff, write_npz
from .documents import DOCUMENTS, check_document, write_ifc, write_pdf, write_xlsx
from .dxf import write_dxf
from .gis.cityjson import reference_system, write_cityjson
from .gis.graphml import write_graphml, write_osmnx
from .gis.layers import write_geojson, write_geopackage
from .meshes import materials_beside, write_glb, write_obj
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
    ".osmnx.graphml": ("Street Network for OSMnx", write_osmnx),
    ".csv": ("Area Schedule (CSV)", write_csv),
    ".svg": ("Figure-Ground Plan (SVG)", write_svg),
    ".npz": ("Lattice and Voxels (NumPy)", write_npz),
    ".tif": ("Grids (GeoTIFF)", write_geotiff),
    ".tiff": ("Grids (GeoTIFF)", write_geotiff),
    ".pdf": ("Report (PDF)", write_pdf),
    ".xlsx": ("Schedule (Excel)", write_xlsx),
    ".ifc": ("IFC 4", write_ifc),
}


def format_of(path: Path) -> str:
    """The key of `WRITERS` that a file's name ends with, or else its extension."""
    double = "".join(path.suffixes[-2:]).lower()
    return double if double in WRITERS else path.suffix.lower()


def check_export(path: Path, model: Model | None = None) -> None:
    """Refuse what can be known not to work, before any file is written."""
    suffix = format_of(path)
    if suffix not in WRITERS:
        raise InputError(
            f"{path}: no format has the extension {path.suffix!r}. Use {', '.join(WRITERS)}."
        )
    if suffix == ".geojson" and model and not model.site.crs:
        raise InputError(
            f"{path}: GeoJSON is in longitude and latitude, but this site has no place on earth. "
            "Take it from a file with a CRS, or write a .gpkg."
        )
    if suffix == ".npz" and model and not model.lattice:
        raise InputError(f"{path}: {no_lattice(model.lattice)}")
    if model:
        check_document(path, model)
    for target in (path, *([materials_beside(path)] if suffix == ".obj" else [])):
        check_target(target)
        check_not_an_input(target, model.inputs if model else ())


def export(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model, whole or not at all, and never over a file that it was made from.

    The extension picks the format. Raises `InputError` if the file cannot be written, and issues
    a `UserWarning` if the format cannot hold all of the model, such as its CRS.
    """
    write_model(model, Path(path), lambda message: warnings.warn(message, stacklevel=4))


def write_model(model: Model, path: Path, warn: Warn, progress: Progress | None = None) -> None:
    """As `export`, telling `warn` what the format cannot hold."""
    check_export(path, model)
    writer, job = WRITERS[format_of(path)][1], Job("export", progress=progress)
    with naming(path), folder_beside(path) as folder:
        # An OBJ names its materials' file after itself. GDAL reads a meaning into some names.
        scratch = folder / f"{path.stem if writer is write_obj else 'output'}{path.suffix.lower()}"
        if document := DOCUMENTS.get(format_of(path)):
            document(model, scratch, job)
        else:
            writer(model, scratch)
        if writer is write_obj:
            materials_beside(scratch).replace(materials_beside(path))
        scratch.replace(path)
    for warning in job.warnings:
        warn(f"{path}: {warning}")
    if writer is write_cityjson and model.site.crs and not reference_system(model.site):
        warn(
            f"{path}: CityJSON names a CRS by its EPSG code, and the site's has none, so the file "
            "does not say where it lies. Write a .gpkg, or give the site in a CRS with a code."
        )
