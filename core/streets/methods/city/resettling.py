"""Settling again, once the buildings or the hand edits have changed what people find."""

from __future__ import annotations

from dataclasses import replace

import msgspec

from ....geometry.arrays import Floats
from ....lazy import np, shapely
from ....model.city import AGENTS, SCALES, CityVariables
from ....model.roads import RoadGraph
from ....model.site import Site
from ....stage.job import Job
from .equilibrium import Setting, State, calibrated, relax
from .founding import report_of
from .landmarks import Cells, downtowns, over_roads, setting_of
from .params import City
from .strokes import moved
from .travel import OFF_ROAD, Places

WORTH_BUILDING = 0.01  # of the people; a street that moves fewer changes no other block


def resettled(
    site: Site,
    area: shapely.Geometry,
    params: City,
    city: CityVariables,
    roads: tuple[RoadGraph, RoadGraph],
    ceiling: Floats,
    job: Job,
) -> CityVariables:
    """From the equilibrium on the first `roads` to that on the second, with `ceiling` m³ a cell.

    It starts from the variables alone, by giving each cell the bias that explains them. After a
    change of roads, only the cells that have moved far are built anew; else all are.
    """
    params = msgspec.structs.replace(params, strokes=())
    values = {name: city.values[name].values for name in SCALES}
    totals = {n: float(values[n].sum() + city.report[f"unplaced_{n}"]) for n in AGENTS}

    def on_first() -> tuple[Setting, Places]:
        land = area - site.reserves
        centres, people = downtowns(site, land, params), round(totals["population"])
        setting, places = setting_of(site, Cells.of(area, land), centres, people, params)
        return over_roads(replace(setting, free=city.free), places, roads[0], OFF_ROAD), places

    setting, places = job.cache.whole(
        "city trips", (site, area, params, roads[0]), on_first, kept=1
    )
    state = replace(State.empty(city.free.shape, totals), values=values)
    everywhere = dict.fromkeys(SCALES, np.ones(city.free.shape, bool))
    state = replace(calibrated(state, everywhere, setting), held={**state.held, **city.held})
    if edited := roads[1] is not roads[0]:
        setting = over_roads(setting, places, roads[1], OFF_ROAD)
    state = relax(state, replace(setting, ceiling=ceiling), lambda: job.report(0.5))

    shift = np.abs(state.values["population"] - values["population"]).sum() / 2
    rebuilt = moved(values, state.values) & (shift > WORTH_BUILDING * totals["population"])
    rebuilt |= not edited
    built = dict(city.built)
    for name in SCALES.keys() - {"roads", "tortuosity"}:
        old = built[name].values
        change = rebuilt * (state.values[name] - values[name])
        built[name] = replace(built[name], values=(old + change).clip(0))
    settled = {name: replace(city.values[name], values=state.values[name]) for name in SCALES}
    report = report_of(state) | {"converged": state.converged and city.report["converged"]}
    return replace(city, values=settled, built=built, report=report, ceiling=ceiling)
