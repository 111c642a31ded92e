"""What one field is asked for, and the steps that voxels and prisms take alike to get there."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from ..geometry.arrays import Floats, Ints, Mask, Shapes, runs
from ..lazy import np, shapely
from ..massing.keys import MassingParams
from ..model.built import Built
from ..model.land import BuildingLand
from ..stage.job import Job
from ..stage.methods import MassingMethod
from .params import TargetParams
from .spacing import allowed_heights

CLOSE = 0.004  # of a target
ROUNDS = 8


@dataclass(frozen=True)
class Plan:
    """The blocks of one field that a target may change. Number 0 is the land outside all fields."""

    number: int
    built: Built
    land: BuildingLand
    method: MassingMethod
    params: MassingParams
    target: TargetParams
    area: shapely.Geometry
    rebuild: Callable[[MassingParams], Built]
    # The floor area, footprint and building land of the field's other blocks, in m².
    given: tuple[float, float, float] = (0.0, 0.0, 0.0)
    kept: float = 0.0  # m² under existing buildings that stay, on all of the field's blocks

    @property
    def most_footprint(self) -> float:
        """The m² that `max_grz` leaves to new buildings; it counts those that stay too."""
        return (self.target.max_grz or np.inf) * self.block_area - self.kept

    @property
    def block_area(self) -> float:
        return float(self.land.blocks.area.sum()) + self.given[2]

    @property
    def amounts(self) -> Floats:
        """Floor area and footprint."""
        return np.add([self.built.floor_area.sum(), self.built.footprint.sum()], self.given[:2])

    def enlarged(self, scale: float) -> Built:
        """Built anew, with footprints so many times as large."""
        assert self.method.enlarged is not None
        return self.rebuild(self.method.enlarged(self.params, scale, self.target.setback))


@dataclass(frozen=True)
class Brief:
    """Areas in m². Each limit comes with its name, for the message if it binds."""

    floor_area: float | None
    footprint: float | None
    most_footprint: float
    footprint_limit: str
    most_floors: int
    most_height: float
    height_limit: str
    least_floors: int
    floor_height: float
    spacing: float
    neighbours: Shapes  # buildings of the context and of other fields
    ground_extra: float  # metres that a taller ground floor adds to every building


class Columns(ABC):
    """Columns, each with an area and floors: a lattice's cells, or whole houses."""

    room_limit: str  # what keeps the footprint from growing

    def __init__(self, brief: Brief) -> None:
        self.brief = brief

    @abstractmethod
    def outlines(self) -> Shapes:
        """Of the columns that are built."""

    @abstractmethod
    def footprint(self) -> float: ...

    @abstractmethod
    def floor_area(self) -> float: ...

    @abstractmethod
    def cover(self, footprint: float, exactly: bool) -> None:
        """Come as near to a footprint as possible; unless `exactly`, more will do."""

    @abstractmethod
    def stack(self, floor_area: float | None, heights: Floats) -> None:
        """Come as near to a floor area as possible, with no column above its height in metres."""

    def floors_within(self, heights: Floats) -> Ints:
        """One floor is always allowed."""
        return np.asarray(heights / self.brief.floor_height + 1e-9, int).clip(
            1, self.brief.most_floors
        )

    def meet(self, job: Job) -> list[str]:
        """Floors change first, and the footprint only if it must. Returns the limits that bind."""
        brief, wanted, spaced = self.brief, self.brief.floor_area, False
        goal = min(brief.footprint or self.footprint(), brief.most_footprint)
        if abs(goal - self.footprint()) > 1e-6:
            self.cover(goal, True)
        for done in range(ROUNDS):
            job.report(done / ROUNDS)
            outlines = self.outlines()
            heights = allowed_heights(outlines, brief.neighbours, brief.spacing, brief.most_height)
            heights = heights - brief.ground_extra
            spaced = bool((self.floors_within(heights) < brief.most_floors).any())
            self.stack(wanted, heights)
            before, reached = self.footprint(), self.floor_area()
            if not wanted or brief.footprint or abs(reached / wanted - 1) < CLOSE:
                break
            if done == ROUNDS - 1:
                break
            if reached > wanted:
                self.cover(before * wanted / reached, True)
            else:
                # With some to spare, or all buildings would end up equally tall.
                ample = 1.1 * (before * wanted / reached if reached else wanted / brief.most_floors)
                self.cover(min(ample, brief.most_footprint), ample > brief.most_footprint)
                if self.footprint() > brief.most_footprint:
                    self.cover(brief.most_footprint, True)
            if self.footprint() == before:
                break
        return self._binding(spaced)

    def _binding(self, spaced: bool) -> list[str]:
        brief, footprint, limits = self.brief, self.footprint(), []
        full = footprint > (1 - 2 * CLOSE) * min(brief.footprint or np.inf, brief.most_footprint)
        spread = brief.footprint_limit if full else self.room_limit
        if brief.floor_area and self.floor_area() < (1 - CLOSE) * brief.floor_area:
            limits += [
                brief.height_limit,
                *[f"target.spacing = {brief.spacing:g}"] * spaced,
                spread,
            ]
        elif brief.floor_area and self.floor_area() > (1 + CLOSE) * brief.floor_area:
            limits += [f"a least height of {brief.least_floors} floors", spread] * bool(
                brief.footprint
            )
        if brief.footprint and footprint < (1 - CLOSE) * brief.footprint:
            limits.append(spread)
        return list(dict.fromkeys(limits))


def first_of(urgency: Floats, areas: Floats, total: float) -> Mask:
    """The most urgent items whose areas come nearest to a total."""
    order, chosen = np.argsort(-urgency, kind="stable"), np.zeros(len(areas), bool)
    chosen[order] = areas[order].cumsum() - areas[order] / 2 < total
    return chosen


def floors_between(low: Ints, high: Ints, wish: Floats) -> tuple[Ints, Ints, Floats]:
    """Each column's floors from `low` up to `high`, and how high each is for that column.

    Adding the relatively lowest floors, or taking the highest, scales the skyline as it is.
    """
    column, place = runs((high - low).clip(0))
    level = low[column] + place
    return column, level, (level + 0.5) / wish[column]
