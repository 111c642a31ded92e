"""The Blender add-on: properties, panels, operators, scene data and renders. No algorithms."""

from collections.abc import Callable, Sequence
from typing import Any

import bpy

from . import generating, operators, panels, properties, selection

_CLASSES = (*properties.CLASSES, *operators.CLASSES, *panels.CLASSES)
_commands: list[Any] = []


def register(command: Callable[[Sequence[str]], int]) -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    properties.attach()
    bpy.app.handlers.depsgraph_update_post.append(selection.follow_active_object)
    utils: Any = bpy.utils  # the stubs omit the handle that this returns
    _commands.append(utils.register_cli_command("urban_massing", command))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_commands.pop())
    bpy.app.handlers.depsgraph_update_post.remove(selection.follow_active_object)
    properties.detach()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
    generating.CACHE.clear()
