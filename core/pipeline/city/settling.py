"""Settling again under the ceilings that the buildings have shown, or on edited roads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...geometry.arrays import Floats
from ...lazy import np, scipy, shapely
from ...model import Site
from ...model.blocks import Blocks
from ...model.city import AGENTS, CityVariables
from ...model.grids import pixel_centres
from ...model.layout import Layout
from ...recipe.structs import Recipe
from ...stage.job import Job
from ...streets import METHODS
from ..massing import Builder
from ..settings import Assigned, Settings

TOLERANCE = 0.025  # of a city's volume that may be missing before it settles again
REPORTED = 0.05  # and before a warning gives the loss
ROUNDS = 4
FULL = 0.92  # a block that holds less of what was asked can take no more
HOUSE = 600.0  # m³; a block that is short of less may only have rounded down
SAMPLES = 3  # along a cell's side
STREET_HALF = 13.0  # metres round a block that count as its own
Cities = tuple[CityVariables | None, ...]


class Unedited(NamedTuple):
    """A generated town, ready to be massed."""

    layout: Layout
    builder: Builder
    assigned: Assigned

    def volumes(self, cities: Cities) -> Floats:
        """The m³ that each block holds when these cities ask."""
        builder, assigned = replace(self.builder, cities=cities), self.assigned
        return builder.massed(
            assigned, builder.keys(assigned, builder.surroundings(assigned))
        ).volume


def with_cities(layout: Layout, cities: Cities, _job: Job | None = None) -> Layout:
    return replace(layout, cities=tuple(cities))


def _swapped(layout: Layout, old: CityVariables | None, new: CityVariables) -> Layout:
    """With another city in all the fields that have the `old` one."""
    return with_cities(layout, tuple(new if own is old else own for own in layout.cities))


def fields_of(cities: Cities) -> dict[CityVariables, list[int]]:
    distinct = filter(None, dict.fromkeys(cities))
    return {city: [k for k, own in enumerate(cities) if own is city] for city in distinct}


def _resettled(
    site: Site, layout: Layout, fields: list[int], edited: Layout, ceiling: Floats, job: Job
) -> Layout:
    """With the city of these fields settled again, on the `edited` roads."""
    params, whole = layout.methods[fields[0]], len(fields) == len(layout.cities)
    resettle, city = METHODS[params.method].resettle, layout.cities[fields[0]]
    assert resettle is not None
    area = site.boundary if whole else layout.fields.areas[fields[0]]
    new = resettle(site, area, params, city, (layout.roads, edited.roads), ceiling, job)
    return _swapped(layout, city, new)


def following(recipe: Recipe, blocks: Blocks, fields: Sequence[int]) -> Floats:
    """1 for each block of these fields whose massing is sized by the city's demand."""
    reading = [k for k in fields if "city" in Settings.of_field(recipe, k).method.reads]
    return np.isin(blocks.field, reading) * 1.0


def under_ceilings(town: Unedited, layout: Layout, tolerance: float, job: Job) -> Layout:
    """Until at most this share of each city's volume is missing."""
    recipe, site, blocks = town.builder.recipe, town.builder.site, town.assigned.blocks
    for fields in fields_of(layout.cities).values():
        mine, follows = np.isin(blocks.field, fields), following(recipe, blocks, fields)
        capacity = np.full(len(blocks), np.inf)  # m³, of the blocks that have proved full
        for _ in range(ROUNDS * bool(follows.any())):
            city = layout.cities[fields[0]]
            assert city is not None
            asked = city.asked_of(blocks, "volume")[0] * mine
            held = np.where(follows, town.volumes(layout.cities), asked)
            if held.sum() > (1 - tolerance) * wanted_volume(city):
                if held.sum() > (1 + tolerance) * wanted_volume(city):
                    known = np.where(held < FULL * asked, held, capacity)[mine]
                    layout = _shared_out(layout, fields, city, blocks.of_blocks(mine), known)
                break
            full = (held < FULL * asked) & (asked - held > HOUSE)
            capacity = np.where(full, held, np.maximum(capacity, held))
            ceiling = _ceiling(city, blocks.of_blocks(mine), capacity[mine])
            layout = _resettled(site, layout, fields, layout, ceiling, job)
            layout = _shared_out(layout, fields, city, blocks.of_blocks(mine), capacity[mine])
        layout = _filled(town, layout, fields, job)
    return layout


def _filled(town: Unedited, layout: Layout, fields: list[int], job: Job) -> Layout:
    """The ceilings are coarse. If the buildings hold more than they say, the unplaced move in."""
    city = layout.cities[fields[0]]
    assert city is not None
    if city.ceiling is None or not any(city.report[f"unplaced_{name}"] for name in AGENTS):
        return layout
    held = town.volumes(layout.cities)[np.isin(town.assigned.blocks.field, fields)].sum()
    ceiling = city.ceiling * held / max(wanted_volume(city), 1)
    cities = _resettled(town.builder.site, layout, fields, layout, ceiling, job).cities
    settled = cities[fields[0]]
    assert settled is not None
    settled = replace(settled, built=city.built)
    return _swapped(layout, city, settled)


def _shared_out(
    layout: Layout, fields: list[int], before: CityVariables, blocks: Blocks, capacity: Floats
) -> Layout:
    """Full cells ask what they did, and so stay as they are. The others take on all the rest."""
    city = layout.cities[fields[0]]
    assert city is not None
    ceiling = np.inf if city.ceiling is None else city.ceiling
    volume, full = city.built["volume"], city.values["volume"].values > FULL * ceiling
    own, gain = city, 1.0
    for _ in range(3):
        values = np.where(full, before.built["volume"].values, gain * volume.values)
        own = replace(city, built={**city.built, "volume": replace(volume, values=values)})
        asked = own.asked_of(blocks, "volume")[0]
        missing = wanted_volume(city) - np.minimum(asked, capacity).sum()
        gain *= np.clip(1 + missing / max(asked[asked < capacity].sum(), 1), 0.8, 1.25)
    return _swapped(layout, city, own)


def wanted_volume(city: CityVariables) -> float:
    """The m³ of new building that the placed people and jobs need."""
    return float(city.values["volume"].values.sum() - city.standing)


def _ceiling(city: CityVariables, blocks: Blocks, capacity: Floats) -> Floats:
    """By cell, in m³: what its blocks hold, if most of them are full; 0 if it has none."""
    frame, (rows, columns) = city.free_raster, city.free.shape
    points = pixel_centres(frame.low, frame.high, SAMPLES * np.array([columns, rows]))
    points = shapely.points(points.reshape(-1, 2))
    point, block = blocks.index.query(points, "dwithin", distance=STREET_HALF)
    point, first = np.unique(point, return_index=True)
    block, (row, column) = block[first], np.divmod(point, SAMPLES * columns)
    cell, full = row // SAMPLES * columns + column // SAMPLES, np.isfinite(capacity[block])
    each = np.where(full, capacity[block], 0) / np.bincount(block)[block]
    land, filled, held = (
        np.bincount(cell, weights, city.free.size).reshape(rows, columns)
        for weights in (None, full, each)
    )
    ceiling = np.where(2 * filled >= land, held * land / filled.clip(1), np.inf)
    # A kept building's volume is there already.
    return np.asarray(ceiling + (city.standing > 0) * (land == 0) * city.values["volume"].values)


def on_roads(site: Site, layout: Layout, edited: Layout, blocks: Blocks, job: Job) -> Cities:
    """No blocks grow for an edit, so the open country takes no more people than it has."""
    for city, fields in fields_of(layout.cities).items():
        volume, middles = city.values["volume"], (blocks.bounds[:, :2] + blocks.bounds[:, 2:]) / 2
        in_town = volume.summed(middles) > 0
        ceiling = np.where(scipy.ndimage.maximum_filter(in_town, 3), np.inf, 1.5 * volume.values)
        ceiling = (
            ceiling
            if city.ceiling is None
            else np.minimum(ceiling, np.maximum(city.ceiling, volume.values))
        )
        layout = _resettled(site, layout, fields, edited, ceiling, job)
    return layout.cities
