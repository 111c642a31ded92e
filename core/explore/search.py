"""The search for a Pareto front, by NSGA-II, the non-dominated sorting genetic algorithm."""

from __future__ import annotations

from collections.abc import Callable

from ..geometry.arrays import Floats, Ints, Mask
from ..lazy import np

PATIENCE = 20  # generations that bring nothing new, in a space that is used up
GENERATIONS = 6  # that a small budget is spread over, since each variant takes a whole build
POPULATION = (6, 40)  # the fewest and the most
# Distribution indices: the higher, the nearer a child stays to its parents.
CROSSOVER_INDEX, MUTATION_INDEX = 15, 20
# Takes points of the unit cube. Returns their costs, NaN where they failed, and the budget left.
Evaluate = Callable[[Floats], tuple[Floats, int]]


def search(dimensions: int, budget: int, seed: int, evaluate: Evaluate) -> None:
    """Ask `evaluate` for points of the unit cube, so as to lower all their costs at once.

    Ends when `evaluate` says that none of the `budget` of points is left, or when the search
    finds no new ones. The same seed and answers give the same points, which is how a run resumes.
    """
    rng, size = np.random.default_rng(seed), int(np.clip(budget // GENERATIONS, *POPULATION))
    points = rng.random((size, dimensions))
    costs, budget = evaluate(points)
    idle = 0
    while budget > 0 and idle < PATIENCE:
        survivors = _best_first(costs)[:size]
        points, costs = points[survivors], costs[survivors]
        children = _children(points, rng)
        child_costs, left = evaluate(children)
        idle, budget = (idle + 1) * (left == budget), left
        points, costs = np.vstack([points, children]), np.vstack([costs, child_costs])


def pareto_front(costs: Floats) -> Mask:
    """The rows that no other row matches in every cost and beats in one. NaN marks a failure."""
    front: Mask = np.isfinite(costs.sum(axis=1))
    for row in costs[front]:
        front &= ~((row <= costs).all(axis=1) & (row < costs).any(axis=1))
    return front


def _best_first(costs: Floats) -> Ints:
    """Front by front, and within one the least crowded first. Failures come last."""
    rank, room = np.full(len(costs), np.inf), np.zeros(len(costs))
    unranked, depth = costs.copy(), 0
    while (front := pareto_front(unranked)).any():
        rank[front], room[front] = depth, _crowding_distances(costs[front])
        unranked[front], depth = np.nan, depth + 1
    return np.lexsort((-room, rank))


def _crowding_distances(costs: Floats) -> Floats:
    """The gap between each row's neighbours, summed over the costs; infinite at a front's ends."""
    order = np.argsort(costs, axis=0, kind="stable")
    ranked = np.take_along_axis(costs, order, axis=0)
    gaps = np.full(costs.shape, np.inf)
    between = (ranked[2:] - ranked[:-2]) / np.ptp(costs, axis=0).clip(1e-12)
    np.put_along_axis(gaps, order[1:-1], between, axis=0)
    return np.asarray(gaps.sum(axis=1))


def _children(parents: Floats, rng: np.random.Generator) -> Floats:
    """Simulated binary crossover, then polynomial mutation. The parents come best first."""
    size, dimensions = parents.shape
    # Twice as many as needed, so that copies of a parent can be left out.
    shape = (2 * size, dimensions)
    mother, father = parents[rng.integers(size, size=(2, 2 * size, 2)).min(axis=-1)]
    draw = rng.random(shape)
    spread = np.where(draw < 0.5, 2 * draw, 0.5 / (1 - draw)) ** (1 / (CROSSOVER_INDEX + 1))
    crossed = (mother + father + rng.choice([-1, 1], shape) * spread * (mother - father)) / 2
    children = np.where(rng.random(shape) < 0.5, crossed, mother)

    step = rng.choice([-1, 1], shape) * (1 - rng.random(shape) ** (1 / (MUTATION_INDEX + 1)))
    mutated = rng.random(shape) < min(1 / dimensions, 0.5)
    children = (children + step * mutated).clip(0, 1)
    copies = np.isclose(children[:, None], parents).all(axis=-1).any(axis=-1)
    return np.asarray(children[np.argsort(copies, kind="stable")[:size]])
