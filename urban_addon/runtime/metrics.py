"""The figures that take time, such as the street network's: measured when someone looks."""

import functools
import weakref
from typing import Any

import bpy

from ...core.errors import Cancelled, InputError
from ...core.model import Model
from . import worker
from .worker import POLL, Work

SETTLING = 0.3  # seconds, so that a dragged slider's models are not all measured

_known: weakref.WeakKeyDictionary[Model, dict[str, Any]] = weakref.WeakKeyDictionary()
_wanted: list[weakref.ref[Model]] = []  # the latest alone


def _start(model: Model) -> Work:
    return Work(lambda _: model.metrics)


def _take(model: Model, work: Work) -> None:
    try:
        _known[model] = work.result() | model.figures
    except (InputError, Cancelled):  # the worker has ended, which the next build will mend
        _known[model] = model.figures


def all_metrics(model: Model) -> dict[str, Any]:
    """Waits for them."""
    if _known.get(model, model.figures) is model.figures:
        _take(model, _start(model))
    return _known[model]


def metrics_so_far(model: Model) -> dict[str, Any]:
    """For a panel, which is drawn again when the rest is known."""
    if not worker.has_window():
        return all_metrics(model)
    if model not in _known and weakref.ref(model) not in _wanted:
        _wanted[:] = [weakref.ref(model)]
        timer = functools.partial(_measure, _wanted[0], [])
        bpy.app.timers.register(timer, first_interval=SETTLING)
    return _known.get(model, model.figures)


def forget() -> None:
    """Start no measuring that is still due."""
    _wanted.clear()


def _measure(wanted: weakref.ref[Model], running: list[Work]) -> float | None:
    if (model := wanted()) is None or wanted not in _wanted:
        for work in running:
            work.close()
        return None
    if not running:
        running.append(_start(model))
    if not running[0].done():
        return POLL
    _take(model, running[0])
    worker.redraw()
    return None
