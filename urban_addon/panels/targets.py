"""Panels for targets and uses."""

from collections.abc import Sequence
from typing import Any

from ...core.analysis.metrics import cost_lines
from ...core.stage.params import Param, describe
from ...core.targets.params import AMOUNTS, TargetParams
from ..properties import editing
from ..properties.editing import massing_method
from ..scene import state
from .base import Detail, name_field
from .controls import controls, figures, labelled, paragraph


def _targets(layout: Any, context: Any, keys: Sequence[str]) -> None:
    """Each target beside what the model has."""
    metrics, number = (
        state.metrics(state.holder(context.scene)),
        editing.open_number(context.scene, "fields"),
    )
    if number:
        metrics = {
            own["key"]: own["actual"]
            for own in metrics.get("targets", ())
            if own["field"] == number
        }
    for key in keys:
        column = layout.column(align=True)
        column.label(text=describe(TargetParams)[key].label)
        row = column.split(factor=0.55)
        row.prop(state.settings(context.scene).target, key, text="")
        if key in metrics:
            row.label(text=f"is {metrics[key]:,.{0 if key.endswith('area') else 2}f}")


class URBAN_MASSING_PT_targets(Detail):
    bl_label = "Targets"

    def draw(self, context: Any) -> None:
        name_field(self.layout, context)
        _targets(self.layout, context, ("gfz_net", "grz_net", "floor_area"))
        paragraph(self.layout, context, "Limits. 0 leaves any value free.")
        controls(self.layout, context, "target", lambda param: param.name == "per")
        controls(self.layout, context, "target", lambda param: _plain(param, *AMOUNTS, "per"))
        layout: Any = self.layout
        layout.prop(state.settings(context.scene).analysis, "envelope")
        if lines := cost_lines(state.metrics(state.holder(context.scene))):
            box = layout.box()
            box.label(text="What the limits cost")
            figures(box, lines)


def _plain(param: Param, *drawn: str) -> bool:
    """Whether a key is in plain sight, and not among those `drawn` already."""
    return not param.advanced and param.name not in drawn


class URBAN_MASSING_PT_zones(Detail):
    bl_label = "Zones"
    bl_parent_id = "URBAN_MASSING_PT_targets"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings, row = state.settings(context.scene), layout.row(align=True)
        row.operator("urban_massing.add_zone", text="Selected", icon="OBJECT_DATA").selected = True
        row.operator("urban_massing.add_zone", text="File", icon="FILE")
        if not editing.items(context.scene, "zones"):
            return
        row = layout.row()
        row.column(align=True).prop(settings, "open_zone", expand=True)
        row.operator("urban_massing.remove_zone", text="", icon="REMOVE")
        labelled(layout, settings.zones, "object", "Outline", "OBJECT_DATA")
        controls(layout, context, "zones")


class URBAN_MASSING_PT_more_targets(Detail):
    bl_label = "Advanced"
    bl_parent_id = "URBAN_MASSING_PT_targets"

    def draw(self, context: Any) -> None:
        _targets(self.layout, context, ("gfz_gross", "grz_gross", "footprint_area"))
        controls(
            self.layout, context, "target", lambda own: own.advanced and own.name not in AMOUNTS
        )


class URBAN_MASSING_PT_uses(Detail):
    bl_label = "Uses"

    def draw(self, context: Any) -> None:
        method = "vote" if "uses" in massing_method(context.scene).reads else None
        controls(self.layout, context, "uses", lambda param: not param.advanced, method=method)


class URBAN_MASSING_PT_ratios(Detail):
    bl_label = "Advanced"
    bl_parent_id = "URBAN_MASSING_PT_uses"

    def draw(self, context: Any) -> None:
        controls(self.layout, context, "uses", lambda param: param.advanced)


CLASSES = (
    URBAN_MASSING_PT_targets,
    URBAN_MASSING_PT_zones,
    URBAN_MASSING_PT_more_targets,
    URBAN_MASSING_PT_uses,
    URBAN_MASSING_PT_ratios,
)
