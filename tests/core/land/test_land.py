import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from support import awkward_outlines, briefly, build, footprint, rings
from urban_massing import generate
from urban_massing.core.streets import METHODS


@given(awkward_outlines, st.sampled_from(list(METHODS)))
def test_the_land_is_shared_out_whole(outline, method):
    model = build(site={"outline": rings(outline)}, streets=briefly(method), land={"parks": 0.1})
    land, blocks = model.land, model.metrics["block_area"]
    total = land.street_space.area + blocks + shapely.area(land.open_space).sum()
    assert total == pytest.approx(outline.area, rel=1e-4)
    assert shapely.area(land.plots).sum() == pytest.approx(blocks, rel=1e-4)


def test_junctions_leave_grid_blocks_with_four_corners():
    assert (shapely.get_num_coordinates(build().land.blocks) == 5).all()


@pytest.mark.parametrize("method", ["plan", "vernetzer"])
def test_a_fitted_lattice_covers_the_blocks_and_a_site_lattice_does_not(method):
    def covered(lattice):
        solid = {"method": "extrude", "rule": "9009", "lattice": lattice, "buildable": False}
        return build(streets={"method": method}, massing=solid).metrics["grz_net"]

    assert 0.99 < covered("fitted") < 1.001
    assert covered("site") < 0.9


def test_plots_have_access_and_hold_their_buildings(quarter):
    plots, parts = quarter.land.plots, quarter.buildings.dissolved()
    assert shapely.dwithin(quarter.land.street_space, plots, 0.01).all()
    held = shapely.STRtree(shapely.buffer(plots, 0.05)).query(parts.polygons, "within")[0]
    assert len(set(held)) == len(parts.polygons)


@pytest.mark.parametrize("area", [400, 1500])
def test_plot_area(area):
    plots = build(land={"plot_area": area}).land.plots
    assert np.median(shapely.area(plots)) == pytest.approx(area, rel=0.3)


@pytest.mark.parametrize("lattice", ["fitted", "site"])
def test_setback(lattice):
    model = generate("quarter", {"land.setback": 6, "massing.lattice": lattice})
    assert 5.9 < footprint(model).distance(model.land.street_space) < 7


def test_parks_are_not_building_land():
    without, with_parks = build(), build(land={"parks": 0.25})
    assert len(with_parks.land.blocks) == 0.75 * len(without.land.blocks)
    assert not shapely.intersects(footprint(with_parks), with_parks.land.open_space).any()


def test_claimed_plots_have_side_gaps_gardens_and_a_house_whatever_the_rule():
    land = {"side_gap": 2.5, "garden": 0.5}
    model = build(streets={"method": "wegelagerer"}, land=land, massing={"rule": "1999"})
    plots, houses = model.land.plots, model.buildings.dissolved().polygons
    assert shapely.intersects(footprint(model), shapely.buffer(plots, -3)).all()
    holder = shapely.STRtree(plots).query(shapely.point_on_surface(houses), "within")[1]
    gaps = shapely.distance(houses[:, None], houses)[holder[:, None] != holder]
    assert gaps.min() == pytest.approx(5, abs=0.1)
    assert model.metrics["grz_net"] < 0.5
