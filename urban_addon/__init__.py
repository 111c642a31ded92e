"""The Blender add-on: properties, panels, operators, scene data and renders. No algorithms."""

import atexit
from collections.abc import Callable, Sequence
from typing import Any

import bpy

from . import (
    brush,
    city_map,
    generating,
    lists,
    operators,
    panels,
    properties,
    selection,
    thumbnails,
    variants,
)

_CLASSES = (
    *properties.CLASSES,
    *operators.CLASSES,
    *lists.CLASSES,
    *brush.CLASSES,
    *variants.CLASSES,
    *panels.CLASSES,
)
_commands: list[Any] = []


def register(command: Callable[[Sequence[str]], int]) -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    properties.attach()
    city_map.attach()
    bpy.app.handlers.depsgraph_update_post.append(selection.follow_active_object)
    utils: Any = bpy.utils  # the stubs omit the handle that this returns
    _commands.append(utils.register_cli_command("urban_massing", command))
    if not bpy.app.binary_path:
        # As a Python module, Blender crashes or hangs at exit while any callback is registered.
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    if not _commands:
        return
    bpy.utils.unregister_cli_command(_commands.pop())
    bpy.app.handlers.depsgraph_update_post.remove(selection.follow_active_object)
    city_map.detach()
    properties.detach()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
    generating.stop_waiting()
    generating.CACHE.clear()
    thumbnails.unload()
