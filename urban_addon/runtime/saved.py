"""The model that a .blend file holds beside its recipe: writing it on save, and building on it."""

from __future__ import annotations

import contextlib
import tomllib
import zlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import bpy

from ...core.errors import InputError
from ...core.mesh.arrays import Mesh, joined
from ...core.pipeline.edition import EDITION
from ...core.recipe.files import load_recipe
from ...core.recipe.structs import Recipe, Table
from ...core.recipe.tables import with_paths
from ...core.stage.cache import Cache
from ...core.stage.job import Progress
from ...core.stage.run import Run
from ..scene import objects, state
from ..scene.read_mesh import read_mesh

if TYPE_CHECKING:
    from ...core.model import Model
    from ...core.pipeline.saved import Saved

KEPT = (
    "An earlier release laid this model out, and its blocks stay as they were saved. Rebuild, or "
    "a key that shapes all blocks, lays them out anew, and the result will differ."
)
DIFFERS = "This model differs from the saved one"
REMEMBERED = 4  # models, for saving after an undo


def resolver() -> Callable[[Table], Table]:
    """Makes a recipe's // paths absolute, with no further look at Blender's data."""
    folder = str(Path(bpy.data.filepath).parent) if bpy.data.filepath else ""
    return lambda table: with_paths(table, lambda name: Path(bpy.path.abspath(name, start=folder)))


@dataclass(eq=False)
class Stored:
    """A saved model as it was found. It is unpacked on first use, on whichever thread builds."""

    resolve: Callable[[Table], Table]
    data: bytes | None = None
    # Of one that was saved as meshes alone:
    table: Table = field(default_factory=dict)
    meshes: tuple[Mesh, ...] = ()
    block_area: float = 0.0
    _opened: Saved | None = None

    def opened(self, recipe: Recipe, progress: Progress | None) -> Saved | None:
        """None if nothing of it can stay in a model of this recipe."""
        from ...core.pipeline.recovered import Recovered, edits_alone, recover
        from ...core.pipeline.saved import Saved, from_bytes

        if self._opened is None and self.data is not None:
            self._opened = from_bytes(self.data, self.resolve)
        elif self._opened is None:
            first, cache = load_recipe(self.resolve(self.table)), Cache()
            if not edits_alone(first, recipe):
                return None
            run = Run(first.seed, cache, progress)
            locks = recover(first, self.meshes[0], self.meshes[1], self.block_area, run)
            self._opened = Saved(cache, "", Recovered(self.table, first, locks))
        recovered = self._opened.recovered
        return None if recovered and not edits_alone(recovered.recipe, recipe) else self._opened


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


def shown_table(target: bpy.types.Object) -> Table | None:
    """The recipe of that model."""
    found = _built.get((target.session_uid, str(target.get(state.BUILT))))
    return found[1] if found else None


def pack(target: bpy.types.Object) -> None:
    """Write the model that an object shows into it, with all its figures."""
    from ...core.pipeline.saved import to_bytes

    model, table, saved = _built[target.session_uid, str(target[state.BUILT])]
    source, data = stored_in(target) if saved else None, to_bytes(model, table, resolver(), saved)
    checksum = f"{zlib.crc32(data):08x}"
    state.store(target, state.SAVED, None)  # Blender cuts new bytes short in an old property
    target[state.SAVED], target[state.SAVED_CHECKSUM] = data, checksum
    target[state.SAVED_BUILT] = target[state.BUILT]
    state.store(target, state.SAVED_RECIPE, None)
    state.write_metrics(target, model.metrics)
    _found[target.session_uid, checksum] = source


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
