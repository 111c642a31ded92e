"""The preset `metropolis` from nothing to a Blender mesh, and then after one local stroke."""

import resource
import time

import bpy

import urban_massing
from urban_massing.core.recipe.tables import to_table
from urban_massing.urban_addon.runtime import build, live
from urban_massing.urban_addon.scene import state


def timed(work):
    """Seconds in all, and by step."""
    stages, compute = {}, build.compute

    def watched(recipe, _progress=None):
        marks = []
        result = compute(recipe, lambda stage, _: marks.append((stage, time.perf_counter())))
        for (stage, start), (_, end) in zip(
            marks, [*marks[1:], ("", time.perf_counter())], strict=True
        ):
            stages[stage] = stages.get(stage, 0) + end - start
        return result

    build.compute = live.compute = watched
    start = time.perf_counter()
    work()
    bpy.context.view_layer.update()
    total = time.perf_counter() - start
    build.compute = live.compute = compute
    stages["Blender"] = total - sum(stages.values())
    return (
        f"{total:.1f} s (" + ", ".join(f"{k} {v:.1f}" for k, v in stages.items() if v >= 0.15) + ")"
    )


def from_nothing():
    request = build.Request(to_table(urban_massing.load_recipe("metropolis")))
    model = build.apply(bpy.context.scene, None, request, build.compute(request.table))
    bpy.context.scene.urban_massing.model = model


urban_massing.register()
whole = timed(from_nothing)
figures = state.metrics(state.active_model(bpy.context.scene))
size = f"{figures['buildings']:,} buildings, {figures['street_length'] / 1e3:,.0f} km of road"
size += f", {figures['site_area'] / 1e6:.0f} km²"
print(f"| `metropolis` from nothing to Blender mesh: {size} | {whole} | under 15 s |")
stroke = {"variable": "jobs", "amount": 0.05, "points": [{"name": "", "co": (4500, -2500, 0)}]}
update = timed(lambda: bpy.ops.urban_massing.stroke(**stroke))
print(f"| A local stroke on it | {update} | under 2 s |")
print(
    f"| Peak memory of that Blender | {resource.getrusage(0).ru_maxrss / 1e6:.2f} GB | under 2 GB |"
)
