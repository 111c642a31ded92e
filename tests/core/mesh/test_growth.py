"""The growth film shows events in the order in which they happened."""

import numpy as np
import pytest
import scipy
import shapely

from urban_massing import generate
from urban_massing.core.mesh.ground import SURFACES
from urban_massing.core.mesh.growth import growth_meshes
from urban_massing.core.mesh.growth.lifetimes import AT_WORK
from urban_massing.core.stage.job import Recorder

FRAMES = 2000


def filmed(streets, **sections):
    record = Recorder()
    recipe = {"site": {"size": [300, 240]}, "streets": streets, **sections}
    model = generate(recipe, progress=record)
    return model, record, growth_meshes(model, {}, record, FRAMES)


def vertices_of(mesh, name, value):
    return np.unique(mesh.corners[np.repeat(mesh.face_data[name] == value, mesh.sizes)])


def births_at(mesh, vertices, points):
    nearest = scipy.spatial.KDTree(mesh.vertices[vertices, :2]).query(points)[1]
    return mesh.vertex_data["born"][vertices[nearest]]


@pytest.mark.parametrize(
    ("streets", "events"),
    [
        ({"method": "cluster"}, "Settled Widened Laid Straightened"),
        ({"method": "dla"}, "Settled Laid Straightened Settled Widened"),
        ({"method": "ausleger"}, "Laid Settled Widened"),
        ({"method": "ausleger", "first": "plots"}, "Laid Settled Laid"),
        ({"method": "nukleus"}, "Laid Settled Laid"),
        ({"method": "wegelagerer"}, "Laid Settled"),
    ],
)
def test_each_feldtyp_has_its_own_order_and_recording_changes_nothing(streets, events):
    model, record, meshes = filmed(streets)
    assert " ".join(type(event).__name__ for event in record.events) == events
    assert meshes["growing ground"].vertex_data["dies"].max() < FRAMES
    plain = generate({"site": {"size": [300, 240]}, "streets": streets})
    assert plain.figures["floor_area"] == model.figures["floor_area"]


def test_streets_appear_as_they_were_laid_with_the_links_last():
    _, record, meshes = filmed({"method": "vernetzer"})
    ground, (laid,) = meshes["growing ground"], record.events
    middles = shapely.get_coordinates(shapely.centroid(laid.lines))
    born = births_at(ground, vertices_of(ground, "surface", SURFACES.index("road")), middles)
    assert scipy.stats.spearmanr(born, np.arange(len(born)))[0] > 0.95


def test_an_agents_street_appears_with_it():
    _, record, meshes = filmed({"method": "dla"})
    settled, laid = record.events[:2]
    ground, solids = meshes["growing ground"], meshes["growing buildings"]
    first = vertices_of(solids, "use", AT_WORK)[: 32 * len(settled.places)]
    arrivals = births_at(solids, first, settled.places)
    assert (np.diff(arrivals) > 0).all()
    paving = vertices_of(ground, "surface", SURFACES.index("road"))
    paving = paving[ground.vertex_data["born"][paving] <= arrivals[-1]]
    middles = shapely.get_coordinates(shapely.centroid(laid.lines))
    assert np.array_equal(births_at(ground, paving, middles), arrivals[laid.after])


@pytest.mark.parametrize("factor", [0.6, 1.25])
def test_termites_carry_the_mass_to_its_target(factor):
    before = filmed({"method": "plan"})[0]
    target = {"floor_area": factor * before.figures["floor_area"], "max_floors": 12}
    model, _, meshes = filmed({"method": "plan"}, target=target)
    solids = meshes["growing buildings"]
    born, dies = solids.vertex_data["born"], solids.vertex_data["dies"]
    moves = np.unique(born[vertices_of(solids, "use", AT_WORK)])
    counts = [
        np.count_nonzero((born <= at) & (at < dies)) // 8 for at in (moves[0] - 1, FRAMES - 1)
    ]
    assert len(moves) > 5
    assert counts == [before.buildings.floors.sum(), model.buildings.floors.sum()]
