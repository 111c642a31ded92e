"""Carrying the loop's result over to a painted city."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec

from ...io.files import file_stamp
from ...lazy import np
from ...model import Site
from ...model.city import (
    AGENTS,
    SCALES,
    CityVariables,
    volume_for,
)
from ...model.grids import Raster
from ...recipe.structs import Recipe
from ...stage.job import Job
from ...stage.run import Run
from ..settings import areas_of
from .settling import TOLERANCE, Cities, Unedited, under_ceilings, with_cities

PAINTED_TOLERANCE = 0.06  # with the small changes that strokes leave unbuilt


class Loop(NamedTuple):
    """The cities without their strokes, before and after their ceilings have acted."""

    before: Cities
    after: Cities


def loop_without_strokes(
    run: Run, recipe: Recipe, site: Site, keys: Hashable, unedited: Callable[[Recipe], Unedited]
) -> Loop | None:
    """None for a model that was saved before there was a loop, which stays as it is."""
    bare = _without_strokes(recipe)
    areas = tuple((area.streets, getattr(area, "outline", None)) for area in areas_of(bare))

    def settle(*inputs: Any) -> tuple[Cities, Cities] | None:
        if run.given:
            return None
        town = unedited(bare)
        return town.layout.cities, under_ceilings(town, town.layout, TOLERANCE, inputs[-1]).cities

    stamps = tuple((layer, file_stamp(layer.file)) for layer in recipe.layers)
    inputs = site, keys, areas, stamps, recipe.site.field_columns
    found = run.stage("massing", settle, *inputs, part="city loop", saved="city loop")
    return found and Loop(*map(tuple, found))


def with_strokes(
    recipe: Recipe, loop: Loop, unedited: Callable[[Recipe], Unedited], job: Job
) -> Cities:
    """The loop has run without the strokes, so that a small one changes no distant block."""
    before, after = loop
    if _without_strokes(recipe) == recipe:
        return after
    town = unedited(recipe)
    shifted = {
        city: city and old and new and _shifted(city, old, new)
        for city, old, new in zip(town.layout.cities, before, after, strict=True)
    }
    layout = with_cities(town.layout, tuple(shifted[city] for city in town.layout.cities))
    return under_ceilings(town, layout, PAINTED_TOLERANCE, job).cities


def _without_strokes(recipe: Recipe) -> Recipe:
    def bare(area: Any) -> Any:
        if not getattr(area.streets, "strokes", None):
            return area
        return msgspec.structs.replace(
            area, streets=msgspec.structs.replace(area.streets, strokes=())
        )

    site_wide: Recipe = bare(recipe)
    return msgspec.structs.replace(site_wide, fields=tuple(map(bare, recipe.fields)))


def _shifted(city: CityVariables, before: CityVariables, after: CityVariables) -> CityVariables:
    """A painted city, changed in each cell as the loop has changed the unpainted one."""
    if after is before:
        return city
    painted = city.built["volume"].values != before.built["volume"].values

    def shifted(own: Raster, old: Raster, new: Raster) -> Raster:
        ratio = (new.values + 1e-9) / (old.values + 1e-9)
        values = own.values * np.where(painted, ratio.clip(1, 2), ratio.clip(max=20))
        return replace(own, values=np.where(own.values == old.values, new.values, values))

    values, built = (
        {name: shifted(*(own[name] for own in grids)) for name in SCALES}
        for grids in zip(*((c.values, c.built) for c in (city, before, after)), strict=True)
    )
    report = dict(city.report)
    for name in AGENTS:
        lost = after.report[f"unplaced_{name}"] - before.report[f"unplaced_{name}"]
        lost = max(min(lost, report[name]), -report[f"unplaced_{name}"])
        report |= {name: report[name] - lost, f"unplaced_{name}": report[f"unplaced_{name}"] + lost}
    totals = {name: report[name] for name in AGENTS}
    totals["volume"] = volume_for(totals["population"], totals["jobs"])
    for name, total in totals.items():
        grid, free = values[name].values, ~city.held.get(name, np.zeros(painted.shape, bool))
        scale = max(total - grid[~free].sum(), 0) / max(grid[free].sum(), 1e-9)
        values[name] = replace(values[name], values=np.where(free, scale * grid, grid))
    ceiling = None if after.ceiling is None else np.where(painted, np.inf, after.ceiling)
    return replace(city, values=values, built=built, report=report, ceiling=ceiling)
