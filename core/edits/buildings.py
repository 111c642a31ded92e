"""Edits to single buildings: floors, use, removal, and footprints of the user's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..errors import Warn
from ..geometry.arrays import Floats, Ints, Mask, components, xy
from ..geometry.polygons import HAIRLINE, inner_points, largest_parts, sides_of
from ..lazy import np, shapely
from ..massing.storeys import floors_of, with_floors
from ..model import Site
from ..model.blocks import Division
from ..model.buildings import USES, Buildings, footprints_of
from ..model.built import Areas, Built
from ..stage.cache import Cache
from .adopted import Adopted
from .blocks import outside_parks, parks_of, places_of
from .footprints import ASTRAY, cleared, placed_footprint, ridge_of, with_plot
from .params import BuildingEdit

REACH = 10.0  # metres, about a house's depth: how far a new seed may move a building from its point
ON_WALL = 0.1  # metres from a building within which a point counts as in it
USUAL_FLOORS = 3  # of a footprint on a block that has no building to go by
LOST = f"finds no building within {REACH:g} m"


class Step(NamedTuple):
    """What one entry of `[[buildings]]` does on one block."""

    entry: int
    edit: BuildingEdit
    points: tuple[tuple[int, float, float], ...]  # each with its index in `at`, in local metres
    plan: shapely.Polygon | None = None
    adopted: Adopted | None = None  # that stands on the block; without a `plan`, beside it

    def name(self, point: int) -> str:
        return _point_name(self.entry, self.edit, point)


def _point_name(entry: int, edit: BuildingEdit, point: int) -> str:
    """How a message names one of an entry's points."""
    name = f"buildings.{entry + 1}.at"
    return name if len(edit.at) == 1 else f"Point {point + 1} of {name}"


def _lost(entry: int, edit: BuildingEdit, point: int, cause: str) -> str:
    result = "its footprint replaces none" if edit.footprint else "it has no effect"
    return f"{_point_name(entry, edit, point)} {cause}, so {result}. Move the point or remove it."


def steps_by_block(
    site: Site,
    division: Division,
    edits: Sequence[BuildingEdit],
    adopted: Sequence[Adopted],
    cache: Cache,
    warn: Warn,
) -> dict[int, tuple[Step, ...]]:
    """Share the entries out among the blocks that they lie on."""
    entry, index, points = places_of(site, edits)
    found: list[dict[int, list[tuple[int, float, float]]]] = [{} for _ in edits]
    rows = entry.tolist(), index.tolist(), outside_parks(division, points).tolist(), points.tolist()
    for number, k, block, (x, y) in zip(*rows, strict=True):
        if block < 0:
            in_park = shapely.intersects_xy(parks_of(division), x, y).any()
            warn(_lost(number, edits[number], k, "is in a park" if in_park else LOST))
        else:
            found[number].setdefault(block, []).append((k, x, y))

    steps: dict[int, tuple[Step, ...]] = {}
    for number, (edit, by_block) in enumerate(zip(edits, found, strict=True)):
        plan, name = None, f"buildings.{number + 1}"
        if edit.footprint:
            placed = _placed(site, division, edit, cache, len(edits))
            if isinstance(placed, str):
                warn(f"{name} has no effect, since its footprint {placed}.")
                continue
            plan, home, cut = placed
            if by_block.keys() - {home}:
                warn(f"{name} has no effect, since at and footprint lie on different blocks.")
                continue
            if cut:
                warn(f"{name}.footprint reaches just beyond its block, and is cut back to it.")
            by_block.setdefault(home, [])
        for block, own in by_block.items():
            steps[block] = (*steps.get(block, ()), Step(number, edit, tuple(own), plan))
    for building in adopted:
        number = building.entries[0]
        for k, block in enumerate(_blocks_under(division, building, warn)):
            ground = None if k else _ground_for(building.plan, division.blocks.outline[block])
            step = Step(number, edits[number], (), ground, building)
            steps[block] = tuple(sorted((*steps.get(block, ()), step), key=lambda own: own.entry))
    return steps


def _ground_for(plan: shapely.Polygon, block: shapely.Polygon) -> shapely.Polygon:
    """The land that a building's plot takes, which must not reach into the next block."""
    within = largest_parts(np.array([plan & block]))[0]
    return plan if within.is_empty else within


def _blocks_under(division: Division, building: Adopted, warn: Warn) -> list[int]:
    """The blocks that must make room, and first the one that the building counts for."""
    blocks = division.blocks
    met = blocks.index.query(building.yard, "intersects")
    met = met if len(met) else blocks.index.query_nearest(building.plan)
    shares = shapely.area(shapely.intersection(blocks.outline[met], building.plan))
    met = met[np.lexsort((blocks.code[met], -shares))]
    if not blocks.outline[met[0]].buffer(ASTRAY).covers(building.plan):
        warn(
            f"{building.name} reaches beyond its block, onto a street or land that cannot be "
            "built on. It counts in full."
        )
    return list(met.tolist())


def _placed(
    site: Site, division: Division, edit: BuildingEdit, cache: Cache, count: int
) -> tuple[shapely.Polygon, int, bool] | str:
    def place() -> tuple[shapely.Polygon, int, bool] | str:
        try:
            return placed_footprint(site, division, edit.footprint)
        except ValueError as error:
            return str(error)

    return cache.whole("footprints", (division, edit.footprint), place, kept=count + 1)


class Outcome(NamedTuple):
    """One block after its steps."""

    built: Built
    found: list[tuple[int, int, int]]  # as `Model.edited`, with the number in the building's id
    warnings: list[str]


def edited_block(built: Built, steps: Sequence[Step], floor_height: float, locked: bool) -> Outcome:
    """Apply the steps to one block, whose parts stand at height 0. Later steps win.

    Every building keeps its id. One on a footprint takes that of the building which it replaces,
    or the next that is free.
    """
    block = _Block(built.parts, built.parts, built.plots, floor_height, locked)
    for step in steps:
        block.apply(step)
    parts = block.standing()
    number = np.unique(parts.building, return_inverse=True)[1]
    parts = replace(parts, building=number, skipped=parts.building - number)
    return Outcome(replace(built.with_parts(parts), plots=block.plots), block.found, block.warnings)


@dataclass
class _Block:
    """A block while it is edited. Its buildings keep their numbers, with gaps where one goes."""

    generated: Buildings
    parts: Buildings
    plots: Areas
    floor_height: float
    locked: bool
    gone: dict[int, tuple[int, Buildings]] = field(default_factory=dict)  # with the entry's index
    reshaped: set[int] = field(default_factory=set)  # the buildings that have lost parts
    found: list[tuple[int, int, int]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def apply(self, step: Step) -> None:
        named = [self._find(step, *point) for point in step.points]
        chosen = list(dict.fromkeys(building for building in named if building >= 0))
        before = self.parts
        if step.adopted:
            self._adopt(step, step.adopted)
        elif step.plan is not None:
            self._add(step, step.plan, chosen)
        elif step.edit.remove:
            self._take(step, chosen)
        elif chosen:
            self._change(step.edit, np.isin(self.parts.building, chosen))
        if _may_unload(before, self.parts, step):
            self._drop_overhangs(step, before, chosen)

    def _find(self, step: Step, index: int, x: float, y: float) -> int:
        """The building that holds a point; or the nearest, and first of all on the plot there."""
        # Removed buildings count too, or a second edit to one would fall on its neighbour.
        parts = self.parts
        if self.gone:
            parts = Buildings.stacked([parts, *(own for _, own in self.gone.values())])
        point, name = shapely.Point(x, y), step.name(index)
        away = shapely.distance(parts.polygons, point)
        if away.min(initial=np.inf) > REACH:
            self.warnings.append(_lost(step.entry, step.edit, index, LOST))
            return -1
        if away.min() <= ON_WALL:
            removed = np.arange(len(parts)) >= len(self.parts)
            part = np.lexsort((-parts.base - parts.height, away, removed, away > ON_WALL))[0]
        else:
            on_plot = np.isin(parts.plot, np.flatnonzero(shapely.covers(self.plots.shape, point)))
            part = np.lexsort((away, ~on_plot, away > REACH))[0]
        building = int(parts.building[part])
        if parts.adopted[part]:
            self.warnings.append(
                f"{name} has no effect on an adopted building. Change that building's own entry."
            )
            return -1
        self.found.append((step.entry, index, building))
        if building in self.gone and step.plan is None:
            if not step.edit.remove:
                self.warnings.append(
                    f"{name} has no effect, since buildings.{self.gone[building][0] + 1} has "
                    "taken that building away."
                )
            return -1
        if away[part] > ON_WALL:
            self.warnings.append(
                f"{name} is in no building, so it acts on the one {away[part]:.1f} m away."
            )
        return building

    def _take(self, step: Step, buildings: Sequence[int]) -> None:
        for building in set(buildings) - self.gone.keys():
            self.gone[building] = step.entry, self.parts.subset(self.parts.building == building)
        self.parts = self.parts.subset(~np.isin(self.parts.building, buildings))

    def _change(self, edit: BuildingEdit, mine: Mask) -> None:
        parts = self.parts
        if edit.use:
            parts = replace(parts, use=np.where(mine, edit.use, parts.use))
        if edit.floors:
            changed = _with_floors(parts, mine, edit.floors)
            if len(changed) < len(parts):
                self.reshaped.update(parts.building[mine].tolist())
            parts = changed
        self.parts = parts

    def _add(self, step: Step, plan: shapely.Polygon, replaced: list[int]) -> None:
        """Floors and use that the entry leaves open are those of the building that it replaces."""
        own = self.parts.polygons[self.parts.adopted]
        if shapely.intersects(own, plan.buffer(-HAIRLINE)).any():
            self.warnings.append(
                f"buildings.{step.entry + 1} has no effect, since its footprint overlaps an "
                "adopted building. Move it."
            )
            return
        number = replaced[0] if replaced else self._next_number()
        former = self.parts.subset(self.parts.building == number)
        former = self.gone[number][1] if number in self.gone else former
        like = former if len(former) else self.generated
        tops = floors_of(like)[np.unique(like.building, return_index=True)[1]]
        floors = step.edit.floors or (round(float(np.median(tops))) if len(tops) else USUAL_FLOORS)
        areas = shapely.area(former.polygons) * former.floors
        use = step.edit.use or USES[np.bincount(former.use_number, areas, 1).argmax()]

        self._take(step, replaced)
        self.gone.pop(number, None)
        self._clear(step, plan)
        plot = self._plot_for(plan, int(former.plot[0]) if len(former) else -1)
        new = Buildings.of(
            np.zeros(1, int),
            np.array([plan]),
            np.array([floors]),
            np.array([floors * self.floor_height]),
            building=np.array([number]),
            plot=np.array([plot]),
            use=np.array([use]),
            ridge=np.array([ridge_of(plan)]),
        )
        self.parts = Buildings.stacked([self.parts, new])
        self.found.append((step.entry, -1, number))

    def _adopt(self, step: Step, adopted: Adopted) -> None:
        number, new = self._next_number(), adopted.parts
        self._clear(step, adopted.yard)
        if step.plan is not None:
            plot = self._plot_for(step.plan, -1)
            new = replace(new, building=new.building + number, plot=new.plot + plot)
            self.parts = Buildings.stacked([self.parts, new])
            self.found += [(entry, -1, number) for entry in adopted.entries]

    def _next_number(self) -> int:
        known = [self.generated, self.parts, *(own for _, own in self.gone.values())]
        return int(max(parts.building.max(initial=-1) for parts in known)) + 1

    def _clear(self, step: Step, plan: shapely.Polygon) -> None:
        before = self.parts
        self.parts, losers = cleared(before, plan, self.locked)
        for building in np.setdiff1d(losers, self.parts.building).tolist():
            self.gone[building] = step.entry, before.subset(before.building == building)
        self.reshaped.update(losers.tolist())

    def _plot_for(self, plan: shapely.Polygon, former: int) -> int:
        self.plots, renumbered, plot = with_plot(self.plots, plan, self.parts, former)
        self.parts = replace(self.parts, plot=renumbered[self.parts.plot])
        self.gone = {
            k: (entry, replace(own, plot=renumbered[own.plot]))
            for k, (entry, own) in self.gone.items()
        }
        return plot

    def _drop_overhangs(self, step: Step, before: Buildings, chosen: list[int]) -> None:
        parts = self.parts
        loose = ~_carried(parts) & ~parts.adopted
        if not loose.any():
            return
        # What this test finds loose in the unedited block is held in a way that it cannot see.
        loose &= ~np.isin(_places(parts), _places(before)[~_carried(before)])
        losers = set(parts.building[loose].tolist())
        if losers - set(chosen) - self.reshaped:
            self.warnings.append(
                f"buildings.{step.entry + 1} leaves a neighbour's overhang without support, so "
                "that goes too."
            )
        self.reshaped |= losers
        self.parts = parts.subset(~loose)

    def standing(self) -> Buildings:
        """The parts, with the footprints of the reshaped buildings measured again."""
        parts = self.parts
        mine = np.isin(parts.building, list(self.reshaped))
        if not mine.any():
            return parts
        footprint = parts.footprint.copy()
        footprint[mine] = footprints_of(parts.polygons[mine], parts.building[mine])
        return replace(parts, footprint=footprint)


def _with_floors(parts: Buildings, mine: Mask, floors: int) -> Buildings:
    """A lock's parts have their taller ground floor already, which is left out meanwhile."""
    wanted = np.where(mine, floors, floors_of(parts))
    if not parts.ground_extra[mine].any():
        return with_floors(parts, wanted)
    extra = np.zeros(parts.building.max() + 1)
    grounded = mine & (parts.first_floor == 0)
    extra[parts.building[grounded]] = parts.ground_extra[grounded]

    def shifted(parts: Buildings, by: Floats) -> Buildings:
        own, upper = by[parts.building], parts.first_floor > 0
        return replace(
            parts,
            base=parts.base + own * upper,
            height=parts.height + own * ~upper,
            ground_extra=parts.ground_extra + own * ~upper,
        )

    return shifted(with_floors(shifted(parts, -extra), wanted), extra)


def _may_unload(before: Buildings, after: Buildings, step: Step) -> bool:
    """Whether a step may have taken away what carried an upper part."""
    if not after.first_floor.any():
        return False
    return bool(step.plan or len(after) < len(before) or after.floors.sum() < before.floors.sum())


def _places(parts: Buildings) -> Floats:
    """A number for each part that its place decides."""
    return np.asarray(inner_points(parts.polygons) @ [1, 1j] + 1e6 * parts.first_floor)


def _carried(parts: Buildings) -> Mask:
    """The parts that are joined to the ground: through one that they stand on, or side by side."""
    low, high = parts.first_floor, parts.first_floor + parts.floors
    upper: Ints = np.flatnonzero(low > 0)
    starts, ends, owner = sides_of(parts.polygons[upper])
    probes = np.vstack([inner_points(parts.polygons[upper]), xy((starts + ends) / 2)])
    tree = shapely.STRtree(parts.polygons)
    probe, other = tree.query(shapely.points(probes), "dwithin", distance=HAIRLINE)
    own = np.append(upper, upper[owner])[probe]
    shared = np.minimum(high[own], high[other]) - np.maximum(low[own], low[other])
    body = components(len(parts), np.c_[own, other][shared >= (probe >= len(upper))])
    return np.isin(body, body[low == 0])
