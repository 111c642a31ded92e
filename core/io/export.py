"""Writing a model in the format that a file's extension names."""

import os
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..model import Model
from .files import check_target, replacing
from .geopackage import write_geopackage

WRITERS: dict[str, Callable[[Model, Path], None]] = {".gpkg": write_geopackage}


def check_export(path: Path) -> None:
    if path.suffix.lower() not in WRITERS:
        raise InputError(
            f"{path}: no format has the extension {path.suffix!r}. Use {', '.join(WRITERS)}."
        )
    check_target(path)


def export(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model, whole or not at all. The extension picks the format: .gpkg."""
    target = Path(path)
    check_export(target)
    with replacing(target) as scratch:
        WRITERS[target.suffix.lower()](model, scratch)
