import numpy as np
import pytest

from urban_massing.core.explore.search import pareto_front, search


def asked(costs, budget=400, seed=0):
    """The points that a search in five dimensions asks for."""
    seen = []

    def evaluate(points):
        seen.extend(points)
        return costs(points), budget - len(seen)

    search(5, budget, seed, evaluate)
    return np.array(seen)


def two_goals(points):
    """The front is where all but the first coordinate are 0."""
    return np.c_[points[:, 0], 1 - points[:, 0] + points[:, 1:].sum(axis=1)]


@pytest.mark.parametrize("seed", range(3))
def test_the_search_nears_a_known_front_and_spreads_along_it(seed):
    points = asked(two_goals, seed=seed)
    off = points[:, 1:].sum(axis=1)
    assert off[-40:].mean() < 0.4 * off[:40].mean()
    best = points[pareto_front(two_goals(points)), 0]
    assert np.ptp(best) > 0.6
    assert ((points >= 0) & (points <= 1)).all()


def test_one_goal():
    def distance(points):
        return np.linalg.norm(points - 0.3, axis=1, keepdims=True)

    chance = np.random.default_rng(0).random((400, 5))
    assert distance(asked(distance)).min() < 0.5 * distance(chance).min()


def test_the_search_leaves_a_region_where_variants_fail():
    points = asked(lambda points: np.where(points[:, 1:2] > 0.3, np.nan, two_goals(points)))
    assert np.mean(points[:40, 1] > 0.3) > 0.5 > 0.15 > np.mean(points[-40:, 1] > 0.3)


def test_it_spends_its_budget_even_if_all_fail():
    assert len(asked(lambda points: np.full((len(points), 2), np.nan), budget=36)) == 36


def test_it_ends_when_nothing_new_is_found():
    calls = []
    search(2, 50, 0, lambda points: (calls.append(1) or two_goals(points), 10))
    assert len(calls) == 21


def test_the_seed_alone_decides():
    first, again, other = (asked(two_goals, 60, seed).tobytes() for seed in (1, 1, 2))
    assert first == again != other


def test_the_front_keeps_ties_and_drops_failures():
    costs = np.array([[1, 3], [2, 2], [2, 3], [np.nan, 0], [1, 3]])
    assert pareto_front(costs).tolist() == [True, True, False, False, True]
