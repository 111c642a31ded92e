import bpy
import pytest

from blender_support import active, add_box, add_empty, figures, ops, settle, shape, stored
from urban_massing.urban_addon.scene import objects, state


@pytest.fixture
def town(settings):
    settings.site.size = 160, 120
    ops.generate()
    return settings


def key(group, name, *values):
    """At the frames 1, 3, 5 and so on."""
    for number, value in enumerate(values):
        setattr(group, name, value)
        group.keyframe_insert(name, frame=1 + 2 * number)


def evaluated_top(depsgraph=None):
    depsgraph = depsgraph or bpy.context.evaluated_depsgraph_get()
    mesh = objects.parts_of(active())["buildings"].evaluated_get(depsgraph).data
    return max(vertex.co.z for vertex in mesh.vertices)


def test_keyframes_rebuild_the_model_at_each_frame(town, tmp_path):
    key(town.massing, "floor_height", 3, 5)
    key(town.site, "size", (160, 120), (200, 140))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "film.blend"))
    bpy.ops.wm.revert_mainfile()
    for frame, height, area in ((1, 3, 19_200), (2, 4, 23_400), (3, 5, 28_000)):
        bpy.context.scene.frame_set(frame)
        assert (stored()["massing"]["floor_height"], figures()["site_area"]) == (height, area)
        assert evaluated_top() / height == pytest.approx(round(evaluated_top() / height))


def test_drivers_follow_the_frame_and_their_inputs(town):
    handle, driver = add_empty(), town.driver_add("seed").driver
    variable = driver.variables.new()
    variable.targets[0].id, variable.targets[0].data_path = handle, "location.x"
    driver.expression = "frame + var"
    bpy.context.scene.frame_set(7)
    first = shape()
    assert stored()["seed"] == 7
    handle.location.x = 10
    settle()
    assert stored()["seed"] == 17 and shape() != first


def test_an_animation_stays_with_its_own_model_and_field(town):
    ops.add_field()
    key(town.massing, "floor_height", 3, 5)
    first = active()
    ops.add_model()
    second = shape(), stored()
    bpy.context.scene.frame_set(2)
    assert (shape(), stored()) == second
    table = state.read_table(first)
    assert [own["massing"]["floor_height"] for own in (table, *table["fields"])] == [3.2, 4]


def test_a_value_typed_between_keyframes_holds_until_the_frame_changes(town):
    key(town.massing, "floor_height", 3, 5)
    bpy.context.scene.frame_set(1)
    town.massing.floor_height = 7
    settle()
    assert stored()["massing"]["floor_height"] == 7
    bpy.context.scene.frame_set(2)
    assert stored()["massing"]["floor_height"] == 4


def test_a_frame_that_cannot_be_built_keeps_the_last_model(town):
    key(town.site, "size", (5, 5), (160, 120))
    good = shape()
    bpy.context.scene.frame_set(1)
    assert shape() == good and "too small" in active()[state.ERROR]


def test_a_rendered_animation_shows_each_frames_model(town, tmp_path):
    """The path that `blender -b -a` takes, with a depsgraph of the render's own."""
    scene, tops, tower = bpy.context.scene, [], add_box(-40, -30)
    ops.adopt_objects()
    key(tower, "location", (-40, -30, 48), (40, -30, 48))
    town.massing.driver_add("floor_height").driver.expression = "frame + 2"
    key(town, "seed", 1, 1)

    class Probe(bpy.types.RenderEngine):
        bl_idname = bl_label = "PROBE"

        def render(self, depsgraph):
            west = stored()["buildings"][0]["parts"][0]["footprint"][0][0][0]
            tops.append((evaluated_top(depsgraph), west))

    bpy.utils.register_class(Probe)
    scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.render.engine, scene.frame_end, scene.render.filepath = "PROBE", 3, f"{tmp_path}/"
    scene.render.resolution_percentage = 1
    try:
        bpy.ops.render.render(animation=True)
    finally:
        bpy.utils.unregister_class(Probe)
    floors = stored()["massing"]["max_floors"]
    assert [west for _, west in tops] == [28, 68, 108]
    for (top, _), height in zip(tops, (3, 4, 5), strict=True):
        assert top / height == pytest.approx(round(top / height)) and top / height <= floors
    assert tops[0][0] < tops[1][0] < tops[2][0]
