import itertools

import numpy as np
import pytest
import shapely

from urban_massing import generate
from urban_massing.core.mesh import building_mesh
from urban_massing.core.stage.job import Job
from urban_massing.core.uses.genetic import POPULATION, Allocation, evolved
from urban_massing.core.uses.params import UseParams

GENETIC = {"uses.method": "genetic"}


def problem(count, shares, seed):
    places = np.random.default_rng(seed).uniform(0, 500, (count, 2))
    return Allocation(
        places, np.ones(count), count * np.array(shares), UseParams().nearness.array()
    )


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_optimum_of_a_small_case(seed):
    small = problem(8, [0.25, 0.25, 0.25, 0.25, 0, 0], seed)
    every = np.array(list(set(itertools.permutations([0, 0, 1, 1, 2, 2, 3, 3]))))
    assert evolved(small, 40, Job("uses", seed))[1] == small.costs(every).min()


@pytest.mark.parametrize("count", [200, 600])
def test_it_beats_random_search_with_as_many_evaluations(count):
    large, rng = problem(count, [0.6, 0.2, 0.1, 0.1, 0, 0], 0), np.random.default_rng(0)
    _, cost, start = evolved(large, 100, Job("uses"))
    chance = min(large.costs(large.uses(rng.random((POPULATION, count)))).min() for _ in range(101))
    assert start - cost > 2 * (start - chance) > 0


def test_the_programme_is_met_and_nine_is_near():
    def apart(nearness):
        keys = {
            "uses.programme": {"commercial": 0.2, "social": 15_000},
            "uses.nearness": {"social": {"commercial": nearness}},
        }
        model = generate("quarter", GENETIC | keys)
        areas, parts = model.metrics["floor_area_by_use"], model.buildings
        assert areas["commercial"] == pytest.approx(0.2 * model.metrics["floor_area"], rel=0.02)
        assert areas["social"] == pytest.approx(15_000, rel=0.05)
        assert set(building_mesh(parts).face_data["use"]) == {0, 1, 3}
        social, shops = (parts.polygons[parts.use == use] for use in ("social", "commercial"))
        return shapely.distance(social[:, None], shops[::7]).mean()

    assert 2 * apart(9) < apart(1)


def test_a_programme_that_does_not_fit():
    model = generate(
        "quarter", GENETIC | {"uses.programme": {"commercial": 1e7}, "uses.generations": 1}
    )
    assert list(model.metrics["floor_area_by_use"]) == ["commercial"]
    assert "asks for 10,000,000" in model.metrics["warnings"][0]


def test_people_follow_the_ratios():
    ratios = {"uses.dwelling_area": 80, "uses.household": 2.5, "uses.job_area": {"commercial": 20}}
    metrics = generate("townscape", ratios).metrics
    areas = metrics["floor_area_by_use"]
    expected = areas["housing"] / 80, areas["housing"] / 32, areas["commercial"] / 20
    assert [metrics[key] for key in ("dwellings", "residents", "jobs")] == pytest.approx(
        expected, abs=0.5
    )
