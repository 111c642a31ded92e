"""A city's variables from its inputs, and then stroke by stroke."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ....geometry.arrays import Complex, Floats, Mask, Shapes
from ....lazy import np, scipy, shapely
from ....model.city import CELL, SCALES, VOLUME_PER_JOB, VOLUME_PER_PERSON, CityVariables
from ....model.grids import Information, Raster, pixel_centres
from ....model.site import Site
from ....site.placing import to_local
from .equilibrium import AGENTS, Setting, State, natural, relax, to_natural
from .params import City, Stroke
from .seeds import weighted_k_means

PEOPLE_PER_HECTARE, JOBS_PER_PERSON = 45, 0.45
SAMPLES = 4  # along a cell's side, for the share of it that is free
WORTH_REBUILDING = 0.1  # of a cell's value
FAINT = 0.004  # of a variable's scale; no smaller change is built


@dataclass(frozen=True, eq=False)
class CityState:
    """The city after some strokes."""

    cells: Floats  # their centres, (rows, columns, 2)
    setting: Setting
    state: State
    built: Mapping[str, Floats]
    seeds: Complex  # of the arterials, in the order that they are laid out

    def variables(self) -> CityVariables:
        low, high = self.cells[0, 0] - CELL / 2, self.cells[-1, -1] + CELL / 2
        state = self.state
        report: dict[str, object] = {"converged": state.converged, "steps": state.steps}
        for name in AGENTS:
            placed = round(float(state.values[name].sum()))
            report |= {name: placed, f"unplaced_{name}": max(round(state.totals[name]) - placed, 0)}
        values, built = (
            {k: Raster(v, low, high) for k, v in own.items()} for own in (state.values, self.built)
        )
        return CityVariables(values, built, self.setting.free, report)


def founded(
    site: Site,
    area: shapely.Geometry,
    params: City,
    information: Information | None,
    rng: np.random.Generator,
) -> CityState:
    """The equilibrium of the inputs alone. Whatever they leave open is completed."""
    low, high = np.reshape(area.bounds, (2, 2))
    counts = np.ceil((high - low) / CELL)
    cells = pixel_centres(low, low + counts * CELL, counts)
    land = area - site.reserves
    shapely.prepare(land)
    samples = pixel_centres(low, low + counts * CELL, counts * SAMPLES)
    free = (
        shapely.contains_xy(land, *samples.T)
        .T.reshape(len(cells), SAMPLES, -1, SAMPLES)
        .mean(axis=(1, 3))
    )
    people = params.population or PEOPLE_PER_HECTARE * land.area / CELL**2
    totals = {
        "population": float(round(people)),
        "jobs": float(round(params.jobs or JOBS_PER_PERSON * people)),
    }
    centres = shapely.get_coordinates(shapely.maximum_inscribed_circle(land, 10.0))[:1]
    if params.centres:
        centres = to_local(np.array(params.centres), site)
    slope: Floats = np.zeros(free.shape)
    if site.terrain:
        slope = (
            replace(site.terrain, values=site.terrain.gradient())
            .at(cells.reshape(-1, 2))
            .reshape(free.shape)
        )
    setting = Setting(
        free,
        np.exp(-6 * slope)
        * (1 + 0.4 * np.exp(-_distances(cells, shapely.boundary(site.water)) / 250)),
        _distances(cells, shapely.points(centres)),
        _distances(cells, highway_lines(site, params)),
        max(2.2 * params.spread * people**0.5, CELL),
        params.max_density,
        params.mobility,
        params.crookedness / 2,
    )
    state = State.empty(free.shape, totals)
    if site.context:  # the part of the city that stands already
        standing = site.context.buildings
        x, y = shapely.get_coordinates(shapely.centroid(standing)).T
        edges = [low[k] + CELL * np.arange(counts[k] + 1) for k in (1, 0)]
        inside = shapely.contains_xy(area, x, y)
        volume = np.histogram2d(
            y, x, edges, weights=shapely.area(standing) * site.context.heights * inside
        )[0]
        state = _with(
            state, "volume", volume, volume > 0.02 * SCALES["volume"].high, setting, grows=False
        )
    for name, scale in SCALES.items():
        if information and (layer := getattr(params, f"{name}_layer")):
            shares = information.at(layer, cells.reshape(-1, 2)).reshape(free.shape)
            given = scale.low + shares * (scale.high - scale.low)
            state = _with(state, name, given, shares > 0.002, setting, grows=False)
    state = relax(state, setting)
    seeds = _seeds(cells, state.values["population"] + state.values["jobs"], params, rng)
    return CityState(cells, setting, state, state.values, np.append(centres @ [1, 1j], seeds))


def highway_lines(site: Site, params: City) -> Shapes:
    drawn = (to_local(np.array(line), site) for line in params.highways if len(line) > 1)
    return np.array([shapely.LineString(points) for points in drawn], object)


def _distances(cells: Floats, shapes: Shapes) -> Floats:
    points = shapely.get_coordinates(shapely.segmentize(shapes, CELL / 2))
    if not len(points):
        return np.full(cells.shape[:2], 1e9)
    distances: Floats = scipy.spatial.KDTree(points).query(cells)[0]
    return distances


def _seeds(cells: Floats, weights: Floats, params: City, rng: np.random.Generator) -> Complex:
    count = int(params.arterials * np.sqrt(weights.sum()))
    return weighted_k_means(
        (cells[..., 0] + 1j * cells[..., 1]).ravel(), weights.ravel(), count, rng
    )


def _with(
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


def painted(
    current: CityState, stroke: Stroke, site: Site, params: City, rng: np.random.Generator
) -> CityState:
    """Hold the stroke's cells while all else adjusts (2); then make the result their nature."""
    points = to_local(np.array(stroke.points), site)
    path = shapely.linestrings(np.vstack([points, points[-1:] + 0.01]))
    away = _distances(current.cells, np.array([path])) / stroke.radius
    weight, name, before = (1 - away**2).clip(0), stroke.variable, current.state
    scale, now, setting = SCALES[name], before.values[name], current.setting
    step = stroke.amount * (scale.high - scale.low)
    room = setting.free if name in (*AGENTS, "volume", "roads") else 1.0
    wanted = {
        "increase": np.minimum(now + weight * step * room, np.maximum(now, scale.high)),
        "decrease": np.maximum(now - weight * step, scale.low),
        "set": scale.low + step * room + 0 * now,
        "lock": now,
    }[stroke.mode]
    state = relax(_with(before, name, wanted, weight > 0, setting, grows=True), setting)
    if stroke.mode != "lock":
        state = replace(state, bias=_calibrated(state, before, setting), held=before.held)

    built, rebuilt = dict(current.built), weight > 0
    for key in ("volume", "roads", "tortuosity"):
        change, span = np.abs(state.values[key] - built[key]), SCALES[key].high - SCALES[key].low
        rebuilt |= change > WORTH_REBUILDING * built[key] + FAINT * span
    rebuilt &= stroke.mode != "lock"
    built = {key: np.where(rebuilt, state.values[key], old) for key, old in built.items()}
    gain = np.sum([built[own] - 1.5 * current.built[own] for own in AGENTS], axis=0).clip(0)
    seeds = np.append(current.seeds, _seeds(current.cells, gain, params, rng))
    return CityState(current.cells, setting, state, built, seeds)


def _calibrated(state: State, before: State, setting: Setting) -> dict[str, Floats]:
    """The biases with which the cells just held would stay as they are."""
    wanted, bias = natural(state, setting), dict(state.bias)
    fresh = {name: state.held[name] & ~before.held[name] for name in SCALES}
    for name in SCALES.keys() - {"volume"}:
        rate = 1.0
        if name in AGENTS:
            fresh[name] = fresh[name] | fresh["roads"]  # which have limited them
            free = ~state.held[name] & ~fresh[name]
            pull = (wanted[name] * bias[name])[free].sum()
            rate = state.values[name][free].sum() / pull if pull else 1.0
        own = to_natural(name, state.values[name]) / (rate * wanted[name]).clip(1e-12)
        bias[name] = np.where(fresh[name], own, bias[name])
    return bias
