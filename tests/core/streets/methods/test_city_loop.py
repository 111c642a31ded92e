"""Roads and buildings move a city's people, and nothing is lost on the way."""

import functools
from dataclasses import replace

import networkx
import numpy as np
import pytest
import shapely

from support import ROOT, faults, is_closed, load_script
from urban_massing import Cache, Cancelled, InputError, cli, generate
from urban_massing.core.mesh import model_meshes, tile_meshes
from urban_massing.core.mesh.ground import SURFACES
from urban_massing.core.streets.methods.city import equilibrium

SHARED, CACHE = ROOT.parent / "shared", Cache()
QUICK = {"massing.method": "envelopes"}
TOWN = {"site": {"size": [1500, 1100]}, "streets": {"method": "city", "population": 5000}}
TOWN |= {"massing": {"method": "envelopes", "max_floors": 20}}


def city(**keys):
    return generate("city", QUICK | {k.replace("__", "."): v for k, v in keys.items()}, cache=CACHE)


@functools.cache
def preset():
    return generate("city", cache=CACHE)


def river(south, north):
    return [[-100, south], [3100, south], [3100, north], [-100, north]]


def people(model):
    return model.city.values["population"].values


def over_chord(model):
    roads = model.streets
    chords = np.hypot(*np.diff(roads.nodes[roads.ends], axis=1)[:, 0].T)
    return shapely.length(roads.lines).sum() / chords.sum()


def test_roads_bend_more_with_tortuosity():
    straight, winding = (over_chord(city(streets__crookedness=own)) for own in (0, 1))
    assert straight < 1.01 < 1.02 < over_chord(preset()) < winding


def test_other_arterials_move_people():
    before, after = people(city()), people(city(streets__arterials=0.1))
    assert np.abs(after - before).sum() / 2 > 0.02 * before.sum()


@pytest.mark.parametrize("key", ["edits__streets", "streets__main_roads"])
def test_a_bridge_draws_people_to_the_far_bank(key):
    before, after = city(), city(**{key: [[[2000, 1400], [2000, 650]]]})
    site, bank = np.array(before.site.origin), np.s_[:8, 17:23]
    crossing = shapely.intersection(
        shapely.box(*((1700, 0) - site), *((2300, 2400) - site)), before.site.water[0]
    )
    assert [shapely.intersects(crossing, own.streets.lines).any() for own in (before, after)] == [
        False,
        True,
    ]
    for name in ("accessibility", "population"):
        old, new = (model.city.values[name].values[bank].sum() for model in (before, after))
        assert new > 1.05 * old, name
    assert people(after).sum() == pytest.approx(22_000, abs=1)


def test_two_floors_hold_as_much_on_more_land():
    free, low = preset(), generate("city", {"massing.max_floors": 2}, cache=CACHE)
    assert (low.buildings.first_floor + low.buildings.floors).max() == 2
    assert low.metrics["floor_area"] == pytest.approx(free.metrics["floor_area"], rel=0.05)
    assert low.metrics["footprint_area"] > 1.1 * free.metrics["footprint_area"]
    assert people(low).sum() == pytest.approx(22_000, abs=1)
    assert shapely.equals_exact(low.streets.lines, free.streets.lines).all()


@pytest.mark.parametrize("keys", [{"massing.max_floors": 1}, {"target.max_floors": 1}], ids=str)
def test_what_cannot_be_built_is_reported(keys):
    model = generate(TOWN, {"streets.population": 14_000} | keys)
    report, parts = model.metrics["city"], model.buildings
    standing = shapely.area(parts.polygons) @ parts.height
    assert report["population"] + report["unplaced_population"] == 14_000
    assert report["jobs"] + report["unplaced_jobs"] == 6300
    assert standing < 0.8 * report["volume"]
    assert standing + report["unplaced_volume"] == pytest.approx(
        14_000 * 140 + 6300 * 110, rel=0.03
    )
    assert any("m² of floor area" in message for message in model.metrics["warnings"])


def test_the_far_bank_of_a_wide_river_is_joined():
    model = city(site__water=river(500, 1200), streets__centres=[[1500, 1500], [1500, 250]])
    houses = model.buildings.polygons
    assert networkx.is_connected(model.streets.to_networkx())
    assert (shapely.bounds(houses)[:, 3] < -700).sum() > 200
    reached = shapely.STRtree(model.streets.lines).query(houses, "dwithin", distance=60)[0]
    assert len(set(reached)) == len(houses)


def test_land_that_no_road_reaches_is_left_with_a_warning():
    model = generate(TOWN, {"site.parks": river(700, 780), "streets.centres": [[750, 550]]})
    assert people(model)[8:].sum() == 0
    assert people(model).sum() == pytest.approx(5000, abs=1)
    assert any("no road can reach" in message for message in model.metrics["warnings"])


def test_a_highway_is_joined_only_by_its_ramps_and_passes_above():
    model = preset()
    roads, above = model.streets, model.streets.classes == "highway"
    ramps = above & (roads.widths < 12)
    assert ramps.sum() >= 4
    assert not np.isin(roads.ends[above & ~ramps], roads.ends[~above]).any()
    assert np.isin(roads.ends[ramps, 0], roads.ends[~above]).all()
    assert shapely.crosses(
        shapely.union_all(roads.lines[above & ~ramps]), roads.lines[~above]
    ).any()
    ground = model_meshes(model, CACHE)["ground"]
    deck = np.repeat(ground.face_data["surface"] == SURFACES.index("highway"), ground.sizes)
    assert ground.vertices[ground.corners[deck], 2].max() > 5
    assert is_closed(ground)


def test_types_follow_density_and_use():
    model = preset()
    parts, roads = model.buildings, model.streets
    away = shapely.distance(
        shapely.Point(np.subtract((1560, 1330), model.site.origin)), parts.polygons
    )
    attached = (
        np.bincount(shapely.STRtree(parts.polygons).query(parts.polygons, "dwithin", 0.05)[0]) > 1
    )
    inner, edge, sheds = (away > 120) & (away < 300), away > 1000, parts.use == "industrial"
    assert (parts.first_floor + parts.floors)[away < 200].max() >= 12
    assert attached[inner].mean() > 0.7 > 0.05 > attached[edge].mean()
    assert np.median(parts.floors[inner]) > np.median(parts.floors[edge]) == 2
    highway = shapely.union_all(roads.lines[roads.classes == "highway"])
    assert sheds.sum() > 10
    assert np.quantile(shapely.distance(highway, parts.polygons[sheds]), 0.9) < 300
    assert faults(model) == []


def test_keys_and_edits_act_on_a_city():
    before = preset()
    house = before.buildings.polygons[before.buildings.use == "housing"][0]
    at, block = (
        (np.array(shape.point_on_surface().coords) + before.site.origin).tolist()
        for shape in (house, before.land.blocks[before.land.built.count.argmax()])
    )
    edits = {
        "buildings": [{"at": at, "floors": 11}],
        "blocks": [{"at": block, "massing": {"method": "tower"}}],
    }
    after = generate("city", edits, cache=CACHE)
    assert after.buildings.floors[shapely.equals(house, after.buildings.polygons)].tolist() == [11]
    assert (after.land.built.digest != before.land.built.digest).sum() == 2
    assert city(land__plot_area=1500).metrics["buildings"] < 0.8 * city().metrics["buildings"]
    assert city(target__gfz_gross=0.25).metrics["gfz_gross"] == pytest.approx(0.25, rel=0.02)


def test_streets_follow_the_contours():
    heights = "\n".join(f"{x} {y} {0.07 * (x + y)}" for x in (-100, 1600) for y in (-100, 1200))

    def diagonal(model):
        points, line = shapely.get_coordinates(model.streets.lines, return_index=True)
        steps = (np.diff(points, axis=0) @ [1, 1j])[np.diff(line) == 0]
        return np.average(-np.cos(4 * np.angle(steps)), weights=np.abs(steps))

    level, sloping = (
        diagonal(generate(TOWN, {"streets.layout": "grid"} | own))
        for own in ({}, {"site.spot_heights": heights})
    )
    assert level < -0.3 < 0.3 < sloping


def test_a_city_that_does_not_settle_says_so_and_is_built(monkeypatch):
    settled = generate(TOWN)
    monkeypatch.setattr(equilibrium, "MOST_STEPS", 2)
    model = generate(TOWN)
    assert not model.metrics["city"]["converged"]
    assert any("not come to rest" in message for message in model.metrics["warnings"])
    assert model.metrics["floor_area"] == pytest.approx(settled.metrics["floor_area"], rel=0.05)


def test_settling_can_be_cancelled_and_leaves_the_cache_sound():
    calls, cache = [], Cache()

    def progress(stage, share):
        calls.append(stage)
        if calls.count("streets") > 5:
            raise Cancelled

    with pytest.raises(Cancelled):
        generate(TOWN, progress=progress, cache=cache)
    assert np.array_equal(
        generate(TOWN, cache=cache).land.built.digest, generate(TOWN).land.built.digest
    )


def test_distant_tiles_are_lighter_and_exports_are_not():
    model = preset()
    light = replace(model, analysis=type(model.analysis)(focus=((0, 0),), detail_radius=100))
    full, far = (tile_meshes(own, CACHE).whole("buildings") for own in (model, light))
    assert len(far.vertices) < 0.6 * len(full.vertices)
    assert set(far.face_data["building"]) == set(full.face_data["building"])
    assert is_closed(far)
    assert model_meshes(light, CACHE)["buildings"].digest == full.digest


def test_maps_are_drawn_for_a_city_alone(tmp_path, capsys):
    keys = "--set", "site.size=1100,1000", "--set", "streets.population=3000"
    assert cli.main(["generate", "city", *keys, "--maps", str(tmp_path / "maps.svg")]) == 0
    text = (tmp_path / "maps.svg").read_text()
    assert all(word in text for word in ("Land value", "Built volume", "people/ha", "200 m"))
    assert cli.main(["generate", "quarter", "--maps", str(tmp_path / "none.png")])
    assert "streets.method=city" in capsys.readouterr().err


def test_a_sketched_road_needs_two_points_and_the_site():
    model = generate(TOWN, {"streets.highways": [[[-9e5, -50], [9e5, -50]]]})
    assert "Line 1 of streets.highways lies off the city" in model.metrics["warnings"][0]
    with pytest.raises(InputError, match=r"streets.main_roads"):
        generate(TOWN, {"streets.main_roads": [[[0, 0]]]})


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.exists(), reason="needs the shared data")
def test_completing_half_a_suburb_beats_a_flat_guess(tmp_path):
    """The constants were fitted on the other half."""
    trial = load_script(ROOT / "tools" / "fit_city.py").trial("kotka", 1, tmp_path)
    completed = trial.completed()
    assert trial.error(completed) < trial.error(trial.flat)
    assert completed.sum() == pytest.approx(trial.truth.sum(), rel=0.25)
