"""A model's facade details: one object of points, and the nodes that put a piece on each."""

from dataclasses import replace
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.lazy import np
from ...core.mesh.arrays import Mesh
from ...core.mesh.facades import facade_points
from ...core.mesh.facades.kit import KIT, Box
from ...core.model import Model
from ...core.stage.cache import Cache
from . import materials, objects, state
from .meshes import DIGEST, write_mesh
from .nodes import add_node, modifier_nodes, named

_CACHE = Cache()


def write(target: bpy.types.Object, model: Model) -> None:
    """Bring the details up to date if the model asks for them, or else remove them."""
    own: list[Any] = [
        child for child in target.children if child.get(state.ROLE) == objects.FACADES
    ]
    wanted, mesh = bool(target.get(state.DETAILS)), Mesh.empty()
    if wanted and model.analysis.colour == "none":  # they would hide a study's colours
        try:
            mesh = facade_points(model, _CACHE)
        except InputError as error:
            if str(error) not in model.figures["warnings"]:
                model.figures["warnings"].append(str(error))
    # The walls' material paints windows unless its object says that it has real ones.
    for child in target.children if own or wanted else ():
        if child.get(state.ROLE) in ("buildings", objects.HOUSE):
            state.store(child, state.DETAILS, 1 if len(mesh.vertices) else None)
            child.update_tag()
    if not wanted:
        objects.remove(own)
        return
    holder, born = own[0] if own else _new_holder(target), _last_frame(target)
    if born:
        life = {"born": np.full(len(mesh.vertices), born), "dies": np.zeros(len(mesh.vertices))}
        mesh = replace(mesh, vertex_data={**mesh.vertex_data, **life})
    objects.animate(holder, bool(born))
    if holder.data.get(DIGEST) != mesh.digest:
        holder.data = holder.data.copy() if holder.data.users > 1 else holder.data
        write_mesh(holder.data, mesh)


def _last_frame(target: bpy.types.Object) -> float:
    """When a growing model's own buildings appear; 0 if it does not grow."""
    tiles = objects.parts_with(target, "buildings")
    born = tiles[0].data.attributes.get("born") if tiles else None
    return float(born.data[0].value) if born and len(born.data) else 0.0


def _new_holder(target: bpy.types.Object) -> Any:
    name = f"{target.name} Facades"
    holder: Any = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    holder[state.ROLE], holder.parent, holder.hide_select = objects.FACADES, target, True
    for collection in target.users_collection:
        collection.objects.link(holder)
    nodes = materials.shared(bpy.data.node_groups, objects.FACADES, _new_nodes)
    holder.modifiers.new("Facades", "NODES").node_group = nodes
    return holder


def _new_nodes() -> Any:
    tree = modifier_nodes("Urban Facades")
    points = add_node(tree, "NodeGroupInput")
    turn = add_node(tree, "ShaderNodeCombineXYZ", {1: named(tree, "tilt"), 2: named(tree, "turn")})
    size = {0: named(tree, "width"), 1: 1.0, 2: named(tree, "height")}
    placing = {
        "Points": points,
        "Rotation": turn,
        "Scale": add_node(tree, "ShaderNodeCombineXYZ", size),
    }
    kind, placed = named(tree, "piece"), []
    for k, boxes in enumerate(KIT.values()):
        chosen = add_node(tree, "ShaderNodeMath", {0: kind, 1: k, 2: 0.5}, operation="COMPARE")
        piece = _joined(tree, [_box(tree, box) for box in boxes])
        own = placing | {"Selection": chosen, "Instance": piece}
        placed.append(add_node(tree, "GeometryNodeInstanceOnPoints", own))
    add_node(tree, "NodeGroupOutput", {0: _joined(tree, placed)})
    return tree


def _box(tree: Any, box: Box) -> Any:
    spans = np.array([box.across, box.out, box.up])
    cube = add_node(tree, "GeometryNodeMeshCube", {"Size": np.ptp(spans, axis=1).tolist()})
    middle = (spans.mean(axis=1) * [1, -1, 1]).tolist()
    moved = add_node(tree, "GeometryNodeTransform", {0: cube, "Translation": middle})
    material = materials.material(box.material)
    return add_node(tree, "GeometryNodeSetMaterial", {0: moved, "Material": material})


def _joined(tree: Any, nodes: list[Any]) -> Any:
    whole = add_node(tree, "GeometryNodeJoinGeometry", {0: nodes[0]})
    for node in nodes[1:]:
        tree.links.new(node.outputs[0], whole.inputs[0])
    return whole
