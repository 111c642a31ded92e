"""The user's own collections as trees and street furniture. `facades` has their facade parts."""

from collections.abc import Callable
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.lazy import np
from ...core.mesh.arrays import Mesh
from ...core.mesh.furniture import furniture_points
from ...core.model import Model
from . import materials, objects, state, units
from .meshes import DIGEST, read_vertices, write_mesh
from .nodes import add_node, modifier_nodes, named

SOURCE = "urban_massing_source"  # on nodes that place a collection: that collection
MADE_FOR = "urban_massing_made_for"  # and all else that they depend on
USUAL_CROWN = 3.2  # metres of radius, of a tree that keeps the size that it was modelled at


def chosen(target: Any, kind: str, model: Model) -> Any:
    """The model's collection for "trees", "furniture" or "facades", if that can serve."""
    collection = getattr(getattr(target, "urban_massing_assets", None), kind, None)
    if collection is None:
        return None
    if not collection.all_objects:
        warn(model, f"The collection {collection.name!r} is empty. Put your {kind} into it.")
    elif holds_a_model(collection):
        warn(model, f"The collection {collection.name!r} holds a model. Pick one with {kind} only.")
    else:
        return collection
    return None


def holds_a_model(collection: Any) -> bool:
    return any(map(state.model_of, collection.all_objects))


def warn(model: Model, message: str) -> None:
    if message not in model.figures["warnings"]:
        model.figures["warnings"].append(message)


def nodes_for(role: str, collection: Any, made_for: str, make: Callable[[], Any]) -> Any:
    """Made once for each collection, and then the user's to change."""
    for tree in bpy.data.node_groups:
        known = tree.get(state.ROLE), tree.get(SOURCE), tree.get(MADE_FOR)
        if known == (f"own {role}", collection, made_for) and not tree.library:
            return tree
    tree = make()
    tree[state.ROLE], tree[SOURCE], tree[MADE_FOR] = f"own {role}", collection, made_for
    return tree


def use_nodes(part: Any, role: str, nodes: Callable[[], Any]) -> None:
    """Swap them in the part's modifier for this role, unless the user has put others there."""
    for modifier in part.modifiers:
        old = getattr(modifier, "node_group", None)
        if old and old.get(state.ROLE) in (role, f"own {role}") and old != (new := nodes()):
            modifier.node_group = new
            if not old.users and old.get(SOURCE):
                bpy.data.node_groups.remove(old)


def write(target: bpy.types.Object, model: Model) -> None:
    """Bring the model's trees and street furniture up to date with its collections."""
    unit, tiles = units.of_model(target), objects.parts_with(target, "trees")
    trees, furniture = (chosen(target, kind, model) for kind in ("trees", "furniture"))

    def tree_nodes() -> Any:
        if trees is None:
            return materials.tree_nodes()
        return nodes_for("trees", trees, str(unit), lambda: _tree_nodes(trees, unit))

    for tile in tiles:
        use_nodes(tile, "trees", tree_nodes)
    holders = objects.children_with(target, objects.FURNITURE)
    if furniture is None:
        objects.remove(holders)
        return

    def nodes() -> Any:
        return nodes_for(
            "furniture", furniture, str(unit), lambda: _furniture_nodes(furniture, unit)
        )

    trunks = np.concatenate([np.empty((0, 3)), *(read_vertices(tile.data) for tile in tiles)])
    try:
        mesh = furniture_points(model, Mesh(trunks))
    except InputError as error:
        mesh = Mesh.empty()
        warn(model, str(error))
    holder = holders[0] if holders else objects.new_holder(target, objects.FURNITURE, nodes())
    use_nodes(holder, "furniture", nodes)
    if holder.data.get(DIGEST) != mesh.digest:
        write_mesh(objects.own_data(holder), mesh)


def _tree_nodes(collection: Any, unit: float) -> Any:
    tree = modifier_nodes(f"Urban Trees: {collection.name}")

    def of_radius(operation: str, value: float, source: Any = None) -> Any:
        inputs = {0: source or named(tree, "radius"), 1: value}
        return add_node(tree, "ShaderNodeMath", inputs, operation=operation)

    size = of_radius("MULTIPLY", unit / USUAL_CROWN**0.5, of_radius("POWER", 0.5))
    return _scattering(
        tree, collection, of_radius("MULTIPLY", 1e5), of_radius("MULTIPLY", 1e3), size
    )


def _furniture_nodes(collection: Any, unit: float) -> Any:
    tree = modifier_nodes(f"Urban Furniture: {collection.name}")
    return _scattering(tree, collection, named(tree, "kind"), named(tree, "turn"), (unit,) * 3)


def _scattering(tree: Any, collection: Any, kind: Any, turn: Any, size: Any) -> Any:
    """One of the collection's objects or child collections on each vertex, by its origin."""
    source = {"Collection": collection, "Separate Children": True}
    # Reset Children would undo their turn and their scale too.
    centred = {
        0: add_node(tree, "GeometryNodeCollectionInfo", source),
        "Position": add_node(tree, "FunctionNodeInputVector"),
    }
    placing = {
        "Points": add_node(tree, "NodeGroupInput"),
        "Instance": add_node(tree, "GeometryNodeSetPosition", centred),
        "Pick Instance": True,
        "Instance Index": kind,
        "Rotation": add_node(tree, "ShaderNodeCombineXYZ", {"Z": turn}),
        "Scale": size,
    }
    add_node(tree, "NodeGroupOutput", {0: add_node(tree, "GeometryNodeInstanceOnPoints", placing)})
    return tree
