"""Bringing whole buildings to a target, by their floors and then by their depth."""

from dataclasses import replace

from ..geometry.arrays import Floats, Ints, Mask, Shapes, xy
from ..geometry.hashing import mixed
from ..geometry.polygons import extents_across, largest_parts, nearest_points, rounded
from ..geometry.tables import across_blocks, within_blocks
from ..lazy import np, shapely
from ..massing.storeys import floors_of, main_floors, with_floors
from ..model.buildings import Buildings
from ..model.built import Built
from ..stage.job import Job
from .brief import CLOSE, Brief, Columns, Plan, first_of, floors_between

SHALLOWEST = 6.0  # metres
GROWTH = (1.3, 2.2, 12.0)  # tried in turn, times the footprint that is lacking
PODIUM = 1.3  # times the area of the part above it, at least
NARROWED = 0.75  # of its footprint, that a building keeps at least
TRIES = 5  # to find the scale of a footprint, or the floors of buildings in several parts


class Houses(Columns):
    """Whole buildings. Their first part stands on the ground, and has their whole footprint."""

    room_limit = "the room that plots, setbacks and daylight leave"

    def __init__(self, plan: Plan, brief: Brief, job: Job) -> None:
        super().__init__(brief)
        self._plan, self._chance = plan, job.chance
        self._first, self._scale = float(plan.built.footprint.sum()), 1.0
        self._stuck = plan.land.city is not None or plan.method.enlarged is None
        self._tried = {1.0: plan.built}
        self._take(plan.built)

    def _take(self, built: Built) -> None:
        self._built, self.parts = built, built.parts
        ground, floors = self._ground(), floors_of(self.parts)[self.parts.first_floor == 0]
        self._keys = mixed(self._plan.land.blocks.code[ground.block], ground.plot)
        heights = ground.height * (floors / ground.floors)
        self._wish = heights * (0.97 + 0.06 * self._chance.uniform(self._keys, "wish"))

    def _ground(self) -> Buildings:
        return self.parts.subset(self.parts.first_floor == 0)

    def _keep(self, kept: Mask) -> None:
        self.parts = self.parts.subset(kept[across_blocks(self.parts.building, self.parts.block)])
        self._wish, self._keys = self._wish[kept], self._keys[kept]

    def built(self) -> Built:
        numbers = within_blocks(self.parts.building, self.parts.block)
        return self._built.with_parts(replace(self.parts, building=numbers))

    def outlines(self) -> Shapes:
        return self._ground().polygons

    def footprint(self) -> float:
        return float(self.parts.footprint.sum())

    def floor_area(self) -> float:
        return float(shapely.area(self.parts.polygons) @ self.parts.floors)

    def cover(self, footprint: float, exactly: bool) -> None:
        """Larger houses come from the massing method itself, which knows where there is room."""
        if self._plan.method.shrinks:
            before, state = self.footprint(), dict(vars(self))
            self._resize(footprint, exactly)
            if self.footprint() == before:  # the same buildings keep their floors
                vars(self).update(state)
            return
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
            self._leave_out(footprint)

    def _resize(self, footprint: float, exactly: bool) -> None:
        """Search for the scale whose footprint is nearest above the one wanted."""
        close = 1 + (CLOSE if exactly else 0.1)
        for _ in range(TRIES):
            found = {scale: float(built.footprint.sum()) for scale, built in self._tried.items()}
            over = {s: m2 for s, m2 in found.items() if m2 >= (1 - CLOSE) * footprint}
            high = min(over, key=over.__getitem__, default=None)
            low = max((s for s in found if s not in over and s < (high or np.inf)), default=None)
            if high and over[high] <= close * footprint:
                break
            if high and low:
                share = (footprint * (1 + CLOSE / 2) - found[low]) / (found[high] - found[low])
                scale = low + (high - low) * min(max(share, 0.1), 0.9)
            else:  # the footprint follows the scale less and less
                last = min(found) if high else max(found)
                scale = last * (footprint / max(found[last], 1)) ** (1 + len(found) / 4)
            scale = round(min(max(scale, 1 / GROWTH[-1]), GROWTH[-1]), 4)
            if scale in self._tried:
                break
            self._tried[scale] = self._plan.enlarged(scale)
        # The least of those that are enough; if none is, the most.
        sizes = [(float(built.footprint.sum()), s) for s, built in self._tried.items()]
        enough = [size for size in sizes if size[0] >= (1 - CLOSE) * footprint]
        self._take(self._tried[min(enough, default=max(sizes))[1]])
        if exactly:
            self._leave_out(footprint, wholly=False)
            self._narrow(footprint)
            self._leave_out(footprint)

    def _narrow(self, footprint: float) -> None:
        """Shrink the buildings that stand free, where leaving one out would be too much."""
        parts, ground = self.parts, self._ground()
        if (excess := self.footprint() - footprint) < CLOSE * footprint:
            return
        one, other = shapely.STRtree(ground.polygons).query(
            ground.polygons, "dwithin", distance=0.1
        )
        free = np.bincount(one[one != other], minlength=len(ground)) == 0
        free &= shapely.get_num_coordinates(ground.polygons) == 5  # so as to stay on their plots
        if (share := 1 - 1.001 * excess / max(ground.footprint[free].sum(), 1e-9)) < NARROWED:
            return
        building = across_blocks(parts.building, parts.block)
        points, part = shapely.get_coordinates(parts.polygons, return_index=True)
        middles = shapely.get_coordinates(shapely.centroid(ground.polygons))[building[part]]
        points -= (free[building[part]] * (1 - share**0.5))[:, None] * (points - middles)
        polygons = shapely.set_coordinates(parts.polygons.copy(), points)
        footprints = shapely.area(polygons) * (parts.first_floor == 0)
        self.parts = replace(parts, polygons=polygons, footprint=footprints)

    def _trim(self, footprint: float) -> None:
        """Cut the back off each house, as far as that leaves it deep enough."""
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
            houses = rounded(largest_parts(shapely.intersection(parts.polygons, boxes)))
            areas = shapely.area(houses)
        self.parts = replace(parts, polygons=houses, footprint=areas)
        self._keep(areas > 1)

    def _leave_out(self, footprint: float, wholly: bool = True) -> None:
        """Unless `wholly`, the footprint stays above the one wanted."""
        areas = self._ground().footprint
        if (excess := areas.sum() - footprint) <= 0:
            return
        gone = first_of(self._chance.uniform(self._keys, "left out"), areas, excess - areas.max())
        # The last few to go are those that come nearest. A limit is never passed.
        while not gone.all() and (rest := excess - areas[gone].sum()) > 0:
            misses = np.where(gone, np.inf, np.abs(areas - rest))
            if not wholly and areas[misses.argmin()] > rest:
                break
            if misses.min() >= rest and footprint + rest <= self.brief.most_footprint:
                break
            gone[misses.argmin()] = True
        self._keep(~gone)

    def stack(self, floor_area: float | None, heights: Floats) -> None:
        allowed, before = self.floors_within(heights), self.parts
        self._set_floors(np.minimum(floors_of(before)[before.first_floor == 0], allowed))
        for _ in range(TRIES if floor_area else 0):
            assert floor_area is not None
            parts, lack = self.parts, floor_area - self.floor_area()
            floors = floors_of(parts)[parts.first_floor == 0]
            repeated = parts.first_floor + parts.floors == main_floors(parts)
            building = across_blocks(parts.building, parts.block)
            areas = np.bincount(building, shapely.area(parts.polygons) * repeated) * 1.0
            least = np.full(len(floors), self.brief.least_floors)
            low, high = (floors, allowed) if lack > 0 else (least, floors)
            house, _, rank = floors_between(low, high, self._wish)
            chosen = first_of(-np.sign(lack) * rank, areas[house], abs(lack))
            if not chosen.any():
                break
            self._set_floors(
                floors + int(np.sign(lack)) * np.bincount(house[chosen], minlength=len(floors))
            )
        for _ in range(TRIES if floor_area and len(self.parts) > len(allowed) else 0):
            assert floor_area is not None
            if abs(lack := floor_area - self.floor_area()) > CLOSE * floor_area:
                self._shift_podiums(lack)
        if not self._plan.method.whole_floors:
            self.parts = replace(self.parts, height=self._eaves(before, heights))

    def _shift_podiums(self, lack: float) -> None:
        """Where whole floors cannot do it, some podiums gain or lose a floor."""
        parts, step = self.parts, 1 if lack > 0 else -1
        areas = shapely.area(parts.polygons)
        podium = np.flatnonzero((parts.first_floor[1:] > 0) & (areas[:-1] > PODIUM * areas[1:]))
        podium = podium[
            (parts.floors[podium] + step > 0) & (parts.use[podium] == parts.use[podium + 1])
        ]
        gains = areas[podium] - areas[podium + 1]
        podium = podium[first_of(-step * parts.floors[podium] - gains / 1e6, gains, abs(lack))]
        change, lift = np.zeros((2, len(parts)), int)
        change[podium], lift[podium + 1] = step, step
        floors, storey = parts.floors + change - lift, self.brief.floor_height
        self.parts = replace(
            parts,
            floors=floors,
            first_floor=parts.first_floor + lift,
            base=parts.base + lift * storey,
            height=parts.height + (change - lift) * storey,
        ).subset(floors > 0)

    def _set_floors(self, floors: Ints) -> None:
        parts = self.parts
        self.parts = with_floors(parts, floors[across_blocks(parts.building, parts.block)])

    def _eaves(self, before: Buildings, limits: Floats) -> Floats:
        """For houses of one part whose eaves lie between two floors: scaled block by block."""
        floors, block, storey = self.parts.floors, before.block, self.brief.floor_height
        gain = np.bincount(block, floors) / np.bincount(block, before.floors).clip(1)
        levels = before.height / storey * gain[block]
        levels = levels.clip(np.maximum(floors - 0.5, np.minimum(levels, 1)), floors + 0.5)
        heights = np.minimum(levels, np.maximum(limits / storey, 1)) * storey
        return np.where(np.isclose(heights, before.height, rtol=1e-9), before.height, heights)
