"""Panels for design options, with their figures side by side, and for variants to breed."""

from typing import Any

from ...core.analysis.metrics import summary
from ..operators.variants import sheet
from ..properties import thumbnails
from ..runtime import options
from ..scene import state, units
from .base import Detail
from .controls import paragraph

_COMPARED = (
    *("grz_net", "gfz_net", "floor_area", "street_share"),
    *("buildings", "dwellings", "residents", "jobs", "street_length"),
)


class URBAN_MASSING_PT_options(Detail):
    bl_label = "Design Options"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        model = state.holder(context.scene)
        layout.enabled = state.active_model(context.scene) is not None
        figures, shown = options.metrics(model), options.shown(model)
        if len(figures) < len(options.LETTERS):
            layout.operator("urban_massing.add_option", icon="ADD")
        if len(figures) == 1:
            paragraph(layout, context, "Keep this design, change a copy, and compare the two.")
            return
        heads = layout.split(align=True)
        for letter in figures:
            head = heads.row(align=True)
            switch = head.operator(
                "urban_massing.switch_option", text=letter, depress=letter == shown
            )
            switch.option = letter
            if letter != shown:
                head.operator("urban_massing.remove_option", text="", icon="X").option = letter
        columns = [
            dict(summary({key: own[key] for key in _COMPARED if key in own}))
            for own in figures.values()
        ]
        for label in max(columns, key=len):
            _line(
                layout, label, [units.shown(own.get(label, "–"), context.scene) for own in columns]
            )


def _line(layout: Any, label: str, figures: list[str]) -> None:
    """The unit goes with the label, since the columns are narrow."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    unit = max(figure.partition(" ")[2] for figure in figures)
    column.label(text=f"{label}, {unit}" if unit else label)
    row = column.box().split(align=True)
    for figure in figures:
        cell = row.row()
        cell.alignment = "CENTER"
        cell.label(text=figure.partition(" ")[0])


class URBAN_MASSING_PT_variants(Detail):
    bl_label = "Variants"
    bl_parent_id = "URBAN_MASSING_PT_options"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        shown = sheet(state.holder(context.scene))["variants"]
        row = layout.row(align=True)
        row.operator("urban_massing.make_variants", text="Make")
        breed = row.row(align=True)
        breed.enabled = any(own.get("picked") for own in shown)
        breed.operator("urban_massing.make_variants", text="Breed").breed = True
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True)
        icons = thumbnails.variant_icons([own["picture"] for own in shown]) if shown else []
        for number, (own, icon) in enumerate(zip(shown, icons, strict=True), 1):
            cell = grid.column(align=True)
            cell.template_icon(icon_value=icon, scale=5)
            for line in own["caption"].split("  "):
                cell.label(text=line)
            row = cell.row(align=True)
            tick = "CHECKBOX_HLT" if own.get("picked") else "CHECKBOX_DEHLT"
            row.operator("urban_massing.pick_variant", text="", icon=tick).number = number
            row.operator("urban_massing.apply_variant").number = number


CLASSES = (URBAN_MASSING_PT_options, URBAN_MASSING_PT_variants)
