import bpy
import numpy as np
import pytest

from blender_support import active, add_curve, figures, ops, part, shape, stored
from urban_massing.urban_addon.scene import state
from urban_massing.urban_addon.scene.meshes import read_vertices

SQUARE = [(-150, -100), (0, -100), (0, 100), (-150, 100)]


@pytest.fixture
def town(settings):
    settings.site.size = (400, 300)
    ops.generate()
    return settings


def names():
    return [field.get("name") for field in stored().get("fields", [])]


def test_fields_are_added_edited_moved_and_removed(town):
    for name in ("a", "b"):
        ops.add_field()
        town.fields.name = name
    before = shape()
    town.streets.method = "cluster"
    ops.paper_rule(rule="5012")
    assert shape() != before
    assert stored()["fields"][1]["streets"] == {"method": "cluster"}
    assert (stored()["fields"][1]["massing"]["rule"], stored()["massing"]["rule"]) == (
        "5012",
        "4011",
    )
    ops.move_field(step=-1)
    assert (names(), town.open_field, town.streets.method) == (["b", "a"], "1", "cluster")
    town.open_field = "0"
    assert town.streets.method == "plan"
    with pytest.raises(RuntimeError, match="None of the fields is chosen"):
        ops.remove_field()
    town.open_field = "2"
    ops.remove_field()
    assert (names(), active().get(state.ERROR)) == (["b"], None)


def test_a_field_follows_its_object_over_a_moved_model(town, tmp_path):
    ops.add_field()
    active().location.x = 1000
    curve = add_curve(SQUARE, name="West")
    curve.location.x = 1000
    curve.select_set(True)
    ops.add_field(selected=True)
    ops.move_field(step=-1)
    assert np.min(stored()["fields"][0]["outline"], axis=(0, 1)).tolist() == [50, 50]
    curve.name, curve.location.y = "Renamed", 20
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "town.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "town.blend"))
    ops.generate()
    town = bpy.context.scene.urban_massing
    assert np.min(stored()["fields"][0]["outline"], axis=(0, 1)).tolist() == [50, 70]
    assert town.fields.object == "Renamed"
    town.fields.object = ""
    assert stored()["fields"][0]["outline"] == []


def test_an_object_with_no_area_adds_no_field(town):
    add_curve(SQUARE, name="A").select_set(True)
    add_curve([(0, 0), (9, 9)], name="B").select_set(True)
    with pytest.raises(RuntimeError, match="'B' encloses no area"):
        ops.add_field(selected=True)
    assert names() == []


def test_weight_paint_steers_the_buildings(town):
    ops.add_layer(paint=True)
    canvas = bpy.context.view_layer.objects.active
    north = read_vertices(canvas.data)[:, 1] > 0
    for chosen, weight in ((north, 1.0), (~north, 0.0)):
        canvas.vertex_groups[0].add(np.flatnonzero(chosen).tolist(), weight, "REPLACE")
    canvas.data.update()
    town.massing.density_layer = "layer1"
    assert read_vertices(part().data)[:, 1].min() > -40
    town.layers.name = "homes"
    assert (town.massing.density_layer, active().get(state.ERROR)) == ("homes", None)
    ops.remove_layer()
    assert read_vertices(part().data)[:, 1].min() < -140


def test_a_curve_is_an_existing_road(town):
    road = add_curve([(-250, 0), (0, 30), (250, 0)], name="Road")
    road.data.splines[0].use_cyclic_u = False
    town.site.roads_object = "Road"
    town.streets.method = "wegelagerer"
    assert figures()["street_length"] == 0
    assert figures()["street_area"] == pytest.approx(403 * 14, rel=0.02)
