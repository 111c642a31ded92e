"""The panel for the user's own trees, street furniture and facade parts."""

from typing import Any

from ..scene import state
from .base import Detail
from .controls import labelled


class URBAN_MASSING_PT_assets(Detail):
    bl_label = "Own Collections"
    bl_parent_id = "URBAN_MASSING_PT_export"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return state.active_model(context.scene) is not None

    def draw(self, context: Any) -> None:
        model: Any = state.active_model(context.scene)
        for name in ("trees", "furniture", "facades"):
            labelled(self.layout, model.urban_massing_assets, name, name.title())


CLASSES = (URBAN_MASSING_PT_assets,)
