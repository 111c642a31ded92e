"""The panel for streets and blocks that are edited by hand."""

from typing import Any

from ..properties import editing
from ..properties.editing import section_values
from ..scene import state
from .base import Detail
from .controls import labelled


class URBAN_MASSING_PT_edits(Detail):
    bl_label = "Hand Edits"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        layout.enabled = state.active_model(context.scene) is not None
        layout.label(text="Streets")
        row = layout.row(align=True)
        for verb in ("draw", "move", "remove"):
            row.operator(f"urban_massing.{verb}_street", text=verb.title())
        layout.prop(settings.edits, "streets_object", text="", icon="OBJECT_DATA")
        layout.prop(settings.edits, "width")
        layout.operator("urban_massing.restore_streets", icon="LOOP_BACK")
        layout.label(text="Blocks")
        row = layout.row(align=True)
        row.operator("urban_massing.pick_block", icon="EYEDROPPER")
        row.operator("urban_massing.lock_all", icon="LOCKED")
        if not editing.items(context.scene, "blocks"):
            return
        row = layout.row()
        row.column(align=True).prop(settings, "open_block", expand=True)
        row.operator("urban_massing.release_block", text="", icon="REMOVE")
        locked = bool(section_values(context.scene, "blocks").get("locked"))
        column = layout.column()
        column.enabled = not locked
        labelled(column, settings.blocks, "rule", "Rule")
        column.prop(settings.blocks, "floors")
        icon = "LOCKED" if locked else "UNLOCKED"
        layout.operator("urban_massing.lock_block", icon=icon, depress=locked)


CLASSES = (URBAN_MASSING_PT_edits,)
