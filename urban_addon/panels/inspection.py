"""The panel for what was read from the files."""

from typing import Any

from ..operators.inspection import last_account
from .base import Detail
from .controls import figures, paragraph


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
