"""The panels for streets, blocks and buildings that are edited by hand."""

from typing import Any

from ...core.edits.params import BLOCK_SECTIONS, ROLES
from ..properties import editing
from ..properties.editing import section_values
from ..runtime import picked
from ..scene import state
from .base import Advanced, Detail
from .controls import draw_keys, figures, labelled, mattering, paragraph

_FIGURES = (
    ("area", "Area", "{:,.0f} m²"),
    ("grz", "Site coverage (GRZ)", "{:.2f}"),
    ("gfz", "Floor area ratio (GFZ)", "{:.2f}"),
    ("buildings", "Buildings", "{:,}"),
)


class URBAN_MASSING_PT_edits(Detail):
    bl_label = "Hand Edits"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        layout.enabled = state.active_model(context.scene) is not None
        row = layout.row(align=True)
        row.operator("urban_massing.pick_building", icon="EYEDROPPER")
        row.operator("urban_massing.pick_block", icon="EYEDROPPER")
        if picked.points(state.holder(context.scene)):
            _buildings(layout, context)
        elif editing.items(context.scene, "blocks"):
            _blocks(layout, context)
        layout.label(text="Footprint")
        row = layout.row(align=True)
        row.operator("urban_massing.draw_footprint", text="Draw")
        row.operator("urban_massing.use_footprint", text="From Selected")
        layout.label(text="Adopt Selected Meshes")
        row = layout.row(align=True)
        for role in ROLES:
            row.operator("urban_massing.adopt_objects", text=role.title()).role = role
        row.operator("urban_massing.release_objects", text="", icon="X")
        layout.label(text="Streets")
        row = layout.row(align=True)
        for verb in ("draw", "move", "remove"):
            row.operator(f"urban_massing.{verb}_street", text=verb.title())
        layout.prop(settings.edits, "streets_object", text="", icon="OBJECT_DATA")
        layout.prop(settings.edits, "width")
        layout.operator("urban_massing.restore_streets", icon="LOOP_BACK")
        layout.separator()
        if editing.items(context.scene, "buildings"):
            labelled(layout, settings, "open_building", "Building Edits")
        if editing.items(context.scene, "blocks"):
            labelled(layout, settings, "open_block", "Block Edits")
        layout.operator("urban_massing.lock_all", icon="LOCKED")


def _buildings(layout: Any, context: Any) -> None:
    chosen, box = picked.buildings(state.holder(context.scene)), layout.box()
    standing = [own for own in chosen if "floors" in own]
    if not chosen:
        paragraph(box, context, "No building stands where one was picked.")
        return
    box.label(text=f"{len(chosen)} buildings" if chosen[1:] else chosen[0]["id"] or "Not found")
    if standing:
        group = state.settings(context.scene).buildings
        names = {"footprint": "Footprint", "floor_area": "Floor area"}
        figures(box, [(n, f"{sum(own[k] for own in standing):,.0f} m²") for k, n in names.items()])
        box.prop(group, "floors")
        labelled(box, group, "use", "Use")
    elif chosen[0]["id"]:
        box.label(text="Removed")
    row = box.row(align=True)
    if standing:
        row.operator("urban_massing.remove_building", text="Remove", icon="X")
    if any(own["handles"] for own in chosen):
        row.operator("urban_massing.restore_building", text="Restore", icon="LOOP_BACK")


def _blocks(layout: Any, context: Any) -> None:
    group, box = state.settings(context.scene).blocks, layout.box()
    known, entry = (
        picked.blocks(state.holder(context.scene)),
        section_values(context.scene, "blocks"),
    )
    if known.get("count"):
        box.label(
            text=f"{known['count']} blocks" if known["count"] > 1 else known.get("id", "Park")
        )
        figures(box, [(label, form.format(known[k])) for k, label, form in _FIGURES if k in known])
    locked, column = bool(entry.get("locked")), box.column()
    column.enabled = not locked
    column.prop(group, "park")
    if not entry.get("park"):
        labelled(column, group.massing, "method", "Method")
        labelled(column, group, "rule", "Rule")
        column.prop(group, "floors")
    for section in (name for name in BLOCK_SECTIONS if isinstance(entry.get(name), dict)):
        for key in entry[section]:
            own = f"{section}.{key}"
            column.operator("urban_massing.reset_block_key", text=own, icon="X").key = own
    row = box.row(align=True)
    icon = "LOCKED" if locked else "UNLOCKED"
    row.operator("urban_massing.lock_block", text="Lock", icon=icon, depress=locked)
    row.operator("urban_massing.release_block", text="Release", icon="LOOP_BACK")


class URBAN_MASSING_PT_block_keys(Advanced):
    """Every key of the picked blocks."""

    bl_parent_id = "URBAN_MASSING_PT_edits"

    @classmethod
    def poll(cls, context: Any) -> bool:
        entry = section_values(context.scene, "blocks")
        changeable = entry.get("at") and not entry.get("locked") and not entry.get("park")
        return bool(changeable) and not picked.points(state.holder(context.scene))

    def draw(self, context: Any) -> None:
        for name, heading in (("massing", "Buildings"), ("land", "Plots"), ("target", "Targets")):
            section = f"blocks.{name}"
            draw_keys(self.layout, context, section, mattering(context, section), heading)


CLASSES = (URBAN_MASSING_PT_edits, URBAN_MASSING_PT_block_keys)
