"""The add-on as it works with a window, where all building is in a second process."""

import threading
import time

import bpy
import psutil
import pytest

import urban_massing
from blender_support import active, census, figures, ops, part, shape, stored
from support import ROOT, SAMPLE
from urban_massing.core.worker import tasks
from urban_massing.urban_addon.runtime import live, metrics, staging, worker
from urban_massing.urban_addon.runtime.saved import shown_by
from urban_massing.urban_addon.scene import facades, state


@pytest.fixture
def windowed(settings, monkeypatch):
    """Here nothing may be built, and no thread be started."""

    def refuse(*_):
        raise AssertionError("in Blender's own process")

    monkeypatch.setattr(worker, "has_window", lambda: True)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    monkeypatch.setattr(tasks.CACHE, "by_block", refuse)
    settings.site.size = 240, 200
    return settings


def settle():
    """Timers do not run without a window."""
    while live.is_busy():
        live.poll()
        time.sleep(0.005)


def start_slow_work(settings):
    settings.preset = "metropolis"
    while not live.poll() or not any(c.watcher.status[0] for c in worker.process().calls):
        time.sleep(0.005)
    return psutil.Process(worker.process().pid)


@pytest.mark.slow
def test_it_builds_edits_studies_exports_and_saves(windowed, tmp_path, monkeypatch):
    ops.generate()
    windowed.massing.rule = "5012"
    settle()
    expected = urban_massing.generate(stored()).metrics
    assert figures()["floor_area"] == expected["floor_area"]
    assert [stage for stage, took in figures()["seconds"].items() if took] == ["massing", "metrics"]
    assert metrics.all_metrics(shown_by(active())) == expected | {"seconds": figures()["seconds"]}
    monkeypatch.setattr(facades, "facade_points", None)
    ops.facade_details()
    ops.generate()
    (details,) = (own for own in active().children if own.get(state.ROLE) == "facades")
    assert len(details.data.vertices) > 1000
    ops.facade_details(on=False)
    windowed.analysis.spacing, windowed.analysis.colour = 10, "sun"
    settle()
    assert active().get(state.LEGEND) and not active().get(state.ERROR)
    for name in ("model.gpkg", "model.blend"):
        ops.export(filepath=str(tmp_path / name))
    ops.save_recipe(filepath=str(tmp_path / "model.toml"))
    assert len(list(tmp_path.iterdir())) == 3
    ops.inspect(filepath=str(SAMPLE["site.context"]))
    ops.make_variants()
    ops.animate_growth(frames=10)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert figures().keys() == expected.keys()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    ops.generate()
    assert figures()["floor_area"] == expected["floor_area"]
    assert not figures()["seconds"]["massing"]


def test_a_model_saved_by_an_earlier_release_stays(windowed):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "saved" / "format-1.blend"))
    before = figures()["floor_area"]
    for _ in range(2):
        ops.generate()
        assert figures()["floor_area"] == pytest.approx(before, rel=1e-4)
        worker.stop()


def test_whatever_ends_a_build_the_last_model_stays(windowed, tmp_path):
    ops.generate()
    before, path = (shape(), census(), figures()["floor_area"]), str(tmp_path / "last.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.ed.undo_push(message="First")

    def intact():
        settle()
        return (shape(), census(), figures()["floor_area"]) == before

    first = start_slow_work(windowed)
    bpy.ops.ed.undo_push(message="Preset")
    bpy.ops.ed.undo()
    worker.process().attend(within=None)
    assert intact() and not worker.process().calls

    killed = start_slow_work(bpy.context.scene.urban_massing)
    killed.kill()
    assert intact() and "has ended" in active()[state.ERROR]

    left = start_slow_work(bpy.context.scene.urban_massing)
    bpy.ops.wm.open_mainfile(filepath=path)
    assert intact() and not left.is_running()

    disabled = start_slow_work(bpy.context.scene.urban_massing)
    urban_massing.unregister()
    assert not any(own.is_running() for own in (first, killed, disabled))
    urban_massing.register()
    assert intact()


def test_large_meshes_are_written_out_of_sight_and_appear_at_once(windowed, monkeypatch):
    monkeypatch.setattr(staging, "AT_ONCE", 0)
    monkeypatch.setattr(staging, "SLICE", 0)
    ops.generate()
    part().data.materials[0] = own = bpy.data.materials.new("Own")
    before, counts, name, uid = shape(), census(), part().data.name, part().data.session_uid

    def half_written(seed):
        windowed.seed = seed
        while len(bpy.data.meshes) == counts["meshes"]:
            assert live.poll()
        assert shape() == before

    half_written(20)
    live.cancel()
    assert (shape(), census()) == (before, counts)
    half_written(30)
    settle()
    assert (part().data.name, part().data.materials[0], census()) == (name, own, counts)
    swapped = shape()
    assert part().data.session_uid != uid and swapped != before
    ops.generate()
    assert shape() == swapped
