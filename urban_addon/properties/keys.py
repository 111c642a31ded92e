"""Blender properties made from the core's parameters, as views onto the stored recipe."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import bpy
import msgspec
from msgspec.structs import astuple

from ...core.errors import InputError
from ...core.layers.params import layer_names
from ...core.lazy import np
from ...core.massing.prism.dice import FEWEST_DICE, MOST_DICE
from ...core.massing.voxel.rules import WIDEST_MASK
from ...core.model.buildings import USES
from ...core.recipe.structs import METHOD_SECTIONS, SITE_WIDE, recipe_layers, section_keys
from ...core.stage.params import Param
from ..runtime.live import update_live
from ..scene import state, units
from . import keyframes
from .editing import current_params, section_values, set_key

props: Any = bpy.props  # its stubs say that these functions return nothing
DIGITS = {
    "crowded": ("Clear From", "B1: a cell with this many built neighbours or more is cleared"),
    "lonely": ("Clear Up To", "B2: a cell with this many built neighbours or fewer is cleared"),
    "birth_min": ("Build From", "B3: the fewest built neighbours at which a cell is built"),
    "birth_max": ("Build Up To", "B4: the most built neighbours at which a cell is built"),
}
_DRAWN = ("points", "lines", "rings", "rows", "strokes", "locks", "parts", "long text")
_UNITS = {
    "m": ". A length in the scene's units, and in metres in the recipe",
    "m²": ". An area in the scene's units, and in m² in the recipe",
    "°": ". In degrees",
}
_LARGEST_INT = 2**31 - 1
_POWERS = {"LENGTH": 1, "AREA": 2}
_NUMBERS = (
    props.IntProperty,
    props.FloatProperty,
    props.IntVectorProperty,
    props.FloatVectorProperty,
)
_ANIMATABLE = {"options": {"ANIMATABLE"}}
_RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5, 0) else set()


def _get(scene: bpy.types.Scene, section: str, param: Param) -> Any:
    default = current_params(scene, section).get(param.name, param).default
    return _checked(section_values(scene, section).get(param.name, default), param, default)


def _checked(value: Any, param: Param, default: Any) -> Any:
    try:
        return param.check(value)
    except ValueError:  # what was typed stays in view, to be mended
        if param.kind == "by use":
            with contextlib.suppress(msgspec.ValidationError):
                return msgspec.convert(value, param.type)
        return value if param.kind == "text" and isinstance(value, str) else default


def edited(group: Any, _context: bpy.types.Context) -> None:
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
        "description": f"{param.description}{_UNITS.get(param.unit, '')} ({dotted})",
        "default": show(param.default),
        "options": set(),
    }
    path = f"urban_massing.{dotted}{options.pop('suffix', '')}"
    power = _POWERS.get(options.get("unit", ""), 0)

    def shown(scene: bpy.types.Scene) -> Any:
        return _scaled(show(_get(scene, section, param)), scene, -power)

    def write(scene: bpy.types.Scene, value: Any) -> None:
        value = store(_scaled(value, scene, power), _get(scene, section, param))
        set_key(scene, section, param.name, value)

    # The entries for picked blocks and buildings come and go, and so cannot be animated.
    if make not in _NUMBERS or section.startswith(("blocks", "buildings")) or "use" in param.kind:
        return make(
            get=lambda group: shown(group.id_data),
            set=lambda group, value: write(group.id_data, value),
            update=edited,
            **defaults | options,
        )

    def stored(scene: bpy.types.Scene, value: Any, keys: dict[str, Any]) -> object:
        old = _checked(keys.get(param.name, param.default), param, param.default)
        return store(_scaled(value, scene, power), old)

    keyframes.CONTROLS[path] = keyframes.Control(section, param.name, stored)
    return make(**keyframes.accessors(path, shown, write) | defaults | options | _ANIMATABLE)


def _scaled(value: Any, scene: bpy.types.Scene, power: int) -> Any:
    """Blender takes a length to be in its own units, and the recipe in metres."""
    if not power or (factor := units.of_scene(scene) ** power) == 1:
        return value
    return value * factor if isinstance(value, int | float) else [own * factor for own in value]


def _number(section: str, param: Param) -> Any:
    assert param.low is not None and param.high is not None
    if param.kind == "int":
        high = min(int(param.high), _LARGEST_INT)
        limits: dict[str, Any] = {"min": int(param.low), "max": high}
        return _view(props.IntProperty, section, param, lambda value: min(value, high), **limits)
    scale = math.radians(1) if param.unit == "°" else 1.0
    options: dict[str, Any] = {"min": param.low * scale, "max": param.high * scale}
    if param.unit in ("m", "m²"):  # whose limits in Blender units depend on the scene
        options = {"soft_min": param.low, "soft_max": param.high, "min": min(param.low, 0)}
    bounds = param.low, param.high

    def allowed(value: float) -> float:
        return float(min(max(_typed(value / scale), bounds[0]), bounds[1]))

    if param.unit:
        unit = {"m": "LENGTH", "m²": "AREA", "°": "ROTATION"}[param.unit]
        options |= {"unit": unit, "step": 100 if param.high > 20 else 10, "precision": 4}
    elif param.kind == "float" and param.high <= 1:
        options["subtype"] = "FACTOR"
    if param.kind == "pair":
        options |= {"size": 2, "store": lambda pair, _: [*map(allowed, pair)]}
        options["show"] = lambda pair: [value * scale for value in pair]
        return _view(props.FloatVectorProperty, section, param, **options)
    options["store"] = lambda value, _: allowed(value)
    return _view(props.FloatProperty, section, param, lambda value: value * scale, **options)


def _digit(section: str, param: Param, place: int, name: str, label: str, description: str) -> Any:
    return _view(
        props.IntProperty,
        section,
        param,
        show=lambda rule: int(rule[place]),
        store=lambda digit, rule: f"{rule[:place]}{digit}{rule[place + 1 :]}",
        suffix=f"_{name}",
        **{"name": label, "description": description, "min": 0, "max": 9},
    )


def _allowed(dice: Any) -> list[int]:
    """Blender gives the three numbers of a vector one range."""
    return [int(number) for number in np.clip(dice, FEWEST_DICE, MOST_DICE)]


def _mask_cells(mask: str) -> Any:
    rows = [row.center(WIDEST_MASK) for row in mask.split("/")]
    blank = [" " * WIDEST_MASK] * ((WIDEST_MASK - len(rows)) // 2)
    return [[cell == "1" for cell in row] for row in (*blank, *rows, *blank)]


def _mask_text(rows: Any, _old: str) -> str:
    return "/".join("".join(row) for row in np.where(rows, "1", "0"))


def _by_use(section: str, param: Param) -> Any:
    def named(row: Any) -> dict[str, float]:
        return {use: _typed(number) for use, number in zip(USES, row, strict=True) if number}

    if param.kind == "by use":
        options: dict[str, Any] = {"size": len(USES), "min": param.low, "max": param.high}
        options |= {"show": lambda row: list(astuple(row)), "store": lambda row, _: named(row)}
        return _view(props.FloatVectorProperty, section, param, **options)
    return _view(
        props.IntVectorProperty,
        section,
        param,
        lambda table: [[round(value) for value in astuple(row)] for row in astuple(table)],
        lambda rows, _: {use: named(row) for use, row in zip(USES, rows, strict=True) if any(row)},
        **{"size": (len(USES),) * 2, "min": param.low, "max": param.high},
    )


def _text(section: str, param: Param) -> Any:
    options: dict[str, Any] = (
        {"subtype": "FILE_PATH", "options": _RELATIVE} if param.kind == "path" else {}
    )
    if param.kind == "paths":
        options = {"subtype": "FILE_PATH", "options": _RELATIVE}
        options["show"] = lambda paths: paths if isinstance(paths, str) else "; ".join(paths)
        options["store"] = lambda text, _: param.check([own.strip() for own in text.split(";")])
    if param.kind == "layer":
        options["search"] = _layer_choices
    return _view(props.StringProperty, section, param, **options)


def _layer_choices(group: Any, _context: bpy.types.Context, _typed: str) -> list[str]:
    try:
        names = layer_names(recipe_layers(state.read_table(state.holder(group.id_data))))
    except InputError:
        names = []
    return [*names, *(f"-{name}" for name in names)]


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
        return {name: _view(props.BoolProperty, section, param, bool)}
    if param.kind == "choice":
        items = [(choice, title(choice), "") for choice in param.choices]
        pick: dict[str, Any] = {"items": items, "store": lambda index, _: param.choices[index]}
        return {name: _view(props.EnumProperty, section, param, param.choices.index, **pick)}
    if param.kind in _DRAWN:
        return {}
    made = {name: _text(section, param)}
    if param.kind == "rule":
        for place, (digit, texts) in enumerate(DIGITS.items()):
            made[f"{name}_{digit}"] = _digit(section, param, place, digit, *texts)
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
    return name.replace("_", " ").replace("-", " ").title().replace("Dla", "DLA")


def _method(section: str) -> Any:
    stage = section.rpartition(".")[2]
    methods = METHOD_SECTIONS[stage]
    names = list(methods)

    def chosen(group: Any) -> int:
        name = section_values(group.id_data, section).get("method")
        return names.index(name) if name in names else 0

    return props.EnumProperty(
        name="Method",
        description=f"How the {stage} stage works ({section}.method)",
        items=[(n, title(n), str(m.params.__doc__).rstrip(".")) for n, m in methods.items()],
        get=chosen,
        set=lambda group, index: set_key(group.id_data, section, "method", names[index]),
        update=edited,
        options=set(),
    )


def key_group(name: str, section: str, extra: dict[str, Any]) -> type:
    """`section` is one of the recipe's, or of the picked blocks', such as "blocks.land"."""
    stage = section.rpartition(".")[2]
    made = {"method": _method(section)} if stage in METHOD_SECTIONS else {}
    for param in section_keys(stage).values():
        if stage == section or f"{stage}.{param.name}" not in SITE_WIDE:
            made |= _properties(section, param)
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": made | extra})
