"""Koenig's information level: named rasters that the stages read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..geometry.arrays import Floats, ReadOnly
from ..lazy import np, scipy

SMOOTHING = 4.0  # metres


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
