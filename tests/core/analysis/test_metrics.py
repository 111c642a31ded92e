import numpy as np
import pytest
import shapely

from urban_massing.core.analysis.metrics import measure
from urban_massing.core.massing.parts import buildings_of
from urban_massing.core.model.land import Land
from urban_massing.core.model.lattice import Lattice, Survey
from urban_massing.core.model.site import Site
from urban_massing.core.streets.none import lay_out


def test_koenigs_figure_16():
    """Of 615 cells, 278 are street, 71 free and 266 built, with 512 voxels."""
    side = np.sqrt(74_144.65 / 615)
    corners = side * np.stack(np.meshgrid(range(42), range(16)), axis=-1)
    number = np.arange(615).reshape(15, 41)
    lattice = Lattice(corners, np.where(number < 278, -1, 0))
    site = Site(shapely.box(0, 0, 41 * side, 15 * side))
    block = shapely.union_all(lattice.cells)
    land = Land(
        site.boundary - block, np.array([block]), np.array([block]), np.empty(0), lattice, 0
    )
    filled = np.stack([number >= 278 + 71, number >= 615 - (512 - 266)])
    buildings = buildings_of(filled, Survey(lattice, lattice.block, {}), 3.0)

    metrics = measure(site, lay_out(site, None, None), land, buildings, None)

    assert round(metrics["grz_gross"], 2) == 0.43
    assert round(metrics["gfz_gross"], 2) == 0.83
    assert round(metrics["street_share"], 2) == 0.45
    assert metrics["street_area"] == pytest.approx(33_515.79, abs=0.1)
    assert metrics["footprint_area"] == pytest.approx(32_069.07, abs=0.1)
    assert metrics["floor_area"] == pytest.approx(61_726.92, abs=0.1)
    assert metrics["grz_net"] == pytest.approx(266 / 337)
    assert metrics["gfz_net"] == pytest.approx(512 / 337)
