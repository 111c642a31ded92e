"""A block's own massing, land, target or park changes that block and no other."""

import numpy as np
import pytest
import shapely
from comparing import assert_equal, changed, contents

from support import briefly, faults
from urban_massing import Cache, InputError, generate, load_recipe, save_recipe
from urban_massing.core import massing
from urban_massing.core.geometry.polygons import inner_points

BASE = {"seed": 1, "site": {"size": [290, 170]}, "massing": {"method": "perimeter"}}
SPANNING = {"target": {"gfz_net": 2.2}, "uses": {"method": "vote"}}
CACHE = Cache()


def made(*edits, **more):
    return generate(BASE | more, {"blocks": list(edits)}, cache=CACHE)


def point_in(model, shapes=None, number=1):
    shapes = model.land.blocks if shapes is None else shapes
    return (inner_points(shapes[[number]])[0] + model.site.anchor).tolist()


def on_block(model, block=1):
    return model.buildings.subset(model.buildings.block == block)


def tallest(model):
    return (on_block(model).first_floor + on_block(model).floors).max()


def warnings(model):
    return [own for own in model.figures["warnings"] if "blocks." in own]


@pytest.mark.parametrize("method", massing.METHODS)
def test_a_block_is_built_as_the_whole_site_would_be_with_its_keys(method):
    keys = {"massing": briefly(method), "land": {"setback": 3}}
    before, everywhere = made(massing={}), made(**keys)
    after, name = made({"at": point_in(before), **keys}, massing={}), before.land.block_ids[1]
    assert changed(contents(before), contents(after)) == {name}
    assert contents(after)[name] == contents(everywhere)[name]


@pytest.mark.parametrize(
    "keys",
    [
        {"park": True},
        {"massing": {"method": "tower", "min_floors": 14, "max_floors": 18}},
        {"massing": {"method": "extrude"}, "target": {"gfz_net": 1.0}},
    ],
    ids=["park", "tower", "target"],
)
def test_no_block_makes_up_for_one_with_keys_of_its_own(keys):
    before = made(**SPANNING)
    edit = {"at": point_in(before), **keys}
    after = made(edit, **SPANNING)
    assert changed(contents(before), contents(after)) == {before.land.block_ids[1]}
    report = after.figures["targets"][0]
    assert report["actual"] == pytest.approx(after.figures["gfz_net"])
    assert report["met"] != any("is missed" in own for own in after.figures["warnings"])
    assert_equal(after, generate(BASE | SPANNING | {"blocks": [edit]}))
    assert faults(after) == []


@pytest.mark.parametrize("method", ["automaton", "perimeter"])
def test_a_blocks_target_is_met_on_it_and_reported(method):
    more = {"massing": {"method": method}}
    model = made({"at": point_in(made()), "target": {"gfz_net": 1.4, "max_floors": 5}}, **more)
    built, (report,) = model.land.built, model.figures["targets"]
    gfz = built.floor_area[1].sum() / model.land.blocks[1].area
    assert gfz == pytest.approx(1.4, rel=0.02) and tallest(model) <= 5
    assert (report["block"], report["actual"]) == (model.land.block_ids[1], pytest.approx(gfz))
    model = made({"at": point_in(made()), "target": {"gfz_net": 40}}, **more)
    assert warnings(model)[0].startswith("blocks.1.target.gfz_net = 40 cannot be met")


def test_a_roof_keeps_the_blocks_share_of_the_sites_target():
    before = made(**SPANNING)
    after = made({"at": point_in(before), "massing": {"roof": "gable"}}, **SPANNING)
    assert after.figures["floor_area_by_use"] == pytest.approx(before.figures["floor_area_by_use"])
    assert on_block(after).roof_height.any() and not on_block(after, 0).roof_height.any()


def test_settings_nest_and_entries_combine():
    more = {"fields": [{"massing": {"floor_height": 4.0, "min_floors": 3, "max_floors": 3}}]}
    more |= {"massing": {"method": "extrude", "floor_height": 2.5}}
    at = point_in(made(**more))
    model = made({"at": at, "massing": {"min_floors": 8}}, **more)
    assert (on_block(model).height.max(), on_block(model, 0).height.max()) == (32, 12)
    first, second = {"min_floors": 8, "floor_height": 3.0}, {"floor_height": 5.0}
    model = made({"at": at, "massing": first}, {"at": at, "massing": second}, **more)
    assert on_block(model).height.max() == 40
    model = made({"at": at, "floors": 2}, {"at": at, "massing": second}, **more)
    assert on_block(model).height.max() == 10


def test_the_sites_limits_hold_until_the_block_lifts_them():
    edit = {"at": point_in(made()), "massing": {"min_floors": 9}}
    held = made(edit, target={"max_floors": 5})
    assert tallest(held) == 5 and "blocks.1 is held down by target.max_floors" in warnings(held)[0]
    free = made(edit | {"target": {"max_floors": 0}}, target={"max_floors": 5})
    assert (tallest(free) >= 9, warnings(free)) == (True, [])


@pytest.mark.parametrize("streets", ["plan", "wegelagerer"])
def test_a_generated_park_is_built_on(streets):
    more = {
        "streets": {"method": streets},
        "land": {"parks": 0.3},
        "massing": {"method": "extrude"},
    }
    before = made(**more)
    park = before.land.division.kept_open[0]
    at = point_in(before, np.array([park]), 0)
    assert "is in a park" in warnings(made({"at": at, "floors": 7}, **more))[0]
    assert contents(made({"at": at, "park": True}, **more)) == contents(before)
    after = made({"at": at, "park": False, "floors": 7}, **more)
    (name,) = changed(contents(before), contents(after))
    block = after.land.block_ids.tolist().index(name)
    assert after.land.blocks[block].area == pytest.approx(park.area, rel=1e-3)
    assert set(on_block(after, block).floors) == {7} and faults(after) == []
    green = [shapely.area(model.land.open_space).sum() for model in (before, after)]
    assert green[0] - green[1] == pytest.approx(park.area, rel=1e-2)


def test_a_side_gap_acts_on_claimed_plots_and_says_why_not_elsewhere():
    more = {"streets": {"method": "wegelagerer"}, "massing": {"method": "extrude"}}
    edit = {"at": point_in(made(**more)), "land": {"side_gap": 4}}
    before, everywhere = made(**more), made(**more, land={"side_gap": 4})
    areas = [on_block(model).footprint.sum() for model in (before, made(edit, **more), everywhere)]
    assert areas[0] > areas[1] == pytest.approx(areas[2])
    more["massing"] = {"method": "envelopes"}
    assert (
        "side_gap has no effect, since massing.method = 'envelopes'"
        in warnings(made(edit, **more))[0]
    )
    idle = made({"at": point_in(made()), "land": {"side_gap": 6}, "massing": {"rule": "3011"}})
    assert [own.split()[0] for own in warnings(idle)] == [
        "blocks.1.massing.rule",
        "blocks.1.land.side_gap",
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"massing": {"method": "towr"}}, "blocks.1.massing.method.*'tower'"),
        ({"massing": {"max_flors": 3}}, "Did you mean blocks.1.massing.max_floors"),
        ({"massing": {"max_floors": 0}}, "blocks.1.massing.max_floors = 0"),
        ({"massing": {"height_layer": "none"}}, "blocks.1.massing.height_layer"),
        ({"massing": "tower"}, "blocks.1.massing.*must be a section"),
        ({"land": {"parks": 0.2}}, "blocks.1.land.parks cannot act on one block"),
        ({"target": {"gfz_gross": 1}}, "blocks.1.target.gfz_gross cannot act on one block"),
        ({"target": {"gfz_net": 1, "floor_area": 9}}, "blocks.1.target.gfz_net and"),
        ({"park": "yes"}, "blocks.1.park.*true or false"),
    ],
)
def test_a_bad_key_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        load_recipe({"blocks": [{"at": [0, 0], **keys}]})


@pytest.mark.parametrize("method", massing.METHODS)
def test_a_block_that_its_keys_leave_no_room_on_says_so(method):
    keys = {"massing": briefly(method), "target": {"setback": 100, "gfz_net": 1}}
    model = made({"at": point_in(made()), **keys})
    assert not len(on_block(model)) and "blocks.1: A block stays empty" in " ".join(warnings(model))


def test_one_block_must_stay():
    at = (inner_points(made().land.blocks) + made().site.anchor).tolist()
    with pytest.raises(InputError, match=r"blocks\.1\.park leaves no block"):
        made({"at": at, "park": True})


def test_own_keys_are_set_by_dotted_keys_and_saved(tmp_path):
    entries = [{"at": [1, 2], "park": False}, {"at": [3, 4], "target": {"max_floors": 0}}]
    keys = {"blocks.2.massing.method": "townscape", "blocks.2.massing.depth": [8, 9]}
    recipe = load_recipe({"blocks": entries}, keys)
    save_recipe(recipe, tmp_path / "a.toml")
    assert load_recipe(tmp_path / "a.toml") == recipe
    assert dict(recipe.blocks[1].massing) == {"method": "townscape", "depth": (8, 9)}
    assert (recipe.blocks[0].park, recipe.blocks[1].park) == (False, None)
