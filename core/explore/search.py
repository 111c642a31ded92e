"""The search for a Pareto front, by pymoo's NSGA-II."""

from collections.abc import Callable

from ..geometry.arrays import Floats, Mask
from ..lazy import np

PATIENCE = 20  # generations that bring nothing new, in a space that is used up
# Takes points of the unit cube. Returns their costs, NaN where they failed, and the budget left.
Evaluate = Callable[[Floats], tuple[Floats, int]]


def search(dimensions: int, goals: int, budget: int, seed: int, evaluate: Evaluate) -> None:
    """Asks for the same points whenever it gets the same answers, which is how a run resumes."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    problem = Problem(n_var=dimensions, n_obj=goals, n_ieq_constr=1, xl=0.0, xu=1.0)
    algorithm = NSGA2(pop_size=int(np.clip(budget // 6, 6, 40)))
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    idle = 0
    while budget > 0 and idle < PATIENCE and (children := algorithm.ask()) is not None:
        costs, left = evaluate(children.get("X"))
        idle, budget = (idle + 1) * (left == budget), left
        children.set(
            "F", np.nan_to_num(costs), "G", np.isnan(costs).any(axis=1, keepdims=True) - 0.5
        )
        algorithm.tell(infills=children)


def pareto_front(costs: Floats) -> Mask:
    """The rows that no other row matches in every cost and beats in one."""
    front: Mask = np.isfinite(costs.sum(axis=1))
    for row in costs[front]:
        front &= ~((row <= costs).all(axis=1) & (row < costs).any(axis=1))
    return front
