"""How operators run: bad input becomes a message, and long work can be stopped."""

import functools
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import bpy

from ..core.errors import Cancelled, InputError
from ..core.recipe import Table
from ..core.recipe_tables import with_value
from ..core.stages import Progress, Watcher
from . import objects, state
from .generating import Request, apply, compute
from .properties import show_site_object
from .watching import Overlay

if TYPE_CHECKING:
    from bpy.stub_internal.rna_enums import OperatorReturnItems

Status = set["OperatorReturnItems"]
Class = TypeVar("Class", bound=type)
PATIENCE = 0.3  # seconds that a click waits before the work goes on behind a progress line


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
            self.report({"INFO"}, "Stopped; the model is as it was")
        else:
            return {"FINISHED"}
        return {"CANCELLED"}


class Generating(Reporting):
    """Changes the recipe and builds it: both or neither. From the sidebar, Esc stops it."""

    bl_options = {"UNDO"}
    makes_new_model = False
    _overlay: Overlay | None

    def request(self, owner: state.Holder) -> Request:
        return Request.stored(owner)

    def changed(self, owner: state.Holder, values: Table) -> Request:
        request = Request.stored(owner)
        table = request.table
        for key, value in values.items():
            table = with_value(table, key, value)
        return replace(request, table=table)

    def run(self, context: bpy.types.Context) -> None:
        request = self.request(state.holder(state.scene_of(context)))
        self.finish(context, request, self.task(request)(None))

    def task(self, request: Request) -> Callable[[Progress | None], Any]:
        """Work for another thread, with plain objects only: Blender may free the operator."""
        return functools.partial(compute, request.resolved())

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        scene = state.scene_of(context)
        target = None if self.makes_new_model else state.active_model(scene)
        before = state.metrics(target).get("site_area") if target else None
        model = apply(scene, target, request, result)
        state.settings(scene).model = model
        show_site_object(state.settings(scene))
        if before != result.model.metrics["site_area"]:
            objects.frame_in_viewports(model, context.screen)
        for warning in result.model.metrics["warnings"]:
            self.report({"WARNING"}, warning)

    def invoke(self, context: Any, event: Any) -> Status:
        if "CANCELLED" in self.attempt(lambda: self._start(context)):
            return {"CANCELLED"}
        try:
            self._work.exception(None if bpy.app.background else PATIENCE)
        except TimeoutError:
            self._timer = context.window_manager.event_timer_add(0.1, window=context.window)
            context.window_manager.modal_handler_add(self)
            return {"RUNNING_MODAL"}
        return self._collect(context)

    def _start(self, context: bpy.types.Context) -> None:
        self._request = self.request(state.holder(state.scene_of(context)))
        self._watcher, self._overlay = Watcher(), None
        worker = ThreadPoolExecutor(1)
        self._work: Future[Any] = worker.submit(self.task(self._request), self._watcher)
        worker.shutdown(wait=False)

    def _show_progress(self, context: Any) -> None:
        watcher, (stage, share) = self._watcher, self._watcher.status
        way_out = "keep the best so far" if watcher.searching and not watcher.satisfied else "stop"
        context.workspace.status_text_set(f"Urban Massing: {stage} {share:.0%}. Esc to {way_out}")
        if watcher.searching:
            if self._overlay is None:
                matrix = self._request.matrix(state.holder(context.scene))
                self._overlay = Overlay(watcher, self._request.site(), matrix)
            for area in context.screen.areas:
                area.tag_redraw()

    def _collect(self, context: bpy.types.Context) -> Status:
        return self.attempt(lambda: self.finish(context, self._request, self._work.result()))

    def modal(self, context: Any, event: Any) -> Status:
        if event.type == "ESC" and event.value == "PRESS":
            self._watcher.stop()
        if not self._work.done():
            self._show_progress(context)
            # The view may move, but the recipe must hold still.
            looking = event.type.startswith(("MIDDLEMOUSE", "TRACKPAD", "NDOF", "TIMER"))
            return {"PASS_THROUGH" if looking else "RUNNING_MODAL"}
        self.cancel(context)
        for area in context.screen.areas:
            area.tag_redraw()
        return self._collect(context)

    def cancel(self, context: Any) -> None:
        self._watcher.cancelled = True
        if self._overlay:
            self._overlay.remove()
        context.window_manager.event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)
