"""Two sessions of a bare bpy, for `test_packaging.py`: one installs the zip, and one uses it."""

import importlib
import json
import os
import sys
import threading
import traceback
from pathlib import Path

import bpy

PACKAGE = "bl_ext.user_default.urban_massing"
ops = bpy.ops.urban_massing


def module(name):
    return importlib.import_module(f"{PACKAGE}.{name}")


def install(*archives):
    for archive in archives:
        bpy.ops.extensions.package_install_files(
            filepath=archive, repo="user_default", enable_on_install=True
        )
    assert PACKAGE in bpy.context.preferences.addons
    profile = Path(os.environ["BLENDER_USER_RESOURCES"])
    (for_the_next_start,) = profile.rglob("shapely-*.dist-info")
    assert "2.0.6" not in for_the_next_start.name
    try:
        ops.generate()
    except RuntimeError as error:
        assert "shapely 2.0.6" in str(error) and "Restart Blender" in str(error), error
    else:  # this Blender has swapped the library that the other extension had loaded
        assert sys.modules["shapely"].__version__ != "2.0.6"


def use(*presets):
    for name in (PACKAGE, "bl_ext.user_default.neighbour"):
        assert bpy.ops.preferences.addon_enable(module=name) == {"FINISHED"}
    assert sys.modules["shapely"].__file__.startswith(os.environ["BLENDER_USER_RESOURCES"])
    state, worker = module("urban_addon.scene.state"), module("urban_addon.runtime.worker")
    worker.has_window = lambda: True
    for name in presets:
        ops.load_preset(preset=name)
        ops.export(filepath=f"{name}.gpkg")
        model = state.active_model(bpy.context.scene)
        assert sum(len(part.data.polygons) for part in model.children) > 100
        shown = module("urban_addon.runtime.saved").shown_by(model)
        metrics = module("urban_addon.runtime.metrics").all_metrics(shown)
        Path(f"{name}.json").write_text(json.dumps(metrics))
    assert worker.process().pid and threading.active_count() == 1

    # Every library in the zip has its turn: all formats are written, and three are read.
    ops.load_preset(preset="quarter")
    site, samples = bpy.context.scene.urban_massing.site, Path(__file__).parents[2] / "samples"
    bpy.context.scene.urban_massing.live_update = False
    site.file, site.context = str(samples / "site.geojson"), str(samples / "map.osm")
    site.terrain = str(samples / "ground.tif")
    ops.generate()
    for suffix in (*module("core.io.write").WRITERS, ".blend"):
        ops.export(filepath=f"sample{suffix}")
        assert Path(f"sample{suffix}").stat().st_size > 200
    ops.inspect(plan=True)
    for name in ("facade_details", "street_curves", "set_up_render"):
        getattr(ops, name)()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path.cwd() / "saved.blend"))

    worker.stop()
    worker.has_window = lambda: False
    render = "render quarter -o quarter.png --size 48x30 --samples 1"
    assert module("cli").main(render.split()) == 0


if __name__ == "__main__":
    try:
        {"install": install, "use": use}[sys.argv[1]](*sys.argv[2:])
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)  # some versions of bpy crash or hang while Python ends
