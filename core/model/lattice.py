"""The cells that automata run on."""

from dataclasses import dataclass
from functools import cached_property

from ..geometry.arrays import Array, Floats, Ints, Mask, ReadOnly, Shapes
from ..lazy import np, shapely

# Empty cells between two blocks of an atlas: as far as the widest voting mask reaches.
ATLAS_GAP = 3


def corner_indices(rows: Ints | int, columns: Ints | int) -> tuple[Ints, Ints]:
    """Where the corner grid holds each cell's corners, anticlockwise; both shapes (n, 4)."""
    return np.add.outer(rows, [0, 0, 1, 1]), np.add.outer(columns, [0, 1, 1, 0])


def quads_of(corners: Floats, cells: Mask) -> Floats:
    """Anticlockwise corners of the chosen cells, shape (n, 4, 2)."""
    return corners[corner_indices(*np.nonzero(cells))]


def cells_round_corners(cells: Mask) -> Ints:
    """How many of the four cells at each corner are set."""
    padded = np.pad(cells, 1).astype(np.int8)
    count: Ints = padded[:-1, :-1] + padded[1:, :-1] + padded[:-1, 1:] + padded[1:, 1:]
    return count


@dataclass(frozen=True, eq=False)
class Lattice(ReadOnly):
    """A grid of quadrilaterals. Flat arrays list the land cells row by row."""

    corners: Floats  # (ny + 1, nx + 1, 2)
    block: Ints  # (ny, nx); -1 where there is no building land

    @cached_property
    def land(self) -> Mask:
        return self.block >= 0

    @cached_property
    def cells(self) -> Shapes:
        polygons: Shapes = shapely.polygons(quads_of(self.corners, self.land))
        return polygons

    @cached_property
    def centres(self) -> Floats:
        centres: Floats = shapely.get_coordinates(shapely.centroid(self.cells))
        return centres

    def spread(self, values: Array, outside: float = 0) -> Array:
        """Put one value per land cell onto the grid."""
        grid = np.full(self.block.shape, outside, values.dtype)
        grid[self.land] = values
        return grid


@dataclass(frozen=True, eq=False)
class Cells(ReadOnly):
    """A lattice and what is known of each cell. Grids are (ny, nx)."""

    lattice: Lattice
    plot: Ints  # or a part of a large one: the most that one building covers
    front: Mask  # on the edge that buildings face
    garden: Mask  # or otherwise not to be built on
    edge_distance: Floats  # metres from that edge
    street_width: Floats
    claimed: bool  # whether the street method made the plots, each with a lattice of its own

    def by_plot(self, values: Floats) -> Floats:
        """One value per land cell, each replaced by its plot's mean."""
        plot = np.unique(self.plot[self.lattice.land], return_inverse=True)[1]
        means: Floats = np.bincount(plot, values) / np.bincount(plot)
        return means[plot]
