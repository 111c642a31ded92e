"""Over a long day's work: switching the add-on, regenerating, and the user's own tidying."""

import gc
import subprocess
import sys

import bpy
import pytest

import urban_massing
from blender_support import active, add_curve, census, figures, ops, part, shape, stored
from urban_massing.urban_addon.runtime import live
from urban_massing.urban_addon.scene import objects, state


def traces():
    events = (name for name in dir(bpy.app.handlers) if not name.startswith(("_", "n_")))
    handlers = {name: getattr(bpy.app.handlers, name) for name in events}
    kinds = (bpy.types.Operator, bpy.types.Panel, bpy.types.PropertyGroup)
    classes = [cls for kind in kinds for cls in descendants(kind) if cls.is_registered]
    return (
        {name: list(own) for name, own in handlers.items() if isinstance(own, list)},
        {cls.__name__ for cls in classes},
        bpy.app.timers.is_registered(live.poll),
        hasattr(bpy.types.Scene, "urban_massing"),
        len(bpy.utils.previews._uuid_open),  # noqa: SLF001 (Blender offers no other count)
    )


def descendants(cls):
    return [own for child in cls.__subclasses__() for own in (child, *descendants(child))]


def test_disabling_leaves_nothing_behind():
    bpy.ops.wm.read_factory_settings(use_empty=True)
    before = traces()
    for _ in range(2):
        urban_massing.register()
        settings = bpy.context.scene.urban_massing
        settings.preset = "plan"
        settings.site_object = site = add_curve([(0, 0), (300, 0), (300, 200)])
        ops.generate()
        site.location.x += 5
        bpy.context.view_layer.update()
        assert all(now != then for now, then in zip(traces()[:5], before, strict=False))
        urban_massing.unregister()
        assert traces() == before


def test_enabling_loads_no_large_library():
    """They would take most of the time that Blender waits for the add-on."""
    blocked = [
        "numpy",
        "shapely",
        "scipy",
        "pyproj",
        "networkx",
        "matplotlib",
        "PIL",
        "rasterio",
        "ezdxf",
    ]
    blocked += [
        f"urban_massing.core.{name}"
        for name in ("pipeline.generate", "analysis.study", "io.read.vector")
    ]
    script = f"import bpy, sys; sys.modules.update(dict.fromkeys({blocked}))\n"
    script += "import urban_massing; urban_massing.register()"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.slow
def test_two_hundred_regenerations_leave_nothing_behind(settings):
    """Python's live blocks, which unlike the process's size do not depend on the allocator."""
    settings.site.size = 180, 150
    ops.generate()
    counts = []
    for seed in range(1, 201):
        settings.seed = seed
        if seed in (20, 200):
            gc.collect()
            counts.append((census(), sys.getallocatedblocks()))
    assert counts[1][0] == counts[0][0]
    assert counts[1][1] - counts[0][1] < 2_000


def test_a_renamed_model_goes_on_as_before(settings):
    ops.generate()
    before = census()
    for obj in list(bpy.data.objects):
        obj.name = f"My {obj.name[-4:]}"
    names = set(bpy.data.objects.keys())
    settings.massing.max_floors = 3
    assert (census(), set(bpy.data.objects.keys())) == (before, names)
    assert objects.local_points(active())[:, 2].max() < 12


@pytest.mark.parametrize("gone", ["buildings", "ground", "trees"])
def test_a_deleted_part_comes_back(settings, gone):
    ops.generate()
    bpy.data.objects.remove(part(gone))
    ops.set_up_render()
    ops.generate()
    assert len(part(gone).data.vertices)


def test_after_the_model_is_deleted_a_new_one_can_be_made(settings):
    ops.generate()
    bpy.data.objects.remove(active())
    settings.massing.max_floors = 3
    assert active() is None
    with pytest.raises(RuntimeError, match="no model"):
        ops.split_buildings()
    ops.generate()
    assert figures()["buildings"] and stored()["massing"]["max_floors"] == 3


def test_meshes_that_lag_behind_their_recipe_catch_up_after_an_undo(settings, monkeypatch):
    """As after slow work, which ends later than its control's undo step."""
    monkeypatch.setattr(live, "SETTLING", 0)
    ops.generate()
    first = shape()
    bpy.ops.ed.undo_push(message="First")
    active()[state.RECIPE] = active()[state.RECIPE].replace('rule = "4011"', 'rule = "5012"')
    bpy.ops.ed.undo_push(message="Rule")
    ops.generate()
    second = shape()
    for step, expected in ((bpy.ops.ed.undo, first), (bpy.ops.ed.redo, second)):
        step()
        live.poll()
        assert shape() == expected != (first if expected is second else second)


def test_picking_a_preset_builds_it_only_if_there_is_a_model(settings):
    settings.preset = "village"
    assert (active(), settings.massing.rule) == (
        None,
        urban_massing.load_recipe("village").massing.rule,
    )
    ops.generate()
    assert settings.preset == "village"
    settings.preset = "plan"
    assert figures()["floor_area"] == urban_massing.generate("plan").metrics["floor_area"]
