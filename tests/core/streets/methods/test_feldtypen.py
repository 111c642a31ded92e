"""Each Feldtyp's defining trait."""

import networkx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from support import (
    awkward_outlines,
    briefly,
    build,
    dead_ends,
    faults,
    footprint,
    loops,
    rings,
)
from urban_massing import InputError, generate
from urban_massing.core.streets import METHODS

ROAD = [[-20, 100], [200, 160], [420, 140]]
VARIANTS = [
    {"method": "cluster", "combine": "ausleger"},
    {"method": "cluster", "combine": "raster"},
    {"method": "wegelagerer", "plots": "widening"},
    {"method": "ausleger", "first": "plots"},
    {"method": "dla", "starts": "border", "seeds": 3},
]


def laid_out(method, seed=0, site=None, **keys):
    return build(seed=seed, site=site or {}, streets=briefly(method) | keys)


def local(model, points):
    return np.subtract(points, model.site.origin)


@pytest.mark.parametrize("seed", range(3))
def test_nukleus_courts_are_enclosed(seed):
    model = laid_out("nukleus", seed)
    roads = model.streets
    ends = roads.nodes[np.bincount(roads.ends.ravel()) == 1]
    lanes = shapely.multilinestrings(roads.lines[roads.classes == "lane"])
    courts = ends[shapely.intersects(lanes, shapely.points(ends))]
    assert len(courts) >= 5
    turns = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    far = courts[:, None] + 30 * np.c_[np.cos(turns), np.sin(turns)]
    views = shapely.linestrings(np.stack([np.broadcast_to(courts[:, None], far.shape), far], 2))
    assert (shapely.intersects(footprint(model), views).mean(axis=1) > 0.8).all()
    assert len(model.land.plots) == 4 * len(courts)


def test_cluster_has_a_lane_round_each_plot_and_mostly_forks():
    model = laid_out("cluster")
    assert len(model.land.plots) == len(model.land.blocks) > 30
    degrees = np.bincount(model.streets.ends.ravel())
    assert np.mean(degrees[degrees > 2] == 3) > 0.6
    assert dead_ends(model) == 0
    assert loops(model) > 15


def test_cluster_combines():
    booms, raster = (laid_out("cluster", combine=kind) for kind in ("ausleger", "raster"))
    assert dead_ends(booms) > 5
    assert loops(booms) >= 1
    degrees = np.bincount(raster.streets.ends.ravel())
    assert dead_ends(raster) == 0
    assert np.count_nonzero(degrees == 4) > 8


@pytest.mark.parametrize("plots", ["fixed", "widening"])
def test_wegelagerer_lines_an_existing_road_and_builds_no_other(plots):
    model = laid_out("wegelagerer", site={"roads": ROAD}, plots=plots, occupancy=1)
    assert model.streets.existing.all()
    assert model.metrics["street_length"] == 0
    road = shapely.LineString(local(model, ROAD))
    assert len(model.land.plots) > 30
    assert shapely.dwithin(road, model.land.plots, 7.01).all()
    assert shapely.covers(road.buffer(7 + 28 + 1), model.land.plots).all()


def test_wegelagerer_plots_are_equal_or_widen_to_meet():
    fixed, widening = (
        laid_out("wegelagerer", plots=kind, occupancy=1) for kind in ("fixed", "widening")
    )
    assert np.median(shapely.area(fixed.land.plots)) == pytest.approx(20 * 28, rel=0.03)
    assert shapely.area(fixed.land.plots).std() < 0.6 * shapely.area(widening.land.plots).std()
    assert widening.metrics["block_area"] > 1.2 * fixed.metrics["block_area"]


def test_wegelagerer_makes_a_through_road_where_there_is_none():
    model = laid_out("wegelagerer", road_spacing=5000)
    main = shapely.multilinestrings(model.streets.lines[model.streets.classes == "main"])
    tips = shapely.get_parts(shapely.line_merge(main).boundary)
    assert len(tips) == 2
    assert shapely.dwithin(model.site.boundary.boundary, tips, 0.01).all()


@pytest.mark.parametrize("first", ["streets", "plots"])
@pytest.mark.parametrize("seed", range(3))
def test_ausleger_is_a_tree_of_cul_de_sacs(first, seed):
    model = laid_out("ausleger", seed, first=first)
    assert loops(model) == 0
    assert dead_ends(model) >= 8


def test_dla_trades_length_against_detour():
    site = {"size": [600, 600]}
    tree, mixed, net = (laid_out("dla", site=site, link_hops=hops) for hops in (500, 8, 2))
    assert 0 == loops(tree) < loops(mixed) < loops(net)
    lengths, detours = (
        [m.metrics[key] for m in (tree, mixed, net)] for key in ("street_length", "detour")
    )
    assert lengths[0] < lengths[1] < lengths[2]
    assert detours[0] > detours[1] > detours[2] > 1


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("existing", "none")])
def test_streets_reach_the_boundary_and_the_entries(method):
    model = laid_out(method)
    assert shapely.dwithin(model.site.boundary.boundary, model.streets.lines, 0.01).any()
    model = laid_out(method, site={"entries": [[137, -4], [400, 211]]})
    entries = shapely.points(local(model, [[137, 0], [400, 211]]))
    assert shapely.dwithin(shapely.multilinestrings(model.streets.lines), entries, 0.011).all()
    assert networkx.is_connected(model.streets.to_networkx())


@pytest.mark.parametrize("method", METHODS)
def test_existing_roads_stay_as_they_are(method):
    model = laid_out(method, site={"roads": ROAD, "road_width": 17})
    roads = model.streets
    assert shapely.length(roads.lines[roads.existing]).sum() == pytest.approx(
        shapely.LineString(ROAD).length
    )
    assert set(roads.widths[roads.existing]) == {17}
    assert networkx.is_connected(roads.to_networkx())


@pytest.mark.slow
@settings(max_examples=20)
@given(awkward_outlines, st.sampled_from(VARIANTS), st.integers(0, 99))
def test_variants_on_awkward_outlines(outline, streets, seed):
    assert faults(build(seed=seed, site={"outline": rings(outline)}, streets=streets)) == []


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"site.roads": [[900, 900], [990, 990]]}, "site.roads: none of them runs through or past"),
        ({"site.roads": [[[1, 1]]]}, "site.roads: a road has fewer than two"),
        ({"site.entries": [9000, 0]}, "site.entries: .* is far from the site"),
        ({"site.size": [8000, 8000], "streets.method": "dla"}, "streets.spacing .* limit"),
    ],
)
def test_faults(overrides, message):
    with pytest.raises(InputError, match=message):
        generate({}, overrides)
