"""The operators that ready a model for pictures, films and other programs."""

import functools
from dataclasses import replace
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.limits import MAX_FRAMES
from ...core.mesh.cameras import FRAMES, VIEWS
from ...core.mesh.facades import check_facades
from ...core.model import Model
from ...core.model.products import no_lattice
from ...core.worker.tasks import growing
from ..properties.keys import props, title
from ..render import studio
from ..runtime.build import Request
from ..runtime.worker import Task
from ..scene import facades, objects, split_objects, state
from .base import Consulting, Generating, declaring

_FRAMES = props.IntProperty(name="Frames", default=FRAMES, min=2, max=MAX_FRAMES)
_ON = props.BoolProperty(name="On", default=True, options={"SKIP_SAVE"})


def _set_up(context: Any, target: bpy.types.Object, model: Model, view: str, turn: int) -> None:
    if not len(objects.local_points(target)):
        raise InputError("The model's meshes have been deleted. Generate it again first.")
    studio.set_up(context.scene, target, model, view, turn)


@declaring(
    view=props.EnumProperty(
        name="View", items=[(name, title(name), text) for name, text in VIEWS.items()]
    )
)
class URBAN_MASSING_OT_set_up_render(Consulting):
    """Add a camera, a sun and a backdrop for the model, and switch the scene to Cycles"""

    bl_idname = "urban_massing.set_up_render"
    bl_label = "Set Up Render"
    view: str

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        _set_up(context, target, model, self.view, 0)


@declaring(frames=_FRAMES)
class URBAN_MASSING_OT_turntable(Consulting):
    """Set up the render with a camera that circles the model once"""

    bl_idname = "urban_massing.turntable"
    bl_label = "Turntable"
    frames: int

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        _set_up(context, target, model, "aerial", self.frames)
        context.scene.frame_start, context.scene.frame_end = 1, self.frames


@declaring(frames=_FRAMES)
class URBAN_MASSING_OT_animate_growth(Generating):
    """Play the model's growth on the timeline, until it is next generated"""

    bl_idname = "urban_massing.animate_growth"
    bl_label = "Animate Growth"
    frames: int

    def task(self, request: Request) -> Task:
        if state.holder(state.scene_of(bpy.context)).get(state.SPLIT):
            raise InputError("A model that is split cannot grow. Switch off Split Buildings first.")
        return functools.partial(growing, request.resolved(), self.frames)

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        super().finish(context, request, result)
        scene = state.scene_of(context)
        scene.frame_start, scene.frame_end = 1, self.frames
        scene.frame_set(self.frames)


class _Form(Consulting):
    """Switches one of the model's other forms on or off."""

    key = ""
    on: bool

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        objects.check_writable(target)
        if self.on and self.key == state.SPLIT:
            split_objects.check_split(model)
        if self.on and self.key == state.DETAILS:
            check_facades(model)
        if self.on and self.key == state.LATTICE and not model.lattice:
            raise InputError(no_lattice(model.lattice))
        state.store(target, self.key, self.on or None)
        split_objects.write(target, model)


@declaring(on=_ON)
class URBAN_MASSING_OT_split_buildings(_Form):
    """Show each building as an object of its own. Clear one's parent to keep it for good"""

    bl_idname = "urban_massing.split_buildings"
    bl_label = "Split Buildings"
    key = state.SPLIT


@declaring(on=_ON)
class URBAN_MASSING_OT_street_curves(_Form):
    """Add the streets' centre lines as curves, whose radius is half the width"""

    bl_idname = "urban_massing.street_curves"
    bl_label = "Street Curves"
    key = state.CURVES


@declaring(on=_ON)
class URBAN_MASSING_OT_facade_details(_Form):
    """Add doors, shop fronts, windows, balconies and eaves. They change no figure and no export"""

    bl_idname = "urban_massing.facade_details"
    bl_label = "Facade Details"
    key = state.DETAILS

    def task(self, request: Request) -> Task:
        return replace(request, details=self.on).task()

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        facades.expect(result.model, result.facades)
        super().finish(context, request, result.model)


@declaring(on=_ON)
class URBAN_MASSING_OT_show_lattice(_Form):
    """Lay a tile on each cell: orange if it is built, white if it is free, green for a garden"""

    bl_idname = "urban_massing.show_lattice"
    bl_label = "Show Lattice"
    key = state.LATTICE


CLASSES = (
    URBAN_MASSING_OT_set_up_render,
    URBAN_MASSING_OT_turntable,
    URBAN_MASSING_OT_animate_growth,
    URBAN_MASSING_OT_split_buildings,
    URBAN_MASSING_OT_street_curves,
    URBAN_MASSING_OT_facade_details,
    URBAN_MASSING_OT_show_lattice,
)
