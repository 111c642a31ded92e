"""Painting a city's variables. A stroke is only ever a few numbers in the recipe."""

from typing import Any

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.recipe_tables import with_value
from . import city_map, objects, state
from .generating import Request, is_waiting, update_live
from .properties import brush_properties, props
from .running import Reporting, Status, declaring


@declaring(co=props.FloatVectorProperty(name="Place in the scene", size=3))
class URBAN_MASSING_PG_point(bpy.types.PropertyGroup):
    pass


def strokes(scene: bpy.types.Scene) -> list[Any]:
    """Those of the whole site's city; raises if its streets are no city."""
    streets = state.read_table(state.holder(scene)).get("streets", {})
    if streets.get("method") != "city":
        raise InputError("The brush paints a city. Set the whole site's Feldtyp to City first.")
    return list(streets.get("strokes", ()))


def _store(scene: bpy.types.Scene, all_strokes: list[Any]) -> None:
    owner = state.holder(scene)
    state.write_table(owner, with_value(state.read_table(owner), "streets.strokes", all_strokes))
    update_live(scene)


def add_stroke(scene: bpy.types.Scene, brush: Any, points: Floats) -> None:
    before, owner = strokes(scene), state.holder(scene)
    if not len(points):
        raise InputError("The stroke has no points. Give at least one.")
    placed = np.round(Request.of_site(owner).placing(owner)(points)).tolist()
    sizes = {"amount": round(brush.amount, 4), "radius": round(brush.radius)}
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
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Status:
        if context.area is None or (event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS"):
            self.cancel(context)
            return {"FINISHED"}
        brush, place = state.settings(context.scene).brush, _under_mouse(context, event)
        context.area.header_text_set("Drag to paint. Esc or right-click to finish")
        context.area.tag_redraw()
        clicked = event.type == "LEFTMOUSE"
        if place is not None and self._points:
            self._points += [place] * int(
                np.linalg.norm(place - self._points[-1]) > brush.radius / 3
            )
        elif place is not None and clicked and event.value == "PRESS":
            self._points = [place]
        city_map.show_path(
            _circles([*self._points, *([] if place is None else [place])], brush.radius)
        )
        if clicked and event.value == "RELEASE" and self._points:
            points, self._points = np.array(self._points), []
            self.attempt(lambda: add_stroke(context.scene, brush, points))
            if not is_waiting():
                bpy.ops.ed.undo_push(message="Stroke")
            return {"RUNNING_MODAL"}
        return {"RUNNING_MODAL" if self._points else "PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        city_map.show_path([])
        if context.area:
            context.area.header_text_set(None)
            context.area.tag_redraw()


def _under_mouse(context: Any, event: Any) -> Floats | None:
    """Where the mouse points at the model's ground; None over the sidebar or the sky."""
    from bpy_extras import view3d_utils

    def holds(own: Any) -> bool:
        return bool(
            0 <= event.mouse_x - own.x < own.width and 0 <= event.mouse_y - own.y < own.height
        )

    regions = [own for own in context.area.regions if holds(own)]
    if [own.type for own in regions] != ["WINDOW"]:
        return None
    view = regions[0], regions[0].data, (event.mouse_x - regions[0].x, event.mouse_y - regions[0].y)
    eye, ray = (
        np.array(view3d_utils.region_2d_to_origin_3d(*view)),
        np.array(view3d_utils.region_2d_to_vector_3d(*view)),
    )
    obj = state.active_model(context.scene)
    matrix, model = objects.placement(obj or context.scene), city_map.city_of(obj)
    if ray[2] > -1e-3:
        return None
    level = matrix[2, 3]
    for _ in range(4):  # each round lands nearer to sloping ground
        place: Floats = eye + ray * (level - eye[2]) / ray[2]
        if model:
            local = np.linalg.solve(matrix, [*place, 1])[None, :2]
            level = matrix[2, 3] + matrix[2, 2] * model.site.ground_at(local)[0]
    return place


def _circles(centres: list[Floats], radius: float) -> list[Any]:
    turns = np.repeat(np.linspace(0, 2 * np.pi, 33), 2)[1:-1]
    ring = radius * np.c_[np.cos(turns), np.sin(turns), 0 * turns]
    return [point for centre in centres for point in (centre + ring).tolist()]


CLASSES = (
    URBAN_MASSING_PG_point,
    URBAN_MASSING_OT_stroke,
    URBAN_MASSING_OT_clear_strokes,
    URBAN_MASSING_OT_paint,
)
