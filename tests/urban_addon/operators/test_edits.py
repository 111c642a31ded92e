import time

import bpy
import numpy as np
import pytest
import shapely

from blender_support import active, add_curve, census, figures, ops, part, shape, stored
from urban_massing.urban_addon.runtime import live
from urban_massing.urban_addon.scene import objects, state
from urban_massing.urban_addon.scene.meshes import read_vertices

IN_BLOCK = (45, 35, 0)
ON_STREET = (45, 0, 0)


@pytest.fixture
def town(settings):
    bpy.context.scene[state.RECIPE] = "[site]\nsize = [360, 280]"
    ops.generate()
    return settings


def path(*points):
    return [{"name": "", "co": (x, y, 0)} for x, y in points]


def corners_in(west, south, east, north):
    vertices = read_vertices(part().data)
    inside = shapely.contains_xy(shapely.box(west, south, east, north), *vertices.T[:2])
    return vertices[inside]


def is_paved(x, y):
    bpy.context.view_layer.update()
    ground = part("ground")
    face = ground.ray_cast((x, y, 50), (0, 0, -1))[3]
    return ground.data.materials[ground.data.polygons[face].material_index].name == "Urban Road"


def catch_up():
    """Timers need a window, so do what they would."""
    bpy.context.view_layer.update()
    assert bpy.app.timers.is_registered(live.poll)
    time.sleep(live.SETTLING)
    assert live.poll() is None


def test_a_drawn_street_is_built_where_it_is_drawn_and_outlasts_a_seed(town):
    active().location = 1000, 500, 0
    assert not is_paved(*IN_BLOCK[:2])
    ops.draw_street(points=path((1010, 505), (1080, 565)))
    ops.new_seed()
    assert is_paved(*IN_BLOCK[:2])
    assert town.edits.streets_object == "Drawn Streets"


def test_a_moved_street_follows_its_curve(town):
    ops.move_street(point=(95, 35, 0))
    assert is_paved(95, 35)
    bpy.context.active_object.location.x -= 30
    catch_up()
    assert (is_paved(95, 35), is_paved(65, 35)) == (False, True)
    ops.restore_streets()
    assert (is_paved(95, 35), is_paved(65, 35)) == (True, False)


def test_removing_works_on_made_and_on_drawn_streets(town):
    ops.remove_street(point=ON_STREET)
    assert not is_paved(*ON_STREET[:2])
    ops.draw_street(points=path((-85, 10), (-10, 65)))
    assert is_paved(-47, 38)
    ops.remove_street(point=(-47, 38, 0))
    assert (is_paved(-47, 38), stored()["edits"]["streets"]) == (False, [])


def test_a_block_takes_a_height_and_a_lock(town):
    ops.pick_block(point=IN_BLOCK)
    town.blocks.floors = 10
    before = corners_in(5, 5, 92, 72)
    assert before[:, 2].max() == pytest.approx(32)
    assert part("marks").hide_render
    ops.lock_block()
    town.streets.method, town.seed, town.massing.method = "vernetzer", 4, "townscape"
    after = corners_in(10, 10, 89, 69)
    tops = [shapely.multipoints(own[own[:, 2] > 31.9, :2]) for own in (before, after)]
    assert tops[0].buffer(0.01).covers(tops[1]) and len(tops[1].geoms) > 8
    ops.pick_block(point=(60, 50, 0))
    assert len(stored()["blocks"]) == 1
    ops.release_block()
    assert read_vertices(part().data)[:, 2].max() < 30
    assert "marks" not in objects.parts_of(active())


def test_edits_are_saved_and_drawing_goes_on_from_a_loaded_recipe(town, tmp_path):
    ops.draw_street(points=path((10, 5), (80, 65)))
    ops.save_recipe(filepath=str(tmp_path / "town.toml"))
    built = shape()
    ops.load_recipe(filepath=str(tmp_path / "town.toml"))
    assert (shape(), town.edits.streets_object) == (built, "")
    ops.draw_street(points=path((-85, 10), (-10, 65)))
    assert is_paved(*IN_BLOCK[:2]) and is_paved(-47, 38)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ops.pick_block(point=(900, 0, 0)), "no block here"),
        (lambda: ops.remove_street(point=IN_BLOCK), "no new street here"),
        (lambda: ops.draw_street(points=path((0, 0))), "two points"),
        (lambda: ops.lock_block(), "Click one in the list"),
    ],
)
def test_a_missed_click_changes_nothing(town, call, words):
    before = stored(), census()
    with pytest.raises(RuntimeError, match=words):
        call()
    assert (stored(), census()) == before


def test_editing_the_outline_updates_the_model(settings):
    settings.site_object = site = add_curve([(0, 0), (300, 0), (300, 200), (0, 200)])
    ops.generate()
    site.data.splines[0].points[2].co.x = 400
    catch_up()
    assert figures()["site_area"] == pytest.approx(70_000)
    part().data.vertices[0].co.z = 99
    site.update_tag()
    catch_up()
    assert np.isclose(read_vertices(part().data)[0, 2], 99)
