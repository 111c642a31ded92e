"""Full builds to the evaluated Blender mesh, beside those of another commit.

python tools/dev.py run benchmarks/against.py COMMIT [PRESET ...]
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import urban_massing

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 3
# By the public interface alone. Disabling the add-on empties its cache.
PROBE = """
import json, sys, time, bpy, urban_massing
ops, times = bpy.ops.urban_massing, {}
for name in sys.argv[1:] * 2:  # the first time loads libraries
    preset, _, side = name.partition(":")
    bpy.ops.wm.read_factory_settings(use_empty=True)
    urban_massing.register()
    settings = bpy.context.scene.urban_massing
    settings.preset = preset
    if side:
        settings.site.size = float(side), float(side)
    start = time.process_time()
    ops.generate()
    bpy.context.view_layer.update()
    times[name] = time.process_time() - start
    urban_massing.unregister()
print(json.dumps(times))
"""


def seconds(folder, names):
    """Processor time, which other work on the machine disturbs least."""
    command = [sys.executable, "-c", PROBE, *names]
    env = os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.check_output(command, env=env, cwd=folder).splitlines()[-1])


def main(commit, *names):
    with tempfile.TemporaryDirectory() as then, tempfile.TemporaryDirectory() as now:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(then, "urban_massing"))
        known = {path.stem for path in Path(then, "urban_massing", "presets").glob("*.toml")}
        both = [name for name in urban_massing.preset_names() if name in known]
        names = names or (*both, "quarter:500", "quarter:1500")
        Path(now, "urban_massing").symlink_to(ROOT)
        rounds = [(seconds(then, names), seconds(now, names)) for _ in range(ROUNDS)]
    for name in names:
        old, new = (
            statistics.median(times[name] for times in side) for side in zip(*rounds, strict=True)
        )
        print(f"| `{name}` | {new / old:.2f} × ({old:.2f} to {new:.2f} s) |")


if __name__ == "__main__":
    main(*sys.argv[1:])
