import numpy as np
import pytest
import shapely

from urban_massing import InputError, generate
from urban_massing.core.analysis.rays import Obstacles
from urban_massing.core.mesh import building_mesh, facades
from urban_massing.core.mesh.cameras import shot
from urban_massing.core.mesh.facades import facade_points
from urban_massing.core.mesh.facades.kit import KIT
from urban_massing.core.stage.cache import Cache

SITE = {"size": [220, 170], "spot_heights": "0 0 0\n220 0 16\n0 170 4\n220 170 20"}
MASSING = {
    "perimeter": {"method": "perimeter", "roof": "mansard", "shops": 1, "wings": 0.5},
    "terrace": {"method": "terrace"},
    "voxels": {"method": "extrude"},
}


def town(name, **more):
    return generate({"site": SITE, "streets": {"method": "plan"}, "massing": MASSING[name]} | more)


@pytest.fixture(scope="module", params=MASSING)
def model(request):
    return town(request.param)


def pieces(model, name, out=0.0, up=0.0):
    """Points `out` metres before each piece of a kind, and a share of its height `up`."""
    mesh = facade_points(model)
    turn, height = mesh.vertex_data["turn"], mesh.vertex_data["height"]
    points = mesh.vertices + np.c_[out * np.sin(turn), -out * np.cos(turn), up * height]
    return points[mesh.vertex_data["piece"] == list(KIT).index(name)]


def test_windows_are_on_walls_in_the_open_and_above_the_ground(model):
    solids, sills = Obstacles([building_mesh(model.buildings)]), pieces(model, "window")
    assert len(sills) > 5 * model.figures["buildings"]
    assert solids.contain(pieces(model, "window", -0.1, 0.5)).all()
    assert not solids.contain(pieces(model, "window", 0.5, 0.5)).any()
    assert (sills[:, 2] > model.site.ground_at(sills[:, :2])).all()


def test_each_building_has_a_door_at_the_ground(model):
    doors, parts = pieces(model, "door", -0.1), model.buildings
    assert doors[:, 2] == pytest.approx(model.site.ground_at(doors[:, :2]), abs=0.03)
    part = shapely.STRtree(parts.polygons).query(shapely.points(doors[:, :2]), "intersects")[1]
    assert set(parts.building[part]) == set(parts.building)


def test_doors_and_shops_are_on_the_street_and_no_window_is_in_their_way():
    model = town("perimeter")
    windows = pieces(model, "window")
    for name in ("door", "shop front"):
        before, tops = pieces(model, name, 2), pieces(model, name, up=1)
        assert len(before) > 10
        assert not shapely.contains_xy(shapely.union_all(model.land.blocks), *before.T[:2]).any()
        above = np.linalg.norm(windows[:, None, :2] - tops[:, :2], axis=-1) < 1
        assert (windows[:, None, 2] > tops[:, 2])[above].all()
    solids = Obstacles([building_mesh(model.buildings)])
    assert len(balconies := pieces(model, "balcony", 1.3, 0.5)) > 10
    assert not solids.contain(balconies).any()
    assert len(dormers := pieces(model, "dormer", -1.2, 0.5)) > 10
    assert solids.contain(dormers).all()


def test_a_cache_changes_no_piece_and_an_edit_only_its_own_blocks():
    cache, first = Cache(), town("perimeter")
    at = (shapely.get_coordinates(first.land.blocks[0].centroid) + first.site.anchor).tolist()
    edited = town("perimeter", blocks=[{"at": at, "floors": 9}])
    before, after = facade_points(first, cache), facade_points(edited, cache)
    assert before.digest != after.digest == facade_points(edited).digest
    block = first.land.blocks[0].buffer(1)
    others = [m.vertices[~shapely.contains_xy(block, *m.vertices.T[:2])] for m in (before, after)]
    assert np.array_equal(*others)


def test_too_many_windows_are_refused(quarter, monkeypatch):
    monkeypatch.setattr(facades, "MOST_WINDOWS", 100)
    with pytest.raises(InputError, match=r"windows.*Leave their details off"):
        facade_points(quarter)


def test_the_street_view_looks_at_houses_from_the_open(model):
    camera, solids = (
        shot(model, "street", np.zeros((1, 3)), 1.6),
        Obstacles([building_mesh(model.buildings)]),
    )
    assert not solids.contain(camera.eye[None])
    assert solids.blocked(camera.eye[None], 0.1 * camera.axes[1] - camera.axes[2])
