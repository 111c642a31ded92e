import bpy
import numpy as np
from PIL import Image

from blender_support import active, figures, ops, part
from urban_massing import cli
from urban_massing.urban_addon.scene import objects, state


def details():
    return [own for own in active().children if own.get(state.ROLE) == objects.FACADES]


def instances():
    graph = bpy.context.evaluated_depsgraph_get()
    return sum(
        own.is_instance and own.parent.original in details() for own in graph.object_instances
    )


def test_details_follow_the_model_and_change_no_figure(settings):
    settings.site.size = 150, 110
    ops.generate()
    before, faces = figures(), len(part().data.polygons)
    assert not details()
    ops.facade_details()
    assert (figures(), len(part().data.polygons)) == (before, faces)
    assert (count := instances()) == len(details()[0].data.vertices) > 100
    assert part()[state.DETAILS]
    settings.massing.max_floors += 5
    assert instances() > count
    ops.animate_growth(frames=10)
    assert instances() > count
    bpy.context.scene.frame_set(9)
    assert instances() == 0
    ops.facade_details(on=False)
    assert not details() and state.DETAILS not in part()


def test_the_command_renders_them(settings, tmp_path):
    flags = ["--view", "street", "--size", "64x40", "--samples", "1", "--set", "site.size=200,160"]
    pictures = []
    for more in ([], ["--details"]):
        assert cli.main(["render", "quarter", *flags, *more, "-o", str(tmp_path / "a.png")]) == 0
        pictures.append(np.asarray(Image.open(tmp_path / "a.png"), float))
    assert np.abs(pictures[0] - pictures[1]).mean() > 1
