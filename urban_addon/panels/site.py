"""Panels for the site, what surrounds it, and its layers and fields."""

from typing import Any

from ...core.io.read import PACKED, SUFFIXES
from ..operators.inspection import last_account
from ..properties import editing
from ..scene import state
from .base import Advanced, Detail
from .controls import controls, figures, labelled, paragraph


class URBAN_MASSING_PT_site(Detail):
    bl_label = "Context and Fields"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        site = state.settings(context.scene).site
        layout.label(text="Context")
        layout.prop(site, "context", text="")
        labelled(layout, site, "keep", "Keep")
        layout.label(text="Terrain")
        layout.prop(site, "terrain", text="")
        labelled(layout, site, "terrain_object", "Or a Mesh", "OBJECT_DATA")
        layout.label(text="Drawn in the Scene")
        labelled(layout, site, "roads_object", "Roads", "OBJECT_DATA")
        water_and_parks(layout, site)
        labelled(layout, site, "keep_clear_object", "Keep Clear", "OBJECT_DATA")


def water_and_parks(layout: Any, site: Any) -> None:
    labelled(layout, site, "water_object", "Water", "OBJECT_DATA")
    labelled(layout, site, "parks_object", "Parks", "OBJECT_DATA")


class URBAN_MASSING_PT_layers(Detail):
    bl_label = "Layers"
    bl_parent_id = "URBAN_MASSING_PT_site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        row = layout.row(align=True)
        row.operator("urban_massing.add_layer", text="Picture", icon="IMAGE_DATA")
        row.operator("urban_massing.add_layer", text="Paint", icon="WPAINT_HLT").paint = True
        if not editing.items(context.scene, "layers"):
            return
        row = layout.row()
        row.column(align=True).prop(settings, "open_layer", expand=True)
        row.operator("urban_massing.remove_layer", text="", icon="REMOVE")
        labelled(layout, settings.layers, "name", "Name")
        layout.prop(settings.layers, "file", text="")
        labelled(layout, settings.layers, "object", "Weights", "OBJECT_DATA")
        if settings.layers.file.lower().endswith((*SUFFIXES, *PACKED)):
            labelled(layout, settings.layers, "attribute", "Attribute")
            layout.prop(settings.layers, "reach")
        controls(layout, context, "layers", lambda param: param.name == "relief")


class URBAN_MASSING_PT_fields(Detail):
    bl_label = "Fields"
    bl_parent_id = "URBAN_MASSING_PT_site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        row = layout.row()
        row.box().column(align=True).prop(settings, "open_field", expand=True)
        tools = row.column(align=True)
        tools.operator("urban_massing.add_field", text="", icon="ADD")
        chosen = tools.column(align=True)
        chosen.enabled = bool(editing.open_number(context.scene, "fields"))
        chosen.operator("urban_massing.remove_field", text="", icon="REMOVE")
        for step, icon in ((-1, "TRIA_UP"), (1, "TRIA_DOWN")):
            chosen.operator("urban_massing.move_field", text="", icon=icon).step = step
        layout.operator("urban_massing.add_field", text="Add Selected Objects").selected = True
        if editing.open_number(context.scene, "fields"):
            labelled(layout, settings.fields, "name", "Name")
            labelled(layout, settings.fields, "object", "Outline", "OBJECT_DATA")
        if not all(field.get("outline") for field in editing.items(context.scene, "fields")):
            layout.prop(settings.site, "field_columns")


class URBAN_MASSING_PT_inspection(Detail):
    bl_label = "What Was Read"
    bl_parent_id = "URBAN_MASSING_PT_site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        row = layout.row(align=True)
        row.operator("urban_massing.inspect", text="Inspect", icon="VIEWZOOM")
        row.operator("urban_massing.inspect", text="Plan", icon="IMAGE_DATA").plan = True
        if not (data := last_account(context.scene)):
            return
        from ...core.inspection import report

        for file in data["files"]:
            box = layout.box()
            paragraph(box, context, report.title(file), "FILE")
            for label, text in report.facts(file):
                paragraph(box, context, f"{label}: {text}")
            figures(box, report.counts(file))
            for text in (*(f"{a}: {b}" for a, b in report.details(file)), *file["notes"]):
                paragraph(box, context, text)
            for text in file["warnings"]:
                paragraph(box, context, text, "ERROR")
        for text in filter(None, (*data["warnings"], data["error"])):
            paragraph(layout, context, text, "ERROR")


class URBAN_MASSING_PT_more_site(Advanced):
    bl_parent_id = "URBAN_MASSING_PT_site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        site = state.settings(context.scene).site
        if site.source == "file":
            labelled(layout, site, "layer", "Layer")
            labelled(layout, site, "feature", "Feature")
            labelled(layout, site, "units", "Site Units")
        if site.source == "street":
            layout.prop(site, "street_depth")
        layout.prop(site, "cell_size")
        labelled(layout, site, "crs", "CRS")
        layout.label(text="Roads")
        layout.prop(site, "road_width")
        labelled(layout, site, "entries_object", "Entries", "OBJECT_DATA")
        layout.label(text="A design for Adaptive to improve")
        labelled(layout, site, "sketch_object", "Sketch", "OBJECT_DATA")
        layout.prop(site, "sketch_file", text="")
        if site.context or site.terrain or site.sketch_file or site.source == "file":
            _how_to_read(layout, site)
        layout.prop(site, "max_slope")


def _how_to_read(layout: Any, site: Any) -> None:
    layout.label(text="How to Read the Files")
    labelled(layout, site, "context_units", "Other Units")
    labelled(layout, site, "layer_kinds", "Layer Kinds")
    layout.label(text="Context")
    layout.prop(site, "context_radius")
    labelled(layout, site, "height_field", "Height Field")
    labelled(layout, site, "floors_field", "Floors Field")
    labelled(layout, site, "height_unit", "Height Unit")
    layout.prop(site, "context_floor_height")
    layout.prop(site, "default_height")
    labelled(layout, site, "water_side", "Water Side")
    layout.label(text="Terrain")
    labelled(layout, site, "terrain_unit", "Height Unit")
    labelled(layout, site, "terrain_nodata", "No-Data")
    labelled(layout, site, "terrain_fields", "Fields")


CLASSES = (
    URBAN_MASSING_PT_site,
    URBAN_MASSING_PT_fields,
    URBAN_MASSING_PT_layers,
    URBAN_MASSING_PT_inspection,
    URBAN_MASSING_PT_more_site,
)
