"""Koenig's information level: named rasters that the stages read."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ..geometry.arrays import Floats, Keys, ReadOnly, Shapes
from ..geometry.hashing import hashed, mixed
from ..geometry.polygons import segments_of
from ..lazy import np, scipy, shapely

SMOOTHING = 4.0  # metres
MOST_HASHED = 4_000_000  # pixels; in a larger raster, a change anywhere counts everywhere


def pixel_centres(low: Floats, high: Floats, counts: Floats) -> Floats:
    """Centres of the pixels that fill a rectangle, shape (rows, columns, 2)."""
    shares = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts)), axis=-1)
    centres: Floats = low + shares * (high - low)
    return centres


@dataclass(frozen=True, eq=False)
class Raster(ReadOnly):
    """Pixels that fill a rectangle, the first row in the south."""

    values: Floats
    low: Floats  # the south-west corner
    high: Floats

    @property
    def pixel(self) -> Floats:
        """Width and height of a pixel in metres."""
        size: Floats = (self.high - self.low) / self.values.shape[::-1]
        return size

    def gradient(self) -> Floats:
        """Rise over run, for a raster of heights in metres."""
        # Smoothed, or a step in the data would read as a cliff.
        sigma = SMOOTHING / self.pixel[::-1]
        heights = scipy.ndimage.gaussian_filter(self.values, sigma, mode="nearest", radius=32)
        rises = [
            np.gradient(heights, size, axis=axis) if heights.shape[axis] > 1 else 0 * heights
            for axis, size in enumerate(self.pixel[::-1])
        ]
        steepness: Floats = np.hypot(*rises)
        return steepness

    @cached_property
    def _hash_sums(self) -> Keys:
        """A summed-area table of the pixels' hashes."""
        places = np.arange(self.values.size).reshape(self.values.shape)
        return np.pad(mixed(places, self.values).cumsum(axis=0).cumsum(axis=1), (1, 0))

    def keys_within(self, bounds: Floats) -> Keys:
        """For each box (west, south, east, north), a hash of all that `at` can read in it."""
        frame = hashed(*self.low.tolist(), *self.high.tolist(), *self.values.shape)
        if self.values.size > MOST_HASHED:
            return np.full(len(bounds), frame ^ self._whole_hash, np.uint64)
        places = (bounds.reshape(-1, 2, 2) - self.low) / self.pixel - 0.5
        last = np.array(self.values.shape[::-1]) - 1
        west, south = np.floor(places[:, 0]).clip(0, last).astype(int).T
        east, north = np.ceil(places[:, 1]).clip(0, last).astype(int).T + 1
        sums = self._hash_sums
        within = sums[north, east] - sums[south, east] - sums[north, west] + sums[south, west]
        return np.asarray(within ^ np.uint64(frame))

    @cached_property
    def _whole_hash(self) -> int:
        return hashed(hashlib.blake2b(np.ascontiguousarray(self.values).data).digest())

    def summed(self, points: Floats, weights: Floats | None = None) -> Floats:
        """By pixel, the weights of the (n, 2) points that lie in it; or their number."""
        spans = np.c_[self.low, self.high][::-1]
        return np.histogram2d(
            points[:, 1], points[:, 0], self.values.shape, spans, weights=weights
        )[0]

    def lengths(self, lines: Shapes, step: float) -> Floats:
        """By pixel, the metres of line in it, counted in pieces of at most `step` metres."""
        starts, ends, _ = segments_of(shapely.segmentize(lines, step))
        return self.summed((starts + ends) / 2, np.hypot(*(ends - starts).T))

    def at(self, points: Floats) -> Floats:
        """Values between the pixels' centres; beyond the edge, the edge's."""
        place = ((points - self.low) / self.pixel - 0.5).T[::-1]
        found: Floats = scipy.ndimage.map_coordinates(self.values, place, order=1, mode="nearest")
        return found


@dataclass(frozen=True, eq=False)
class Information:
    """Layers from 0 (black) to 1 (white), each made when it is first read."""

    layers: Mapping[str, Callable[[], Raster]]

    def at(self, name: str, points: Floats) -> Floats:
        """A layer's values; a minus before its name inverts it."""
        values = self.layers[name.removeprefix("-")]().at(points)
        return 1 - values if name.startswith("-") else values
