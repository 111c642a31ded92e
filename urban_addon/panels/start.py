"""The first view: a preset, a site, Generate, and the figures."""

from typing import Any

from ...core.analysis.metrics import headline_count, summary
from ...core.worker.tasks import KEPT
from ..properties.editing import section_values
from ..properties.keys import title
from ..runtime.metrics import metrics_so_far
from ..runtime.saved import is_outdated, shown_by
from ..scene import state
from .base import Detail, Panel
from .controls import figures, paragraph


class URBAN_MASSING_PT_start(Panel):
    bl_label = "Urban Massing"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        layout.label(text=f"Preset: {title(settings.preset)}")
        layout.template_icon_view(settings, "preset", show_labels=True, scale=5, scale_popup=7)
        _site(layout, context, settings)
        row = layout.row()
        row.scale_y = 1.6
        row.operator("urban_massing.generate", icon="PLAY")
        if model := state.active_model(context.scene):
            row = layout.row(align=True)
            row.prop(settings, "seed")
            row.operator("urban_massing.new_seed", text="", icon="FILE_REFRESH")
            if error := model.get(state.ERROR):
                box = layout.box()
                box.alert = True
                paragraph(box, context, error, "ERROR")
            if is_outdated(model):
                paragraph(box := layout.box(), context, KEPT, "INFO")
                box.operator("urban_massing.rebuild", icon="FILE_REFRESH")
            for warning in state.metrics(model).get("warnings", ()):
                if warning != KEPT:
                    paragraph(layout.box(), context, warning, "INFO")


def _site(layout: Any, context: Any, settings: Any) -> None:
    site = settings.site
    layout.label(text="Site")
    layout.row().prop(site, "source", expand=True)
    if site.source == "size":
        layout.row(align=True).prop(site, "size", text="")
    elif site.source == "file":
        layout.prop(site, "file", text="")
    else:
        layout.prop(settings, "site_object", text="")
        if not settings.site_object and section_values(context.scene, "site").get(site.source):
            paragraph(layout, context, f"The recipe's own {site.source} is in use.")


class URBAN_MASSING_PT_figures(Panel):
    bl_label = "Figures"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(state.metrics(state.holder(context.scene)))

    def draw(self, context: Any) -> None:
        metrics = state.metrics(state.holder(context.scene))
        figures(self.layout, summary(metrics)[: headline_count(metrics)])


class URBAN_MASSING_PT_more_figures(Detail):
    bl_label = "More Figures"
    bl_parent_id = "URBAN_MASSING_PT_figures"

    def draw(self, context: Any) -> None:
        # The street network is measured only now, while someone looks.
        model, owner = shown_by(state.active_model(context.scene)), state.holder(context.scene)
        if metrics := metrics_so_far(model) if model else state.metrics(owner):
            figures(self.layout, summary(metrics)[headline_count(metrics) :])


CLASSES = (
    URBAN_MASSING_PT_start,
    URBAN_MASSING_PT_figures,
    URBAN_MASSING_PT_more_figures,
)
