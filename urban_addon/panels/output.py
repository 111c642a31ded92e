"""Panels for renders, films, exports and recipe files."""

from typing import Any

from ..scene import state
from .base import Detail

_FORMS = {
    "facade_details": state.DETAILS,
    "split_buildings": state.SPLIT,
    "street_curves": state.CURVES,
    "show_lattice": state.LATTICE,
}


class URBAN_MASSING_PT_export(Detail):
    bl_label = "Render and Export"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        owner = state.holder(context.scene)
        layout.operator_menu_enum("urban_massing.set_up_render", "view", icon="CAMERA_DATA")
        column = layout.column(align=True)
        column.operator("urban_massing.animate_growth", icon="RENDER_ANIMATION")
        column.operator("urban_massing.turntable", icon="DRIVER_ROTATIONAL_DIFFERENCE")
        column = layout.column(align=True)
        for name, key in _FORMS.items():
            on = bool(owner.get(key))
            icon = "CHECKBOX_HLT" if on else "CHECKBOX_DEHLT"
            column.operator(f"urban_massing.{name}", icon=icon).on = not on
        layout.operator_menu_enum("urban_massing.export", "format", icon="EXPORT")


class URBAN_MASSING_PT_recipe(Detail):
    bl_label = "Recipe and Models"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        row = layout.row(align=True)
        row.operator("urban_massing.load_recipe", text="Load", icon="FILE_FOLDER")
        row.operator("urban_massing.save_recipe", text="Save", icon="FILE_TICK")
        layout.prop(settings, "live_update")
        if state.active_model(context.scene):
            row = layout.row(align=True)
            row.prop(settings, "model", text="")
            row.operator("urban_massing.add_model", text="", icon="ADD")
            layout.operator("urban_massing.rebuild", icon="FILE_REFRESH")


CLASSES = (
    URBAN_MASSING_PT_export,
    URBAN_MASSING_PT_recipe,
)
