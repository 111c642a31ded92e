"""The base of operators that wait for a click on the model."""

from typing import Any

import bpy

from ...core.geometry.arrays import Floats
from ...core.lazy import np
from ...core.model import Model
from ..properties.keys import props
from ..runtime.build import Request
from ..runtime.live import update_live
from ..viewport.picking import Tool, backs_out, under_mouse
from .base import Consulting, Status

POINT = props.FloatVectorProperty(name="Place in the scene", size=3, options={"SKIP_SAVE"})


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
        if context.area is not None and not backs_out(event):
            clicked = event.type == "LEFTMOUSE" and event.value == "PRESS"
            if not clicked or (place := under_mouse(context, event, *self.hit)) is None:
                return {"PASS_THROUGH"}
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
        update_live(context.scene)

    def edit(self, context: Any, target: bpy.types.Object, model: Model, place: Floats) -> None:
        raise NotImplementedError
