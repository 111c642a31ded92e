"""A city, stroke by stroke."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ....geometry.arrays import Floats, Mask, as_complex
from ....lazy import np, shapely
from ....model.city import AGENTS, SCALES
from ....site.placing import to_local
from ....stage.job import Job
from .equilibrium import calibrated, held_at, relax
from .founding import CityState, roadless, trunk_for
from .landmarks import over_roads
from .params import Stroke
from .roads.seeds import weighted_k_means
from .travel import OFF_ROAD

WORTH_REBUILDING = 0.1  # of a cell's value
LOCAL_STROKE = 0.04  # of all agents; if more move or come, their new roads move others in turn
MOST_UNBUILT = 0.03  # of the volume; once small changes add up to more, all is built anew
FAINT = 0.004  # of a variable's scale; no smaller change is built


def painted(current: CityState, stroke: Stroke, rng: np.random.Generator, job: Job) -> CityState:
    """Hold the stroke's cells while all else adjusts (2); then make the result their nature."""
    ground, before, setting = current.ground, current.state, current.setting
    points = to_local(np.array(stroke.points), ground.site)
    path = shapely.linestrings(np.vstack([points, points[-1:] + 0.01]))
    away = ground.cells.distances(np.array([path]), stroke.radius) / stroke.radius
    weight, name = (1 - away**2).clip(0), stroke.variable
    scale, now = SCALES[name], before.values[name]
    step = stroke.amount * (scale.high - scale.low)
    room = setting.free if name in (*AGENTS, "volume", "roads") else 1.0
    wanted = {
        "increase": np.minimum(now + weight * step * room, np.maximum(now, scale.high)),
        "decrease": np.maximum(now - weight * step, scale.low),
        "set": scale.low + step * room + 0 * now,
        "lock": now,
    }[stroke.mode]
    state = held_at(before, name, wanted, weight > 0, setting, grows=True)
    state = relax(state, setting, lambda: job.report(0.4))
    if stroke.mode == "lock":
        return replace(current, state=state)
    after = _rebuilt(current, replace(current, state=state), weight > 0, name, rng, job)
    shift = sum(np.abs(state.values[own] - before.values[own]).sum() for own in AGENTS)
    if shift > LOCAL_STROKE * sum(before.totals.values()):
        setting = over_roads(setting, ground.places, after.laid_out(job)[0], OFF_ROAD)
        state = relax(state, setting, lambda: job.report(0.4))
        settled = replace(after, state=state, setting=setting)
        after = _rebuilt(after, settled, weight > 0, name, rng, job)
    fresh = {key: state.held[key] & ~before.held[key] for key in SCALES}
    return replace(after, state=replace(calibrated(state, fresh, setting), held=before.held))


def _rebuilt(
    current: CityState, after: CityState, cells: Mask, name: str, rng: np.random.Generator, job: Job
) -> CityState:
    """Ask anew for the geometry of the painted `cells`, and of those that have moved far."""
    state = after.state
    rebuilt = cells | moved(current.when_built, state.values) & moved(
        current.state.values, state.values, 0.3
    )
    unbuilt = (state.values["volume"] - current.when_built["volume"])[~rebuilt].sum()
    rebuilt |= abs(unbuilt) > MOST_UNBUILT * state.values["volume"].sum()
    built, when_built = (
        {key: np.where(rebuilt, new[key], old[key]) for key in SCALES}
        for old, new in ((current.built, after.asked()), (current.when_built, state.values))
    )
    # Streets keep their bends, unless those are what is painted.
    bent = cells & (name == "tortuosity")
    built["tortuosity"] = np.where(bent, built["tortuosity"], current.built["tortuosity"])
    return _with_arterials(replace(after, built=built, when_built=when_built), current, rng, job)


def moved(before: Mapping[str, Floats], after: Mapping[str, Floats], share: float = 1) -> Mask:
    """The cells whose volume or roads have changed by this share of enough to be built anew."""
    changes = [
        np.abs(after[key] - before[key])
        > share * (WORTH_REBUILDING * before[key] + FAINT * SCALES[key].high)
        for key in ("volume", "roads")
    ]
    return np.asarray(np.any(changes, axis=0))


def _with_arterials(
    city: CityState, before: CityState, rng: np.random.Generator, job: Job
) -> CityState:
    """Seeds for those who have come, by equation 11. The old arterials stay."""
    ground, seeds = city.ground, city.seeds
    old, new = (own.built["population"] + own.built["jobs"] for own in (before, city))
    count = int(ground.params.arterials * (np.sqrt(new.sum()) - np.sqrt(old.sum())))
    gain = (new - 1.5 * old).clip(0).ravel()
    added = weighted_k_means(as_complex(ground.cells.points).ravel(), gain, max(count, 0), rng)
    if not len(added) and not len(roadless(ground, city.trunk.roads, new, seeds)):
        return city
    seeds = seeds._replace(
        places=np.append(seeds.places, added), painted=seeds.painted + len(added)
    )
    seeds, trunk = trunk_for(ground, seeds, new, job)
    return replace(city, seeds=seeds, trunk=trunk)
