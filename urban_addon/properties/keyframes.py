"""Keyframes and drivers on the sidebar's numbers.

Blender sets an animated property while it evaluates the scene, on any thread and without calling
its `update`. So a value that is set only waits here, until `update` or a handler takes it.
"""

import contextlib
import json
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import bpy

from ...core.errors import InputError
from ...core.recipe.tables import values_at, with_value
from ..runtime import live
from ..runtime.build import Request, apply, is_current
from ..runtime.worker import Work
from ..scene import placement, state
from .editing import path_of

ANIMATED = "urban_massing_animated"  # JSON, on a model: by property, the section that it sets


class Control(NamedTuple):
    """The key behind a property, and its value for what the property shows."""

    section: str
    key: str
    stored: Callable[[bpy.types.Scene, Any, dict[str, Any]], object]  # given the section's keys


CONTROLS: dict[str, Control] = {}  # by the path from the scene
waiting: dict[tuple[str, str], Any] = {}  # by the scene's name and that path


def accessors(
    path: str,
    shown: Callable[[bpy.types.Scene], Any],
    write: Callable[[bpy.types.Scene, Any], None],
) -> dict[str, Any]:
    """The callbacks of a property that can be animated."""

    def get(group: Any) -> Any:
        scene = group.id_data.original
        return shown(scene) if (value := waiting.get((scene.name, path))) is None else value

    def wait(group: Any, value: Any) -> None:
        waiting[group.id_data.name, path] = value

    def update(group: Any, _context: bpy.types.Context) -> None:
        if (value := waiting.pop((group.id_data.name, path), None)) is not None:
            write(group.id_data, value)
        live.update_live(group.id_data)

    return {"get": get, "set": wait, "update": update}


def _curves(action: Any, slot: Any) -> Iterator[Any]:
    if not getattr(action, "layers", None):  # before Blender 4.4
        yield from getattr(action, "fcurves", ())
        return
    for strip in (strip for layer in action.layers for strip in layer.strips):
        yield from (own for bag in strip.channelbags if bag.slot == slot for own in bag.fcurves)


def _animated(scene: bpy.types.Scene, muted: bool = False) -> set[str]:
    if (data := scene.animation_data) is None:
        return set()
    strips = [own for track in data.nla_tracks if muted or not track.mute for own in track.strips]
    curves = list(data.drivers)
    for user in (data, *strips):
        curves += _curves(user.action, getattr(user, "action_slot", None))  # type: ignore[attr-defined]
    return {curve.data_path for curve in curves if muted or not curve.mute} & CONTROLS.keys()


def bind(scene: bpy.types.Scene) -> dict[bpy.types.Object, dict[str, str]]:
    """An animation belongs to the model and the field that the sidebar showed when it was made."""
    if not (paths := _animated(scene)):
        return {}
    models = [model for model in state.models(scene) if model.library is None]
    bound = {model: json.loads(model.get(ANIMATED, "{}")) for model in models}
    new = paths.difference(*bound.values())
    if new and (active := state.active_model(scene)) in bound:
        assert active is not None
        bound[active] |= {path: path_of(scene, CONTROLS[path].section) for path in new}
        active[ANIMATED] = json.dumps(bound[active])
        assert scene.render is not None
        scene.render.use_lock_interface = True  # or the window reads meshes that a render rewrites
    return {model: {k: own[k] for k in paths & own.keys()} for model, own in bound.items()}


def _unbind(scene: bpy.types.Scene) -> None:
    for model in (own for own in state.models(scene) if own.get(ANIMATED) and not own.library):
        bound = json.loads(model[ANIMATED])
        if gone := bound.keys() - _animated(scene, muted=True):
            kept = {path: section for path, section in bound.items() if path not in gone}
            state.store(model, ANIMATED, json.dumps(kept) if kept else None)


def _write(scene: bpy.types.Scene) -> dict[bpy.types.Object, dict[str, str]]:
    """Put the animated values into the recipes. Returns what `bind` does, for models with any."""
    bound = {model: own for model, own in bind(scene).items() if own}
    values = {path: scene.path_resolve(path) for own in bound.values() for path in own}
    values = {k: v if isinstance(v, int | float) else list(v) for k, v in values.items()}
    waiting.clear()
    for model, sections in bound.items():
        with _reporting(scene, model):
            table = state.read_table(model)
            for path, section in sorted(sections.items()):
                control, now = CONTROLS[path], values_at(table, section)
                if (value := control.stored(scene, values[path], now)) != now.get(control.key):
                    table = with_value(table, f"{section}.{control.key}".lstrip("."), value)
            if not state.holds(model, table):
                state.write_table(model, table)
    return bound


@contextlib.contextmanager
def _reporting(scene: bpy.types.Scene, model: bpy.types.Object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        state.store(model, state.ERROR, str(error))
        if bpy.app.background:
            sys.stderr.write(f"Urban Massing, frame {scene.frame_current}: {error}\n")


def _moves(obj: bpy.types.Object) -> bool:
    """Whether it may differ from frame to frame."""
    return any(
        own.animation_data
        or own.constraints
        or getattr(own.data, "animation_data", None)
        or getattr(own.data, "shape_keys", None)
        for own in placement.lineage(obj)
    )


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def follow_frame(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    """Build on the spot, since the frame may be rendered as soon as this returns."""
    keyed = _write(scene)
    for model in state.models(scene):
        followed = placement.followed_by(model)
        moving = {*filter(_moves, followed)}
        # The others are read as they stand over the model, which a new site shifts.
        shifts = (
            moving & {model, state.site_object(model)} or "site" in keyed.get(model, {}).values()
        )
        if model in keyed or (moving and model.library is None):
            with (
                _reporting(scene, model),
                placement.reading(depsgraph, () if shifts else followed - moving),
            ):
                if not is_current(model, request := Request.stored(model)):
                    result = Work(request.task(asked=False), request).result()
                    apply(scene, model, request, result, changed_only=True)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def follow_drivers(scene: bpy.types.Scene, _depsgraph: bpy.types.Depsgraph) -> None:
    """A driver's input or a keyframe has changed, with no change of frame."""
    _unbind(scene)
    if waiting:
        live.follow(scene, [*_write(scene)])
    else:
        bind(scene)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def forget(*_: object) -> None:
    waiting.clear()


HANDLERS = {
    "frame_change_post": follow_frame,
    "depsgraph_update_post": follow_drivers,
    **dict.fromkeys(("load_pre", "undo_pre", "redo_pre"), forget),
}
