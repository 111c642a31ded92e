"""Painting a city's variables. A stroke is only ever a few numbers in the recipe."""

import math
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.geometry.arrays import Floats
from ...core.lazy import np
from ...core.streets import METHODS
from ..properties.keys import props
from ..properties.settings import brush_properties
from ..runtime.build import Request
from ..runtime.live import update_live
from ..scene import state, units
from ..viewport.picking import Tool, backs_out, under_mouse
from .base import Reporting, Status, declaring

_RADII = 50, 50_000  # metres that a stroke may have
_TURNS = [math.tau * (end // 2) / 32 for end in range(1, 65)]  # two for each of 32 segments
_RING = [(math.cos(turn), math.sin(turn), 0.0) for turn in _TURNS]


@declaring(co=props.FloatVectorProperty(name="Place in the scene", size=3))
class URBAN_MASSING_PG_point(bpy.types.PropertyGroup):
    pass


def strokes(scene: bpy.types.Scene) -> list[Any]:
    """Those of the whole site's city; raises if its streets are no city."""
    streets = state.read_table(state.holder(scene)).get("streets", {})
    method = METHODS.get(str(streets.get("method")))
    if method is None or "variables" not in method.gives:
        raise InputError("The brush paints a city. Set the whole site's Feldtyp to City first.")
    return list(streets.get("strokes", ()))


def _store(scene: bpy.types.Scene, all_strokes: list[Any]) -> None:
    state.write_key(state.holder(scene), "streets.strokes", all_strokes)
    update_live(scene)


def _radius(scene: bpy.types.Scene, brush: Any) -> float:
    """In metres."""
    return float(np.clip(brush.radius * units.of_scene(scene), *_RADII))


def add_stroke(scene: bpy.types.Scene, brush: Any, points: Floats) -> None:
    before, owner = strokes(scene), state.holder(scene)
    if not len(points):
        raise InputError("The stroke has no points. Give at least one.")
    placed = np.round(Request.of_site(owner).placing(owner)(points)).tolist()
    sizes = {"amount": round(brush.amount, 4), "radius": round(_radius(scene, brush))}
    _store(
        scene,
        [*before, {"variable": brush.variable, "mode": brush.mode, **sizes, "points": placed}],
    )


@declaring(**brush_properties(), points=props.CollectionProperty(type=URBAN_MASSING_PG_point))
class URBAN_MASSING_OT_stroke(Reporting):
    """Add one stroke to the city"""

    bl_idname = "urban_massing.stroke"
    bl_label = "Stroke"
    bl_options = {"UNDO", "INTERNAL"}
    points: Any

    def run(self, context: bpy.types.Context) -> None:
        add_stroke(state.scene_of(context), self, np.array([point.co for point in self.points]))


class URBAN_MASSING_OT_clear_strokes(Reporting):
    """Remove all the city's strokes"""

    bl_idname = "urban_massing.clear_strokes"
    bl_label = "Clear Strokes"
    bl_options = {"UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        if strokes(state.scene_of(context)):
            _store(state.scene_of(context), [])


class URBAN_MASSING_OT_paint(Reporting):
    """Paint the chosen variable: drag in the viewport, and press Esc or right-click to finish"""

    bl_idname = "urban_massing.paint"
    bl_label = "Paint"

    def invoke(self, context: Any, event: Any) -> Status:
        if "CANCELLED" in self.attempt(lambda: strokes(context.scene)):
            return {"CANCELLED"}
        self._points: list[Floats] = []
        state.settings(context.scene).brush.show_map = True
        self._tool = Tool(context, "Drag to paint. Esc or right-click to finish")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Status:
        if context.area is None or backs_out(event):
            self.cancel(context)
            return {"FINISHED"}
        brush, place = state.settings(context.scene).brush, under_mouse(context, event, "ground")
        context.area.tag_redraw()
        clicked = event.type == "LEFTMOUSE"
        radius = _radius(context.scene, brush) / units.of_scene(context.scene)
        if place is not None and self._points:
            self._points += [place] * int(np.linalg.norm(place - self._points[-1]) > radius / 3)
        elif place is not None and clicked and event.value == "PRESS":
            self._points = [place]
        centres = np.reshape([*self._points, *([] if place is None else [place])], (-1, 1, 3))
        self._tool.lines = (centres + radius * np.array(_RING)).reshape(-1, 2, 3)
        if clicked and event.value == "RELEASE" and self._points:
            points, self._points = np.array(self._points), []
            self.attempt(lambda: add_stroke(context.scene, brush, points))
            bpy.ops.ed.undo_push(message="Stroke")
            return {"RUNNING_MODAL"}
        return {"RUNNING_MODAL" if self._points else "PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        self._tool.close(context)


CLASSES = (
    URBAN_MASSING_PG_point,
    URBAN_MASSING_OT_stroke,
    URBAN_MASSING_OT_clear_strokes,
    URBAN_MASSING_OT_paint,
)
