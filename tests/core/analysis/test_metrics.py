import numpy as np
import pytest
import shapely

from support import build
from urban_massing.core.analysis.metrics import measure
from urban_massing.core.analysis.network import straightness
from urban_massing.core.model.blocks import Blocks, Division, Fronts
from urban_massing.core.model.buildings import Buildings
from urban_massing.core.model.built import Areas, Built
from urban_massing.core.model.land import Land
from urban_massing.core.model.lattice import quads_of
from urban_massing.core.model.roads import RoadGraph
from urban_massing.core.model.site import Kept, Site
from urban_massing.core.streets.network.routes import Routes


def test_koenigs_figure_16():
    """Of 615 cells, 278 are street, 71 free and 266 built, with 512 voxels."""
    side = np.sqrt(74_144.65 / 615)
    corners = side * np.stack(np.meshgrid(range(42), range(16)), axis=-1)
    number = np.arange(615).reshape(15, 41)
    cells = shapely.polygons(quads_of(corners, number >= 0))
    site = Site(shapely.box(0, 0, 41 * side, 15 * side))
    blocks = Blocks.of(np.array([shapely.union_all(cells[278:])]), Fronts.none())
    floors = np.repeat([1, 2], [266 - (512 - 266), 512 - 266])
    parts = Buildings.of(0 * floors, cells[278 + 71 :], floors, 3.0 * floors)
    built, none = Built.of(1, Areas(np.zeros(1, int), blocks.outline), parts), cells[:0]
    division = Division(site.boundary, blocks, blocks, none, blocks.key[:0], none, (), False)
    metrics = measure(site, RoadGraph.empty(), Land(division, built), Kept(*np.zeros((3, 1))))
    assert round(metrics["grz_gross"], 2) == 0.43
    assert round(metrics["gfz_gross"], 2) == 0.83
    assert round(metrics["street_share"], 2) == 0.45
    assert metrics["street_area"] == pytest.approx(33_515.79, abs=0.1)
    assert metrics["footprint_area"] == pytest.approx(32_069.07, abs=0.1)
    assert metrics["floor_area"] == pytest.approx(61_726.92, abs=0.1)
    assert metrics["grz_net"] == pytest.approx(266 / 337)
    assert metrics["gfz_net"] == pytest.approx(512 / 337)


def test_detour_of_a_cross():
    """Of ten pairs of nodes, four go round the corner and six run straight."""
    model = build(site={"size": [200, 200]}, streets={"block_size": [90, 90]})
    assert model.metrics["detour"] == pytest.approx((4 * 200 + 800) / (4 * 200 / 2**0.5 + 800))


def test_network_figures_of_a_cross():
    land = {"plot_area": 1e6}
    figures = build(site={"size": [200, 200]}, streets={"block_size": [90, 90]}, land=land).metrics
    assert (figures["junction_density"], figures["dead_end_share"]) == (pytest.approx(25), 0)
    assert figures["street_length_per_building"] == pytest.approx(400 / figures["buildings"])


def test_straightness_along_one_street():
    """Three plots whose centres are 10 m from a street and 40 m from each other."""
    roads = Routes.of(
        np.array([shapely.LineString([(0, 0), (50, 0)]), shapely.LineString([(50, 0), (100, 0)])]),
        0,
        9,
    ).to_graph()
    plots = shapely.box([0, 40, 80], 5, [20, 60, 100], 15)
    assert straightness(roads, plots) == pytest.approx((2 * 40 / 60 + 80 / 100) / 3)
    assert build(streets={"method": "ausleger"}).metrics["dead_end_share"] > 0.4
