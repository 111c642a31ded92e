"""The model that a .blend file holds beside its recipe: writing it on save, and building on it."""

from __future__ import annotations

import contextlib
import functools
import tomllib
import zlib
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import bpy

from ...core.errors import InputError
from ...core.mesh.arrays import joined
from ...core.pipeline.edition import EDITION
from ...core.recipe.structs import Table
from ...core.worker.tasks import Stored, resolved
from ..scene import objects, state
from ..scene.read_mesh import read_mesh
from .metrics import all_metrics

if TYPE_CHECKING:
    from ...core.model import Model
    from ...core.pipeline.saved import Saved

REMEMBERED = 4  # models, for saving after an undo


def resolver() -> Callable[[Table], Table]:
    """Makes a recipe's // paths absolute, with no further look at Blender's data."""
    folder = str(Path(bpy.data.filepath).parent) if bpy.data.filepath else ""
    return functools.partial(resolved, folder)


_found: dict[tuple[int, str], Stored | None] = {}  # by object, and the checksum of what it holds
_built: OrderedDict[tuple[int, str], tuple[Model, Table, Saved | None]] = OrderedDict()


def is_outdated(owner: state.Holder) -> bool:
    """Whether a model was laid out by a release that builds other models from the same recipes."""
    return isinstance(owner, bpy.types.Object) and owner.get(state.EDITION) != EDITION


def stored_in(owner: state.Holder) -> Stored | None:
    """What a build must start from. None if this run of Blender has built the model itself."""
    if not isinstance(owner, bpy.types.Object):
        return None
    key = owner.session_uid, str(owner.get(state.SAVED_CHECKSUM, ""))
    if not key[1] and not is_outdated(owner):
        return None
    if key not in _found:
        _found[key] = Stored(resolver(), bytes(owner[state.SAVED])) if key[1] else _in_meshes(owner)
    return _found[key]


def _in_meshes(model: bpy.types.Object) -> Stored | None:
    key = state.SAVED_RECIPE if model.get(state.SAVED_RECIPE) else state.RECIPE
    try:
        table = tomllib.loads(str(model[key]))
    except tomllib.TOMLDecodeError:
        return None
    tiles = [objects.parts_with(model, role) for role in ("buildings", "ground")]
    shown = model.get(state.BUILT) in (None, state.recipe_digest(model, key))
    if not shown or not all(parts and len(parts[0].data.polygons) for parts in tiles):
        return None
    meshes = tuple(joined([read_mesh(part.data) for part in parts]) for parts in tiles)
    return Stored(resolver(), None, table, meshes, state.metrics(model).get("block_area", 0.0))


def remember(target: bpy.types.Object, model: Model, table: Table, saved: Saved | None) -> None:
    """Note what the object now shows. Packing it waits until the file is saved."""
    key = target.session_uid, str(target[state.BUILT])
    _built.pop(key, None)
    _built[key] = model, table, saved
    while len(_built) > REMEMBERED:
        _built.popitem(last=False)
    state.store(target, state.EDITION, saved.edition if saved else EDITION)
    if saved is None:
        for name in (state.SAVED, state.SAVED_CHECKSUM, state.SAVED_RECIPE, state.SAVED_BUILT):
            state.store(target, name, None)


def shown_by(target: bpy.types.Object | None) -> Model | None:
    """The model behind an object's meshes, if it is still in memory."""
    found = target and _built.get((target.session_uid, str(target.get(state.BUILT))))
    return found[0] if found else None


def pack(target: bpy.types.Object) -> None:
    """Write the model that an object shows into it, with all its figures."""
    from ...core.pipeline.saved import to_bytes

    model, table, saved = _built[target.session_uid, str(target[state.BUILT])]
    source, data = stored_in(target) if saved else None, to_bytes(model, table, resolver(), saved)
    checksum = _store(target, data)
    target[state.SAVED_BUILT] = target[state.BUILT]
    state.store(target, state.SAVED_RECIPE, None)
    state.write_metrics(target, all_metrics(model))
    _found[target.session_uid, checksum] = source


def _store(target: bpy.types.Object, data: bytes) -> str:
    checksum = f"{zlib.crc32(data):08x}"
    state.store(target, state.SAVED, None)  # Blender cuts new bytes short in an old property
    target[state.SAVED], target[state.SAVED_CHECKSUM] = data, checksum
    return checksum


def follow_paths(
    target: bpy.types.Object, change: Callable[[Table], Table], digests: dict[str, str]
) -> None:
    """`change` has rewritten the paths in the model's recipes, and so changed their `digests`."""
    from ...core.pipeline.saved import with_recipe_changed

    uid = target.session_uid
    for old, new in digests.items():
        if known := _built.pop((uid, old), None):
            _built[uid, new] = known[0], change(known[1]), known[2]
    if before := target.get(state.SAVED_CHECKSUM):
        checksum = _store(target, with_recipe_changed(bytes(target[state.SAVED]), change))
        if (uid, before) in _found:
            _found[uid, checksum] = _found[uid, before]


def build_on(target: bpy.types.Object, stored: Stored) -> None:
    """Make this the saved model that the object's builds start from."""
    assert stored.data is not None
    for key in [key for key in _found if key[0] == target.session_uid]:
        del _found[key]
    _found[target.session_uid, _store(target, stored.data)] = stored
    for name in (state.SAVED_RECIPE, state.SAVED_BUILT):
        state.store(target, name, None)


def pack_all(rebuild: Callable[[bpy.types.Object], None]) -> None:
    """Before a file is saved. `rebuild` brings back a model that has left the memory."""
    for target in bpy.data.objects:
        if not state.is_model(target) or target.library or target.get(state.EDITION) is None:
            continue
        if target.get(state.SAVED_BUILT) == target.get(state.BUILT):
            continue
        if shown_by(target) is None:
            # If that fails, the file still has the recipe, the meshes and any earlier model.
            with contextlib.suppress(InputError):
                rebuild(target)
        if shown_by(target) is not None:
            pack(target)


def forget() -> None:
    """Before another file is loaded."""
    _found.clear()
    _built.clear()
