import bpy  # isort: skip (bmesh exists only once bpy is loaded)
import bmesh
import pytest
import shapely

from blender_support import active, add_box, census, figures, ops, part, settle, shape, stored
from urban_massing.urban_addon.runtime import picked
from urban_massing.urban_addon.runtime.saved import shown_by
from urban_massing.urban_addon.scene import objects
from urban_massing.urban_addon.scene.meshes import read_vertices


@pytest.fixture
def town(settings):
    settings.site.size = 260, 200
    ops.generate()
    return settings


def adopted():
    parts = shown_by(active()).buildings
    return parts.subset(parts.adopted)


def assert_stands_alone(x, y):
    parts, plan = shown_by(active()).buildings, shapely.box(x - 12, y - 10, x + 12, y + 10)
    assert adopted().floors.tolist() == [30]
    assert adopted().polygons[0].hausdorff_distance(plan) < 0.01
    assert not shapely.intersects(parts.polygons[~parts.adopted], plan).any()
    # The object itself is the building in the scene.
    assert not shapely.intersects_xy(plan.buffer(1), *read_vertices(part().data).T[:2]).any()


def test_a_box_counts_as_30_floors_and_the_model_follows_it(town):
    first, tower = shape(), add_box(-70, -50)
    ops.adopt_objects(role="proposed")
    assert_stands_alone(-70, -50)
    tower.location.x, tower.location.y, tower.name = 0, 0, "Museum"
    settle()
    assert_stands_alone(0, 0)
    assert stored()["buildings"][0]["name"] == "Museum"
    active().location.x = 30
    settle()
    assert_stands_alone(-30, 0)
    bpy.ops.object.delete()
    settle()
    assert (shape(), stored()["buildings"]) == (first, [])


def test_it_is_measured_in_the_scenes_units_even_when_hidden(settings):
    bpy.context.scene.unit_settings.scale_length = 0.5
    tower = add_box(-140, -100, (48, 40, 192))
    ops.adopt_objects()
    assert_stands_alone(-70, -50)
    tower.hide_viewport, tower.location.x = True, 100
    ops.generate()
    assert_stands_alone(50, -50)


def test_a_disabled_object_keeps_the_shape_that_its_modifiers_gave(town):
    tower = add_box(-70, -50, (24, 20, 48))
    tower.modifiers.new("Twice", "ARRAY").relative_offset_displace = 0, 0, 1
    ops.adopt_objects()
    tower.hide_viewport = True
    ops.new_seed()
    assert_stands_alone(-70, -50)


def test_an_existing_one_counts_with_what_stays_until_its_role_changes(town):
    add_box(-70, -50)
    ops.adopt_objects(role="existing")
    own = (figures()["gfz_total"] - figures()["gfz_net"]) * figures()["block_area"]
    assert (own, len(adopted())) == (pytest.approx(30 * 480), 0)
    assert not len(part("context").data.vertices)
    ops.adopt_objects(role="proposed")
    assert_stands_alone(-70, -50)
    ops.release_objects()
    assert not len(adopted())


@pytest.mark.slow
def test_it_survives_presets_locks_and_saving_and_can_be_picked(town, tmp_path):
    add_box(-70, -50)
    ops.adopt_objects()
    ops.load_preset(preset="perimeter")
    assert_stands_alone(-70, -50)
    ops.lock_all()
    assert_stands_alone(-70, -50)
    before = figures()["floor_area"]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "town.blend"))
    bpy.ops.wm.revert_mainfile()
    ops.split_buildings()
    ops.facade_details()
    assert max(own.get("floors", 0) for own in active().children) < 30
    details = next(own for own in active().children if own.name.endswith("Facades"))
    assert read_vertices(details.data)[:, 2].max() < 40
    ops.edit_building(point=(-70, -50, 96), floors=24)
    assert picked.buildings(active())[0]["floors"] == 24
    assert figures()["floor_area"] == pytest.approx(before - 6 * 480)


def test_its_prisms_show_where_the_recipe_has_no_object(town):
    add_box(-70, -50)
    ops.adopt_objects()
    ops.add_model()
    assert objects.local_points(active())[:, 2].max() == pytest.approx(96)


@pytest.mark.slow
def test_it_keeps_its_top_on_a_terrain(town):
    bpy.ops.mesh.primitive_grid_add(size=400, location=(0, 0, 30), rotation=(0.1, 0, 0))
    town.site.terrain_object = bpy.context.object.name
    add_box(-70, -50).location.z += 22
    ops.adopt_objects()
    top = (adopted().base + adopted().height).max() + active().location.z
    assert top == pytest.approx(118, abs=0.1)


def opened():
    mesh = bmesh.new()
    mesh.from_mesh(data := add_box().data)
    mesh.faces.remove(next(iter(mesh.faces)))
    mesh.to_mesh(data)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (opened, "'Tower' is open, along 4 edges. Fill"),
        (lambda: bpy.ops.mesh.primitive_plane_add(size=30), "'Plane' is flat.* Extrude"),
        (lambda: add_box(size=(20, 20, 0)), "is flat"),
        (lambda: bpy.ops.mesh.primitive_circle_add(radius=20), "has no faces"),
        (lambda: part().select_set(True), "No mesh of your own is selected"),
    ],
)
def test_a_mesh_that_is_no_building_is_refused(town, add, message):
    add()
    before = shape(), stored(), census()
    with pytest.raises(RuntimeError, match=message) as raised:
        ops.adopt_objects()
    assert "Traceback" not in str(raised.value)
    assert (shape(), stored(), census()) == before
