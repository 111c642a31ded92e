"""The default materials and the tree, made once per file and then the user's to change."""

from collections.abc import Callable, Sequence
from typing import Any

import bpy

from ...core.mesh.palette import COLOURS, KEY, PAINTS, PLASTERS, USE_COLOURS, Colour
from ...core.mesh.texturing import BUILDING_COLOURS
from . import state
from .nodes import add_node, cleared_tree, modifier_nodes, named

FLOOR_LINE = 0.09  # of a floor's height
KEYS = {f"key {number}": colour for number, colour in enumerate(KEY)}
MARK = (1.0, 0.3, 0.02, 1)  # round a block that is edited by hand
ENVELOPE = (0.10, 0.42, 0.85, 0.3)  # what the limits permit, seen through
GLOW = 0.5  # the share of a key's colour that no light or shadow changes


def shared(collection: Any, role: str, make: Callable[[], Any]) -> Any:
    """Find a data-block by its role, whatever it has been renamed to; else make it."""
    for block in collection:
        if block.get(state.ROLE) == role and block.library is None:
            return block
    block = make()
    block[state.ROLE] = role
    return block


def material(role: str) -> Any:
    return shared(bpy.data.materials, role, lambda: _new_material(role))


def _new_material(role: str) -> Any:
    made: Any = bpy.data.materials.new(f"Urban {'Walls' if role == 'building' else role.title()}")
    colour: Any = (COLOURS | KEYS | BUILDING_COLOURS | {"mark": MARK, "envelope": ENVELOPE})[role]
    made.diffuse_color, made.roughness = colour, 0.9
    tree = cleared_tree(made)
    if varied := _varied(tree, role):
        # As a product with a plain colour, which is all that Blender's glTF exporter can take.
        ratio = add_node(
            tree, "ShaderNodeMixRGB", {0: 1, 1: varied, 2: colour}, blend_type="DIVIDE"
        )
        factors = {0: 1, 6: colour, 7: ratio}
        product = add_node(tree, "ShaderNodeMix", factors, data_type="RGBA", blend_type="MULTIPLY")
        product.label, colour = "Tint", product.outputs[2]
    surface = {"Base Color": colour, "Roughness": 0.9, "Specular IOR Level": 0.1}
    if role == "glass":
        surface |= {"Roughness": 0.08, "Specular IOR Level": 0.8}
    shader = add_node(tree, "ShaderNodeBsdfPrincipled", surface)
    if role in KEYS:
        glow = add_node(tree, "ShaderNodeEmission", {"Color": colour})
        shader = add_node(tree, "ShaderNodeMixShader", {0: GLOW, 1: shader, 2: glow})
        made.cycles.emission_sampling = "NONE"
    if role == "envelope":
        clear = add_node(tree, "ShaderNodeBsdfTransparent")
        shader = add_node(tree, "ShaderNodeMixShader", {0: colour[3], 1: clear, 2: shader})
        made.surface_render_method = "BLENDED"
    add_node(tree, "ShaderNodeOutputMaterial", {"Surface": shader})
    return made


def _varied(tree: Any, role: str) -> Any:
    """The colour of a role that differs from place to place; else None."""
    if role == "tree":
        chance = add_node(tree, "ShaderNodeObjectInfo").outputs["Random"]
        return _mix(tree, chance, COLOURS[role], (0.33, 0.43, 0.16, 1))
    if role == "paint":
        return _one_of(tree, _attribute(tree, "tint", "INSTANCER"), COLOURS[role], PAINTS)
    if role != "plot" and role not in BUILDING_COLOURS:
        return None
    number = _attribute(tree, role if role == "plot" else "tint")
    noise = add_node(tree, "ShaderNodeTexWhiteNoise", {"W": number}, noise_dimensions="1D")
    if role == "pitched roofs":
        return _mix(tree, noise, COLOURS["roof"], (0.36, 0.27, 0.23, 1))
    share = _math(tree, "POWER", noise, 2.0)
    if role == "plot":
        return _mix(tree, share, COLOURS[role], (0.38, 0.44, 0.24, 1))
    colour = _mix(tree, share, COLOURS["building"], (0.76, 0.70, 0.61, 1))
    detailed = _attribute(tree, state.DETAILS, "OBJECT")
    colour = _mix(tree, detailed, colour, _one_of(tree, number, colour, PLASTERS))
    for use, tint in enumerate(USE_COLOURS, 1):
        colour = _mix(tree, _math(tree, "COMPARE", _attribute(tree, "use"), use, 0.5), colour, tint)
    if role == "flat roofs":
        return _mix(tree, detailed, colour, COLOURS["flat roof"])
    painted = _mix(tree, _floor_lines(tree), colour, (0.40, 0.38, 0.35, 1))
    return _mix(tree, detailed, _mix(tree, _windows(tree), painted, COLOURS["window"]), colour)


def _math(tree: Any, operation: str, *values: Any) -> Any:
    return add_node(tree, "ShaderNodeMath", dict(enumerate(values)), operation=operation)


def _mix(tree: Any, share: Any, a: Any, b: Any) -> Any:
    return add_node(tree, "ShaderNodeMixRGB", {0: share, 1: a, 2: b})


def _attribute(tree: Any, name: str, source: str = "GEOMETRY") -> Any:
    node = add_node(tree, "ShaderNodeAttribute", attribute_name=name, attribute_type=source)
    return node.outputs["Fac"]


def _one_of(tree: Any, tint: Any, first: Any, others: Sequence[Colour]) -> Any:
    """One of several colours, by a building's tint."""
    number = _math(tree, "MODULO", tint, len(others) + 1)
    for k, other in enumerate(others, 1):
        first = _mix(tree, _math(tree, "COMPARE", number, k, 0.5), first, other)
    return first


def _windows(tree: Any) -> Any:
    """1 in the middle of each bay and floor, below the eaves. Walls with no bays have none."""
    level = _attribute(tree, "level")
    across = _math(tree, "COMPARE", _math(tree, "FRACT", _attribute(tree, "bay")), 0.5, 0.19)
    up = _math(
        tree, "COMPARE", _math(tree, "SUBTRACT", level, _attribute(tree, "floor")), 0.55, 0.22
    )
    return _math(tree, "MULTIPLY", across, up)


def _floor_lines(tree: Any) -> Any:
    """1 in a band above each floor. Roofs lie on whole levels, so the band starts just above."""
    level = _attribute(tree, "level")
    line = _math(
        tree, "COMPARE", _math(tree, "FRACT", level), 0.01 + FLOOR_LINE / 2, FLOOR_LINE / 2
    )
    # Where there are windows, they tell the floors.
    return _math(tree, "MULTIPLY", line, _math(tree, "LESS_THAN", _attribute(tree, "bay"), 1e-4))


def tree_nodes() -> Any:
    """Geometry Nodes that put a tree on each vertex, scaled by its `radius`."""
    return shared(bpy.data.node_groups, "trees", _new_tree_nodes)


def growth_nodes() -> Any:
    """Geometry Nodes that show each vertex from the frame `born` until the frame it `dies`."""
    return shared(bpy.data.node_groups, "growth", _new_growth_nodes)


def _new_growth_nodes() -> Any:
    tree = modifier_nodes("Urban Growth")
    frame = add_node(tree, "GeometryNodeInputSceneTime").outputs["Frame"]
    frame, dies = _math(tree, "MAXIMUM", _math(tree, "ADD", frame, 0.5), 1.5), named(tree, "dies")
    dead = _math(tree, "MULTIPLY", _math(tree, "GREATER_THAN", frame, dies), dies)
    hidden = _math(tree, "ADD", _math(tree, "LESS_THAN", frame, named(tree, "born")), dead)
    whole = add_node(tree, "NodeGroupInput")
    shown = add_node(tree, "GeometryNodeDeleteGeometry", {0: whole, "Selection": hidden})
    add_node(tree, "NodeGroupOutput", {0: shown})
    return tree


def _new_tree_nodes() -> Any:
    tree = modifier_nodes("Urban Trees")

    def finished(shape: Any, height: float, role: str) -> Any:
        raised = add_node(tree, "GeometryNodeTransform", {0: shape, "Translation": (0, 0, height)})
        return add_node(tree, "GeometryNodeSetMaterial", {0: raised, "Material": material(role)})

    ball = add_node(tree, "GeometryNodeMeshIcoSphere", {"Radius": 1.0, "Subdivisions": 3})
    noise = add_node(tree, "ShaderNodeTexNoise", {"Scale": 2.2}).outputs["Color"]
    lumps = add_node(
        tree,
        "ShaderNodeVectorMath",
        {0: noise, 1: (0.9,) * 3, 2: (-0.45,) * 3},
        operation="MULTIPLY_ADD",
    )
    crown = add_node(tree, "GeometryNodeSetPosition", {0: ball, "Offset": lumps})
    trunk = add_node(
        tree, "GeometryNodeMeshCylinder", {"Vertices": 6, "Radius": 0.07, "Depth": 1.4}
    )
    whole = add_node(tree, "GeometryNodeJoinGeometry", {0: finished(crown, 1.9, "tree")})
    tree.links.new(finished(trunk, 0.6, "trunk").outputs[0], whole.inputs[0])

    radius = named(tree, "radius")
    turn = add_node(tree, "ShaderNodeCombineXYZ", {"Z": _math(tree, "MULTIPLY", radius, 1000.0)})
    # Each tree's shade goes by its id, which would otherwise shift as others come and go.
    number = {0: add_node(tree, "NodeGroupInput"), "ID": _math(tree, "MULTIPLY", radius, 1e6)}
    points = add_node(tree, "GeometryNodeSetID", number)
    placed = add_node(
        tree,
        "GeometryNodeInstanceOnPoints",
        {"Points": points, "Instance": whole, "Rotation": turn, "Scale": radius},
    )
    add_node(tree, "NodeGroupOutput", {0: placed})
    return tree
