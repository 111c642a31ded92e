"""Bringing houses to a target, by their floors and then by their depth."""

from collections.abc import Callable
from dataclasses import replace

from ..geometry.arrays import Floats, Shapes
from ..geometry.convex import xy
from ..geometry.polygons import extents_across, largest_parts, nearest_points
from ..lazy import np, shapely
from ..massing.keys import MassingParams
from ..massing.prism.townscape import Townscape
from ..massing.roofs import roof_heights
from ..model.buildings import Buildings
from ..model.land import BuildingLand
from ..stage.job import Job
from .brief import CLOSE, Brief, Columns, first_of, floors_between

SHALLOWEST = 6.0  # metres
GROWTH = (1.3, 2.2, 12.0)  # tried in turn, times the footprint that is lacking
Rebuild = Callable[[float], tuple[Buildings, BuildingLand]]  # with houses so many times as large


class Houses(Columns):
    room_limit = "the room that plots, setbacks and daylight leave"

    def __init__(
        self,
        parts: Buildings,
        land: BuildingLand,
        params: MassingParams,
        rebuild: Rebuild,
        brief: Brief,
        job: Job,
    ) -> None:
        super().__init__(brief)
        self._params, self._rebuild, self._rng = params, rebuild, job.rng
        self._first, self._scale, self._stuck = parts.footprint_area, 1.0, land.city is not None
        self._take(parts, land)

    def _take(self, parts: Buildings, land: BuildingLand) -> None:
        self.parts, self.land = parts, land
        self._wish = parts.height * self._rng.uniform(0.97, 1.03, len(parts.height))

    def outlines(self) -> Shapes:
        return self.parts.polygons

    def footprint(self) -> float:
        return self.parts.footprint_area

    def floor_area(self) -> float:
        return float(shapely.area(self.parts.polygons) @ self.parts.floors)

    def cover(self, footprint: float, exactly: bool) -> None:
        """Larger houses come from the massing method itself, which knows where there is room."""
        for growth in () if self._stuck else GROWTH:
            if self.footprint() >= (1 - CLOSE) * footprint:
                break
            self._scale = max(growth * footprint / max(self._first, 1), 1.15 * self._scale)
            larger = self._rebuild(self._scale)
            self._stuck = growth == GROWTH[-1]
            if larger[0].footprint_area > self.footprint():
                self._take(*larger)
        if exactly and self.footprint() > footprint:
            self._trim(footprint)

    def _trim(self, footprint: float) -> None:
        """Cut the back off each house; if they are shallow already, leave some out."""
        parts, fronts = self.parts, self.land.fronts
        centres = shapely.centroid(parts.polygons)
        front = fronts[shapely.STRtree(fronts).query_nearest(centres, all_matches=False)[1]]
        middles = shapely.get_coordinates(centres)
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
            kept &= ~first_of(self._rng.random(len(areas)), areas, excess)
        rise = roof_heights(houses[kept], parts.ridge[kept], self._params)
        self.parts = replace(
            parts.subset(kept),
            polygons=houses[kept],
            building=np.arange(np.count_nonzero(kept)),
            roof_height=rise * (parts.roof_height[kept] > 0),
            footprint_area=float(areas[kept].sum()),
        )
        self._wish = self._wish[kept]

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
        if isinstance(self._params, Townscape):  # its eaves lie anywhere between whole floors
            levels = self.parts.height / self.brief.floor_height
            levels *= floors.sum() / self.parts.floors.sum()
            levels = levels.clip(np.maximum(floors - 0.5, np.minimum(levels, 1)), floors + 0.5)
        height = np.minimum(levels, np.maximum(heights / self.brief.floor_height, 1))
        height *= self.brief.floor_height
        self.parts = replace(self.parts, floors=floors, height=height)
