"""Running a task, with its progress in the status bar.

Blender supports no thread beside its main loop. So with a window, tasks run in a second process,
which holds the cache. With none there is nothing to keep waiting, and they run on the spot.
"""

import functools
import importlib
import sys
import threading
import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import bpy

from ...core.errors import InputError
from ...core.lazy import shapely
from ...core.stage.job import Task, Watcher
from ...core.worker.tasks import Result
from ..scene import spare_meshes, state
from ..viewport.search_overlay import Overlay
from . import staging

if TYPE_CHECKING:
    from ...core.worker.process import Worker
    from .build import Request

__all__ = ["POLL", "Task", "Work", "give_up", "has_window", "redraw", "stop", "windows"]

POLL = 0.02  # seconds between two looks at the worker
OLDEST_SHAPELY = 2, 1
_CORE = __name__.replace("urban_addon.runtime.worker", "core")
# What reading a first result would load in one go. They load one by one while the worker starts.
_NEEDED = ("numpy", "shapely", f"{_CORE}.analysis.study", f"{_CORE}.pipeline.generate")
_open: "weakref.WeakSet[Work]" = weakref.WeakSet()


def has_window() -> bool:
    return not bpy.app.background


@functools.cache
def process() -> "Worker":
    from ...core.worker.process import Worker

    return Worker()


def _check_shapely() -> None:
    """Blender installs the newest of the extensions' wheels, but cannot unload an older one."""
    if tuple(map(int, shapely.__version__.split(".")[:2])) < OLDEST_SHAPELY:
        raise InputError(
            f"Another add-on has loaded shapely {shapely.__version__}, which is too old for Urban "
            f"Massing. Restart Blender. If this message stays, disable the add-on that brings "
            f"{shapely.__path__[0]}."
        )


def _attend() -> float | None:
    """Hear the worker out on work that nobody waits for."""
    process().attend()
    return POLL if process().calls else None


def give_up() -> None:
    """Close all work on a request. Blender does not tell a running operator of an undo."""
    for work in list(_open):
        work.close()


def stop() -> None:
    """End the worker, and so free its cache."""
    give_up()
    if process.cache_info().currsize:
        process().close()
    if bpy.app.timers.is_registered(_attend):
        bpy.app.timers.unregister(_attend)


class Work:
    """A task, from its start until its result is taken or it is closed."""

    def __init__(self, task: Task, request: "Request | None" = None) -> None:
        from ...core.worker.process import Call

        self.watcher, self._request = Watcher(), request
        self._overlay: Overlay | None = None
        self._slices: Iterator[bool] | None = None
        self._said: str | None = None
        self._timer: Any = None
        if request is not None:
            _open.add(self)
        # A render calls its handlers on a thread of its own, which must not share the socket.
        if has_window() and threading.current_thread() is threading.main_thread():
            self._call = process().submit(task, self.watcher)
        else:
            self._call = Call(task, self.watcher, done=True)
            try:
                self._call.value = task(self.watcher)
            except Exception as error:
                self._call.error = error

    @property
    def request(self) -> "Request":
        """That the task was made from."""
        assert self._request is not None
        return self._request

    def done(self, within: float | None = 0.0) -> bool:
        """Wait for so many seconds at most."""
        if not self._call.done:
            if missing := [name for name in _NEEDED if name not in sys.modules]:
                importlib.import_module(missing[0])
                within = within and 0.0
            process().attend(self._call, within)
        return self._call.done

    def ready(self, target: bpy.types.Object | None, changed_only: bool, within: float = 0) -> bool:
        """Whether it is done, and what is left of writing its meshes into `target` is quick."""
        if not self.done(within):
            return False
        if self._slices is None:
            result = self._call.value
            ahead = has_window() and isinstance(result, Result)
            self._slices = staging.slices(target, result.tiles, changed_only) if ahead else iter(())
        if going := next(self._slices, False):
            self.watcher.status, self.watcher.searching = ("meshes", 1.0), False
        return not going

    def result(self) -> Any:
        """Waits for it."""
        self.done(None)
        _check_shapely()
        return self._call.result()

    def keep_waking(self, context: Any) -> None:
        """Send timer events to a modal operator, until the work is closed."""
        self._timer = context.window_manager.event_timer_add(POLL, window=context.window)

    def show(self, scene: bpy.types.Scene) -> None:
        watcher, (stage, share) = self.watcher, self.watcher.status
        way_out = "keep the best so far" if watcher.searching and not watcher.satisfied else "stop"
        text = f"{stage} {share:.0%}" if stage else "starting"
        text = "stopping" if watcher.cancelled else f"{text}. Esc to {way_out}"
        if text != self._said:
            _status(f"Urban Massing: {text}")
            self._said = text
        if watcher.searching:
            if self._overlay is None:
                matrix = self.request.matrix(state.holder(scene))
                self._overlay = Overlay(watcher, self.request.site(), matrix)
            redraw()

    def close(self) -> None:
        """Cancel what is left of the work, and take its progress off the screen."""
        self.watcher.cancelled = True
        _open.discard(self)
        if self._timer is not None:
            bpy.context.window_manager.event_timer_remove(self._timer)  # type: ignore[union-attr]
        if self._slices is not None:
            spare_meshes.discard()
        if not self.done() and not bpy.app.timers.is_registered(_attend):
            bpy.app.timers.register(_attend, first_interval=POLL)
        if self._overlay:
            self._overlay.remove()
            self._overlay = None
        if self._said:
            _status(None)
        self._timer = self._slices = self._said = None
        redraw()


def windows() -> list[Any]:
    manager = bpy.context.window_manager
    return [] if bpy.app.background or manager is None else list(manager.windows)


def _status(text: str | None) -> None:
    for window in windows()[:1]:
        with bpy.context.temp_override(window=window):
            window.workspace.status_text_set(text)


def redraw() -> None:
    for window in windows():
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
