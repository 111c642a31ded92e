"""Lighting and photographing a model as an architect would."""

import importlib
import math
from collections.abc import Callable
from typing import Any

import bpy
from mathutils import Matrix, Vector

from ...core.lazy import np
from ...core.mesh.arrays import Mesh
from ...core.mesh.cameras import SENSOR, shot
from ...core.model import Model
from ..scene import materials, objects, state
from ..scene.meshes import write_mesh
from ..scene.nodes import add_node, cleared_tree

SAMPLES = 64


def set_up(scene: Any, target: bpy.types.Object, model: Model, view: str, turn: int = 0) -> None:
    """Place the scene's one camera, sun and backdrop. The camera may circle in `turn` frames."""
    points = objects.local_points(target)
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    aspect = scene.render.resolution_x / scene.render.resolution_y
    framing = shot(model, view, points, aspect, bool(turn))
    placement = Matrix(objects.placement(target).tolist())

    camera = _prop(scene, "camera", lambda name: bpy.data.cameras.new(name))
    pose = Matrix(framing.axes.T.tolist()).to_4x4()
    pose = Matrix.Translation(framing.eye.tolist()) @ pose
    camera.parent = _pivot(scene, placement, turn) if turn else None
    camera.matrix_basis = pose if turn else placement @ pose
    lens = camera.data
    lens.type = "PERSP" if framing.lens else "ORTHO"
    lens.sensor_fit, lens.sensor_width, lens.shift_y = "HORIZONTAL", SENSOR, framing.rise
    lens.lens, lens.ortho_scale = framing.lens or 50, framing.width or size
    lens.clip_start, lens.clip_end = 0.5, 100 * size
    scene.camera = camera

    sun = _prop(scene, "sun", _new_sun)
    sun.matrix_world = (
        placement @ Vector(framing.to_sun.tolist()).to_track_quat("Z", "Y").to_matrix().to_4x4()
    )

    sun.hide_render = bool(framing.to_sun[2] <= 0)

    table = _prop(scene, "table", _new_table)
    table.matrix_world = (
        placement @ Matrix.Translation((0, 0, points[:, 2].min())) @ Matrix.Scale(30 * size, 4)
    )

    scene.world = materials.shared(bpy.data.worlds, "sky", _new_sky)
    if scene.render.engine != "CYCLES":
        scene.render.engine = "CYCLES"
        scene.cycles.samples = SAMPLES
        scene.cycles.max_bounces = scene.cycles.diffuse_bounces = 4
        # Some distributions build Blender without the denoiser, and then asking for it fails.
        scene.cycles.use_denoising = importlib.import_module("_cycles").with_openimagedenoise
        scene.cycles.denoising_prefilter = "FAST"
        scene.cycles.adaptive_threshold = 0.03
        scene.view_settings.view_transform = "Standard"


def _prop(scene: Any, role: str, make: Callable[[str], Any]) -> Any:
    for obj in scene.objects:
        if obj.get(state.ROLE) == role:
            return obj
    name = f"Urban {role.title()}"
    obj = bpy.data.objects.new(name, make(name))
    obj[state.ROLE] = role
    obj.hide_viewport = role == "table"  # it would fill the viewport
    scene.collection.objects.link(obj)
    return obj


def _pivot(scene: Any, placement: Matrix, frames: int) -> Any:
    """Blender runs so simple a driver even where scripts are not trusted."""
    pivot = _prop(scene, "turntable", lambda _: None)
    pivot.matrix_basis = placement
    driver = pivot.driver_add("delta_rotation_euler", 2).driver
    driver.expression = f"(frame - 1) * 2 * pi / {frames}"
    return pivot


def _new_sun(name: str) -> Any:
    sun: Any = bpy.data.lights.new(name, "SUN")
    sun.energy, sun.angle, sun.color = 3.7, math.radians(3), (1.0, 0.94, 0.85)
    return sun


def _new_table(name: str) -> Any:
    mesh = bpy.data.meshes.new(name)
    square = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]], float)
    write_mesh(mesh, Mesh(square, np.arange(4), np.array([4])))
    mesh.materials.append(materials.material("table"))
    return mesh


def _new_sky() -> Any:
    """An even, cool light; the camera sees it brighter, as a pale sky."""
    world = bpy.data.worlds.new("Urban Sky")
    tree = cleared_tree(world)
    seen = add_node(tree, "ShaderNodeLightPath").outputs["Is Camera Ray"]
    colours = {0: seen, 1: (0.40, 0.45, 0.54, 1), 2: (0.70, 0.81, 0.95, 1)}
    sky = add_node(tree, "ShaderNodeBackground", {0: add_node(tree, "ShaderNodeMixRGB", colours)})
    add_node(tree, "ShaderNodeOutputWorld", {"Surface": sky})
    return world
