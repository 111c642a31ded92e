"""Panels for the massing method."""

from typing import Any

from ...core.massing.prism.townscape import DIMENSIONS
from ...core.massing.voxel.keys import VoxelParams
from ...core.stage.methods import MassingMethod
from ...core.stage.params import Param, describe
from ..properties import editing
from ..properties.keys import title
from ..scene import state
from .base import Advanced, Panel, name_field
from .controls import draw_keys, mattering, paragraph

_HEADINGS = {
    "method": "Method",
    "heights": "Heights and Roofs",
    "upper": "Upper Floors",
    "steering": "Steering by Layers",
}


def _place(param: Param, method: MassingMethod) -> str:
    """The group of controls that a massing key belongs in."""
    if param.kind == "layer" or param.name == "second_rule":
        return "steering"
    if param.kind == "dice":
        return "dice"
    shared = param.name in describe(VoxelParams) and param.name not in ("lattice", "buildable")
    usual = "heights" if shared else "method"
    return next((group for group, keys in method.panels.items() if param.name in keys), usual)


def _groups(context: Any, advanced: bool) -> dict[str, list[Param]]:
    method = editing.massing_method(context.scene)
    groups: dict[str, list[Param]] = {place: [] for place in (*_HEADINGS, "dice")}
    for param in mattering(context, "massing"):
        if param.advanced == advanced:
            groups[_place(param, method)].append(param)
    return groups


class URBAN_MASSING_PT_rules(Panel):
    bl_label = "Rules and Buildings"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        name_field(layout, context)
        layout.prop(state.settings(context.scene).massing, "method", text="")
        groups = _groups(context, advanced=False)
        if groups.pop("dice"):
            _dice(layout, context)
        for params in groups.values():
            draw_keys(layout, context, "massing", params)


def _dice(layout: Any, context: Any) -> None:
    group = state.settings(context.scene).massing
    slopes = state.metrics(state.holder(context.scene)).get("slopes", {})
    paragraph(layout, context, "Each has a range, and dice, faces and repetition.")
    for name in (*DIMENSIONS, "use"):
        column = layout.column(align=True)
        head = column.split(factor=0.64)
        head.label(text=title(name))
        if name in slopes:
            head.label(text="no slope" if slopes[name] is None else f"slope {slopes[name]:.2f}")
        if name in DIMENSIONS:
            column.row(align=True).prop(group, name, text="")
        column.row(align=True).prop(group, f"{name}_dice", text="")
    layout.operator("urban_massing.match_neighbourhood", icon="FILE_FOLDER")
    layout.operator("urban_massing.along_curve", icon="CURVE_DATA")


class URBAN_MASSING_PT_more_rules(Advanced):
    bl_parent_id = "URBAN_MASSING_PT_rules"

    def draw(self, context: Any) -> None:
        for place, params in _groups(context, advanced=True).items():
            draw_keys(self.layout, context, "massing", params, _HEADINGS.get(place, ""))


CLASSES = (URBAN_MASSING_PT_rules, URBAN_MASSING_PT_more_rules)
