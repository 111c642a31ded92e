"""What a .blend file holds of a model.

A model is an empty with its recipe as TOML text in a custom property, what was built from that
in another, and its meshes as children. The text is the only copy of the settings: the sidebar
reads and writes it directly. Custom properties survive in a Blender that lacks the add-on.
"""

import json
import tomllib
import zlib
from collections.abc import Mapping
from typing import Any

import bpy
import tomli_w

from ...core.errors import InputError
from ...core.recipe.files import load_recipe
from ...core.recipe.structs import Table
from ...core.recipe.tables import to_table, with_value
from ...core.stage.cache import Cache

RECIPE = "urban_massing_recipe"  # on a model's empty; on the scene until it has a model
SITE_OBJECT = "urban_massing_site"  # beside the recipe
LINKS = "urban_massing_links"  # objects by what they draw: "site.roads", "fields.2", "layers.1"
ONLY_MODEL = "urban_massing_model"  # on a scene
METRICS = "urban_massing_metrics"  # JSON
LEGEND = "urban_massing_legend"  # JSON, while the model is coloured by a study
ERROR = "urban_massing_error"  # why the model does not match its recipe
BUILT = "urban_massing_built"  # a digest of the recipe, on a model and on its meshes
EDITION = "urban_massing_edition"  # of the release that laid the model out; format 1 has none
SAVED = "urban_massing_saved"  # the model itself, as bytes
SAVED_CHECKSUM = "urban_massing_saved_checksum"
SAVED_BUILT = "urban_massing_saved_built"  # the digest of the recipe that those bytes are of
SAVED_RECIPE = "urban_massing_saved_recipe"  # of a model without them, once its recipe has changed
PRESET = "urban_massing_preset"  # the name of the one that the recipe started from
SPLIT = "urban_massing_split"  # on a model that has an object for each building
CURVES = "urban_massing_curves"  # on a model that has its streets as curves
LATTICE = "urban_massing_lattice"  # on a model that shows its cells
DETAILS = "urban_massing_details"  # on a model that has facade details, and on its buildings
UNIT = "urban_massing_unit"  # the metres in a Blender unit when the model was last placed
ROLE = "urban_massing_role"  # on the objects and data that the add-on made
TILE = "urban_massing_tile"  # its number, on all but the middle tile of a large model

FIRST_PRESET = "quarter"

_tables = Cache()  # parsed recipes, by their text

Holder = bpy.types.Object | bpy.types.Scene


def settings(scene: bpy.types.Scene) -> Any:
    return scene.urban_massing  # type: ignore[attr-defined]


def scene_of(context: bpy.types.Context | None) -> bpy.types.Scene:
    assert context is not None and context.scene is not None
    return context.scene


def is_model(obj: bpy.types.Object) -> bool:
    return obj.get(RECIPE) is not None


def models(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    return [obj for obj in scene.objects if obj.type == "EMPTY" and is_model(obj)]


def scene_holding(owner: Holder) -> bpy.types.Scene:
    """Of several scenes that share an object, the open one."""
    if isinstance(owner, bpy.types.Scene):
        return owner
    scenes, now = owner.users_scene, scene_of(bpy.context)
    return now if now in scenes or not scenes else scenes[0]


def model_of(obj: bpy.types.Object | None) -> bpy.types.Object | None:
    """The model that an object is, or is a part of."""
    if obj is not None and obj.get(ROLE) is not None:
        obj = obj.parent
    return obj if obj is not None and is_model(obj) else None


def active_model(scene: bpy.types.Scene) -> bpy.types.Object | None:
    # In a file that the command wrote, the only model has not been picked yet.
    model: bpy.types.Object | None = settings(scene).model or scene.get(ONLY_MODEL)
    return model if model and is_model(model) and scene.objects.get(model.name) == model else None


def holder(scene: bpy.types.Scene) -> Holder:
    """Where the recipe that the sidebar shows is kept."""
    return active_model(scene) or scene


def read_table(owner: Holder) -> Table:
    """The stored recipe. The result is shared, so it must not be changed."""
    return _parsed(str(owner.get(RECIPE, "")))


def _parsed(text: str) -> Table:
    return _tables.whole("recipes", text, lambda: _parse(text), kept=8)


def _parse(text: str) -> Table:
    if not text:
        return to_table(load_recipe(FIRST_PRESET))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"The stored recipe is not valid TOML: {error}. Load a preset or a recipe."
        ) from None


def write_table(owner: Holder, table: Table) -> None:
    if owner.get(METRICS) and not any(owner.get(key) for key in (EDITION, SAVED, SAVED_RECIPE)):
        owner[SAVED_RECIPE] = owner[RECIPE]  # which its meshes are of
    # An edit leaves nearly all sections as they were. Plain keys must come before any section.
    written = [_written(key, value) for key, value in table.items()]
    texts = [text for text, _ in written]
    plain = "".join(text for text in texts if not text.startswith("["))
    sections = [text for text in texts if text.startswith("[")]
    text = owner[RECIPE] = "\n".join([plain] * bool(plain) + sections)
    _tables.whole(
        "recipes", text, lambda: dict(zip(table, (v for _, v in written), strict=True)), 8
    )


def _written(key: str, value: Any) -> tuple[str, Any]:
    """A section as TOML, and as that would give it back, which takes ten times as long."""
    return _tables.whole(
        ("section", key), repr(value), lambda: (tomli_w.dumps({key: value}), _plain(value)), kept=2
    )


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def write_key(owner: Holder, dotted: str, value: object) -> None:
    write_table(owner, with_value(read_table(owner), dotted, value))


def holds(owner: Holder, table: Table) -> bool:
    """Whether this is the stored recipe."""
    try:
        return table == read_table(owner)
    except InputError:
        return False


def recipe_digest(owner: Holder, key: str = RECIPE) -> str:
    return f"{zlib.crc32(str(owner[key]).encode()):08x}"


def site_object(owner: Holder) -> bpy.types.Object | None:
    found = owner.get(SITE_OBJECT)
    return found if isinstance(found, bpy.types.Object) else None


def links(owner: Holder) -> dict[str, bpy.types.Object]:
    """The linked objects that are still in a scene."""
    stored = dict(owner.get(LINKS, {}))
    return {k: o for k, o in stored.items() if isinstance(o, bpy.types.Object) and o.users_scene}


def store_links(owner: Holder, linked: Mapping[str, bpy.types.Object | None]) -> None:
    store(owner, LINKS, None)
    store(owner, LINKS, {key: obj for key, obj in linked.items() if obj} or None)


def store(owner: Holder, key: str, value: object) -> None:
    """Set a custom property, or remove it for None."""
    if value is not None:
        owner[key] = value
    elif owner.get(key) is not None:
        del owner[key]


def metrics(owner: Holder) -> dict[str, Any]:
    figures: dict[str, Any] = json.loads(str(owner.get(METRICS, "{}")))
    return figures


def write_metrics(owner: Holder, figures: Mapping[str, Any]) -> None:
    owner[METRICS] = json.dumps(figures)
