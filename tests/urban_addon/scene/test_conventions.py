"""Unit scale, parents, relative paths and several models."""

import shutil

import bpy
import numpy as np
import pyogrio
import pytest
import shapely

from blender_support import active, add_curve, add_empty, figures, ops, settle, shape, stored
from support import ROOT, write_geojson
from urban_massing.urban_addon.scene import objects, state, units

FOOT = 0.3048
CORNERS = np.array([(0, 0), (200, 0), (200, 150), (0, 150)])


def scale_scene(metres, system="IMPERIAL"):
    bpy.context.scene.unit_settings.system = system
    bpy.context.scene.unit_settings.scale_length = metres


def ground_bounds(model=None):
    points = objects.world_points(model or active())
    return np.array([points[:, :2].min(axis=0), points[:, :2].max(axis=0)])


@pytest.mark.parametrize("unit", [FOOT, 0.001, 1000])
def test_a_site_drawn_at_any_scale_exports_in_metres(settings, unit, tmp_path):
    scale_scene(unit)
    settings.site_object = add_curve((CORNERS + 50) / unit)
    ops.generate()
    ops.export(filepath=str(tmp_path / "town.gpkg"))
    site = shapely.from_wkb(pyogrio.raw.read(tmp_path / "town.gpkg", layer="site")[2])
    assert shapely.area(site).sum() == pytest.approx(30_000, abs=0.5)
    assert ground_bounds() * unit == pytest.approx(np.array([[50, 50], [250, 200]]), abs=12)
    ops.pick_block(point=(100 / unit, 80 / unit, 0))
    assert stored()["blocks"][0]["at"][0] == pytest.approx([100, 80], abs=50)


def test_controls_and_figures_are_in_the_scenes_units(settings):
    scale_scene(FOOT)
    assert settings.massing.floor_height == pytest.approx(3.2 / FOOT)
    settings.site.size, settings.massing.floor_height = (600, 500), 10
    assert stored()["massing"]["floor_height"] == 3.048
    ops.generate()
    assert figures()["site_area"] == pytest.approx(600 * 500 * FOOT**2)
    assert units.shown("30,000 m² and 3.0 m", bpy.context.scene) == "322,917 ft² and 9.8 ft"


def test_a_change_of_scale_resizes_the_model_and_keeps_its_metres(settings):
    ops.generate()
    before, first = ground_bounds(), shape()
    scale_scene(0.01, "METRIC")
    settle()
    assert (ground_bounds(), shape()) == (pytest.approx(before * 100), first)


def test_a_model_saved_in_a_scaled_scene_stays_until_it_is_rebuilt(settings):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "saved" / "format-1.blend"))
    area = figures()["site_area"]
    scale_scene(2, "METRIC")
    ops.generate()
    assert figures()["site_area"] == area and units.IGNORED in figures()["warnings"]
    ops.rebuild()
    assert figures()["site_area"] == pytest.approx(4 * area)


@pytest.mark.parametrize("family", ["both", "site", "site under model", "model under site"])
def test_the_town_goes_along_with_a_parent_and_stays_as_it_is(settings, family):
    settings.site_object = site = add_curve(CORNERS)
    ops.generate()
    ops.draw_street(points=[{"name": "", "co": (150, y, 0)} for y in (0, 150)])
    ops.pick_block(point=(40, 40, 0))
    settings.blocks.floors = 9
    model, root, before = active(), add_empty(), (ground_bounds(), figures()["floor_area"])
    pairs = {"both": [(site, root), (model, root)], "site": [(site, root)]}
    pairs |= {"site under model": [(site, model)], "model under site": [(model, site)]}
    for child, parent in pairs[family]:
        child.parent, child.matrix_parent_inverse = parent, parent.matrix_world.inverted()
    parent.location.x += 500.37
    parent.location.z += 4
    for _ in range(2):
        settle()
        assert ground_bounds() == pytest.approx(before[0] + [500.37, 0], abs=0.01)
        assert model.matrix_world[2][3] == pytest.approx(4)
        assert (figures()["floor_area"], figures()["warnings"]) == (pytest.approx(before[1]), [])
        ops.generate()


def test_a_turned_and_scaled_parent_reshapes_the_site_and_not_the_houses(settings):
    settings.site_object = site = add_curve(CORNERS)
    ops.generate()
    site.parent = active().parent = root = add_empty()
    root.rotation_euler.z, root.scale = np.pi / 2, (1.5, 1, 1)
    settle()
    assert figures()["site_area"] == pytest.approx(45_000)
    assert ground_bounds() == pytest.approx(np.array([[-150, 0], [0, 300]]), abs=12)
    assert np.array(active().matrix_world)[:3, :3] == pytest.approx(np.eye(3), abs=1e-5)


def test_every_model_follows_its_own_site(settings):
    sites, models = [add_curve(CORNERS + 300 * k) for k in range(2)], []
    for site in sites:
        ops.add_model()
        settings.site_object = site
        models.append(active())
    for site in sites:
        site.scale.x = 1.2
    settle()
    assert [state.metrics(model)["site_area"] for model in models] == [36_000, 36_000]


def test_a_copied_scene_has_a_model_of_its_own(settings):
    ops.generate()
    first, before = active(), shape()
    bpy.ops.scene.new(type="FULL_COPY")
    bpy.context.scene.urban_massing.seed += 1
    assert active() != first and shape(first) == before != shape()


def test_the_viewports_shading_is_left_alone(settings):
    screen = bpy.data.screens["Layout"]
    shading = next(area for area in screen.areas if area.type == "VIEW_3D").spaces[0].shading
    before = shading.studio_light, shading.show_cavity
    with bpy.context.temp_override(screen=screen):
        ops.generate()
    assert (shading.studio_light, shading.show_cavity) == before


@pytest.fixture
def project(settings, tmp_path):
    for folder in ("job/data", "job/versions"):
        (tmp_path / folder).mkdir(parents=True)
    write_geojson(tmp_path / "job/data/site.geojson", shapely.box(14.40, 50.100, 14.403, 50.1015))
    settings.site.file = "//data/site.geojson"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "job/town.blend"))
    ops.generate()
    return tmp_path / "job"


@pytest.mark.parametrize("copy", [False, True])
@pytest.mark.parametrize("reopened", [False, True])
def test_relative_paths_survive_save_as_and_moving_the_folder(project, copy, reopened, monkeypatch):
    if reopened:
        bpy.ops.wm.save_mainfile()
        bpy.ops.wm.revert_mainfile()
    first = shape()
    bpy.ops.wm.save_as_mainfile(filepath=str(project / "versions/b.blend"), copy=copy)
    assert stored()["site"]["file"] == ("//" if copy else "//../") + "data/site.geojson"
    ops.generate()
    assert shape() == first
    moved = shutil.move(project, project.with_name("archive"))
    bpy.ops.wm.open_mainfile(filepath=f"{moved}/versions/b.blend")
    with monkeypatch.context() as patch:  # the saved model is used, and not laid out again
        patch.setattr("urban_massing.core.pipeline.generate.lay_out", lambda *_: 1 / 0)
        ops.generate()
    assert shape() == first
    ops.rebuild()
    assert shape() == first


def test_undo_after_save_as_keeps_the_paths(project):
    bpy.ops.ed.undo_push()
    ops.new_seed("EXEC_DEFAULT", True)
    bpy.ops.wm.save_as_mainfile(filepath=str(project / "versions/b.blend"))
    bpy.ops.ed.undo()
    assert ops.rebuild() == {"FINISHED"}
