"""Reading and changing a recipe's table by dotted keys. Items of a list count from 1."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path

import msgspec

from ..edits.params import BLOCK_SECTIONS
from ..errors import InputError
from ..site.params import SOURCES
from ..stage.params import describe
from ..targets.params import FLOOR_KEYS, FOOTPRINT_KEYS
from .structs import (
    FIELD_SECTIONS,
    FORMAT,
    INNER_SECTIONS,
    LISTS,
    METHOD_SECTIONS,
    SECTIONS,
    Recipe,
    Table,
    inherited,
    list_of,
    section_keys,
    section_of,
    section_struct,
    unknown_key,
    without_defaults,
)

_PATHS = ("file", "context", "terrain", "sketch_file", "weather")
_ITEM = re.compile(rf"({'|'.join(LISTS)})\.([0-9]{{1,9}})(?:\.|$)(.*)")


def values_at(table: Table, path: str) -> Table:
    """The keys in force in "", "massing", "layers.1", "fields.2" or "fields.2.massing"."""
    if not (match := _ITEM.fullmatch(path)):
        return section_of(table, path) if path else table
    item, section = _item(table, match), match[3]
    if not section:
        return item
    return inherited(section, section_of(table, section), section_of(item, section))


def with_value(table: Table, dotted: str, value: object) -> Table:
    """Return the table with one key set, less the keys that this makes meaningless."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not (match := _ITEM.fullmatch(dotted.strip())):
        return _with_value(table, dotted.strip(), value, SECTIONS, "")
    name, number, key = match.groups()
    sections = INNER_SECTIONS.get(name, ())
    item = _with_value(_item(table, match), key, value, sections, f"{name}.{number}.")
    if name == "layers" and key in ("file", "values") and value:
        item.pop("values" if key == "file" else "file", None)
    if name == "zones" and key in ("file", "outline") and value:
        item.pop("outline" if key == "file" else "file", None)
    items = list_of(table, name)
    items[int(number) - 1] = item
    return {**table, name: items}


def _item(table: Table, match: re.Match[str]) -> Table:
    items = list_of(table, match[1])
    if not 1 <= int(match[2]) <= len(items):
        raise InputError(
            f"{match[0]}: the recipe has {len(items)} {match[1]}, which count from 1. "
            f"Add a [[{match[1]}]] section first."
        )
    return items[int(match[2]) - 1]


def _with_value(
    table: Table, dotted: str, value: object, sections: tuple[str, ...], within: str
) -> Table:
    if dotted.startswith("uses.") and dotted.count(".") > 1 and "uses" in sections:
        _, key, *inner = dotted.split(".")
        if key in section_keys("uses"):
            whole = section_of(table, "uses").get(key, section_keys("uses")[key].default)
            dotted, value = f"uses.{key}", _with_entry(msgspec.to_builtins(whole), inner, value)
    section, _, key = dotted.rpartition(".")
    if not section:
        return {**table, key: value}
    if section not in sections:
        raise unknown_key(within + dotted)
    values = section_of(table, section, within) | {key: value}
    if section == "site" and key in SOURCES and value:
        values = {k: v for k, v in values.items() if k == key or k not in SOURCES}
    if section == "site" and key in ("terrain", "spot_heights") and value:
        values.pop("spot_heights" if key == "terrain" else "terrain", None)
    for kind in (FLOOR_KEYS, FOOTPRINT_KEYS) if section == "target" and value else ():
        values = {k: v for k, v in values.items() if k == key or not {k, key} <= set(kind)}
    if section in METHOD_SECTIONS and key == "method":
        known = describe(section_struct(section, values, within))
        values = {k: v for k, v in values.items() if k in known or k not in section_keys(section)}
    return {**table, section: values}


def _with_entry(whole: object, names: list[str], value: object) -> object:
    if not names:
        return value
    entries = dict(whole) if isinstance(whole, Mapping) else {}
    return entries | {names[0]: _with_entry(entries.get(names[0]), names[1:], value)}


def with_layer_renamed(table: Table, old: str, new: str) -> Table:
    """Make the keys that name one layer name another, or none if `new` is empty."""

    def renamed(holder: Table) -> Table:
        for section in holder.keys() & METHOD_SECTIONS:
            for key, value in section_of(holder, section).items():
                param = section_keys(section).get(key)
                if param and param.kind == "layer" and value in (old, f"-{old}"):
                    name = new and value.removesuffix(old) + new
                    holder = {**holder, section: {**holder[section], key: name}}
        return holder

    lists = {name: [*map(renamed, list_of(table, name))] for name in INNER_SECTIONS}
    return renamed(table | _given(lists))


def to_table(recipe: Recipe) -> Table:
    """Spell out every key; of a field, only what it does not take from the recipe."""
    table: Table = {"format": FORMAT, **msgspec.to_builtins(recipe)}
    source = next(key for key in SOURCES if table["site"][key])
    site = _given(table["site"])
    table["site"] = {k: v for k, v in site.items() if k == source or k not in SOURCES}
    table["edits"] = _given(table["edits"])
    table["layers"] = [_given(item) for item in table["layers"]]
    table["blocks"] = [
        _given(item | {name: dict(item[name]) for name in BLOCK_SECTIONS})
        for item in table["blocks"]
    ]
    table["buildings"] = [
        {k: v for k, v in item.items() if v and (k != "role" or item["parts"])}
        for item in table["buildings"]
    ]
    table["zones"] = [without_defaults("zones", item) for item in table["zones"]]
    table["fields"] = [_field_keys(field, table) for field in table["fields"]]
    return _given(table)


def _given(values: Table) -> Table:
    return {key: value for key, value in values.items() if value not in ("", (), [], {}, None)}


def _field_keys(field: Table, table: Table) -> Table:
    """A field without the keys that it would inherit anyway."""
    kept = dict(field)
    for section in FIELD_SECTIONS:
        values, top = field[section], table[section]
        method = {"method": values["method"]} if values.get("method") != top.get("method") else {}
        defaults = {k: p.default for k, p in describe(section_struct(section, values)).items()}
        implied = defaults | inherited(section, top, method)
        kept[section] = method | {k: v for k, v in values.items() if v != implied[k]}
    return _given(kept)


def input_paths(table: Table) -> list[str]:
    """Every file that the recipe reads."""
    paths: list[str] = []

    def noted(name: str) -> str:
        paths.append(name)
        return name

    with_paths(table, noted)
    return paths


def with_paths(table: Table, convert: Callable[[str], str | Path]) -> Table:
    """Return the table with every path in it converted."""

    def converted(value: object, is_path: bool = False) -> object:
        if isinstance(value, list | tuple):
            return [converted(item, is_path) for item in value]
        if isinstance(value, Mapping):
            return {k: converted(v, True) if k in _PATHS else v for k, v in value.items()}
        if is_path and value and isinstance(value, str | os.PathLike):
            return str(convert(os.fspath(value)))
        return value

    return {
        k: converted(v) if k in ("site", "layers", "climate", "zones") else v
        for k, v in table.items()
    }
