"""Time and memory of the building types: python tools/dev.py run benchmarks/building_types.py"""

import subprocess
import sys

import bpy
from run import SIDE, full_run, median_seconds, report

import urban_massing
from urban_massing.core.massing.building_types import METHODS
from urban_massing.urban_addon.scene.state import RECIPE

MEMORY_PROBE = """
import re, sys, urban_massing
from urban_massing.core.mesh import model_meshes
from urban_massing.urban_addon.scene.state import RECIPE
def status(key):
    return int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
def run(side):
    keys = {"site.size": [side, side], "massing.method": sys.argv[2]}
    model_meshes(urban_massing.generate({}, keys))
run(200)
before = status("VmRSS")
run(float(sys.argv[1]))
print((status("VmHWM") - before) / 1024)
"""


def measured(method, side):
    """Seconds to the evaluated Blender mesh, and megabytes, with default keys."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    recipe = f'format = 2\n[site]\nsize = [{side}, {side}]\n[massing]\nmethod = "{method}"'
    bpy.context.scene[RECIPE] = recipe
    probe = [sys.executable, "-c", MEMORY_PROBE, str(side), method]
    return median_seconds(full_run, 5), float(subprocess.check_output(probe))


if __name__ == "__main__":
    urban_massing.register()
    for name in sys.argv[1:] or [method.name for method in METHODS]:
        (seconds, memory), (longer, more) = (measured(name, s) for s in (SIDE, SIDE * 10**0.5))
        growth = f"{longer / seconds:.1f} × | {more / memory:.1f} × ({memory:.0f} to {more:.0f} MB)"
        report(f"`{name}`", f"{seconds:.2f} s", growth)
