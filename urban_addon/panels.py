"""The sidebar's Urban Massing tab."""

import json
from collections.abc import Sequence
from typing import Any

import bpy

from ..core.analysis.colouring import KEY
from ..core.analysis.metrics import summary
from ..core.io.vectors import PACKED, SUFFIXES
from ..core.massing.automaton import Automaton
from ..core.massing.footprints import FootprintParams
from ..core.massing.keys import VoxelParams
from ..core.massing.townscape import DIMENSIONS
from ..core.params import Param, describe
from ..core.targets.params import AMOUNTS, TargetParams
from . import editing, state, thumbnails
from .city_map import city_of
from .controls import controls, figures, labelled, paragraph
from .editing import section_values
from .properties import title
from .variants import sheet
from .watching import running_fitness

_UPPER = describe(Automaton).keys() - describe(FootprintParams).keys()


def _place(param: Param, method: str) -> str:
    """The panel that a massing key belongs in."""
    if param.advanced:
        return "lattice"
    if param.kind == "layer" or param.name == "second_rule":
        return "steering"
    if param.kind == "dice" or (method == "townscape" and param.name in DIMENSIONS):
        return "dice"
    if param.name in describe(VoxelParams):
        return "heights"
    return "upper" if method == "automaton" and param.name in _UPPER else "rules"


def _name_field(layout: Any, context: Any) -> None:
    """Say so while a panel shows one field's keys."""
    if number := editing.open_number(context.scene, "fields"):
        name = section_values(context.scene, "fields").get("name", "")
        layout.label(text=f"Field {number}  {name}", icon="MESH_GRID")


class _Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Urban Massing"


class _Detail(_Panel):
    bl_options = {"DEFAULT_CLOSED"}


class _MassingDetail(_Detail):
    """A sub-panel with some of the massing's keys; hidden if the method has none of them."""

    bl_parent_id = "URBAN_MASSING_PT_rules"
    place = ""

    @classmethod
    def poll(cls, context: Any) -> bool:
        method = state.settings(context.scene).massing.method
        params = editing.current_params(context.scene, "massing").values()
        return any(_place(param, method) == cls.place for param in params)

    def draw(self, context: Any) -> None:
        _massing(self.layout, context, self.place)


def _massing(layout: Any, context: Any, place: str) -> None:
    group = state.settings(context.scene).massing

    def shown(param: Param) -> bool:
        idle = param.name == "second_rule" and not group.rule_layer
        return _place(param, group.method) == place and not idle

    controls(layout, context, "massing", shown)


class URBAN_MASSING_PT_preset(_Panel):
    bl_label = "Preset"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        layout.operator_menu_enum("urban_massing.load_preset", "preset", text="Choose a Preset")
        row = layout.row(align=True)
        row.operator("urban_massing.load_recipe", text="Load", icon="FILE_FOLDER")
        row.operator("urban_massing.save_recipe", text="Save", icon="FILE_TICK")
        row = layout.row()
        row.scale_y = 1.5
        row.operator("urban_massing.generate", icon="PLAY")
        row = layout.row(align=True)
        row.prop(settings, "seed")
        row.operator("urban_massing.new_seed", text="", icon="FILE_REFRESH")
        layout.prop(settings, "live_update")
        if model := state.active_model(context.scene):
            row = layout.row(align=True)
            row.prop(settings, "model", text="")
            row.operator("urban_massing.add_model", text="", icon="ADD")
            if error := model.get(state.ERROR):
                box = layout.box()
                box.alert = True
                paragraph(box, context, error, "ERROR")
            for warning in state.metrics(model).get("warnings", ()):
                paragraph(layout.box(), context, warning, "INFO")


class URBAN_MASSING_PT_site(_Panel):
    bl_label = "Site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        settings = state.settings(context.scene)
        site = settings.site
        layout.prop(site, "source", expand=True)
        if site.source == "size":
            layout.row(align=True).prop(site, "size", text="")
        elif site.source == "file":
            layout.prop(site, "file", text="")
            labelled(layout, site, "layer", "Layer")
            labelled(layout, site, "feature", "Feature")
        else:
            layout.prop(settings, "site_object", text="")
            if not settings.site_object and section_values(context.scene, "site").get(site.source):
                paragraph(layout, context, f"The recipe's own {site.source} is in use.")
            if site.source == "street":
                layout.prop(site, "street_depth")
        layout.prop(site, "cell_size")


class URBAN_MASSING_PT_context(_Detail):
    bl_label = "Context and Terrain"
    bl_parent_id = "URBAN_MASSING_PT_site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        site = state.settings(context.scene).site
        layout.label(text="Context")
        layout.prop(site, "context", text="")
        layout.prop(site, "context_radius")
        labelled(layout, site, "keep", "Keep")
        labelled(layout, site, "keep_clear_object", "Keep Clear", "OBJECT_DATA")
        _water_and_parks(layout, site)
        layout.label(text="Terrain")
        layout.prop(site, "terrain", text="")
        labelled(layout, site, "terrain_object", "Or a Mesh", "OBJECT_DATA")
        layout.prop(site, "max_slope")
        labelled(layout, site, "crs", "CRS")


class URBAN_MASSING_PT_roads(_Detail):
    bl_label = "Roads and Entries"
    bl_parent_id = "URBAN_MASSING_PT_site"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        site = state.settings(context.scene).site
        labelled(layout, site, "roads_object", "Roads", "OBJECT_DATA")
        layout.prop(site, "road_width")
        labelled(layout, site, "entries_object", "Entries", "OBJECT_DATA")
        layout.label(text="A design for Adaptive to improve")
        labelled(layout, site, "sketch_object", "Sketch", "OBJECT_DATA")
        layout.prop(site, "sketch_file", text="")


class URBAN_MASSING_PT_layers(_Detail):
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


class URBAN_MASSING_PT_fields(_Detail):
    bl_label = "Fields"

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


class URBAN_MASSING_PT_feldtyp(_Panel):
    bl_label = "Feldtyp"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        streets = state.settings(context.scene).streets
        _name_field(layout, context)
        layout.template_icon(icon_value=thumbnails.icon(streets.method), scale=6)
        layout.prop(streets, "method", text="")
        controls(layout, context, "streets", lambda param: not param.advanced)
        if fitness := running_fitness() or state.metrics(state.holder(context.scene)).get(
            "fitness"
        ):
            layout.label(text=f"Fitness {max(fitness):.4g} after {len(fitness)} cycles")
            layout.template_icon(icon_value=thumbnails.curve_icon(fitness), scale=6)


class URBAN_MASSING_PT_city(_Panel):
    bl_label = "City Brush"
    bl_parent_id = "URBAN_MASSING_PT_feldtyp"

    @classmethod
    def poll(cls, context: Any) -> bool:
        whole_site = not editing.open_number(context.scene, "fields")
        return whole_site and state.settings(context.scene).streets.method == "city"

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
        _water_and_parks(layout, settings.site)


def _water_and_parks(layout: Any, site: Any) -> None:
    labelled(layout, site, "water_object", "Water", "OBJECT_DATA")
    labelled(layout, site, "parks_object", "Parks", "OBJECT_DATA")


class URBAN_MASSING_PT_streets(_Detail):
    bl_label = "Street Details"
    bl_parent_id = "URBAN_MASSING_PT_feldtyp"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(editing.current_params(context.scene, "streets"))

    def draw(self, context: Any) -> None:
        controls(self.layout, context, "streets", lambda param: param.advanced)


class URBAN_MASSING_PT_land(_Detail):
    bl_label = "Plots and Parks"
    bl_parent_id = "URBAN_MASSING_PT_feldtyp"

    def draw(self, context: Any) -> None:
        controls(self.layout, context, "land")


class URBAN_MASSING_PT_rules(_Panel):
    bl_label = "Rules"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        _name_field(layout, context)
        layout.prop(state.settings(context.scene).massing, "method", text="")
        _massing(layout, context, "rules")


class URBAN_MASSING_PT_townscape(_MassingDetail):
    bl_label = "Townscape"
    bl_options = set()
    place = "dice"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        group = state.settings(context.scene).massing
        slopes = state.metrics(state.holder(context.scene)).get("slopes", {})
        layout.operator("urban_massing.match_neighbourhood", icon="FILE_FOLDER")
        layout.operator("urban_massing.along_curve", icon="CURVE_DATA")
        paragraph(layout, context, "Each has a range, and dice, faces and repetition.")
        for name in (*DIMENSIONS, "use"):
            column = layout.column(align=True)
            head = column.split(factor=0.64)
            head.label(text=title(name))
            if name in slopes:
                head.label(text="no slope" if slopes[name] is None else f"slope {slopes[name]:.2f}")
            if name in DIMENSIONS:
                column.row(align=True).prop(group, name, text="")
            column.row(align=True).prop(group, f"{name}_dice", text="")


class URBAN_MASSING_PT_heights(_MassingDetail):
    bl_label = "Heights and Roofs"
    place = "heights"


class URBAN_MASSING_PT_upper_floors(_MassingDetail):
    bl_label = "Upper Floors"
    place = "upper"


class URBAN_MASSING_PT_steering(_MassingDetail):
    bl_label = "Steering by Layers"
    place = "steering"


class URBAN_MASSING_PT_lattice(_MassingDetail):
    bl_label = "Lattice and Steps"
    place = "lattice"


class URBAN_MASSING_PT_figures(_Panel):
    bl_label = "Figures"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        metrics = state.metrics(state.holder(context.scene))
        if not metrics:
            layout.label(text="Generate a model first")
            return
        figures(layout, summary(metrics))


class URBAN_MASSING_PT_uses(_Detail):
    bl_label = "Uses"

    def draw(self, context: Any) -> None:
        swarm = state.settings(context.scene).massing.method == "swarm"
        method = "vote" if swarm else None
        controls(self.layout, context, "uses", lambda param: not param.advanced, method=method)


class URBAN_MASSING_PT_ratios(_Detail):
    bl_label = "Residents and Jobs"
    bl_parent_id = "URBAN_MASSING_PT_uses"

    def draw(self, context: Any) -> None:
        controls(self.layout, context, "uses", lambda param: param.advanced)


def _targets(layout: Any, context: Any, keys: Sequence[str]) -> None:
    """Each target beside what the model has."""
    metrics, number = (
        state.metrics(state.holder(context.scene)),
        editing.open_number(context.scene, "fields"),
    )
    if number:
        metrics = {
            own["key"]: own["actual"]
            for own in metrics.get("targets", ())
            if own["field"] == number
        }
    for key in keys:
        column = layout.column(align=True)
        column.label(text=describe(TargetParams)[key].label)
        row = column.split(factor=0.55)
        row.prop(state.settings(context.scene).target, key, text="")
        if key in metrics:
            row.label(text=f"is {metrics[key]:,.{0 if key.endswith('area') else 2}f}")


class URBAN_MASSING_PT_targets(_Detail):
    bl_label = "Targets"

    def draw(self, context: Any) -> None:
        _name_field(self.layout, context)
        _targets(self.layout, context, ("gfz_net", "grz_net", "floor_area"))
        paragraph(self.layout, context, "Limits. 0 leaves any value free.")
        controls(self.layout, context, "target", lambda param: param.name not in AMOUNTS)


class URBAN_MASSING_PT_more_targets(_Detail):
    bl_label = "Other Measures"
    bl_parent_id = "URBAN_MASSING_PT_targets"

    def draw(self, context: Any) -> None:
        _targets(self.layout, context, ("gfz_gross", "grz_gross", "footprint_area"))


class URBAN_MASSING_PT_variants(_Detail):
    bl_label = "Variants"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        shown = sheet(state.holder(context.scene))["variants"]
        row = layout.row(align=True)
        row.operator("urban_massing.make_variants", text="Make")
        breed = row.row(align=True)
        breed.enabled = any(own.get("picked") for own in shown)
        breed.operator("urban_massing.make_variants", text="Breed").breed = True
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True)
        icons = thumbnails.variant_icons([own["picture"] for own in shown]) if shown else []
        for number, (own, icon) in enumerate(zip(shown, icons, strict=True), 1):
            cell = grid.column(align=True)
            cell.template_icon(icon_value=icon, scale=5)
            for line in own["caption"].split("  "):
                cell.label(text=line)
            row = cell.row(align=True)
            tick = "CHECKBOX_HLT" if own.get("picked") else "CHECKBOX_DEHLT"
            row.operator("urban_massing.pick_variant", text="", icon=tick).number = number
            row.operator("urban_massing.apply_variant").number = number


class URBAN_MASSING_PT_analysis(_Detail):
    bl_label = "Analysis"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        analysis = state.settings(context.scene).analysis
        labelled(layout, analysis, "colour", "Colour By")
        if analysis.colour == "shelter":
            paragraph(
                layout, context, "A geometric indicator, not a simulation of airflow.", "INFO"
            )
        if shown := json.loads(state.holder(context.scene).get(state.LEGEND, "{}")):
            column = layout.box().column(align=True)
            column.label(text=shown["title"])
            for key, label in shown["legend"]:
                row = column.row()
                row.template_icon(icon_value=thumbnails.swatch(KEY[key]))
                row.label(text=label)
            figures(layout, shown["lines"])
        controls(layout, context, "analysis", lambda param: param.name != "colour")


class URBAN_MASSING_PT_climate(_Detail):
    bl_label = "Place, Date and Wind"
    bl_parent_id = "URBAN_MASSING_PT_analysis"

    def draw(self, context: Any) -> None:
        controls(self.layout, context, "climate")


class URBAN_MASSING_PT_export(_Panel):
    bl_label = "Export"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_menu_enum("urban_massing.export", "format", icon="EXPORT")
        layout.operator_menu_enum("urban_massing.set_up_render", "view", icon="CAMERA_DATA")


CLASSES = (
    URBAN_MASSING_PT_preset,
    URBAN_MASSING_PT_site,
    URBAN_MASSING_PT_context,
    URBAN_MASSING_PT_roads,
    URBAN_MASSING_PT_layers,
    URBAN_MASSING_PT_fields,
    URBAN_MASSING_PT_feldtyp,
    URBAN_MASSING_PT_city,
    URBAN_MASSING_PT_streets,
    URBAN_MASSING_PT_land,
    URBAN_MASSING_PT_rules,
    URBAN_MASSING_PT_townscape,
    URBAN_MASSING_PT_heights,
    URBAN_MASSING_PT_upper_floors,
    URBAN_MASSING_PT_steering,
    URBAN_MASSING_PT_lattice,
    URBAN_MASSING_PT_targets,
    URBAN_MASSING_PT_more_targets,
    URBAN_MASSING_PT_uses,
    URBAN_MASSING_PT_ratios,
    URBAN_MASSING_PT_variants,
    URBAN_MASSING_PT_figures,
    URBAN_MASSING_PT_analysis,
    URBAN_MASSING_PT_climate,
    URBAN_MASSING_PT_export,
)
