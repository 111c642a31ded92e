"""Making the sidebar show the model whose object was clicked."""

import bpy

from ..scene import state

_last_active: int | None = None


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def follow_active_object(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    """A depsgraph handler: if the active object has changed to a model's, open that model."""
    global _last_active
    layer = depsgraph.view_layer
    active = layer.objects.active if layer else None
    # Only on a change, or the active object would overrule the sidebar's own choice.
    before, _last_active = _last_active, active.session_uid if active else None
    model = state.model_of(active)
    if _last_active != before and model and state.settings(scene).model != model:
        state.settings(scene).model = model
