"""Reading any vector format. A file's first bytes decide where they can, then its extension.

GDAL gets only files whose format is known: some of its drivers follow links onto the network.
"""

import functools
from collections import Counter
from dataclasses import replace
from pathlib import Path, PurePosixPath

from ....errors import InputError, naming
from ....lazy import np, shapely
from ....limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from ...files import file_stamp, read_bytes, read_text
from .. import SUFFIXES
from ..archives import SIDECARS, is_packed, unpacked
from ..features import Layer, VectorFile, listed
from .dxf import read_dxf
from .gis import SHAPEFILE, SQLITE, read_geopackage, read_shapefile
from .json_formats import NotGeodataError, read_json
from .kml import read_kml
from .osm import read_osm_pbf, read_osm_xml

LARGEST_COORDINATE = 1e12  # the earth's girth in millimetres is less
_BINARY = {".gpkg": "a GeoPackage", ".shp": "a shapefile", ".pbf": "an OpenStreetMap extract"}
_FORMATS = "GeoJSON, a GeoPackage, a shapefile, KML, DXF, CityJSON or OpenStreetMap data"
_UNREAD = (".dwg", ".dgn", ".gml", ".gdbtable", ".tab", ".mif", ".ifc", ".dae", ".fgb", ".parquet")


def read_vector(path: Path) -> VectorFile:
    """The layers of a file or archive that hold any shape, in the file's own coordinates.

    The result is shared, so it must not be changed. Raises InputError with the file's name.
    """
    return _remembered(path, file_stamp(str(path)))


def read_layers(path: Path) -> list[Layer]:
    """The layers of `read_vector`, less those that are switched off."""
    return [layer for layer in read_vector(path).layers if not layer.hidden]


@functools.lru_cache(maxsize=4)
def _remembered(path: Path, _stamp: object) -> VectorFile:
    start = read_bytes(path, MAX_FILE_BYTES, 32)
    with naming(path):
        packed = is_packed(start) or path.suffix.lower() in (".zip", ".kmz")
        return _read_packed(path) if packed else _usable(_read(path, start))


def _read(path: Path, start: bytes) -> VectorFile:
    suffix = path.suffix.lower()
    if start.startswith(SQLITE):
        return read_geopackage(path)
    if start.startswith(SHAPEFILE) or suffix in SIDECARS:
        return read_shapefile(path)
    if b"OSMHeader" in start:
        return read_osm_pbf(path)
    if suffix in _BINARY:
        raise ValueError(f"this is not {_BINARY[suffix]}. Export or download it again")
    if suffix == ".dwg" or start.startswith(b"AC10"):
        raise ValueError("DWG cannot be read. Save it as DXF")
    if suffix == ".dxf":
        return read_dxf(path)
    text = read_text(path, MAX_UNPACKED_BYTES).strip()
    if text.startswith("<") and "<osm" in text[:5000]:
        return read_osm_xml(text)
    if suffix == ".kml" or (text.startswith("<") and "<kml" in text[:5000]):
        return read_kml(text)
    if text.startswith(("{", "[")) or "json" in suffix:
        return read_json(text, path.stem)
    raise ValueError(f"this is none of the formats that can be read. Export it as {_FORMATS}")


def _usable(file: VectorFile) -> VectorFile:
    """Without empty layers. One coordinate that is no number makes the whole file doubtful."""
    file.layers = [layer for layer in file.layers if len(layer)]
    for layer in file.layers:
        points = shapely.get_coordinates(layer.shapes, include_z=True)
        if np.isnan(points[:, :2]).any() or (np.abs(points) > LARGEST_COORDINATE).any():
            raise ValueError(
                f"some coordinates in layer {layer.name!r} are not usable numbers. "
                "Mend or remove them"
            )
    return file


def _read_packed(path: Path) -> VectorFile:
    files, unread = {}, []
    with unpacked(path, SUFFIXES) as archive:
        for member, name in archive.files.items():
            with naming(member):
                try:
                    files[name] = _usable(_read(member, read_bytes(member, MAX_UNPACKED_BYTES, 32)))
                except NotGeodataError:
                    archive.others.append(name)
        unread = [name for name in archive.others if name.lower().endswith(_UNREAD)]
    if not files:
        only = f", only {listed(archive.others)}" if archive.others else ""
        raise InputError(f"{path}: it holds nothing that can be read{only}. Pack {_FORMATS}.")
    whole = VectorFile(f"{listed(own.format for own in files.values())}, packed")
    whole.left_out.update({"other files in the archive": len(archive.others)})
    if unread:
        whole.warnings.append(f"holds {listed(unread)}, left out for the format. Pack {_FORMATS}")
    uses = Counter(layer.name for own in files.values() for layer in own.layers)
    for name, own in files.items():
        whole.left_out += own.left_out
        whole.notes += own.notes
        whole.warnings += own.warnings
        for layer in own.layers:
            place = PurePosixPath(name).with_suffix("")
            full = str(place if place.name == layer.name else place / layer.name)
            whole.layers.append(replace(layer, name=full) if uses[layer.name] > 1 else layer)
    return whole
