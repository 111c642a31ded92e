"""Scripts that use the released operators and the properties of `scene.urban_massing`."""

import json
import math
import tomllib
from pathlib import Path

import bpy
import pytest

import urban_massing
from support import SAMPLE

HERE = Path(__file__).parent
OPERATORS = json.loads((HERE / "operators.json").read_text())
PROPERTIES = json.loads((HERE / "properties.json").read_text())  # by group; "" is the top
ops = bpy.ops.urban_massing


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bpy.ops.wm.read_factory_settings(use_empty=True)
    urban_massing.register()
    yield bpy.context.scene.urban_massing
    urban_massing.unregister()


@pytest.fixture
def town(settings):
    """Four blocks round a crossing at the origin."""
    Path("town.toml").write_text("[site]\nsize = [200, 150]")
    ops.load_recipe(filepath=str(Path("town.toml").resolve()))
    return settings


def recipe():
    ops.save_recipe(filepath=str(Path("saved.toml").resolve()))
    return tomllib.loads(Path("saved.toml").read_text(encoding="utf-8"))


def height_at(x, y):
    depsgraph = bpy.context.evaluated_depsgraph_get()
    return bpy.context.scene.ray_cast(depsgraph, (x, y, 500), (0, 0, -1))[1].z


def stroke(*points):
    return [{"name": "", "co": (x, y, 0)} for x, y in points]


def curve(name, *points, closed=False):
    data = bpy.data.curves.new(name, "CURVE")
    spline = data.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", [value for x, y in points for value in (x, y, 0, 1)])
    spline.use_cyclic_u = closed
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def assert_still_takes(properties, pinned):
    for name, then in pinned.items():
        now = properties[name]
        assert (now.type, getattr(now, "array_length", 0)) == (then["type"], then.get("length", 0))
        if "items" in then:
            assert set(then["items"]) <= set(now.enum_items.keys()), name
        if "range" in then:
            assert now.hard_min <= then["range"][0] <= then["range"][1] <= now.hard_max, name
        for key in then.keys() & {"default", "unit"}:
            assert getattr(now, key) == then[key], name


def test_every_operator_has_its_arguments(settings):
    for name, arguments in OPERATORS.items():
        assert_still_takes(getattr(ops, name).get_rna_type().properties, arguments)


def test_every_property_is_there_and_can_be_read(settings):
    for group, pinned in PROPERTIES.items():
        holder = getattr(settings, group) if group else settings
        assert_still_takes(holder.bl_rna.properties, pinned)
        unset = {name for name in pinned if getattr(holder, name) is None}
        assert unset <= {"model", "site_object"}


def test_keys_seeds_rules_and_presets(settings):
    ops.load_preset(preset="terraces")
    settings.live_update = False
    settings.site.size, settings.streets.angle = (200, 150), math.radians(30)
    settings.massing.max_floors, settings.seed = 5, 7
    ops.generate()
    ops.new_seed()
    ops.paper_rule(rule="3011")
    saved = recipe()
    assert (saved["seed"], saved["streets"]["angle"], settings.preset) == (8, 30, "terraces")
    assert (saved["massing"]["max_floors"], saved["massing"]["rule"]) == (5, "3011")
    first = settings.model
    ops.add_model()
    assert settings.model not in (first, None)


def test_fields_and_layers(town):
    ops.add_field(selected=False)
    ops.add_field()
    town.open_field = "2"
    town.fields.name, town.massing.max_floors = "East", 3
    ops.move_field(step=-1)
    assert [field.get("massing") for field in recipe()["fields"]] == [{"max_floors": 3}, None]
    ops.remove_field()
    town.open_field = "0"
    ops.add_layer(paint=True)
    town.layers.name = "towers"
    assert town.layers.object in bpy.data.objects
    assert (len(recipe()["fields"]), recipe()["layers"][0]["name"]) == (1, "towers")
    ops.remove_layer()
    assert "layers" not in recipe()


def test_objects_draw_the_site(settings):
    settings.site_object = curve("Site", (0, 0), (220, 0), (220, 160), (0, 160), closed=True)
    curve("Road", (-20, 70), (240, 90))
    curve("Pond", (20, 20), (50, 20), (50, 45), closed=True)
    settings.site.roads_object, settings.site.water_object = "Road", "Pond"
    ops.generate()
    assert {"outline", "roads", "water"} <= recipe()["site"].keys()


def test_street_edits(town):
    ops.draw_street(points=stroke((10, 5), (90, 70)))
    assert height_at(50, 37.5) < -0.1
    ops.remove_street(point=(50, 37.5, 0))
    assert height_at(50, 37.5) > -0.1
    ops.move_street(point=(-50, 0, 0))
    assert town.edits.streets_object in bpy.data.objects
    assert recipe()["edits"]["removed"]
    ops.restore_streets()
    assert "removed" not in recipe()["edits"]


def test_block_edits(town):
    def tops():
        return [round(height_at(x, 14), 3) for x in range(15, 90, 5)]

    ops.pick_block(point=(50, 40, 0))
    town.blocks.floors = 10
    raised = tops()
    assert (max(raised), town.open_block) == (32, "1")
    ops.lock_block()
    town.massing.method = "townscape"
    assert [top == 32 for top in tops()] == [top == 32 for top in raised]
    ops.release_block()
    assert max(tops()) < 30


def test_a_city_is_painted(settings):
    Path("city.toml").write_text('[site]\nsize = [900, 700]\n[streets]\nmethod = "city"')
    ops.load_recipe(filepath=str(Path("city.toml").resolve()))
    ops.stroke(variable="jobs", mode="increase", amount=0.2, radius=200, points=stroke((0, 0)))
    assert [painted["variable"] for painted in recipe()["streets"]["strokes"]] == ["jobs"]
    ops.clear_strokes()
    assert not recipe()["streets"].get("strokes")


def test_townscapes(town):
    ops.match_neighbourhood(filepath=str(SAMPLE["site.context"]))
    assert town.massing.method == "townscape"
    bpy.context.view_layer.objects.active = curve("Lane", (500, 0), (600, 20), (700, 0))
    ops.along_curve()
    assert recipe()["site"]["street"]


def test_variants(town):
    before = recipe()
    ops.make_variants(breed=False)
    ops.pick_variant(number=2)
    ops.make_variants(breed=True)
    ops.apply_variant(number=4)
    assert recipe() != before


def test_presenting_and_exporting(town):
    scene = bpy.context.scene
    ops.export(filepath=str(Path("plan").resolve()), format=".svg")
    assert Path("plan.svg").exists()
    ops.set_up_render(view="plan")
    assert (scene.render.engine, scene.camera.data.type) == ("CYCLES", "ORTHO")
    ops.turntable(frames=30)
    assert scene.frame_end == 30
    ops.animate_growth(frames=20)
    assert scene.frame_end == 20
    ops.generate()
    count = len(scene.objects)
    ops.split_buildings(on=True)
    ops.street_curves(on=True)
    assert len(scene.objects) > count + 10
    assert [obj.type for obj in scene.objects].count("CURVE") == 1
    ops.split_buildings(on=False)
    ops.street_curves(on=False)
    assert len(scene.objects) == count


def test_bad_input_raises_and_changes_nothing(town):
    before = recipe()
    with pytest.raises(RuntimeError, match=r"missing\.toml"):
        ops.load_recipe(filepath=str(Path("missing.toml").resolve()))
    assert recipe() == before
