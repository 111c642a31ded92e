"""The small plans that the sidebar shows of each Feldtyp."""

from pathlib import Path
from typing import Any

import bpy.utils.previews

FOLDER = Path(__file__).parent / "pictures"
_loaded: list[Any] = []


def icon(name: str) -> int:
    """The id of a street method's picture; 0 where there is no window."""
    if not _loaded:
        _loaded.append(bpy.utils.previews.new())
    previews = _loaded[0]
    if name not in previews:
        previews.load(name, str(FOLDER / f"{name}.png"), "IMAGE")
    return int(previews[name].icon_id)


def unload() -> None:
    if _loaded:
        bpy.utils.previews.remove(_loaded.pop())
