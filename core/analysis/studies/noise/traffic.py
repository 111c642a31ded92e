"""The traffic on each street, and the streets as point sources."""

from __future__ import annotations

from dataclasses import dataclass

from ....errors import InputError
from ....geometry.arrays import Floats, Ints, Shapes, components, runs
from ....geometry.polygons import along, segments_of
from ....lazy import np, shapely
from ....model import Model
from ....model.roads import CLASSES, topology
from ....model.weather import parse_counts
from ....site.placing import to_local
from .cnossos import power_per_metre

# Day, evening and night: hours, usual share of a town's daily traffic, and Lden's penalty in dB.
PERIODS = ((12, 0.76, 0), (4, 0.16, 5), (8, 0.08, 10))
DEN = sum(share * 10 ** (penalty / 10) for _, share, penalty in PERIODS) / 24  # of a day's, hourly
NIGHT = PERIODS[2][1] / PERIODS[2][0]
MINOR_HEAVY = 0.25  # local streets and lanes have this part of the main streets' heavy share
PIECE = 2.0  # metres of street in a source, at most
FURTHEST = 800.0  # metres from a receiver, beyond which streets are left out
FURTHEST_COUNT = 30.0  # metres from a count's point to its street
STRAIGHT_ON = 0.85  # the cosine of the sharpest bend that a count holds through: about 30°
TRAFFIC_KEYS = (
    *(f"{what}_{name}" for what in ("traffic", "speed") for name in CLASSES),
    *("heavy_share", "traffic_counts"),
)


@dataclass(frozen=True, eq=False)
class Traffic:
    """By street: its line and class, vehicles in a day, their km/h, and the heavy share."""

    lines: Shapes
    classes: Ints
    vehicles: Floats
    speed: Floats
    heavy: Floats
    existing_length: float  # metres

    def sources(self) -> tuple[Floats, Floats]:
        """Points in plan (n, 2), and their power (8, n), weighted as for Lden."""
        start, end, street = segments_of(self.lines)
        lengths, hourly = np.linalg.norm(end - start, axis=1), self.vehicles * DEN
        count = np.ceil(lengths / PIECE).astype(int) * (hourly[street] > 0)
        side, place = runs(count)
        points = start[side] + (end - start)[side] * ((place + 0.5) / count[side])[:, None]
        power = power_per_metre(hourly * (1 - self.heavy), hourly * self.heavy, self.speed)
        return points, power[:, street[side]] * lengths[side] / count[side]


def traffic_of(model: Model) -> Traffic:
    """Of the model's streets and the context's: by class, or from `analysis.traffic_counts`."""
    streets, roads, keys = model.streets, model.site.roads, model.analysis
    # The model's streets include the existing ones at the site, as they have been edited.
    taken = shapely.union_all(
        shapely.buffer(streets.lines[streets.existing], 0.5, cap_style="flat")
    )
    beyond = model.site.boundary.buffer(FURTHEST) - (model.site.boundary | taken)
    outer, road = shapely.get_parts(shapely.intersection(roads.lines, beyond), return_index=True)
    long = shapely.length(outer) > 1
    lines = np.append(streets.lines, outer[long])
    names = np.append(streets.classes, roads.classes[road[long]])
    classes = (names[:, None] == np.array(CLASSES)).argmax(axis=1)
    vehicles, speed = (
        np.array([getattr(keys, f"{what}_{name}") for name in CLASSES], float)[classes]
        for what in ("traffic", "speed")
    )
    heavy = keys.heavy_share * np.where(np.isin(names, ("local", "lane")), MINOR_HEAVY, 1)
    if counts := parse_counts(keys.traffic_counts):
        places = shapely.points(to_local(np.array([row[:2] for row in counts]), model.site))
        stroke, fixed = _strokes(lines, classes), np.full(len(lines), np.inf)
        for row, place in zip(counts, places, strict=True):
            distance = shapely.distance(lines, place)
            if distance.min(initial=np.inf) > FURTHEST_COUNT:
                raise InputError(
                    f"analysis.traffic_counts: no street lies within {FURTHEST_COUNT:g} m of "
                    f"{row[0]:.10g} {row[1]:.10g}. Give a point on a street, in the site's "
                    "coordinates."
                )
            # Several counts on one street each hold where they are the nearest.
            own = (stroke == stroke[distance.argmin()]) & (distance <= fixed)
            fixed[own] = distance[own]
            for column, value in zip((vehicles, speed, heavy), row[2:], strict=False):
                column[own] = value
    return Traffic(
        lines,
        classes,
        vehicles,
        speed,
        heavy,
        max(float(shapely.length(lines).sum()) - streets.new_length, 0),
    )


def _strokes(lines: Shapes, classes: Ints) -> Ints:
    """A label for each run of streets of one class that go straight on through junctions."""
    if not len(lines):
        return np.empty(0, int)
    tips = topology(lines)[0][topology(lines)[1].ravel()]
    inward = np.stack([along(lines, 0.0)[1], -along(lines, 1.0)[1]], axis=1).reshape(-1, 2)
    ends = shapely.points(tips)
    one, other = shapely.STRtree(ends).query(ends, "dwithin", distance=1.5)
    onward = (inward[one] * inward[other]).sum(axis=1) < -STRAIGHT_ON
    links = np.c_[one, other][onward & (classes[one // 2] == classes[other // 2])] // 2
    return components(len(lines), links)
