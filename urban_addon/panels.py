"""The sidebar's Urban Massing tab."""

import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import bpy

from ..core.analysis.metrics import summary
from ..core.massing.automaton import PAPER_RULES_3D, Automaton
from ..core.massing.footprints import PAPER_RULES, FootprintParams
from ..core.massing.heights import HeightParams
from ..core.massing.rules import WIDEST_MASK, CountingRule
from ..core.params import Param, describe
from . import state
from .properties import DIGITS, current_params, section_values

_GROUND = describe(FootprintParams).keys()
_HEIGHTS = describe(HeightParams).keys() - _GROUND
_UPPER = describe(Automaton).keys() - describe(HeightParams).keys()


def _paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    """Labels do not wrap, so break the text to the sidebar's width."""
    scale = context.preferences.system.ui_scale or 1.0
    width = context.region.width / scale if context.region else 280
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in textwrap.wrap(text, max(int((width - (60 if icon == "NONE" else 90)) / 6), 12)):
        column.label(text=line, icon=icon)
        icon = icon if icon == "NONE" else "BLANK1"


def _rule(layout: Any, context: Any, group: Any, param: Param) -> None:
    digits = getattr(group, param.name)
    paper: Iterable[str] = PAPER_RULES if param.name == "rule" else PAPER_RULES_3D
    buttons = layout.grid_flow(row_major=True, columns=3, even_columns=True, align=True)
    for rule in paper:
        buttons.operator("urban_massing.paper_rule", text=rule, depress=rule == digits).rule = rule
    column = layout.column(align=True)
    for digit in DIGITS:
        column.prop(group, f"{param.name}_{digit}")
    _paragraph(layout.box(), context, f"{digits}: {CountingRule.of(digits).in_words()}")


def _mask(layout: Any, group: Any, param: Param) -> None:
    grid = layout.grid_flow(row_major=True, columns=WIDEST_MASK, even_columns=True, align=True)
    for cell in range(WIDEST_MASK**2):
        text = "•" if cell == WIDEST_MASK**2 // 2 else " "
        grid.prop(group, f"{param.name}_cells", index=cell, text=text, toggle=True)


def _controls(
    layout: Any, context: Any, section: str, shown: Callable[[Param], bool] = lambda _: True
) -> None:
    """Draw the chosen method's parameters that matter at present."""
    group = getattr(state.settings(context.scene), section)
    params = current_params(context.scene, section)
    for param in filter(shown, params.values()):
        conditions = [k in params and getattr(group, k) == v for k, v in param.when.items()]
        if conditions and not any(conditions):
            continue
        if param.kind == "rule":
            _rule(layout, context, group, param)
        elif param.kind == "mask":
            _mask(layout, group, param)
        elif param.kind == "choice":
            row = layout.split(factor=0.48)
            row.label(text=param.label)
            row.prop(group, param.name, text="")
        else:
            layout.column(align=True).prop(group, param.name)


class _Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Urban Massing"


class _Detail(_Panel):
    """A closed sub-panel with some of a section's parameters; hidden if the method has none."""

    bl_options = {"DEFAULT_CLOSED"}
    section = "massing"

    @staticmethod
    def shows(param: Param) -> bool:
        return True

    @classmethod
    def poll(cls, context: Any) -> bool:
        return any(map(cls.shows, current_params(context.scene, cls.section).values()))

    def draw(self, context: Any) -> None:
        _controls(self.layout, context, self.section, self.shows)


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
                _paragraph(box, context, error, "ERROR")
            for warning in state.metrics(model).get("warnings", ()):
                _paragraph(layout.box(), context, warning, "INFO")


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
            if site.file.lower().endswith(".gpkg"):
                layout.prop(site, "layer")
        else:
            layout.prop(settings, "site_object", text="")
            if not settings.site_object and section_values(context.scene, "site").get("outline"):
                _paragraph(layout, context, "The recipe's own outline is in use.")
        layout.prop(site, "cell_size")


class URBAN_MASSING_PT_feldtyp(_Panel):
    bl_label = "Feldtyp"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.prop(state.settings(context.scene).streets, "method", text="")
        _controls(layout, context, "streets", lambda param: not param.advanced)


class URBAN_MASSING_PT_streets(_Detail):
    bl_label = "Street Details"
    bl_parent_id = "URBAN_MASSING_PT_feldtyp"
    section = "streets"

    @staticmethod
    def shows(param: Param) -> bool:
        return param.advanced


class URBAN_MASSING_PT_land(_Detail):
    bl_label = "Plots and Parks"
    bl_parent_id = "URBAN_MASSING_PT_feldtyp"
    section = "land"


class URBAN_MASSING_PT_rules(_Panel):
    bl_label = "Rules"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.prop(state.settings(context.scene).massing, "method", text="")
        _controls(
            layout, context, "massing", lambda p: p.name not in _HEIGHTS | _UPPER and not p.advanced
        )


class URBAN_MASSING_PT_heights(_Detail):
    bl_label = "Heights"
    bl_parent_id = "URBAN_MASSING_PT_rules"

    @staticmethod
    def shows(param: Param) -> bool:
        return param.name in _HEIGHTS


class URBAN_MASSING_PT_upper_floors(_Detail):
    bl_label = "Upper Floors"
    bl_parent_id = "URBAN_MASSING_PT_rules"

    @staticmethod
    def shows(param: Param) -> bool:
        return param.name in _UPPER


class URBAN_MASSING_PT_lattice(_Detail):
    bl_label = "Lattice and Steps"
    bl_parent_id = "URBAN_MASSING_PT_rules"

    @staticmethod
    def shows(param: Param) -> bool:
        return param.advanced


class URBAN_MASSING_PT_figures(_Panel):
    bl_label = "Figures"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        metrics = state.metrics(state.holder(context.scene))
        if not metrics:
            layout.label(text="Generate a model first")
            return
        column = layout.column(align=True)
        for label, figure in summary(metrics):
            row = column.split(factor=0.62)
            row.label(text=label)
            value = row.row()
            value.alignment = "RIGHT"
            value.label(text=figure)


class URBAN_MASSING_PT_export(_Panel):
    bl_label = "Export"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator("urban_massing.export", icon="EXPORT")
        layout.operator_menu_enum("urban_massing.set_up_render", "view", icon="CAMERA_DATA")


CLASSES = (
    URBAN_MASSING_PT_preset,
    URBAN_MASSING_PT_site,
    URBAN_MASSING_PT_feldtyp,
    URBAN_MASSING_PT_streets,
    URBAN_MASSING_PT_land,
    URBAN_MASSING_PT_rules,
    URBAN_MASSING_PT_heights,
    URBAN_MASSING_PT_upper_floors,
    URBAN_MASSING_PT_lattice,
    URBAN_MASSING_PT_figures,
    URBAN_MASSING_PT_export,
)
