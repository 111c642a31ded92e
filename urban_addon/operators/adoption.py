"""The operators that make the user's own meshes count as buildings, and let them go."""

from dataclasses import replace
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.recipe.structs import list_of
from ..properties.keys import props
from ..runtime.build import Request
from ..scene import adopted, objects, state
from .base import Editing, Generating, declaring


def _can_be_adopted(obj: bpy.types.Object) -> bool:
    """One of a model's split houses can, once its parent is cleared."""
    own = obj.get(state.ROLE) in (None, objects.HOUSE) and state.model_of(obj) is None
    return own and obj.type in ("MESH", "CURVE")


@declaring(
    role=props.EnumProperty(
        name="Role",
        items=[
            ("proposed", "Proposed", "Part of the design: it counts in all figures"),
            ("existing", "Existing", "There already: it counts with the buildings that stay"),
        ],
    )
)
class URBAN_MASSING_OT_adopt_objects(Generating):
    """Count the selected closed meshes as buildings. The model makes room, and follows them"""

    bl_idname = "urban_massing.adopt_objects"
    bl_label = "Adopt Selected"
    role: str

    def request(self, owner: state.Holder) -> Request:
        chosen = sorted(filter(_can_be_adopted, bpy.context.selected_objects), key=lambda o: o.name)
        if not chosen:
            raise InputError("No mesh of your own is selected. Select the buildings first.")
        request = Request.stored(owner)
        entries, links = list_of(request.table, "buildings"), dict(request.links)
        for obj in chosen:
            key = adopted.key_of(obj.name)
            if not (own := [entry for entry in entries if adopted.link_of(entry) == key]):
                entries += (own := [{"name": obj.name, "parts": []}])
            own[0]["role"], links[key] = self.role, obj
        table = request.table | {"buildings": entries}
        return replace(request, table=table, links=links).with_adopted(owner)


class URBAN_MASSING_OT_release_objects(Editing):
    """Stop counting the selected meshes as buildings. They stay in the scene"""

    bl_idname = "urban_massing.release_objects"
    bl_label = "Release Selected"

    def edit(self, context: Any) -> None:
        owner = state.holder(context.scene)
        links = state.links(owner)
        keys = {k for k, obj in adopted.among(links).items() if obj in context.selected_objects}
        if not keys:
            raise InputError("No adopted mesh is selected. Select one first.")
        entries = list_of(state.read_table(owner), "buildings")
        state.write_key(owner, "buildings", [e for e in entries if adopted.link_of(e) not in keys])
        state.store_links(owner, {key: obj for key, obj in links.items() if key not in keys})


CLASSES = (URBAN_MASSING_OT_adopt_objects, URBAN_MASSING_OT_release_objects)
