import bpy  # isort: skip (bmesh exists only once bpy is loaded)
import bmesh
import pytest
import shapely

import urban_massing
from blender_support import active, add_curve, census, figures, ops, part, shape, stored
from support import PRESETS, ROOT, preset_model, volume_with_parapets, write_geojson
from urban_massing.urban_addon.scene import objects, state


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_meshes_are_closed_outward_and_hold_the_parts_volume(settings, preset):
    ops.load_preset(preset=preset)
    volumes = {}
    for role in ("buildings", "ground"):
        mesh = bmesh.new()
        for tile in objects.parts_with(active(), role):
            assert not tile.data.validate()
            mesh.from_mesh(tile.data)
        assert all(edge.is_manifold and edge.is_contiguous for edge in mesh.edges)
        volumes[role] = mesh.calc_volume(signed=True)
        mesh.free()
    expected = volume_with_parapets(preset_model(preset).buildings)
    assert volumes["buildings"] == pytest.approx(expected, rel=1e-5)
    assert volumes["ground"] > 0
    assert {"building", "use", "floor"} <= set(part().data.attributes.keys())


def test_trees_are_instanced(settings):
    ops.generate()
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    assert sum(i.is_instance for i in instances) == len(part("trees").data.vertices) > 100


def test_regenerating_keeps_the_users_work_and_leaves_no_orphans(settings):
    ops.generate()
    brick = bpy.data.materials.new("Brick")
    part().data.materials[0] = brick
    part().modifiers.new("Soft", "BEVEL")
    part().name, active().location = "Houses", (5, 6, 7)
    before, first = census(), shape()
    for _ in range(3):
        ops.new_seed()
    assert shape() != first
    assert census() == before
    assert (part().name, tuple(active().location)) == ("Houses", (5, 6, 7))
    assert (part().data.materials[0], part().modifiers.keys()) == (brick, ["Soft"])


def test_a_deleted_part_or_model_is_made_again(settings):
    ops.generate()
    first = shape()
    bpy.data.objects.remove(part())
    ops.generate()
    assert shape() == first
    bpy.data.batch_remove(list(bpy.data.objects))
    ops.generate()
    assert shape() == first


def test_several_models_keep_their_own_recipes(settings):
    ops.generate()
    first, first_shape = active(), shape()
    ops.add_model()
    settings.massing.rule = "3011"
    assert shape(first) == first_shape != shape()
    assert objects.world_points(first)[:, 0].max() < objects.world_points(active())[:, 0].min()
    bpy.context.view_layer.objects.active = part(model=first)
    part(model=first).select_set(True)
    bpy.context.view_layer.update()
    assert (active(), settings.massing.rule) == (first, "4011")


def test_save_reopen_and_regenerate(settings, tmp_path):
    write_geojson(tmp_path / "site.geojson", shapely.box(14.40, 50.100, 14.404, 50.102))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "town.blend"))
    settings.site.file, settings.streets.method, settings.seed = "//site.geojson", "vernetzer", 9
    ops.generate()
    saved = shape(), stored()
    bpy.ops.wm.save_mainfile()
    urban_massing.unregister()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "town.blend"))
    bpy.ops.wm.save_mainfile()  # by somebody without the add-on
    urban_massing.register()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "town.blend"))
    part().data.clear_geometry()
    ops.generate()
    assert (shape(), stored()) == saved


def test_a_saved_format_1_file_opens_whole(settings):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "saved" / "format-1.blend"))
    before, recipe, site_area = census(), stored(), figures()["site_area"]
    assert bpy.context.scene.urban_massing.site_object.name == "Site"
    ops.generate()
    assert (census(), stored(), figures()["site_area"]) == (before, recipe, site_area)


def test_a_saved_format_1_file_with_fields_opens_whole(settings):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "saved" / "format-1-fields.blend"))
    before, recipe, settings = census(), stored(), bpy.context.scene.urban_massing
    assert (settings.fields.object, settings.layers.object) == ("Park", "Urban Layer1")
    ops.generate()
    assert (census(), stored(), len(shape()) > 0) == (before, recipe, True)


def test_undo_and_redo(settings):
    bpy.ops.ed.undo_push()
    ops.generate("EXEC_DEFAULT", True)
    first = shape(), stored()
    ops.paper_rule("EXEC_DEFAULT", True, rule="3011")
    second = shape(), stored()
    assert first != second
    bpy.ops.ed.undo()
    assert (shape(), stored()) == first
    bpy.ops.ed.redo()
    assert (shape(), stored()) == second


def test_a_curve_with_a_hole_is_a_site_where_it_lies(settings):
    curve = add_curve([(0, 0), (150, 0), (150, 100), (0, 100)], [(20, 20), (40, 20), (40, 40)])
    curve.location, curve.scale = (1000, 500, 3), (2, 2, 2)
    settings.site_object = curve
    ops.generate()
    assert figures()["site_area"] == 4 * (15_000 - 200)
    assert tuple(active().location) == (1150, 600, 3)
    curve.scale.x = 3
    ops.load_preset(preset="village")
    assert figures()["site_area"] == 6 * (15_000 - 200)
    bpy.data.objects.remove(curve)
    ops.generate()
    assert figures()["site_area"] == 6 * (15_000 - 200)


@pytest.mark.parametrize(
    ("add", "area"),
    [
        (lambda: bpy.ops.mesh.primitive_grid_add(size=200), 40_000),
        (lambda: bpy.ops.mesh.primitive_cube_add(size=200), 40_000),
        (lambda: bpy.ops.mesh.primitive_circle_add(radius=100), 31_416),
        (lambda: bpy.ops.curve.primitive_bezier_circle_add(radius=100), 31_416),
    ],
)
def test_other_objects_as_sites(settings, add, area):
    add()
    settings.site_object = bpy.context.object
    ops.generate()
    assert figures()["site_area"] == pytest.approx(area, rel=0.01)


def test_bad_input_leaves_the_scene_as_it_was(settings, tmp_path):
    ops.generate()
    before = shape(), stored(), census()
    (tmp_path / "bad.toml").write_text('[site]\nfile = "gone.gpkg"')
    with pytest.raises(RuntimeError, match=r"gone\.gpkg: no such file") as raised:
        ops.load_recipe(filepath=str(tmp_path / "bad.toml"))
    assert "Traceback" not in str(raised.value)
    assert (shape(), stored(), census()) == before


def test_a_bad_live_edit_keeps_the_last_good_model(settings):
    ops.generate()
    good = shape()
    settings.site.size = (5, 5)
    assert shape() == good
    assert "too small" in active()[state.ERROR]
    settings.site.size = (200, 200)
    assert (figures()["site_area"], active().get(state.ERROR)) == (40_000, None)


def test_a_site_that_is_not_picked_yet(settings):
    settings.site.source = "file"
    with pytest.raises(RuntimeError, match="not chosen yet"):
        ops.generate()


def test_recipes_and_exports_match_the_library(settings, tmp_path):
    settings.site_object = add_curve([(0, 0), (300, 0), (260, 200), (0, 220)])
    ops.generate("INVOKE_DEFAULT")
    ops.save_recipe(filepath=str(tmp_path / "town"))
    ops.export(filepath=str(tmp_path / "town.gpkg"))
    floor_area = figures()["floor_area"]
    assert urban_massing.generate(tmp_path / "town.toml").metrics["floor_area"] == floor_area
    from_export = urban_massing.generate({"site": {"file": str(tmp_path / "town.gpkg")}})
    assert from_export.metrics["site_area"] == figures()["site_area"]
    ops.new_seed()
    ops.load_recipe(filepath=str(tmp_path / "town.toml"))
    assert figures()["floor_area"] == floor_area
