"""Changing how many floors whole buildings have."""

from dataclasses import replace

from ..geometry.arrays import Ints
from ..geometry.tables import across_blocks
from ..lazy import np
from ..model.buildings import Buildings


def floors_of(parts: Buildings) -> Ints:
    """For each part, the floors of its whole building. Buildings are numbered within blocks."""
    return _highest(parts.first_floor + parts.floors, across_blocks(parts.building, parts.block))


def main_floors(parts: Buildings) -> Ints:
    """The same, without a top floor that is set back."""
    building, tops = across_blocks(parts.building, parts.block), floors_of(parts)
    set_back = (parts.first_floor == tops - 1) & (parts.first_floor > 0) & ~parts.shelled
    return _highest(np.where(set_back, tops - 1, parts.first_floor + parts.floors), building)


def with_floors(parts: Buildings, floors: Ints) -> Buildings:
    """Give each part's building so many floors, by repeating or removing its highest main floor.

    So a podium or a low wing stays as it is, and a set-back floor stays on top. `parts` stand at
    height 0, with floors of one height.
    """
    tops, main = floors_of(parts), main_floors(parts)
    new_main = (floors - (tops - main)).clip(1)

    def moved(level: Ints) -> Ints:
        shifted = np.where(level >= main, level + new_main - main, np.minimum(level, new_main))
        return np.asarray(np.minimum(shifted, floors))

    first, storey = moved(parts.first_floor), parts.height / parts.floors
    count = moved(parts.first_floor + parts.floors) - first
    base = np.where(first == parts.first_floor, parts.base, first * storey)
    height = np.where(count == parts.floors, parts.height, count * storey)
    return replace(parts, first_floor=first, floors=count, base=base, height=height).subset(
        count > 0
    )


def _highest(levels: Ints, building: Ints) -> Ints:
    highest = np.zeros(building.max(initial=0) + 1, int)
    np.maximum.at(highest, building, levels)
    return highest[building]
