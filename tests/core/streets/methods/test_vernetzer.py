import numpy as np
import pytest
import shapely

from support import build, rings


def loops(seed, **keys):
    streets = {"method": "vernetzer", **keys}
    roads = build(seed=seed, site={"size": [500, 500]}, streets=streets).streets
    return len(roads.lines) - len(roads.nodes) + 1


@pytest.mark.parametrize("seed", range(3))
def test_links_take_the_network_from_a_tree_to_a_semi_lattice(seed):
    assert loops(seed, link_radius=0) == loops(seed, link_hops=500) == 0
    assert 0 < loops(seed, link_hops=30) < loops(seed)
    assert loops(seed) >= 10


@pytest.mark.parametrize("seed", range(3))
def test_growth_reaches_land_beyond_a_neck(seed):
    area = shapely.box(0, 0, 300, 300) | shapely.box(0, 0, 700, 20) | shapely.box(400, 0, 700, 300)
    model = build(seed=seed, site={"outline": rings(area)}, streets={"method": "vernetzer"})
    distance = shapely.distance(model.land.street_space, model.buildings.polygons)
    assert np.quantile(distance, 0.95) < 60


def metrics(**keys):
    streets = {"method": "vernetzer", **keys}
    return build(site={"size": [500, 500]}, streets=streets, massing={"method": "tower"}).metrics


@pytest.mark.parametrize(
    ("key", "values"), [("link_hops", (16, 8, 4)), ("link_radius", (55, 110, 220))]
)
def test_more_links_trade_length_against_detour(key, values):
    few, usual, many = (metrics(**{key: value}) for value in values)
    assert few["street_length"] < usual["street_length"] < many["street_length"]
    assert few["detour"] > many["detour"]


def test_a_value_that_changes_no_link_says_so():
    assert not any("link" in text for text in metrics(link_radius=55)["warnings"])
    warning = metrics(link_radius=110.01)["warnings"][0]
    assert warning.startswith("streets.link_radius = 110.01 makes the same links as 110:")
