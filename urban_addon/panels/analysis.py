"""Panels for the studies of sun, wind and footfall."""

import json
from typing import Any

from ...core.mesh.palette import KEY
from ..properties import thumbnails
from ..scene import state
from .base import Detail
from .controls import controls, figures, labelled, paragraph


class URBAN_MASSING_PT_analysis(Detail):
    bl_label = "Analysis"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        analysis = state.settings(context.scene).analysis
        labelled(layout, analysis, "colour", "Colour By")
        if analysis.colour == "shelter":
            paragraph(
                layout, context, "A geometric indicator, not a simulation of airflow.", "INFO"
            )
        if shown := json.loads(state.holder(context.scene).get(state.LEGEND, "{}")):
            column = layout.box().column(align=True)
            column.label(text=shown["title"])
            for key, label in shown["legend"]:
                row = column.row()
                row.template_icon(icon_value=thumbnails.swatch(KEY[key]))
                row.label(text=label)
            figures(layout, shown["lines"])
        controls(layout, context, "analysis", lambda param: param.name != "colour")


class URBAN_MASSING_PT_climate(Detail):
    bl_label = "Place, Date and Wind"
    bl_parent_id = "URBAN_MASSING_PT_analysis"

    def draw(self, context: Any) -> None:
        controls(self.layout, context, "climate")


CLASSES = (
    URBAN_MASSING_PT_analysis,
    URBAN_MASSING_PT_climate,
)
