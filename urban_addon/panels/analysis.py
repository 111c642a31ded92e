"""Panels for the studies."""

import json
from typing import Any

from ...core.mesh.palette import KEY
from ...core.uses.params import YIELD_KEYS
from ..properties import thumbnails
from ..scene import state
from .base import Detail
from .controls import controls, figures, labelled, paragraph

_CAVEATS = {
    "shelter": "A geometric indicator, not a simulation of airflow.",
    "noise": "Without reflections. Streets beyond the site count only if a context has them.",
}
# The keys that are in plain sight with each study.
_KEYS = {"sun": ("sun_threshold",), "noise": ("traffic_main", "traffic_local", "traffic_lane")}


class URBAN_MASSING_PT_analysis(Detail):
    bl_label = "Analysis"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        analysis = state.settings(context.scene).analysis
        labelled(layout, analysis, "colour", "Colour By")
        if analysis.colour in _CAVEATS:
            paragraph(layout, context, _CAVEATS[analysis.colour], "INFO")
        if shown := json.loads(state.holder(context.scene).get(state.LEGEND, "{}")):
            column = layout.box().column(align=True)
            column.label(text=shown["title"])
            for key, label in shown["legend"]:
                row = column.row()
                row.template_icon(icon_value=thumbnails.swatch(KEY[key]))
                row.label(text=label)
            figures(layout, shown["lines"])
        plain = ("spacing", *_KEYS.get(analysis.colour, ()))
        controls(layout, context, "analysis", lambda param: param.name in plain)
        if analysis.colour == "yield":
            controls(layout, context, "uses", lambda param: param.name in YIELD_KEYS)
        if analysis.colour != "none":
            layout.operator("urban_massing.export_study", icon="EXPORT")


class URBAN_MASSING_PT_analysis_advanced(Detail):
    bl_label = "Advanced"
    bl_parent_id = "URBAN_MASSING_PT_analysis"

    def draw(self, context: Any) -> None:
        plain = ("colour", "spacing", *_KEYS.get(state.settings(context.scene).analysis.colour, ()))
        controls(self.layout, context, "analysis", lambda param: param.name not in plain)
        analysis = state.settings(context.scene).analysis
        labelled(self.layout, analysis, "focus_object", "Focus", "OBJECT_DATA")


class URBAN_MASSING_PT_climate(Detail):
    bl_label = "Place, Date and Wind"
    bl_parent_id = "URBAN_MASSING_PT_analysis"

    def draw(self, context: Any) -> None:
        controls(self.layout, context, "climate")


CLASSES = (
    URBAN_MASSING_PT_analysis,
    URBAN_MASSING_PT_climate,
    URBAN_MASSING_PT_analysis_advanced,
)
