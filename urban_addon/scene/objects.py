"""A model's objects in the scene."""

from collections.abc import Iterable, Sequence
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.geometry.arrays import Floats, Ints, transformed
from ...core.lazy import np
from ...core.mesh import Tiles
from ...core.mesh.arrays import Mesh
from ...core.mesh.cells import STATES
from ...core.mesh.ground import SURFACES
from ...core.mesh.growth import STAND_INS
from ...core.mesh.texturing import SLOTS, Facets
from ...core.mesh.tiles import role_of
from ...core.model import Site
from . import materials, spare_meshes, state, units
from .meshes import (
    DIGEST,
    NUMBERS,
    numbers_digest,
    read_vertices,
    write_mesh,
    write_numbers,
    write_uvs,
)
from .placement import world_matrix

_SLOTS = {
    "buildings": SLOTS,
    "context": ("context",),
    "ground": SURFACES,
    "analysis": tuple(materials.KEYS),
    "marks": ("mark",),
    "envelope": ("envelope",),
    "lattice": STATES,
}
_SLOT_BY = {"ground": "surface", "analysis": "key", "lattice": "state"}
HOUSE = "house"  # the role of each object of a model that is split
FACADES = "facades"  # the role of the object that holds the details
LATTICE = "lattice"  # the role of the object that shows the cells
FURNITURE = "furniture"  # the role of the object that holds the street furniture
SLOTTED = "urban_massing_slotted"  # on a mesh of buildings that has all their material slots
GROWTH = "Growth"  # the modifier that plays the animation
GAP = 60.0  # metres between models placed side by side


def parts_of(model: bpy.types.Object) -> dict[str, Any]:
    """The model's meshes by role, and by tile if it has several: "ground", "ground 3".

    Of a part and its duplicate, the original comes first by name.
    """
    children = sorted(model.children, key=lambda child: child.name, reverse=True)
    return {
        f"{part[state.ROLE]} {part.get(state.TILE, '')}".rstrip(): part
        for part in children
        if part.type == "MESH"
        and part.get(state.ROLE) not in (None, HOUSE, FACADES, FURNITURE, LATTICE)
    }


def parts_with(model: bpy.types.Object, role: str) -> list[Any]:
    """All tiles of one role, the plainly named one first."""
    return [part for name, part in sorted(parts_of(model).items()) if role_of(name) == role]


def children_with(model: bpy.types.Object, role: str) -> list[Any]:
    """By name, so that an original comes before its duplicate."""
    return sorted((c for c in model.children if c.get(state.ROLE) == role), key=lambda c: c.name)


def new_holder(model: bpy.types.Object, role: str, nodes: Any = None) -> Any:
    """A child for one of the model's other forms. The `nodes` put things on its points."""
    name = f"{model.name} {role.title()}"
    holder: Any = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    holder[state.ROLE], holder.parent, holder.hide_select = role, model, True
    for collection in model.users_collection:
        collection.objects.link(holder)
    if nodes:
        holder.modifiers.new(role.title(), "NODES").node_group = nodes
    return holder


def new_model(scene: bpy.types.Scene, site: Site) -> bpy.types.Object:
    """An empty in a collection of its own, east of any other models."""
    model = bpy.data.objects.new("Urban Model", None)
    model[state.UNIT] = 1.0
    others = [world_points(obj) for obj in state.models(scene)]
    if sum(map(len, others)):
        beside = (GAP - site.extent.bounds[0]) / units.of_scene(scene)
        model.location.x = np.concatenate(others)[:, 0].max() + beside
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


def write_parts(model: bpy.types.Object, tiles: Tiles, changed_only: bool) -> None:
    """Put new geometry into the model's own meshes, which keeps their materials and modifiers."""
    parts = parts_of(model)
    gone = parts.keys() - tiles.meshes.keys()
    spare = {
        name for name in gone if name in (*STAND_INS, "marks", "envelope") or name != role_of(name)
    }
    remove([parts[name] for name in spare])
    for name in gone - spare:
        if len(parts[name].data.vertices):
            write_mesh(parts[name].data, Mesh.empty())
    # The plainly named tiles first, since new ones take after them.
    for name, mesh in sorted(tiles.meshes.items(), key=lambda item: item[0] != role_of(item[0])):
        part = parts[name] = parts.get(name) or _new_part(model, name, parts.get(role_of(name)))
        numbers = tiles.numbers.get(name)
        if not changed_only or part.data.get(DIGEST) != mesh.digest:
            animate(part, "born" in mesh.vertex_data)
            if not spare_meshes.swap_in(part, name, mesh):
                write_part(own_data(part), role_of(name), mesh, numbers)
        elif numbers is not None and part.data.get(NUMBERS) != numbers_digest(numbers):
            write_numbers(own_data(part), mesh, numbers)


def own_data(part: Any) -> Any:
    """The part's mesh, to write to. After a model was duplicated, another may share it."""
    if part.data.users > 1 and _shared_with_another_model(part):
        part.data = part.data.copy()
    return part.data


def write_part(data: Any, role: str, mesh: Mesh, numbers: Ints | None = None) -> None:
    """Write a mesh, with the materials of its role."""
    write_mesh(data, mesh, numbers)
    kind = role.removeprefix("growing ")
    slots, chosen = _SLOTS.get(kind, ()), mesh.face_data.get(_SLOT_BY.get(kind, ""))
    if chosen is not None:
        slots = slots[: chosen.max(initial=0) + 1]
    if kind in ("buildings", "context", "ground") and len(mesh.sizes):
        facets = Facets(mesh)
        write_uvs(data, facets.uvs())
        chosen = facets.slots() if kind == "buildings" else chosen
    if kind == "buildings" and not data.get(SLOTTED):
        _spread_first_slot(data)
    if chosen is not None:
        index = data.attributes.new("material_index", "INT", "FACE")
        index.data.foreach_set("value", chosen.astype(np.int32))
    for slot in slots[len(data.materials) :]:
        data.materials.append(materials.material(slot))


def _spread_first_slot(data: Any) -> None:
    """Buildings that were saved with one material for all their faces keep that look."""
    before = list(data.materials)
    for k, material in enumerate([*before[:1] * len(SLOTS), *before[1:]]):
        if k < len(before):
            data.materials[k] = material
        else:
            data.materials.append(material)
    data[SLOTTED] = True


def remove(objects: Sequence[Any]) -> None:
    """With their data, unless something else uses it. Their children go to the model."""
    if not objects:
        return
    gone = set(objects)
    for child in (obj for obj in bpy.data.objects if obj.parent in gone and obj not in gone):
        parent: Any = child.parent
        inverse = parent.matrix_parent_inverse @ parent.matrix_basis @ child.matrix_parent_inverse
        child.parent, child.matrix_parent_inverse = parent.parent, inverse
    bpy.data.batch_remove([*objects, *(obj.data for obj in objects if obj.data.users == 1)])


def animate(part: Any, on: bool) -> None:
    """Add or remove the modifier that plays the growth."""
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


def take_materials(data: Any, others: Iterable[Any]) -> None:
    """Give a new mesh the material slots of another."""
    for material in others:
        data.materials.append(material)
    data[SLOTTED] = len(data.materials) >= len(SLOTS)


def _new_part(model: bpy.types.Object, key: str, first: Any) -> Any:
    """A further tile starts with the materials and modifiers of the `first`."""
    name, role = f"{model.name} {key.title()}", role_of(key)
    data = bpy.data.meshes.new(name)
    if first is not None:
        part: Any = first.copy()
        part.name, part.data, part[state.TILE] = name, data, int(key.removeprefix(role))
        take_materials(data, first.data.materials)
        for collection in first.users_collection:
            collection.objects.link(part)
        for layer in state.scene_holding(model).view_layers:
            if first.name in layer.objects and first.hide_get(view_layer=layer):
                layer.update()
                part.hide_set(True, view_layer=layer)
        return part
    part = bpy.data.objects.new(name, data)
    part[state.ROLE], part.parent = role, model
    for collection in model.users_collection:
        collection.objects.link(part)
    if role == "trees":
        part.modifiers.new("Trees", "NODES").node_group = materials.tree_nodes()
    part.visible_shadow = role not in ("analysis", "envelope")
    part.hide_render = part.show_in_front = part.hide_select = role == "marks"
    return part


def local_points(model: bpy.types.Object) -> Floats:
    """All vertices of the model's parts."""
    points = [read_vertices(part.data) for part in parts_of(model).values()]
    return np.concatenate([np.empty((0, 3)), *points])


def placement(owner: state.Holder) -> Floats:
    """A model's matrix, up to date even before the scene is; the identity if there is no model."""
    return np.eye(4) if isinstance(owner, bpy.types.Scene) else world_matrix(owner)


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


def _viewports(screen: Any) -> list[Any]:
    return [own.spaces.active for own in (screen.areas if screen else ()) if own.type == "VIEW_3D"]
