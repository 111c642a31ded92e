"""The outline round the buildings or blocks that are picked. It is drawn, and no object."""

from typing import Any

import bpy

from ...core.geometry.arrays import Floats, transformed
from ...core.lazy import np
from ..scene import objects, state
from .search_overlay import draw_lines

LINES = "urban_massing_highlight"  # on a model: the ends of each line, in its own coordinates
BLUE = (0.1, 0.55, 1.0, 1.0)
_handles: list[Any] = []


def store(model: bpy.types.Object, lines: Floats) -> None:
    """Keep lines (n, 2, 3) with the model, so that undo brings them back too."""
    state.store(model, LINES, None)
    state.store(model, LINES, lines.ravel().tolist() or None)


def ends(model: bpy.types.Object) -> Floats:
    """The ends of the lines in the scene, two by two."""
    return transformed(np.reshape(model.get(LINES, ()), (-1, 3)), objects.placement(model))


def _draw() -> None:
    context: Any = bpy.context
    model = state.active_model(context.scene)
    if model and model.get(LINES) and context.space_data.overlay.show_overlays:
        draw_lines(ends(model).astype(np.float32), BLUE, 3)


def attach() -> None:
    if not bpy.app.background:
        _handles.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def detach() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
