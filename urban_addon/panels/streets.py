"""Panels for the street method."""

from typing import Any

from ..properties import editing, thumbnails
from ..scene import state
from ..viewport.city_map import city_of
from ..viewport.search_overlay import running_fitness
from .base import Advanced, Panel, name_field
from .controls import controls, draw_keys, labelled, mattering
from .site import water_and_parks


class URBAN_MASSING_PT_feldtyp(Panel):
    bl_label = "Feldtyp and Streets"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        streets = state.settings(context.scene).streets
        name_field(layout, context)
        layout.template_icon(icon_value=thumbnails.icon(f"{streets.method}.png"), scale=4)
        layout.prop(streets, "method", text="")
        controls(layout, context, "streets", lambda param: not param.advanced)
        if fitness := running_fitness() or state.metrics(state.holder(context.scene)).get(
            "fitness"
        ):
            layout.label(text=f"Fitness {max(fitness):.4g} after {len(fitness)} cycles")
            layout.template_icon(icon_value=thumbnails.curve_icon(fitness), scale=6)


class URBAN_MASSING_PT_city(Panel):
    bl_label = "City Brush"
    bl_parent_id = "URBAN_MASSING_PT_feldtyp"

    @classmethod
    def poll(cls, context: Any) -> bool:
        whole_site = not editing.open_number(context.scene, "fields")
        return whole_site and "variables" in editing.street_method(context.scene).gives

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        labelled(layout, settings.brush, "variable", "Variable")
        labelled(layout, settings.brush, "mode", "Mode")
        column = layout.column(align=True)
        column.prop(settings.brush, "amount")
        column.prop(settings.brush, "radius")
        layout.prop(settings.brush, "show_map")
        if settings.brush.show_map and not city_of(state.active_model(context.scene)):
            layout.label(text="Generate to see the map")
        row = layout.row(align=True)
        row.operator("urban_massing.paint", icon="BRUSH_DATA")
        row.operator("urban_massing.clear_strokes", text="", icon="TRASH")
        labelled(layout, settings.streets, "centres_object", "Centres", "OBJECT_DATA")
        labelled(layout, settings.streets, "highways_object", "Highways", "OBJECT_DATA")
        labelled(layout, settings.streets, "main_roads_object", "Main Roads", "OBJECT_DATA")
        water_and_parks(layout, settings.site)


class URBAN_MASSING_PT_streets(Advanced):
    bl_parent_id = "URBAN_MASSING_PT_feldtyp"

    def draw(self, context: Any) -> None:
        streets = [param for param in mattering(context, "streets") if param.advanced]
        draw_keys(self.layout, context, "streets", streets, "Streets")
        draw_keys(self.layout, context, "land", mattering(context, "land"), "Plots and Parks")


CLASSES = (URBAN_MASSING_PT_feldtyp, URBAN_MASSING_PT_city, URBAN_MASSING_PT_streets)
