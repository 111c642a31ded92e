"""People, jobs and geometry relaxing into balance (Vanegas et al., equations 1 to 10).

The paper moves single agents at random. Here their expected numbers move, so a run repeats exactly.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ....geometry.arrays import Floats, Mask
from ....lazy import np, scipy
from ....model.city import CELL, SCALES, VOLUME_PER_JOB, VOLUME_PER_PERSON

AGENTS = ("population", "jobs")
ROAD_PER_PERSON, ROAD_PER_JOB = 6.5, 3.0  # metres
TOLERANCE = 2e-4  # of a variable's scale: ε in equation 1
MOST_STEPS = 600
HIGHWAY_SPEED = 5.0  # times as far for the same effort


@dataclass(frozen=True, eq=False)
class Setting:
    """What only the designer changes. All grids are (rows, columns)."""

    free: Floats  # the share of each cell that can be built on
    appeal: Floats  # of level ground and waterfronts
    to_centre: Floats  # metres
    to_highway: Floats
    reach: float  # metres over which the pull of a job falls to 1/e
    max_density: float
    mobility: float
    tortuosity: float  # k in equation 10

    @cached_property
    def _kernel(self) -> tuple[tuple[int, ...], Floats]:
        shape = tuple(scipy.fft.next_fast_len(2 * size, real=True) for size in self.free.shape)
        y, x = (np.minimum(np.arange(size), size - np.arange(size)) * CELL for size in shape)
        return shape, scipy.fft.rfft2(np.exp(-np.hypot(y[:, None], x) / self.reach))

    def within_reach(self, agents: Floats) -> Floats:
        """The share of agents that each cell can get to (6), by street or by highway."""
        (shape, kernel), (rows, columns) = self._kernel, self.free.shape
        near = scipy.fft.irfft2(scipy.fft.rfft2(agents, shape) * kernel, shape)[:rows, :columns]
        ramp = np.exp(-self.to_highway / self.reach)
        far = (agents * ramp).sum() * ramp * np.exp(-self.to_centre / (HIGHWAY_SPEED * self.reach))
        share: Floats = (near.clip(0) + far) / max(agents.sum(), 1e-9) + 1e-9
        return share


@dataclass(frozen=True, eq=False)
class State:
    values: Mapping[str, Floats]
    totals: Mapping[str, float]
    bias: Mapping[str, Floats]  # what strokes have left: a factor on each variable's natural value
    held: Mapping[str, Mask]
    steps: int = 0
    converged: bool = False

    @classmethod
    def empty(cls, shape: tuple[int, ...], totals: Mapping[str, float]) -> "State":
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
    core, ring = (
        np.exp(-setting.to_centre / size) for size in (6 * setting.reach**0.5, 0.5 * setting.reach)
    )
    downtown = core + 30 / setting.reach * ring + 0.0002
    return {
        **demands,
        "tortuosity": setting.tortuosity * (1 - density / setting.max_density).clip(0.02),
        "accessibility": 8 * setting.within_reach(jobs + 0.1 * people) * served * setting.appeal,
        "land_value": np.sqrt(access) * (0.1 + 3 * density / setting.max_density),
        "population": setting.free * access / price**0.2,
        "jobs": setting.free * downtown * access**0.25 * price**0.05,
    }


def from_natural(name: str, value: Floats) -> Floats:
    if name in ("accessibility", "land_value"):
        return value / (1 + value)
    return value + SCALES[name].low


def to_natural(name: str, value: Floats) -> Floats:
    return odds(value) if name in ("accessibility", "land_value") else value - SCALES[name].low


def relax(state: State, setting: Setting) -> State:
    """Step every variable that is not held, until none changes by more than ε."""
    for step in range(1, MOST_STEPS + 1):
        before, wanted = state.values, natural(state, setting)
        values = {
            name: _moved(name, wanted[name] * state.bias[name], state, setting) for name in AGENTS
        }
        state = replace(state, values={**before, **values})
        wanted = {**wanted, **_demands(state, setting)}
        for name in SCALES.keys() - AGENTS:
            values[name] = np.where(
                state.held[name], before[name], from_natural(name, wanted[name] * state.bias[name])
            )
        change = max(
            np.abs(values[n] - before[n]).max() / (s.high - s.low) for n, s in SCALES.items()
        )
        state = replace(state, values=values, steps=step, converged=bool(change <= TOLERANCE))
        if state.converged:
            break
    return state


def _demands(state: State, setting: Setting) -> dict[str, Floats]:
    """Road length (8) and building volume (9) for the people and jobs as they now are."""
    people, jobs = (state.values[name] for name in AGENTS)
    roads = np.minimum(
        ROAD_PER_PERSON * people + ROAD_PER_JOB * jobs, SCALES["roads"].high * setting.free
    )
    return {"roads": roads, "volume": VOLUME_PER_PERSON * people + VOLUME_PER_JOB * jobs}


def _moved(name: str, attractiveness: Floats, state: State, setting: Setting) -> Floats:
    """Mobility (4.1.1) puts a share into the pool; location choice (4.1.2) places what has room."""
    held, now = state.held[name], state.values[name]
    most = setting.max_density if name == "population" else SCALES[name].high
    capacity = setting.free * most
    if (fixed := state.held["roads"]).any():  # roads that may not grow carry only so many
        carried = state.values["roads"] / (
            ROAD_PER_PERSON if name == "population" else ROAD_PER_JOB
        )
        full = state.values["roads"] >= 0.99 * SCALES["roads"].high * setting.free
        capacity = np.where(fixed & ~full, np.minimum(capacity, carried), capacity)
    movers = max(state.totals[name] - now[held].sum(), 0)
    staying = np.where(held, 0, np.minimum((1 - setting.mobility) * now, capacity))
    staying *= min(1, movers / max(staying.sum(), 1e-9))
    room, placed = np.where(held, 0, capacity - staying), np.zeros_like(now)
    while (pool := movers - staying.sum() - placed.sum()) > 1e-6:
        chance = (attractiveness + 1e-12) * (placed < room)
        if not chance.any():
            break
        placed = np.minimum(placed + pool * chance / chance.sum(), room)
    return np.where(held, now, staying + placed)
