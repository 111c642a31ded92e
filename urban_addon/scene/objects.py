"""A model's objects in the scene."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.geometry.arrays import Floats, transformed
from ...core.lazy import np
from ...core.mesh.arrays import Mesh
from ...core.mesh.ground import SURFACES
from ...core.mesh.growth import STAND_INS
from . import materials, state
from .meshes import DIGEST, read_vertices, write_mesh

_SLOTS = {
    "buildings": ("building",),
    "context": ("context",),
    "ground": SURFACES,
    "analysis": tuple(materials.KEYS),
    "marks": ("mark",),
}
_SLOT_BY = {"ground": "surface", "analysis": "key"}
HOUSE = "house"  # the role of each object of a model that is split
GROWTH = "Growth"  # the modifier that plays the animation
GAP = 60.0  # metres between models placed side by side


def parts_of(model: bpy.types.Object) -> dict[str, Any]:
    """The model's meshes by role. Of a part and its duplicate, the original comes first by name."""
    children = sorted(model.children, key=lambda child: child.name, reverse=True)
    meshes = (own for own in children if own.type == "MESH")
    return {str(own[state.ROLE]): own for own in meshes if own.get(state.ROLE) not in (None, HOUSE)}


def new_model(scene: bpy.types.Scene, meshes: Mapping[str, Mesh]) -> bpy.types.Object:
    """An empty in a collection of its own, east of any other models."""
    model = bpy.data.objects.new("Urban Model", None)
    others = [world_points(obj) for obj in scene.objects if state.is_model(obj)]
    if sum(map(len, others)):
        model.location.x = (
            np.concatenate(others)[:, 0].max() + GAP - meshes["ground"].vertices[:, 0].min()
        )
    collection = bpy.data.collections.new(model.name)
    assert scene.collection is not None
    scene.collection.children.link(collection)
    collection.objects.link(model)
    return model


def check_writable(model: bpy.types.Object) -> None:
    if model.library is not None:
        raise InputError(f"{model.name!r} is linked from another file. Make it local first.")
    for part in parts_of(model).values():
        if part.mode != "OBJECT":
            raise InputError(f"{part.name!r} is being edited. Return to Object Mode first.")


def write_parts(model: bpy.types.Object, meshes: Mapping[str, Mesh], changed_only: bool) -> None:
    """Put new geometry into the model's own meshes, which keeps their materials and modifiers."""
    parts = parts_of(model)
    for role in parts.keys() - meshes.keys():
        if role in (*STAND_INS, "marks"):
            remove([parts[role]])
        else:
            write_mesh(parts[role].data, Mesh.empty())
    for role, mesh in meshes.items():
        part = parts.get(role) or _new_part(model, role)
        _animate(part, "born" in mesh.vertex_data)
        if changed_only and part.data.get(DIGEST) == mesh.digest:
            continue
        if part.data.users > 1 and _shared_with_another_model(part):
            part.data = part.data.copy()
        write_mesh(part.data, mesh)
        kind = role.removeprefix("growing ")
        slots = _SLOTS.get(kind, ())
        if (numbers := mesh.face_data.get(_SLOT_BY.get(kind, ""))) is not None:
            slots = slots[: numbers.max(initial=0) + 1]
            index = part.data.attributes.new("material_index", "INT", "FACE")
            index.data.foreach_set("value", numbers.astype(np.int32))
        for slot in slots[len(part.data.materials) :]:
            part.data.materials.append(materials.material(slot))


def remove(objects: Sequence[Any]) -> None:
    """With their data, unless something else uses it."""
    if objects:
        bpy.data.batch_remove([*objects, *(obj.data for obj in objects if obj.data.users == 1)])


def _animate(part: Any, on: bool) -> None:
    own = [
        m
        for m in part.modifiers
        if getattr(m, "node_group", None) and m.node_group.get(state.ROLE) == "growth"
    ]
    if on and not own:
        part.modifiers.new(GROWTH, "NODES").node_group = materials.growth_nodes()
        part.modifiers.move(len(part.modifiers) - 1, 0)
    for modifier in () if on else own:
        part.modifiers.remove(modifier)


def _shared_with_another_model(part: bpy.types.Object) -> bool:
    users = (state.model_of(obj) for obj in bpy.data.objects if obj.data == part.data)
    return any(model not in (None, part.parent) for model in users)


def _new_part(model: bpy.types.Object, role: str) -> Any:
    name = f"{model.name} {role.title()}"
    part: Any = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    part[state.ROLE], part.parent = role, model
    for collection in model.users_collection:
        collection.objects.link(part)
    if role == "trees":
        part.modifiers.new("Trees", "NODES").node_group = materials.tree_nodes()
    part.visible_shadow = role != "analysis"
    part.hide_render = part.show_in_front = part.hide_select = role == "marks"
    return part


def local_points(model: bpy.types.Object) -> Floats:
    """All vertices of the model's parts."""
    points = [read_vertices(part.data) for part in parts_of(model).values()]
    return np.concatenate([np.empty((0, 3)), *points])


def placement(owner: state.Holder) -> Floats:
    """A model's matrix, up to date even before the scene is; the identity if there is no model."""
    if isinstance(owner, bpy.types.Scene):
        return np.eye(4)
    return np.array(owner.matrix_basis if owner.parent is None else owner.matrix_world)


def world_points(model: bpy.types.Object) -> Floats:
    return transformed(local_points(model), placement(model))


def frame_in_viewports(model: bpy.types.Object, screen: Any) -> None:
    """Show the whole model, which would otherwise lie around the viewer or beyond the clipping."""
    points = world_points(model)
    low, high = points.min(axis=0), points.max(axis=0)
    size = float(np.linalg.norm(high - low))
    for space in _viewports(screen):
        space.clip_end = max(space.clip_end, 10 * size)
        space.clip_start = max(space.clip_start, size / 400)
        space.region_3d.view_location = (low + high) / 2
        space.region_3d.view_distance = 1.2 * size


def light_viewports(screen: Any) -> None:
    """Blender's default shading gives walls and roofs one grey. A user's own shading stays."""
    for shading in (space.shading for space in _viewports(screen)):
        if (shading.type, shading.light, shading.studio_light) == ("SOLID", "STUDIO", "Default"):
            with contextlib.suppress(TypeError):  # a Blender that lacks this light
                shading.studio_light = "paint.sl"
            shading.show_cavity, shading.cavity_type = True, "BOTH"


def _viewports(screen: Any) -> list[Any]:
    return [own.spaces.active for own in (screen.areas if screen else ()) if own.type == "VIEW_3D"]
