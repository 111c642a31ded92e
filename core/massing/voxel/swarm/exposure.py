"""What takes the sun from each stack and what breaks its wind, quickly enough for every step."""

from typing import NamedTuple

from ....geometry.arrays import Floats, Ints
from ....geometry.polygons import containing
from ....lazy import np
from ....model.buildings import HOUSING, RECREATION, SOCIAL, TRANSPORT, USES
from ....model.built import Readings
from ....model.site import Site
from ....model.weather import Weather
from .stacks import NOBODY, Stacks

REACH = 70.0  # metres that a member looks
WAKE = 6.0  # an obstacle shelters for this many times its height
MOST_SUNS, MOST_WINDS, MOST_PIXELS, MOST_STEPS = 10, 8, 1500, 20
WANT_SUN = [use in (HOUSING, SOCIAL, RECREATION) for use in range(len(USES))]
WANT_SHELTER = [use in (TRANSPORT, RECREATION) for use in range(len(USES))]


class Outlook(NamedTuple):
    """By stack and direction."""

    horizon: Floats  # the height from which a ray gets clear
    obstacle: Ints  # the stack that sets it
    content: Floats  # the cells that have the sun or shelter they want, times the direction's share


class Exposure:
    """Rays from each stack: first towards the sun, then up the wind. Their paths never change."""

    def __init__(self, stacks: Stacks, site: Site, weather: Weather) -> None:
        self._stacks = stacks
        suns = weather.sun[:: -(-len(weather.sun) // MOST_SUNS) or 1]
        main = np.argsort(-weather.wind_shares, kind="stable")[:MOST_WINDS]
        self.rays = np.vstack([suns, np.c_[weather.upwind[main], np.full(len(main), 1 / WAKE)]])
        self.is_sun = np.arange(len(self.rays)) < len(suns)
        shares = weather.wind_shares[main] / weather.wind_shares[main].sum()
        self.shares = np.append(np.full(len(suns), 1 / max(len(suns), 1)), shares)

        size, centres = stacks.cell_size, stacks.centres
        # The pixels lie where they do for any choice of blocks.
        span = np.ptp(np.reshape(site.boundary.bounds, (2, 2)), axis=0).max() + 2 * REACH
        self._pixel = max(size / 3, span / MOST_PIXELS)
        self._low = ((centres.min(axis=0) - REACH - size) // self._pixel).astype(int)
        high = ((centres.max(axis=0) + REACH + size) // self._pixel).astype(int)
        columns, rows = (np.arange(*ends) + 0.5 for ends in zip(self._low, high + 1, strict=True))
        pixels = self._pixel * np.stack(np.meshgrid(columns, rows), axis=-1)
        points = pixels.reshape(-1, 2)
        self._map: Ints = (
            containing(stacks.cells.shape, points).reshape(pixels.shape[:2]).astype(np.int32)
        )
        fixed = site.ground_at(points)
        if context := site.context:
            fixed = fixed + np.append(context.heights, 0)[containing(context.buildings, points)]

        away = np.arange(0.75 * size, max(REACH, size), 0.7 * size)[:MOST_STEPS]
        plan = np.hypot(*self.rays.T[:2]).clip(1e-6)[:, None]
        paths = self._pixels(
            centres[:, None, None] + away[:, None] * (self.rays[:, :2] / plan)[:, None]
        )
        self.seen = self._map[paths]  # by stack, direction and step
        self.seen[stacks.block[self.seen] != stacks.block[:, None, None]] = NOBODY
        self.seen[self.seen == np.arange(len(centres))[:, None, None]] = NOBODY
        self.rise = ((away - size / 2) * self.rays[:, 2:] / plan).astype(np.float32)
        self._fixed = (fixed.reshape(self._map.shape)[paths] - self.rise).max(axis=-1)

    def _pixels(self, points: Floats) -> tuple[Ints, Ints]:
        place = (points // self._pixel).astype(int) - self._low
        rows, columns = np.shape(self._map)[:2]
        return place[..., 1].clip(0, rows - 1), place[..., 0].clip(0, columns - 1)

    def under(self, points: Floats, block: Ints) -> Ints:
        """The stack of each point's block that lies under it."""
        stack = self._map[self._pixels(points)]
        return np.where(self._stacks.block[stack] == block, stack, NOBODY)

    def outlook(self) -> Outlook:
        stacks, built = self._stacks, np.flatnonzero(self._stacks.height)
        seen = self.seen[built]
        clearing = stacks.tops().astype(np.float32)[seen] - self.rise
        highest = clearing.argmax(axis=-1)[..., None]
        horizon, obstacle = self._fixed.copy(), np.full(self._fixed.shape, NOBODY)
        horizon[built] = np.maximum(
            horizon[built], np.take_along_axis(clearing, highest, -1)[..., 0]
        )
        obstacle[built] = np.take_along_axis(seen, highest, -1)[..., 0]
        content = np.zeros(horizon.shape)
        for level in range(stacks.height.max()):
            own = np.flatnonzero(stacks.height > level)
            use, hidden = (
                stacks.use[own, level, None],
                horizon[own] > stacks.eye(own, level)[:, None],
            )
            content[own] += np.where(
                self.is_sun, np.take(WANT_SUN, use) & ~hidden, np.take(WANT_SHELTER, use) & hidden
            )
        return Outlook(horizon, obstacle, content * self.shares)

    def scores(self, sun_name: str, wind_name: str) -> list[Readings]:
        """By block: the share of sun that housing gets, and of wind that transport is spared."""
        stacks = self._stacks
        stack, level = np.nonzero(np.arange(stacks.most) < stacks.height[:, None])
        hidden = self.outlook().horizon[stack] > stacks.eye(stack, level)[:, None]
        use = stacks.use[stack, level]

        def mean(name: str, shares: Floats, kind: int) -> Readings:
            block, blocks = stacks.block[stack[use == kind]], len(stacks.codes)
            counts = np.bincount(block, minlength=blocks)
            means = np.bincount(block, shares[use == kind].sum(axis=1), blocks) / counts.clip(1)
            return Readings.of(name, np.arange(blocks), means, counts * 1.0)

        sun, wind = self.shares * self.is_sun, self.shares * ~self.is_sun
        return [mean(sun_name, ~hidden * sun, HOUSING), mean(wind_name, hidden * wind, TRANSPORT)]
