from dataclasses import replace

import numpy as np
import pytest
import scipy
import shapely

from sites import site_keys
from support import build
from urban_massing import InputError, generate
from urban_massing.core.mesh import model_meshes
from urban_massing.core.mesh.arrays import Mesh
from urban_massing.core.mesh.buildings.recovery import recovered_buildings, recovered_ground

LEVEL, STEEP = {"site.size": [240, 180]}, site_keys("steep", surroundings=True)
FORMS = {
    "merged shells": ("quarter", {}),
    "overhangs": ("quarter", {"massing.cantilever": 2, "massing.passes": 4}),
    "voxels that meet along an edge": ("habitat", {}),
    "roofed wings": ("quarter", {"massing.roof": "gable", "massing.cantilever": 1}),
    "houses": ("townscape", {"uses.method": "vote"}),
    "envelopes": ("quarter", {"massing.method": "envelopes"}),
}


def saved(model, role):
    """A mesh as Blender stores it."""
    mesh = model_meshes(model)[role]
    points = {name: np.float32(values).astype(float) for name, values in mesh.vertex_data.items()}
    return replace(mesh, vertices=np.float32(mesh.vertices).astype(float), vertex_data=points)


def partners(shapes, others, floors=0, other_floors=0):
    """For each shape, the one of `others` in its place. No two may have the same."""

    def places(shapes, floors):
        centres = shapely.get_coordinates(shapely.centroid(shapes))
        return np.c_[centres, np.broadcast_to(floors, len(shapes))]

    nearest = scipy.spatial.KDTree(places(others, other_floors)).query(places(shapes, floors))[1]
    assert sorted(nearest) == list(range(len(others)))
    assert shapely.area(shapely.symmetric_difference(shapes, others[nearest])).max() < 0.1
    return nearest


def assert_same_parts(found, parts):
    order = partners(parts.polygons, found.polygons, parts.first_floor, found.first_floor)
    for name in ("building", "first_floor", "floors", "use"):
        assert np.array_equal(getattr(found, name)[order], getattr(parts, name)), name
    for name in ("base", "height", "plinth", "roof_height"):
        assert getattr(found, name)[order] == pytest.approx(getattr(parts, name), abs=1e-3), name
    turn = (found.ridge[order] - parts.ridge + 90) % 180 - 90
    straight = (parts.roof_height > 0) & shapely.is_missing(parts.roof_faces)
    assert np.abs(turn[straight]).max(initial=0) < 0.2
    assert found.roof_volume[order] == pytest.approx(parts.roof_volume, rel=5e-3, abs=0.01)
    assert np.array_equal(found.windows[order], parts.windows)
    assert shapely.is_valid(found.polygons).all()


@pytest.mark.parametrize("site", [LEVEL, STEEP], ids=["level", "steep"])
@pytest.mark.parametrize("form", FORMS)
def test_the_parts_come_back(form, site):
    preset, keys = FORMS[form]
    model, warnings = generate(preset, keys | site), []
    found = recovered_buildings(saved(model, "buildings"), warnings.append)
    assert_same_parts(found, model.buildings)
    assert (found.plinth.any(), warnings) == (site is STEEP, [])


def test_shells_and_houses_in_one_mesh():
    model = build(site={"size": [300, 160]}, fields=[{"massing": {"method": "townscape"}}, {}])
    found = recovered_buildings(saved(model, "buildings"))
    assert_same_parts(found, model.buildings)
    assert 0 < len(set(found.building[~found.windows])) < model.metrics["buildings"]


def test_mixed_uses_come_back_where_every_voxel_has_a_window():
    keys = {"uses.method": "vote", "target.gfz_net": 2.2}  # a target keeps every voxel in daylight
    model, warnings = generate("habitat", LEVEL | keys), []
    found = recovered_buildings(saved(model, "buildings"), warnings.append)
    assert_same_parts(found, model.buildings)
    assert (len(set(found.use)) > 2, warnings) == (True, [])


def test_the_uses_that_a_mesh_hides_are_counted_in_a_warning():
    massing = {"method": "extrude", "rule": "9009", "min_floors": 4, "max_floors": 4}
    keys = {"site": {"size": [45, 36]}, "streets": {"method": "none"}, "massing": massing}
    model, warnings = build(**keys, uses={"method": "vote"}), []
    found = recovered_buildings(saved(model, "buildings"), warnings.append)
    assert shapely.area(found.polygons) @ found.floors == pytest.approx(45 * 36 * 4)
    # Of 5 × 4 × 4 voxels, the inner 3 × 2 × 2.
    assert ["use of 12 voxels" in warning for warning in warnings] == [True]


@pytest.mark.parametrize("site", [LEVEL, STEEP], ids=["slabs", "draped"])
def test_plots_and_parks_come_back(site):
    model = generate("quarter", site | {"land.parks": 0.3})
    ground, open_space = recovered_ground(saved(model, "ground")), model.land.open_space
    partners(model.land.plots, ground.plots)
    assert shapely.get_num_coordinates(ground.plots).mean() < 12
    parks = shapely.union_all(open_space[shapely.area(open_space) > 1])
    assert (parks ^ shapely.union_all(ground.parks)).area < 1e-4 * parks.area


def test_empty_meshes():
    assert len(recovered_buildings(Mesh.empty()).polygons) == 0
    assert len(recovered_ground(Mesh.empty()).plots) == 0


def top_moved(mesh, step):
    vertices = mesh.vertices.copy()
    vertices[vertices[:, 2].argmax()] += step
    return replace(mesh, vertices=vertices)


def triangulated(mesh):
    triangles, face = mesh.triangles
    faces = {name: values[face] for name, values in mesh.face_data.items()}
    return Mesh(mesh.vertices, triangles.ravel(), np.full(len(face), 3), faces, mesh.vertex_data)


@pytest.mark.parametrize("preset", ["quarter", "townscape"])
@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda mesh: replace(mesh, vertex_data={}), "lost its attributes"),
        (lambda mesh: next(mesh.split(np.arange(len(mesh.sizes)) == 0))[1], "not closed"),
        (lambda mesh: top_moved(mesh, [0, 0, 1]), "floors are not level"),
        (lambda mesh: top_moved(mesh, [1, 0, 0]), "walls are not upright"),
        (triangulated, "walls are not upright"),
    ],
)
def test_an_edited_mesh_is_refused_and_not_misread(preset, edit, cause):
    mesh = saved(generate(preset, LEVEL), "buildings")
    with pytest.raises(InputError, match=f"has been edited: .*{cause}.*Generate"):
        recovered_buildings(edit(mesh))
