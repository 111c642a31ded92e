"""From the stored recipe to a model in the scene. Only `apply` changes the scene."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.mesh import model_meshes
from ..core.mesh.arrays import Mesh
from ..core.model import Model, Site
from ..core.pipeline import generate, site_stage
from ..core.recipe import Table
from ..core.recipe_files import load_recipe
from ..core.recipe_tables import with_paths, with_value
from ..core.site import SOURCES
from ..core.stages import Cache, Progress, Run
from . import objects, state
from .outlines import Placing, drawn_keys, in_world, lines_drawn, outline_of

CACHE = Cache()


@dataclass(frozen=True)
class Request:
    """A recipe as it is to be stored, and the scene objects that its shapes came from."""

    table: Table
    site_object: bpy.types.Object | None = None
    links: dict[str, bpy.types.Object] = field(default_factory=dict)

    @classmethod
    def stored(cls, owner: state.Holder) -> "Request":
        """What `owner` asks for now. A deleted object leaves its last shape."""
        request, links = cls.of_site(owner), state.links(owner)
        table = request.table
        for key, obj in links.items():
            for dotted, value in drawn_keys(key, obj, request.placing(owner)).items():
                table = with_value(table, dotted, value)
        return cls(table, request.site_object, links)

    @classmethod
    def of_site(cls, owner: state.Holder) -> "Request":
        """As `stored`, but of the scene's objects only the site's is read."""
        table, site = state.read_table(owner), state.site_object(owner)
        if site is None or not site.users_scene:
            given = [value for key, value in table.get("site", {}).items() if key in SOURCES]
            if given and not any(given):
                raise InputError("The site is not chosen yet. Pick its file or object under Site.")
            return cls(table)
        if "street" in table.get("site", {}):
            return cls(with_value(table, "site.street", lines_drawn(site)), site)
        return cls(with_value(table, "site.outline", outline_of(site)), site)

    def site(self) -> Site:
        """The boundary alone, which the other shapes are placed by."""
        keys = self.resolved().get("site", {})
        bare = {key: value for key, value in keys.items() if key not in ("roads", "entries")}
        return site_stage(Run(0, CACHE), load_recipe({"site": bare}).site)

    def placing(self, owner: state.Holder) -> Placing:
        """Objects are drawn over the model, wherever that stands."""
        if self.site_object is not None:
            return in_world
        inverse, origin = np.linalg.pinv(objects.placement(owner)), self.site().origin

        def place(points: Floats) -> Floats:
            placed: Floats = (points @ inverse[:3, :3].T + inverse[:3, 3])[:, :2] + origin
            return placed

        return place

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
    state.store_links(model, request.links)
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
