import bpy
import numpy as np
import pytest
import shapely

from blender_support import active, ops
from support import ROOT
from urban_massing.urban_addon.scene import objects, state
from urban_massing.urban_addon.scene.meshes import read_array


def tiles():
    (found,) = (own for own in active().children if own.get(state.ROLE) == objects.LATTICE)
    return found.data


def arrays(folder):
    ops.export(filepath=str(folder / "cells"), format=".npz")
    with np.load(folder / "cells.npz") as file:
        return dict(file)


def test_the_lattice_view_follows_the_model(settings, tmp_path):
    settings.site.size, settings.streets.method = (240, 180), "wegelagerer"
    settings.massing.method, settings.land.garden = "extrude", 0.4
    settings.massing.rule, settings.site.cell_size = "3011", 6
    ops.generate()
    ops.show_lattice()
    for _ in range(2):
        file, shown = arrays(tmp_path), read_array(tiles().polygons, "material_index", 1).ravel()
        counts = [file[name].sum() for name in ("free", "built", "garden")]
        assert np.bincount(shown).tolist() == counts
        assert min(counts) > 0
        ops.new_seed()
    ops.show_lattice(on=False)
    assert len(bpy.data.objects) == len(active().children) + 1
    assert not [own for own in bpy.data.meshes if "Lattice" in own.name]
    settings.massing.method = "tower"
    with pytest.raises(RuntimeError, match="'tower' uses no lattice"):
        ops.show_lattice()


def test_a_saved_file_gives_the_voxels_that_it_was_saved_with(settings, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "saved" / "format-2.blend"))
    file = arrays(tmp_path)
    areas = shapely.area(shapely.polygons(file["corners"][file["land"]]))
    floors = file["filled"][:, file["land"]].sum(axis=0)
    standing = np.bincount(file["block"][file["land"]], floors * areas)
    # Two more blocks have a townscape.
    assert standing == pytest.approx([13037, 6742, 4152], abs=1)
    ops.export(filepath=str(tmp_path / "grids.tif"))
    assert (tmp_path / "grids.tif").stat().st_size
