"""Blender properties made from the core's parameters, as views onto the stored recipe."""

import contextlib
import functools
import math
import typing
from collections.abc import Callable
from typing import Any

import bpy
import msgspec
import numpy as np

from ..core.errors import InputError
from ..core.layers import layer_names
from ..core.massing.rules import WIDEST_MASK
from ..core.model.buildings import USES
from ..core.model.city import SCALES
from ..core.params import Param
from ..core.recipe import LISTS, METHOD_SECTIONS, SECTIONS, own_layers, section_keys
from ..core.sequences import FEWEST_DICE, MOST_DICE
from ..core.site import SOURCE_KEYS, SOURCES
from ..core.streets.city.params import Mode, Stroke
from . import editing, state
from .editing import current_params, section_values, set_key
from .generating import update_live
from .outlines import can_be_site

props: Any = bpy.props  # its stubs say that these functions return nothing
DIGITS = {
    "crowded": ("Clear From", "B1: a cell with this many built neighbours or more is cleared"),
    "lonely": ("Clear Up To", "B2: a cell with this many built neighbours or fewer is cleared"),
    "birth_min": ("Build From", "B3: the fewest built neighbours at which a cell is built"),
    "birth_max": ("Build Up To", "B4: the most built neighbours at which a cell is built"),
}
_LARGEST_INT = 2**31 - 1
_RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5, 0) else set()


def _get(group: Any, section: str, param: Param) -> Any:
    default = current_params(group.id_data, section).get(param.name, param).default
    value = section_values(group.id_data, section).get(param.name, default)
    try:
        return param.check(value)
    except ValueError:  # what was typed stays in view, to be mended
        if param.kind == "by use":
            with contextlib.suppress(msgspec.ValidationError):
                return msgspec.convert(value, param.type)
        return value if param.kind == "text" and isinstance(value, str) else default


def _edited(group: Any, _context: bpy.types.Context) -> None:
    update_live(group.id_data)


def _typed(value: float) -> float:
    """The decimal that the user typed, which Blender's 32-bit float only comes near."""
    return float(f"{value:.6g}")


def _view(
    make: Callable[..., Any],
    section: str,
    param: Param,
    show: Callable[[Any], Any] = lambda value: value,
    store: Callable[[Any, Any], object] = lambda value, _old: value,
    **options: Any,
) -> Any:
    """A property that shows a recipe key through `show`, and writes it through `store`."""
    dotted = f"{section}.{param.name}".lstrip(".")
    defaults = {
        "name": param.label,
        "description": f"{param.description} ({dotted})",
        "default": show(param.default),
        "options": set(),  # not animatable: every frame would rewrite the recipe
    }
    return make(
        get=lambda group: show(_get(group, section, param)),
        set=lambda group, value: set_key(
            group.id_data, section, param.name, store(value, _get(group, section, param))
        ),
        update=_edited,
        **defaults | options,
    )


def _number(section: str, param: Param) -> Any:
    assert param.low is not None and param.high is not None
    if param.kind == "int":
        high = min(int(param.high), _LARGEST_INT)
        limits: dict[str, Any] = {"min": int(param.low), "max": high}
        return _view(props.IntProperty, section, param, lambda value: min(value, high), **limits)
    scale = math.radians(1) if param.unit == "°" else 1.0
    options: dict[str, Any] = {"min": param.low * scale, "max": param.high * scale}
    if param.unit:
        unit = {"m": "LENGTH", "m²": "AREA", "°": "ROTATION"}[param.unit]
        options |= {"unit": unit, "step": 100 if param.high > 20 else 10, "precision": 4}
    elif param.kind == "float" and param.high <= 1:
        options["subtype"] = "FACTOR"
    if param.kind == "pair":
        options |= {"size": 2, "store": lambda pair, _: [_typed(value / scale) for value in pair]}
        options["show"] = lambda pair: [value * scale for value in pair]
        return _view(props.FloatVectorProperty, section, param, **options)
    options["store"] = lambda value, _: _typed(value / scale)
    return _view(props.FloatProperty, section, param, lambda value: value * scale, **options)


def _digit(section: str, param: Param, place: int, label: str, description: str) -> Any:
    return _view(
        props.IntProperty,
        section,
        param,
        show=lambda rule: int(rule[place]),
        store=lambda digit, rule: f"{rule[:place]}{digit}{rule[place + 1 :]}",
        **{"name": label, "description": description, "min": 0, "max": 9},
    )


def _allowed(dice: Any) -> list[int]:
    """Blender gives the three numbers of a vector one range."""
    return [int(number) for number in np.clip(dice, FEWEST_DICE, MOST_DICE)]


def _mask_cells(mask: str) -> Any:
    cells = np.array([list(row) for row in mask.split("/")]) == "1"
    return np.pad(cells, (WIDEST_MASK - len(cells)) // 2).tolist()


def _mask_text(rows: Any, _old: str) -> str:
    return "/".join("".join(row) for row in np.where(rows, "1", "0"))


def _by_use(section: str, param: Param) -> Any:
    def named(row: Any) -> dict[str, float]:
        return {use: _typed(number) for use, number in zip(USES, row, strict=True) if number}

    if param.kind == "by use":
        options: dict[str, Any] = {"size": len(USES), "min": param.low, "max": param.high}
        options |= {"show": lambda row: row.array().tolist(), "store": lambda row, _: named(row)}
        return _view(props.FloatVectorProperty, section, param, **options)
    return _view(
        props.IntVectorProperty,
        section,
        param,
        lambda table: table.array().round().astype(int).tolist(),
        lambda rows, _: {use: named(row) for use, row in zip(USES, rows, strict=True) if any(row)},
        **{"size": (len(USES),) * 2, "min": param.low, "max": param.high},
    )


def _text(section: str, param: Param) -> Any:
    options: dict[str, Any] = (
        {"subtype": "FILE_PATH", "options": _RELATIVE} if param.kind == "path" else {}
    )
    if param.kind == "paths":
        options = {"subtype": "FILE_PATH", "options": _RELATIVE, "show": "; ".join}
        options["store"] = lambda text, _: [name.strip() for name in text.split(";")]
    if param.kind == "layer":
        options["search"] = _layer_choices
    return _view(props.StringProperty, section, param, **options)


def _layer_choices(group: Any, _context: bpy.types.Context, _typed: str) -> list[str]:
    try:
        names = layer_names(own_layers(state.read_table(state.holder(group.id_data))))
    except InputError:
        names = []
    return [*names, *(f"-{name}" for name in names)]


def _object(key: str, label: str, description: str) -> Any:
    """The name of the object that draws a key, or the open field or layer."""

    def path(group: Any) -> str:
        return editing.path_of(group.id_data, key) if key in LISTS else key

    def name(group: Any) -> str:
        obj = state.links(state.holder(group.id_data)).get(path(group))
        return obj.name if obj else ""

    def pick(group: Any, name: str) -> None:
        obj = group.id_data.objects.get(name)
        if not path(group).endswith(".0") and (obj is None or can_be_site(obj)):
            editing.link(group.id_data, path(group), obj)

    def choices(group: Any, _context: bpy.types.Context, _typed: str) -> list[str]:
        return [obj.name for obj in group.id_data.objects if can_be_site(obj)]

    options = {"search": choices, "search_options": {"SORT"}, "options": set(), "update": _edited}
    return props.StringProperty(name=label, description=description, get=name, set=pick, **options)


@functools.lru_cache(maxsize=64)  # Blender shows garbage if an enum's strings are freed
def _rows(labels: tuple[str, ...], first: int) -> list[tuple[str, str, str, int]]:
    return [(str(number), label, "", number) for number, label in enumerate(labels, first)]


def _open_item(name: str, description: str) -> Any:
    """Which field or layer the sidebar shows, as a list to click in."""

    def rows(settings: Any, _context: bpy.types.Context) -> list[tuple[str, str, str, int]]:
        items = enumerate(editing.items(settings.id_data, name), 1)
        labels = [f"{number}  {item.get('name') or 'Field'}" for number, item in items]
        if name == "layers" and labels:
            return _rows(tuple(labels), 1)
        return _rows(("Whole Site", *labels), 0)

    return props.EnumProperty(
        name=title(name.removesuffix("s")),
        description=description,
        items=rows,
        get=lambda settings: editing.open_number(settings.id_data, name),
        set=lambda settings, number: editing.open_item(settings.id_data, name, number),
        options=set(),
    )


def _properties(section: str, param: Param) -> dict[str, Any]:
    name = param.name
    if param.kind in ("int", "float", "pair"):
        return {name: _number(section, param)}
    if param.kind == "dice":
        options: dict[str, Any] = {
            "size": 3,
            "min": 1,
            "max": 100,
            "store": lambda dice, _: _allowed(dice),
        }
        return {name: _view(props.IntVectorProperty, section, param, **options)}
    if param.kind in ("by use", "use table"):
        return {name: _by_use(section, param)}
    if param.kind == "bool":
        return {name: _view(props.BoolProperty, section, param)}
    if param.kind == "choice":
        items = [(choice, title(choice), "") for choice in param.choices]
        pick: dict[str, Any] = {"items": items, "store": lambda index, _: param.choices[index]}
        return {name: _view(props.EnumProperty, section, param, param.choices.index, **pick)}
    if param.kind in (
        "points",
        "lines",
        "rings",
        "rows",
        "strokes",
        "long text",
    ):  # drawn in the scene, not typed
        return {}
    made = {name: _text(section, param)}
    if param.kind == "rule":
        for place, (digit, texts) in enumerate(DIGITS.items()):
            made[f"{name}_{digit}"] = _digit(section, param, place, *texts)
    if param.kind == "mask":
        made[f"{name}_cells"] = _view(
            props.BoolVectorProperty,
            section,
            param,
            _mask_cells,
            _mask_text,
            size=(WIDEST_MASK,) * 2,
        )
    return made


def title(name: str) -> str:
    return name.replace("_", " ").replace("-", " ").title()


def _method(section: str) -> Any:
    methods = METHOD_SECTIONS[section]
    names = list(methods)

    def chosen(group: Any) -> int:
        name = section_values(group.id_data, section).get("method")
        return names.index(name) if name in names else 0

    return props.EnumProperty(
        name="Method",
        description=f"How the {section} stage works ({section}.method)",
        items=[(n, title(n), str(m.params.__doc__).rstrip(".")) for n, m in methods.items()],
        get=chosen,
        set=lambda group, index: set_key(group.id_data, section, "method", names[index]),
        update=_edited,
        options=set(),
    )


def _group(name: str, section: str, extra: dict[str, Any]) -> type:
    made = {"method": _method(section)} if section in METHOD_SECTIONS else {}
    for param in section_keys(section).values():
        made |= _properties(section, param)
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": made | extra})


def _source(group: Any) -> int:
    values = section_values(group.id_data, "site")
    return next((k for k, key in enumerate(SOURCES) if key in values), SOURCES.index("size"))


def _set_source(group: Any, index: int) -> None:
    if index == _source(group):
        return
    owner = state.holder(group.id_data)
    table, source = state.read_table(owner), SOURCES[index]
    site = {k: v for k, v in table.get("site", {}).items() if k not in SOURCE_KEYS}
    site[source] = section_keys("site")[source].default
    state.store(owner, state.SITE_OBJECT, None)
    state.write_table(owner, {**table, "site": site})


def _source_changed(group: Any, context: bpy.types.Context) -> None:
    if group.source == "size":  # the others have nothing to build on yet
        _edited(group, context)


def _site_object_picked(settings: Any, _context: bpy.types.Context) -> None:
    owner = state.holder(settings.id_data)
    if settings.site_object != state.site_object(owner):
        if settings.site_object and settings.site.source != "street":
            settings.site.source = "outline"
        state.store(owner, state.SITE_OBJECT, settings.site_object)
        update_live(settings.id_data)


def show_site_object(settings: Any, _context: bpy.types.Context | None = None) -> None:
    """Pointers cannot be views, so the picker is set whenever the recipe's holder changes."""
    settings.site_object = state.site_object(state.holder(settings.id_data))


_STROKE = Stroke("population", ())


def brush_properties() -> dict[str, Any]:
    return {
        "variable": props.EnumProperty(
            name="Variable",
            items=[
                (name, title(name), f"From {own.low:g} to {own.high:,g} {own.unit}")
                for name, own in SCALES.items()
            ],
        ),
        "mode": props.EnumProperty(
            name="Mode", items=[(name, title(name), "") for name in typing.get_args(Mode)]
        ),
        "amount": props.FloatProperty(
            name="Amount",
            description="As a share of the variable's scale",
            default=_STROKE.amount,
            min=0,
            max=1,
            subtype="FACTOR",
        ),
        "radius": props.FloatProperty(
            name="Radius", default=_STROKE.radius, min=50, max=50_000, unit="LENGTH", step=1000
        ),
    }


_BRUSH = type(
    "URBAN_MASSING_PG_brush",
    (bpy.types.PropertyGroup,),
    {
        "__annotations__": {
            **brush_properties(),
            "show_map": props.BoolProperty(
                name="Show Map", description="Colour the city by this variable"
            ),
        }
    },
)
_SOURCE = props.EnumProperty(
    name="Source",
    description="Where the site's boundary comes from",
    items=[
        ("size", "Size", "A rectangle", SOURCES.index("size")),
        ("file", "File", "Polygons in a GIS or CAD file", SOURCES.index("file")),
        ("outline", "Object", "A curve or mesh in the scene", SOURCES.index("outline")),
        ("street", "Street", "The two sides of a curve in the scene", SOURCES.index("street")),
    ],
    get=_source,
    set=_set_source,
    update=_source_changed,
    options=set(),
)
_EXTRAS = {
    "site": {
        "source": _SOURCE,
        "roads_object": _object(
            "site.roads", "Roads", "Curves that are existing roads (site.roads)"
        ),
        "terrain_object": _object(
            "site.spot_heights", "Mesh", "A mesh that is the terrain (site.spot_heights)"
        ),
        "keep_clear_object": _object(
            "site.keep_clear",
            "Keep Clear",
            "An outline of land to leave as it is (site.keep_clear)",
        ),
        "sketch_object": _object(
            "site.sketch", "Sketch", "Curves of a street design (site.sketch)"
        ),
        "water_object": _object("site.water", "Water", "Outlines of rivers and lakes (site.water)"),
        "parks_object": _object("site.parks", "Parks", "Outlines of parks (site.parks)"),
        "entries_object": _object(
            "site.entries", "Entries", "A mesh whose vertices are the site's entries (site.entries)"
        ),
    },
    "streets": {
        "highways_object": _object("streets.highways", "Highways", "Curves (streets.highways)"),
        "centres_object": _object(
            "streets.centres", "Centres", "A mesh's vertices (streets.centres)"
        ),
    },
    "fields": {"object": _object("fields", "Outline", "A curve or mesh that outlines this field")},
    "layers": {"object": _object("layers", "Weights", "A mesh whose weight paint is this layer")},
}
_GROUPS = {
    section: _group(f"URBAN_MASSING_PG_{section}", section, _EXTRAS.get(section, {}))
    for section in (*SECTIONS, *LISTS)
}
_SETTINGS = _group(
    "URBAN_MASSING_PG_settings",
    "",
    {
        **{section: props.PointerProperty(type=group) for section, group in _GROUPS.items()},
        "brush": props.PointerProperty(type=_BRUSH),
        "open_field": _open_item("fields", "The field that Feldtyp and Rules show"),
        "open_layer": _open_item("layers", "The layer shown below"),
        "model": props.PointerProperty(
            type=bpy.types.Object,
            name="Model",
            description="The model that the sidebar edits",
            poll=lambda _, obj: state.is_model(obj),
            update=show_site_object,
        ),
        "site_object": props.PointerProperty(
            type=bpy.types.Object,
            name="Object",
            description="A curve or mesh whose outline, seen from above, is the site",
            poll=lambda _, obj: can_be_site(obj),
            update=_site_object_picked,
        ),
        "live_update": props.BoolProperty(
            name="Live Update",
            description="Rebuild what a changed value affects, at once",
            default=True,
            update=_edited,
            options=set(),
        ),
    },
)
CLASSES = (*_GROUPS.values(), _BRUSH, _SETTINGS)


def attach() -> None:
    bpy.types.Scene.urban_massing = props.PointerProperty(type=_SETTINGS)  # type: ignore[attr-defined]


def detach() -> None:
    del bpy.types.Scene.urban_massing  # type: ignore[attr-defined]
