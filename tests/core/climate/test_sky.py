import numpy as np
import pytest
import shapely

from radiance import radiance_vsc, triangles_of
from support import preset_model
from urban_massing.core.climate.sky import Sky, ground_floor_windows, vertical_sky_component
from urban_massing.core.mesh.prisms import prisms

NORTH = np.array([[0, 1.0, 0]])


def solids(*parts):
    """Each is a plan, a bottom and a top."""
    plans, bottoms, tops = zip(*parts, strict=True)
    mesh = prisms(np.array(plans), np.array(bottoms, float), np.array(tops, float), {})
    return mesh.vertices[mesh.triangles[0]]


@pytest.mark.parametrize(
    ("angle", "vsc"), [(0, 39.62), (10, 35.35), (25, 27.31), (45, 15.37), (65, 5.26), (80, 0.87)]
)
def test_opposite_an_endless_wall(angle, vsc):
    wall = solids((shapely.box(-3000, 10, 3000, 20), -1, 10 * np.tan(np.radians(angle))))
    assert vertical_sky_component(0 * NORTH, NORTH, wall) == pytest.approx([vsc], abs=0.15)


def test_in_a_court():
    court = solids((shapely.box(-27, -12, 27, 42) - shapely.box(-15, 0, 15, 30), 0, 15))
    points = np.array([[0, 0.01, z] for z in (7.6, 1.6, 13.6)])
    vsc = vertical_sky_component(points, NORTH.repeat(3, 0), court)
    assert vsc == pytest.approx([29.55, 21.40, 37.96], abs=0.15)


def test_the_sky_shows_under_a_bridge_and_not_inside_a_house():
    scene = solids((shapely.box(-90, 10, 90, 20), 12, 16), (shapely.box(-5, 40, 5, 50), 0, 9))
    points, normals = np.array([[0, 0, 1], [0, 15, 1], [0, 45, 1.0]]), NORTH.repeat(3, 0)
    vsc = vertical_sky_component(points, normals, scene)
    assert vsc == pytest.approx(radiance_vsc(points, normals, scene, 16384), abs=0.5)
    assert vsc[2] == 0 < 20 < vsc[0]


def test_the_view_names_what_hides_the_sky():
    low, high = (shapely.box(-99, 10, 0, 20), 0, 5), (shapely.box(0, 10, 99, 20), 0, 25)
    scene = solids(low, high)
    view = Sky(scene).view(0 * NORTH, NORTH)
    tops = scene[view.triangle, 0, 2]
    assert view.lost[tops == 25].sum() > 2 * view.lost[tops == 5].sum() > 0
    assert view.lost.sum() + view.vsc == pytest.approx([39.62], abs=0.01)


@pytest.mark.parametrize("preset", ["habitat", "townscape"])
def test_ground_floors_agree_with_radiance(preset):
    model = preset_model(preset)
    triangles, sky = triangles_of(model), Sky(triangles_of(model))
    points, normals, lengths, _ = ground_floor_windows(model.buildings, 2)
    grounded = model.buildings.polygons[model.buildings.first_floor == 0]
    assert lengths.sum() == pytest.approx(shapely.length(grounded).sum(), rel=1e-3)
    some = np.random.default_rng(0).choice(np.flatnonzero(~sky.solids.contain(points)), 150)
    points, normals = points[some], normals[some]
    errors = sky.view(points, normals).vsc - radiance_vsc(points, normals, triangles)
    assert np.mean(np.abs(errors) < 1) >= 0.95
