"""The operators that add, remove and reorder fields, zones and layers."""

import itertools
from typing import Any

import bpy
from mathutils import Matrix

from ...core.errors import InputError
from ...core.layers.params import BUILT_IN, ELEVATION
from ...core.lazy import np
from ...core.mesh.arrays import Mesh
from ...core.model.lattice import corner_indices
from ...core.recipe.tables import with_layer_renamed
from ..properties import editing
from ..properties.keys import props
from ..runtime.build import Request
from ..scene import placement, state
from ..scene.meshes import write_mesh
from ..scene.outlines import can_be_site, outline_of
from .base import Editing, declaring

CANVAS_CELLS = 48  # along the longer side


def opened(scene: bpy.types.Scene, name: str) -> tuple[int, list[int]]:
    """The number of the open field or layer, and the numbers of the others."""
    if not (number := editing.open_number(scene, name)):
        raise InputError(f"None of the {name} is chosen. Click one in the list first.")
    return number, [k for k in range(1, len(editing.items(scene, name)) + 1) if k != number]


@declaring(selected=props.BoolProperty(name="From Selected Objects", options={"SKIP_SAVE"}))
class URBAN_MASSING_OT_add_field(Editing):
    """Add a field with its own Feldtyp and massing: a cell of a grid, or each selected object"""

    bl_idname = "urban_massing.add_field"
    bl_label = "Add Field"
    selected: bool

    def edit(self, context: Any) -> None:
        _add_outlined(context, "fields", self.selected)


def _add_outlined(context: Any, name: str, selected: bool) -> None:
    """Add a field or a zone: an empty one, or one for each `selected` object."""
    if not selected:
        editing.append(context.scene, name, {}, None)
        return
    drawn = sorted(filter(can_be_site, context.selected_objects), key=lambda obj: obj.name)
    if not drawn:
        raise InputError(f"No curve or mesh is selected. Select the {name}' outlines first.")
    for obj in drawn:
        outline_of(obj)  # so that a bad one is refused before any is added
    for obj in drawn:
        editing.append(context.scene, name, {"name": obj.name}, obj)


@declaring(selected=props.BoolProperty(name="From Selected Objects", options={"SKIP_SAVE"}))
class URBAN_MASSING_OT_add_zone(Editing):
    """Add a zone with limits of its own: for a GIS file, or for each selected object"""

    bl_idname = "urban_massing.add_zone"
    bl_label = "Add Zone"
    selected: bool

    def edit(self, context: Any) -> None:
        _add_outlined(context, "zones", self.selected)


class URBAN_MASSING_OT_remove_zone(Editing):
    """Remove the chosen zone"""

    bl_idname = "urban_massing.remove_zone"
    bl_label = "Remove Zone"

    def edit(self, context: Any) -> None:
        editing.rearrange(context.scene, "zones", opened(context.scene, "zones")[1])


class URBAN_MASSING_OT_remove_field(Editing):
    """Remove the chosen field"""

    bl_idname = "urban_massing.remove_field"
    bl_label = "Remove Field"

    def edit(self, context: Any) -> None:
        editing.rearrange(context.scene, "fields", opened(context.scene, "fields")[1])


@declaring(step=props.IntProperty(name="Step", default=1))
class URBAN_MASSING_OT_move_field(Editing):
    """Move the chosen field in the list, which orders the grid and settles overlaps"""

    bl_idname = "urban_massing.move_field"
    bl_label = "Move Field"
    step: int

    def edit(self, context: Any) -> None:
        number, order = opened(context.scene, "fields")
        place = min(max(number + self.step, 1), len(order) + 1)
        order.insert(place - 1, number)
        editing.rearrange(context.scene, "fields", order)
        editing.open_item(context.scene, "fields", place)


@declaring(paint=props.BoolProperty(name="To Paint", options={"SKIP_SAVE"}))
class URBAN_MASSING_OT_add_layer(Editing):
    """Add a layer to steer growth, density, rules or height: a picture, or a grid to paint on"""

    bl_idname = "urban_massing.add_layer"
    bl_label = "Add Layer"
    paint: bool

    def edit(self, context: Any) -> None:
        scene = context.scene
        taken = {*BUILT_IN, *(layer.get("name") for layer in editing.items(scene, "layers"))}
        name = next(n for k in itertools.count(1) if (n := f"layer{k}") not in taken)
        request = Request.of_site(state.holder(scene)) if self.paint else None
        site = request.site() if request else None
        editing.append(scene, "layers", {"name": name}, None)
        if request and site:
            canvas = _canvas(f"Urban {name.title()}", np.reshape(site.boundary.bounds, (2, 2)))
            canvas.matrix_world = Matrix(request.matrix(state.holder(scene)).tolist())
            scene.collection.objects.link(canvas)
            placement.attach(canvas, state.holder(scene))
            editing.link(scene, editing.path_of(scene, "layers"), canvas)
            context.view_layer.objects.active = canvas


def _canvas(name: str, corners: Any) -> Any:
    """A grid just above the ground, at half weight, that does not render."""
    span = corners[1] - corners[0]
    counts = np.ceil(CANVAS_CELLS * span / span.max()).astype(int)
    x, y = np.meshgrid(*(np.linspace(corners[0, k], corners[1, k], counts[k] + 1) for k in (0, 1)))
    ids = np.arange(x.size).reshape(x.shape)
    quads = ids[corner_indices(*np.indices(counts[::-1]).reshape(2, -1))]
    mesh = bpy.data.meshes.new(name)
    vertices = np.c_[x.ravel(), y.ravel(), np.full(x.size, 0.3)]
    write_mesh(mesh, Mesh(vertices, quads.ravel(), np.full(len(quads), 4)))
    canvas: Any = bpy.data.objects.new(name, mesh)
    canvas.vertex_groups.new(name="Weights").add(range(x.size), 0.5, "REPLACE")
    canvas.display_type, canvas.hide_render = "WIRE", True
    return canvas


class URBAN_MASSING_OT_remove_layer(Editing):
    """Remove the chosen layer; the keys that name it are cleared"""

    bl_idname = "urban_massing.remove_layer"
    bl_label = "Remove Layer"

    def edit(self, context: Any) -> None:
        scene, owner = context.scene, state.holder(context.scene)
        name = editing.section_values(scene, "layers").get("name", "")
        editing.rearrange(scene, "layers", opened(scene, "layers")[1])
        for gone in (name, "slope") if name == ELEVATION else (name,):
            state.write_table(owner, with_layer_renamed(state.read_table(owner), gone, ""))


CLASSES = (
    URBAN_MASSING_OT_add_field,
    URBAN_MASSING_OT_remove_field,
    URBAN_MASSING_OT_move_field,
    URBAN_MASSING_OT_add_zone,
    URBAN_MASSING_OT_remove_zone,
    URBAN_MASSING_OT_add_layer,
    URBAN_MASSING_OT_remove_layer,
)
