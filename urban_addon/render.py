"""Lighting and photographing a model as an architect would."""

import importlib
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ..core.exports.legend import stamp_legend
from ..core.io.files import replacing
from ..core.mesh.arrays import Mesh
from ..core.model import Model
from ..core.views import SENSOR, shot
from . import look, objects, state
from .generating import Request, Result, apply
from .meshes import write_mesh
from .nodes import add_node, cleared_tree

FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}
SAMPLES = 64


def set_up(scene: Any, target: bpy.types.Object, model: Model, view: str) -> None:
    """Place the scene's one camera, sun and backdrop for a view of the model."""
    points = objects.local_points(target)
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    framing = shot(model, view, points, scene.render.resolution_x / scene.render.resolution_y)
    placement = Matrix(objects.placement(target).tolist())

    camera = _prop(scene, "camera", lambda name: bpy.data.cameras.new(name))
    pose = Matrix(framing.axes.T.tolist()).to_4x4()
    camera.matrix_world = placement @ Matrix.Translation(framing.eye.tolist()) @ pose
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

    scene.world = look.shared(bpy.data.worlds, "sky", _new_sky)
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


def _new_sun(name: str) -> Any:
    sun: Any = bpy.data.lights.new(name, "SUN")
    sun.energy, sun.angle, sun.color = 3.7, math.radians(3), (1.0, 0.94, 0.85)
    return sun


def _new_table(name: str) -> Any:
    mesh = bpy.data.meshes.new(name)
    square = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]], float)
    write_mesh(mesh, Mesh(square, np.arange(4), np.array([4])))
    mesh.materials.append(look.material("table"))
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


def photograph(
    request: Request, result: Result, path: Path, view: str, size: tuple[int, int], samples: int
) -> None:
    """Render a model in a scene of its own, and leave the open file as it was."""
    with _scratch_scene() as scene, replacing(path) as scratch:
        scene.render.resolution_x, scene.render.resolution_y = size
        scene.render.resolution_percentage = 100
        set_up(scene, apply(scene, None, request, result), result.model, view)
        scene.cycles.samples = samples
        scene.render.image_settings.file_format = FORMATS[path.suffix.lower()]
        scene.render.image_settings.color_mode = "RGB"
        scene.render.use_stamp_filename = scene.render.use_stamp_date = False
        with _silenced():
            bpy.ops.render.render(scene=scene.name)
            try:
                bpy.data.images["Render Result"].save_render(str(scratch), scene=scene)
            except RuntimeError as error:
                raise OSError(str(error)) from error
        if result.colouring:
            stamp_legend(scratch, result.colouring)


def save_blend(request: Request, result: Result, path: Path) -> None:
    """Write a file that holds the model alone, ready to edit and to render."""
    with _scratch_scene() as scene, replacing(path) as scratch:
        model = apply(scene, None, request, result)
        set_up(scene, model, result.model, "aerial")
        scene[state.ONLY_MODEL] = model
        try:
            bpy.data.libraries.write(str(scratch), {scene}, compress=True)
        except RuntimeError as error:
            raise OSError(str(error)) from error


@contextmanager
def _scratch_scene() -> Iterator[Any]:
    kinds = "scenes objects collections meshes cameras lights worlds materials node_groups images"
    stores = [getattr(bpy.data, kind) for kind in kinds.split()]
    before = {block for store in stores for block in store}
    try:
        yield bpy.data.scenes.new("Urban Massing")
    finally:
        bpy.data.batch_remove([block for store in stores for block in store if block not in before])


@contextmanager
def _silenced() -> Iterator[None]:
    """Cycles logs every sample to standard output, which belongs to the metrics."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
