"""An edit to one building changes that building, and says so if it cannot."""

import functools

import msgspec
import numpy as np
import pytest
import shapely
from comparing import assert_equal, buildings_of, changed, contents

from support import SAMPLE, briefly, faults
from urban_massing import Cache, InputError, generate, load_recipe, save_recipe
from urban_massing.cli import main
from urban_massing.core import massing
from urban_massing.core.edits.buildings import Step, edited_block
from urban_massing.core.edits.locks import lock_of
from urban_massing.core.edits.params import BuildingEdit
from urban_massing.core.geometry.polygons import holds_circle, inner_points
from urban_massing.core.mesh import model_meshes
from urban_massing.core.model.buildings import Buildings
from urban_massing.core.model.built import Areas, Built

BASE = {"seed": 1, "site": {"size": [220, 170]}}
CITY = {"site": {"size": [900, 700]}, "streets": {"method": "city", "population": 1500}}
CACHE = Cache()


def made(*edits, method="perimeter", **more):
    recipe = BASE | {"massing": briefly(method)} | more
    return generate(recipe, {"buildings": list(edits)}, cache=CACHE)


def parts_of(model, name):
    return model.buildings.subset(model.building_ids[model.buildings.building] == name)


def point_in(model, name):
    parts = parts_of(model, name)
    return (inner_points(parts.polygons[parts.first_floor == 0])[0] + model.site.anchor).tolist()


def top(parts):
    return (parts.first_floor + parts.floors).max()


def box(point, width=10.0, depth=8.0):
    return (
        np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [width / 2, depth / 2] + point
    ).tolist()


def middle_of(model, block=0):
    return (
        shapely.get_coordinates(model.land.blocks[block].centroid)[0] + model.site.anchor
    ).tolist()


def warnings(model):
    return [own for own in model.figures["warnings"] if "buildings." in own or "hand edits" in own]


@functools.cache
def first_house():
    return point_in(made(), made().building_ids[0])


@pytest.mark.parametrize("method", massing.METHODS)
def test_each_edit_changes_its_building_and_no_other_block(method):
    before = made(method=method)
    blocks = before.buildings.block[np.unique(before.buildings.building, return_index=True)[1]]
    names = before.building_ids[np.unique(blocks, return_index=True)[1][:3]].tolist()
    tall, gone, drawn = names
    edits = [{"at": point_in(before, tall), "floors": 17, "use": "social"}]
    after = made(*edits, method=method)
    assert changed(buildings_of(before), buildings_of(after)) == {tall}
    assert (top(parts_of(after, tall)), set(parts_of(after, tall).use)) == (17, {"social"})

    block = before.land.block_ids.tolist().index(drawn[:10])
    edits += [{"at": point_in(before, gone), "remove": True}]
    edits += [
        {"at": point_in(before, drawn), "footprint": box(middle_of(before, block)), "floors": 2}
    ]
    after = made(*edits, method=method)
    assert changed(contents(before), contents(after)) == {name[:10] for name in names}
    assert set(before.building_ids) - set(after.building_ids) >= {gone}
    assert set(after.building_ids) < set(before.building_ids)
    assert shapely.area(parts_of(after, drawn).polygons).tolist() == [pytest.approx(80)]
    assert faults(after) == []
    fresh = generate(BASE | {"massing": briefly(method), "buildings": edits})
    assert_equal(after, fresh)
    assert model_meshes(after, CACHE)["buildings"].digest == model_meshes(fresh)["buildings"].digest


def test_a_removal_leaves_the_others_their_ids_and_an_addition_takes_the_next():
    before = made()
    gone = before.building_ids[1]
    after = made(
        {"at": point_in(before, gone), "remove": True}, {"footprint": box(middle_of(before))}
    )
    new = f"{gone[:10]}-b{before.land.built.count[0] + 1}"
    assert changed(buildings_of(before), buildings_of(after)) == {gone, new}
    assert after.figures["buildings"] == before.figures["buildings"]
    plot = after.land.plots[parts_of(after, new).plot[0]]
    assert plot.buffer(0.01).covers(parts_of(after, new).polygons[0])
    assert shapely.area(after.land.plots).sum() == pytest.approx(before.figures["block_area"], 1e-4)


def test_several_points_edit_several_and_later_entries_win():
    before = made()
    a, b = before.building_ids[[0, -1]].tolist()
    both = [point_in(before, a), point_in(before, b)]
    after = made({"at": both, "floors": 9, "use": "social"}, {"at": both[1], "floors": 2})
    assert [top(parts_of(after, name)) for name in (a, b)] == [9, 2]
    assert set(parts_of(after, b).use) == {"social"}


def test_an_edit_to_a_removed_building_does_not_fall_on_its_neighbour():
    removed = {"at": first_house(), "remove": True}
    after = made(removed, {"at": first_house(), "floors": 20})
    assert buildings_of(after) == buildings_of(made(removed))
    assert "buildings.2.at has no effect, since buildings.1" in warnings(after)[0]


@pytest.mark.parametrize("method", ["automaton", "perimeter", "townscape"])
def test_buildings_give_way_to_a_footprint_without_slivers(method):
    before = made(method=method)
    west, south, east, _ = np.array(before.land.blocks[0].bounds) + [*before.site.anchor] * 2
    ring = [
        [west + 9, south + 1],
        [east - 17, south + 3],
        [east - 21, south + 19],
        [west + 7, south + 9],
    ]
    after = made({"footprint": ring}, method=method)
    others = changed(buildings_of(before), buildings_of(after)) & set(before.building_ids)
    assert others and faults(after) == []
    for name in others & set(after.building_ids):
        old, new = (shapely.union_all(parts_of(m, name).polygons) for m in (before, after))
        assert new.geom_type == "Polygon" and new.area > 0.49 * old.area
        assert holds_circle(np.array([new]), 4.5).all()


def test_a_footprint_gets_a_court_a_roof_and_level_ground():
    recipe = {"massing": {"method": "perimeter", "roof": "gable"}}
    before = generate(recipe, SAMPLE, cache=CACHE)
    free = shapely.difference(before.land.blocks, before.site.obstacles)
    circle = shapely.maximum_inscribed_circle(free[shapely.area(free).argmax()])
    middle = np.add(circle.coords[0], before.site.anchor)
    edit = {"footprint": [box(middle, 8, 6), box(middle, 22, 20)], "floors": 4}
    after = generate(recipe | {"buildings": [edit]}, SAMPLE, cache=CACHE)
    own = parts_of(after, after.edited[0][2])
    assert own.footprint.sum() == pytest.approx(22 * 20 - 8 * 6)
    assert own.roof_height[0] > 0 and own.plinth[0] > 0 and faults(after) == []


def test_an_overhang_goes_with_what_held_it():
    cells = shapely.box(np.arange(3.0) * 10, 0, np.arange(1.0, 4) * 10, 10)
    floors, first = np.array([4, 1, 1]), np.array([0, 3, 0])
    columns = {"building": np.array([0, 1, 1]), "first_floor": first, "base": first * 3.0}
    parts = Buildings.of(np.zeros(3, int), cells, floors, floors * 3.0, **columns)
    built = Built.of(1, Areas(np.zeros(1, int), np.array([shapely.box(0, 0, 30, 10)])), parts)
    for keys, left in (({"floors": 5}, 300), ({"floors": 3}, 200), ({"remove": True}, 100)):
        step = Step(0, BuildingEdit(at=((5, 5),), **keys), ((0, 5, 5),))
        outcome = edited_block(built, [step], 3.0, False)
        assert outcome.built.footprint[0] == left
        assert ["overhang" in own for own in outcome.warnings] == [True] * (left < 300)


def test_a_locked_block_takes_edits_to_its_buildings():
    keys = {"method": "perimeter", "roof": "hip", "floor_height": 3.0, "ground_floor_height": 4.5}
    first = made(massing=keys)
    name, at = first.building_ids[0], point_in(first, first.building_ids[0])
    more = {"blocks": [{"locked": [msgspec.to_builtins(lock_of(first, 0))]}], "seed": 5}
    before, after = made(**more), made({"at": at, "floors": 12}, **more)
    assert changed(buildings_of(before), buildings_of(after)) == {name}
    own = parts_of(after, name)
    assert (own.base + own.height).max() == pytest.approx(4.5 + 11 * 3)
    assert own.roof_height.max() == parts_of(before, name).roof_height.max() > 0
    assert faults(made({"at": at, "floors": 12}, {"footprint": box(at, 30, 3)}, **more)) == []


def test_a_city_takes_edits():
    before = made(method="envelopes", **CITY)
    name = before.building_ids[40]
    after = made({"at": point_in(before, name), "floors": 30}, method="envelopes", **CITY)
    assert changed(buildings_of(before), buildings_of(after)) == {name}


def test_an_edit_outlasts_a_seed_and_says_if_it_had_to_look_round():
    for seed in (2, 3):
        model = made({"at": first_house(), "floors": 17}, method="terrace", seed=seed)
        own = parts_of(model, model.edited[0][2])
        away = shapely.distance(
            own.polygons, shapely.Point(first_house() - np.array(model.site.anchor))
        )
        assert top(own) == 17 and away.min() <= 10
        assert len(warnings(model)) == (away.min() > 0.1)


def test_targets_and_uses_stay_and_report_the_edited_model():
    uses = {"method": "genetic", "generations": 2, "programme": {"social": 0.05}}
    more = {"target": {"gfz_net": 2.0, "max_floors": 7}, "uses": uses}
    before = made(**more)
    name = before.building_ids[0]
    after = made({"at": point_in(before, name), "floors": 40, "use": "social"}, **more)
    assert changed(buildings_of(before), buildings_of(after)) == {name}
    (report,) = after.figures["targets"]
    assert (report["actual"], report["met"]) == (pytest.approx(after.figures["gfz_net"]), False)
    assert after.figures["allocation"]["cost"] != before.figures["allocation"]["cost"]
    said = " ".join(warnings(after))
    assert "gfz_net = 2 is missed" in said and "buildings.1 has 40 floors" in said
    assert "social has" in said


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"floors": 3}, "buildings.2 names no building"),
        ({"at": [1, 2], "floors": 201}, "buildings.2.floors = 201"),
        ({"at": [1, 2], "use": "shop"}, "buildings.2.use.*housing"),
        ({"at": [1, 2], "flors": 2}, "Did you mean buildings.2.floors"),
        ({"at": [1, 2], "remove": True, "floors": 2}, "buildings.2 has both"),
        ({"footprint": [[0, 0], [9, 9], [9, 0], [0, 9]]}, "buildings.2.footprint.*crosses"),
        ({"footprint": [[0, 0], [9, 9]]}, "buildings.2.footprint.*three corners"),
        ({"footprint": [[0, 0], [9, 9], [0, float("nan")]]}, "buildings.2.footprint.*numbers"),
        ({"footprint": [box([0, 0]), box([30, 0])]}, "buildings.2.footprint.*its own entry"),
        ({"at": [[0, 0]] * 10_000, "floors": 2}, "10,001 points, past the limit"),
        ({"footprint": "here"}, "buildings.2.footprint.*list of"),
    ],
)
def test_a_bad_entry_is_named(edit, words):
    with pytest.raises(InputError, match=words):
        load_recipe({"buildings": [{"at": [0, 0], "floors": 2}, edit]})


def test_an_edit_that_cannot_act_names_its_entry_and_changes_nothing():
    before = made()
    street = np.add(
        before.streets.lines[0].interpolate(0.5, normalized=True).coords[0], before.site.anchor
    )
    edge = np.add(before.land.blocks[0].exterior.coords[0], before.site.anchor)
    cases = {
        "finds no building": {"at": [900, 900], "floors": 3},
        "has no effect. Give": {"at": first_house()},
        "lies off the site": {"footprint": box([900, 900])},
        "lies in the street": {"footprint": box(street, 3, 3)},
        "lies across": {"footprint": box(street, 60, 60)},
        "nowhere 2 m wide": {"footprint": box(middle_of(before), 9, 0.5)},
        "different blocks": {"footprint": box(middle_of(before, 1)), "at": first_house()},
        "reaches": {"footprint": box(edge, 5, 5), "at": first_house()},
    }
    for words, edit in cases.items():
        after = made(edit)
        assert contents(after) == contents(before)
        assert [words in own and "buildings.1" in own for own in warnings(after)] == [True], words


def test_edits_are_set_by_dotted_keys_and_saved(tmp_path):
    edits = [{"at": first_house(), "floors": 3}, {"footprint": box(middle_of(made()))}]
    save_recipe(BASE | {"buildings": edits}, tmp_path / "a.toml")
    assert load_recipe(tmp_path / "a.toml") == load_recipe(BASE | {"buildings": edits})
    keys = ["--set", "buildings.1.floors=9", "-o", str(tmp_path / "b.toml")]
    assert main(["generate", str(tmp_path / "a.toml"), *keys]) == 0
    assert load_recipe(tmp_path / "b.toml").buildings[0].floors == 9
