"""The types in a city: which one a block gets, and the floors that hold its people and jobs."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ...geometry.arrays import Floats, Ints, Mask
from ...geometry.hashing import mixed
from ...land.parcels import split_parcels
from ...lazy import np, shapely
from ...model.built import Built
from ...model.city import ESTATE_JOBS, ESTATE_VALUE, VOLUME_PER_JOB
from ...model.land import BuildingLand
from ...stage.job import Job
from ..keys import HeightParams
from ..prism.demand import NARROWEST, Boxes, sized
from .footprints import Footprints

# The GFZ from which a block gets terraces, slabs, a perimeter and towers. Each is about what that
# type gives at its fewest floors.
TERRACES, SLABS, PERIMETER, TOWERS = 0.55, 0.95, 1.35, 3.4
VALUE_POWER = 0.15  # dear land is built on as if it were denser: by its odds to this power
HALVINGS = 12
SPARE = 1.08  # times its volume that a block may get before buildings are left out


class Asked(NamedTuple):
    """Of each block."""

    floor_area: Floats  # m²
    gfz: Floats  # weighted by the land's value
    jobs: Floats  # their share of the floor area
    sheds: Mask

    @classmethod
    def of(cls, land: BuildingLand, floor_height: float) -> Asked:
        city, blocks = land.city, land.blocks
        assert city is not None
        volume, jobs = city.asked_of(blocks, "volume", "jobs")
        value = city.built["land_value"].at((blocks.bounds[:, :2] + blocks.bounds[:, 2:]) / 2)
        jobs, gfz = (
            (VOLUME_PER_JOB * jobs / volume.clip(1)).clip(0, 1),
            volume / floor_height / blocks.area,
        )
        weight = (value / (1 - value).clip(0.02)).clip(0.2, 5) ** VALUE_POWER
        return cls(
            volume / floor_height, gfz * weight, jobs, (jobs > ESTATE_JOBS) & (value < ESTATE_VALUE)
        )


def on_parcels(
    land: BuildingLand, chosen: Ints, params: HeightParams, setbacks: tuple[float, float], job: Job
) -> tuple[Ints, Built]:
    """Houses and sheds, each on a parcel; and which of the `chosen` blocks could have them."""
    assert land.city is not None
    blocks = land.blocks.of_blocks(chosen)
    done, plots, sides = split_parcels(blocks, land.city, land.plot_area, job.chance)
    job.report(0.2)
    boxes = Boxes.on_parcels(plots, sides, max(setbacks[0], land.setback), setbacks[1])
    parts = sized(
        replace(land, blocks=blocks.of_blocks(done)), plots, boxes, params, NARROWEST, job
    )
    return chosen[done], Built.of(len(done), plots, parts)


def with_floors(placed: Footprints, wanted: Floats, params: HeightParams, job: Job) -> Footprints:
    """Scale each block's floors to its `wanted` m². If the fewest are too many, it gets gaps."""
    block, blocks, keys = placed.block, len(wanted), placed.group
    base = shapely.area(placed.shape)
    upper = np.where(placed.podium > 0, np.nan_to_num(shapely.area(placed.shaft)), base)
    low = min(max(params.min_floors, 2), params.max_floors)
    high, dither = placed.tallest.clip(low, params.max_floors), job.chance.uniform(keys, "floors")

    def raised(scale: Floats) -> tuple[Ints, Floats]:
        floors = np.floor(placed.floors * scale[block] + dither).clip(low, high).astype(int)
        return floors, floors * upper + np.minimum(placed.podium, floors) * (base - upper)

    def excess(scale: Floats) -> Floats:
        return np.bincount(block, raised(scale)[1], blocks) - wanted

    under, over = np.full(blocks, 1 / 16), np.full(blocks, 16.0)
    for _ in range(HALVINGS):
        middle = np.sqrt(under * over)
        short = excess(middle) < 0
        under, over = np.where(short, middle, under), np.where(short, over, middle)
    floors, areas = raised(np.where(excess(over) < -excess(under), over, under))

    total = np.bincount(block, areas, blocks)
    order = np.lexsort((job.chance.uniform(keys, "gap"), block))
    sums = np.append(0, areas[order].round().cumsum())  # whole numbers, so alike in any company
    before = np.empty(len(block))
    before[order] = sums[:-1] - sums[np.searchsorted(block, block)]
    kept = (total < SPARE * wanted)[block] | (before + areas / 2 < wanted[block]) | (before == 0)
    return placed.having(floors=floors).subset(kept)


def with_workplaces(built: Built, land: BuildingLand, jobs: Floats, job: Job) -> Built:
    """About this share of each block's buildings is commercial, the taller ones first."""
    parts = built.parts
    tops = np.zeros(built.count.sum())
    building = parts.building + built.first_building[parts.block]
    np.maximum.at(tops, building, parts.first_floor + parts.floors)
    mean = np.bincount(parts.block, tops[building], len(built)) / np.bincount(
        parts.block, None, len(built)
    ).clip(1)
    draw = job.chance.uniform(mixed(land.blocks.code[parts.block], parts.building), "workplace")
    works = draw < jobs[parts.block] * np.sqrt(tops[building] / mean[parts.block])
    return built.with_parts(replace(parts, use=np.where(works, "commercial", parts.use)))
