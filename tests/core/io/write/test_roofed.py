"""Roofs, parapets and taller ground floors come out alike in files, locks and saved models."""

import json

import msgspec
import numpy as np
import pyogrio
import pytest
import shapely
import trimesh

from support import enclosed, volume
from urban_massing import InputError, export, generate
from urban_massing.core.edits.locks import lock_of
from urban_massing.core.mesh import building_mesh
from urban_massing.core.mesh.buildings.parapets import parapet_solids
from urban_massing.core.pipeline.saved import from_bytes, to_bytes

SITE = {"size": [190, 110], "spot_heights": "0 0 0\n190 0 9\n0 110 2\n190 110 11"}
MASSING = {
    "mansard": {"method": "perimeter", "roof": "mansard", "wings": 0.6},
    "set back": {"method": "perimeter", "roof": "hip", "top_setback": 2},
    "gabled voxels": {"method": "extrude", "roof": "gable"},
    "flat voxels": {"method": "extrude"},
}


@pytest.fixture(scope="module", params=MASSING)
def recipe(request):
    massing = MASSING[request.param] | {"parapet": 0.7, "ground_floor_height": 4.4}
    return {"format": 2, "site": SITE, "streets": {"method": "plan"}, "massing": massing}


@pytest.fixture(scope="module")
def model(recipe):
    return generate(recipe)


def parapets(model):
    mesh = parapet_solids(model.buildings)
    return enclosed(mesh) if len(mesh.sizes) else 0


def locked(model):
    lock = msgspec.to_builtins(lock_of(model, 0))
    return {"at": model.land.blocks[0].point_on_surface().coords[:], "locked": [lock]}


def test_the_volume_is_that_of_the_mesh(model):
    parts = model.buildings
    above_plinths = volume(parts) - shapely.area(parts.polygons) @ parts.plinth
    assert model.figures["bmz"] * model.figures["block_area"] == pytest.approx(above_plinths)
    assert enclosed(building_mesh(parts)) == pytest.approx(volume(parts) + parapets(model), 1e-4)


def test_cityjson_has_closed_solids_of_that_volume(model, tmp_path):
    export(model, tmp_path / "m.json")
    city = json.loads((tmp_path / "m.json").read_text())
    vertices = np.array(city["vertices"]) * city["transform"]["scale"]
    totals, forms = {"BuildingPart": 0, "BuildingInstallation": 0}, set()
    for own in city["CityObjects"].values():
        forms.add(own["attributes"].get("roofType"))
        for solid in own.get("geometry", ()):
            faces = trimesh.geometry.triangulate_quads([face[0] for face in solid["boundaries"][0]])
            shell = trimesh.Trimesh(vertices, faces, process=False)
            assert shell.is_volume
            totals[own["type"]] += shell.volume
    assert totals["BuildingPart"] == pytest.approx(volume(model.buildings), rel=1e-3)
    assert totals["BuildingInstallation"] == pytest.approx(parapets(model), rel=1e-2)
    assert forms - {None} == set(model.buildings.roof)


def test_the_stl_is_watertight_and_has_the_roofs(model, tmp_path):
    export(model, tmp_path / "m.stl")
    solid, mesh = trimesh.load_mesh(tmp_path / "m.stl"), building_mesh(model.buildings)
    assert solid.is_volume
    assert sum(piece.volume > 0 for piece in solid.split(only_watertight=False)) == 1
    assert solid.bounds[1, 2] == pytest.approx(mesh.vertices[:, 2].max(), abs=0.02)


def test_the_geopackage_names_the_roofs(model, tmp_path):
    export(model, tmp_path / "m.gpkg")
    meta, _, _, columns = pyogrio.raw.read(tmp_path / "m.gpkg", layer="buildings")
    fields = dict(zip(meta["fields"], columns, strict=True))
    assert set(fields["roof"]) == set(model.buildings.roof)
    assert fields["parapet"] == pytest.approx(0.7 * (fields["roof"] == "flat"))
    assert fields["ground_extra"] == pytest.approx(1.2 * (fields["first_floor"] == 0))


def test_a_lock_keeps_them_under_other_keys(recipe, model):
    again = generate(recipe | {"massing": {"method": "free"}, "blocks": [locked(model)]})
    block = np.flatnonzero(again.land.block_ids == model.land.block_ids[0])
    before, after = model.land.built.of_blocks(np.array([0])), again.land.built.of_blocks(block)
    assert after.volume == pytest.approx(before.volume, rel=1e-4)
    assert set(after.parts.roof) == set(before.parts.roof)
    meshes = [building_mesh(built.parts) for built in (before, after)]
    assert enclosed(meshes[1]) == pytest.approx(enclosed(meshes[0]), rel=1e-3)


def test_a_damaged_roof_in_a_lock_is_refused():
    recipe = {"site": {"size": [120, 90]}, "massing": {"method": "perimeter", "roof": "hip"}}
    entry = locked(generate(recipe))
    entry["locked"][0]["parts"][0]["roof_faces"] = "POINT (0 0)"
    with pytest.raises(InputError, match=r"remove the lock.*roof"):
        generate(recipe | {"blocks": [entry]})


def test_a_saved_model_keeps_them(recipe, model):
    saved = from_bytes(to_bytes(model, recipe, dict, None), dict)
    again = generate(recipe, cache=saved.cache)
    assert again.figures["seconds"]["roofs"] == 0
    assert building_mesh(again.buildings).digest == building_mesh(model.buildings).digest
