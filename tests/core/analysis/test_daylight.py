from dataclasses import replace

import numpy as np
import pytest
import shapely

from radiance import radiance_vsc, triangles_of
from support import SAMPLE, build
from urban_massing import Cache, analyse, generate
from urban_massing.core.analysis.studies import KINDS
from urban_massing.core.analysis.studies.daylight import harmed, neighbours_daylight
from urban_massing.core.analysis.studies.garden_sun import gardens
from urban_massing.core.analysis.study import Study
from urban_massing.core.geometry.skylines import Curtains
from urban_massing.core.model import Buildings
from urban_massing.core.stage.job import Job


def one_plot(*plans, height=10.0, **keys):
    model = build(
        site={"size": [300, 80]},
        streets={"method": "none"},
        massing={"method": "slab"},
        land={"plot_area": 100_000},
        **keys,
    )
    zeros = np.zeros(len(plans), int)
    return replace(model, buildings=Buildings.of(zeros, np.array(plans), zeros + 3, zeros + height))


def test_a_lone_house_has_the_whole_sky_and_no_party_wall_counts():
    found = analyse(one_plot(shapely.box(0, 0, 9, 9), shapely.box(9, 0, 18, 9)), "daylight")
    figures = found["daylight"]
    assert [figures["facade_vsc"], figures["ground_floor_vsc"]] == pytest.approx(
        [39.6] * 2, abs=0.1
    )
    assert (figures["good_share"], figures["poor_share"], figures["neighbours"]) == (1, 0, None)


def test_bres_test_of_a_neighbour():
    before, after = np.array([[35, 27.5], [20, 17], [30, 23]]).T
    assert harmed(before, after).tolist() == [False, False, True]


@pytest.mark.parametrize(("gap", "sunny"), [(23, False), (27, True)])
def test_a_court_in_london_needs_two_and_a_half_heights(gap, sunny):
    ring = shapely.box(-145, -30, 145, gap - 10) - shapely.box(-140, -20, 140, gap - 20)
    model = one_plot(ring, climate={"latitude": 51.5, "date": "12-21"}, analysis={"spacing": 1})
    found = gardens(Study(model, Job("")))
    court = found.garden[np.linalg.norm(found.points[:, :2] - [0, -10], axis=1).argmin()]
    assert found.areas[court] == pytest.approx(280 * gap, rel=0.01)
    assert (found.shares[court] >= 0.5) == sunny


@pytest.mark.slow
def test_neighbours_on_a_slope_agree_with_radiance():
    model = generate("perimeter", SAMPLE | {"analysis.spacing": 6})
    before, after = neighbours_daylight(Study(model, Job("")))
    some = np.argsort(after.values - before.values)[:240:4]
    assert (before.values - after.values)[some].min() > 1
    for samples, proposal in ((before, False), (after, True)):
        where = samples.patches.points[some], samples.patches.normals[some]
        true = radiance_vsc(*where, triangles_of(model, proposal))
        assert np.mean(np.abs(samples.values[some] - true) < 1) >= 0.95


@pytest.mark.parametrize(("name", "within"), [("daylight", 0.05), ("noise", 0.1)])
@pytest.mark.parametrize("method", ["perimeter", pytest.param("free", marks=pytest.mark.slow)])
def test_after_an_edit_a_study_casts_few_rays_and_equals_a_fresh_one(
    name, within, method, monkeypatch
):
    recipe = {"site": {"size": [330, 230]}, "massing": {"method": method}}
    recipe["analysis"], cache, rays = {"spacing": 6}, Cache(), []
    cast = Curtains.first_over
    monkeypatch.setattr(Curtains, "first_over", lambda *a: rays.append(len(a[1])) or cast(*a))

    def run(cache, **edit):
        rays.clear()
        model = generate(
            recipe | {"blocks": [{"at": [[40, 40]], **edit}] * bool(edit)}, cache=cache
        )
        study = Study(model, Job("", cache=cache))
        return KINDS[name].shown(study).values, KINDS[name].figures(study), sum(rays)

    first = run(cache)[1]
    for edit in ({"massing": {"min_floors": 9, "max_floors": 12}}, {"park": True}):
        (values, figures, few), (fresh, expected, many) = run(cache, **edit), run(Cache(), **edit)
        assert values == pytest.approx(fresh, abs=within)
        assert figures == pytest.approx(expected, abs=0.01)
        assert figures != first
        assert few < 0.5 * many
