"""What all panels share."""

from typing import Any

import bpy

from ..properties import editing


class Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Urban Massing"


class Detail(Panel):
    bl_options = {"DEFAULT_CLOSED"}


class Advanced(Detail):
    """A panel's last sub-panel, with the keys that few designs need."""

    bl_label = "Advanced"


def name_field(layout: Any, context: Any) -> None:
    """Say so while a panel shows one field's keys."""
    if number := editing.open_number(context.scene, "fields"):
        name = editing.section_values(context.scene, "fields").get("name", "")
        layout.label(text=f"Field {number}  {name}", icon="MESH_GRID")
