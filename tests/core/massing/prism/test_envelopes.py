import numpy as np
import pytest
import shapely

from support import build, footprint
from urban_massing.core.geometry.polygons import holds_circle


@pytest.mark.parametrize("method", ["plan", "ausleger", "wegelagerer"])
def test_one_building_on_each_plot_within_its_setbacks(method):
    massing = {"method": "envelopes", "front_setback": 5, "side_setback": 2.5}
    model = build(streets={"method": method}, massing=massing)
    houses, plots = model.buildings.polygons, model.land.plots
    house, plot = shapely.STRtree(plots).query(houses, "within")
    assert len(set(plot)) == len(houses)
    assert np.isin(np.flatnonzero(holds_circle(plots, 17)), plot).all()
    assert shapely.distance(houses[house], shapely.boundary(plots[plot])).min() > 2.49
    away = shapely.distance(model.land.street_space, houses)
    assert away.min() > 4.69
    assert np.median(away) < 5.5
    assert shapely.area(houses).max() <= 14 * 11 + 0.01
    assert (model.buildings.roof_height > 0).all()


def test_setbacks_that_leave_no_room_are_a_warning():
    model = build(massing={"method": "envelopes", "side_setback": 60})
    assert footprint(model).is_empty
    assert "No plot has room" in model.metrics["warnings"][0]
