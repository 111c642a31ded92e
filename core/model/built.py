"""What stands on each block: the result that is cached, spliced and saved."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ..geometry.arrays import Array, Floats, Ints, Keys, Mask, Shapes, Texts, runs, starts
from ..geometry.hashing import mixed, shape_keys, summed
from ..geometry.tables import ByBlock, Rows, within_blocks
from ..lazy import np, shapely
from .buildings import USES, Buildings

THROW = "throw of "  # starts the name of readings that are a sequence of dice
NOTE = "note: "  # starts that of readings that count for a warning; its text follows, with {count}
COST = "cost of "  # and a limit's key: the m² that it took from the plot that `weight` numbers


@dataclass(frozen=True, eq=False)
class Areas(Rows):
    """Polygons, such as plots."""

    shape: Shapes


@dataclass(frozen=True, eq=False)
class Flags(Rows):
    """One for each of the blocks' cells."""

    value: Mask


@dataclass(frozen=True, eq=False)
class Readings(Rows):
    """What a method notes of its own work, such as the dice that it threw."""

    name: Texts
    value: Floats
    weight: Floats  # in a mean over the blocks

    @classmethod
    def of(cls, name: str, block: Ints, value: Array, weight: Floats | float = 1.0) -> Readings:
        return cls(block, np.full(len(block), name), value * 1.0, np.zeros(len(block)) + weight)

    @classmethod
    def none(cls) -> Readings:
        return cls.of("", np.empty(0, int), np.empty(0))


@dataclass(frozen=True, eq=False)
class Built(ByBlock):
    """Plots and buildings. In `parts`, buildings and plots are numbered within their block."""

    digest: Keys  # of the parts; equal for equal buildings
    footprint: Floats  # m²
    floor_area: Floats  # m², by block and use
    volume: Floats  # m³, from the ground floor up
    count: Ints  # of buildings
    garden_digest: Keys
    plots: Areas
    gardens: Areas  # what is drawn green
    parts: Buildings
    room: Flags  # of a voxel method: the cells that it could have built on
    readings: Readings

    @classmethod
    def of(
        cls,
        blocks: int,
        plots: Areas,
        parts: Buildings,
        gardens: Areas | None = None,
        room: Flags | None = None,
        readings: Readings | None = None,
    ) -> Built:
        """From parts whose `plot` is a row of `plots`. Without `gardens`, all plots are green."""
        gardens = plots if gardens is None else gardens
        plot = parts.plot - np.searchsorted(plots.block, parts.block)
        parts = replace(parts, plot=plot, building=within_blocks(parts.building, parts.block))
        return cls(
            *_measured(parts, blocks),
            summed(shape_keys(gardens.shape), gardens.block, blocks),
            plots,
            gardens,
            parts,
            Flags(np.empty(0, int), np.empty(0, bool)) if room is None else room,
            Readings.none() if readings is None else readings,
        )

    def with_parts(self, parts: Buildings) -> Built:
        """Other parts, which are numbered within their blocks, on the same plots."""
        digest, footprint, floor_area, volume, count = _measured(parts, len(self))
        return replace(
            self,
            digest=digest,
            footprint=footprint,
            floor_area=floor_area,
            volume=volume,
            count=count,
            parts=parts,
        )

    @cached_property
    def first_building(self) -> Ints:
        return starts(self.count)

    @cached_property
    def serials(self) -> Ints:
        """By building, the number in its id: its place in its block, counting removed ones."""
        numbers, parts = runs(self.count)[1], self.parts
        numbers[parts.building + self.first_building[parts.block]] = parts.building + parts.skipped
        return numbers

    @cached_property
    def buildings(self) -> Buildings:
        """The parts, with buildings and plots numbered on from block to block."""
        parts, first_plot = self.parts, np.searchsorted(self.plots.block, np.arange(len(self)))
        building = parts.building + self.first_building[parts.block]
        return replace(parts, building=building, plot=parts.plot + first_plot[parts.block])


def _measured(parts: Buildings, blocks: int) -> tuple[Keys, Floats, Floats, Floats, Ints]:
    areas, shapes, use = shapely.area(parts.polygons), shape_keys(parts.polygons), parts.use_number
    counts = (
        (parts.skipped * 2**16 + parts.building) * 1024 + parts.first_floor
    ) * 1024 + parts.floors
    heights = parts.base, parts.height, parts.roof_height, parts.ridge
    # A voxel's roof is flat, whether it says so yet or not.
    roofs = parts.roof.astype("U1").view(np.uint32) * ~parts.shelled
    keys = mixed(shapes, ((counts * 8 + use) * 2 + parts.windows) * 128 + roofs, *heights)
    finish = parts.roof_volume, parts.parapet, parts.ground_extra
    if len(some := np.flatnonzero(np.any(finish, axis=0))):
        keys[some] = mixed(keys[some], *(column[some] for column in finish))
    by_use = np.bincount(parts.block * len(USES) + use, areas * parts.floors, blocks * len(USES))
    count = np.zeros(blocks, int)
    np.maximum.at(count, parts.block, parts.building + 1)
    footprint = np.bincount(parts.block, parts.footprint, blocks) * 1.0
    volumes = areas * (parts.height - parts.plinth) + parts.roof_volume
    volume, by_use = np.bincount(parts.block, volumes, blocks), by_use.reshape(-1, len(USES))
    return summed(keys, parts.block, blocks), footprint, by_use * 1.0, volume * 1.0, count
