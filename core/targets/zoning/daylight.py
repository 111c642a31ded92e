"""Lowering buildings until the ground floors, and the neighbours, have their daylight.

Each round looks at the sky from all windows, and takes a floor from the parts that give most light
to the windows that are nearest to having enough, for each m² that it costs.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...climate.sky import UNOBSTRUCTED, Sky, SkyView, ground_floor_windows, light_above
from ...geometry.arrays import Floats, Ints, Mask, starts
from ...geometry.hashing import mixed
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.zoning import DAYLIT_SHARE, WINDOW_SPACING
from ...stage.job import Job
from .plots import Plots, ahead, foremost, tops_of
from .shapes import covered, restacked, settled

# Beyond what is asked, so that it also holds for other windows and by other programs.
SPARE_LIGHT, SPARE_SHARE = 0.4, 0.008  # points of VSC, and of the walls
LAST_FLOOR = 6.0  # times its area, that the last floor of a building counts as a loss
_AIMED = 1.5  # times the windows that must get light, that are tried for
_STEPS = (0.0, 0.25, 0.5)  # of a part's floors, that it may lose in one round; at least one
_BATCH = 0.12  # of the windows, that one round tries to give light
_HASTE = 1.12  # by which each round aims higher than the last
_MOST_AT_ONCE = 0.35  # of the parts that would help, that are lowered in one round
# From finished parts to the triangles (n, 3, 3) of their solids, and each one's building.
Mesher = Callable[[Buildings], tuple[Floats, Ints]]


@dataclass(frozen=True)
class Windows:
    """Points on walls, each with the VSC in percent that it should have."""

    points: Floats
    normals: Floats
    size: Floats  # of the wall that it stands for
    least: Floats
    unit: Ints  # among whose windows a share must have it
    part: Ints  # or -1 for a neighbour's

    def subset(self, rows: Mask) -> Windows:
        return Windows(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Shading:
    """Parts that may be lowered. By plot, `unit` says whose windows are counted together."""

    parts: Buildings
    plots: Plots
    unit: Ints


def with_daylight(
    groups: Sequence[Shading], others: Floats, mesher: Mesher, neighbours: Windows | None, job: Job
) -> list[Shading]:
    """Meet `min_daylight` on the groups' ground floors; or else give all `neighbours` their light.

    `others` are the triangles of all else that casts shade.
    """
    share = 1.0 if neighbours else DAYLIT_SHARE + SPARE_SHARE
    groups, lit = list(groups), np.empty(0, np.uint64)
    scene = _Scene(groups, others, mesher)
    for done in itertools.count():
        job.report(1 - 0.85**done)
        windows = neighbours or scene.windows()
        roof = scene.sky.solids.overhead(windows.points)
        outer = ~scene.sky.solids.faces_up(roof) | bool(neighbours)
        windows, roof = windows.subset(outer), roof[outer]
        windows = replace(windows, unit=np.unique(windows.unit, return_inverse=True)[1])
        sizes, keys = np.bincount(windows.unit, windows.size), mixed(*windows.points.T.round(3))
        unsure = ~np.isin(keys, lit)
        windows, keys = windows.subset(unsure), keys[unsure]
        view = scene.sky.view(windows.points, windows.normals, roof=roof[unsure])
        dark = view.vsc < windows.least
        lit = np.append(lit, keys[~dark])
        needed = np.bincount(windows.unit, windows.size * dark, len(sizes)) - (1 - share) * sizes
        dark &= needed[windows.unit] > 1e-9
        # The last few windows would take a round each.
        aim = np.minimum(needed, _BATCH * sizes) * _HASTE**done
        fewer = _fewer_floors(scene, windows.subset(dark), view, dark, needed, aim)
        if fewer.any():
            groups = scene.lowered(fewer)
            scene = _Scene(groups, others, mesher)
        elif unsure.all() or all(own.plots.params.roof == "flat" for own in groups):
            break
        else:  # a window gets darker only where a part has come to carry a roof
            lit = lit[:0]
    return groups


class _Scene:
    """The groups as they stand. Parts are numbered on from group to group."""

    def __init__(self, groups: Sequence[Shading], others: Floats, mesher: Mesher) -> None:
        self._groups, self._done = groups, [own.plots.finish(own.parts) for own in groups]
        self._first = starts(np.array([len(own.parts) for own in groups]))
        self._meshes = [mesher(parts) for parts in self._done]
        self.sky = Sky(np.concatenate([*(corners for corners, _ in self._meshes), others]))
        self.areas = np.concatenate([shapely.area(parts.polygons) for parts in self._done])
        self.floors, self.first_floor, self.storey, self.top = (
            np.concatenate(column)
            for column in zip(
                *(
                    (p.floors, p.first_floor, p.storey, p.base + p.height + p.roof_height / 2)
                    for p in self._done
                ),
                strict=True,
            )
        )

    def windows(self) -> Windows:
        """Of the ground floors, also those on party walls."""
        columns = []
        for own, parts, first in zip(self._groups, self._done, self._first, strict=True):
            points, normals, size, part = ground_floor_windows(parts, WINDOW_SPACING)
            least, unit = own.plots.limit("min_daylight", parts)[part], own.unit[parts.plot[part]]
            rows = points, normals, size, least + SPARE_LIGHT, unit, part + first
            columns.append([column[least > 0] for column in rows])
        return Windows(*map(np.concatenate, zip(*columns, strict=True)))

    def parts_of(self, triangles: Ints) -> Ints:
        """The part that must lose a floor for each triangle to sink; -1 if there is none."""
        distinct, back = np.unique(triangles, return_inverse=True)
        found, first = np.full(len(distinct), -1), 0
        for own, offset, (corners, building) in zip(
            self._groups, self._first, self._meshes, strict=True
        ):
            mine = np.flatnonzero((distinct >= first) & (distinct < first + len(corners)))
            triangle, parts, first = distinct[mine] - first, own.parts, first + len(corners)
            middles = shapely.points(corners[triangle, :, :2].mean(axis=1))
            part, place = shapely.STRtree(middles).query(parts.polygons, "dwithin", 0.05)
            same = parts.building[part] == building[triangle[place]]
            part, place = part[same], place[same]
            # In a stack the main floors go, so that a shop and a set-back floor stay.
            rank = tops_of(parts) / 1e3 + parts.floors * own.plots.stacked
            best = foremost(place, rank[part])
            found[mine[place[best]]] = part[best] + offset
        return np.asarray(found[back].reshape(triangles.shape))

    def lowered(self, fewer: Ints) -> list[Shading]:
        groups = []
        for own, first in zip(self._groups, self._first, strict=True):
            parts, change = own.parts, -fewer[first : first + len(own.parts)]
            if not own.plots.stacked:  # what stands on a part goes with it
                change = np.where(covered(parts) & (change < 0), -parts.floors, change)
            groups.append(
                replace(own, parts=settled(restacked(parts, change, own.plots), own.plots))
            )
        return groups


def _fewer_floors(
    scene: _Scene, windows: Windows, view: SkyView, dark: Mask, needed: Floats, aim: Floats
) -> Ints:
    """By part, the floors that go in this round. `windows` are the `dark` ones of the `view`.

    By unit, so much wall is still `needed`, and this round should light as much as its `aim`.
    """
    fewer, unit, lack = (
        np.zeros(len(scene.areas), int),
        windows.unit,
        windows.least - view.vsc[dark],
    )
    part, slope, lost = scene.parts_of(view.triangle[dark]), view.slope[dark], view.lost[dark]
    hopeful = (lost * (part >= 0)).sum(axis=1) >= lack

    # Where what stays takes too much light, the darkest buildings must go.
    beyond = needed - np.bincount(unit, windows.size * hopeful, len(needed))
    if len(own := np.flatnonzero(~hopeful & (windows.part >= 0))):
        darkness = np.bincount(windows.part[own], windows.size[own])[windows.part[own]]
        gone = windows.part[
            own[ahead(unit[own], darkness, windows.size[own]) < beyond[unit[own]] - 1e-9]
        ]
        fewer[gone] = scene.floors[gone]

    easy = ahead(unit, -lack, windows.size * hopeful) < _AIMED * needed[unit]
    window, piece = np.nonzero((hopeful & easy)[:, None] & (part >= 0))
    if not len(window):
        return fewer
    part, slope, lost = part[window, piece], slope[window, piece], lost[window, piece]
    # A tower gives little light for its first floor, and more for each further one.
    tried = np.maximum(np.multiply.outer(scene.floors, _STEPS).astype(int), 1)
    gains = lost[:, None] * _freed(scene, part, tried[part], slope, windows.points[window, 2])
    pairs, pair = np.unique(window * len(fewer) + part, return_inverse=True)
    window, part = np.divmod(pairs, len(fewer))
    shares = np.minimum(_sums(pair, gains, len(pairs)) / lack[window, None], 1)
    last = (scene.floors == 1) & (scene.first_floor == 0)
    costs = tried * (scene.areas * np.where(last, LAST_FLOOR, 1))[:, None]
    values = _sums(part, shares * windows.size[window, None], len(fewer)) / costs
    best, value = values.argmax(axis=1), values.max(axis=1)

    # A window that the better parts have lit counts for no other.
    shares = shares[np.arange(len(part)), best[part]]
    worth = (
        np.minimum(shares, (1 - ahead(window, value[part], shares)).clip(0)) * windows.size[window]
    )
    pairs, pair = np.unique(unit[window] * len(fewer) + part, return_inverse=True)
    (unit, part), worth = np.divmod(pairs, len(fewer)), np.bincount(pair, worth)
    chosen = ahead(unit, value[part], worth) < aim[unit]
    chosen &= ahead(unit, value[part], 1 + 0 * worth) < _MOST_AT_ONCE * np.bincount(unit)[unit]
    part = part[chosen & (worth > 0)]
    fewer[part] = np.maximum(fewer[part], tried[part, best[part]])
    return fewer


def _freed(scene: _Scene, part: Ints, floors: Ints, slope: Floats, height: Floats) -> Floats:
    """Of the light that a part hides from a window, the share that so many floors less free."""
    rise, whole = (scene.top[part] - height).clip(0.1), scene.floors[part, None]
    lower = (
        slope[:, None]
        * (1 - floors * (scene.storey[part] / rise)[:, None]).clip(0)
        * (floors < whole)
    )
    hidden, still = (UNOBSTRUCTED - light_above(own) for own in (slope[:, None], lower))
    # Under an overhang no single floor helps, but all of them do.
    return np.asarray(np.maximum(1 - still / hidden.clip(1e-6), 0.1 * floors / whole))


def _sums(owner: Ints, rows: Floats, count: int) -> Floats:
    return np.stack([np.bincount(owner, column, count) for column in rows.T], axis=-1) * 1.0
