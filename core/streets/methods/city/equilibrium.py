"""People, jobs and geometry relaxing into balance (Vanegas et al., equations 1 to 10).

The paper moves single agents at random. Here their expected numbers move, so a run repeats exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from ....geometry.arrays import Floats, Mask
from ....lazy import np
from ....model.city import AGENTS, SCALES, VOLUME_PER_JOB, VOLUME_PER_PERSON, volume_for
from .travel import Travel

ROAD_PER_PERSON, ROAD_PER_JOB = 6.5, 3.0  # metres
# In place of equation 8's fixed r_max: the metres on a hectare that holds `USUAL_VOLUME` m³, and
# the power of the volume that they go with. Fitted by tools/fit_city.py.
USUAL_ROADS, USUAL_VOLUME, ROAD_POWER = 115.0, 10_000.0, 0.28
TOWN_EDGE = 11.0  # people on a hectare; fewer do not pay for a street, and move into town
COMPETITION = 0.5
TOLERANCE = 2e-4  # of a variable's scale: ε in equation 1
MOST_STEPS = 400
PATIENCE = 8  # steps without progress, after which fewer people move in each
MOST_JOBS = 0.7  # of the volume that a limit leaves in a cell


@dataclass(frozen=True, eq=False)
class Setting:
    """What the designer and the geometry give. All grids are (rows, columns)."""

    free: Floats  # the share of each cell that can be built on
    appeal: Floats  # of level ground and waterfronts
    job_sites: Floats  # the pull of downtowns and highways on jobs
    reach: float  # metres of local street over which the pull of a job falls to 1/e
    max_density: float
    mobility: float
    tortuosity: float  # k in equation 10
    travel: Travel
    street_density: float = 1.0
    unpaved: Floats | float = 1.0  # the share of the free land that main roads leave
    supply: Floats | float = 1.0  # the road length that was built, over that asked for
    ceiling: Floats | float = float("inf")  # the m³ that can be built
    # Where people or jobs would be if the town went on as it does round the site.
    pattern: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class State:
    values: Mapping[str, Floats]
    totals: Mapping[str, float]
    bias: Mapping[str, Floats]  # what strokes have left: a factor on each variable's natural value
    held: Mapping[str, Mask]
    steps: int = 0
    converged: bool = False

    @classmethod
    def empty(cls, shape: tuple[int, ...], totals: Mapping[str, float]) -> State:
        values = {name: np.full(shape, float(scale.low)) for name, scale in SCALES.items()}
        ones, none = np.ones(shape), np.zeros(shape, bool)
        return cls(values, totals, dict.fromkeys(SCALES, ones), dict.fromkeys(SCALES, none))


def odds(share: Floats) -> Floats:
    share = share.clip(1e-9, 0.999)
    return share / (1 - share)


def natural(state: State, setting: Setting) -> dict[str, Floats]:
    """What the other variables ask of each one, before any bias.

    For people and jobs that is an attractiveness (3); for accessibility and land value, the odds
    e^z of their logistic function (4).
    """
    now = state.values
    people, jobs = now["population"], now["jobs"]
    density = (people + jobs) / setting.free.clip(0.05)
    demands = _demands(state, setting)
    roads = demands["roads"]
    # Roads draw people, and a shortage of them drives people away.
    served = (0.5 + now["roads"] / SCALES["roads"].high) ** 0.2 * (
        (now["roads"] + 5) / (roads + 5)
    ).clip(max=1.5) ** 1.5
    access, price = odds(now["accessibility"]), odds(now["land_value"])
    homes = access / price**0.2
    expected = homes * (state.totals["population"] / max((homes * setting.free).sum(), 1e-12))
    town = setting.free * setting.unpaved / (1 + (TOWN_EDGE / expected.clip(1e-3)) ** 4)
    workplaces = setting.job_sites * access**0.25 * price**0.05
    pulls = {"population": town * homes, "jobs": town * workplaces}
    # A job counts for less where more people can reach it, so each town grows to its own jobs.
    rivals = setting.travel.within_reach(people + 1e-9)
    scarcity = (np.average(rivals, weights=jobs + 1e-9) / rivals).clip(0.3, 3) ** COMPETITION
    reached = setting.travel.within_reach(jobs * scarcity + 0.1 * people)
    return {
        **demands,
        **pulls,
        **{name: known * access**0.15 for name, known in setting.pattern.items()},
        "roads": roads * setting.supply,
        "tortuosity": setting.tortuosity * (1 - density / setting.max_density).clip(0.02) ** 3,
        "accessibility": 8 * reached * served * setting.appeal,
        "land_value": np.sqrt(access) * (0.1 + 3 * density / setting.max_density),
    }


def from_natural(name: str, value: Floats) -> Floats:
    if name in ("accessibility", "land_value"):
        return value / (1 + value)
    return value + SCALES[name].low


def to_natural(name: str, value: Floats) -> Floats:
    return odds(value) if name in ("accessibility", "land_value") else value - SCALES[name].low


def relax(
    state: State, setting: Setting, tick: Callable[[], None], tolerance: float = TOLERANCE
) -> State:
    """Step every variable that is not held, until none changes by more than ε.

    If that never comes, the result is the state that changed least. `tick` may cancel.
    """
    best, least, damping, waited = state, np.inf, 1.0, 0
    for step in range(1, MOST_STEPS + 1):
        tick()
        before, wanted = state.values, natural(state, setting)
        for name in AGENTS[::-1]:
            moved = _moved(name, wanted[name] * state.bias[name], state, setting, damping)
            state = replace(state, values={**state.values, name: moved})
        values, demands = dict(state.values), _demands(state, setting)
        wanted |= {**demands, "roads": demands["roads"] * setting.supply}
        for name in SCALES.keys() - AGENTS:
            values[name] = np.where(
                state.held[name], before[name], from_natural(name, wanted[name] * state.bias[name])
            )
        change = max(
            np.abs(values[n] - before[n]).max() / (s.high - s.low) for n, s in SCALES.items()
        )
        state = replace(
            state, values=values, steps=step, converged=bool(change <= tolerance * damping)
        )
        if state.converged:
            return state
        waited += 1
        if change < least * damping:
            best, least, waited = state, change / damping, 0
        elif waited % PATIENCE == 0 and setting.mobility * damping > 0.1:
            damping /= 2
    return replace(best, steps=MOST_STEPS)


def _demands(state: State, setting: Setting) -> dict[str, Floats]:
    """Road length (8) and building volume (9) for the people and jobs as they now are."""
    people, jobs = (state.values[name] for name in AGENTS)
    volume = volume_for(people, jobs)
    most = USUAL_ROADS * (volume / setting.free.clip(0.05) / USUAL_VOLUME) ** ROAD_POWER
    roads = np.minimum(ROAD_PER_PERSON * people + ROAD_PER_JOB * jobs, most * setting.free)
    return {"roads": setting.street_density * roads, "volume": volume}


def _moved(
    name: str, attractiveness: Floats, state: State, setting: Setting, damping: float
) -> Floats:
    """Mobility (4.1.1) puts a share into the pool; location choice (4.1.2) places what has room."""
    held, now = state.held[name], state.values[name]
    most = setting.max_density if name == "population" else SCALES[name].high
    room = (setting.ceiling - VOLUME_PER_JOB * state.values["jobs"]).clip(0) / VOLUME_PER_PERSON
    room = room if name == "population" else MOST_JOBS * setting.ceiling / VOLUME_PER_JOB + 0 * now
    capacity = np.minimum(setting.free * most, room)
    if (fixed := state.held["roads"]).any():  # roads that may not grow carry only so many
        roads = state.values["roads"] / setting.supply / setting.street_density
        road, size = (
            (ROAD_PER_PERSON, VOLUME_PER_PERSON)
            if name == "population"
            else (ROAD_PER_JOB, VOLUME_PER_JOB)
        )
        volume = USUAL_VOLUME * (roads / setting.free.clip(0.05) / USUAL_ROADS) ** (1 / ROAD_POWER)
        carried = np.maximum(roads / road, volume * setting.free / size)
        capacity = np.where(fixed, np.minimum(capacity, carried), capacity)
    movers = max(state.totals[name] - now[held].sum(), 0)
    staying = np.where(held, 0, np.minimum((1 - damping * setting.mobility) * now, capacity))
    staying *= min(1, movers / max(staying.sum(), 1e-9))
    room, placed = np.where(held, 0, capacity - staying), np.zeros_like(now)
    while (pool := movers - staying.sum() - placed.sum()) > 1e-6:
        chance = (attractiveness + 1e-12) * (placed < room)
        if not chance.any():
            break
        placed = np.minimum(placed + pool * chance / chance.sum(), room)
    return np.where(held, now, staying + placed)


def calibrated(state: State, cells: Mapping[str, Mask], setting: Setting) -> State:
    """With the biases by which these cells of each variable would stay as they are."""
    wanted, bias = natural(state, setting), dict(state.bias)
    for name in SCALES.keys() - {"volume"}:
        rate, mine = 1.0, cells[name]
        if name in AGENTS:
            mine = mine | cells["roads"]  # which have limited them
            others = ~state.held[name] & ~mine
            pull = (wanted[name] * bias[name])[others].sum()
            rate = state.values[name][others].sum() / pull if pull else 1.0
        own = to_natural(name, state.values[name]) / (rate * wanted[name]).clip(1e-30)
        bias[name] = np.where(mine & (wanted[name] > 0), own, bias[name])
    return replace(state, bias=bias)


def held_at(
    state: State, name: str, wanted: Floats, where: Mask, setting: Setting, grows: bool
) -> State:
    """Hold a variable at new values. With `grows`, the totals change by as much."""
    where = where & ~state.held[name]
    changes, now = {name: wanted}, state.values
    if name == "volume":  # new space fills with jobs if it is painted, and else with people
        if where.any() and any((state.held[agent] & where).any() for agent in AGENTS):
            where = where & ~state.held["population"] & ~state.held["jobs"]
        kept = (wanted / now["volume"].clip(1e-9)).clip(max=1)
        changes |= {agent: now[agent] * kept for agent in AGENTS}
        agent, size = ("jobs", VOLUME_PER_JOB) if grows else ("population", VOLUME_PER_PERSON)
        changes[agent] = changes[agent] + (wanted - now["volume"]).clip(0) / size
    values, held, totals = dict(now), dict(state.held), dict(state.totals)
    for key, value in changes.items():
        values[key] = np.where(
            where, value * (setting.free > 0) if key in (*AGENTS, "volume") else value, now[key]
        )
        held[key] = held[key] | where
    for agent in AGENTS:
        totals[agent] += float((values[agent] - now[agent]).sum()) * grows
    # Jobs bring the people to fill them.
    totals["population"] *= (
        totals["jobs"] / max(state.totals["jobs"], 1) if state.totals["jobs"] else 1
    )
    totals = {key: max(total, float(values[key][held[key]].sum())) for key, total in totals.items()}
    return replace(state, values=values, held=held, totals=totals)
