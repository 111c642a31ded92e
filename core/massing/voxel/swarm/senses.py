"""Sun and shelter as the studies measure them, quickly enough to weigh each move of the swarm.

The studies give means by area. A mean rises when what is added is better than it, so a surface is
worth its area times what it has above the mean of its block at the start: the par.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from ....geometry.arrays import Floats, Ints, Mask
from ....geometry.hashing import mixed
from ....lazy import np
from ....model.buildings import HOUSING, RECREATION, SOCIAL, TRANSPORT, USES
from ....model.site import Site
from ....model.weather import HEAD_HEIGHT, WAKES, Weather
from ....stage.chance import Chance
from .faces import SIDES, Faces
from .sightlines import Groups, Plan, Sightlines
from .stacks import CLEAR, NOBODY, Columns, Moves, Stacks

MOST_SUNS, MOST_WINDS = 20, 6
# How much each use minds, per m² and share of the day or of the wind.
WANTS_SUN = {HOUSING: 1.0, SOCIAL: 0.35, RECREATION: 0.35}
WANTS_SHELTER = {TRANSPORT: 1.0, RECREATION: 0.25}
GROUND = 2.0  # the ground at a wall counts as this many of its floors
STREET = 13.0  # and the street before it; with much less, lowering for sun lays the streets open
TO_GROUND = 2.0  # metres from the wall at which it is tested
TO_STREET = 3.0, 10.0  # the nearest and the farthest


class Sense(ABC):
    """Rays from the faces, in the faces' order, and what each is worth."""

    lines: Sightlines

    def __init__(
        self, stacks: Stacks, faces: Faces, wants: dict[int, float], face: Ints, shares: Floats
    ) -> None:
        self.stacks, self.faces = stacks, faces
        self.wants = np.array([wants.get(use, 0.0) for use in range(len(USES))])
        self.face, self.stack, self._weights = face, faces.stack[face], shares * faces.areas[face]
        self._of_face = Groups(face, len(faces.stack))
        self.of_stack = Groups(self.stack, len(stacks.height))
        # A stack bears on its own faces, and on the walls that stand against it.
        walls = np.flatnonzero(faces.beyond != NOBODY)
        bearer = np.r_[faces.stack, faces.beyond[walls]]
        self._borne = np.r_[np.arange(len(faces.stack)), walls][np.argsort(bearer, kind="stable")]
        self._bearing = Groups(bearer, len(stacks.height))
        self._par: Floats = np.zeros(len(stacks.codes))

    @abstractmethod
    def _felt(
        self, rays: Ints, horizon: Floats, columns: Columns, own: Ints, beyond: Ints
    ) -> tuple[Floats, Floats]:
        """The faces' worth of cells that have what they want from each ray, and that want it.

        `own` and `beyond` are the `columns` of each ray's stack and of the one against its wall.
        """

    def _heeded(self, minding: Mask) -> Mask:
        """The rays that count, given the stacks with a cell that minds."""
        return minding[self.stack]

    def _totals(self) -> tuple[Floats, Floats]:
        """By block: the m² that have what they want, and that want it."""
        rays, columns = np.arange(len(self.face)), self.stacks.columns(self.wants)
        beyond, block = self.faces.beyond[self.face], self.stacks.block[self.stack]
        felt = self._felt(rays, self.lines.horizon, columns, self.stack, beyond)
        had, wanted = (np.bincount(block, own * self._weights, len(self._par)) for own in felt)
        return had * 1.0, wanted * 1.0

    def means(self) -> Floats:
        """By block, the share of the sun or shelter that those who want it have."""
        had, wanted = self._totals()
        return np.asarray(had / wanted.clip(1e-9))

    def worth(self) -> float:
        """Of all surfaces together; `gains` foresees how it changes."""
        had, wanted = self._totals()
        return float((had - self._par * wanted).sum())

    def gains(self, moves: Moves) -> Floats:
        """What each move would gain if it were made alone, in m² of full sun or shelter."""
        faces, horizon, (source, target, _) = self.faces, self.lines.horizon, moves
        columns, count = self.stacks.columns(self.wants, moves), len(self.stacks.height)

        def column(stack: Ints, move: Ints) -> Ints:
            moved = np.where(stack == target[move], count + len(source) + move, stack)
            return np.where(stack == source[move], count + move, moved)

        def worth(rays: Ints, horizon: Floats, own: Ints, beyond: Ints) -> Floats:
            had, wanted = self._felt(rays, horizon, columns, own, beyond)
            par = self._par[self.stacks.block[self.stack[rays]]]
            return np.asarray(self._weights[rays] * (had - par * wanted))

        # First the faces that are bared or covered, under the horizons as they are.
        which, at = self._bearing.members(np.c_[source, target].ravel())
        move, face = np.divmod(
            np.unique(which // 2 * len(faces.stack) + self._borne[at]), len(faces.stack)
        )
        own, beyond = column(faces.stack[face], move), column(faces.beyond[face], move)
        minding = columns.wanted[:, -1] > 0
        some = np.flatnonzero(minding[own] | minding[faces.stack[face]])
        which, rays = self._of_face.members(face[some])
        move, face, own, beyond = (values[some[which]] for values in (move, face, own, beyond))
        now = worth(rays, horizon[rays], faces.stack[face], faces.beyond[face])
        gains = np.bincount(move, worth(rays, horizon[rays], own, beyond) - now, len(source))

        # Then the horizons that fall or rise.
        shifts = np.flatnonzero(source != target)
        minding[target[minding[count + len(source) : -1]]] = True
        move, rays, after = self.lines.after(source[shifts], target[shifts], self._heeded(minding))
        move, face = shifts[move], self.face[rays]
        own, beyond = column(faces.stack[face], move), column(faces.beyond[face], move)
        changes = worth(rays, after, own, beyond) - worth(rays, horizon[rays], own, beyond)
        return np.asarray(gains + np.bincount(move, changes, len(source)))


class Sun(Sense):
    """Hours of direct sun on the walls and roofs that are in the open."""

    def __init__(
        self, stacks: Stacks, faces: Faces, plans: dict[int, Plan], weather: Weather
    ) -> None:
        # The study's positions all weigh the same, and so do these, which are evenly among them.
        suns = weather.sun[np.argsort(np.arctan2(*weather.sun.T[:2]), kind="stable")]
        count = min(len(suns), MOST_SUNS)
        suns = suns[((np.arange(count) + 0.5) * len(suns) / count).astype(int)]
        # One more ray runs straight up from each face, and stands for its area.
        facing = (faces.normals[:, None] * suns).sum(axis=-1) > 1e-6
        face, number = np.nonzero(np.c_[facing, np.ones(len(facing), bool)])
        self._is_area = number == count
        super().__init__(stacks, faces, WANTS_SUN, face, np.where(self._is_area, 1, 1 / count))
        directions = np.vstack([suns, [0, 0, 1]])[number]
        origins = faces.points(face, number, 0.15 * stacks.cell_size)
        self.lines = Sightlines(stacks, plans, self.stack, origins, directions, through_own=False)
        # The horizon rises by this much while a shadow crosses a roof.
        self._crossing = stacks.cell_size * directions[:, 2] / np.hypot(*directions.T[:2]).clip(0.1)
        self._par = self.means()

    def _felt(
        self, rays: Ints, horizon: Floats, columns: Columns, own: Ints, beyond: Ints
    ) -> tuple[Floats, Floats]:
        lit = columns.above(own, np.maximum(horizon, columns.tops[beyond]))
        roofs = np.flatnonzero(self.faces.is_roof[self.face[rays]])
        clear = (columns.tops[own[roofs]] - horizon[roofs]) / self._crossing[rays[roofs]]
        lit[roofs] = columns.roof[own[roofs]] * (clear + 0.5).clip(0, 1)
        is_area = self._is_area[rays]
        return lit * ~is_area, lit * is_area


class Shelter(Sense):
    """Wakes over the walls that are in the open, the ground at their feet, and the streets."""

    def __init__(
        self, stacks: Stacks, faces: Faces, plans: dict[int, Plan], weather: Weather, site: Site
    ) -> None:
        upwind, shares = _main_winds(weather)
        winds = np.vstack([np.c_[upwind * wake, np.ones(len(upwind))] for wake in WAKES])
        walls = ~faces.is_roof
        fronts = walls & (faces.beyond == NOBODY) & stacks.cells.front[faces.stack]
        face, number = np.nonzero(np.repeat(np.c_[walls, fronts], len(winds), axis=1))
        self._is_street, wind = number >= len(winds), number % len(winds)
        shares = np.tile(shares / len(WAKES), len(WAKES))[wind]
        super().__init__(stacks, faces, WANTS_SHELTER, face, shares)
        # Across the street, in another order on each face.
        keys = mixed(stacks.cells.key[self.stack], face % SIDES, wind)
        across = np.interp(Chance(0).uniform(keys), (0, 1), TO_STREET)
        origins = faces.points(face, wind, np.where(self._is_street, across, TO_GROUND))
        self.lines = Sightlines(stacks, plans, self.stack, origins, winds[wind], through_own=True)
        self._heads = site.ground_at(origins) + HEAD_HEIGHT
        self._par = self.means()

    def _heeded(self, minding: Mask) -> Mask:
        return minding[self.stack] | self._is_street

    def _felt(
        self, rays: Ints, horizon: Floats, columns: Columns, own: Ints, beyond: Ints
    ) -> tuple[Floats, Floats]:
        cover, street = columns.tops[beyond], self._is_street[rays]
        walls = columns.above(own, cover) * ~street
        blown = columns.above(own, np.maximum(horizon, cover)) * ~street
        ground = np.where(street, STREET, GROUND * columns.most[own] * (cover == CLEAR))
        # Over a floor's height, since one ray stands for a strip of ground.
        calm = ((horizon - self._heads[rays]) / self.stacks.floor_height + 0.5).clip(0, 1)
        return walls - blown + ground * calm, walls + ground


def _main_winds(weather: Weather) -> tuple[Floats, Floats]:
    """The rose, with neighbouring sectors merged if it has more than `MOST_WINDS`."""
    upwind, shares = weather.upwind, weather.wind_shares
    if len(shares) <= MOST_WINDS:
        return upwind, shares
    ways = upwind @ np.array([1, 1j])
    turns = np.angle(ways / ways[shares.argmax()]) / (2 * np.pi)
    sector = np.unique(np.round(turns * MOST_WINDS) % MOST_WINDS, return_inverse=True)[1]
    means = np.column_stack([np.bincount(sector, shares * axis) for axis in upwind.T])
    return means / np.hypot(*means.T)[:, None], np.bincount(sector, shares) * 1.0


def senses_of(stacks: Stacks, site: Site, weather: Weather) -> tuple[Sun | None, Shelter]:
    """There is no sense of the sun on days when it does not rise."""
    faces, (blocks, firsts) = Faces(stacks), np.unique(stacks.block, return_index=True)
    owned = zip(blocks.tolist(), np.split(np.arange(len(stacks.block)), firsts[1:]), strict=True)
    plans = {block: Plan.of(stacks, own, site) for block, own in owned}
    sun = Sun(stacks, faces, plans, weather) if len(weather.sun) else None
    return sun, Shelter(stacks, faces, plans, weather, site)
