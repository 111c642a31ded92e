"""The recipe: its sections, and checking a table of keys against them."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import msgspec

from . import massing, streets
from .errors import InputError, nearest
from .land.division import LandParams
from .params import Method, MethodParams, Param, Params, about, describe
from .site import SOURCES, SiteParams
from .stages import Warn

FORMAT = 1
Table: TypeAlias = dict[str, Any]  # a recipe as TOML gives it: unchecked, and maybe partial

PLAIN_SECTIONS: dict[str, type[Params]] = {"site": SiteParams, "land": LandParams}
METHOD_SECTIONS: dict[str, Mapping[str, Method[Any]]] = {
    "streets": streets.METHODS,
    "massing": massing.METHODS,
}
SECTIONS = ("site", "streets", "land", "massing")


class Recipe(Params, frozen=True, kw_only=True):
    """A checked recipe with every key filled in. Make one with `load_recipe`."""

    seed: Annotated[int, about("The same recipe and seed give the same model", 0, 2**63 - 1)] = 0
    site: SiteParams
    streets: MethodParams
    land: LandParams
    massing: MethodParams


def section_keys(section: str) -> dict[str, Param]:
    """A section's keys, of all its methods together; "" is the top level."""
    if section not in METHOD_SECTIONS:
        return describe(PLAIN_SECTIONS.get(section, Recipe))
    keys: dict[str, Param] = {}
    for method in METHOD_SECTIONS[section].values():
        keys |= describe(method.params) | keys
    return keys


def section_struct(section: str, values: Table) -> type[Params]:
    """The struct that a section's values fill: for a stage with methods, the chosen one's."""
    if section not in METHOD_SECTIONS:
        return PLAIN_SECTIONS.get(section, Recipe)
    methods = METHOD_SECTIONS[section]
    name = values.get("method", next(iter(methods)))
    if not isinstance(name, str) or name.strip().lower() not in methods:
        raise InputError(
            f"{section}.method = {_shown(name)} is not a method. Did you mean "
            f"{nearest(str(name), methods)!r}? The methods are {', '.join(methods)}."
        )
    return methods[name.strip().lower()].params


def check(table: Table, warn: Warn) -> Recipe:
    """Turn a table into a recipe, or raise an error that names the key."""
    version = table.get("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        raise InputError(
            f"format = {_shown(version)} is not known to this release, which reads "
            f"format = {FORMAT}. Update Urban Massing if the recipe comes from a newer one."
        )
    sections: Table = {}
    for section in SECTIONS:
        values = _section(table, section)
        struct = section_struct(section, values)
        sections[section] = struct(**_checked(section, values, struct, warn))
    sources = [key for key in SOURCES if _section(table, "site").get(key)]
    if len(sources) > 1:
        warn(f"site.{sources[1]} has no effect, since site.{sources[0]} is given.")
    rest = {key: value for key, value in table.items() if key not in ("format", *SECTIONS)}
    return Recipe(**_checked("", rest, Recipe, warn), **sections)


def _section(table: Table, section: str) -> Table:
    values = table.get(section, {})
    if not isinstance(values, Mapping):
        example = "method" if section in METHOD_SECTIONS else next(iter(section_keys(section)))
        raise InputError(
            f"{section} = {_shown(values)} must be a section. Set a key in it, such as "
            f"{section}.{example}."
        )
    return dict(values)


def _checked(section: str, values: Table, struct: type[Params], warn: Warn) -> Table:
    checked, params = {}, describe(struct)
    for key, value in values.items():
        dotted = f"{section}.{key}".lstrip(".")
        if key in params:
            try:
                checked[key] = params[key].check(value)
            except ValueError as error:
                raise InputError(f"{dotted} = {_shown(value)} is not allowed: {error}.") from None
        elif key in section_keys(section):
            warn(f"{dotted} has no effect with method {struct.__struct_config__.tag!r}.")
        elif key != "method" or section not in METHOD_SECTIONS:
            raise _unknown(dotted)
    return checked


def _unknown(dotted: str) -> InputError:
    known = ["format", "seed", *SECTIONS, *(f"{section}.method" for section in METHOD_SECTIONS)]
    known += [f"{section}.{key}" for section in SECTIONS for key in section_keys(section)]
    misplaced = [name for name in known if name.endswith("." + dotted.rpartition(".")[2])]
    return InputError(f"{dotted} is not a key. Did you mean {nearest(dotted, misplaced or known)}?")


def _shown(value: object) -> str:
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."


def with_value(table: Table, dotted: str, value: object) -> Table:
    """Return the table with one key set, less the keys that this makes meaningless."""
    section, _, key = dotted.strip().rpartition(".")
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not section:
        return {**table, key: value}
    if section not in SECTIONS:
        raise _unknown(dotted)
    values = _section(table, section) | {key: value}
    if section == "site" and key in SOURCES and value:
        values = {k: v for k, v in values.items() if k == key or k not in SOURCES}
    if section in METHOD_SECTIONS and key == "method":
        foreign = section_keys(section).keys() - describe(section_struct(section, values)).keys()
        values = {k: v for k, v in values.items() if k not in foreign}
    return {**table, section: values}


def to_table(recipe: Recipe) -> Table:
    """Spell out every key, so that the recipe does not lean on defaults."""
    table: Table = {"format": FORMAT, **msgspec.to_builtins(recipe)}
    source = next(key for key in SOURCES if table["site"][key])
    table["site"] = {
        k: v for k, v in table["site"].items() if v != "" and (k == source or k not in SOURCES)
    }
    return table


def with_paths(table: Table, convert: Callable[[str], str | Path]) -> Table:
    """Return the table with every path in it converted."""
    site = table.get("site")
    if isinstance(site, Mapping) and isinstance(site.get("file"), str) and site["file"]:
        return {**table, "site": {**site, "file": str(convert(site["file"]))}}
    return table
