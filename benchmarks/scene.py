"""What UVs, material slots, keyframes and adopted meshes cost in processor time.

python tools/dev.py run benchmarks/scene.py
"""

import statistics
import time

import bpy

import urban_massing
from urban_massing.core.mesh.texturing import Facets
from urban_massing.core.worker.tasks import CACHE, Result
from urban_massing.urban_addon.runtime.saved import shown_by
from urban_massing.urban_addon.scene import state

ops = bpy.ops.urban_massing


def seconds(work, *arguments, **keys):
    start = time.process_time()
    work(*arguments, **keys)
    bpy.context.view_layer.update()
    return time.process_time() - start


def report(what, spent, whole):
    print(f"| {what} | {spent * 1e3:,.1f} ms | {spent / whole:.3f} |", flush=True)


def texture(meshes):
    for name, mesh in meshes.items():
        if len(mesh.sizes):
            facets = Facets(mesh)
            facets.uvs()
            if name.startswith("buildings"):
                facets.slots()


def shown_meshes():
    return Result.of(shown_by(state.active_model(bpy.context.scene)), CACHE).tiles.meshes


def quarter():
    scene = bpy.context.scene
    scene.urban_massing.site.size = 500, 500
    ops.generate()
    whole = statistics.median(CACHE.clear() or seconds(ops.generate) for _ in range(5))
    meshes = {"buildings": shown_meshes()["buildings"]}
    spent = statistics.median(seconds(texture, meshes) for _ in range(21))
    report("UVs and slots of all buildings, 25 ha", spent, whole)

    scene.urban_massing.massing.driver_add("floor_height").driver.expression = "3 + frame / 20"
    spent = statistics.median(seconds(scene.frame_set, frame) for frame in range(1, 12))
    report("A frame with a driven floor height", spent, whole)
    scene.animation_data_clear()

    bpy.ops.mesh.primitive_cube_add(size=1, location=(-200, -200, 48))
    tower, times = bpy.context.object, []
    tower.scale = 24, 20, 96
    ops.adopt_objects()
    for step in range(1, 12):
        tower.location.x = step - 200
        times.append(seconds(ops.generate))
    report("Moving an adopted box within its block", statistics.median(times), whole)
    bpy.ops.mesh.primitive_uv_sphere_add(segments=256, ring_count=128, radius=25)
    bpy.context.object.location = 150, 150, 25
    report("Adopting a sphere of 65,000 triangles", seconds(ops.adopt_objects), whole)


def city():
    bpy.ops.wm.read_factory_settings(use_empty=True)
    whole = seconds(ops.load_preset, preset="metropolis")
    report("UVs and slots of `metropolis`", seconds(texture, shown_meshes()), whole)


if __name__ == "__main__":
    urban_massing.register()
    bpy.ops.wm.read_factory_settings(use_empty=True)
    quarter()
    city()
