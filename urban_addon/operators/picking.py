"""The bases of operators that wait for clicks on the model."""

from typing import Any

import bpy

from ...core.geometry.arrays import Floats
from ...core.lazy import np
from ...core.model import Model
from ..properties.keys import props
from ..runtime import picked
from ..runtime.build import Request
from ..runtime.live import update_live
from ..viewport.picking import Tool, backs_out, under_mouse
from .base import Consulting, Editing, Status
from .brush import URBAN_MASSING_PG_point

_ENTER = ("RET", "NUMPAD_ENTER")
POINT = props.FloatVectorProperty(name="Place in the scene", size=3, options={"SKIP_SAVE"})
POINTS = props.CollectionProperty(type=URBAN_MASSING_PG_point, options={"SKIP_SAVE"})
EXTEND = props.BoolProperty(
    name="Extend", description="Add to what is picked, or take out of it", options={"SKIP_SAVE"}
)


class Picking(Consulting):
    """Waits for a click if it is given no point, and then calls itself with one."""

    point: Any
    hint = ""
    hit: tuple[str, ...] = ("ground",)

    def invoke(self, context: Any, event: Any) -> Status:
        self._tool = None
        if self.properties.is_property_set("point"):
            return super().invoke(context, event)
        self._tool = Tool(context, f"{self.hint}. Esc or right-click to cancel")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Status:
        if self._tool is None:
            return super().modal(context, event)
        if context.area is not None and not backs_out(event) and event.type not in _ENTER:
            clicked = event.type == "LEFTMOUSE" and event.value == "PRESS"
            if not clicked or (place := under_mouse(context, event, *self.hit)) is None:
                return {"PASS_THROUGH"}
            if event.shift and hasattr(self, "extend"):
                self.again(point=place.tolist(), extend=True)
                return {"RUNNING_MODAL"}
            self.again(point=place.tolist())
        self.cancel(context)
        return {"CANCELLED"}

    def cancel(self, context: Any) -> None:
        if self._tool is None:
            super().cancel(context)
        else:
            self._tool.close(context)

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        place = request.placing(target)(np.array([self.point])) - model.site.anchor
        self.edit(context, target, model, place)
        picked.describe(target, model)
        update_live(context.scene)

    def edit(self, context: Any, target: bpy.types.Object, model: Model, place: Floats) -> None:
        raise NotImplementedError


class Drawing(Editing):
    """Collects `points` from clicks on the ground, and then runs."""

    points: Any
    hint = ""
    closed = False

    def invoke(self, context: Any, event: Any) -> Status:
        self._tool = Tool(context, f"{self.hint}. Enter or right-click to finish")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Status:
        if context.area is None or backs_out(event) or event.type in _ENTER:
            self.cancel(context)
            return self.execute(context) if event.type != "ESC" and self.points else {"CANCELLED"}
        if (place := under_mouse(context, event, "ground")) is None:
            return {"PASS_THROUGH"}
        if clicked := event.type == "LEFTMOUSE" and event.value == "PRESS":
            self.points.add().co = place
        path = np.array([*(point.co for point in self.points), place])
        path = np.vstack([path, path[:1]]) if self.closed else path
        self._tool.lines = np.stack([path[:-1], path[1:]], axis=1)
        context.area.tag_redraw()
        return {"RUNNING_MODAL" if clicked else "PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        self._tool.close(context)
