"""The sidebar turns to a model when one of its objects is clicked."""

import bpy

from . import state

_LAST_ACTIVE = "urban_massing_last_active"


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def follow_active_object(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    layer = depsgraph.view_layer
    active = layer.objects.active if layer else None
    # Only on a change, or the active object would overrule the sidebar's own choice.
    seen, now = bpy.app.driver_namespace.get(_LAST_ACTIVE), active and active.session_uid
    bpy.app.driver_namespace[_LAST_ACTIVE] = now
    model = state.model_of(active)
    if now != seen and model and state.settings(scene).model != model:
        state.settings(scene).model = model
