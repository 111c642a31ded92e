"""The camera, sun, sky and backdrop that make a render look like a photograph of a model."""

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
# A warm sun in W/m², and its width in degrees: six times the real one's, for soft shadows.
SUN_STRENGTH, SUN_WIDTH, SUN_COLOUR = 3.7, 3, (1.0, 0.94, 0.85)
BACKDROP_REACH = 30  # times the model's diagonal, so that no view shows its edge


def set_up(scene: Any, target: bpy.types.Object, model: Model, view: str, turn: int = 0) -> None:
    """Aim the scene's one camera, sun and backdrop at `target`, the object of `model`.

    `view` is "aerial", "axonometric", "plan" or "street". With `turn`, the camera circles the model
    once in that many frames. A scene that already uses Cycles keeps its render settings.
    """
    points = objects.local_points(target)
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    aspect = scene.render.resolution_x / scene.render.resolution_y
    framing = shot(model, view, points, aspect, bool(turn))
    placement = Matrix(objects.placement(target).tolist())
    scale = placement.to_scale().x  # which a camera ignores

    camera = _object_for(scene, "camera", lambda name: bpy.data.cameras.new(name))
    pose = Matrix(framing.axes.T.tolist()).to_4x4()
    pose = Matrix.Translation(framing.eye.tolist()) @ pose
    camera.parent = _pivot(scene, placement, turn) if turn else None
    camera.matrix_basis = pose if turn else placement @ pose
    lens = camera.data
    lens.type = "PERSP" if framing.lens else "ORTHO"
    lens.sensor_fit, lens.sensor_width, lens.shift_y = "HORIZONTAL", SENSOR, framing.rise
    lens.lens, lens.ortho_scale = framing.lens or 50, (framing.width or size) * scale
    lens.clip_start, lens.clip_end = 0.5 * scale, 100 * size * scale
    scene.camera = camera

    sun = _object_for(scene, "sun", _new_sun)
    sun.matrix_world = (
        placement @ Vector(framing.to_sun.tolist()).to_track_quat("Z", "Y").to_matrix().to_4x4()
    )

    sun.hide_render = bool(framing.to_sun[2] <= 0)

    backdrop = _object_for(scene, "table", _new_backdrop)  # saved files know it by this role
    lowered = placement @ Matrix.Translation((0, 0, points[:, 2].min()))
    backdrop.matrix_world = lowered @ Matrix.Scale(BACKDROP_REACH * size, 4)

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


def _object_for(scene: Any, role: str, make: Callable[[str], Any]) -> Any:
    """The scene's object with this role, made if it has none."""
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
    pivot = _object_for(scene, "turntable", lambda _: None)
    pivot.matrix_basis = placement
    driver = pivot.driver_add("delta_rotation_euler", 2).driver
    driver.expression = f"(frame - 1) * 2 * pi / {frames}"
    return pivot


def _new_sun(name: str) -> Any:
    sun: Any = bpy.data.lights.new(name, "SUN")
    sun.energy, sun.angle, sun.color = SUN_STRENGTH, math.radians(SUN_WIDTH), SUN_COLOUR
    return sun


def _new_backdrop(name: str) -> Any:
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
