"""Panels for what was read from the files, and for the keys that override the guesses."""

from typing import Any

from ..operators.inspection import last_account
from ..scene import state
from .base import Detail
from .controls import figures, labelled, paragraph


class URBAN_MASSING_PT_inspection(Detail):
    bl_label = "What Was Read"
    bl_parent_id = "URBAN_MASSING_PT_site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        row = layout.row(align=True)
        row.operator("urban_massing.inspect", text="Inspect", icon="VIEWZOOM")
        row.operator("urban_massing.inspect", text="Plan", icon="IMAGE_DATA").plan = True
        if not (data := last_account(context.scene)):
            return
        from ...core.inspection import report

        for file in data["files"]:
            box = layout.box()
            paragraph(box, context, report.title(file), "FILE")
            for label, text in report.facts(file):
                paragraph(box, context, f"{label}: {text}")
            figures(box, report.counts(file))
            for text in (*(f"{a}: {b}" for a, b in report.details(file)), *file["notes"]):
                paragraph(box, context, text)
            for text in file["warnings"]:
                paragraph(box, context, text, "ERROR")
        for text in filter(None, (*data["warnings"], data["error"])):
            paragraph(layout, context, text, "ERROR")


class URBAN_MASSING_PT_overrides(Detail):
    bl_label = "How to Read the Files"
    bl_parent_id = "URBAN_MASSING_PT_site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        site = state.settings(context.scene).site
        labelled(layout, site, "units", "Site Units")
        labelled(layout, site, "context_units", "Other Units")
        labelled(layout, site, "layer_kinds", "Layer Kinds")
        layout.label(text="Context")
        labelled(layout, site, "height_field", "Height Field")
        labelled(layout, site, "floors_field", "Floors Field")
        labelled(layout, site, "height_unit", "Height Unit")
        layout.prop(site, "context_floor_height")
        layout.prop(site, "default_height")
        labelled(layout, site, "water_side", "Water Side")
        layout.label(text="Terrain")
        labelled(layout, site, "terrain_unit", "Height Unit")
        labelled(layout, site, "terrain_nodata", "No-Data")
        labelled(layout, site, "terrain_fields", "Fields")


CLASSES = (URBAN_MASSING_PT_inspection, URBAN_MASSING_PT_overrides)
