"""The four moves of COULD, each with its verification, and the test that accepts them.

A cell is a piece of road with five buds at each end, 45° apart. A bud is a lot, a road or void.
"""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

from ....geometry.arrays import Complex, Ints, Mask
from ....lazy import np, shapely
from ...network.routes import Tract
from .estate import NOWHERE, Estate, distances_between
from .params import Adaptive

TRIES = {"cell": 100, "dwelling": 300, "link": 40, "cut": 20}  # in one cycle, as in the paper
SLACK = 0.97  # of each clearance, so that buds which just fit are not lost to rounding
LONGEST_LINK = 3.2  # lots
WORTH_LINKING = 2.5  # times the link's length, that the way round must be
SHORTEST_LOOP = 7.0  # lots
HEAT, COOLING = 0.5, 0.95  # in houses: the loss that is taken with the chance 1/e; and per cycle
LARGE_LOT_WORTH = 2.0  # times the houses that would fit on it
ROAD_SPACING = 0.93  # of the width of two rows of lots; under 1, since staggered rows interlock
BOUNDARY_CLEARANCE = 0.42  # lot sizes from a lot's centre to the boundary, which may trim it
DARKEST = 0.3  # the growth layer's value at or below which no lot is made
FLATTEST_LINK = 0.68  # the sine of the least angle at which a link meets a road: just under 45°
CUT_LOTS, CUT_DEAD_END = 0.3, 0.75  # cumulative chances; the remaining cuts open a loop
HOUSES_FIRST, LARGE_LOT_TRIES = 8, 60  # houses before a large lot is placed; tries in a cycle


@dataclass
class Development:
    """An estate that develops on a tract, one `cycle` at a time.

    Each move changes the estate, and returns whether it passed its verification. Run it through
    `attempt`, which undoes it if it did not.
    """

    estate: Estate
    tract: Tract
    params: Adaptive
    rng: np.random.Generator
    heat: float = 0.0
    fitness: float = 0.0

    def __post_init__(self) -> None:
        params, self.size = self.params, self.params.lot_size
        self.width = params.width_local
        self.reach = max((self.size + self.width) / 2, self.size / math.sqrt(2))  # of a bud
        self.spacing = ROAD_SPACING * (2 * self.reach + self.size)  # of parallel roads
        eighths = [2, 6, 0, 4] if params.orthogonal else [2, 6, 0, 4, 1, 7, 3, 5]
        self.turns: Complex = np.exp(1j * np.pi / 4 * np.array(eighths))
        self.land = self.tract.boundary - self.tract.obstacles
        self._for_roads = self.land.buffer(-self.width / 2 - 1)
        self._for_lots = self.land.buffer(-BOUNDARY_CLEARANCE * self.size)
        shapely.prepare([self._for_roads, self._for_lots])
        # A hair apart from each other and from a house's, since a lot's size also tells its use.
        self.large = {"school": params.school_size + 1e-3, "park": params.park_size + 2e-3}
        self.heat = HEAT if params.acceptance == "stochastic" else 0.0

    def houses(self) -> int:
        """The number of lots that are not for a school or a park."""
        return int(np.count_nonzero(self.estate.lot_sizes == self.size))

    def evaluate(self) -> float:
        """The fitness: houses^a × straightness^b ÷ length^c, with the three weights as exponents.

        The paper's prose gives houses × mean straightness; the weights and the length are ours.
        """
        sizes, params = self.estate.lot_sizes, self.params
        houses = (
            self.houses() + LARGE_LOT_WORTH * ((sizes[sizes != self.size] / self.size) ** 2).sum()
        )
        gain = (
            houses**params.houses_weight * self.estate.straightness() ** params.straightness_weight
        )
        return float(gain / max(self.estate.length, 1) ** params.length_weight)

    def attempt(self, move: Callable[[], bool]) -> bool:
        """Keep a move if it passes its verification and the acceptance test; else undo it."""
        if self.estate.has_room and move():
            fitness = self.evaluate()
            # The loss is counted in houses, so that one heat suits any estate.
            loss = (1 - fitness / self.fitness) * self.houses() if self.fitness else 0.0
            if fitness >= self.fitness or loss < self.heat * self.rng.exponential():
                self.fitness = fitness
                self.estate.commit()
                return True
        self.estate.roll_back()
        return False

    def cycle(self) -> None:
        """Try each move as often as `TRIES` says, and then lower the chance of accepting a loss."""
        self._add_large_lots()
        for _ in range(TRIES["cell"]):
            self.attempt(self.add_cell)
        nodes, places = self._random_buds(TRIES["dwelling"])
        free = self._vacant(places)  # most buds are inhibited, so they are verified all at once
        for node, place in zip(nodes[free].tolist(), places[free].tolist(), strict=True):
            self.attempt(functools.partial(self.add_dwelling, node, place))
        for _ in range(TRIES["link"]):
            self.attempt(self.link)
        for _ in range(TRIES["cut"]):
            self.attempt(self.cut)
        self.heat *= COOLING

    def _nodes(self) -> Ints:
        nodes: Ints = (self.estate.places != NOWHERE).nonzero()[0]
        return nodes

    def _random_buds(self, count: int) -> tuple[Ints, Complex]:
        nodes = self.rng.choice(self._nodes(), count)
        return nodes, self._buds(nodes, self.rng.choice(self.turns, count))

    def _buds(self, nodes: Ints, turns: Complex) -> Complex:
        return self.estate.places[nodes] + self.reach * self.estate.headings[nodes] * turns

    def _random_bud(self) -> tuple[int, complex]:
        """A node and a direction; often on from a dead end, where there is most room."""
        first, second, third = self.rng.random(3).tolist()
        nodes = (first < 0.5 and self.estate.dead_ends()) or self._nodes()
        node = int(nodes[int(second * len(nodes))])
        if first < 0.25:
            return node, complex(self.estate.headings[node])
        return node, complex(self.estate.headings[node] * self.turns[int(third * len(self.turns))])

    def _vacant(self, places: Complex) -> Mask:
        """Whether neither the boundary and obstacles, nor other lots and roads, inhibit a lot."""
        estate, free = self.estate, np.zeros(len(places), bool)
        if not len(places):
            return free
        # Buds mostly lie together, and far lots and roads inhibit none.
        middle, lots = places.sum() / len(places), estate.lots
        reach = np.abs(places - middle).max() + self.size
        lots = lots[np.abs(estate.lot_places[lots] - middle) < reach + estate.lot_sizes[lots]]
        gaps = distances_between(estate.lot_places[lots], places)
        least = SLACK * (estate.lot_sizes[lots, None] + self.size) / 2
        left = np.flatnonzero((gaps >= least).all(axis=0))
        if len(left):
            room = estate.clearance(places[left], middle, reach + self.width)
            left = left[room >= SLACK * (self.size + self.width) / 2]
        if len(left):
            free[left] = shapely.contains_xy(self._for_lots, places[left].real, places[left].imag)
        if self.tract.appeal and free.any():
            free[free] = self.tract.appeal(np.c_[places[free].real, places[free].imag]) > DARKEST
        return free

    def differentiate(self, nodes: Ints) -> None:
        """Express as lots those buds of the nodes that nothing inhibits, the square ones first."""
        places = self._buds(nodes[None], self.turns[:, None]).ravel()
        (free,), taken = self._vacant(places).nonzero(), list[complex]()
        owners = nodes[free % max(len(nodes), 1)]
        for node, place in zip(owners.tolist(), places[free].tolist(), strict=True):
            if self.estate.has_room and all(
                abs(place - other) >= SLACK * self.size for other in taken
            ):
                self.estate.add_lot(node, place, self.size)
                taken.append(place)

    def _regrow(self, place: complex, radius: float) -> None:
        (near,) = (np.abs(self.estate.places - place) < radius + 2 * self.size).nonzero()
        self.differentiate(self.rng.permutation(near))

    def _clear_way(self, start: complex, end: complex) -> None:
        """Remove the lots that a new road passes too near."""
        along = (self.estate.lot_places - start) / (end - start)
        gaps = np.abs((along - along.real.clip(0, 1)) * (end - start))
        (lots,) = (gaps < SLACK * (self.estate.lot_sizes + self.width) / 2).nonzero()
        for lot in lots.tolist():
            self.estate.remove_lot(lot)

    def _may_branch(self, node: int) -> bool:
        """Whether one more road at a node would keep junctions apart."""
        estate = self.estate
        if len(estate.neighbours[node]) != 2:
            return len(estate.neighbours[node]) < 4
        near = np.abs(estate.places - estate.places[node]) < self.params.junction_spacing
        return all(len(estate.neighbours[other]) < 3 for other in near.nonzero()[0].tolist())

    def _on_land(self, start: complex, end: complex) -> bool:
        points = start + (end - start) * np.array([0.35, 0.6, 0.8, 1])
        return bool(shapely.contains_xy(self._for_roads, points.real, points.imag).all())

    def add_cell(self) -> bool:
        """Grow a random bud into a piece of road, and remove the lots in its way."""
        estate = self.estate
        node, heading = self._random_bud()
        start = complex(estate.places[node])
        straight_on = abs(heading - estate.headings[node]) < 0.1
        tail = start + (self.size if straight_on else self.reach) * heading
        head = tail + self.size * heading
        clear = estate.clearance(np.array([tail, head])) >= SLACK * np.array(
            [self.reach, self.reach + 0.6 * self.size]
        )
        if not (clear.all() and self._may_branch(node) and self._on_land(start, head)):
            return False
        # Roads inhibit each other sideways, far enough for a row of lots on each.
        if min(estate.first_hit(head, heading * side)[0] for side in (1j, -1j)) < self.spacing:
            return False
        self._clear_way(start, head)
        estate.extend(estate.extend(node, tail, heading), head, heading)
        self._regrow(tail, self.size)
        return True

    def add_dwelling(self, node: int, place: complex) -> bool:
        """Make the bud of `node` at `place` a lot, if nothing inhibits it."""
        if not self._vacant(np.array([place]))[0]:
            return False
        self.estate.add_lot(node, place, self.size)
        return True

    def link(self) -> bool:
        """Carry a bud on as a road, to the first road that it meets."""
        estate = self.estate
        for _ in self.turns:  # the first bud that has a road within reach
            node, heading = self._random_bud()
            start = complex(estate.places[node])
            length, a, b = estate.first_hit(start, heading)
            if self.reach < length < LONGEST_LINK * self.size and estate.ways[node, a] > max(
                WORTH_LINKING * length, SHORTEST_LOOP * self.size
            ):
                break
        else:
            return False
        end = start + length * heading
        angle = cmath.phase((estate.places[b] - estate.places[a]) / heading)
        square = abs(math.sin(angle)) > FLATTEST_LINK
        alone = estate.clearance(np.array([(start + end) / 2]))[0] > min(0.33 * length, self.reach)
        if not (
            square and alone and self._may_branch(node) and self._on_land(start, (start + end) / 2)
        ):
            return False
        target = next((n for n in (a, b) if abs(estate.places[n] - end) < 0.05), None)
        if target is None:
            target = estate.split(a, b, end)
        crowded = len(estate.neighbours[node]) == 2 and length < self.params.junction_spacing
        if crowded or not self._may_branch(target):
            return False
        self._clear_way(start, end)
        estate.link(node, target)
        if length > 2 * self.reach + 0.5 * self.size:  # room for buds of its own
            estate.split(node, target, (start + end) / 2)
        self._regrow((start + end) / 2, length / 2)
        return True

    def cut(self) -> bool:
        """Remove some lots, a cul-de-sac's end or a road from a loop; the buds there regrow."""
        estate, edges, tips = self.estate, self.estate.edges, self.estate.dead_ends()
        chance = self.rng.random()
        if chance < CUT_LOTS:
            place = complex(estate.places[self.rng.choice(self._nodes())])
            for lot in np.flatnonzero(np.abs(estate.lot_places - place) < 1.5 * self.size).tolist():
                estate.remove_lot(lot)
        elif tips and chance < CUT_DEAD_END:
            chain = estate.cul_de_sac(tips[self.rng.integers(len(tips))])[: self.rng.integers(1, 3)]
            place = complex(estate.places[chain[-1]])
            for node in chain:
                if len(estate.edges) < 3 or self._is_fixed(
                    node, next(iter(estate.neighbours[node]))
                ):
                    return False
                for lot in list(estate.lots_of[node]):
                    estate.remove_lot(lot)
                estate.retract(node)
        else:
            a, b = edges[self.rng.integers(len(edges))]
            place = complex(estate.places[a] + estate.places[b]) / 2
            if self._is_fixed(a, b) or not estate.unlink(a, b) or not self._roads_left(a, b):
                return False
        self._regrow(place, self.size)
        return True

    def _roads_left(self, *nodes: int) -> bool:
        ends = {node for edge in self.estate.edges for node in edge}
        return ends.issuperset(nodes)

    def _is_fixed(self, a: int, b: int) -> bool:
        middle = (self.estate.places[a] + self.estate.places[b]) / 2
        on_road = shapely.dwithin(
            self.tract.roads.lines, shapely.Point(middle.real, middle.imag), 0.01
        )
        return bool(on_road.any() or {a, b} & self.estate.entries)

    def _add_large_lots(self) -> None:
        """The paper's extension: a use that needs a large clearance displaces the houses there."""
        for use, wanted in (("school", self.params.schools), ("park", self.params.parks)):
            size = self.large[use]
            placed = np.count_nonzero(self.estate.lot_sizes == size)
            if placed < wanted and self.houses() > HOUSES_FIRST:
                move = functools.partial(self._add_large_lot, size)
                any(self.attempt(move) for _ in range(LARGE_LOT_TRIES))

    def _add_large_lot(self, size: float) -> bool:
        estate = self.estate
        node, heading = self._random_bud()
        place = estate.places[node] + heading * (size + self.width) / 2
        centre = shapely.Point(place.real, place.imag)
        if estate.clearance(np.array([place]))[0] < SLACK * (size + self.width) / 2:
            return False
        if not self.land.contains(centre.buffer(0.48 * size, quad_segs=2)):
            return False
        gaps = np.abs(estate.lot_places - place)
        if (gaps[(estate.lot_sizes != self.size)] < 2 * size).any():
            return False
        for lot in np.flatnonzero(gaps < SLACK * (estate.lot_sizes + size) / 2).tolist():
            estate.remove_lot(lot)
        estate.add_lot(node, place, size)
        return True
