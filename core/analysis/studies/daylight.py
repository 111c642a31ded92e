"""Daylight after BRE 209: the sky on new walls and the neighbours', and sun in the gardens."""

from __future__ import annotations

from typing import Any

from ...climate.sky import SLICES, ground_floor_windows, turns_of
from ...geometry.arrays import Floats, Ints, Mask
from ...lazy import np, shapely
from ..changes import Memo, in_parallel, memos, places
from ..patches import Patches, storeyed, wall_patches
from ..rays import Obstacles
from ..study import MOST_SAMPLES, Samples, Study
from .declaration import Layers, Shown, StudyKind
from .garden_sun import garden_figures, garden_layer

GOOD, FAIR, POOR = 27.0, 15.0, 5.0  # VSC in %: enough; needs larger windows; hard to light at all
NOTICEABLE = 0.8  # a neighbour is harmed below this share of the former VSC, and below GOOD
REACH = 3  # times the tallest new building: BRE 209 looks at no neighbour further off
REACH_STEP = 50.0  # metres that the reach is rounded up to, so that few edits change it
BATCH = 10_000  # samples at a time


def sky_component(
    study: Study, name: str, points: Floats, normals: Floats, obstacles: Obstacles
) -> tuple[Floats, Mask]:
    """The VSC in percent, and which points are in the open.

    Of the last run under this `name`, all is kept that the changes since cannot have altered.
    """
    rows, kept = np.c_[points, normals[:, :2]], memos(study.job, name, None)
    if kept and len(kept[0].samples):
        place, change = places(kept[0].samples, rows), study.change(kept[0].obstacles, obstacles)
        light, floor, exposed, covered = (own.take(place, axis=0) for own in kept[0].found)
        wanted = change.met(points, normals, turns_of(), floor)
        unsure = (place < 0) | (change.distance(points) == 0)
    else:
        light, floor = np.zeros((2, len(rows), SLICES), np.float32)
        wanted, (exposed, covered, unsure) = light == 0, np.ones((3, len(rows)), bool)
    roof, asked = np.full(len(rows), -1), np.flatnonzero(unsure | (covered & exposed))
    roof[asked] = obstacles.overhead(points[asked])
    exposed[asked], covered[asked] = ~obstacles.faces_up(roof[asked]), roof[asked] >= 0
    wanted[unsure] = True
    sky = obstacles.sky

    def look(some: Ints) -> None:
        asked = wanted[some]
        view = sky.view(points[some], normals[some], wanted=asked, roof=roof[some])
        light[some] = np.where(asked, view.light, light[some])
        # Nothing under the skyline matters, unless the sky may show there.
        floor[some] = np.where(asked, view.slope * ~view.gaps, floor[some])

    todo = np.flatnonzero(wanted.any(axis=1) & exposed)
    todo = todo[np.argsort(points[todo, 0])]  # those over one another share their rays
    in_parallel(look, np.array_split(todo, len(todo) // BATCH + 1), study.job)
    kept[:] = [Memo(obstacles, rows, (light, floor, exposed, covered))]
    return np.einsum("ij->i", light).astype(float) * exposed, exposed


def _lit(study: Study, name: str, patches: Patches, obstacles: Obstacles) -> Samples:
    values, exposed = sky_component(study, name, patches.points, patches.normals, obstacles)
    return Samples(patches, exposed, values)


def facade_daylight(study: Study) -> Samples:
    """The vertical sky component on the new walls, in percent."""
    return _lit(study, "facades", study.walls(study.spacing), study.obstacles)


def neighbours_daylight(study: Study) -> tuple[Samples, Samples]:
    """The same on the existing walls within reach: without the proposal, and with it."""
    site, parts = study.model.site, study.model.buildings
    feet = parts.levels()[0][parts.building]
    tallest = (parts.base + parts.height + parts.roof_height - feet).max(initial=1)
    reach = float(np.ceil(REACH * tallest / REACH_STEP) * REACH_STEP)
    spacing = max(study.spacing, (site.extent.area / MOST_SAMPLES) ** 0.5 * 2)

    def without() -> Samples:
        patches, near = wall_patches(storeyed(study.context), spacing), site.boundary.buffer(reach)
        shapely.prepare(near)
        patches = patches[shapely.contains_xy(near, *patches.points.T[:2])]
        before = _lit(study, "before", patches, Obstacles([study.context, *study.terrain]))
        return before[before.exposed]

    before = study.job.cache.whole("neighbours", (site, spacing, reach), without, kept=1)
    after = _lit(study, "after", before.patches, study.obstacles)
    # A wall that the proposal is built against has lost all its light.
    return before, Samples(before.patches, before.exposed, np.minimum(after.values, before.values))


def harmed(before: Floats, after: Floats) -> Mask:
    """BRE 209's test of a neighbour's window, from its VSC in percent."""
    return np.asarray((after < GOOD) & (after < NOTICEABLE * before))


def _ground_floors(study: Study) -> dict[str, float | None]:
    points, normals, lengths, _ = ground_floor_windows(study.model.buildings, study.spacing)
    values, exposed = sky_component(study, "ground floors", points, normals, study.obstacles)
    if not exposed.any():
        return {"ground_floor_vsc": None, "ground_floor_share": None}
    order = np.flatnonzero(exposed)[np.argsort(values[exposed])]
    shares = lengths[order] / lengths[order].sum()
    return {
        "ground_floor_vsc": float(values[order[np.searchsorted(shares.cumsum(), 0.1)]]),
        "ground_floor_share": float(shares[values[order] >= FAIR].sum()),
    }


def _neighbours(study: Study) -> dict[str, Any]:
    before, after = study.once(neighbours_daylight)
    return {
        "vsc_before": before.mean(),
        "vsc_after": after.mean(),
        "facade_area": float(before.patches.areas.sum()),
        "facade_area_harmed": float(before.patches.areas @ harmed(before.values, after.values)),
        "most_lost": float((before.values - after.values).max(initial=0)),
    }


def _figures(study: Study) -> dict[str, Any]:
    walls = study.once(facade_daylight)
    return {
        "facade_vsc": walls.mean(),
        "good_share": walls.mean(of=walls.values >= GOOD),
        "fair_share": walls.mean(of=walls.values >= FAIR),
        "poor_share": walls.mean(of=walls.values < POOR),
        **_ground_floors(study),
        **garden_figures(study),
        "neighbours": _neighbours(study) if len(study.context.sizes) else None,
        "spacing": study.spacing,
    }


def _shown(study: Study) -> Shown:
    """The new walls, and those of the neighbours that lose a point or more."""
    walls = study.once(facade_daylight)
    samples = [walls[walls.exposed]]
    former = np.full(len(samples[0].values), np.nan)
    if len(study.context.sizes):
        before, after = study.once(neighbours_daylight)
        losing = (before.values - after.values >= 1) | harmed(before.values, after.values)
        samples.append(after[losing])
        former = np.append(former, before.values[losing])
    values = np.concatenate([own.values for own in samples])
    fields = {"existing": ~np.isnan(former), "before": former, "harmed": harmed(former, values)}
    bounds, colours = (POOR, 10, FAIR, 21, GOOD, 33), (0, 1, 2, 3, 4, 5, 6)
    return Shown.banded("Sky component (VSC), %", samples, bounds, colours, fields)


def _layers(study: Study) -> Layers:
    return {"daylight_gardens": garden_layer(study)}


STUDY = StudyKind(
    _figures,
    _shown,
    (
        ("Mean VSC on facades", "facade_vsc", "{:.1f}%"),
        ("Facade at 27% or more", "good_share", "{:.0%}"),
        ("Facade at 15% or more", "fair_share", "{:.0%}"),
        ("Facade under 5%", "poor_share", "{:.0%}"),
        ("9/10 of ground floors", "ground_floor_vsc", "{:.1f}% or more"),
        ("Gardens and courts", "gardens", "{:,}"),
        ("Of those, with sun", "sunny_gardens", "{:,}"),
        ("Neighbours' VSC before", "vsc_before", "{:.1f}%"),
        ("Neighbours' VSC after", "vsc_after", "{:.1f}%"),
        ("Their facade harmed", "facade_area_harmed", "{:,.0f} m²"),
    ),
    _layers,
)
