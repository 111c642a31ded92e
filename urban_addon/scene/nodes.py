"""A short way to write node trees."""

from typing import Any

import bpy


def add_node(tree: Any, kind: str, inputs: dict[Any, Any] | None = None, **options: Any) -> Any:
    """Add a node. An input is a value, a socket, or a node, which stands for its first output."""
    node = tree.nodes.new(kind)
    for name, value in options.items():
        setattr(node, name, value)
    node.location = 0, -40 * len(tree.nodes)
    for key, value in (inputs or {}).items():
        source = value.outputs[0] if isinstance(value, bpy.types.Node) else value
        if isinstance(source, bpy.types.NodeSocket):
            tree.links.new(source, node.inputs[key])
            node.location.x = max(node.location.x, source.node.location.x + 260)  # type: ignore[union-attr]
        else:
            node.inputs[key].default_value = source
    return node


def cleared_tree(owner: Any) -> Any:
    """The emptied node tree of a material or a world."""
    if bpy.app.version < (5, 0, 0):
        owner.use_nodes = True
    owner.node_tree.nodes.clear()
    return owner.node_tree


def modifier_nodes(name: str) -> Any:
    """An empty tree of Geometry Nodes that takes and gives geometry."""
    tree: Any = bpy.data.node_groups.new(name, "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    return tree


def named(tree: Any, name: str) -> Any:
    """A node that reads an attribute of the geometry."""
    return add_node(tree, "GeometryNodeInputNamedAttribute", {"Name": name}, data_type="FLOAT")
