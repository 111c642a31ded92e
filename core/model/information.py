"""Koenig's information level: named rasters that the stages read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import scipy

from ..arrays import Floats, ReadOnly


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
