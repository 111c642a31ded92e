import bmesh
import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from PIL import Image

from blender_support import active, census, figures, ops, part
from urban_massing import cli
from urban_massing.urban_addon.scene import objects, state
from urban_massing.urban_addon.scene.meshes import read_vertices

TINY = ["--size", "64x40", "--samples", "1", "--set", "site.size=200,160"]


def shown(role, frame):
    bpy.context.scene.frame_set(frame)
    return read_vertices(part(role).evaluated_get(bpy.context.evaluated_depsgraph_get()).data)


def houses():
    return [own for own in active().children if own.get(state.ROLE) == objects.HOUSE]


def test_streets_spread_then_the_automaton_steps_then_floors_rise(settings):
    ops.animate_growth(frames=100)
    paved = [np.count_nonzero(shown("growing ground", frame)[:, 2] > 0.05) for frame in (2, 12, 28)]
    assert 0 < paved[0] < paved[1] < paved[2]
    assert (len(shown("ground", 28)), len(shown("growing buildings", 28))) == (0, 0)
    steps = [shown("growing buildings", frame) for frame in (36, 50, 62)]
    assert len({own.tobytes() for own in steps}) == 3
    assert all(own[:, 2].max() == pytest.approx(settings.massing.floor_height) for own in steps)
    tops = [shown("growing buildings", frame)[:, 2].max() for frame in (72, 85, 99)]
    assert tops[0] < tops[1] < tops[2] == pytest.approx(shown("buildings", 100)[:, 2].max())
    assert not len(shown("buildings", 99))
    assert len(shown("buildings", 100)) == len(part().data.vertices)
    assert not len(shown("growing buildings", 100)) and not len(shown("growing ground", 100))


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["dla", "habitat", "townscape", "tromso"])
def test_any_method_grows_and_generating_clears_it_away(settings, preset):
    ops.load_preset(preset=preset)
    ops.animate_growth(frames=60)
    counts = [len(shown("growing buildings", frame)) for frame in (2, 8, 45, 57)]
    assert 0 < counts[2] != counts[3] > 0
    assert (0 < counts[0] < counts[1]) == (preset == "dla")
    ops.generate()
    assert set(objects.parts_of(active())) == {"buildings", "ground", "trees"}
    assert len(shown("buildings", 1)) == len(part().data.vertices)
    assert [own.name for own in bpy.data.meshes if not own.users] == []


def test_the_turntable_circles_once_with_the_model_in_view(settings):
    ops.generate()
    ops.turntable(frames=8)
    scene, eyes = bpy.context.scene, []
    for frame in range(1, 10):
        scene.frame_set(frame)
        eyes.append(complex(*scene.camera.matrix_world.translation[:2]))
        rim = objects.world_points(active())[::97]
        seen = np.array([world_to_camera_view(scene, scene.camera, Vector(own)) for own in rim])
        assert 0 < seen[:, :2].min() < seen[:, :2].max() < 1
    assert np.angle(np.divide(eyes[1:], eyes[:-1]), deg=True) == pytest.approx([45] * 8, abs=0.01)
    ops.set_up_render()
    assert scene.camera.parent is None


@pytest.mark.parametrize("preset", ["quarter", "townscape"])
def test_each_building_becomes_a_closed_object(settings, preset):
    ops.load_preset(preset=preset)
    before = census()
    ops.split_buildings()
    assert (len(houses()), part().hide_render) == (figures()["buildings"], True)
    assert sum(own["floor_area"] for own in houses()) == pytest.approx(figures()["floor_area"])
    for house in houses()[::7]:
        mesh = bmesh.new()
        mesh.from_mesh(house.data)
        assert all(edge.is_manifold for edge in mesh.edges)
        assert mesh.calc_volume(signed=True) > 2.4 * house["floor_area"]
    whole = np.vstack([read_vertices(own.data) + own.location for own in houses()])
    assert whole.max(axis=0) == pytest.approx(read_vertices(part().data).max(axis=0), abs=0.001)
    ops.split_buildings(on=False)
    assert (census(), part().hide_render) == (before, False)


def test_the_split_follows_the_model_but_spares_a_building_taken_out(settings):
    ops.generate()
    ops.split_buildings()
    kept = houses()[0]
    kept.parent, kept.name = None, "Mine"
    ops.new_seed()
    assert len(houses()) == figures()["buildings"]
    assert len(bpy.data.objects["Mine"].data.polygons)


def test_streets_become_curves_that_follow_the_model(settings):
    ops.generate()
    ops.street_curves()
    settings.streets.method = "vernetzer"
    splines = bpy.data.objects["Urban Model Streets"].data.splines
    assert sum(own.calc_length() for own in splines) == pytest.approx(
        figures()["street_length"], 1e-4
    )
    assert max(own.points[0].radius for own in splines) == settings.streets.width_main / 2
    ops.street_curves(on=False)
    assert not bpy.data.curves


def test_films_render_without_a_window(settings, tmp_path):
    before = census()
    outputs = [
        word for name in ("a.gif", "a.mp4", "a.png") for word in ("-o", str(tmp_path / name))
    ]
    both = ["--animate", "growth", "--animate", "turntable", "--frames", "4"]
    assert cli.main(["render", "quarter", *TINY, *both, *outputs]) == 0
    assert census() == before
    stills = sorted(tmp_path.glob("*.png"))
    assert [own.name for own in stills] == [f"a_000{number}.png" for number in (1, 2, 3, 4)]
    assert len({Image.open(own).tobytes() for own in stills}) == 4
    assert Image.open(tmp_path / "a.gif").n_frames == 4
    clip = bpy.data.movieclips.load(str(tmp_path / "a.mp4"))
    assert (tuple(clip.size), clip.frame_duration) == ((64, 40), 4)
    assert len(list(tmp_path.iterdir())) == 6


def test_a_film_needs_something_that_moves(tmp_path, capsys):
    assert cli.main(["render", "quarter", "-o", str(tmp_path / "a.mp4")]) == 2
    assert "Add --animate" in capsys.readouterr().err
