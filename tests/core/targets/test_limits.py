"""Generating to comply. Plots are measured here with plain shapely, and also by the study."""

import numpy as np
import pytest
import shapely
from comparing import assert_equal, changed, contents, kept_blocks

from radiance import radiance_vsc, triangles_of
from support import SAMPLE, briefly, faults, write_features
from urban_massing import Cache, InputError, analyse, generate, load_recipe, save_recipe
from urban_massing.core import massing
from urban_massing.core.climate.sky import Sky, ground_floor_windows
from urban_massing.core.pipeline.saved import from_bytes, to_bytes
from urban_massing.core.recipe.tables import to_table

SITE = {"outline": [[0, 0], [250, 10], [260, 170], [110, 190], [-10, 160]]}
WA = {"per": "plot", "max_grz": 0.4, "max_gfz": 1.2}
WEST = [[-20, -20], [120, -20], [120, 220], [-20, 220]]
CACHE = Cache()


def town(method="perimeter", keys=None, cache=CACHE, **target):
    recipe = {"site": SITE, "massing": briefly(method), "target": target}
    return generate(recipe, keys, cache=cache)


def broken(model):
    rules = analyse(model, "compliance")["compliance"]["rules"]
    assert rules
    return {key for key, own in rules.items() if own["failed"]}


def ratios(model, areas):
    """GRZ and GFZ of what lies over each area, whichever plot it is said to be on."""
    parts = model.buildings
    pieces = shapely.intersection(areas[:, None], parts.polygons)
    covered = shapely.area(shapely.union_all(pieces, axis=1))
    return np.array([covered, shapely.area(pieces) @ parts.floors]) / shapely.area(areas)


def floors_on_plots(model):
    parts, floors = model.buildings, np.zeros(len(model.land.plots), int)
    np.maximum.at(floors, parts.plot, parts.first_floor + parts.floors)
    return floors


@pytest.mark.parametrize("method", massing.METHODS)
def test_no_plot_passes_its_ratios_and_little_is_wasted(method):
    keys = {"streets.block_size": [110, 85]}
    free, model = town(method, keys), town(method, keys, **WA)
    grz, gfz = ratios(model, model.land.plots)
    assert grz.max() <= 0.4 + 1e-6
    assert gfz.max() <= 1.2 + 1e-6
    areas = shapely.area(free.land.plots)
    most = np.minimum(ratios(free, free.land.plots)[1], 1.2) @ areas
    assert model.figures["floor_area"] > 0.85 * most
    assert faults(model) == []


@pytest.mark.parametrize(
    ("method", "roof"), [("automaton", "flat"), ("extrude", "gable"), ("mixed", "mansard")]
)
def test_all_rules_hold_together_on_a_slope(method, roof):
    target = {"per": "plot", "max_bmz": 5, "max_height": 15, "distance_factor": 0.6}
    target |= {"sky_height": 7, "sky_slope": 1.5, "max_grz": 0.5}
    keys = {"massing.roof": roof, "site.spot_heights": "-20 -20 0\n300 0 12\n0 220 4\n300 220 18"}
    rules = {"max_bmz", "max_height", "distance_factor", "sky_height", "max_grz"}
    assert broken(town(method, keys, **target, enforce=False)) == rules
    model = town(method, keys, **target)
    assert broken(model) == set()
    assert faults(model) == []


@pytest.mark.parametrize("per", ["block", "field"])
def test_ratios_hold_where_they_are_asked_to(per):
    model = town(per=per, max_gfz=1.2, max_grz=0.4)
    areas = (
        model.land.blocks if per == "block" else np.array([shapely.union_all(model.land.blocks)])
    )
    grz, gfz = ratios(model, areas)
    assert (grz <= 0.4 + 1e-6).all()
    assert ((gfz <= 1.2 + 1e-6) & (gfz > 1.1)).all()
    assert ratios(model, model.land.plots)[0].max() > 0.5


def test_walls_keep_their_distances_and_stay_under_the_sky_plane():
    model = town("tower", {"streets.block_size": [110, 85]}, sky_height=12, sky_slope=4)
    parts = model.buildings
    away = shapely.distance(parts.polygons, model.land.street_space)
    assert (parts.base + parts.height <= 12 + 4 * away + 0.01).all()
    assert (parts.base + parts.height).max() > 30

    model = town(side_setback=2.5)
    parts = model.buildings
    others = shapely.distance(parts.polygons[:, None], model.land.plots)
    others[np.arange(len(parts)), parts.plot] = np.inf
    assert others.min() == pytest.approx(2.5, abs=0.05)

    # Across a street, each side has half of it.
    model = town(keys={"streets.width_local": 10, "streets.width_main": 10}, distance_factor=0.4)
    parts = model.buildings
    gaps = shapely.distance(parts.polygons[:, None], parts.polygons)
    tops = parts.base + parts.height
    across = parts.block[:, None] != parts.block
    assert 0.97 < (gaps / (0.4 * (tops[:, None] + tops)))[across].min() < 1.05


def test_lost_floor_area_is_made_up_and_its_cost_is_told():
    keys = {"massing.min_floors": 3, "massing.max_floors": 6}
    free, cut = town(keys=keys), town(keys=keys, per="plot", max_grz=0.4, make_up=False)
    model = town(keys=keys, per="plot", max_grz=0.4)
    assert (floors_on_plots(cut) <= floors_on_plots(free)).all()
    assert model.figures["floor_area"] > 1.15 * cut.figures["floor_area"]
    assert floors_on_plots(model).max() <= 6
    over = free.land.plot_ids[ratios(free, free.land.plots)[0] > 0.4 + 1e-6]
    [cost] = cut.metrics["limits"]
    assert (cost["key"], sorted(cost["plots"])) == ("max_grz", sorted(over))
    lost = free.figures["floor_area"] - cut.figures["floor_area"]
    assert cost["floor_area"] == pytest.approx(lost, rel=1e-3)


@pytest.mark.parametrize(
    ("method", "keys"),
    [("envelopes", {"uses.method": "vote"}), ("free", {"massing.generations": 0})],
)
def test_unused_ratios_are_built_out_within_the_floors_allowed(method, keys):
    def used(model):
        return max(model.metrics["grz_net"] / 0.4, model.metrics["gfz_net"] / 1.2)

    keys = keys | {"massing.min_floors": 1, "massing.max_floors": 2}
    plain, model = town(method, keys, **WA, build_out=False), town(method, keys, **WA)
    assert used(plain) < 0.6 < 0.7 < used(model)
    assert (ratios(model, model.land.plots).max(axis=1) <= [0.4, 1.2]).all()
    assert floors_on_plots(model).max() == 2
    assert (plain.metrics["warnings"], model.metrics["targets"]) == ([], [])
    [warning] = model.metrics["warnings"]
    assert "target.build_out = false" in warning
    assert contents(town(method, keys, **WA, enforce=False)) == contents(town(method, keys))
    assert town(method, keys, **WA, gfz_net=0.2).metrics["gfz_net"] < 0.21


def test_an_edit_builds_out_no_other_block_and_a_saved_model_stays():
    before = town("envelopes", **WA)
    at = before.land.blocks[0].point_on_surface().coords[0] + np.array(before.site.anchor)
    keys = {"blocks": [{"at": [at.tolist()], "massing": {"method": "terrace"}}]}
    after = town("envelopes", keys, **WA)
    assert changed(contents(before), contents(after)) == {before.land.block_ids[0]}
    assert_equal(after, town("envelopes", keys, Cache(), **WA))
    table = to_table(after.recipe)
    again = generate(table, cache=from_bytes(to_bytes(after, table, dict, None), dict).cache)
    assert_equal(again, after)
    assert not again.figures["seconds"]["limits"]


def test_a_target_is_met_within_the_limits_or_names_those_that_bind():
    model = town("extrude", gfz_net=1.3, per="plot", max_grz=0.4, max_gfz=1.8)
    assert model.metrics["gfz_net"] == pytest.approx(1.3, rel=0.02)
    assert (broken(model), model.metrics["warnings"]) == (set(), [])
    model = town("extrude", gfz_net=1.8, **WA)
    [report], [warning] = model.metrics["targets"], model.metrics["warnings"]
    assert (report["met"], report["actual"]) == (False, pytest.approx(model.metrics["gfz_net"]))
    cost = model.metrics["limits"][0]
    for said in (
        "gfz_net = 1.8",
        "target.max_gfz on",
        cost["plots"][0],
        f"{cost['floor_area']:,.0f} m²",
    ):
        assert said in warning


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"max_height": 2}, r"max_height = 2 is less than one floor, with massing.floor_height"),
        ({"max_grz": 0.001}, r"leave no building. What binds: target.max_grz on \d+ plots"),
        ({"side_setback": 40}, "leave no building. What binds: target.side_setback"),
        ({"sky_height": 9, "sky_slope": 0}, "sky_slope = 0 makes no plane"),
        ({"min_daylight": 45}, "min_daylight = 45 is not allowed"),
        ({"baunvo": "XY"}, "one of none, WS"),
    ],
)
def test_impossible_limits_are_named(target, message):
    with pytest.raises(InputError, match=message):
        town(per="plot", **target)


@pytest.mark.parametrize(
    "target",
    [
        {"per": "plot"},
        {"sky_slope": 5},
        {"distance_min": 5},
        {"protect_neighbours": True},
        {"make_up": False},
        {"build_out": False},
        {"enforce": False},
    ],
    ids=lambda target: next(iter(target)),
)
def test_a_key_that_nothing_reads_says_so(target):
    model = town(**target)
    assert contents(model) == contents(town())
    [warning] = model.metrics["warnings"]
    assert warning.startswith(f"target.{next(iter(target))} has no effect")


def test_baunvo_gives_the_ratios_that_are_not_set():
    assert contents(town(per="plot", baunvo="wa")) == contents(town(**WA))
    assert contents(town(per="plot", baunvo="MI", max_grz=0.4)) == contents(town(**WA))


def test_radiance_confirms_the_daylight():
    def share(model):
        triangles = triangles_of(model)
        points, normals, lengths, _ = ground_floor_windows(model.buildings, 9.0)
        outer = ~Sky(triangles).solids.contain(points)
        light = radiance_vsc(points[outer], normals[outer], triangles, 512)
        return (light >= 20) @ lengths[outer] / lengths[outer].sum()

    free, model = town("automaton"), town("automaton", min_daylight=20)
    assert share(free) < 0.8
    assert 0.89 < share(model) < 0.96
    # With one height for all, only a single floor would do.
    assert share(town("automaton", per="plot", max_floors=2)) < 0.9
    assert model.figures["floor_area"] > 1.5 * free.figures["footprint_area"]


@pytest.mark.slow
def test_the_neighbours_keep_their_daylight():
    keys = SAMPLE | {"site.context_radius": 30, "massing.min_floors": 7, "massing.max_floors": 9}
    keys |= {"target.protect_neighbours": True}
    assert broken(generate("quarter", keys | {"target.enforce": False})) == {"protect_neighbours"}
    model = generate("quarter", keys)
    assert broken(model) == set()
    assert floors_on_plots(model).max() == 9


@pytest.mark.parametrize(
    "target", [WA | {"distance_factor": 0.4}, {"min_daylight": 22}, {"max_gfz": 1}]
)
def test_an_edit_changes_no_other_block_and_a_cache_changes_nothing(target):
    before = town("extrude", **target)
    at = before.land.blocks[0].point_on_surface().coords[0] + np.array(before.site.anchor)
    keys = {"blocks": [{"at": [at.tolist()], "massing": {"method": "perimeter"}}]}
    after = town("extrude", keys, **target)
    assert (
        len(kept_blocks(before, after, but=before.land.block_ids[:1]))
        == len(before.land.blocks) - 1
    )
    assert contents(after) != contents(before)
    assert_equal(after, town("extrude", keys, Cache(), **target))
    assert broken(after) <= {"min_daylight"}


@pytest.mark.parametrize("own", [{"max_gfz": 1}, {"min_daylight": 20}])
def test_a_block_keeps_limits_of_its_own(own):
    before = town("automaton")
    at = before.land.blocks[0].point_on_surface().coords[0] + np.array(before.site.anchor)
    model = town("automaton", {"blocks": [{"at": [at.tolist()], "target": own}]})
    assert changed(contents(before), contents(model)) == {before.land.block_ids[0]}
    assert broken(model) == set()


def test_hand_edits_overrule_the_limits_with_a_warning():
    before = town(**WA)
    at = before.buildings.polygons[0].point_on_surface().coords[0] + np.array(before.site.anchor)
    model = town(keys={"buildings": [{"at": [at.tolist()], "floors": 12}]}, **WA)
    [warning] = model.metrics["warnings"]
    plot = before.land.plot_ids[before.buildings.plot[0]]
    assert warning.startswith(f"target.max_gfz is not kept on 1 plot ({plot})")


def test_zones_overrule_the_site_plot_by_plot(tmp_path):
    keys = {"massing.min_floors": 6, "massing.max_floors": 6}
    drawn = town(
        keys=keys | {"zones": [{"outline": WEST, "max_floors": 5, "max_grz": 0.4}]}, max_floors=2
    )
    middles = (
        shapely.get_coordinates(shapely.point_on_surface(drawn.land.plots)) + drawn.site.anchor
    )
    floors, west = floors_on_plots(drawn), middles[:, 0] < 120
    assert (floors[west].max(), floors[~west].max()) == (5, 2)
    grz = ratios(drawn, drawn.land.plots)[0]
    assert grz[west].max() <= 0.4 < grz[~west].max()

    zone = shapely.Polygon(WEST)
    for tags, more in (
        ({"Z": "II-V", "GRZ": "0,4", "GFZ": None}, {}),
        ({"N": 5.0, "Nutzung": "Wiese"}, {"attributes": "max_floors=N", "max_grz": 0.4}),
    ):
        file = write_features(tmp_path / f"plan{len(tags)}.geojson", (zone, tags))
        read = town(keys=keys | {"zones": [{"file": file, **more}]}, max_floors=2)
        assert contents(read) == contents(drawn)
        assert str(file) in read.inputs


@pytest.mark.parametrize(
    ("tags", "more", "message"),
    [
        ({"GRZ": 40}, {}, "feature 1 has grz = 40 for max_grz: give a number from 0 to 1"),
        ({"Z": "many"}, {}, "feature 1 has z = 'many' for max_floors"),
        ({"colour": 1}, {}, "no attribute is known as a limit; it has colour"),
        ({"GRZ": 0.4}, {"attributes": "max_gfz=F"}, "no attribute 'f', only grz"),
        ({"GRZ": 0.4}, {"attributes": "gfz=GRZ"}, "Did you mean 'max_gfz'"),
        ({"GRZ": 0.4}, {"layer": "other"}, "no layer 'other'"),
        ({"GRZ": 0.4}, {"outline": WEST}, "both a file and an outline"),
    ],
)
def test_a_bad_file_of_zones_is_named(tags, more, message, tmp_path):
    file = write_features(tmp_path / "plan.geojson", (shapely.Polygon(WEST), tags))
    with pytest.raises(InputError, match=message):
        town(keys={"zones": [{"file": file, **more}]})


def test_a_zone_that_misses_the_site_says_so():
    model = town(keys={"zones": [{"outline": np.add(WEST, 900), "max_floors": 1}, {}]})
    assert contents(model) == contents(town())
    assert sorted(own[:21] for own in model.metrics["warnings"]) == [
        "zones.1 has no effect",
        "zones.2 has no effect",
    ]


def test_a_saved_model_keeps_its_zones_without_their_file(tmp_path):
    file = write_features(tmp_path / "plan.geojson", (shapely.Polygon(WEST), {"art": "WA 2"}))
    recipe = {"site": SITE, "target": {"min_daylight": 20}, "zones": [{"file": str(file)}]}
    save_recipe(recipe, tmp_path / "town.toml")
    assert load_recipe(tmp_path / "town.toml") == load_recipe(recipe)
    model, table = generate(recipe), to_table(load_recipe(recipe))
    assert {"max_grz", "max_gfz"} <= {own["key"] for own in model.metrics["limits"]}
    data = to_bytes(model, table, dict, None)
    file.unlink()
    again = generate(table, cache=from_bytes(data, dict).cache)
    assert_equal(again, model)
    assert not again.figures["seconds"]["limits"]
