"""The directions that shores, highways and slopes give to the roads near them.

A road may run along such a line or square to it. So directions are kept to the fourth power, in
which those four are the same number and can be added; the number's size is the strength.
"""

from __future__ import annotations

from dataclasses import dataclass

from .....geometry.arrays import Complex, Shapes, as_complex, xy
from .....geometry.polygons import lines_of, segments_of
from .....lazy import np, scipy, shapely
from .....model.grids import Raster, pixel_centres
from .....model.site import Site

PIXEL = 50.0  # metres
SHORE_REACH = 170.0  # metres from a shore or highway at which its pull equals a road's own course
FELT_SLOPE = 0.06  # at which that of the contours does
STRONGEST = 6.0


@dataclass(frozen=True, eq=False)
class Steering:
    """Pixels from the corner `low`, the first row in the south."""

    low: complex
    values: Complex

    @classmethod
    def of(cls, site: Site, area: shapely.Geometry, highways: Shapes) -> Steering:
        low, high = np.reshape(area.bounds, (2, 2))
        counts = np.ceil((high - low) / PIXEL)
        shores = lines_of(shapely.boundary(site.water))
        starts, ends, _ = segments_of(shapely.segmentize(np.append(shores, highways), PIXEL / 2))
        sides, middles = as_complex(ends - starts), (starts + ends) / 2
        pull = np.zeros(counts[::-1].astype(int), complex)
        for part, unit in ((np.real, 1), (np.imag, 1j)) if len(sides) else ():
            weights = part(sides**4 / np.abs(sides).clip(1e-9) ** 3)
            lines = Raster(pull.real, low, low + counts * PIXEL).summed(middles, weights)
            sigma = SHORE_REACH / 2 / PIXEL
            # A long straight line then pulls with e² beside it, and with 1 at its reach.
            scale = np.e**2 * np.sqrt(2 * np.pi) * sigma / PIXEL
            pull += unit * scale * scipy.ndimage.gaussian_filter(lines, sigma)
        if site.terrain and min(pull.shape) > 1:
            pixels = pixel_centres(low, low + counts * PIXEL, counts).reshape(-1, 2)
            heights = scipy.ndimage.gaussian_filter(site.ground_at(pixels).reshape(pull.shape), 1)
            north, east = np.gradient(heights, PIXEL)
            rise = east + 1j * north
            pull += rise**4 / np.abs(rise).clip(1e-9) ** 2 / FELT_SLOPE**2
        return cls(complex(*low), pull / (np.abs(pull) / STRONGEST).clip(1))

    def at(self, points: Complex) -> Complex:
        pixel = (xy(points - self.low) // PIXEL).astype(int)
        column, row = pixel.clip(0, np.array(self.values.shape[::-1]) - 1).T
        return np.asarray(self.values[row, column])


def nearest_way(field: Complex, headings: Complex) -> Complex:
    """Of the four directions that each value of a field stands for, that nearest to a heading."""
    twice = headings * headings
    return np.asarray(headings * np.exp(0.25j * np.angle(field * (twice * twice).conj())))
