"""The scene's unit scale. A model's meshes are in metres, and its empty scales them to fit."""

import re

import bpy

from . import state

FOOT = 0.3048  # metres
# By metric unit: the imperial one, and how many of those it holds.
_IMPERIAL = {
    "m": ("ft", 1 / FOOT),
    "m²": ("ft²", 1 / FOOT**2),
    "m³": ("ft³", 1 / FOOT**3),
    "km": ("mi", 1000 / 5280 / FOOT),
    "ha": ("ac", 10_000 / 43_560 / FOOT**2),
}
_MEASURE = re.compile(rf"(\d[\d,]*(?:\.(\d+))?) ({'|'.join(_IMPERIAL)})(?![\w/])")
IGNORED = (
    "This model was saved before the scene's unit scale counted, so a Blender unit is still a "
    "metre to it. Rebuild lays it out at the scene's scale."
)


def of_scene(scene: bpy.types.Scene) -> float:
    """The metres in one Blender unit."""
    settings = scene.unit_settings
    assert settings is not None
    return 1.0 if settings.system == "NONE" else float(f"{settings.scale_length:.6g}")


def of_model(owner: state.Holder) -> float:
    """The same, but 1 for a model of a release that ignored the scale."""
    if isinstance(owner, bpy.types.Scene):
        return of_scene(owner)
    return 1.0 if owner.get(state.UNIT) is None else of_scene(state.scene_holding(owner))


def stop_ignoring(owner: state.Holder) -> None:
    """Have the model's next build go by the scene's scale."""
    if isinstance(owner, bpy.types.Object) and owner.get(state.UNIT) is None:
        owner[state.UNIT] = 1.0


def shown(text: str, scene: bpy.types.Scene) -> str:
    """Text with its "12.5 m" and "1,200 m²" in feet, if the scene's units are imperial."""

    def converted(found: re.Match[str]) -> str:
        name, factor = _IMPERIAL[found[3]]
        return f"{float(found[1].replace(',', '')) * factor:,.{len(found[2] or '')}f} {name}"

    imperial = scene.unit_settings and scene.unit_settings.system == "IMPERIAL"
    return _MEASURE.sub(converted, text) if imperial else text
