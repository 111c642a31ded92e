"""A model's design options. One is shown; each of the others is put aside with its saved model.

An option that is put aside has the model's own custom properties, with its letter after the name.
"""

import json
import tomllib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import bpy
import tomli_w

from ...core.errors import InputError
from ...core.recipe.structs import Table
from ...core.worker.options import Packed
from ...core.worker.tasks import Result, Stored
from ..scene import adopted, state
from .build import Request, apply
from .saved import build_on, resolver

LETTERS = "ABCD"  # the sidebar has room for no more columns
SHOWN = "urban_massing_option"  # on a model: the letter of the option that it shows
HIDDEN = "urban_massing_hidden_by_option"  # on an object that only other options have adopted
_PUT_ASIDE = (
    state.RECIPE,
    state.SITE_OBJECT,
    state.LINKS,
    state.SAVED,
    state.METRICS,
    state.PRESET,
)


def key_of(name: str, letter: str) -> str:
    return f"{name}_{letter}"


def shown(model: state.Holder) -> str:
    return str(model.get(SHOWN, LETTERS[0]))


def aside(model: state.Holder) -> list[str]:
    return [letter for letter in LETTERS if model.get(key_of(state.RECIPE, letter)) is not None]


def metrics(model: state.Holder) -> dict[str, dict[str, Any]]:
    """The figures of all options, by letter."""
    others = {own: json.loads(model[key_of(state.METRICS, own)]) for own in aside(model)}
    return dict(sorted((others | {shown(model): state.metrics(model)}).items()))


def free_letter(model: state.Holder) -> str:
    if not (free := sorted(set(LETTERS) - {shown(model), *aside(model)})):
        raise InputError(f"A model has {len(LETTERS)} options at most. Remove one first.")
    return free[0]


def check_aside(model: state.Holder, letter: str) -> None:
    if letter == shown(model):
        raise InputError(f"Option {letter} is the one that is shown. Switch to another first.")
    if letter not in aside(model):
        raise InputError(f"There is no option {letter}. Add one first.")


def _links(model: state.Holder, letter: str) -> dict[str, bpy.types.Object]:
    stored = dict(model.get(key_of(state.LINKS, letter), {}))
    return {k: o for k, o in stored.items() if isinstance(o, bpy.types.Object) and o.users_scene}


def request_of(model: state.Holder, letter: str) -> Request:
    """What builds an option again as it was put aside."""
    check_aside(model, letter)
    site, data = (model.get(key_of(name, letter)) for name in (state.SITE_OBJECT, state.SAVED))
    return Request(
        tomllib.loads(model[key_of(state.RECIPE, letter)]),
        site if site and site.users_scene else None,
        _links(model, letter),
        Stored(resolver(), bytes(data)) if data else None,
    )


def put_aside(model: bpy.types.Object, request: Request, design: Packed, following: str) -> None:
    """Keep the shown option, and give the model the `following` one's letter."""
    recipe, figures = tomli_w.dumps(request.table), json.dumps(design.metrics)
    links = {key: obj for key, obj in request.links.items() if obj} or None
    values = recipe, request.site_object, links, design.data, figures, model.get(state.PRESET)
    for name, value in zip(_PUT_ASIDE, values, strict=True):
        state.store(model, key_of(name, shown(model)), value)
    model[SHOWN] = following


def follow_paths(model: bpy.types.Object, change: Callable[[Table], Table]) -> None:
    """The saved models hold their recipes too, whose paths a Save As must `change`."""
    from ...core.pipeline.saved import with_recipe_changed

    for key in (key_of(state.SAVED, letter) for letter in aside(model)):
        if data := model.pop(key, None):
            model[key] = with_recipe_changed(bytes(data), change)


def show(
    scene: bpy.types.Scene, model: bpy.types.Object, letter: str, request: Request, result: Result
) -> list[str]:
    """After an option was applied. Returns the names of the objects that it has had to let go."""
    state.store(model, state.PRESET, model.get(key_of(state.PRESET, letter)))
    if result.saved and request.saved:
        build_on(model, request.saved)
    following = _unchanged(model, request)
    gone = {request.site_object, *request.links.values()}
    gone -= {None, following.site_object, *following.links.values()}
    if gone:
        apply(scene, model, following, result, changed_only=True)
    remove(model, letter)
    return sorted(obj.name for obj in gone if obj)


def _unchanged(model: bpy.types.Object, request: Request) -> Request:
    """Without the objects that were changed under another option, which would change this one."""

    def holds(site: bpy.types.Object | None, links: dict[str, bpy.types.Object]) -> bool:
        state.store(model, state.SITE_OBJECT, site)
        state.store_links(model, links)
        try:
            return Request.stored(model).table == state.read_table(model)
        except InputError:
            return False

    if holds(request.site_object, request.links):
        return request
    site = request.site_object if holds(request.site_object, {}) else None
    links = {key: obj for key, obj in request.links.items() if holds(site, {key: obj})}
    holds(site, links)
    return replace(request, site_object=site, links=links)


def remove(model: bpy.types.Object, letter: str) -> None:
    """Drop an option that was put aside."""
    own = adopted.among(_links(model, letter)).values()
    for name in _PUT_ASIDE:
        state.store(model, key_of(name, letter), None)
    others = {obj for other in aside(model) for obj in adopted.among(_links(model, other)).values()}
    unused = others - set(state.links(model).values())
    for obj in others.union(own):
        _hide(obj, obj in unused)


def _hide(obj: Any, hidden: bool) -> None:
    """What the user has hidden stays so."""
    if hidden != bool(obj.get(HIDDEN)) and not (hidden and obj.hide_render) and not obj.library:
        obj.hide_render = hidden
        state.store(obj, HIDDEN, hidden or None)
        for layer in state.scene_holding(obj).view_layers:
            if obj.name in layer.objects:
                obj.hide_set(hidden, view_layer=layer)
