import bpy
import numpy as np
import pytest

from blender_support import census, ops
from urban_massing.cli import main
from urban_massing.core.mesh.cameras import VIEWS


@pytest.mark.parametrize("view", VIEWS)
def test_a_view_shows_white_buildings_and_green_trees(settings, tmp_path, view):
    before, path = census(), str(tmp_path / "view.png")
    flags = ["--view", view, "--size", "160x100", "--samples", "4", "-o", path]
    assert main(["render", "quarter", *flags]) == 0
    assert census() == before
    image = bpy.data.images.load(path)
    red, green, blue, _ = np.reshape(image.pixels, (-1, 4)).T
    assert tuple(image.size) == (160, 100)
    assert np.mean(green > 1.1 * np.maximum(red, blue)) > 0.01
    assert np.mean((red > 0.7) & (red > blue + 0.02)) > 0.02


def test_setting_up_again_reuses_the_camera_and_the_sun(settings):
    with pytest.raises(RuntimeError, match="no model"):
        ops.set_up_render()
    ops.generate()
    ops.set_up_render(view="aerial")
    before = census()
    ops.set_up_render(view="plan")
    assert census() == before
    assert bpy.context.scene.camera.data.type == "ORTHO"
