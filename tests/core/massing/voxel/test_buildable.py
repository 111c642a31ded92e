import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from checks import fabric, fabric_faults, find_faults, ground_plans
from sites import MADE_UP_SITES, site_keys
from support import awkward_outlines, build, exported_layers, footprint, preset_model, rings
from urban_massing import generate
from urban_massing.core.pipeline.saved import from_bytes, to_bytes

VOXEL_PRESETS = (
    *("ausleger", "campus", "cluster", "dla", "downtown", "habitat", "nine-fields", "nukleus"),
    *("old-town", "plan", "terraces", "tromso", "vernetzer", "village", "wegelagerer"),
)
PENTAGON = [[0, 0], [90, 8], [112, 60], [50, 98], [-12, 62]]


def assert_buildable(model):
    layers = exported_layers(model)
    assert find_faults(layers, model.metrics) + fabric_faults(layers) == []
    shares = fabric(layers)
    assert shares["corner_contacts"] == shares["walled_in"] == 0


def one_block(outline, **massing):
    return build(site={"outline": outline}, streets={"method": "none"}, massing=massing)


@pytest.mark.parametrize("preset", VOXEL_PRESETS)
def test_the_presets_could_be_built(preset):
    assert fabric_faults(exported_layers(preset_model(preset))) == []


@pytest.mark.slow
@pytest.mark.parametrize("site", MADE_UP_SITES)
@pytest.mark.parametrize("preset", ["cluster", "dla", "habitat", "old-town", "village"])
def test_so_they_could_on_hard_sites(preset, site):
    assert_buildable(generate(preset, site_keys(site, surroundings=True) | {"seed": 11}))


@settings(max_examples=5)
@given(awkward_outlines, st.sampled_from(["8114", "3011"]))
def test_so_could_one_block_of_any_shape(outline, rule):
    assert_buildable(one_block(rings(outline), rule=rule))


@pytest.mark.parametrize(
    ("preset", "fault"), [("old-town", "square_corners"), ("village", "corner_contacts")]
)
def test_the_raw_voxels_have_the_faults_and_about_as_much_mass(preset, fault):
    raw = generate(preset, {"massing.buildable": False})
    assert fault in " ".join(fabric_faults(exported_layers(raw)))
    assert preset_model(preset).metrics["grz_net"] > 0.75 * raw.metrics["grz_net"]


def test_a_closed_front_runs_round_oblique_corners():
    model = one_block(PENTAGON, closed_frontage=1, rule="3010")
    assert footprint(model).buffer(0.01).covers(model.land.blocks[0].boundary)
    assert model.metrics["buildings"] > 8


def test_walls_touch_or_leave_a_yard():
    built = footprint(one_block(PENTAGON, rule="9009")).buffer(0.01, join_style="mitre")
    closed = built.buffer(1.2, join_style="mitre").buffer(-1.2, join_style="mitre")
    assert (closed - built).area < 1
    assert built.area > 0.7 * shapely.Polygon(PENTAGON).area


def test_a_curved_block_keeps_its_houses_in_their_plots():
    model = preset_model("old-town")
    parts = model.buildings
    assert shapely.covers(shapely.buffer(model.land.plots, 0.01)[parts.plot], parts.polygons).all()
    assert shapely.dwithin(model.land.street_space, model.land.plots, 0.01).all()


@pytest.mark.parametrize("preset", ["old-town", "ausleger", "terraces"])
def test_no_building_is_narrower_than_the_least_width(preset):
    def narrowest(model):
        plans = ground_plans(exported_layers(model))
        return 2 * shapely.length(shapely.maximum_inscribed_circle(plans, 0.01)).min()

    wide = generate(preset, {"massing.min_width": 10})
    assert 3.95 < narrowest(preset_model(preset)) < 9.75 < narrowest(wide)
    assert "The cells are 10 m" in " ".join(wide.metrics["warnings"])


def test_land_out_of_reach_stays_open_and_is_named():
    model = one_block([[0, 0], [300, 0], [300, 300], [0, 300]])
    assert not footprint(model).intersects(shapely.box(-80, -80, 80, 80))
    assert "over 60 m from a street: 1." in " ".join(model.metrics["warnings"])


@pytest.mark.parametrize(
    ("preset", "target"),
    [
        ("old-town", {"grz_net": 0.35, "gfz_net": 1.2}),
        ("village", {"grz_net": 0.35}),
        ("habitat", {"gfz_net": 1.2}),
    ],
)
def test_targets_are_met_and_leave_it_buildable(preset, target):
    model = generate(preset, {f"target.{key}": value for key, value in target.items()})
    assert {key: model.metrics[key] for key in target} == pytest.approx(target, rel=0.02)
    assert_buildable(model)


def test_a_corner_house_is_whole_on_every_floor():
    parts = one_block(PENTAGON, min_floors=1, max_floors=8, passes=5, cantilever=1).buildings
    for floor in range(1, 5):
        there = (parts.first_floor <= floor) & (floor < parts.first_floor + parts.floors)
        plans = shapely.get_parts(
            shapely.union_all(shapely.buffer(parts.polygons[there], 0.01, join_style="mitre"))
        )
        for ring in shapely.get_rings(shapely.simplify(plans, 0.1)):
            walls = np.diff(shapely.get_coordinates(ring) @ [1, 1j])
            assert (abs(np.angle(walls / np.roll(walls, 1), deg=True)) < 120).all()


def test_a_model_saved_on_raw_cells_stays_on_them_under_edits_targets_and_the_vote():
    table = {
        "site": {"size": [260, 200]},
        "streets": {"method": "vernetzer"},
        "target": {"gfz_net": 1.4},
        "uses": {"method": "vote"},
    }
    raw = generate(table, {"massing.buildable": False})
    cache = from_bytes(to_bytes(raw, table, dict, None), dict).cache
    assert generate(table, cache=cache).metrics["floor_area"] == raw.metrics["floor_area"]
    at = shapely.get_coordinates(shapely.point_on_surface(raw.land.blocks[0])) + raw.site.anchor
    for keys in ({"blocks": [{"at": at.tolist(), "floors": 7}]}, {"target.gfz_net": 1.3}):
        model = generate(table, keys, cache=cache)
        assert model.metrics["gfz_net"] == pytest.approx(keys.get("target.gfz_net", 1.4), rel=0.02)
        assert find_faults(exported_layers(model), model.metrics) == []
        others = (own.land.plots[own.land.plot_block > 0] for own in (model, raw))
        assert shapely.equals_exact(*others, 1e-6).all()
        parts = model.buildings
        held = shapely.buffer(model.land.plots, 0.05)[parts.plot]
        assert shapely.covers(held, parts.polygons).all()
