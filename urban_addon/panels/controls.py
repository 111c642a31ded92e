"""Drawing parameters and text in the sidebar."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import bpy

from ...core.massing.voxel.rules import WIDEST_MASK, CountingRule
from ...core.model.buildings import USES
from ...core.stage.params import Param
from ..properties.editing import current_params, massing_method, unread_keys
from ..properties.keys import DIGITS
from ..scene import state, units


def paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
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
    paper = massing_method(context.scene).paper_rules.get(param.name, ())
    layout.label(text=param.label)
    buttons = layout.grid_flow(row_major=True, columns=3, even_columns=True, align=True)
    for rule in paper:
        buttons.operator("urban_massing.paper_rule", text=rule, depress=rule == digits).rule = rule
    grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
    for digit in DIGITS:
        grid.prop(group, f"{param.name}_{digit}")
    paragraph(layout.box(), context, f"{digits}: {CountingRule.of(digits).in_words()}")


def _mask(layout: Any, group: Any, param: Param) -> None:
    layout.label(text=param.label)
    grid = layout.grid_flow(row_major=True, columns=WIDEST_MASK, even_columns=True, align=True)
    for cell in range(WIDEST_MASK**2):
        text = "•" if cell == WIDEST_MASK**2 // 2 else " "
        grid.prop(group, f"{param.name}_cells", index=cell, text=text, toggle=True)


def _by_use(layout: Any, group: Any, param: Param) -> None:
    column = layout.column(align=True)
    column.label(text=param.label)
    for index, use in list(enumerate(USES))[1:]:  # housing takes the rest
        column.prop(group, param.name, index=index, text=use.title())


def _use_table(layout: Any, group: Any, param: Param) -> None:
    """With each row's name above it: any narrower, and Blender shows no numbers."""
    column = layout.column(align=True)
    column.label(text=param.label)
    heads = column.row(align=True)
    for use in USES:
        heads.label(text=use[:3].title())
    for number, use in enumerate(USES):
        column.label(text=use.title())
        row = column.row(align=True)
        for other in range(len(USES)):
            row.prop(group, param.name, index=number * len(USES) + other, text="")


def figures(layout: Any, lines: Iterable[tuple[str, str]]) -> None:
    column = layout.column(align=True)
    for label, figure in lines:
        row = column.split(factor=0.62)
        row.label(text=label)
        value = row.row()
        value.alignment = "RIGHT"
        value.label(text=units.shown(figure, state.scene_of(bpy.context)))


def mattering(context: Any, section: str, **assumed: object) -> list[Param]:
    """The chosen method's keys that have a control and matter now, or would with `assumed`."""
    group = state.settings(context.scene).path_resolve(section)
    params = current_params(context.scene, section)
    values = {key: getattr(group, key) for key in params if hasattr(group, key)}
    unread = unread_keys(context.scene, section)
    return [
        param
        for key, param in params.items()
        if key in values.keys() - unread
        and (param.matters(values) or param.matters(values | assumed))
    ]


def controls(
    layout: Any,
    context: Any,
    section: str,
    shown: Callable[[Param], bool] = lambda _: True,
    **assumed: object,
) -> None:
    """Draw those of the `mattering` keys that are to be `shown`."""
    draw_keys(layout, context, section, [*filter(shown, mattering(context, section, **assumed))])


def draw_keys(
    layout: Any, context: Any, section: str, params: Sequence[Param], heading: str = ""
) -> None:
    """Under a heading, if there are any."""
    group = state.settings(context.scene).path_resolve(section)
    if heading and params:
        layout.label(text=heading)
    layout = layout.column()
    for param in params:
        if param.kind == "rule" and "." not in section:  # the paper's rules set the field's
            _rule(layout, context, group, param)
        elif param.kind == "mask":
            _mask(layout, group, param)
        elif param.kind == "by use":
            _by_use(layout, group, param)
        elif param.kind == "use table":
            _use_table(layout, group, param)
        elif param.kind in ("choice", "layer", "text", "path", "rule"):
            labelled(layout, group, param.name, param.label)
        else:
            layout.prop(group, param.name)


def labelled(layout: Any, group: Any, name: str, label: str, icon: str = "NONE") -> None:
    """Blender's own split cuts longer labels off."""
    row = layout.split(factor=0.48)
    row.label(text=label)
    row.prop(group, name, text="", icon=icon)
