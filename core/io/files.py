"""Reading text as editors save it, and writing files whole or not at all."""

import codecs
import contextlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..limits import refuse_over

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, limit: int, count: int = -1) -> bytes:
    """Read a file of at most `limit` bytes, or its first `count`."""
    try:
        if not path.is_file():
            cause = "this is not a file" if path.exists() else "no such file"
            raise InputError(f"{path}: {cause}. Check the path.")
        size = path.stat().st_size
        refuse_over(size, limit, "the file has {} bytes", f"Save a smaller extract of {path}.")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_text(path: Path, limit: int) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else the Western Windows code page."""
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def beside_file(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another extension, in whatever case."""
    wanted = (path.stem + suffix).lower()
    return next((other for other in path.parent.iterdir() if other.name.lower() == wanted), None)


def file_stamp(name: str) -> tuple[object, ...]:
    """A value that changes when a file does, or one that belongs to it, for the caches."""
    stamps = []
    for suffix in ("", ".prj", ".PRJ", ".dbf", ".DBF", ".tfw", ".gpkg-wal") if name else ():
        try:
            status = (Path(name).with_suffix(suffix) if suffix else Path(name)).stat()
        except (OSError, ValueError):
            continue
        stamps.append((suffix, status.st_mtime_ns, status.st_size))
    return tuple(stamps)


def check_target(path: Path) -> None:
    """Refuse an output path that cannot work, before time is spent on its content."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give a file name.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    except OSError as error:
        raise _unwritable(path, error) from None


def check_not_an_input(path: Path, inputs: Iterable[str | None]) -> None:
    """Refuse to write over an input, under whatever spelling of its name or link to it."""
    if any(name and _is_same(path, Path(name)) for name in inputs):
        raise InputError(f"{path}: this is the site's own file, or another input. Write elsewhere.")


def _is_same(path: Path, other: Path) -> bool:
    with contextlib.suppress(OSError, ValueError):
        return path.resolve() == other.resolve() or path.samefile(other)
    return False


@contextmanager
def folder_beside(path: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files can take the place of `path` in one step."""
    check_target(path)
    try:
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
            yield Path(folder).resolve()
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    with folder_beside(path) as folder:
        scratch = folder / f"output{path.suffix.lower()}"
        yield scratch
        scratch.replace(path)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def make_folder(path: Path) -> None:
    """Create a folder and its parents, or raise InputError."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror or error}). "
        "Close it in other programs, or choose another place."
    )
