from dataclasses import replace

import bpy  # noqa: F401 (mathutils exists only once bpy is loaded)
import numpy as np
import pytest
import shapely
from mathutils.bvhtree import BVHTree

from support import SHARED, build, needs_shared
from urban_massing import InputError, analyse, generate
from urban_massing.core.analysis.study import Study
from urban_massing.core.mesh import model_meshes
from urban_massing.core.model import Buildings
from urban_massing.core.model.site import Context
from urban_massing.core.stage.job import Job

BOX = shapely.box(-10, -10, 10, 10)


def lone(*boxes, height=12.0, **climate):
    model = build(
        site={"size": [240, 240]},
        streets={"method": "none"},
        climate=climate,
        analysis={"spacing": 0.5},
    )
    zeros = np.zeros(len(boxes), int)
    parts = Buildings.of(zeros, np.array(boxes), zeros + 4, zeros + height)
    return replace(model, buildings=parts)


def at_one_moment(model, sun=None):
    sun = model.weather.sun_now if sun is None else sun
    weather = replace(model.weather, sun=sun[None], hours=1.0)
    return Study(replace(model, weather=weather), Job(""))


def test_a_lone_boxs_shadow_has_its_analytic_length():
    ground = at_one_moment(lone(BOX, latitude=60, date="2026-03-20", time=12)).ground_sun
    shaded = ground.patches.corners[ground.exposed & (ground.values == 0)]
    length = 12 * np.tan(np.radians(60))
    assert shaded[..., 1].max() - 10 == pytest.approx(length, abs=0.5)
    assert len(shaded) * 0.25 == pytest.approx(20 * length, rel=0.02)


def test_a_lone_box_at_the_equinox():
    sun = analyse(lone(BOX, date="2026-03-20", interval=5), "sun")["sun"]
    # Twelve hours on the south side, six on the east and west, and none on the north.
    assert (sun["roof_hours"], sun["facade_hours"]) == pytest.approx((12, 6), abs=0.1)
    assert sun["facade_share"] == pytest.approx(0.75)


def test_party_walls_are_no_facade():
    halves = lone(shapely.box(-10, -10, 10, 0), shapely.box(-10, 0, 10, 10), date="2026-03-20")
    assert analyse(halves, "sun")["sun"]["facade_share"] == pytest.approx(0.75)


@pytest.mark.parametrize("preset", ["habitat", "townscape", "tromso"])
def test_shade_agrees_with_blenders_ray_casting(preset):
    model, rng = generate(preset), np.random.default_rng(0)
    meshes = [model_meshes(model)[role] for role in ("buildings", "ground")]
    trees = [BVHTree.FromPolygons(m.vertices.tolist(), m.triangles[0].tolist()) for m in meshes]
    for sun in model.weather.sun[3::12]:
        study = at_one_moment(model, sun)
        for samples in (study.ground_sun, study.building_sun):
            chosen = rng.choice(np.flatnonzero(samples.exposed), 1500)
            points = samples.patches.points[chosen].tolist()
            lit = [all(t.ray_cast(p, sun.tolist())[0] is None for t in trees) for p in points]
            lit &= samples.patches.normals[chosen] @ sun > 0
            assert 0 < np.mean(lit) < 1
            assert np.mean(lit == (samples.values[chosen] > 0)) >= 0.98


@pytest.mark.parametrize(("south", "loses"), [(20, True), (-40, False)])
def test_only_a_neighbour_to_the_north_loses_winter_sun(south, loses):
    model, nothing = lone(BOX, date="12-21"), np.empty(0, object)
    house = np.array([shapely.box(-5, south, 5, south + 10)])
    prism = np.zeros(1), np.array([2.0]), np.zeros(1, bool), np.zeros(1, int)
    context = Context(model.site.boundary, house, np.array([6.0]), *[nothing] * 3, "", *prism)
    taken = analyse(replace(model, site=replace(model.site, context=context)), "sun")["sun"]
    assert (taken["neighbours"]["facade_area_losing"] >= 60) == loses
    assert (taken["neighbours"]["most_hours_lost"] > 0) == loses
    assert (taken["facade_hours"] < analyse(model, "sun")["sun"]["facade_hours"]) != loses


def test_a_north_slope_loses_the_winter_sun():
    def hours(rise):
        heights = "\n".join(f"{x} {y} {50 + rise * y}" for x in (-50, 250) for y in (-50, 250))
        site = {"size": [150, 150], "spot_heights": heights}
        return analyse(build(site=site, climate={"date": "12-21"}), "sun")["sun"]["ground_hours"]

    assert hours(-0.3) == 0 < hours(0) < hours(0.3)


def test_shelter_lies_in_the_lee_and_fades():
    shelter = Study(lone(BOX, wind="W"), Job("")).shelter
    places = [[-20, 0], [20, 40], [20, 0], [40, 0], [70, 0], [115, 0]]
    nearest = np.linalg.norm(shelter.patches.points[:, None, :2] - places, axis=-1).argmin(axis=0)
    assert shelter.values[nearest].tolist() == [0, 0, 1, 0.75, 0.5, 0.25]


def test_walkers_keep_out_of_buildings_and_prefer_the_middle(quarter):
    steps = Study(quarter, Job("")).footfall
    points = shapely.points(steps.patches.points[:, :2])
    assert not steps.values[
        shapely.STRtree(points).query(quarter.buildings.polygons, "contains")[1]
    ].any()
    street = shapely.contains(quarter.land.street_space, points)
    inner = shapely.contains(quarter.site.boundary.buffer(-80), points)
    assert steps.mean(street & inner) > steps.mean(street & ~inner) > 2 * steps.mean(~street)
    assert analyse(quarter, "footfall") == analyse(quarter, "footfall")


def test_polar_night_and_an_empty_site():
    keys = {"massing.rule": "1099", "climate.latitude": 80, "climate.date": "12-21"}
    figures = analyse(generate({"site": {"size": [90, 70]}}, keys))
    assert (figures["sun"]["ground_hours"], figures["sun"]["facade_hours"]) == (0, None)
    assert figures["shelter"]["mean"] == pytest.approx(0)


@needs_shared
def test_a_real_place():
    data = SHARED / "data"
    site = {"file": data / "sites/neukolln-block.geojson", "context": data / "context/neukolln.osm"}
    sun = analyse(build(site=site, climate={"latitude": 0}), "sun")["sun"]
    assert sun["latitude"] == pytest.approx(52.5, abs=0.1)
    assert (
        0 < sun["neighbours"]["facade_area_fallen_short"] < sun["neighbours"]["facade_area_losing"]
    )


def test_an_unknown_study(quarter):
    with pytest.raises(InputError, match="'smell' is not a study"):
        analyse(quarter, "smell")
