"""Reading and changing the stored recipe, in the field or layer that the sidebar has open."""

from collections.abc import Sequence

import bpy

from ...core.errors import InputError
from ...core.massing import METHODS as MASSING_METHODS
from ...core.recipe.idle_keys import METHOD_READ, unread
from ...core.recipe.structs import (
    FIELD_SECTIONS,
    LISTS,
    Table,
    inherited,
    list_of,
    section_of,
    section_struct,
    without_defaults,
)
from ...core.recipe.tables import values_at, with_layer_renamed, with_value
from ...core.stage.methods import MassingMethod, StreetMethod
from ...core.stage.params import Param, describe
from ...core.streets import METHODS as STREET_METHODS
from ..runtime import picked
from ..runtime.picked import OPEN
from ..scene import state
from . import building_entries


def items(scene: bpy.types.Scene, name: str) -> list[Table]:
    """The recipe's fields, layers or edited blocks."""
    try:
        return list_of(state.read_table(state.holder(scene)), name)
    except InputError:  # Generate reports it; the sidebar must still draw
        return []


def open_number(scene: bpy.types.Scene, name: str) -> int:
    """The open field or layer, counting from 1. No field is open while the site's keys show."""
    number = int(state.holder(scene).get(OPEN.format(name), 0))
    return min(max(number, int(name != "fields")), len(items(scene, name)))


def open_item(scene: bpy.types.Scene, name: str, number: int) -> None:
    state.store(state.holder(scene), OPEN.format(name), number or None)


def path_of(scene: bpy.types.Scene, section: str) -> str:
    """The dotted path of the keys that a section's controls show."""
    name, dot, inner = section.partition(".")  # as in "blocks.massing"
    if name in LISTS:
        return f"{name}.{open_number(scene, name)}{dot}{inner}"
    number = open_number(scene, "fields") if section in FIELD_SECTIONS else 0
    return f"fields.{number}.{section}" if number else section


def section_values(scene: bpy.types.Scene, section: str) -> Table:
    owner = state.holder(scene)
    try:
        if section == "buildings":
            return building_entries.values_of(owner)
        if section.startswith("blocks."):
            return _block_values(scene, section.removeprefix("blocks."))
        values = values_at(state.read_table(owner), path_of(scene, section))
    except InputError:
        return {}
    return (
        {"park": picked.blocks(owner).get("park", False)} | values
        if section == "blocks"
        else values
    )


def _block_values(scene: bpy.types.Scene, section: str) -> Table:
    """The keys in force on the first of the picked blocks."""
    owner, entries, number = (
        state.holder(scene),
        items(scene, "blocks"),
        open_number(scene, "blocks"),
    )
    known = picked.blocks(owner)
    field = known.get("field", 0)
    values = values_at(state.read_table(owner), f"fields.{field}.{section}" if field else section)
    values = inherited(section, values, {})
    for k in (*(k for k in known.get("entries", ()) if k < number), number) if number else ():
        own = section_of(entries[k - 1], section)
        values = values | own if section == "target" else inherited(section, values, own)
    return values


def current_params(scene: bpy.types.Scene, section: str) -> dict[str, Param]:
    """The keys of the section's chosen method."""
    try:
        return describe(section_struct(section.rpartition(".")[2], section_values(scene, section)))
    except InputError:
        return {}


def set_key(scene: bpy.types.Scene, section: str, key: str, value: object) -> None:
    if section == "buildings":
        building_entries.set_key(state.holder(scene), key, value)
        return
    if (name := section.partition(".")[0]) in LISTS and not open_number(scene, name):
        return
    owner, path = state.holder(scene), path_of(scene, section)
    table = state.read_table(owner)
    if key == "method" and path == section:
        table = {**table, section: without_defaults(section, table.get(section, {}))}
    if section == "site" and key in ("size", "file"):
        state.store(owner, state.SITE_OBJECT, None)
    if (
        key == "method"
        and path == "streets"
        and "variables" not in STREET_METHODS[str(value)].gives
    ):
        state.store_links(
            owner, {k: o for k, o in state.links(owner).items() if not k.startswith("streets.")}
        )
    if section == "site" and key == "terrain":
        link(scene, "site.spot_heights", None)
    if section in ("layers", "zones") and key == "file":
        link(scene, path, None)
    if section == "layers" and key == "name":
        if not value or value in (layer.get("name") for layer in items(scene, "layers")):
            return
        table = with_layer_renamed(
            table, section_values(scene, section).get("name", ""), str(value)
        )
    state.write_table(owner, with_value(table, f"{path}.{key}".lstrip("."), value))


def link(scene: bpy.types.Scene, key: str, obj: bpy.types.Object | None) -> None:
    """Have an object draw `key`. Taking the object away takes its shape away too."""
    owner = state.holder(scene)
    links = state.links(owner)
    if obj is None and key in links:
        table = state.read_table(owner)
        shapes = {"fields": (".outline",), "zones": (".outline",), "layers": (".values", ".extent")}
        for shape in shapes.get(key.split(".")[0], ("",)):
            table = with_value(table, key + shape, "" if key == "site.spot_heights" else [])
        state.write_table(owner, table)
    state.store_links(owner, {**links, key: obj})


def rearrange(scene: bpy.types.Scene, name: str, order: Sequence[int]) -> None:
    """Keep these fields or layers, in this order, with their objects. Numbers count from 1."""
    owner, before = state.holder(scene), items(scene, name)
    links = state.links(owner)
    moved = {f"{name}.{new}": links.get(f"{name}.{old}") for new, old in enumerate(order, 1)}
    state.store_links(owner, {k: o for k, o in links.items() if not k.startswith(name)} | moved)
    state.write_table(owner, {**state.read_table(owner), name: [before[k - 1] for k in order]})


def append(scene: bpy.types.Scene, name: str, item: Table, obj: bpy.types.Object | None) -> None:
    """Add a field or a layer, and open it."""
    owner = state.holder(scene)
    table = {**state.read_table(owner), name: [*items(scene, name), item]}
    number = len(list_of(table, name))
    state.write_table(owner, table)
    link(scene, f"{name}.{number}", obj)
    open_item(scene, name, number)


def street_method(scene: bpy.types.Scene) -> StreetMethod:
    """What the open field's street method declares."""
    return STREET_METHODS[state.settings(scene).streets.method]


def massing_method(scene: bpy.types.Scene) -> MassingMethod:
    """What the open field's massing method declares."""
    return MASSING_METHODS[state.settings(scene).massing.method]


def unread_keys(scene: bpy.types.Scene, section: str) -> set[str]:
    """The section's keys that the chosen street and massing methods do not read."""
    street, (holder, _, name) = street_method(scene), section.rpartition(".")
    if name not in METHOD_READ:
        return set()
    massing = state.settings(scene).path_resolve(f"{holder}.massing" if holder else "massing")
    causes = unread(street, MASSING_METHODS[massing.method], "plots" in street.gives)
    return {key.removeprefix(f"{name}.") for key in causes if key.startswith(f"{name}.")}
