import numpy as np
import pytest
import shapely

from urban_massing.core.mesh import model_meshes
from urban_massing.core.mesh.cameras import SENSOR, shot


@pytest.mark.parametrize("aspect", [0.6, 1.6, 3])
@pytest.mark.parametrize("view", ["aerial", "axonometric", "plan"])
def test_the_whole_site_fills_the_frame(quarter, view, aspect):
    points = np.concatenate([mesh.vertices for mesh in model_meshes(quarter).values()])
    camera = shot(quarter, view, points, aspect)
    seen = (points - camera.eye) @ camera.axes.T
    width = -seen[:, 2:] * SENSOR / camera.lens if camera.lens else camera.width
    assert (seen[:, 2] < 0).all()
    assert 0.45 < np.abs(seen[:, :2] / width * [1, aspect]).max() < 0.5


def test_the_street_view_stands_in_a_street(quarter):
    camera = shot(quarter, "street", np.zeros((1, 3)), 1.6)
    assert quarter.land.street_space.contains(shapely.Point(camera.eye[:2]))
