"""Reading any vector format. A file's first bytes decide where they can, then its extension.

GDAL gets only files that are known to be GeoPackages or shapefiles: some of its other drivers
follow links onto the network.
"""

import bz2
import functools
import gzip
import lzma
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ....errors import InputError, naming
from ....limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, refuse_over
from ...files import file_stamp, read_bytes, read_text
from .. import SUFFIXES
from ..features import Layer
from .dxf import read_dxf
from .geojson import read_geojson
from .gis import SHAPEFILE, SQLITE, read_geopackage, read_shapefile
from .kml import read_kml
from .osm import read_osm_pbf, read_osm_xml

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_BINARY = {".gpkg": "a GeoPackage", ".shp": "a shapefile", ".pbf": "an OpenStreetMap extract"}
_FORMATS = "GeoJSON, a GeoPackage, a shapefile, KML, DXF or OpenStreetMap data"


def read_layers(path: Path) -> list[Layer]:
    """All layers of a file that hold any shape. The result is shared, so it must not be changed."""
    return _remembered(path, file_stamp(str(path)))


@functools.lru_cache(maxsize=4)
def _remembered(path: Path, _stamp: object) -> list[Layer]:
    return _layers(path, MAX_FILE_BYTES, may_be_packed=True)


def _layers(path: Path, limit: int, may_be_packed: bool) -> list[Layer]:
    start = read_bytes(path, limit, 32)
    with naming(path):
        packed = may_be_packed and start.startswith((b"PK", *_STREAMS))
        layers = _unpacked(path, start) if packed else _read(path, start)
    return [layer for layer in layers if len(layer.shapes)]


def _read(path: Path, start: bytes) -> list[Layer]:
    suffix = path.suffix.lower()
    if start.startswith(SQLITE):
        return read_geopackage(path)
    if start.startswith(SHAPEFILE) or suffix in _SIDECARS:
        return read_shapefile(path)
    if b"OSMHeader" in start:
        return read_osm_pbf(path)
    if suffix in _BINARY:
        raise ValueError(f"this is not {_BINARY[suffix]}. Export or download it again")
    if suffix == ".dxf":
        return read_dxf(path)
    if suffix == ".dwg":
        raise ValueError("DWG cannot be read. Save it as DXF")
    text = read_text(path, MAX_UNPACKED_BYTES).strip()
    if text.startswith("<") and "<osm" in text[:5000]:
        return read_osm_xml(text)
    if suffix == ".kml" or (text.startswith("<") and "<kml" in text[:5000]):
        return read_kml(text)
    if text.startswith("{") or suffix in (".geojson", ".json"):
        return read_geojson(text, path.stem)
    raise ValueError(f"this is none of the formats that can be read. Export it as {_FORMATS}")


def _unpacked(path: Path, start: bytes) -> list[Layer]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        try:
            if start.startswith(b"PK"):
                _unzip(path, folder)
            else:
                opener = next(own for mark, own in _STREAMS.items() if start.startswith(mark))
                with opener(path, "rb") as stream:
                    _copy(stream, folder / (path.stem or "data"), path)
        except (
            zipfile.BadZipFile,
            zlib.error,
            lzma.LZMAError,
            EOFError,
            OSError,
            RuntimeError,
        ) as error:
            raise ValueError(
                f"it cannot be unpacked ({error}). Download or pack it again"
            ) from None
        files = [f for f in sorted(folder.iterdir()) if f.suffix.lower() not in _SIDECARS]
        if not files:
            raise ValueError(f"it holds nothing that can be read. Pack {_FORMATS}")
        try:
            return [layer for file in files for layer in _layers(file, MAX_UNPACKED_BYTES, False)]
        except InputError as error:
            raise InputError(str(error).replace(scratch, str(path))) from None


def _unzip(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        wanted = {}
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            metadata = name.name.startswith(".") or name.suffix.lower() == ".xml"
            if name.suffix.lower() in (*SUFFIXES, *_SIDECARS) and not metadata:
                wanted[name.name.replace(":", "_")] = member
        _refuse_size(sum(member.file_size for member in wanted.values()), path)
        for file, member in wanted.items():
            with archive.open(member) as stream:
                _copy(stream, folder / file, path)


def _copy(stream: IO[bytes], target: Path, source: Path) -> None:
    with target.open("wb") as file:
        while block := stream.read(1 << 22):
            file.write(block)
            _refuse_size(file.tell(), source)


def _refuse_size(size: int, path: Path) -> None:
    refuse_over(
        size, MAX_UNPACKED_BYTES, f"{path} unpacks to {{}} bytes or more", "Save a smaller extract."
    )
