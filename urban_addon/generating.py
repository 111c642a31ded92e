"""From the stored recipe to a model in the scene. Only `apply` changes the scene."""

import json
from dataclasses import dataclass
from pathlib import Path

import bpy

from ..core.errors import InputError
from ..core.mesh import model_meshes
from ..core.mesh.arrays import Mesh
from ..core.model import Model
from ..core.pipeline import generate
from ..core.recipe import Table, with_paths, with_value
from ..core.site import SOURCES
from ..core.stages import Cache, Progress
from . import objects, state
from .outlines import outline_of

CACHE = Cache()


@dataclass(frozen=True)
class Request:
    """A recipe as it is to be stored, and the scene object its outline came from."""

    table: Table
    site_object: bpy.types.Object | None = None

    @classmethod
    def stored(cls, owner: state.Holder) -> "Request":
        """What `owner` asks for now. A deleted site object leaves its last outline."""
        table, site = state.read_table(owner), state.site_object(owner)
        if site is None or not site.users_scene:
            given = [value for key, value in table.get("site", {}).items() if key in SOURCES]
            if given and not any(given):
                raise InputError("The site is not chosen yet. Pick its file or object under Site.")
            return cls(table)
        return cls(with_value(table, "site.outline", outline_of(site)), site)

    def resolved(self) -> Table:
        """The recipe with Blender's // paths made absolute."""
        return with_paths(self.table, lambda name: Path(bpy.path.abspath(name)))


@dataclass(frozen=True)
class Result:
    model: Model
    meshes: dict[str, Mesh]


def compute(recipe: Table, progress: Progress | None = None) -> Result:
    """Touches no Blender data, so it may run on another thread."""
    model = generate(recipe, progress=progress, cache=CACHE)
    return Result(model, model_meshes(model, CACHE, progress))


def apply(
    scene: bpy.types.Scene,
    target: bpy.types.Object | None,
    request: Request,
    result: Result,
    changed_only: bool = False,
) -> bpy.types.Object:
    """Write the result into `target`, or into a new model."""
    if target is not None:
        objects.check_writable(target)
    model = target or objects.new_model(scene, result.meshes)
    objects.write_parts(model, result.meshes, changed_only)
    if request.site_object is not None:
        model.location = (*result.model.site.origin, request.site_object.matrix_world.translation.z)
    state.write_table(model, request.table)
    state.store(model, state.SITE_OBJECT, request.site_object)
    state.store(model, state.METRICS, json.dumps(result.model.metrics))
    state.store(model, state.ERROR, None)
    return model


def update_live(scene: bpy.types.Scene) -> None:
    """Follow an edit. If the recipe cannot be built, the last good model stays."""
    model = state.active_model(scene)
    if model is None or not state.settings(scene).live_update:
        return
    try:
        request = Request.stored(model)
        apply(scene, model, request, compute(request.resolved()), changed_only=True)
    except InputError as error:
        state.store(model, state.ERROR, str(error))
