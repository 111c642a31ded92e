"""Chance that comes from identity: the same key draws the same number, whatever else is drawn."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..geometry.arrays import Floats, Ints, Keys
from ..geometry.hashing import hashed, mixed
from ..lazy import np, scipy

WAVES = 6  # that make up a smooth field


@dataclass(frozen=True)
class Chance:
    """A counter-based generator. Each `purpose` is independent of the others."""

    salt: int

    def within(self, *purpose: object) -> Chance:
        """An independent generator, such as for one step of a loop."""
        return Chance(hashed(self.salt, *purpose))

    def uniform(self, keys: Keys, *purpose: object) -> Floats:
        """A number between 0 and 1 for each key."""
        bits = mixed(keys ^ np.uint64(hashed(self.salt, *purpose)))
        shares: Floats = ((bits >> np.uint64(12)) + 0.5) / 2**52
        return shares

    def normal(self, keys: Keys, *purpose: object) -> Floats:
        """A number of mean 0 and variance 1 for each key."""
        return np.asarray(scipy.special.ndtri(self.uniform(keys, *purpose)))

    def field(self, points: Floats, wavelength: float, *purpose: object) -> Floats:
        """A smooth field of about unit variance over the plane; lengths in metres."""
        x, y, phase = self.uniform(np.arange(3 * WAVES, dtype=np.uint64), *purpose).reshape(3, -1)
        x, y = scipy.special.ndtri([x, y]) * math.tau / wavelength / math.sqrt(2)
        waves = np.cos(points[:, :1] * x + points[:, 1:2] * y + math.tau * phase)
        return np.asarray(waves.sum(axis=1) / math.sqrt(WAVES / 2))


def several(keys: Keys, count: int | Ints) -> Keys:
    """`count` keys of each key, along a new last axis; or one for each of these numbers."""
    return mixed(keys[..., None], np.arange(count) if isinstance(count, int) else count)
