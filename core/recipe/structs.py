"""The recipe: its sections, and checking a table of keys against them."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import msgspec

from .. import massing, streets
from ..climate import ClimateParams
from ..edits.params import BLOCK_SECTIONS, BlockEdit, BuildingEdit, EditParams, OwnKeys
from ..errors import InputError, Warn, nearest
from ..geometry.outlines import Rings, as_lists
from ..land.params import LandParams
from ..layers.params import BUILT_IN, ELEVATION, LayerParams, check_layer_name
from ..limits import (
    MAX_BLOCK_EDITS,
    MAX_BUILDING_EDITS,
    MAX_BUILDING_POINTS,
    MAX_FIELDS,
    MAX_LAYERS,
    MAX_ZONES,
    refuse_over,
)
from ..massing.keys import MassingParams
from ..model.weather import AnalysisParams
from ..site.params import SOURCES, SiteParams
from ..stage.methods import Method
from ..stage.params import MethodParams, Param, Params, about, describe
from ..targets.params import AMOUNTS, FLOOR_KEYS, FOOTPRINT_KEYS, TargetParams, ZoneParams
from ..uses.params import UseParams

FORMAT = 2  # raising it needs a step in migrations.py, and files in tests/saved/
Table: TypeAlias = dict[str, Any]  # a recipe as TOML gives it: unchecked, and maybe partial

METHOD_SECTIONS: dict[str, Mapping[str, Method]] = {
    "streets": streets.METHODS,
    "massing": massing.METHODS,
}
FIELD_SECTIONS = ("streets", "land", "massing", "target")  # the ones that a field has too
SECTIONS = ("site", *FIELD_SECTIONS, "edits", "uses", "climate", "analysis")
LISTS = {
    "fields": MAX_FIELDS,
    "layers": MAX_LAYERS,
    "blocks": MAX_BLOCK_EDITS,
    "buildings": MAX_BUILDING_EDITS,
    "zones": MAX_ZONES,
}
INNER_SECTIONS = {"fields": FIELD_SECTIONS, "blocks": BLOCK_SECTIONS}  # of the lists' items
# The keys that cannot act on one block, and what to do instead.
SITE_WIDE = {
    "land.parks": "it is a share of all blocks. Set park = true",
    "target.gfz_gross": "it counts streets and parks too. Set target.gfz_net",
    "target.grz_gross": "it counts streets and parks too. Set target.grz_net",
}


class Field(Params, frozen=True, kw_only=True):
    """A part of the site. Keys that its sections leave out come from the recipe's own."""

    name: Annotated[str, about("What the sidebar calls this field")] = ""
    outline: Annotated[
        Rings,
        about(
            "Corners; if empty, the field takes a cell of the grid", kind="rings", parse=as_lists
        ),
    ] = ()
    streets: MethodParams
    land: LandParams
    massing: MassingParams
    target: TargetParams


class Recipe(Params, frozen=True, kw_only=True):
    """A checked, immutable recipe with every key filled in. Make one with `load_recipe`."""

    seed: Annotated[int, about("The same recipe and seed give the same model", 0, 2**63 - 1)] = 0
    site: SiteParams
    streets: MethodParams
    land: LandParams
    massing: MassingParams
    target: TargetParams
    edits: EditParams
    uses: UseParams
    climate: ClimateParams
    analysis: AnalysisParams
    fields: tuple[Field, ...] = ()
    layers: tuple[LayerParams, ...] = ()
    blocks: tuple[BlockEdit, ...] = ()
    buildings: tuple[BuildingEdit, ...] = ()
    zones: tuple[ZoneParams, ...] = ()


_PLAIN: dict[str, type[Params]] = {
    "": Recipe,
    "site": SiteParams,
    "land": LandParams,
    "target": TargetParams,
    "edits": EditParams,
    "uses": UseParams,
    "climate": ClimateParams,
    "analysis": AnalysisParams,
    "fields": Field,
    "layers": LayerParams,
    "blocks": BlockEdit,
    "buildings": BuildingEdit,
    "zones": ZoneParams,
}


def section_keys(section: str) -> dict[str, Param]:
    """A section's keys, of all its methods together; "" is the top level."""
    if section not in METHOD_SECTIONS:
        return describe(_PLAIN[section])
    keys: dict[str, Param] = {}
    for method in METHOD_SECTIONS[section].values():
        keys |= describe(method.params) | keys
    return keys


def section_struct(section: str, values: Table, within: str = "") -> type[Params]:
    """The struct that a section's values fill: for a stage with methods, the chosen one's."""
    if section not in METHOD_SECTIONS:
        return _PLAIN[section]
    methods = METHOD_SECTIONS[section]
    name = values.get("method", next(iter(methods)))
    if not isinstance(name, str) or name.strip().lower() not in methods:
        raise InputError(
            f"{within}{section}.method = {shown(name)} is not a method. Did you mean "
            f"{nearest(str(name), methods)!r}? The methods are {', '.join(methods)}."
        )
    return methods[name.strip().lower()].params


def section_of(table: Table, section: str, within: str = "") -> Table:
    """A copy of one section's keys. `within` stands before its name in an error, as "fields.2."."""
    values = table.get(section, {})
    if not isinstance(values, Mapping):
        example = "method" if section in METHOD_SECTIONS else next(iter(section_keys(section)))
        raise InputError(
            f"{within}{section} = {shown(values)} must be a section. Set a key in it, such as "
            f"{within}{section}.{example}."
        )
    return dict(values)


def list_of(table: Table, name: str) -> list[Table]:
    """Copies of the items of one of the `LISTS`."""
    items = table.get(name, [])
    if not isinstance(items, list | tuple) or not all(isinstance(i, Mapping) for i in items):
        raise InputError(f"{name} must be a list of sections. Start each with [[{name}]].")
    refuse_over(len(items), LISTS[name], f"The recipe has {{}} {name}", "Remove some.")
    return [dict(item) for item in items]


def without_defaults(section: str, values: Table) -> Table:
    """A section's keys that differ from their defaults, which a change of method should keep."""
    params = describe(section_struct(section, values))

    def is_default(key: str, value: object) -> bool:
        try:
            return key in params and params[key].check(value) == params[key].default
        except ValueError:
            return False

    return {key: value for key, value in values.items() if not is_default(key, value)}


def inherited(section: str, top: Table, given: Table, within: str = "") -> Table:
    """A field's section: the keys `given` in the field, completed from the recipe's `top` ones."""
    struct = section_struct(section, top | given, within)
    if section == "target":  # the site's limits hold in each field, but its amounts are shared
        top = {key: value for key, value in top.items() if key not in AMOUNTS}
    if struct is not section_struct(section, top):
        top = without_defaults(section, top)
    return {k: v for k, v in top.items() if k in describe(struct) or k == "method"} | given


def overruled(section: str, base: Params, own: Table, prefix: str, warn: Warn) -> Any:
    """A block's section: its `own` checked keys, completed from its field's as `inherited` does."""
    values = inherited(section, msgspec.to_builtins(base), own)
    struct = section_struct(section, values)
    layers = [str(values[key]).removeprefix("-") for key in values]  # they are checked already
    return struct(**_Checker(warn, layers).keys(section, values, struct, f"{prefix}{section}."))


def check(table: Table, warn: Warn) -> Recipe:
    """Turn a table of the current format into a recipe, or raise an error that names the key."""
    layers = _layers(table, warn)
    checker = _Checker(warn, recipe_layers(table))
    sections = {name: checker.section(name, section_of(table, name)) for name in SECTIONS}
    sources = [key for key in SOURCES if section_of(table, "site").get(key)]
    if len(sources) > 1:
        warn(f"site.{sources[1]} has no effect, since site.{sources[0]} is given.")
    items = enumerate(list_of(table, "fields"), 1)
    fields = tuple(checker.field(table, item, f"fields.{number}.") for number, item in items)
    items = enumerate(list_of(table, "blocks"), 1)
    blocks = tuple(checker.block(item, f"blocks.{number}.") for number, item in items)
    items = enumerate(list_of(table, "buildings"), 1)
    buildings = tuple(checker.building(item, f"buildings.{number}") for number, item in items)
    points = sum(len(edit.at) for edit in buildings)
    refuse_over(points, MAX_BUILDING_POINTS, "[[buildings]] has {} points", "Edit whole blocks.")
    items = enumerate(list_of(table, "zones"), 1)
    zones = tuple(
        ZoneParams(**checker.keys("zones", own, ZoneParams, f"zones.{k}.")) for k, own in items
    )
    rest = {k: v for k, v in table.items() if k not in ("format", *SECTIONS, *LISTS)}
    return Recipe(
        **checker.keys("", rest, Recipe, ""),
        **sections,
        fields=fields,
        layers=layers,
        blocks=blocks,
        buildings=buildings,
        zones=zones,
    )


def recipe_layers(table: Table) -> list[str]:
    """The names of the recipe's layers, and of the terrain's heights if it has any."""
    names = [str(layer.get("name")) for layer in list_of(table, "layers")]
    site = section_of(table, "site")
    hilly = site.get("terrain") or site.get("spot_heights")
    return [*names, ELEVATION] if hilly and ELEVATION not in names else names


def _layers(table: Table, warn: Warn) -> tuple[LayerParams, ...]:
    layers: list[LayerParams] = []
    for number, values in enumerate(list_of(table, "layers"), 1):
        prefix = f"layers.{number}."
        layer = LayerParams(**_Checker(warn, []).keys("layers", values, LayerParams, prefix))
        taken = [*BUILT_IN, *(other.name for other in layers)]
        if not layer.name or layer.name.startswith("-") or layer.name in taken:
            raise InputError(
                f"{prefix}name = {shown(layer.name)} is not allowed: give a name that starts "
                f"with no minus and is none of {', '.join(taken)}."
            )
        layers.append(layer)
    return tuple(layers)


_LARGEST_REMEMBERED = 16_000  # bytes of one section
_remembered: dict[tuple[object, ...], tuple[Table, list[str]]] = {}  # with their warnings


@dataclass(frozen=True)
class _Checker:
    """Checks keys. A `prefix` is what stands before them in a message."""

    warn: Warn
    layers: list[str]

    def field(self, table: Table, item: Table, prefix: str) -> Field:
        sections = {}
        for name in FIELD_SECTIONS:
            values = inherited(
                name, section_of(table, name), section_of(item, name, prefix), prefix
            )
            sections[name] = self.section(name, values, prefix)
        rest = {key: value for key, value in item.items() if key not in FIELD_SECTIONS}
        return Field(**self.keys("fields", rest, Field, prefix), **sections)

    def block(self, item: Table, prefix: str) -> BlockEdit:
        sections: Table = {
            name: self._own_keys(name, section_of(item, name, prefix), prefix)
            for name in BLOCK_SECTIONS
        }
        rest = {key: value for key, value in item.items() if key not in BLOCK_SECTIONS}
        return BlockEdit(**self.keys("blocks", rest, BlockEdit, prefix), **sections)

    def _own_keys(self, section: str, values: Table, within: str) -> OwnKeys:
        """The block's field, and so its method, is not known until the streets are laid out."""
        checked, prefix = Table(), f"{within}{section}."
        for key, value in values.items():
            if cause := SITE_WIDE.get(f"{section}.{key}"):
                raise InputError(f"{prefix}{key} cannot act on one block, since {cause}.")
            if key == "method" and section in METHOD_SECTIONS:
                checked[key] = section_struct(section, values, within).__struct_config__.tag
            elif key in section_keys(section):
                checked[key] = self._value(section_keys(section)[key], value, prefix)
            else:
                raise unknown_key(prefix + key)
        for kind in (FLOOR_KEYS, FOOTPRINT_KEYS) if section == "target" else ():
            if len(rivals := [prefix + key for key in kind if checked.get(key)]) > 1:
                raise InputError(f"{' and '.join(rivals)} set the same thing. Keep one of them.")
        return tuple(sorted(checked.items()))

    def building(self, item: Table, name: str) -> BuildingEdit:
        edit = BuildingEdit(**self.keys("buildings", item, BuildingEdit, f"{name}."))
        changes = [key for key in ("floors", "use", "footprint") if getattr(edit, key)]
        if edit.parts:
            if rival := next((k for k in ("at", "footprint", "remove") if getattr(edit, k)), ""):
                raise InputError(f"{name} has both parts and {rival}. Keep one of them.")
            if edit.use and edit.role == "existing":
                self.warn(f"{name}.use has no effect on an existing building.")
            return edit
        for key in ("role", "name"):
            if getattr(edit, key) != getattr(BuildingEdit(), key):
                self.warn(f"{name}.{key} has no effect without parts.")
        if not edit.at and not edit.footprint:
            raise InputError(f"{name} names no building. Give at = [[x, y]], or a footprint.")
        if edit.remove and changes:
            raise InputError(f"{name} has both remove and {changes[0]}. Keep one of them.")
        if not edit.remove and not changes:
            self.warn(f"{name} has no effect. Give floors, use, footprint or remove = true.")
        return edit

    def _value(self, param: Param, value: Any, prefix: str) -> Any:
        try:
            checked = param.check(value)
            if param.kind == "layer":
                check_layer_name(value, self.layers)
        except ValueError as error:
            raise InputError(
                f"{prefix}{param.name} = {shown(value)} is not allowed: {error}."
            ) from None
        return checked

    def section(self, section: str, values: Table, within: str = "") -> Any:
        struct = section_struct(section, values, within)
        return struct(**self.keys(section, values, struct, f"{within}{section}."))

    def keys(self, section: str, values: Table, struct: type[Params], prefix: str) -> Table:
        """An edit leaves nearly all sections as they were, so their checks are remembered."""
        try:
            text = msgspec.msgpack.encode(values)
        except (TypeError, OverflowError, ValueError, RecursionError):  # such as numpy's arrays
            text = b""
        if not 0 < len(text) < _LARGEST_REMEMBERED:
            return self.check_keys(section, values, struct, prefix)
        key = text, struct, prefix, *self.layers
        if (known := _remembered.get(key)) is None:
            said: list[str] = []
            known = (
                _Checker(said.append, self.layers).check_keys(section, values, struct, prefix),
                said,
            )
            if len(_remembered) > 2 * MAX_BUILDING_EDITS:
                _remembered.clear()
            _remembered[key] = known
        for message in known[1]:
            self.warn(message)
        return known[0]

    def check_keys(self, section: str, values: Table, struct: type[Params], prefix: str) -> Table:
        checked, params = {}, describe(struct)
        for key, value in values.items():
            if key in params:
                checked[key] = self._value(params[key], value, prefix)
            elif key in section_keys(section):
                self.warn(
                    f"{prefix}{key} has no effect with method {struct.__struct_config__.tag!r}."
                )
            elif key != "method" or section not in METHOD_SECTIONS:
                raise unknown_key(prefix + key)
        return checked


def unknown_key(dotted: str) -> InputError:
    """The error for a key that does not exist, with the nearest that does."""
    item = re.match(rf"({'|'.join(LISTS)})\.[0-9]+\.", dotted)
    prefix, holder = (item[0], item[1]) if item else ("", "")
    sections = {"": SECTIONS, **INNER_SECTIONS}.get(holder, ())
    known = [*section_keys(holder), *sections, *(() if item else ("format", *LISTS))]
    known += [f"{section}.method" for section in sections if section in METHOD_SECTIONS]
    known += [f"{section}.{key}" for section in sections for key in section_keys(section)]
    misplaced = [name for name in known if name.endswith("." + dotted.rpartition(".")[2])]
    guess = nearest(dotted.removeprefix(prefix), misplaced or known)
    return InputError(f"{dotted} is not a key. Did you mean {prefix}{guess}?")


def shown(value: object) -> str:
    """A value as a message quotes it."""
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."
