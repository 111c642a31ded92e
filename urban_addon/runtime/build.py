"""From the stored recipe to a model in the scene. Only `apply` changes the scene."""

import functools
import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import bpy

from ...core.errors import InputError
from ...core.geometry.arrays import Floats
from ...core.lazy import np
from ...core.model import Model, Site
from ...core.recipe.files import load_recipe
from ...core.recipe.moving import with_site_on
from ...core.recipe.structs import Table, list_of
from ...core.recipe.tables import to_table, with_value
from ...core.site.params import SOURCES
from ...core.stage.job import Progress
from ...core.stage.run import Run
from ...core.worker.tasks import CACHE, Result, Stored, built_on, compute, model_of, with_facades
from ..scene import adopted, facades, objects, placement, split_objects, state, units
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
from .worker import Work, has_window

_DRAWN = ("roads", "entries", "keep_clear", "sketch", "water", "parks")


@dataclass(frozen=True)
class Request:
    """A recipe as it is to be stored, and the scene objects that its shapes came from."""

    table: Table
    site_object: bpy.types.Object | None = None
    links: dict[str, bpy.types.Object] = field(default_factory=dict)
    saved: Stored | None = None  # the model that the file came with, to build on from
    details: bool = False  # whether the model shows facade details

    @classmethod
    def stored(cls, owner: state.Holder) -> "Request":
        """What `owner` asks for now. A deleted object leaves its last shape, unless adopted."""
        request = replace(cls.of_site(owner), links=state.links(owner), saved=stored_in(owner))
        request = replace(request, details=bool(owner.get(state.DETAILS)))
        table, unit = request.table, request.unit(owner)
        for key, obj in request.links.items():
            if not (key.startswith(adopted.PREFIX) or placement.is_still(obj)):
                for dotted, value in drawn_keys(key, obj, request.placing(owner), unit).items():
                    table = with_value(table, dotted, value)
        if gone := adopted.deleted(owner):
            entries = list_of(table, "buildings")
            table = table | {"buildings": [e for e in entries if adopted.link_of(e) not in gone]}
        return replace(request, table=table).with_adopted(owner)

    def with_adopted(self, owner: state.Holder) -> "Request":
        """With the adopted objects as they now stand over the model."""
        if not (own := adopted.among(self.links)):
            return self
        site, entries = self.site(on_terrain=True), list_of(self.table, "buildings")
        entries, linked = adopted.read(entries, own, site, self.matrix(owner, site))
        links = {key: obj for key, obj in self.links.items() if key not in own} | linked
        return replace(self, table=self.table | {"buildings": entries}, links=links)

    @classmethod
    def of_site(cls, owner: state.Holder) -> "Request":
        """As `stored`, but of the scene's objects only the site's is read."""
        table, site = state.read_table(owner), state.site_object(owner)
        if site is None or not site.users_scene:
            given = [value for key, value in table.get("site", {}).items() if key in SOURCES]
            if given and not any(given):
                raise InputError("The site is not chosen yet. Pick its file or object under Site.")
            return cls(table)
        if placement.is_still(site):
            return cls(table, site)
        return cls.drawn(table, site, units.of_model(owner))

    @classmethod
    def drawn(cls, table: Table, site: bpy.types.Object, unit: float) -> "Request":
        """With an object as the site, which in a georeferenced scene is a place on earth."""
        place: Placing = functools.partial(in_world, unit=unit)
        if earth := Georeference.of(state.scene_holding(site)):
            table, place = with_value(table, "site.crs", "EPSG:4326"), earth.to_degrees
        key, read = (
            ("street", lines_drawn)
            if "street" in table.get("site", {})
            else ("outline", outline_of)
        )
        lines = read(site, place)
        return cls(with_site_on(table, key, lines, lambda: cls(table).site().anchor), site)

    @classmethod
    def of_preset(cls, name: str, owner: state.Holder) -> "Request":
        """A site from a file or the scene stays, with what was edited on it by hand."""
        table = to_table(load_recipe(name))
        try:
            current = cls.stored(owner)
        except InputError:  # a preset is the way out of a broken recipe
            return cls(table)
        site = current.table.get("site", {})
        own = adopted.among(current.links)
        if not current.site_object and not site.get("file"):
            kept = [e for e in list_of(current.table, "buildings") if adopted.link_of(e) in own]
            return cls(table | {"buildings": kept} if kept else table, None, own).with_adopted(
                owner
            )
        for key in sorted(site.keys() - {"cell_size", "field_columns"}):
            table = with_value(table, f"site.{key}", site[key])
        by_hand = "edits", "blocks", "buildings", "zones"
        table |= {key: current.table[key] for key in by_hand if key in current.table}
        staying = "site.", "edits.", "zones."
        links = {key: obj for key, obj in current.links.items() if key.startswith(staying)}
        return cls(table, current.site_object, links | own)

    def site(self, on_terrain: bool = False) -> Site:
        """The site without the other drawn shapes, which are placed by it."""
        from ...core.pipeline.generate import site_stage

        drawn = _DRAWN if on_terrain else (*_DRAWN, "spot_heights")
        keys = {k: v for k, v in self.resolved().get("site", {}).items() if k not in drawn}
        return site_stage(Run(0, CACHE), load_recipe({"site": keys}).site)

    def learn_site(self, model: Model) -> None:
        """Spare `site` the reading of files that the worker has read for this model."""
        from ...core.pipeline.generate import site_stage

        keys = self.resolved().get("site", {})
        if has_window() and "site" in model.steps and not any(map(keys.get, _DRAWN)):
            site_stage(Run(0, CACHE, given=model.steps), load_recipe({"site": keys}).site)

    def unit(self, owner: state.Holder) -> float:
        """The metres in one Blender unit. A georeferenced scene has its own scale."""
        earth = Georeference.of(state.scene_holding(owner))
        return 1.0 if earth and self.site().crs else units.of_model(owner)

    def matrix(self, owner: state.Holder, site: Site | None = None) -> Floats:
        """Where the model belongs: at its place on earth, on its site's object, or as it is."""
        site, unit = site or self.site(), units.of_model(owner)
        if site.crs and (earth := Georeference.of(state.scene_holding(owner))):
            return earth.matrix(site)
        if self.site_object is None:
            matrix = objects.placement(owner)
            matrix[:3, :3] *= owner.get(state.UNIT, 1.0) / unit
            on_heights = "site.spot_heights" in self.links
        else:
            matrix = np.diag([1 / unit] * 3 + [1])
            matrix[:2, 3] = np.divide(site.anchor, unit)
            matrix[2, 3] = placement.world_matrix(self.site_object)[2, 3]
            on_heights = bool(self.table["site"].get("spot_heights"))
        if on_heights and site.terrain:
            matrix[2, 3] = site.elevation / unit
        return matrix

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
        task = functools.partial(compute, self.resolved(), stored=self.saved, asked=asked)
        return functools.partial(with_facades, task) if self.details else task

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
    request.learn_site(result.model)
    matrix = request.matrix(target or scene, result.model.site)
    model = target or objects.new_model(scene, result.model.site)
    if target is None and request.site_object is None and matrix[0, 3] == 0:
        matrix[0, 3] = model.location.x  # beside the others
    tiles = adopted.without_prisms(result.tiles, result.model, request.table, request.links)
    objects.write_parts(model, tiles, changed_only)
    _place(model, matrix, request, result.model)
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
    state.store(model, state.SITE_OBJECT, request.site_object)
    state.store_links(model, request.links)
    facades.expect(result.model, result.facades)
    split_objects.write(model, result.model)
    state.write_metrics(model, result.model.figures)
    remember(model, result.model, table, result.saved)
    shown = result.colouring
    legend = shown and {"title": shown.title, "legend": shown.legend, "lines": shown.lines}
    state.store(model, state.LEGEND, legend and json.dumps(legend))
    state.store(model, state.ERROR, None)
    city_map.remember(model, result.model)
    picked.describe(model, result.model)
    return model


def _place(target: bpy.types.Object, matrix: Floats, request: Request, model: Model) -> None:
    """The user's children go along with a site that is moved, and stay if it is reshaped."""
    staying = {*request.links.values(), *filter(None, [request.site_object])}
    if not placement.stands_at(target, matrix):
        area = state.metrics(target).get("site_area", 0.0)
        if request.site_object and abs(area - model.figures["site_area"]) > 0.1:
            staying |= {own for own in target.children if own.get(state.ROLE) is None}
        placement.place(target, matrix, staying)
    unit = units.of_scene(state.scene_holding(target))
    if unit == units.of_model(target):
        target[state.UNIT] = unit
    elif units.IGNORED not in model.figures["warnings"]:
        model.figures["warnings"].append(units.IGNORED)


def is_current(model: bpy.types.Object, request: Request) -> bool:
    """Undo may bring back a recipe without the meshes that were built from it later."""
    holders = (model, *(part.data for part in objects.parts_of(model).values()))
    built = {holder.get(state.BUILT) for holder in holders} - {None}
    if request.table != state.read_table(model) or not built <= {state.recipe_digest(model)}:
        return False
    return placement.stands_at(model, request.matrix(model, request.site(on_terrain=True)))


def _recall(target: bpy.types.Object) -> None:
    table = state.read_table(target)
    if target.get(state.BUILT) == state.recipe_digest(target):
        task = functools.partial(built_on, resolver()(table), stored=stored_in(target), asked=False)
        model, _, saved = Work(task).result()
        remember(target, model, table, saved)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def save_models(*_: object) -> None:
    pack_all(_recall)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def forget_models(*_: object) -> None:
    forget()


HANDLERS = {"save_pre": save_models, "load_pre": forget_models}
