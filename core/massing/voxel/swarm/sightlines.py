"""Rays that never move, and the stacks that they pass over, which do."""

from __future__ import annotations

from typing import NamedTuple

from ....geometry.arrays import Floats, Ints, Mask, runs, starts
from ....geometry.polygons import containing
from ....lazy import np, shapely
from ....model.site import Site
from .stacks import CLEAR, NOBODY, Stacks

REACH = 14  # cells that a ray is followed for
PIXELS = 4  # along a cell
STRIDE = 1.5  # pixels between two samples of a ray
AT_ONCE = 20_000  # rays that are traced, which bounds the memory


class Plan(NamedTuple):
    """A block from above, as pixels that lie where they do for any choice of blocks."""

    pixel: float
    low: Floats
    stack: Ints
    fixed: Floats  # the height of the terrain and the context

    @classmethod
    def of(cls, stacks: Stacks, own: Ints, site: Site) -> Plan:
        pixel, margin = stacks.cell_size / PIXELS, (REACH + 3) * stacks.cell_size
        inner = np.reshape(shapely.total_bounds(stacks.cells.shape[own]), (2, 2))
        low = inner[0] - margin
        axes = (np.arange(pixel / 2, span, pixel) for span in inner[1] + margin - low)
        points = low + np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        near = ((points >= inner[0]) & (points <= inner[1])).all(axis=-1)
        stack = np.full(near.shape, NOBODY, np.int32)
        stack[near] = np.append(own, NOBODY)[containing(stacks.cells.shape[own], points[near])]
        points = points.reshape(-1, 2)
        fixed = site.ground_at(points)
        if context := site.context:
            fixed = fixed + np.append(context.heights, 0)[containing(context.buildings, points)]
        return cls(pixel, low, stack, fixed.reshape(near.shape).astype(np.float32))

    def along(self, origins: Floats, headings: Floats, away: Floats) -> tuple[Ints, Floats]:
        """By ray and distance: the stack there, and the fixed height."""
        first = ((origins - self.low) / self.pixel).astype(np.float32)
        steps, ways = (away / self.pixel).astype(np.float32), headings.astype(np.float32)
        x, y = ((first[:, k, None] + ways[:, k, None] * steps).astype(np.int32) for k in (0, 1))
        at = x * np.shape(self.stack)[1] + y
        return self.stack.take(at, mode="clip"), self.fixed.take(at, mode="clip")


class Sightlines:
    """Each ray's `horizon` is the height from which it gets clear, and `obstacle` sets that.

    A ray meets only the stacks of its own block, the terrain and the context.
    """

    def __init__(
        self,
        stacks: Stacks,
        plans: dict[int, Plan],
        owner: Ints,
        origins: Floats,
        directions: Floats,
        through_own: bool,
    ) -> None:
        """`owner` has each ray's stack, in order. That is no obstacle unless `through_own`."""
        self._stacks, self._fixed = stacks, np.empty(len(owner), np.float32)
        stride = STRIDE * stacks.cell_size / PIXELS
        away = np.arange(stride / 2, REACH * stacks.cell_size, stride)
        level = np.hypot(*directions.T[:2]).clip(1e-6)[:, None]
        headings, slopes = directions[:, :2] / level, (directions[:, 2:] / level).astype(np.float32)
        entry = np.maximum(away - stride / 2, stride / 4).astype(np.float32)
        highest = np.append(stacks.level + stacks.most * stacks.floor_height, CLEAR)
        block, found = stacks.block[owner], []
        cuts = np.union1d(np.flatnonzero(np.diff(block)) + 1, range(AT_ONCE, len(owner), AT_ONCE))
        for rays in np.split(np.arange(len(owner), dtype=np.int32), cuts.astype(int)):
            plan = plans[block[rays[0]]]
            seen, fixed = plan.along(origins[rays], headings[rays], away)
            rise = slopes[rays] * entry
            floor = self._fixed[rays] = (fixed - rise).max(axis=1)
            ray, step = np.nonzero((np.diff(seen, prepend=NOBODY) != 0) & (seen != NOBODY))
            seen, rise = seen[ray, step], rise[ray, step]
            kept = (highest[seen] - rise > floor[ray]) & (through_own | (seen != owner[rays[ray]]))
            # Pixels can make a ray enter one stack twice.
            kept[1:] &= (seen[1:] != seen[:-1]) | (ray[1:] != ray[:-1])
            found.append((rays[ray[kept]], seen[kept], rise[kept]))
        ray, self._seen, self._rise = map(np.concatenate, zip(*found, strict=True))
        self._along = Groups(ray, len(owner))
        order = np.argsort(self._seen, kind="stable")
        self._over = Groups(self._seen, len(stacks.height))
        self._ray_over, self._rise_over = ray[order], self._rise[order]
        self.horizon, self.obstacle = self._fixed.copy(), np.full(len(owner), NOBODY, np.int32)
        self._retrace(np.arange(len(owner)))

    def passed(self, rays: Ints) -> tuple[Ints, Ints, Floats]:
        """For each stack that one of these rays passes: which, the stack, and the ray's rise."""
        which, at = self._along.members(rays)
        return which, self._seen[at], self._rise[at]

    def _retrace(self, rays: Ints) -> None:
        which, seen, rise = self.passed(rays)
        clearing, horizon = (self._stacks.tops()[seen] - rise).astype(np.float32), self._fixed[rays]
        np.maximum.at(horizon, which, clearing)
        self.horizon[rays], self.obstacle[rays] = horizon, NOBODY
        highest = clearing == horizon[which]
        np.maximum.at(self.obstacle, rays[which[highest]], seen[highest])

    def update(self, changed: Ints) -> None:
        """After these stacks have grown or shrunk."""
        which, at = self._over.members(changed)
        rays, stack = self._ray_over[at], changed[which]
        reaches = self._stacks.tops()[stack] - self._rise_over[at] > self.horizon[rays]
        self._retrace(np.unique(rays[reaches | (self.obstacle[rays] == stack)]))

    def after(self, source: Ints, target: Ints, wanted: Mask) -> tuple[Ints, Ints, Floats]:
        """If each move were made alone: the move, the ray and the horizon, where that changes.

        Only `wanted` rays are looked at.
        """
        stacks = self._stacks
        lowered, raised = stacks.tops(source, -1), stacks.tops(target, 1)
        move, at = self._over.members(source)
        rays = self._ray_over[at]
        freed = (self.obstacle[rays] == source[move]) & wanted[rays]
        move, rays = move[freed], rays[freed]
        which, seen, rise = self.passed(rays)
        own, horizon = move[which], self._fixed[rays]
        tops = np.where(seen == target[own], raised[own], stacks.tops()[seen])
        tops = np.where(seen == source[own], lowered[own], tops)
        np.maximum.at(horizon, which, (tops - rise).astype(np.float32))

        other, at = self._over.members(target)
        more, clearing = self._ray_over[at], raised[other] - self._rise_over[at]
        cut = np.flatnonzero((clearing > self.horizon[more]) & wanted[more])
        cut = cut[self.obstacle[more[cut]] != source[other[cut]]]
        return np.r_[move, other[cut]], np.r_[rays, more[cut]], np.r_[horizon, clearing[cut]]


class Groups:
    """Where each owner's items lie, once the items are in the owners' order."""

    def __init__(self, owner: Ints, count: int) -> None:
        self.sizes = np.bincount(owner, minlength=count)
        self.starts = starts(self.sizes)

    def members(self, owners: Ints) -> tuple[Ints, Ints]:
        """For each item of these owners: which of them has it, and its place among all items."""
        which, place = runs(self.sizes[owners])
        return which, self.starts[owners][which] + place
