"""The loop between people and roads.

People settle as the crow flies, and arterials are laid to them. They settle again by the travel
times over those, and streets are grown. The streets' lengths and travel times then settle them a
third time.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import msgspec

from ....geometry.arrays import Complex, Floats, Shapes, as_complex
from ....geometry.polygons import containing, lines_of, polygons_of
from ....lazy import np, scipy, shapely
from ....model.blocks import Blocks
from ....model.city import AGENTS, CELL, SCALES, CityVariables
from ....model.grids import Information
from ....model.roads import LOCAL, MAIN, RoadGraph
from ....model.site import Site
from ....stage.job import Job
from ...network.routes import Routes
from .completion import JOBS_PER_PERSON, Completion, completed
from .equilibrium import TOLERANCE, Setting, State, held_at, relax
from .landmarks import Cells, downtowns, over_roads, setting_of
from .params import SMALLEST_WHOLE, City
from .roads.arterials import Seeds, arterials
from .roads.districts import lay_out_districts
from .roads.expansion import FEWEST_ROADS, Demand
from .roads.highways import highway_lines, highway_seeds, sketched
from .roads.network import trunk_frame
from .roads.seeds import weighted_k_means
from .roads.steering import Steering
from .roads.trunk import LONGEST_LINK, Trunk, trunk_of
from .travel import OFF_ROAD, UNBUILT, Places

PEOPLE_PER_HECTARE = 45
ROUGH = 25 * TOLERANCE  # for the settling that only places the next roads
HAMLET = 60.0  # people and jobs for which a piece of land gets a road of its own
ARTERIAL_SHARE = 0.03  # of a site too small to be a whole city
SUPPLY = (0.6, 1.25)  # the range in which built over wanted road length acts on people


@dataclass(frozen=True, eq=False)
class Ground:
    """What the roads are laid out on, which no stroke changes."""

    site: Site
    area: shapely.Geometry
    existing: Routes
    params: City  # without strokes
    cells: Cells
    places: Places
    highways: Shapes
    steering: Steering
    first: Demand  # of the first settling, which bends the arterials and places the quays


@dataclass(frozen=True, eq=False)
class CityState:
    """The city after some strokes."""

    ground: Ground
    setting: Setting
    state: State
    seeds: Seeds
    trunk: Trunk
    built: Mapping[str, Floats]  # what the geometry is asked for
    when_built: Mapping[str, Floats]  # each cell's variables when that was last changed
    standing: Floats  # m³ that are there already
    gain: float = 1.0  # by which blocks take on the volume of the land between them
    stranded: int = 0  # people who would have lived where no road leads

    def variables(self) -> CityVariables:
        state, cells = self.state, self.ground.cells
        values, built = (
            {name: cells.raster(grid) for name, grid in own.items()}
            for own in (state.values, self.built)
        )
        held = {name: mask for name, mask in state.held.items() if mask.any()}
        standing = float(np.minimum(self.standing, state.values["volume"]).sum())
        return CityVariables(
            values, built, self.setting.free, report_of(state), held, None, standing
        )

    def asked(self) -> dict[str, Floats]:
        """What the variables as they are now ask of the geometry."""
        values = self.state.values
        volume = (values["volume"] - self.standing).clip(0) * self.gain
        return {**values, "roads": values["roads"] / self.setting.supply, "volume": volume}

    def laid_out(self, job: Job) -> tuple[RoadGraph, Blocks]:
        """The roads, and all the land between them."""
        ground = self.ground
        demand = _demand(ground.cells, self.built, self.setting, ground.steering)
        return lay_out_districts(self.trunk, demand, ground.params, job.chance, job)


def report_of(state: State) -> dict[str, object]:
    report: dict[str, object] = {"converged": state.converged, "steps": state.steps}
    for name in AGENTS:
        placed = round(float(state.values[name].sum()))
        report |= {name: placed, f"unplaced_{name}": max(round(state.totals[name]) - placed, 0)}
    return report


def founded(
    site: Site,
    area: shapely.Geometry,
    existing: Routes,
    params: City,
    information: Information | None,
    job: Job,
) -> CityState:
    """The equilibrium of the inputs alone. Whatever they leave open is completed."""
    land = area - site.reserves
    cells, centres = Cells.of(area, land), downtowns(site, land, params)
    known = completed(site, area, cells)
    totals, pattern = _totals(known, cells, land.area, params)
    setting, places = setting_of(site, cells, centres, totals["population"], params)
    setting = replace(setting, pattern=pattern)
    state = _given(
        State.empty(cells.free.shape, totals), known, cells, setting, params, information
    )
    state = relax(state, setting, lambda: job.report(0.05), ROUGH)

    highways = highway_lines(site, params)
    steering = Steering.of(site, area, highways)
    first = _demand(cells, state.values, setting, steering)
    ground = Ground(site, area, existing, params, cells, places, highways, steering, first)
    agents = state.values["population"] + state.values["jobs"]
    count = int(params.arterials * np.sqrt(agents.sum()))
    on_land = shapely.get_coordinates(
        shapely.shortest_line(land.buffer(-1), shapely.points(centres))
    )
    spread = weighted_k_means(as_complex(cells.points).ravel(), agents.ravel(), count, job.rng)
    hubs = as_complex(on_land[::2] if len(on_land) else centres)
    seeds = Seeds(np.concatenate([hubs, spread, highway_seeds(highways)]), len(hubs), hubs[:0])
    seeds, trunk = trunk_for(ground, seeds, agents, job)
    cut_off = shapely.contains_xy(trunk.unreached, *cells.points.T).T
    stranded = round(float(state.values["population"][cut_off].sum()))
    setting = replace(setting, free=setting.free * ~cut_off, unpaved=_unpaved(cells, trunk))
    frame, above = trunk_frame(trunk)
    setting = over_roads(setting, places, (frame.roads + above).to_graph(), UNBUILT)
    state = relax(state, setting, lambda: job.report(0.3), ROUGH)

    city = CityState(ground, setting, state, seeds, trunk, state.values, {}, known.standing)
    roads, pieces = city.laid_out(job)
    supply = _supply(cells, roads, state, setting)
    setting = over_roads(replace(setting, supply=supply), places, roads, OFF_ROAD)
    state = relax(state, setting, lambda: job.report(0.9))
    city = replace(city, setting=setting, state=state, when_built=state.values, stranded=stranded)
    streets = {name: city.built[name] for name in ("roads", "tortuosity")}
    city = replace(city, built=city.asked() | streets)
    taken = city.variables().asked_of(pieces, "volume")[0][pieces.buildable].sum()
    city = replace(city, gain=float(np.clip(city.built["volume"].sum() / max(taken, 1), 0.8, 1.5)))
    return replace(city, built=city.asked() | streets)


def _totals(
    known: Completion, cells: Cells, land: float, params: City
) -> tuple[dict[str, float], dict[str, Floats]]:
    """How many people and jobs there are; and where, as far as the context tells."""
    pattern: dict[str, Floats] = {}
    people = params.population or PEOPLE_PER_HECTARE * land / CELL**2
    jobs = JOBS_PER_PERSON * people
    if known.expected is not None and not params.population:
        pattern = known.agents(cells.free, params.max_density)
        people, jobs = (pattern[name].sum() for name in AGENTS)
        if params.centres:
            del pattern["jobs"]
    return {"population": float(round(people)), "jobs": float(round(params.jobs or jobs))}, pattern


def _given(
    state: State,
    known: Completion,
    cells: Cells,
    setting: Setting,
    params: City,
    information: Information | None,
) -> State:
    """With the cells held that kept buildings or layers fix."""
    if not setting.pattern:  # which has them in it
        built_up = known.standing > 0.02 * SCALES["volume"].high
        state = held_at(state, "volume", known.standing, built_up, setting, grows=False)
    for name, scale in SCALES.items():
        if information and (layer := getattr(params, f"{name}_layer")):
            shares = information.at(layer, cells.centres.reshape(-1, 2)).reshape(cells.free.shape)
            given = scale.low + shares * (scale.high - scale.low)
            state = held_at(state, name, given, shares > 0.002, setting, grows=False)
    return state


def _demand(
    cells: Cells, values: Mapping[str, Floats], setting: Setting, steering: Steering
) -> Demand:
    # A cell with no free land asks what its neighbours do, or no street would run up to a shore.
    roads = values["roads"] / setting.free.clip(0.05)
    roads = np.where(setting.free > 0, roads, scipy.ndimage.maximum_filter(roads, 3))
    return Demand(cells.raster(roads), cells.raster(values["tortuosity"]), steering)


def trunk_for(ground: Ground, seeds: Seeds, agents: Floats, job: Job) -> tuple[Seeds, Trunk]:
    """The trunk roads of these seeds, and of one more on each inhabited piece of land with none."""
    site, area, params = ground.site, ground.area, ground.params

    def grown(seeds: Seeds, given: Routes, params: City) -> Shapes:
        inputs = ground.highways, ground.steering, ground.first.tortuosity, params, job.chance
        return arterials(site, area, seeds, given, *inputs)

    drawn = lines_of(shapely.intersection(sketched(params.main_roads, site), area))
    roads = ground.existing + params.routes(drawn, MAIN)
    mains = grown(seeds, roads, params)
    # On a small site the spokes lie close together, and only the first need be wide.
    paved = shapely.length(mains) * params.width_main
    wide = (paved.cumsum() - paved < ARTERIAL_SHARE * area.area) | (area.area >= SMALLEST_WHOLE)
    roads += params.routes(mains, np.where(wide, MAIN, LOCAL))
    seeds = seeds._replace(
        outlying=np.append(seeds.outlying, roadless(ground, roads, agents, seeds))
    )
    if len(seeds.outlying):
        crosses = Seeds(seeds.outlying, len(seeds.outlying), seeds.outlying[:0])
        square = msgspec.structs.replace(params, layout="grid")
        roads += params.routes(grown(crosses, roads, square), LOCAL)
    job.report(0.2)
    return seeds, trunk_of(site, area, roads, ground.highways, ground.first.roads, params)


def roadless(ground: Ground, roads: Routes, agents: Floats, seeds: Seeds) -> Complex:
    """A point in each piece of land that has people, but no road and no seed of its own yet."""
    parts = polygons_of(ground.area - ground.site.reserves)
    bare = np.ones(len(parts), bool)
    served = np.append(roads.lines, shapely.points(seeds.outlying.real, seeds.outlying.imag))
    bare[shapely.STRtree(served).query(shapely.buffer(parts, -1), "intersects")[0]] = False
    parts = parts[bare]
    part = containing(parts, ground.cells.points.reshape(-1, 2))
    people = np.bincount(part + 1, agents.ravel(), len(parts) + 1)[1:]
    circles = shapely.maximum_inscribed_circle(parts[people > HAMLET], 10.0)
    return as_complex(shapely.get_coordinates(circles)[::2])


def _unpaved(cells: Cells, trunk: Trunk) -> Floats:
    roads = trunk.roads + trunk.highways
    wide = roads[roads.ranks != LOCAL]
    paved = sum(
        cells.lengths(wide.lines[wide.widths == own]) * own for own in np.unique(wide.widths)
    )
    return np.asarray(np.clip(1 - paved / CELL**2 + 0 * cells.free, 0.2, 1))


def _supply(cells: Cells, roads: RoadGraph, state: State, setting: Setting) -> Floats:
    """The road length that was built over that asked for, in the town. Open land can still grow."""
    built = cells.lengths(roads.lines[roads.classes != "highway"])
    wanted = state.values["roads"]
    ratio = np.divide(*(scipy.ndimage.gaussian_filter(grid, 1.3) + 1 for grid in (built, wanted)))
    town = (wanted / setting.free.clip(0.05) / FEWEST_ROADS - 1).clip(0, 1) * ~state.held["roads"]
    return np.asarray(1 + town * (ratio.clip(*SUPPLY) - 1))


def stranded_warning(people: int) -> str:
    return (
        f"About {people:,} people would live on land that no road can reach, behind steep ground, "
        f"a park or over {LONGEST_LINK:,.0f} m of water. They live elsewhere; to join it, sketch a "
        "road in streets.main_roads."
    )
