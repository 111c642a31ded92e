"""Allocating a programme of uses to buildings by a genetic algorithm (Koenig 3.4, Figure 17).

A genotype is an order of the buildings, in which the uses take them until each has its area. So
every genotype meets the programme as nearly as whole buildings allow.
"""

from dataclasses import dataclass, replace

from ..errors import Warn
from ..geometry.arrays import Floats, Ints, Mask
from ..lazy import np, scipy, shapely
from ..model.buildings import USES
from ..model.built import Built
from ..stage.job import Job
from .params import UseParams

POPULATION = 32
MOST_PLACES = 400  # beyond this many, distances are between the squares of a grid
INDIFFERENT = 5  # in the table of nearness
NEAR = 0.02  # of a use's area; after an edit, a smaller miss moves nothing
MISFIT = 2.0  # the cost of a use with twice its area, or none


class Allocation:
    """The problem: buildings' places and floor areas, each use's area, and the table."""

    def __init__(self, places: Floats, areas: Floats, wanted: Floats, nearness: Floats) -> None:
        self.places, self.areas, self.wanted = places, areas, wanted
        given = (nearness > 0) * 1 + (nearness.T > 0)
        self._pull = np.triu((nearness + nearness.T) / given.clip(1) - INDIFFERENT) * (given > 0)
        self._square = np.arange(len(places))
        if len(places) > MOST_PLACES:
            side = np.ptp(places, axis=0).max() / MOST_PLACES**0.5
            self._square = np.unique(places // side @ [1, 1j], return_inverse=True)[1]
        counts = np.bincount(self._square)
        middles = np.stack([np.bincount(self._square, axis) / counts for axis in places.T], -1)
        self._distances = scipy.spatial.distance.cdist(middles, middles)
        self._distances /= max(self._distances.mean(), 1e-9)

    def uses(self, keys: Floats) -> Ints:
        """By genotype and building. Housing comes last, and takes the rest."""
        order, use = np.argsort(keys, axis=1, kind="stable"), np.empty(keys.shape, int)
        middles = self.areas[order].cumsum(axis=1) - self.areas[order] / 2
        taken = (np.searchsorted(self.wanted[1:].cumsum(), middles, "right") + 1) % len(USES)
        np.put_along_axis(use, order, taken, axis=1)
        return use

    def costs(self, uses: Ints) -> Floats:
        """Each pair of uses adds its mean distance, times how far above 5 its nearness is."""
        count, squares = len(uses), len(self._distances)
        cell = (np.arange(count)[:, None] * len(USES) + uses) * squares + self._square
        spread = np.bincount(cell.ravel(), np.tile(self.areas, count), count * len(USES) * squares)
        spread = spread.reshape(count, len(USES), squares)
        got = spread.sum(axis=2)
        spread = spread / got.clip(1e-9)[..., None]
        reach = (spread.reshape(-1, squares) @ self._distances).reshape(spread.shape)
        apart = np.einsum("gas,gbs,ab->g", reach, spread, self._pull, optimize=False)
        misfit = (np.abs(got - self.wanted) / self.wanted.clip(1e-9))[:, self.wanted > 0].sum(1)
        # Rounded, so that no machine's last digits decide between two genotypes.
        return np.asarray(np.round(apart + MISFIT * np.abs(self._pull).sum() * misfit, 9))


def evolved(problem: Allocation, generations: int, job: Job) -> tuple[Ints, float, float]:
    """The best uses, their cost, and the mean cost of the random first generation."""
    rng, count, rows = job.rng, len(problem.areas), np.arange(POPULATION)
    keys = rng.random((POPULATION, count))
    costs = problem.costs(problem.uses(keys))
    start = float(costs.mean())
    for generation in range(generations):
        job.report(generation / generations)
        rivals = rng.integers(POPULATION, size=(2, POPULATION, 2))
        mother, father = np.take_along_axis(rivals, costs[rivals].argmin(-1)[..., None], -1)[..., 0]
        # Parents are cut along a line on the site, so that what each has grouped stays together.
        across = rng.normal(size=(POPULATION, 2)) @ problem.places.T
        cut = across[rows, rng.integers(count, size=POPULATION), None]
        children = np.where(across < cut, keys[mother], keys[father])
        placed = problem.uses(children) > 0
        for _ in range(1 + count // 400):
            a = (rng.random(children.shape) + placed).argmax(axis=1)
            b = rng.integers(count, size=POPULATION)
            children[rows, a], children[rows, b] = children[rows, b], children[rows, a]
        keys = np.vstack([keys, children])
        costs = np.append(costs, problem.costs(problem.uses(children)))
        # Twins go last, or the best would soon be all there is.
        twin = np.ones(len(costs), bool)
        twin[np.unique(costs, return_index=True)[1]] = False
        best = np.lexsort((costs, twin))[:POPULATION]
        keys, costs = keys[best], costs[best]
    return problem.uses(keys)[costs.argmin()], float(costs.min()), start


def _buildings(built: Built) -> tuple[Floats, Floats]:
    """Each building's middle, and its floor area."""
    parts = built.buildings
    floor_areas = shapely.area(parts.polygons) * parts.floors
    areas = np.bincount(parts.building, floor_areas) * 1.0
    centres = shapely.get_coordinates(shapely.centroid(parts.polygons))
    moments = [np.bincount(parts.building, axis * floor_areas) for axis in centres.T]
    return np.stack(moments, -1) / areas[:, None], areas


def _programme(params: UseParams, total: float, warn: Warn) -> Floats:
    """The m² wanted for each use, of a total."""
    wanted = params.programme.array()
    wanted = np.where(wanted <= 1, wanted * total, wanted)
    if wanted.sum() > total * (1 + 1e-9):
        warn(
            f"uses.programme asks for {wanted.sum():,.0f} m², but the model has "
            f"{total:,.0f}; each use gets less. Set target.floor_area."
        )
        wanted *= total / wanted.sum()
    wanted[0] = max(total - wanted[1:].sum(), 0) * (wanted[1:].sum() < 0.999 * total)
    return wanted


@dataclass(frozen=True, eq=False)
class Allocated:
    """The uses of the buildings of the town as it was generated."""

    places: Floats
    use: Ints
    report: dict[str, float]


def allocate(built: Built, params: UseParams, job: Job) -> Allocated:
    """Search for the uses that meet the programme and the table of nearness best."""
    places, areas = _buildings(built)
    if not len(areas):
        return Allocated(places, np.empty(0, int), {})
    wanted = _programme(params, areas.sum(), lambda _: None)
    problem = Allocation(places, areas, wanted, params.nearness.array())
    use, cost, start = evolved(problem, params.generations, job)
    return Allocated(places, use, {"cost_before": start, "cost": cost})


def with_allocation(
    built: Built, changed: Mask, found: Allocated, params: UseParams, warn: Warn
) -> Built:
    """Each building takes the use that was found for its place.

    If the `changed` blocks have upset the programme, as few buildings as will mend it change their
    use: first in those blocks, and then in the others.
    """
    places, areas = _buildings(built)
    if not len(areas) or not len(found.use):
        return built
    use = found.use[scipy.spatial.KDTree(found.places).query(places)[1]]
    wanted, edited = _programme(params, areas.sum(), warn), np.repeat(changed, built.count)
    for free in (edited, np.ones(len(areas), bool)) if changed.any() else ():
        use = _rebalanced(use, areas, wanted, free)
    for k in np.flatnonzero(_missed(np.bincount(use, areas, len(USES)) * 1.0, wanted)):
        warn(f"Whole buildings miss the area for {USES[k]} by over a fifth; lower land.plot_area.")
    return built.with_parts(replace(built.parts, use=np.array(USES)[use[built.buildings.building]]))


def reviewed(built: Built, found: Allocated, params: UseParams, warn: Warn) -> Allocated:
    """With the cost of the uses as hand edits have left them, and a warning for each wide miss."""
    places, areas = _buildings(built)
    if not len(areas) or not found.report:
        return found
    use = np.zeros(len(areas), int)
    use[built.buildings.building] = built.parts.use_number
    wanted, got = _programme(params, areas.sum(), lambda _: None), built.floor_area.sum(axis=0)
    for k in np.flatnonzero(_missed(got, wanted) & (wanted > 0)):
        warn(
            f"After the hand edits, {USES[k]} has {got[k]:,.0f} m², where uses.programme asks for "
            f"{wanted[k]:,.0f}."
        )
    cost = Allocation(places, areas, wanted, params.nearness.array()).costs(use[None])[0]
    return replace(found, report=found.report | {"cost": float(cost)})


def _missed(got: Floats, wanted: Floats) -> Mask:
    """The uses whose area is over a fifth from the programme's."""
    return np.abs(got - wanted) > 0.2 * wanted + 1


def _rebalanced(use: Ints, areas: Floats, wanted: Floats, free: Mask) -> Ints:
    """Trade buildings with housing, which takes the rest, until each use is near its area."""
    use = use.copy()
    for kind in np.argsort(wanted - np.bincount(use, areas, len(USES))).tolist():
        while kind and abs(lack := wanted[kind] - areas[use == kind].sum()) > NEAR * wanted[kind]:
            source, target = (0, kind) if lack > 0 else (kind, 0)
            misses = np.where(free & (use == source), np.abs(areas - abs(lack)), np.inf)
            if misses.min() >= abs(lack):
                break
            use[misses.argmin()] = target
    return use
