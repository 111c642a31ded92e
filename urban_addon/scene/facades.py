"""A model's facade details: one object of points, and the nodes that put a piece on each."""

import re
import weakref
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
from . import assets, materials, objects, state, units
from .meshes import DIGEST, write_mesh
from .nodes import add_node, modifier_nodes, named

_CACHE = Cache()
_expected: weakref.WeakKeyDictionary[Model, Mesh | None] = weakref.WeakKeyDictionary()


def expect(model: Model, points: Mesh | None) -> None:
    """Take the points that the worker has found for the next `write` of this model."""
    _expected[model] = points


def write(target: bpy.types.Object, model: Model) -> None:
    """Bring the details up to date if the model asks for them, or else remove them."""
    own = objects.children_with(target, objects.FACADES)
    wanted, mesh = bool(target.get(state.DETAILS)), Mesh.empty()
    if wanted and model.analysis.colour == "none":  # they would hide a study's colours
        try:
            mesh = _expected.pop(model, None) or facade_points(model, _CACHE)
        except InputError as error:
            assets.warn(model, str(error))
    # The walls' material paints windows unless its object says that it has real ones.
    for child in target.children if own or wanted else ():
        if child.get(state.ROLE) in ("buildings", objects.HOUSE):
            state.store(child, state.DETAILS, 1 if len(mesh.vertices) else None)
            child.update_tag()
    if not wanted:
        objects.remove(own)
        return
    nodes, born = _nodes(target, model), _last_frame(target)
    holder = own[0] if own else objects.new_holder(target, objects.FACADES, nodes)
    assets.use_nodes(holder, objects.FACADES, lambda: nodes)
    if born:
        life = {"born": np.full(len(mesh.vertices), born), "dies": np.zeros(len(mesh.vertices))}
        mesh = replace(mesh, vertex_data={**mesh.vertex_data, **life})
    objects.animate(holder, bool(born))
    if holder.data.get(DIGEST) != mesh.digest:
        write_mesh(objects.own_data(holder), mesh)


def _last_frame(target: bpy.types.Object) -> float:
    """When a growing model's own buildings appear; 0 if it does not grow."""
    tiles = objects.parts_with(target, "buildings")
    born = tiles[0].data.attributes.get("born") if tiles else None
    return float(born.data[0].value) if born and len(born.data) else 0.0


def _nodes(target: bpy.types.Object, model: Model) -> Any:
    """With the user's objects in place of the pieces that they are named after."""
    collection, unit = assets.chosen(target, "facades", model), units.of_model(target)
    own: dict[str, list[Any]] = {}
    for obj in sorted(collection.all_objects if collection else (), key=lambda obj: obj.name):
        spelled = re.sub("[^a-z]", "", obj.name.lower())
        if pieces := [piece for piece in KIT if piece.replace(" ", "") in spelled]:
            own.setdefault(max(pieces, key=len), []).append(obj)
        elif obj.type == "MESH":
            assets.warn(
                model,
                f"The collection {collection.name!r} has {obj.name!r}, which is not used. Name it "
                f"after one of: {', '.join(KIT)}.",
            )
    if not own:
        return materials.shared(bpy.data.node_groups, objects.FACADES, lambda: _new_nodes({}, 1))
    made_for = str([unit, *(obj.name for pieces in own.values() for obj in pieces)])
    return assets.nodes_for(objects.FACADES, collection, made_for, lambda: _new_nodes(own, unit))


def _new_nodes(own: dict[str, list[Any]], unit: float) -> Any:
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
    for k, (name, boxes) in enumerate(KIT.items()):
        chosen = add_node(tree, "ShaderNodeMath", {0: kind, 1: k, 2: 0.5}, operation="COMPARE")
        if name in own:  # all that are on one building are alike
            kinds = _joined(tree, [_fitted(tree, obj, boxes, unit) for obj in own[name]])
            piece = {
                "Instance": kinds,
                "Pick Instance": True,
                "Instance Index": named(tree, "tint"),
            }
        else:
            piece = {"Instance": _joined(tree, [_box(tree, box) for box in boxes])}
        inputs = placing | {"Selection": chosen} | piece
        placed.append(add_node(tree, "GeometryNodeInstanceOnPoints", inputs))
    add_node(tree, "NodeGroupOutput", {0: _joined(tree, placed)})
    return tree


def _fitted(tree: Any, obj: Any, boxes: tuple[Box, ...], unit: float) -> Any:
    """An instance of the object, as wide and as high as the boxes. Its depth stays."""

    def vector(operation: str, *values: Any) -> Any:
        return add_node(tree, "ShaderNodeVectorMath", dict(enumerate(values)), operation=operation)

    source = add_node(tree, "GeometryNodeObjectInfo", {"Object": obj}).outputs
    turned = {0: source["Geometry"], "Rotation": source["Rotation"], "Scale": source["Scale"]}
    shape = add_node(tree, "GeometryNodeTransform", turned)
    bounds = add_node(tree, "GeometryNodeBoundBox", {0: shape}).outputs
    spans = np.array([(box.across, (0, 0), box.up) for box in boxes])
    low, high = spans.min(axis=(0, 2)), spans.max(axis=(0, 2))
    size = vector("DIVIDE", (high - low).tolist(), vector("SUBTRACT", bounds["Max"], bounds["Min"]))
    shift = vector("SUBTRACT", low.tolist(), vector("MULTIPLY", bounds["Min"], size))
    fit = {0: shape, "Translation": shift, "Scale": vector("ADD", size, (0, unit, 0))}
    return add_node(
        tree, "GeometryNodeGeometryToInstance", {0: add_node(tree, "GeometryNodeTransform", fit)}
    )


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
