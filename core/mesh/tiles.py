"""Cutting a large site into tiles, each of which is meshed, and written to Blender, on its own."""

from __future__ import annotations

from dataclasses import dataclass

from ..geometry.arrays import Floats, Ints, Keys
from ..lazy import np, shapely
from ..model.site import Site

SINGLE = 1000.0  # metres along a side, up to which a site is one tile
TILE = 380.0  # metres along a side at most; an edit meshes the ground of its tiles again
CITY_TILE = 1600.0  # a city's ground has no kerbs, so it is quick to mesh
MOST_TILES = 9  # along a side; those of a larger site are larger
FAR = 1e6  # metres that the outer tiles reach on


@dataclass(frozen=True, eq=False)
class Tiling:
    """Equal rectangles over the site, numbered row by row."""

    low: Floats
    size: Floats
    counts: Ints  # columns, rows

    @classmethod
    def of(cls, site: Site, city_wide: bool) -> Tiling:
        low, high = np.reshape(site.boundary.bounds, (2, 2))
        counts = (
            np.ceil((high - low) / (CITY_TILE if city_wide else TILE))
            .astype(int)
            .clip(1, MOST_TILES if max(high - low) > SINGLE else 1)
        )
        return cls(low, (high - low) / counts, counts)

    def __len__(self) -> int:
        return int(self.counts.prod())

    @property
    def middle(self) -> int:
        """The tile whose meshes bear the plain names."""
        return int(self.counts // 2 @ [1, self.counts[0]])

    def name(self, role: str, tile: int) -> str:
        """Such as "ground" for the middle tile, and "ground 3" for another."""
        return role if tile == self.middle else f"{role} {tile + 1}"

    def _cells(self, points: Floats) -> Ints:
        return np.asarray(((points - self.low) // self.size).astype(int).clip(0, self.counts - 1))

    def holding(self, bounds: Floats) -> Ints:
        """The tile under the middle of each box (west, south, east, north)."""
        column, row = self._cells((bounds[:, :2] + bounds[:, 2:]) / 2).T
        return np.asarray(row * self.counts[0] + column)

    def window(self, tile: int) -> shapely.Polygon:
        """A tile's rectangle. Together they cover the plane."""
        cell = np.array(divmod(tile, self.counts[0]))[::-1]
        low = np.where(cell > 0, (self.low + cell * self.size).round(), -FAR)
        high = np.where(cell < self.counts - 1, (self.low + (cell + 1) * self.size).round(), FAR)
        return shapely.box(*low, *high)

    def keys_near(self, keys: Keys, bounds: Floats, margin: float) -> Keys:
        """For each tile, a hash of the keys whose boxes come within `margin` metres of it."""
        (west, south), (east, north) = (
            self._cells(bounds[:, :2] - margin - 1).T,
            self._cells(bounds[:, 2:] + margin + 1).T + 1,
        )
        steps = np.zeros(tuple(self.counts[::-1] + 1), np.uint64)
        for operation, rows, columns in (
            (np.add, south, west),
            (np.subtract, south, east),
            (np.subtract, north, west),
            (np.add, north, east),
        ):
            operation.at(steps.ravel(), rows * steps.shape[1] + columns, keys)
        return steps.cumsum(axis=0).cumsum(axis=1)[:-1, :-1].ravel()


def role_of(name: str) -> str:
    """A mesh's name without its tile."""
    return name.rstrip("0123456789 ")
