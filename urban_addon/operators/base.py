"""How operators run: bad input becomes a message, and long work can be stopped."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import bpy

from ...core.errors import Cancelled, InputError
from ...core.model import Model
from ...core.recipe.structs import Table
from ...core.recipe.tables import with_value
from ..properties import keyframes
from ..properties.settings import show_site_object
from ..runtime import live
from ..runtime.build import Request, apply
from ..runtime.worker import Task, Work
from ..scene import objects, state

if TYPE_CHECKING:
    from bpy.stub_internal.rna_enums import OperatorReturnItems

Status = set["OperatorReturnItems"]
Class = TypeVar("Class", bound=type)
PATIENCE = 0.03  # seconds that a click waits before the work goes on behind a progress line
STOPPED = "Stopped; the model is as it was"


def declaring(**properties: Any) -> Callable[[Class], Class]:
    """Declare Blender properties, which are not types, outside the class's annotations."""

    def declare(cls: Class) -> Class:
        cls.__annotations__ = properties
        return cls

    return declare


class Reporting(bpy.types.Operator):
    """Turns bad input into a message."""

    def run(self, context: bpy.types.Context) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> Status:
        return self.attempt(lambda: self.run(context))

    def attempt(self, work: Callable[[], object]) -> Status:
        try:
            work()
        except InputError as error:
            self.report({"ERROR"}, str(error))
        except Cancelled:
            self.report({"INFO"}, STOPPED)
        else:
            return {"FINISHED"}
        return {"CANCELLED"}

    def again(self, **properties: object) -> None:
        """Invoke this operator anew, now that the user has said where."""
        name = type(self).bl_idname.partition(".")[2]
        try:
            status = getattr(bpy.ops.urban_massing, name)("INVOKE_DEFAULT", True, **properties)  # type: ignore[attr-defined]
        except RuntimeError as error:
            self.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
            return
        # Blender records no step for an operator that runs within one that has undo itself.
        if "FINISHED" in status and "UNDO" in self.bl_options:
            bpy.ops.ed.undo_push(message=type(self).bl_label)


class Generating(Reporting):
    """Changes the recipe and builds it: both or neither. From the sidebar, Esc stops it."""

    bl_options = {"UNDO"}
    makes_new_model = False

    def request(self, owner: state.Holder) -> Request:
        return Request.stored(owner)

    def changed(self, owner: state.Holder, values: Table) -> Request:
        request = Request.stored(owner)
        table = request.table
        for key, value in values.items():
            table = with_value(table, key, value)
        return replace(request, table=table)

    def run(self, context: bpy.types.Context) -> None:
        self._start(context)
        try:
            self.finish(context, self._work.request, self._work.result())
        finally:
            self._work.close()

    def task(self, request: Request) -> Task:
        """It runs in the worker, so it may refer only to plain values and to the core."""
        return request.task()

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        scene = state.scene_of(context)
        target = None if self.makes_new_model else state.active_model(scene)
        before = state.metrics(target).get("site_area") if target else None
        keyframes.bind(scene)  # before the sidebar turns to another model
        model = apply(scene, target, request, result)
        state.settings(scene).model = model
        show_site_object(state.settings(scene))
        if before != result.model.figures["site_area"]:
            objects.frame_in_viewports(model, context.screen)
        for warning in result.model.figures["warnings"]:
            self.report({"WARNING"}, warning)

    def invoke(self, context: Any, event: Any) -> Status:
        if "CANCELLED" in self.attempt(lambda: self._start(context)):
            return {"CANCELLED"}
        if self._ready(context, PATIENCE):
            return self._collect(context)
        self._work.keep_waking(context)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _start(self, context: bpy.types.Context) -> None:
        request = self.request(state.holder(state.scene_of(context)))
        task = self.task(request)
        self._interrupted = live.is_busy()
        live.cancel()
        self._work = Work(task, request)

    def _ready(self, context: bpy.types.Context, within: float = 0) -> bool:
        if "UNDO" not in self.bl_options:  # so the scene's meshes stay
            return self._work.done(within)
        target = None if self.makes_new_model else state.active_model(state.scene_of(context))
        return self._work.ready(target, False, within)

    def _collect(self, context: bpy.types.Context) -> Status:
        work = self._work
        try:
            status = self.attempt(lambda: self.finish(context, work.request, work.result()))
        finally:
            work.close()
        # An export or a pick builds no meshes, so a live update that gave way to it goes on.
        scene = state.scene_of(context)
        if self._interrupted and "FINISHED" in status and (model := state.active_model(scene)):
            live.follow(scene, [model])
        return status

    def modal(self, context: Any, event: Any) -> Status:
        if event.type == "ESC" and event.value == "PRESS":
            self._work.watcher.stop()
        # A file may be written by now, so only a change to the scene is given up unheard.
        if self._work.watcher.cancelled and "UNDO" in self.bl_options:
            self.cancel(context)
            self.report({"INFO"}, STOPPED)
            return {"CANCELLED"}
        if (event.type != "TIMER" and not self._work.watcher.cancelled) or not self._ready(context):
            self._work.show(context.scene)
            # The view may move, but the recipe must hold still.
            looking = event.type.startswith(("MIDDLEMOUSE", "TRACKPAD", "NDOF", "TIMER"))
            return {"PASS_THROUGH" if looking else "RUNNING_MODAL"}
        return self._collect(context)

    def cancel(self, context: Any) -> None:
        self._work.close()


class Consulting(Generating):
    """Needs the model behind the scene's meshes, which a file that was just opened holds."""

    def request(self, owner: state.Holder) -> Request:
        if isinstance(owner, bpy.types.Scene):
            raise InputError("The scene has no model. Generate one first.")
        return Request.stored(owner)

    def task(self, request: Request) -> Task:
        return request.model_task()

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        target = state.active_model(state.scene_of(context))
        assert target is not None
        self.use(context, target, request, result)

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        raise NotImplementedError


class Editing(Reporting):
    """Changes the recipe as a control does: the model follows if Live Update is on."""

    bl_options = {"UNDO"}

    def edit(self, context: Any) -> None:
        raise NotImplementedError

    def run(self, context: bpy.types.Context) -> None:
        self.edit(context)
        live.update_live(state.scene_of(context))
