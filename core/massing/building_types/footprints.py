"""Footprints, and sharing strips of land out among them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ...geometry.arrays import Floats, Ints, Keys, Mask, Shapes, runs, starts, xy
from ...geometry.hashing import mixed
from ...geometry.polygons import inset, segments_between
from ...geometry.tables import columns
from ...lazy import np, shapely
from ...limits import check_plots
from ...model.built import Areas
from ...model.site import Site
from ...stage.job import Job
from .building_lines import STEP, Strips

MARK = 1.0  # metres from a party wall to the end of an axis
LARGEST_FALL = 3.0  # metres of ground along one building; a longer one steps down in sections
SHORTEST_SECTION = 12.0  # metres
Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Footprints(Strips):
    """Buildings in plan. The strip is a rectangle's own, or a corner building's first wing."""

    shape: Shapes
    axis: Shapes  # along its middle; its plot is the land that is nearest to that
    group: Keys  # those that share one get the same floors
    corner: Mask
    smaller: Mask  # than its type, for want of room
    floors: Ints
    tallest: Ints  # the floors that a city's demand may raise it to
    podium: Ints  # the floors that have all of `shape`, if the others have only `shaft`; or 0
    shaft: Shapes
    flat: Mask  # whatever `massing.roof` says
    wing: Floats  # metres that a rear wing may reach
    rear_house: Mask  # whether that may end in a house across the plot
    garden: Floats  # metres from its axis to the back of its plot, if the block is deep; or 0

    @classmethod
    def of(cls, strips: Strips, shape: Shapes, axis: Shapes, group: Keys) -> Footprints:
        """With no floors yet."""
        no, none = np.zeros(len(strips), bool), np.zeros(len(strips), int)
        rest: dict[str, Any] = {
            **dict.fromkeys(("corner", "smaller", "flat", "rear_house"), no),
            **dict.fromkeys(("floors", "tallest", "podium"), none),
            **dict.fromkeys(("wing", "garden"), none * 1.0),
            "shaft": np.full(len(strips), None),
        }
        return cls(**columns(strips), shape=shape, axis=axis, group=group, **rest)

    @classmethod
    def none(cls) -> Footprints:
        ints, shapes = np.empty(0, int), np.empty(0, object)
        strips = Strips(ints, ints * 1j, ints * 1j, ints * 1.0, ints * 1.0, ints * 1.0)
        return cls.of(strips, shapes, shapes, np.empty(0, np.uint64))

    def having(self, **values: object) -> Footprints:
        """With one value, or one for each, in these columns."""
        old = columns(self)
        new = {k: np.full(len(self), value, old[k].dtype) for k, value in values.items()}
        return type(self)(**old | new)

    def surroundings(self, gap: float, rear: float) -> Areas:
        """The land within `gap` metres of each, and within `rear` metres behind it."""
        shapes = self.boxes(gap, rear)
        shapes[self.corner] = inset(self.shape[self.corner], -max(gap, rear / 2))
        return Areas(self.block, shapes)

    def per_block(self, blocks: int) -> Ints:
        return np.bincount(self.block, minlength=blocks)


@dataclass(frozen=True)
class Row:
    """How buildings share a strip. Lengths in metres."""

    width: Range
    depth: Range
    attached: int = 10**6  # buildings between two gaps, at most
    gap: float = 0.0
    fills: bool = False  # by buildings of any width, and with no gap at its ends
    longest: float = 1e9  # from one gap to the next, if it fills
    key: str = "massing.frontage"  # that sets the width


def lined(strips: Strips, row: Row, site: Site, job: Job) -> Footprints:
    """Fill each strip with rectangles whose widths and depths are drawn from the row's ranges."""
    (narrowest, widest), length = sorted(row.width), strips.length
    usual = (narrowest + widest) / 2
    check_plots(length.sum() / usual, row.key)
    count, groups = _counts(length, row)
    strip, place = runs(count.astype(int))
    group = (place * groups[strip] // count[strip]).astype(int)
    keys, group_keys = mixed(strips.keys[strip], place), mixed(strips.keys[strip], group, 1)
    drawn = group_keys if row.attached == 2 else keys

    widths = narrowest + (widest - narrowest) * job.chance.uniform(drawn, "width")
    room = length - (groups - 1) * row.gap
    widths *= (room / np.bincount(strip, widths, len(strips)))[strip]
    widths = widths if row.fills else np.minimum(widths, widest)
    steps = (widths / STEP).astype(np.int64)
    before = starts(steps)
    before -= before[np.arange(len(place)) - place]
    spare = ((room - STEP * np.bincount(strip, steps, len(strips))) / groups)[strip]
    low = STEP * before + group * (row.gap + spare) + spare / 2

    mine = strips.subset(strip)
    shallowest, deepest = (np.minimum(depth, mine.depth) for depth in sorted(row.depth))
    depth = shallowest + (deepest - shallowest) * job.chance.uniform(drawn, "depth")
    middle = (shallowest + deepest) / 4
    back = (mine.depth - depth) * job.chance.uniform(drawn, "offset") * (row.attached <= 2)
    plans = replace(mine, start=mine.at(low, back), length=STEP * steps, depth=depth)
    house, plans = _stepped(plans, site)
    ends = (xy(plans.at(x, (middle - back)[house])) for x in (MARK, plans.length - MARK))
    placed = Footprints.of(plans, plans.boxes(), segments_between(*ends), group_keys[house])
    small = (widths < 0.75 * narrowest) & (not row.fills) | (depth < 0.75 * min(row.depth))
    return placed.having(smaller=small[house])


def _counts(length: Floats, row: Row) -> tuple[Floats, Floats]:
    """How many buildings each strip takes, and in how many groups."""
    narrowest, usual, gap = min(row.width), sum(row.width) / 2, row.gap
    most = ((length + gap) // (narrowest + gap)).clip(1)  # groups, or the gaps would leave no room
    if row.fills:
        groups = np.minimum(np.ceil((length + gap) / (row.longest + gap) - 1e-9), most)
        return np.maximum(((length - (groups - 1) * gap) / usual).round(), groups), groups
    count = ((length + gap) / (usual + gap / row.attached)).round().clip(1)
    groups = np.minimum(np.ceil(count / row.attached), most)
    fitting = (length - (groups - 1) * gap + 1e-3) // narrowest
    count = np.minimum(np.minimum(count, fitting), groups * row.attached).clip(1)
    if row.attached == 2:  # semi-detached houses come in pairs
        count -= (count > 2) & (count % 2 == 1)
    return count, np.ceil(count / row.attached)


def _stepped(plans: Strips, site: Site) -> tuple[Ints, Strips]:
    """Long buildings on a slope, in sections; and the building that each is part of."""
    if not site.terrain:
        return np.arange(len(plans)), plans
    fall = np.abs(site.ground_at(xy(plans.end)) - site.ground_at(xy(plans.start)))
    count = np.minimum(np.ceil(fall / LARGEST_FALL), plans.length // SHORTEST_SECTION).clip(1)
    house, place = runs(count.astype(int))
    width = (plans.length / count)[house]
    return house, plans.subset(house).between(place * width, (place + 1) * width)


def centres(placed: Footprints) -> Floats:
    return np.asarray(shapely.get_coordinates(shapely.centroid(placed.shape)))
