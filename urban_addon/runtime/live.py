"""Live Update: the model follows its controls and its objects, and the window never waits long.

A quick change shows at once. A slow one goes on behind the window; a further change cancels it,
and the work starts again when the changes pause.
"""

import time
from dataclasses import dataclass
from typing import Any

import bpy

from ...core.errors import Cancelled, InputError
from ...core.worker.tasks import Result
from ..scene import adopted, objects, placement, state, units
from . import metrics, worker
from .build import Request, apply, is_current
from .worker import POLL, Work, redraw, windows

PATIENCE = 0.05  # seconds that a change may wait for its model
SETTLING = 0.15  # seconds without a further change, after which slow work starts
STOPPED = "Stopped, so the model is as it was. Click Generate to build the change."
_GESTURES = ("TRANSFORM_OT", "PAINT_OT")  # that must end before their object is read


@dataclass
class _Pending:
    due: float
    forced: bool  # or else there is work only if the model turns out to be behind
    work: Work | None = None
    model: str = ""  # the name of one that the sidebar does not show


_pending: dict[str, _Pending] = {}  # at most one, by the name of its scene
_others: dict[str, str] = {}  # the models that are to follow it, each with the name of its scene


def update_live(scene: bpy.types.Scene) -> None:
    """Follow an edit. If the recipe cannot be built, the last good model stays."""
    if not _followed(scene):
        return
    if any(own.forced for own in _pending.values()):
        _postpone(scene, forced=True)
        return
    cancel()
    _pending[scene.name] = _Pending(0.0, forced=True)
    if _advance(scene):
        bpy.app.timers.register(poll, first_interval=POLL)


def follow(scene: bpy.types.Scene, models: list[bpy.types.Object]) -> None:
    """Soon, and one after the other, build those of these models that are behind."""
    for model in models if state.settings(scene).live_update else ():
        if model == state.active_model(scene):
            _postpone(scene, forced=False)
        elif model.library is None:
            _others[model.name] = scene.name
            if not bpy.app.timers.is_registered(poll_others):
                bpy.app.timers.register(poll_others, first_interval=SETTLING)


def poll_others() -> float | None:
    """A model stays in line until its turn has ended, since an edit may cancel that."""
    for name, scene in list(_others.items())[: not _pending]:
        _pending[scene] = _Pending(0.0, forced=False, model=name)
        bpy.app.timers.register(poll)
        if scene not in bpy.data.scenes:
            del _others[name]
    return SETTLING if _others else None


def is_busy() -> bool:
    """Whether a change is waiting to be built, or being built."""
    return bool(_pending or _others)


def _followed(scene: bpy.types.Scene) -> bpy.types.Object | None:
    return state.active_model(scene) if state.settings(scene).live_update else None


def _postpone(scene: bpy.types.Scene, forced: bool) -> None:
    forced |= any(own.forced for own in _pending.values())
    cancel()
    _pending[scene.name] = _Pending(time.monotonic() + SETTLING, forced and worker.has_window())
    bpy.app.timers.register(poll, first_interval=SETTLING)


def cancel() -> None:
    _close()
    if bpy.app.timers.is_registered(poll):
        bpy.app.timers.unregister(poll)


def _close() -> None:
    while _pending:
        if work := _pending.popitem()[1].work:
            work.close()


def poll() -> float | None:
    scene = bpy.data.scenes.get(next(iter(_pending), ""))
    if scene is None:
        _close()
        return None
    running = (own.bl_idname for window in windows() for own in window.modal_operators)
    if time.monotonic() < _pending[scene.name].due or any(n.startswith(_GESTURES) for n in running):
        return POLL
    return POLL if _advance(scene) else None


def _advance(scene: bpy.types.Scene) -> bool:
    """Start the work, or finish it. Returns whether it goes on."""
    pending, going = _pending[scene.name], False
    model = scene.objects.get(pending.model) if pending.model else _followed(scene)
    try:
        if model is not None:
            going = _step(scene, model, pending)
    except (InputError, Cancelled) as error:
        assert model is not None
        state.store(model, state.ERROR, str(error) if isinstance(error, InputError) else STOPPED)
        redraw()
    finally:
        if not going:
            _others.pop(pending.model, None)
            _close()
    return going


def _step(scene: bpy.types.Scene, model: bpy.types.Object, pending: _Pending) -> bool:
    if pending.work is None:
        request = Request.stored(model)
        if not pending.forced and is_current(model, request):
            return False
        pending.work = Work(request.task(asked=False), request)
        pending.forced = True
        if not pending.work.ready(model, True, PATIENCE):
            _listen()
            return True
    elif pending.work.watcher.cancelled:
        raise Cancelled
    elif not pending.work.ready(model, True):
        pending.work.show(scene)
        return True
    else:
        request = Request.stored(model)  # objects may have gone meanwhile, or another model come
    if request.table == pending.work.request.table:
        _show(scene, model, request, pending.work.result())
    return False


def _show(
    scene: bpy.types.Scene, model: bpy.types.Object, request: Request, result: Result
) -> None:
    growth = result.model.figures["site_area"] / state.metrics(model).get("site_area", 1)
    apply(scene, model, request, result, changed_only=True)
    for window in () if 0.5 < growth < 2 else windows():
        objects.frame_in_viewports(model, window.screen)


def _listen() -> None:
    for window in windows()[:1]:
        if all(o.bl_idname != URBAN_MASSING_OT_follow.__name__ for o in window.modal_operators):
            with bpy.context.temp_override(window=window):
                bpy.ops.urban_massing.follow("INVOKE_DEFAULT")  # type: ignore[attr-defined]


class URBAN_MASSING_OT_follow(bpy.types.Operator):
    """Let Esc stop a live update"""

    bl_idname = "urban_massing.follow"
    bl_label = "Live Update"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Any, event: Any) -> Any:
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Any:
        running = [own.work for own in _pending.values() if own.work]
        if running and event.type == "ESC" and event.value == "PRESS":
            running[0].watcher.stop()
            return {"RUNNING_MODAL"}
        return {"PASS_THROUGH"} if _pending else {"CANCELLED", "PASS_THROUGH"}


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def follow_objects(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if not state.settings(scene).live_update:
        return
    changed = {
        own.id.original
        for own in depsgraph.updates
        if own.id and (own.is_updated_geometry or own.is_updated_transform)
    }

    def affected(model: bpy.types.Object) -> bool:
        rescaled = model.get(state.UNIT, 1.0) != units.of_model(model)
        return bool(rescaled or changed & placement.followed_by(model) or adopted.deleted(model))

    follow(scene, [*filter(affected, state.models(scene))])


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def follow_undo(scene: bpy.types.Scene, *_: object) -> None:
    if _followed(scene):
        _postpone(scene, forced=False)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def forget(*_: object) -> None:
    """The work holds objects that are about to be freed."""
    _others.clear()
    cancel()
    worker.give_up()


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def leave(*_: object) -> None:
    """The next file has no use for this one's cache."""
    forget()
    if bpy.app.timers.is_registered(poll_others):
        bpy.app.timers.unregister(poll_others)
    metrics.forget()
    worker.stop()


HANDLERS = {
    "depsgraph_update_post": follow_objects,
    "undo_post": follow_undo,
    "redo_post": follow_undo,
    **dict.fromkeys(("undo_pre", "redo_pre"), forget),
    "load_pre": leave,
}
CLASSES = (URBAN_MASSING_OT_follow,)
