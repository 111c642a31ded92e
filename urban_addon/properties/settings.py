"""`scene.urban_massing`: a group for each section of the recipe, and the sidebar's own state."""

import functools
import typing
from typing import Any

import bpy

from ...core.edits.params import BLOCK_SECTIONS
from ...core.model.buildings import USES
from ...core.model.city import SCALES
from ...core.recipe.files import preset_names, preset_summary
from ...core.recipe.structs import LISTS, SECTIONS, Table, section_keys
from ...core.site.params import SOURCE_KEYS, SOURCES
from ...core.streets.methods.city.params import Mode, Stroke
from ..runtime import picked
from ..runtime.build import Request
from ..runtime.live import update_live
from ..runtime.saved import shown_by
from ..runtime.worker import redraw
from ..scene import state
from ..scene.outlines import can_be_site
from . import building_entries, editing, thumbnails
from .editing import section_values
from .keys import edited, key_group, props, title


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

    options = {"search": choices, "search_options": {"SORT"}, "options": set(), "update": edited}
    return props.StringProperty(name=label, description=description, get=name, set=pick, **options)


@functools.lru_cache(maxsize=64)  # Blender shows garbage if an enum's strings are freed
def _rows(labels: tuple[str, ...], first: int) -> list[tuple[str, str, str, int]]:
    return [(str(number), label, "", number) for number, label in enumerate(labels, first)]


def _label(name: str, item: Table) -> str:
    if name != "blocks":
        return str(item.get("name") or title(name.removesuffix("s")))
    said = {"rule": "Rule {}", "floors": "{} floors", "land": "Land", "target": "Target"}
    words = [text.format(item[key]) for key, text in said.items() if item.get(key)]
    if isinstance(massing := item.get("massing"), dict) and massing:
        words.insert(0, title(str(massing.get("method", "massing"))))
    own = "Park" if item.get("park") else ", ".join(words) or "Built On" * ("park" in item)
    if item.get("locked") and not item.get("at"):
        return "All Locked"
    return "Locked" if item.get("locked") else own or "Unchanged"


def _show_picked(scene: bpy.types.Scene) -> None:
    """A file that was just opened has its model, but has not unpacked it yet."""
    target = state.active_model(scene)
    if target and (model := shown_by(target)):
        picked.describe(target, model)
        redraw()
    else:
        update_live(scene)


def _block_opened(settings: Any, _context: bpy.types.Context) -> None:
    picked.pick(state.holder(settings.id_data), [])
    _show_picked(settings.id_data)


def _building_rows(settings: Any, _context: bpy.types.Context) -> list[tuple[str, str, str, int]]:
    said = {
        "name": "{}",
        "role": "{}",
        "remove": "Removed",
        "footprint": "Footprint",
        "floors": "{} floors",
        "use": "{}",
    }
    labels = [
        f"{number}  " + ", ".join(text.format(item[k]) for k, text in said.items() if item.get(k))
        for number, item in enumerate(editing.items(settings.id_data, "buildings"), 1)
    ]
    return _rows(("No Edited Building", *labels), 0)


def _open_building(settings: Any, number: int) -> None:
    entries = editing.items(settings.id_data, "buildings")[max(number - 1, 0) : number]
    points = [point for entry in entries for point in picked.handles(entry).values()]
    picked.pick(state.holder(settings.id_data), points)


def _building_use(group: Any) -> int:
    use = section_values(group.id_data, "buildings").get("use")
    return USES.index(use) if use in USES else 0


def _open_item(name: str, description: str) -> Any:
    """Which field, layer or block the sidebar shows, as a list to click in."""

    def rows(settings: Any, _context: bpy.types.Context) -> list[tuple[str, str, str, int]]:
        items = enumerate(editing.items(settings.id_data, name), 1)
        labels = [f"{number}  {_label(name, item)}" for number, item in items]
        if name != "fields" and labels:
            return _rows(tuple(labels), 1)
        return _rows(("Whole Site", *labels), 0)

    return props.EnumProperty(
        name=title(name.removesuffix("s")),
        description=description,
        items=rows,
        get=lambda settings: editing.open_number(settings.id_data, name),
        set=lambda settings, number: editing.open_item(settings.id_data, name, number),
        **{"update": _block_opened} if name == "blocks" else {},
        options=set(),
    )


@functools.cache
def preset_rows() -> list[tuple[str, str, str, int, int]]:
    names = sorted(preset_names(), key=lambda name: name != state.FIRST_PRESET)
    return [
        (name, title(name), preset_summary(name), thumbnails.icon(f"presets/{name}.jpg"), number)
        for number, name in enumerate(names)
    ]


def _preset(settings: Any) -> int:
    name = state.holder(settings.id_data).get(state.PRESET) or settings.id_data.get(state.PRESET)
    return next((row[-1] for row in preset_rows() if row[0] == name), 0)


def _set_preset(settings: Any, number: int) -> None:
    owner, name = state.holder(settings.id_data), preset_rows()[number][0]
    request = Request.of_preset(name, owner)
    state.write_table(owner, request.table)
    state.store(owner, state.SITE_OBJECT, request.site_object)
    state.store_links(owner, request.links)
    state.store(owner, state.PRESET, name)
    show_site_object(settings)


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
        edited(group, context)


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
            description="What the brush paints",
            items=[
                (name, title(name), f"From {own.low:g} to {own.high:,g} {own.unit}")
                for name, own in SCALES.items()
            ],
        ),
        "mode": props.EnumProperty(
            name="Mode",
            description="How a stroke changes the variable",
            items=[(name, title(name), "") for name in typing.get_args(Mode)],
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
            name="Radius",
            description="Reach of the brush, in the scene's units",
            default=_STROKE.radius,
            min=0,
            unit="LENGTH",
            step=1000,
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
_OF_BLOCKS = {
    name: key_group(f"URBAN_MASSING_PG_block_{name}", f"blocks.{name}", {})
    for name in BLOCK_SECTIONS
}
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
        "main_roads_object": _object(
            "streets.main_roads", "Main Roads", "Curves (streets.main_roads)"
        ),
        "highways_object": _object("streets.highways", "Highways", "Curves (streets.highways)"),
        "centres_object": _object(
            "streets.centres", "Centres", "A mesh's vertices (streets.centres)"
        ),
    },
    "analysis": {
        "focus_object": _object(
            "analysis.focus", "Focus", "A mesh whose first vertex is the focus (analysis.focus)"
        )
    },
    "edits": {
        "streets_object": _object("edits.streets", "Drawn", "Curves of streets (edits.streets)")
    },
    "blocks": {name: props.PointerProperty(type=group) for name, group in _OF_BLOCKS.items()},
    "buildings": {
        "use": props.EnumProperty(
            name="Use",
            description="The use of all the building's floors (buildings.use)",
            items=[(use, title(use), "") for use in USES],
            get=_building_use,
            set=lambda group, k: editing.set_key(group.id_data, "buildings", "use", USES[k]),
            update=edited,
            options=set(),
        )
    },
    "fields": {"object": _object("fields", "Outline", "A curve or mesh that outlines this field")},
    "zones": {"object": _object("zones", "Outline", "A curve or mesh that outlines this zone")},
    "layers": {"object": _object("layers", "Weights", "A mesh whose weight paint is this layer")},
}
_GROUPS = {
    section: key_group(f"URBAN_MASSING_PG_{section}", section, _EXTRAS.get(section, {}))
    for section in (*SECTIONS, *LISTS)
}
_SETTINGS = key_group(
    "URBAN_MASSING_PG_settings",
    "",
    {
        **{section: props.PointerProperty(type=group) for section, group in _GROUPS.items()},
        "brush": props.PointerProperty(type=_BRUSH),
        "open_field": _open_item("fields", "The field that Feldtyp and Rules show"),
        "open_layer": _open_item("layers", "The layer shown below"),
        "open_zone": _open_item("zones", "The zone shown below"),
        "open_block": _open_item("blocks", "The edited block shown below"),
        "open_building": props.EnumProperty(
            name="Building",
            description="Pick the building of one of the edits",
            items=_building_rows,
            get=lambda settings: building_entries.open_number(state.holder(settings.id_data)),
            set=_open_building,
            update=lambda settings, _: _show_picked(settings.id_data),
            options=set(),
        ),
        "preset": props.EnumProperty(
            name="Preset",
            description="The kind of place to start from",
            items=lambda _settings, _context: preset_rows(),
            get=_preset,
            set=_set_preset,
            update=edited,
            options=set(),
        ),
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
            update=edited,
            options=set(),
        ),
    },
)
CLASSES = (*_OF_BLOCKS.values(), *_GROUPS.values(), _BRUSH, _SETTINGS)


def attach() -> None:
    bpy.types.Scene.urban_massing = props.PointerProperty(type=_SETTINGS)  # type: ignore[attr-defined]


def detach() -> None:
    preset_rows.cache_clear()
    del bpy.types.Scene.urban_massing  # type: ignore[attr-defined]
