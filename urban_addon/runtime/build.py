"""From the stored recipe to a model in the scene. Only `apply` changes the scene."""

import functools
import json
from collections.abc import Callable
from dataclasses import dataclass, field

import bpy
from mathutils import Matrix

from ...core.errors import InputError
from ...core.geometry.arrays import Floats
from ...core.lazy import np
from ...core.model import Model, Site
from ...core.recipe.files import load_recipe
from ...core.recipe.structs import Table
from ...core.recipe.tables import to_table, with_value
from ...core.site.params import SOURCES
from ...core.stage.job import Progress
from ...core.stage.run import Run
from ...core.worker.tasks import CACHE, Result, Stored, built_on, compute, model_of
from ..scene import objects, split_objects, state
from ..scene.georeference import Georeference
from ..scene.outlines import Placing, drawn_keys, in_world, lines_drawn, outline_of
from ..viewport import city_map
from . import picked
from .saved import (
    forget,
    is_outdated,
    pack_all,
    remember,
    resolver,
    stored_in,
)

_DRAWN = ("roads", "entries", "keep_clear", "spot_heights", "sketch", "water", "parks")


@dataclass(frozen=True)
class Request:
    """A recipe as it is to be stored, and the scene objects that its shapes came from."""

    table: Table
    site_object: bpy.types.Object | None = None
    links: dict[str, bpy.types.Object] = field(default_factory=dict)
    saved: Stored | None = None  # the model that the file came with, to build on from

    @classmethod
    def stored(cls, owner: state.Holder) -> "Request":
        """What `owner` asks for now. A deleted object leaves its last shape."""
        request, links = cls.of_site(owner), state.links(owner)
        table = request.table
        for key, obj in links.items():
            for dotted, value in drawn_keys(key, obj, request.placing(owner)).items():
                table = with_value(table, dotted, value)
        return cls(table, request.site_object, links, stored_in(owner))

    @classmethod
    def of_site(cls, owner: state.Holder) -> "Request":
        """As `stored`, but of the scene's objects only the site's is read."""
        table, site = state.read_table(owner), state.site_object(owner)
        if site is None or not site.users_scene:
            given = [value for key, value in table.get("site", {}).items() if key in SOURCES]
            if given and not any(given):
                raise InputError("The site is not chosen yet. Pick its file or object under Site.")
            return cls(table)
        return cls.drawn(table, site)

    @classmethod
    def drawn(cls, table: Table, site: bpy.types.Object) -> "Request":
        """With an object as the site, which in a georeferenced scene is a place on earth."""
        place: Placing = in_world
        if earth := Georeference.of(site.users_scene[0]):
            table, place = with_value(table, "site.crs", "EPSG:4326"), earth.to_degrees
        key, read = (
            ("street", lines_drawn)
            if "street" in table.get("site", {})
            else ("outline", outline_of)
        )
        return cls(with_value(table, f"site.{key}", read(site, place)), site)

    @classmethod
    def of_preset(cls, name: str, owner: state.Holder) -> "Request":
        """A site from a file or the scene stays, with what was edited on it by hand."""
        table = to_table(load_recipe(name))
        try:
            current = cls.stored(owner)
        except InputError:  # a preset is the way out of a broken recipe
            return cls(table)
        site = current.table.get("site", {})
        if not current.site_object and not site.get("file"):
            return cls(table)
        for key in sorted(site.keys() - {"cell_size", "field_columns"}):
            table = with_value(table, f"site.{key}", site[key])
        by_hand = "edits", "blocks", "buildings"
        table |= {key: current.table[key] for key in by_hand if key in current.table}
        links = {k: obj for k, obj in current.links.items() if k.startswith(("site.", "edits."))}
        return cls(table, current.site_object, links)

    def site(self) -> Site:
        """The site without the other drawn shapes, which are placed by it."""
        from ...core.pipeline.generate import site_stage

        keys = {k: v for k, v in self.resolved().get("site", {}).items() if k not in _DRAWN}
        return site_stage(Run(0, CACHE), load_recipe({"site": keys}).site)

    def fixed_matrix(self, scene: bpy.types.Scene, site: Site) -> Floats | None:
        """Where the model must stand: at its place on earth, or on its site's object."""
        if site.crs and (earth := Georeference.of(scene)):
            return earth.matrix(site)
        if self.site_object is None:
            return None
        matrix = np.eye(4)
        height = (
            site.elevation
            if self.table["site"].get("spot_heights")
            else self.site_object.matrix_world[2][3]
        )
        matrix[:3, 3] = *site.anchor, height
        return matrix

    def matrix(self, owner: state.Holder) -> Floats:
        scene = owner if isinstance(owner, bpy.types.Scene) else owner.users_scene[0]
        fixed = self.fixed_matrix(scene, self.site())
        return objects.placement(owner) if fixed is None else fixed

    def placing(self, owner: state.Holder) -> Placing:
        """Objects are drawn over the model, wherever that stands. Heights stay the scene's."""
        inverse, anchor = np.linalg.pinv(self.matrix(owner)), self.site().anchor

        def place(points: Floats) -> Floats:
            placed: Floats = np.round((points @ inverse[:2, :3].T + inverse[:2, 3]) + anchor, 3)
            return placed

        return place

    def resolved(self) -> Table:
        """The recipe with Blender's // paths made absolute."""
        return resolver()(self.table)

    def task(self, asked: bool = True) -> Callable[[Progress | None], Result]:
        """Builds the model and its meshes. Touches no Blender data, so the worker can run it."""
        return functools.partial(compute, self.resolved(), stored=self.saved, asked=asked)

    def model_task(self) -> Callable[[Progress | None], Model]:
        """The same without the meshes."""
        return functools.partial(model_of, self.resolved(), self.saved)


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
        if target.get(state.SPLIT):
            split_objects.check_split(result.model)
    matrix = request.fixed_matrix(scene, result.model.site)
    model = target or objects.new_model(scene, result.model.site)
    objects.write_parts(model, result.tiles, changed_only)
    if matrix is not None:
        model.matrix_basis = Matrix(matrix.tolist())
    elif "site.spot_heights" in request.links:
        model.location.z = result.model.site.elevation
    table = request.table
    for key, value in result.model.amended.items():
        table = with_value(table, key, value)
    if target and is_outdated(target) and not result.saved and state.metrics(target):
        result.model.figures["warnings"].append(
            "This release has laid the saved model out anew: its floor area was "
            f"{state.metrics(target)['floor_area']:,.0f} m², and is "
            f"{result.model.figures['floor_area']:,.0f} m². Undo brings the saved one back."
        )
    if not (state.is_model(model) and state.holds(model, table)):
        state.write_table(model, table)
    built = state.recipe_digest(model)
    for holder in (model, *(part.data for part in objects.parts_of(model).values())):
        holder[state.BUILT] = built
    split_objects.write(model, result.model)
    state.store(model, state.SITE_OBJECT, request.site_object)
    state.store_links(model, request.links)
    state.write_metrics(model, result.model.figures)
    remember(model, result.model, table, result.saved)
    shown = result.colouring
    legend = shown and {"title": shown.title, "legend": shown.legend, "lines": shown.lines}
    state.store(model, state.LEGEND, legend and json.dumps(legend))
    state.store(model, state.ERROR, None)
    city_map.remember(model, result.model)
    picked.describe(model, result.model)
    return model


def is_current(model: bpy.types.Object, request: Request) -> bool:
    """Undo may bring back a recipe without the meshes that were built from it later."""
    holders = (model, *(part.data for part in objects.parts_of(model).values()))
    built = {holder.get(state.BUILT) for holder in holders} - {None}
    return request.table == state.read_table(model) and built <= {state.recipe_digest(model)}


def _recall(target: bpy.types.Object) -> None:
    table = state.read_table(target)
    if target.get(state.BUILT) == state.recipe_digest(target):
        model, _, saved = built_on(resolver()(table), None, stored_in(target), False)
        remember(target, model, table, saved)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def save_models(*_: object) -> None:
    pack_all(_recall)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def forget_models(*_: object) -> None:
    forget()


HANDLERS = {"save_pre": save_models, "load_pre": forget_models}
