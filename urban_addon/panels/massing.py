"""Panels for the massing method."""

from typing import Any

from ...core.massing.prism.townscape import DIMENSIONS
from ...core.massing.voxel.keys import VoxelParams
from ...core.stage.methods import MassingMethod
from ...core.stage.params import Param, describe
from ..properties import editing
from ..properties.keys import title
from ..scene import state
from .base import Detail, name_field
from .controls import controls, paragraph


def _place(param: Param, method: MassingMethod) -> str:
    """The panel that a massing key belongs in."""
    if param.advanced:
        return "lattice"
    if param.kind == "layer" or param.name == "second_rule":
        return "steering"
    if param.kind == "dice":
        return "dice"
    usual = "heights" if param.name in describe(VoxelParams) else "rules"
    return next((panel for panel, keys in method.panels.items() if param.name in keys), usual)


class _Massing(Detail):
    """A sub-panel with some of the massing's keys; hidden if the method has none of them."""

    bl_parent_id = "URBAN_MASSING_PT_rules"
    place = ""

    @classmethod
    def poll(cls, context: Any) -> bool:
        method = editing.massing_method(context.scene)
        params = editing.current_params(context.scene, "massing").values()
        return any(_place(param, method) == cls.place for param in params)

    def draw(self, context: Any) -> None:
        _massing(self.layout, context, self.place)


def _massing(layout: Any, context: Any, place: str) -> None:
    method = editing.massing_method(context.scene)
    controls(layout, context, "massing", lambda param: _place(param, method) == place)


class URBAN_MASSING_PT_rules(Detail):
    bl_label = "Rules and Buildings"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        name_field(layout, context)
        layout.prop(state.settings(context.scene).massing, "method", text="")
        _massing(layout, context, "rules")


class URBAN_MASSING_PT_townscape(_Massing):
    bl_label = "Townscape"
    bl_options = set()
    place = "dice"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        group = state.settings(context.scene).massing
        slopes = state.metrics(state.holder(context.scene)).get("slopes", {})
        layout.operator("urban_massing.match_neighbourhood", icon="FILE_FOLDER")
        layout.operator("urban_massing.along_curve", icon="CURVE_DATA")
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


class URBAN_MASSING_PT_heights(_Massing):
    bl_label = "Heights and Roofs"
    place = "heights"


class URBAN_MASSING_PT_upper_floors(_Massing):
    bl_label = "Upper Floors"
    place = "upper"


class URBAN_MASSING_PT_steering(_Massing):
    bl_label = "Steering by Layers"
    place = "steering"


class URBAN_MASSING_PT_lattice(_Massing):
    bl_label = "Lattice and Steps"
    place = "lattice"


CLASSES = (
    URBAN_MASSING_PT_rules,
    URBAN_MASSING_PT_townscape,
    URBAN_MASSING_PT_heights,
    URBAN_MASSING_PT_upper_floors,
    URBAN_MASSING_PT_steering,
    URBAN_MASSING_PT_lattice,
)
