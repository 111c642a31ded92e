import dataclasses

import bpy
import pytest

from blender_support import active, add_curve, figures, ops, shape, stored
from urban_massing.core import massing
from urban_massing.core.worker.tasks import CACHE
from urban_massing.urban_addon.runtime import options
from urban_massing.urban_addon.scene import state


@pytest.fixture
def first(settings):
    """Option A is put aside, and B is shown."""
    settings.site.size = 300, 240
    ops.generate()
    before = design()
    ops.add_option()
    return before


def design():
    return stored(), shape(), figures()["floor_area"]


def street(y):
    return [{"name": "", "co": (x, y, 0)} for x in (-120, 120)]


def test_options_keep_their_models_and_compare_their_figures(settings, first):
    settings.massing.method = "tower"
    second = design()
    compared = {key: own["floor_area"] for key, own in options.metrics(active()).items()}
    assert compared == {"A": first[2], "B": second[2]} and first[2] != second[2]
    for letter, expected in (("A", first), ("B", second), ("B", second), ("A", first)):
        ops.switch_option(option=letter)
        assert (options.shown(active()), design()) == (letter, expected)


def test_a_later_release_changes_no_option(settings, first, tmp_path, monkeypatch):
    settings.seed = 5
    second, method = design(), massing.METHODS[settings.massing.method]

    def otherwise(land, params, job):
        return method.run(land, params, dataclasses.replace(job, seed=job.seed + 1))

    def reopen():
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "options.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "options.blend"))
        CACHE.clear()

    monkeypatch.setitem(massing.METHODS, method.name, dataclasses.replace(method, run=otherwise))
    for letter, expected in (("A", first), ("B", second), ("A", first)):
        reopen()
        ops.switch_option(option=letter)
        ops.generate()
        assert design() == expected
    ops.rebuild()
    assert shape() != first[1]
    CACHE.clear()


def test_a_switch_is_undone_and_redone(settings, first):
    settings.seed = 5
    second = design()
    bpy.ops.ed.undo_push(message="Seed")
    ops.switch_option(option="A")
    bpy.ops.ed.undo_push(message="Switch")
    bpy.ops.ed.undo()
    assert (options.shown(active()), options.aside(active()), design()) == ("B", ["A"], second)
    bpy.ops.ed.redo()
    assert (options.shown(active()), options.aside(active()), design()) == ("A", ["B"], first)
    ops.switch_option(option="B")
    assert design() == second


def test_an_object_that_is_changed_under_one_option_leaves_the_other_as_it_was(settings):
    settings.site_object = site = add_curve([(-150, -120), (150, -120), (150, 120), (-150, 120)])
    ops.generate()
    ops.draw_street(points=street(20))
    first = design()
    ops.add_option()
    ops.draw_street(points=street(-60))
    second = design()
    ops.switch_option(option="A")
    ops.generate()
    assert design() == first
    assert (state.site_object(active()), state.links(active())) == (site, {})
    ops.switch_option(option="B")
    assert design() == second and "edits.streets" in state.links(active())


def test_an_adopted_object_shows_with_its_own_option(first):
    bpy.ops.mesh.primitive_cube_add(size=24, location=(60, 60, 12))
    tower = bpy.context.active_object
    ops.adopt_objects(role="proposed")
    second = design()
    for letter, expected in (("A", first), ("B", second), ("A", first)):
        ops.switch_option(option=letter)
        assert design() == expected
        assert tower.hide_get() == tower.hide_render == (letter == "A")
    ops.remove_option(option="B")
    assert not tower.hide_get() and not tower.hide_render


def test_an_option_that_cannot_be_built_can_be_left(settings, first):
    settings.site.context = "missing.osm"
    assert active().get(state.ERROR)
    ops.switch_option(option="A")
    with pytest.raises(RuntimeError, match=r"missing\.osm"):
        ops.switch_option(option="B")
    assert design() == first and options.metrics(active())["B"] == {}


def test_an_options_relative_paths_follow_a_save_as(settings, tmp_path):
    ops.generate()
    ops.export(filepath=str(tmp_path / "site.gpkg"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "first.blend"))
    settings.site.file = "//site.gpkg"
    before = shape()
    ops.add_option()
    settings.seed = 5
    (tmp_path / "later").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "later" / "second.blend"))
    ops.switch_option(option="A")
    assert (stored()["site"]["file"], shape()) == ("//../site.gpkg", before)
    assert not figures()["seconds"]["streets"]


def test_what_cannot_be_done_is_refused(settings):
    with pytest.raises(RuntimeError, match="no model"):
        ops.add_option()
    settings.site.size = 180, 150
    ops.generate()
    with pytest.raises(RuntimeError, match="no option C"):
        ops.switch_option(option="C")
    for _ in range(3):
        ops.add_option()
    with pytest.raises(RuntimeError, match="4 options at most"):
        ops.add_option()
    with pytest.raises(RuntimeError, match="is shown"):
        ops.remove_option(option="D")
    ops.remove_option(option="B")
    assert options.aside(active()) == ["A", "C"] and options.free_letter(active()) == "B"
