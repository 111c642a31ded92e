import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from support import awkward_outlines, build, enclosed, footprint, is_closed, rings, volume
from urban_massing.core.mesh import model_meshes


@given(
    awkward_outlines,
    st.sampled_from(["7013", "3011", "8114"]),
    st.integers(0, 2),
    st.integers(1, 8),
)
def test_meshes_are_closed_and_hold_the_parts_volume(outline, rule, cantilever, passes):
    massing = {"rule": rule, "cantilever": cantilever, "passes": passes}
    model = build(site={"outline": rings(outline)}, massing=massing)
    meshes = model_meshes(model)
    assert is_closed(meshes["buildings"])
    assert is_closed(meshes["ground"])
    assert enclosed(meshes["buildings"]) == pytest.approx(volume(model.buildings))


@pytest.mark.parametrize("rule", ["6124", "6015", "2011"])
def test_free_growth_is_closed_where_voxels_meet_along_an_edge(rule):
    model = build(fields=[{"massing": {"method": "free", "rule_3d": rule}}, {}])
    mesh = model_meshes(model)["buildings"]
    assert is_closed(mesh)
    assert enclosed(mesh) == pytest.approx(volume(model.buildings))
    assert set(mesh.face_data["building"]) == set(model.buildings.building)


def test_a_solid_block_has_no_inner_faces():
    massing = {"method": "extrude", "rule": "9009", "min_floors": 3, "max_floors": 3}
    model = build(site={"size": [45, 36]}, streets={"method": "none"}, massing=massing)
    mesh = model_meshes(model)["buildings"]
    assert len(mesh.sizes) == 2 * (5 * 4 + 5 * 3 + 4 * 3)
    assert set(mesh.face_data["floor"]) == {0, 1, 2}
    assert set(mesh.face_data["building"]) == set(model.buildings.building)


def test_trees_stand_clear_of_buildings_and_on_the_site(quarter):
    trunks = shapely.points(model_meshes(quarter)["trees"].vertices[:, :2])
    assert len(trunks) > 100
    assert shapely.distance(footprint(quarter), trunks).min() > 1
    assert shapely.covers(quarter.site.boundary, trunks).all()
