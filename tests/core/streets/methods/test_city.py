import functools
from dataclasses import replace

import networkx
import numpy as np
import pytest
import shapely

from places import write_context, write_site
from support import ROOT, build, faults, footprint, is_closed, load_script, preset_model, rings
from urban_massing import Cache, InputError, generate, load_recipe, save_recipe
from urban_massing.core.mesh import building_mesh, model_meshes
from urban_massing.core.mesh.buildings.houses import house_solids
from urban_massing.core.model.city import SCALES
from urban_massing.core.stage.job import Job
from urban_massing.core.streets.methods.city.equilibrium import relax
from urban_massing.core.streets.methods.city.founding import founded
from urban_massing.core.streets.network.routes import Routes

paper = load_script(ROOT / "tools" / "city_experiments.py")
stroke, CACHE = paper.stroke, Cache()


@functools.cache
def experiment(name):
    return generate(paper.BASE, paper.EXPERIMENTS[name], cache=CACHE)


def painted(*strokes):
    return generate(paper.BASE, {"streets.strokes": list(strokes)}, cache=CACHE)


def grid(model, name="population"):
    return model.city.values[name].values


def floor_area_in(model, *box):
    parts, area = model.buildings, shapely.box(*np.subtract(box, 2 * model.site.origin))
    return shapely.area(parts.polygons) @ (parts.floors * shapely.intersects(area, parts.polygons))


@pytest.mark.parametrize("name", paper.EXPERIMENTS)
def test_the_city_comes_to_rest_with_everyone_counted(name):
    model, report = experiment(name), experiment(name).metrics["city"]
    assert report["converged"]
    assert grid(model).sum() == pytest.approx(report["population"], abs=0.5)
    if "streets.strokes" not in paper.EXPERIMENTS[name] or name == "fewer roads":
        assert report["population"] + report["unplaced_population"] == 9000
        assert report["jobs"] + report["unplaced_jobs"] == 4050
    assert networkx.is_connected(model.streets.to_networkx())


def test_jobs_across_the_river_raise_a_second_town():
    before, after = experiment("before"), experiment("jobs across the river")
    assert grid(before)[:, 20:].sum() < 300
    assert grid(after)[:, 20:].sum() > 2500
    assert floor_area_in(after, 2000, 0, 3400, 2000) > 10 * floor_area_in(
        before, 2000, 0, 3400, 2000
    )
    # A town of its own, with thinner land between it and the first.
    profile = grid(after).sum(axis=0)
    assert profile[25] > 1.5 * profile[17]


def test_a_highway_spreads_the_city():
    before, after = grid(experiment("before")), grid(experiment("a highway"))
    distance = np.hypot(*(np.indices(before.shape) - np.array([9.5, 6.5])[:, None, None]))
    assert np.average(distance, weights=after) > 1.2 * np.average(distance, weights=before)
    assert after[9:11, 6:8].mean() < 0.9 * before[9:11, 6:8].mean()
    assert "highway" in experiment("a highway").streets.classes


def test_taller_buildings_draw_jobs_and_then_people():
    before, after = experiment("before"), experiment("taller buildings")
    assert after.buildings.floors.max() > before.buildings.floors.max()
    for name in ("jobs", "population"):
        assert after.metrics["city"][name] > 1.5 * before.metrics["city"][name]


def test_fewer_roads_mean_fewer_people():
    before, after = (grid(experiment(name))[13:17, 5:9].sum() for name in ("before", "fewer roads"))
    assert after < 0.3 * before


def test_constraints_leave_some_unplaced():
    model = experiment("too little land")
    assert model.metrics["city"]["unplaced_population"] > 1000
    assert "people found no place" in model.metrics["warnings"][0]


def test_the_system_returns_after_a_disturbance():
    site, params = experiment("before").site, load_recipe(paper.BASE).streets
    current = founded(site, site.boundary, Routes.empty(), params, None, Job("streets"))
    rest, free = current.state.values["population"], current.setting.free
    even = {**current.state.values, "population": rest.sum() * free / free.sum()}
    again = relax(replace(current.state, values=even), current.setting, lambda: None)
    assert np.abs(even["population"] - rest).sum() > rest.sum()
    assert np.abs(again.values["population"] - rest).sum() < 0.01 * rest.sum()


def test_completion_from_landmarks():
    model = experiment("completed from a downtown and a park")
    assert np.unravel_index(grid(model, "jobs").argmax(), (20, 34))[1] in (23, 24)
    assert floor_area_in(model, 2510, 1160, 2890, 1490) == 0
    assert floor_area_in(model, 2000, 0, 3400, 2000) > 5 * floor_area_in(model, 0, 0, 1400, 2000)


def test_completion_from_one_variable():
    layers = [{"name": "known", "values": ["0" * 28 + "111" + "000"] * 20}]
    model = generate({**paper.BASE, "layers": layers}, {"streets.population_layer": "known"})
    assert grid(model)[:, 28:31] == pytest.approx(400 / 9)
    assert model.metrics["city"]["population"] == 9000
    assert floor_area_in(model, 2800, 0, 3100, 2000) > 80_000


def test_completion_from_part_of_a_city(tmp_path):
    towers = [
        (shapely.box(20 + x, 20, 50 + x, 60), {"building": "yes", "height": 20}) for x in (0, 40)
    ]
    site = {
        "file": str(write_site(tmp_path)),
        "context": str(write_context(tmp_path / "c.geojson", *towers)),
    }
    model = build(
        site={**site, "keep": "all"},
        streets={"method": "city", "population": 900},
        massing={"method": "envelopes"},
    )
    assert grid(model, "volume")[0, 0] == pytest.approx(2 * 1200 * 20, rel=0.01)
    assert model.metrics["city"]["population"] == 900
    assert model.metrics["buildings"] > 5


@pytest.mark.parametrize("variable", SCALES)
def test_locked_cells_do_not_change(variable):
    later = (
        stroke("jobs", "increase", 0.2, 500, [700, 1300]),
        stroke(variable, "set", 0.9, 500, [700, 1300]),
    )
    before, locked = (
        experiment("before"),
        painted(stroke(variable, "lock", 0, 200, [700, 1400]), *later),
    )
    cells = np.s_[13:15, 6:8]
    assert np.array_equal(grid(locked, variable)[cells], grid(before, variable)[cells])
    assert not np.allclose(grid(locked, variable)[10:12, 6:8], grid(before, variable)[10:12, 6:8])


@pytest.mark.parametrize("variable", SCALES)
@pytest.mark.parametrize(("mode", "sign"), [("increase", 1), ("decrease", -1)])
def test_a_stroke_moves_its_variable_and_outlasts_the_next(variable, mode, sign):
    first, elsewhere = (
        stroke(variable, mode, 0.1, 150, [700, 1650]),
        stroke("jobs", "increase", 0.001, 100, [3000, 300]),
    )
    before, once, twice = (
        grid(model, variable)[16, 6]
        for model in (experiment("before"), painted(first), painted(first, elsewhere))
    )
    assert sign * (once - before) > 0
    assert twice - before == pytest.approx(once - before, rel=0.15)


def test_strokes_replay_exactly_and_change_only_their_part(tmp_path):
    strokes = [stroke("population", "increase", 0.1, 200, [2800, 400], [3000, 500])]
    after, before = painted(*strokes), experiment("before")
    west = [
        model.buildings.polygons[shapely.bounds(model.buildings.polygons)[:, 2] < -300]
        for model in (before, after)
    ]
    assert len({shape.wkb for shape in west[0]} & {shape.wkb for shape in west[1]}) > 0.97 * len(
        west[0]
    )
    assert floor_area_in(after, 2600, 200, 3200, 700) > 10_000
    save_recipe(load_recipe(paper.BASE, {"streets.strokes": strokes}), tmp_path / "city.toml")
    assert footprint(generate(tmp_path / "city.toml")).wkb == footprint(after).wkb


@pytest.mark.parametrize("layout", ["radial", "grid"])
def test_built_floor_space_follows_the_volume(layout):
    model = generate("city", {"streets.layout": layout, "massing.method": "envelopes"})
    parts, volume = model.buildings, model.city.values["volume"]
    x, y = shapely.get_coordinates(shapely.centroid(parts.polygons)).T
    spans = np.c_[volume.low, volume.high][::-1]
    built = np.histogram2d(
        y, x, volume.values.shape, spans, weights=shapely.area(parts.polygons) * parts.height
    )[0]
    assert np.corrcoef(built.ravel(), volume.values.ravel())[0, 1] > 0.9
    assert built.sum() == pytest.approx(volume.values.sum(), rel=0.2)
    assert set(parts.use) == {"housing", "commercial", "industrial"}


def test_only_arterials_cross_the_river():
    model = generate("city")
    wet = shapely.intersects(shapely.union_all(model.site.water), model.streets.lines)
    assert set(model.streets.classes[wet]) == {"main"}
    assert not footprint(model).intersects(shapely.union_all(model.site.water))
    assert model.land.street_space.is_valid
    assert all(is_closed(mesh) for name, mesh in model_meshes(model).items() if name != "trees")


def test_steep_ground_gets_no_roads():
    heights = "\n".join(
        f"{x} {y} {0.8 * min(max(y - 1300, 0), 200)}"
        for x in (-100, 3500)
        for y in (-100, 1300, 1500, 2100)
    )
    model = generate(paper.BASE, {"site.spot_heights": heights})
    cliff = shapely.box(-1700, 320, 1700, 480)
    assert not shapely.intersects(
        cliff, np.append(model.streets.lines, model.buildings.polygons)
    ).any()


@pytest.mark.parametrize("method", ["automaton", "townscape", "free"])
def test_another_massing_on_a_district(method):
    district = {
        "outline": rings(shapely.box(300, 1100, 800, 1500)),
        "massing": {"method": method, "floor_height": 4},
    }
    model, before = (
        generate({**paper.BASE, "fields": [district]}, cache=CACHE),
        experiment("before"),
    )
    assert shapely.equals_exact(model.streets.lines, before.streets.lines).all()
    assert floor_area_in(model, 400, 1200, 700, 1400) > 1.5 * floor_area_in(
        before, 400, 1200, 700, 1400
    )
    assert faults(model) == []


@pytest.mark.slow
def test_the_metropolis_has_the_papers_size():
    figures = preset_model("metropolis").metrics
    assert figures["buildings"] > 50_000
    assert figures["street_length"] > 3e6
    assert figures["site_area"] > 200e6
    assert figures["warnings"] == []


def test_a_tiled_mesh_is_the_same_mesh():
    parts = generate("city", {"streets.population": 45_000, "land.plot_area": 300}).buildings
    assert len(parts.floors) > 5000
    for mesh in (building_mesh(parts), building_mesh(parts)):
        faces = [np.bincount(own.face_data["building"]) for own in (mesh, house_solids(parts))]
        assert np.array_equal(*faces)


def test_a_bad_stroke():
    with pytest.raises(InputError, match=r"streets.strokes .* mend the stroke .*'people'"):
        painted(stroke("people", "set", 0.1, 100, [0, 0]))
