"""Bringing houses to a target, by their floors and then by their depth."""

from dataclasses import replace

from ..geometry.arrays import Floats, Shapes
from ..geometry.convex import xy
from ..geometry.hashing import mixed
from ..geometry.polygons import extents_across, largest_parts, nearest_points
from ..geometry.tables import within_blocks
from ..lazy import np, shapely
from ..massing.roofs import roof_heights
from ..model.built import Built
from ..stage.job import Job
from .brief import CLOSE, Brief, Columns, Plan, first_of, floors_between

SHALLOWEST = 6.0  # metres
GROWTH = (1.3, 2.2, 12.0)  # tried in turn, times the footprint that is lacking


class Houses(Columns):
    """Whole buildings of one part each."""

    room_limit = "the room that plots, setbacks and daylight leave"

    def __init__(self, plan: Plan, brief: Brief, job: Job) -> None:
        super().__init__(brief)
        self._plan, self._chance = plan, job.chance
        self._first, self._scale = float(plan.built.footprint.sum()), 1.0
        self._stuck = plan.land.city is not None or plan.method.enlarged is None
        self._take(plan.built)

    def _take(self, built: Built) -> None:
        self._built, self.parts = built, built.parts
        self._keys = mixed(self._plan.land.blocks.code[self.parts.block], self.parts.plot)
        self._wish = self.parts.height * (0.97 + 0.06 * self._chance.uniform(self._keys, "wish"))

    def built(self) -> Built:
        numbers = within_blocks(self.parts.building, self.parts.block)
        return self._built.with_parts(replace(self.parts, building=numbers))

    def outlines(self) -> Shapes:
        return self.parts.polygons

    def footprint(self) -> float:
        return float(self.parts.footprint.sum())

    def floor_area(self) -> float:
        return float(self.parts.footprint @ self.parts.floors)

    def cover(self, footprint: float, exactly: bool) -> None:
        """Larger houses come from the massing method itself, which knows where there is room."""
        for growth in () if self._stuck else GROWTH:
            if self.footprint() >= (1 - CLOSE) * footprint:
                break
            self._scale = max(growth * footprint / max(self._first, 1), 1.15 * self._scale)
            larger = self._plan.enlarged(self._scale)
            self._stuck = growth == GROWTH[-1]
            if larger.footprint.sum() > self.footprint():
                self._take(larger)
        if exactly and self.footprint() > footprint:
            self._trim(footprint)

    def _trim(self, footprint: float) -> None:
        """Cut the back off each house; if they are shallow already, leave some out."""
        parts, land = self.parts, self._plan.land
        front = land.edges[land.blocks.first_lot[parts.block] + parts.plot * land.claimed]
        middles = shapely.get_coordinates(shapely.centroid(parts.polygons))
        away = np.angle((middles - nearest_points(middles, front)) @ [1, 1j], deg=True)
        back = np.radians(parts.ridge + 90 * np.round((away - parts.ridge) / 90))
        (near, far), (right, left) = (
            extents_across(parts.polygons, back + turn) for turn in (-np.pi / 2, 0)
        )
        whole, least = far - near, np.minimum(far - near, SHALLOWEST)
        sides, scale = np.c_[right - 1, right - 1, left + 1, left + 1], 1.0
        houses, areas = parts.polygons, shapely.area(parts.polygons)
        for _ in range(6):
            free = areas[scale * whole > least].sum()
            if not free or -CLOSE / 4 < areas.sum() / footprint - 1 <= 0:
                break
            scale *= max(1 - (areas.sum() - (1 - CLOSE / 8) * footprint) / free, 0.05)
            depth = np.maximum(scale * whole, least)
            corners = np.c_[near - 1, near + depth, near + depth, near - 1] + 1j * sides
            boxes = shapely.polygons(xy(corners * np.exp(1j * back)[:, None]))
            houses = largest_parts(shapely.intersection(parts.polygons, boxes))
            areas = shapely.area(houses)
        kept = areas > 1
        if (excess := areas.sum() - footprint) > 0:
            excess += areas.max() / 2 * (footprint >= self.brief.most_footprint)
            kept &= ~first_of(self._chance.uniform(self._keys, "left out"), areas, excess)
        rise = roof_heights(houses[kept], parts.ridge[kept], self._plan.params)
        self.parts = replace(
            parts.subset(kept),
            polygons=houses[kept],
            roof_height=rise * (parts.roof_height[kept] > 0),
            footprint=areas[kept],
        )
        self._wish, self._keys = self._wish[kept], self._keys[kept]

    def stack(self, floor_area: float | None, heights: Floats) -> None:
        allowed, areas = self.floors_within(heights), shapely.area(self.parts.polygons)
        floors = np.minimum(self.parts.floors, allowed)
        if floor_area:
            lack = floor_area - areas @ floors
            least = np.full(len(floors), self.brief.least_floors)
            low, high = (floors, allowed) if lack > 0 else (least, floors)
            house, _, rank = floors_between(low, high, self._wish)
            chosen = first_of(-np.sign(lack) * rank, areas[house], abs(lack))
            floors = floors + int(np.sign(lack)) * np.bincount(house[chosen], minlength=len(floors))
        levels = floors.astype(float)
        if not self._plan.method.whole_floors:
            before, block = self.parts, self.parts.block
            gain = np.bincount(block, floors) / np.bincount(block, before.floors).clip(1)
            levels = before.height / self.brief.floor_height * gain[block]
            levels = levels.clip(np.maximum(floors - 0.5, np.minimum(levels, 1)), floors + 0.5)
        height = np.minimum(levels, np.maximum(heights / self.brief.floor_height, 1))
        height *= self.brief.floor_height
        same = np.isclose(height, self.parts.height, rtol=1e-9)
        height[same] = self.parts.height[same]
        self.parts = replace(self.parts, floors=floors, height=height)
