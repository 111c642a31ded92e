"""A .blend file holds its model, and no release changes that unasked."""

import dataclasses
import shutil

import bpy
import numpy as np
import pyogrio.raw
import pytest
import shapely

from blender_support import active, figures, ops, part, shape, stored
from support import ROOT
from urban_massing import generate
from urban_massing.cli import main
from urban_massing.core import massing, streets
from urban_massing.core.geometry.polygons import inner_points
from urban_massing.core.worker import tasks
from urban_massing.urban_addon.runtime import build, live, saved
from urban_massing.urban_addon.scene import objects, state
from urban_massing.urban_addon.scene.meshes import read_vertices

SAVED = ROOT / "tests" / "saved"
TOWN = "[site]\nsize = [360, 280]\n"


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    tasks.CACHE.clear()
    return open_file(path)


def open_file(path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.context.scene.urban_massing


def generated(text):
    bpy.context.scene[state.RECIPE] = text
    ops.generate()


@pytest.fixture
def later_release(monkeypatch):
    """Call it to make the massing build otherwise, and to count what is built."""
    calls = []

    def begin():
        for table in (streets.METHODS, massing.METHODS):
            for name, method in table.items():

                def run(first, params, job, method=method, table=table):
                    calls.append(len(first.blocks) if table is massing.METHODS else "streets")
                    return method.run(first, params, dataclasses.replace(job, seed=job.seed + 1))

                monkeypatch.setitem(table, name, dataclasses.replace(method, run=run))
        return calls

    return begin


def exported(folder):
    """Floor area by block id."""
    ops.export(filepath=str(folder / "model.gpkg"))
    info, _, _, columns = pyogrio.raw.read(folder / "model.gpkg", layer="blocks")
    fields = dict(zip(info["fields"], columns, strict=True))
    return dict(zip(fields["id"], (fields["gfz"] * fields["area"]).round(1), strict=True))


def in_scene(block):
    model = saved.shown_by(active()) or build.Request.stored(active()).model_task()(None)
    x, y = inner_points(model.land.blocks[[block]])[0]
    return np.array([x, y, 0]) + active().location


def through(point, reach=25):
    return [{"name": "", "co": np.add(point, (side * reach, side * 3, 0))} for side in (-1, 1)]


@pytest.mark.parametrize(
    "more",
    [
        "",
        '[massing]\nmethod = "townscape"\n[target]\ngfz_net = 1.2\n'
        "[[blocks]]\nat = [40, 40]\nfloors = 7",
        '[streets]\nmethod = "wegelagerer"\n[uses]\nmethod = "genetic"\ngenerations = 3',
        'spot_heights = "0 0 0\\n400 0 30\\n0 300 9\\n400 300 40"\n[massing]\nroof = "gable"',
        '[edits]\nstreets = [[20, 20], [150, 120]]\n[uses]\nmethod = "vote"',
    ],
    ids=["plain", "target", "claims", "slope", "drawn"],
)
def test_opening_and_exporting_build_nothing(settings, tmp_path, later_release, more):
    generated(TOWN + more)
    before, mesh, floor_area = exported(tmp_path), shape(), figures()["floor_area"]
    reopen(tmp_path / "town.blend")
    calls = later_release()
    assert "straightness" in figures()
    assert exported(tmp_path) == before
    ops.generate()
    assert (calls, shape(), figures()["floor_area"]) == ([], mesh, floor_area)


def test_a_real_site_is_held_with_the_buildings_that_stay(settings, tmp_path, later_release):
    files = {"file": "site.geojson", "context": "map.osm", "terrain": "ground.tif"}
    lines = (f"{key} = '{ROOT / 'samples' / name}'\n" for key, name in files.items())
    generated(f"[site]\n{''.join(lines)}keep = 'all'")
    before, mesh = figures(), shape()
    assert before["grz_total"] > before["grz_net"]
    reopen(tmp_path / "town.blend")
    calls = later_release()
    ops.generate()
    assert (calls, shape()) == ([], mesh)
    assert figures() | {"seconds": 0} == before | {"seconds": 0}


def test_an_edit_builds_only_its_block_whatever_the_release(settings, tmp_path, later_release):
    generated(TOWN)
    before = exported(tmp_path)
    settings = reopen(tmp_path / "town.blend")
    calls = later_release()
    ops.pick_block(point=in_scene(0))
    settings.blocks.floors = 11
    assert calls == [1]
    ops.draw_street(
        points=[{"name": "", "co": in_scene(5) + np.array([0, y, 0])} for y in (-20, 20)]
    )
    assert calls == [1, 2]
    after = exported(tmp_path)
    assert len(before.items() & after.items()) == len(before) - 2
    settings = reopen(tmp_path / "again.blend")
    assert exported(tmp_path) == after
    ops.rebuild()
    assert "streets" in calls
    assert len(exported(tmp_path).items() & after.items()) < len(after) / 2


def test_a_city_is_held_and_takes_a_stroke(settings, tmp_path, later_release):
    city = '[site]\nsize = [1300, 1000]\n[streets]\nmethod = "city"\npopulation = 4000\n'
    generated(city + '[massing]\nmethod = "envelopes"')
    before = exported(tmp_path)
    reopen(tmp_path / "city.blend")
    calls = later_release()
    assert (exported(tmp_path), calls) == (before, [])
    ops.stroke(variable="jobs", amount=0.02, radius=100, points=through(np.array([-450, -300, 0])))
    assert 0.5 < len(exported(tmp_path).items() & before.items()) / len(before) < 1


def test_the_command_writes_a_file_that_holds_its_model(settings, tmp_path, later_release):
    assert main(["generate", "plan", "-o", str(tmp_path / "town.blend")]) == 0
    floor_area = generate("plan").metrics["floor_area"]
    open_file(tmp_path / "town.blend")
    calls = later_release()
    assert (sum(exported(tmp_path).values()), calls) == (pytest.approx(floor_area, abs=2), [])


def test_a_model_that_has_left_the_memory_is_still_saved(settings, tmp_path, later_release):
    generated(TOWN)
    before = exported(tmp_path)
    saved.forget()
    reopen(tmp_path / "town.blend")
    assert (later_release(), exported(tmp_path)) == ([], before)


def test_input_files_may_go_missing_but_not_change_in_silence(settings, tmp_path):
    site = shutil.copy(ROOT / "samples" / "site.geojson", tmp_path)
    generated(f"[site]\nfile = '{site}'")
    before = exported(tmp_path)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "town.blend"))
    text = (tmp_path / "site.geojson").read_text()
    (tmp_path / "site.geojson").unlink()
    open_file(tmp_path / "town.blend")
    assert exported(tmp_path) == before
    (tmp_path / "site.geojson").write_text(text + " ")
    open_file(tmp_path / "town.blend")
    ops.generate()
    assert "an input file has changed" in figures()["warnings"][0]


def test_a_damaged_model_is_an_error_that_leaves_the_scene_alone(settings, tmp_path):
    generated(TOWN)
    reopen(tmp_path / "town.blend")
    active()[state.SAVED], before = bytes(active()[state.SAVED])[:-99], shape()
    with pytest.raises(RuntimeError, match=r"cannot be read.*Rebuild"):
        ops.generate()
    assert shape() == before
    ops.rebuild()
    assert shape() == before


@pytest.mark.parametrize("name", ["format-1.blend", "format-1-slope.blend", "format-2.blend"])
def test_a_saved_file_keeps_its_figures_until_a_rebuild_that_says_so(
    settings, tmp_path, later_release, name
):
    open_file(SAVED / name)
    later_release()
    before, mesh = figures(), shape()
    live.follow_undo(bpy.context.scene)
    live.poll()
    assert sum(exported(tmp_path).values()) == pytest.approx(before["floor_area"], abs=1)
    assert shape() == mesh
    ops.generate()
    for key in ("floor_area", "footprint_area", "block_area", "buildings"):
        assert figures()[key] == pytest.approx(before[key], rel=1e-4), key
    outdated = saved.is_outdated(active())
    assert outdated or name == "format-2.blend"
    assert (tasks.KEPT in figures()["warnings"]) == outdated
    ops.rebuild()
    assert figures()["floor_area"] != pytest.approx(before["floor_area"], rel=1e-4)
    assert (f"was {before['floor_area']:,.0f} m²" in " ".join(figures()["warnings"])) == outdated
    assert (stored()["format"], saved.is_outdated(active())) == (2, False)


def test_in_a_format_1_file_an_edit_leaves_the_other_blocks_as_saved(settings, tmp_path):
    settings = open_file(SAVED / "format-1.blend")
    before = exported(tmp_path)
    ops.pick_block(point=in_scene(0))
    settings.blocks.floors = 11
    after = exported(tmp_path)
    assert len(before.items() & after.items()) == len(before) - 1 > 0
    reopen(tmp_path / "again.blend")
    assert exported(tmp_path) == after
    ops.release_block()
    assert exported(tmp_path) == before
    ops.draw_street(points=through(in_scene(0), 15))
    assert 0 < len(before.items() & exported(tmp_path).items()) < len(before)


def test_a_city_of_format_1_keeps_its_streets(settings):
    open_file(SAVED / "format-1-city.blend")
    before = figures()
    ops.generate()
    for key in ("floor_area", "block_area", "buildings"):
        assert figures()[key] == pytest.approx(before[key], rel=1e-3), key
    assert figures()["street_length"] == pytest.approx(before["street_length"], rel=0.03)
    assert tasks.KEPT in figures()["warnings"]


def test_a_key_that_shapes_all_blocks_rebuilds_a_format_1_file_and_says_so(settings):
    open_file(SAVED / "format-1.blend").massing.max_floors = 9
    assert "was 31,820 m²" in figures()["warnings"][-1]


@pytest.mark.parametrize("start", ["new", "format-1.blend"])
def test_lock_all_outlasts_a_new_seed_and_a_rebuild(settings, tmp_path, start):
    if start == "new":
        generated(TOWN + "[land]\nparks = 0.2\n[streets]\npattern = 'irregular'")
    else:
        open_file(SAVED / start)
    before = exported(tmp_path)
    ops.lock_all()
    ops.new_seed()
    ops.rebuild()
    assert exported(tmp_path) == pytest.approx(before, abs=0.2)


def test_after_lock_all_one_block_can_be_unlocked(settings, tmp_path):
    generated(TOWN)
    before = exported(tmp_path)
    ops.lock_all()
    settings.massing.rule = "3011"
    ops.pick_block(point=in_scene(2))
    ops.lock_block()
    after = exported(tmp_path)
    assert sum(abs(after[name] - area) > 0.2 for name, area in before.items()) == 1


def test_on_a_large_site_a_drawn_street_rewrites_only_the_tiles_that_it_touches(settings):
    generated("[site]\nsize = [1400, 700]\n[streets]\nblock_size = [150, 120]")

    def geometry():
        return {k: read_vertices(p.data).tobytes() for k, p in objects.parts_of(active()).items()}

    before = geometry()
    part().data.vertices[0].co.z = 99  # shows whether it is written again
    ops.draw_street(points=through(np.array([-620, -280, 0]), 60))
    after = geometry()
    changed = {name for name in after if after[name] != before[name]}
    assert changed == {"buildings", "buildings 1", "ground 1", "trees 1"}
    assert part().data.vertices[0].co.z == 99

    # Each face still has its building's number in the model.
    model = saved.shown_by(active())
    for tile in objects.parts_with(active(), "buildings"):
        for face in list(tile.data.polygons)[1::997]:
            number = tile.data.attributes["building"].data[face.index].value
            shapes = model.buildings.polygons[model.buildings.building == number]
            assert shapely.distance(shapes, shapely.Point(face.center[:2])).min() < 0.01
