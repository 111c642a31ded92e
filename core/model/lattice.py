"""The cells that automata run on, and the voxels that they fill."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..geometry.arrays import Array, Floats, Ints, Keys, Mask, ReadOnly, Shapes
from ..geometry.tables import Rows, across_blocks
from ..lazy import np, shapely
from .built import Readings

# Empty cells between two grids of an atlas: as far as the widest voting mask reaches.
ATLAS_GAP = 3


def corner_indices(rows: Ints | int, columns: Ints | int) -> tuple[Ints, Ints]:
    """Where the corner grid holds each cell's corners, anticlockwise; both shapes (n, 4)."""
    return np.add.outer(rows, [0, 0, 1, 1]), np.add.outer(columns, [0, 1, 1, 0])


def quads_of(corners: Floats, cells: Mask) -> Floats:
    """Anticlockwise corners of the chosen cells, shape (n, 4, 2)."""
    return corners[corner_indices(*np.nonzero(cells))]


def corners_of(cells: Shapes) -> Floats:
    """As `quads_of`, from the cells' polygons."""
    return np.asarray(shapely.get_coordinates(cells).reshape(-1, 5, 2)[:, :4])


def cells_round_corners(cells: Mask) -> Ints:
    """How many of the four cells at each corner are set."""
    padded = np.pad(cells, 1).astype(np.int8)
    count: Ints = padded[:-1, :-1] + padded[1:, :-1] + padded[:-1, 1:] + padded[1:, 1:]
    return count


def shelved(sizes: Ints) -> tuple[Ints, tuple[int, int]]:
    """Pack grids of (rows, columns) into an atlas: where each starts, and the atlas's shape."""
    tiles = sizes + ATLAS_GAP
    width = int(max(tiles[:, 1].max(initial=1), math.isqrt(tiles.prod(axis=1).sum())))
    order = np.argsort(-tiles[:, 0], kind="stable")
    places, x, y, top = [], 0, 0, 1
    for rows, columns in tiles[order].tolist():
        if x + columns > width:
            x, y = 0, top
        places.append((y, x))
        x, top = x + columns, max(top, y + rows)
    return np.array(places, int).reshape(-1, 2)[np.argsort(order)], (top, width)


@dataclass(frozen=True, eq=False)
class Lattice(ReadOnly):
    """Many grids packed into one atlas, so that one array pass steps them all."""

    at: tuple[Ints, Ints]  # each cell's row and column in the atlas
    shape: tuple[int, int]

    @classmethod
    def packed(cls, block: Ints, cell: Ints) -> Lattice:
        """`cell` has each cell's grid within its block, row and column."""
        grid = across_blocks(cell[:, 0], block)
        sizes = np.zeros((2, grid.max(initial=-1) + 1), int)
        for size, place in zip(sizes, cell.T[1:], strict=True):
            np.maximum.at(size, grid, place.astype(int) + 1)
        places, shape = shelved(sizes.T)
        rows, columns = (places[grid] + cell[:, 1:]).T
        return cls((rows, columns), shape)

    @cached_property
    def land(self) -> Mask:
        return self.spread(np.ones(len(self.at[0]), bool))

    def spread(self, values: Array, outside: float = 0) -> Array:
        """Put one value per cell onto the atlas."""
        grid = np.full(self.shape, outside, values.dtype)
        grid[self.at] = values
        return grid


@dataclass(frozen=True, eq=False)
class Cells(Rows):
    """Quadrilaterals in grids, one or more to a lot, and what is known of each."""

    cell: Ints  # (n, 3): its grid within the block, row and column
    shape: Shapes
    centre: Floats
    key: Keys  # that its chances come from
    lot: Ints  # within the block, as are the next two
    plot: Ints
    house: Ints  # a plot, or a part of a large one: the most that one building covers
    house_key: Keys
    claimed: Mask  # whether the street method made its plot
    front: Mask  # on the edge that buildings face
    garden: Mask  # or otherwise not to be built on
    edge_distance: Floats  # metres from that edge
    street_width: Floats  # of its lot's nearest street
    ring: Mask  # whether its grid runs round the block, with row 0 on the edge
    tie: Ints  # the offset in its row, and here, to the other half of a corner house; or 0
    remote: Mask  # too far from any street to be built on

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice.packed(self.block, self.cell)

    @cached_property
    def houses(self) -> Ints:
        """`house`, numbered on from block to block."""
        return across_blocks(self.house, self.block)

    @cached_property
    def lots(self) -> Ints:
        """`lot`, numbered on from block to block."""
        return across_blocks(self.lot, self.block)

    @cached_property
    def ties(self) -> tuple[Ints, Ints]:
        """The row and the column in the atlas of each corner house's first half."""
        rows, columns = self.lattice.at
        return rows[self.tie > 0], columns[self.tie > 0]

    def followed_by(self, more: Cells) -> Cells:
        """With the cells of other lots, whose grids and houses are numbered on in each block."""
        taken = np.zeros((2, max(self.block.max(initial=0), more.block.max(initial=0)) + 1), int)
        np.maximum.at(taken[0], self.block, self.cell[:, 0] + 1)
        np.maximum.at(taken[1], self.block, self.house + 1)
        grids, houses = taken[:, more.block]
        cell = (more.cell + np.outer(grids, [1, 0, 0])).astype(np.int32)
        return Cells.stacked([self, replace(more, cell=cell, house=more.house + houses)])

    def by_house(self, values: Floats) -> Floats:
        """For each house, the mean of its cells' values."""
        return np.asarray(np.bincount(self.houses, values) / np.bincount(self.houses))


@dataclass(frozen=True, eq=False)
class Mass(ReadOnly):
    """What a voxel method hands on. Every voxel is joined to the ground."""

    cells: Cells
    filled: Mask  # (floors, rows, columns) of the atlas
    room: Mask  # (rows, columns): the cells that the method could have built on
    use: Ints | None = None  # by voxel, an index into `USES`; None if all is housing
    readings: Readings = field(default_factory=Readings.none)
