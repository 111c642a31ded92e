"""Work on another thread, with its progress in the status bar."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import bpy

from ...core.errors import Cancelled
from ...core.stage.job import Progress, Watcher
from ..scene import state
from ..viewport.search_overlay import Overlay
from .build import Request

Task = Callable[[Progress | None], Any]  # touches no Blender data
# The sidebar asks for the interpreter once for each control, and would wait 5 ms each time.
SWITCH_INTERVAL = 1e-4  # seconds
_turn = threading.Lock()  # since all work shares one cache


def _run(task: Task, watcher: Watcher) -> Any:
    with _turn:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL)
        try:
            return task(watcher)
        finally:
            sys.setswitchinterval(usual)


def at_once(task: Task, patience: float) -> Any:
    """Run a quick task on this thread. None if other work runs, or after `patience` seconds."""
    due = time.monotonic() + patience

    def progress(_stage: str, _share: float) -> None:
        if time.monotonic() > due:
            raise Cancelled

    if not _turn.acquire(blocking=False):
        return None
    try:
        return task(progress)
    except Cancelled:
        return None
    finally:
        _turn.release()


class Work:
    def __init__(self, task: Task, request: Request) -> None:
        from concurrent.futures import ThreadPoolExecutor

        self.watcher, self.request = Watcher(), request
        self._overlay: Overlay | None = None
        worker = ThreadPoolExecutor(1)
        self._future = worker.submit(_run, task, self.watcher)
        worker.shutdown(wait=False)

    def done(self, within: float | None = 0.0) -> bool:
        """Wait for so many seconds at most."""
        with contextlib.suppress(TimeoutError):
            self._future.exception(within)
        return self._future.done()

    def result(self) -> Any:
        return self._future.result()

    def show(self, scene: bpy.types.Scene) -> None:
        watcher, (stage, share) = self.watcher, self.watcher.status
        way_out = "keep the best so far" if watcher.searching and not watcher.satisfied else "stop"
        _status(f"Urban Massing: {stage} {share:.0%}. Esc to {way_out}")
        if watcher.searching:
            if self._overlay is None:
                matrix = self.request.matrix(state.holder(scene))
                self._overlay = Overlay(watcher, self.request.site(), matrix)
            redraw()

    def close(self) -> None:
        """Cancel what is left of the work, and take its progress off the screen."""
        self.watcher.cancelled = True
        if self._overlay:
            self._overlay.remove()
            self._overlay = None
        _status(None)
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
