"""Reading any file of heights or other values over the ground."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ....errors import InputError, naming
from ....geometry.arrays import Floats
from ....limits import MAX_FILE_BYTES, MAX_TIFF_BYTES, MAX_UNPACKED_BYTES
from ...files import read_bytes, read_text
from .. import SUFFIXES as VECTORS
from ..account import Account
from ..archives import is_packed, unpacked
from ..vector.gis import read_projection
from .contours import read_contours
from .grids import PICTURE, TIFF, has_place, is_ascii_grid, read_ascii_grid, read_tiff
from .point_tables import read_points
from .surfaces import Grid, Options

TEXTS = (".asc", ".xyz", ".txt", ".csv", ".grd", ".pts", ".tsv")
SUFFIXES = (".tif", ".tiff", *TEXTS)
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"RIFF")
_PLAIN = Options()


def read_grids(path: Path, account: Account, options: Options = _PLAIN) -> Iterator[Grid]:
    """Yield the grid in a file, or each one in an archive. Raises InputError with the file's name.

    Sample a grid before taking the next: it is read on demand, from a file that may be scratch.
    """
    with naming(path):
        start = read_bytes(path, MAX_TIFF_BYTES, 8)
        if path.suffix.lower() in (*VECTORS, ".kmz"):
            yield from read_contours(path, options, account)
        elif not is_packed(start):
            yield _read(path, start, MAX_FILE_BYTES, options, account)
        else:
            yield from _read_packed(path, options, account)


def is_georeferenced(path: Path) -> bool:
    """Whether a file is a grid with coordinates of its own, rather than a plain picture."""
    if read_bytes(path, MAX_TIFF_BYTES, 4) not in TIFF:
        return path.suffix.lower() in TEXTS
    with naming(path):
        return has_place(path)


def _read(path: Path, start: bytes, limit: int, options: Options, account: Account) -> Grid:
    if start.startswith(TIFF):
        grid = read_tiff(path, options, account.warn)
    elif start.startswith(_PICTURES):
        raise ValueError(PICTURE)
    elif start.startswith(b"LASF"):
        raise ValueError("point clouds cannot be read. Export the ground as GeoTIFF or XYZ")
    elif path.suffix.lower() in (".tif", ".tiff"):
        raise ValueError("this is not a TIFF file. Export it again as GeoTIFF")
    elif is_ascii_grid(text := read_text(path, limit).strip()):
        grid = read_ascii_grid(path, text, options, account.warn)
    else:
        grid = read_points(text, read_projection(path), options, account.warn)

    def at(points: Floats) -> Floats:
        with naming(path):
            return grid.at(points)

    return replace(grid, at=at)


def _read_packed(path: Path, options: Options, account: Account) -> Iterator[Grid]:
    count, faults = 0, []
    with unpacked(path, SUFFIXES) as archive:
        for member, name in archive.files.items():
            try:
                with naming(member):
                    grid = _read(
                        member,
                        read_bytes(member, MAX_UNPACKED_BYTES, 8),
                        MAX_UNPACKED_BYTES,
                        options,
                        account,
                    )
            except InputError as error:
                # Downloads come with a licence, a table of metadata or a shaded picture.
                if member.suffix.lower() not in (".txt", ".csv") and PICTURE not in str(error):
                    raise
                faults.append(archive.renamed(str(error)))
                account.warn(f"holds {name}, which has no heights and is left out")
                continue
            count += 1
            yield grid
    if not count:
        try:
            yield from read_contours(path, options, account)
        except InputError as error:
            raise InputError(faults[0] if faults else str(error)) from None
