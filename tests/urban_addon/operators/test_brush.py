import bpy
import pytest

from blender_support import active, add_curve, figures, ops, shape, stored
from urban_massing.urban_addon.viewport import city_map

PLACE = [{"name": "", "co": (900, -800, 0)}]


def test_a_stroke_is_stored_shown_and_undone(settings):
    with pytest.raises(RuntimeError, match="paints a city"):
        ops.stroke(points=PLACE)
    bpy.ops.ed.undo_push()
    ops.load_preset("EXEC_DEFAULT", True, preset="city")
    first, jobs = shape(), figures()["city"]["jobs"]
    ops.stroke("EXEC_DEFAULT", True, variable="jobs", amount=0.2, points=PLACE)
    assert stored()["streets"]["strokes"][0]["points"] == [[2400, 400]]
    assert figures()["city"]["jobs"] > jobs + 1000
    model = city_map.city_of(active())
    assert (
        city_map.legend(model, "jobs")[2]
        == f"{model.city.values['jobs'].values.max():,.0f} jobs/ha"
    )
    bpy.ops.ed.undo()
    assert (shape(), stored()["streets"].get("strokes", [])) == (first, [])
    bpy.ops.ed.redo()
    assert shape() != first
    ops.clear_strokes()
    assert shape() == first


def test_highways_and_water_are_curves(settings):
    ops.load_preset(preset="city")
    add_curve([(-1600, 700), (1600, 900)], name="Highway").data.splines[0].use_cyclic_u = False
    add_curve([(600, 300), (900, 300), (900, 600), (600, 600)], name="Lake")
    settings.streets.highways_object, settings.site.water_object = "Highway", "Lake"
    model = city_map.city_of(active())
    assert "highway" in model.streets.classes
    assert [lake.area for lake in model.site.water] == [90_000]
    settings.streets.method = "none"
    assert "highways" not in stored()["streets"]
