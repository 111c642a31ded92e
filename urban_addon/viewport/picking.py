"""Tools that are used in the viewport: where the mouse points, and lines drawn meanwhile."""

from typing import Any

import bpy

from ...core.geometry.arrays import Floats
from ...core.lazy import np
from ..scene import adopted, objects, state
from .search_overlay import draw_lines

INK = (1.0, 0.45, 0.1, 1.0)


def under_mouse(context: Any, event: Any, *roles: str) -> Floats | None:
    """The point (x, y, z) of the scene that the mouse is over.

    It lies on the first of the model's parts with these roles that is hit, and else on the model's
    ground plane. None over the sidebar or above the horizon.
    """
    from bpy_extras import view3d_utils

    def holds(region: Any) -> bool:
        return bool(
            0 <= event.mouse_x - region.x < region.width
            and 0 <= event.mouse_y - region.y < region.height
        )

    regions = [region for region in context.area.regions if holds(region)]
    if [region.type for region in regions] != ["WINDOW"]:
        return None
    view = regions[0], regions[0].data, (event.mouse_x - regions[0].x, event.mouse_y - regions[0].y)
    eye, ray = (
        view3d_utils.region_2d_to_origin_3d(*view),
        view3d_utils.region_2d_to_vector_3d(*view),
    )
    model = state.active_model(context.scene)
    for role in roles if model else ():
        assert model is not None
        own = adopted.among(state.links(model)).values() if role == "buildings" else ()
        tiles = [*objects.parts_with(model, role), *(obj for obj in own if obj.type == "MESH")]
        tiles = [part for part in tiles if part.visible_get()]
        if hits := [hit for part in tiles if (hit := _hit(part, eye, ray)) is not None]:
            return np.array(min(hits, key=lambda hit: (hit - eye).length))
    if ray.z > -1e-3:
        return None
    return np.array(eye + ray * (objects.placement(model or context.scene)[2, 3] - eye.z) / ray.z)


def _hit(part: Any, eye: Any, ray: Any) -> Any:
    inverse = part.matrix_world.inverted_safe()
    hit, place, *_ = part.ray_cast(inverse @ eye, inverse.to_3x3() @ ray)
    return part.matrix_world @ place if hit else None


def backs_out(event: Any) -> bool:
    """Whether the event cancels a tool: Esc or a right click."""
    return bool(event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS")


class Tool:
    """A hint in the viewport's header, a crosshair and `lines` (n, 2, 3), until it is closed."""

    def __init__(self, context: Any, hint: str) -> None:
        self.lines: Floats = np.empty((0, 2, 3))
        self._handle = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")
        context.area.header_text_set(hint)
        context.window.cursor_modal_set("CROSSHAIR")

    def _draw(self) -> None:
        draw_lines(self.lines.reshape(-1, 3).astype(np.float32), INK, 3)

    def close(self, context: Any) -> None:
        """Remove the lines, the hint and the crosshair."""
        bpy.types.SpaceView3D.draw_handler_remove(self._handle, "WINDOW")
        if context.area:
            context.window.cursor_modal_restore()
            context.area.header_text_set(None)
            context.area.tag_redraw()
