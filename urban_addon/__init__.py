"""The Blender add-on: properties, panels, operators, scene data and renders. No algorithms."""

import atexit
from collections.abc import Callable, Sequence
from typing import Any

import bpy

from ..core.worker import tasks
from . import panels
from .operators import (
    adoption,
    block_edits,
    brush,
    building_edits,
    files,
    generate,
    inspection,
    lists,
    options,
    presentation,
    street_edits,
    variants,
)
from .properties import assets, keyframes, settings, thumbnails
from .runtime import build, live, paths
from .viewport import city_map, highlight, selection

_MODULES = (
    settings,
    assets,
    generate,
    files,
    inspection,
    presentation,
    lists,
    brush,
    street_edits,
    block_edits,
    building_edits,
    adoption,
    variants,
    options,
    live,
    panels,
)
_CLASSES: list[Any] = [cls for module in _MODULES for cls in module.CLASSES]
_HANDLERS = (
    *live.HANDLERS.items(),
    *build.HANDLERS.items(),
    *paths.HANDLERS.items(),  # after the models are packed
    *keyframes.HANDLERS.items(),
    ("depsgraph_update_post", selection.follow_active_object),
)
_commands: list[Any] = []


def register(command: Callable[[Sequence[str]], int]) -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    settings.attach()
    assets.attach()
    city_map.attach()
    highlight.attach()
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(handler)
    utils: Any = bpy.utils  # the stubs omit the handle that this returns
    _commands.append(utils.register_cli_command("urban_massing", command))
    if not bpy.app.binary_path:
        # As a Python module, Blender crashes or hangs at exit while any callback is registered.
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    if not _commands:
        return
    live.leave()
    bpy.utils.unregister_cli_command(_commands.pop())
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
    highlight.detach()
    city_map.detach()
    assets.detach()
    settings.detach()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
    tasks.CACHE.clear()
    build.forget_models()
    thumbnails.unload()
