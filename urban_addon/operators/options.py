"""The operators that add, switch and remove design options."""

import functools
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.worker.options import packed
from ..properties.keys import props
from ..properties.settings import show_site_object
from ..runtime import options
from ..runtime.build import Request
from ..runtime.saved import resolver
from ..runtime.worker import Task
from ..scene import objects, state
from .base import Generating, Reporting, declaring

_LETTER = props.EnumProperty(name="Option", items=[(own, own, "") for own in options.LETTERS])


def _model() -> bpy.types.Object:
    if (model := state.active_model(state.scene_of(bpy.context))) is None:
        raise InputError("The scene has no model. Generate one first.")
    objects.check_writable(model)
    return model


def _packing(request: Request) -> Task:
    return functools.partial(packed, request.table, resolver(), request.saved)


class URBAN_MASSING_OT_add_option(Generating):
    """Keep this design as it is, and go on with a copy under the next letter"""

    bl_idname = "urban_massing.add_option"
    bl_label = "Add Option"

    def task(self, request: Request) -> Task:
        options.free_letter(_model())
        return _packing(request)

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        options.put_aside(_model(), request, result, options.free_letter(_model()))


@declaring(option=_LETTER)
class URBAN_MASSING_OT_switch_option(Generating):
    """Show and edit this option. The one that is shown now is kept as it is"""

    bl_idname = "urban_massing.switch_option"
    bl_label = "Switch Option"
    option: str

    def request(self, owner: state.Holder) -> Request:
        self._leaving = Request.stored(_model())
        if self.option == options.shown(owner):
            return self._leaving
        return options.request_of(owner, self.option)

    def task(self, request: Request) -> Task:
        if request is self._leaving:
            return lambda _: None
        pack, build = _packing(self._leaving), request.task()
        return lambda progress: (pack(progress), build(progress))

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        if result is None:
            return
        scene, model, (design, built) = state.scene_of(context), _model(), result
        super().finish(context, request, built)
        options.put_aside(model, self._leaving, design, self.option)
        for name in options.show(scene, model, self.option, request, built):
            self.report(
                {"WARNING"},
                f"{name!r} was changed under another option. {self.option} keeps its own shape, "
                "and no longer follows the object.",
            )
        show_site_object(state.settings(scene))


@declaring(option=_LETTER)
class URBAN_MASSING_OT_remove_option(Reporting):
    """Drop this option"""

    bl_idname = "urban_massing.remove_option"
    bl_label = "Remove Option"
    bl_options = {"UNDO"}
    option: str

    def run(self, context: bpy.types.Context) -> None:
        options.check_aside(_model(), self.option)
        options.remove(_model(), self.option)


CLASSES = (
    URBAN_MASSING_OT_add_option,
    URBAN_MASSING_OT_switch_option,
    URBAN_MASSING_OT_remove_option,
)
