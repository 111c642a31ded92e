import json

import bpy
import numpy as np
import pytest
import shapely

from support import ROOT, build
from urban_massing.core.mesh import model_meshes
from urban_massing.core.mesh.buildings.recovery import recovered_buildings, recovered_ground
from urban_massing.urban_addon.scene.meshes import write_mesh
from urban_massing.urban_addon.scene.read_mesh import read_mesh


def opened(name):
    """A saved file's metrics, buildings and ground."""
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "saved" / name))
    objects = bpy.data.objects
    return (
        json.loads(objects["Urban Model"]["urban_massing_metrics"]),
        recovered_buildings(read_mesh(objects["Urban Model Buildings"].data)),
        recovered_ground(read_mesh(objects["Urban Model Ground"].data)),
    )


def test_reading_undoes_writing(settings):
    model = build(site={"size": [200, 150]}, massing={"method": "townscape"})
    mesh, target = model_meshes(model)["buildings"], bpy.data.meshes.new("Houses")
    write_mesh(target, mesh)
    back = read_mesh(target)
    assert np.array_equal(back.vertices, np.float32(mesh.vertices))
    assert np.array_equal(back.corners, mesh.corners)
    assert np.array_equal(back.sizes, mesh.sizes)
    for kind in ("face_data", "vertex_data", "corner_data"):
        written, read = getattr(mesh, kind), getattr(back, kind)
        assert read.keys() == written.keys()
        assert all(np.allclose(read[name], written[name], rtol=1e-6) for name in written)


@pytest.mark.parametrize("name", ["format-1.blend", "format-1-slope.blend"])
def test_a_saved_file_gives_its_saved_figures(settings, name):
    metrics, parts, _ = opened(name)
    measured = {
        "floor_area": shapely.area(parts.polygons) @ parts.floors,
        "footprint_area": shapely.union_all(parts.polygons).area,
        "buildings": len(set(parts.building)),
    }
    assert measured == pytest.approx({key: metrics[key] for key in measured}, abs=0.05)


def test_saved_slabs_give_plots_that_fill_the_blocks(settings):
    metrics, parts, ground = opened("format-1.blend")
    assert round(shapely.area(parts.polygons) @ parts.floors) == 31_820
    assert shapely.area(ground.plots).sum() == pytest.approx(metrics["block_area"], abs=0.1)


def test_a_saved_slope_gives_the_heights_of_the_model_that_it_was_made_from(settings):
    _, parts, ground = opened("format-1-slope.blend")
    sums = [getattr(parts, name).sum() for name in ("roof_height", "plinth", "height", "base")]
    assert sums == pytest.approx([170.396, 236.556, 1321.956, 2016.877], abs=0.02)
    assert (len(parts.floors), np.count_nonzero(parts.windows)) == (130, 44)
    assert shapely.area(ground.parks).sum() == pytest.approx(16_968, abs=0.1)


def test_a_file_saved_without_its_meshes_gives_nothing(settings):
    _, parts, ground = opened("format-1-fields.blend")
    assert (len(parts.polygons), len(ground.plots), len(ground.parks)) == (0, 0, 0)
