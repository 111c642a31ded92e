"""Unpacking zips and compressed files, within the stated limits."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ...errors import InputError
from ...limits import MAX_PACKED_FILES, MAX_UNPACKED_BYTES, refuse_over
from . import PACKED

SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".tfw")
DEEPEST = 2  # archives within archives, as portals pack their tiles
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


@dataclass
class Unpacked:
    """An archive's files. Each of its folders has a scratch folder, so equal names do not clash."""

    source: Path
    scratch: Path
    files: dict[Path, str] = field(default_factory=dict)  # and their names in the archive
    others: list[str] = field(default_factory=list)  # names that were not wanted
    folders: dict[str, Path] = field(default_factory=dict)
    size: int = 0

    def renamed(self, message: str) -> str:
        """A message with the archive's names in place of the scratch folders."""
        for name, folder in self.folders.items():
            message = message.replace(str(folder), str(self.source / name))
        return message


def is_packed(start: bytes) -> bool:
    """Whether a file's first bytes are those of an archive."""
    return start.startswith((b"PK\3\4", b"PK\5\6", *_STREAMS))


@contextmanager
def unpacked(path: Path, suffixes: Collection[str]) -> Iterator[Unpacked]:
    """Yield the files with these extensions; their sidecars lie beside them. Raises ValueError."""
    with tempfile.TemporaryDirectory() as scratch:
        found = Unpacked(path, Path(scratch))
        try:
            _unpack(path, PurePosixPath(), suffixes, found, 1)
        except _DAMAGE as error:
            raise ValueError(
                f"it cannot be unpacked ({error}). Download or pack it again"
            ) from None
        try:
            yield found
        except InputError as error:
            raise InputError(found.renamed(str(error))) from None


def _unpack(
    path: Path, within: PurePosixPath, suffixes: Collection[str], found: Unpacked, depth: int
) -> None:
    with path.open("rb") as file:
        start = file.read(8)
    if opener := next((own for mark, own in _STREAMS.items() if start.startswith(mark)), None):
        name = within / (path.stem or "data")
        with opener(path, "rb") as stream:
            found.files[_copy(stream, name, found)] = str(name)
        return
    with zipfile.ZipFile(path) as archive:
        wanted = {}
        for member in archive.infolist():
            name = within / member.filename.replace("\\", "/").lstrip("/")
            suffix = name.suffix.lower()
            if member.is_dir() or name.name.startswith(".") or "__MACOSX" in name.parts:
                continue
            # An .xml in an archive is the metadata of another file.
            if suffix != ".xml" and suffix in (*suffixes, *SIDECARS, *PACKED * (depth < DEEPEST)):
                wanted[name] = member
            else:
                found.others.append(str(name))
        what, fix = f"{found.source} holds {{}} files", "Pack only those near the site."
        refuse_over(len(wanted) + len(found.files), MAX_PACKED_FILES, what, fix)
        _refuse_size(found.size + sum(member.file_size for member in wanted.values()), found)
        for name, member in sorted(wanted.items()):
            with archive.open(member) as stream:
                target = _copy(stream, name, found)
            if name.suffix.lower() in PACKED:
                _unpack(target, name, suffixes, found, depth + 1)
            elif name.suffix.lower() not in SIDECARS:
                found.files[target] = str(name)


def _copy(stream: IO[bytes], name: PurePosixPath, found: Unpacked) -> Path:
    # Folders are numbered, so that no name in an archive can lead out of the scratch folder.
    folder = found.folders.setdefault(str(name.parent), found.scratch / f"{len(found.folders):05}")
    folder.mkdir(exist_ok=True)
    target = folder / name.name.replace(":", "_")
    with target.open("wb") as file:
        while block := stream.read(1 << 22):
            found.size += file.write(block)
            _refuse_size(found.size, found)
    return target


def _refuse_size(size: int, found: Unpacked) -> None:
    what = f"{found.source} unpacks to {{}} bytes or more"
    refuse_over(size, MAX_UNPACKED_BYTES, what, "Save a smaller extract.")
