import numpy as np
import pytest
import scipy
import shapely

from checks import figures, find_faults
from sites import MADE_UP_SITES, site_keys
from support import briefly, dotted, exported_layers, footprint, voxels_of
from urban_massing import Cache, InputError, generate, load_recipe, save_recipe
from urban_massing.core import massing
from urban_massing.core.geometry.polygons import containing, inner_points

SMALL = {"site.size": [300, 220]}


def aiming(method="automaton", preset="quarter", more=SMALL, cache=None, **target):
    keys = {**more, **dotted("massing", briefly(method)), **dotted("target", target)}
    return generate(preset, keys, cache=cache)


def checked(model):
    layers = exported_layers(model)
    assert find_faults(layers, model.metrics) == []
    return figures(layers)


def tops(model):
    return model.buildings.first_floor + model.buildings.floors


@pytest.mark.parametrize("site", MADE_UP_SITES)
@pytest.mark.parametrize("method", massing.METHODS)
def test_floor_area_ratios_on_hard_sites(site, method):
    cache, keys = Cache(), site_keys(site)
    if site == "pointed":  # envelopes cover 40% of its deep blocks, so six floors give only 2.4
        keys["massing.max_floors"] = 7
    if method == "tower":  # which covers under half of a block, and is built for height
        keys["massing.max_floors"] = 20
    for ratio in (0.8, 1.5, 2.5):
        model = aiming(method, more=keys, cache=cache, gfz_net=ratio)
        assert checked(model)["gfz_net"] == pytest.approx(ratio, rel=0.02)
        assert model.metrics["targets"][0]["met"]


@pytest.mark.parametrize("method", massing.METHODS)
@pytest.mark.parametrize(
    "target",
    [
        {"gfz_gross": 0.9, "grz_gross": 0.3},
        {"floor_area": 40_000, "footprint_area": 9_000},
        {"grz_net": 0.12},
    ],
    ids=" and ".join,
)
def test_the_other_measures(method, target):
    measured = checked(aiming(method, **target))
    assert {key: measured[key] for key in target} == pytest.approx(target, rel=0.02)


@pytest.mark.parametrize("method", massing.METHODS)
def test_limits_hold(method):
    model = aiming(method, gfz_net=1.2, max_grz=0.33, max_height=15, setback=4)
    assert model.metrics["gfz_net"] == pytest.approx(1.2, rel=0.02)
    assert model.metrics["grz_net"] <= 0.33
    assert (model.buildings.base + model.buildings.height).max() <= 15
    assert footprint(model).distance(model.land.street_space) > 3.7


@pytest.mark.parametrize("method", ["extrude", "townscape", "envelopes"])
def test_buildings_across_a_street_keep_their_spacing(method):
    more = SMALL | {"streets.pattern": "grid", "streets.width_local": 10, "streets.main_every": 0}

    def narrowest(**limit):
        model = aiming(method, more=more, gfz_net=2.0, max_floors=20, **limit)
        parts, shares = model.buildings, []
        built, lines = footprint(model).buffer(0.01), shapely.union_all(model.streets.lines)
        for polygon, height in zip(
            parts.polygons[parts.floors > 1], parts.height[parts.floors > 1], strict=True
        ):
            x, y = polygon.centroid.coords[0]
            cross = shapely.MultiLineString(
                [[(x - 99, y), (x + 99, y)], [(x, y - 99), (x, y + 99)]]
            )
            gaps = shapely.get_parts(cross - built)
            facing = shapely.dwithin(polygon, gaps, 0.05) & shapely.crosses(gaps, lines)
            shares += list(shapely.length(gaps[facing]) / height)
        return np.quantile(shares, 0.02)

    assert narrowest() < 0.85 < 0.97 < narrowest(spacing=1.0)


@pytest.mark.parametrize(
    ("preset", "ratio"), [("habitat", 2.2), ("downtown", 6.0), ("tromso", 1.6)]
)
def test_every_voxel_has_a_window_and_is_joined_to_the_ground(preset, ratio):
    model = generate(preset, {"target.gfz_net": ratio, "massing.flight": 5})
    assert model.metrics["targets"][0]["met"]
    filled = np.pad(voxels_of(model), [(0, 0), (1, 1), (1, 1)])
    plus = scipy.ndimage.generate_binary_structure(2, 1)[None]
    assert not scipy.ndimage.binary_erosion(filled, plus).any()
    pieces = scipy.ndimage.label(filled)[0]
    assert set(pieces.ravel()) == set(pieces[0].ravel())


@pytest.mark.parametrize("method", ["extrude", "townscape"])
def test_the_skyline_keeps_its_shape(method):
    before = aiming(method, max_floors=20)
    after = aiming(method, max_floors=20, gfz_net=1.4 * before.metrics["gfz_net"])
    assert footprint(after).equals(footprint(before))
    assert np.corrcoef(before.buildings.height, after.buildings.height)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("target", "limit"),
    [
        ({"gfz_net": 9}, "massing.max_floors = 6"),
        ({"gfz_net": 3, "max_height": 10}, "target.max_height = 10"),
        ({"gfz_net": 3, "max_grz": 0.3}, "target.max_grz = 0.3"),
        ({"gfz_net": 15, "max_floors": 40, "spacing": 1}, "target.spacing = 1"),
        ({"gfz_net": 0.3, "grz_net": 0.5}, "a least height of 2 floors"),
        ({"grz_net": 0.99}, "the room that courts, gardens and daylight leave"),
    ],
)
def test_a_target_out_of_reach_names_the_limit(target, limit):
    metrics = aiming(**target).metrics
    assert not metrics["targets"][0]["met"]
    assert limit in metrics["targets"][0]["limits"]
    assert limit in metrics["warnings"][0]


def test_the_nearest_result_uses_all_the_room():
    model = aiming(gfz_net=3, max_grz=0.3)
    assert model.metrics["gfz_net"] == pytest.approx(6 * 0.3, rel=0.02)


def test_fields_keep_their_own_targets_and_make_up_the_sites(tmp_path):
    fields = [
        {"target": {"gfz_net": 0.7}},
        {"massing": {"max_floors": 2}},
        {"massing": {"method": "townscape"}},
        {"massing": {"max_floors": 12}},
    ]
    recipe = {
        "site": {"size": [500, 400]},
        "target": {"gfz_net": 2.4, "max_height": 30},
        "fields": fields,
    }
    save_recipe(recipe, tmp_path / "r.toml")
    assert load_recipe(tmp_path / "r.toml") == load_recipe(recipe)
    model = generate(recipe)
    parts, blocks, first = model.buildings, model.land.blocks, np.array([model.fields[0][1]])
    floor_area = (shapely.area(parts.polygons) * parts.floors)[
        containing(first, inner_points(parts.polygons)) == 0
    ]
    land = shapely.area(blocks[containing(first, inner_points(blocks)) == 0])
    assert floor_area.sum() / land.sum() == pytest.approx(0.7, rel=0.02)
    assert model.metrics["gfz_net"] == pytest.approx(2.4, rel=0.02)
    assert tops(model).max() == 9


def test_a_city_and_a_slope():
    assert checked(generate("city", {"target.gfz_net": 0.9}))["gfz_net"] == pytest.approx(
        0.9, rel=0.02
    )
    assert checked(aiming("free", "tromso", {}, gfz_net=1.3))["gfz_net"] == pytest.approx(
        1.3, rel=0.02
    )


def test_two_targets_for_one_thing():
    with pytest.raises(InputError, match=r"target\.gfz_net and target\.floor_area"):
        generate({"target": {"gfz_net": 1, "floor_area": 1000}})
    replaced = load_recipe({"target": {"gfz_net": 1}}, {"target.floor_area": 9})
    assert (replaced.target.gfz_net, replaced.target.floor_area) == (0, 9)
