"""From voxels to the parts of buildings, and back."""

from __future__ import annotations

from ...geometry.arrays import Ints, Mask, runs, side_neighbours
from ...geometry.hashing import found_in, mixed
from ...geometry.polygons import GRID
from ...lazy import np, scipy, shapely
from ...model.buildings import USES, Buildings
from ...model.built import Areas, Built, Flags
from ...model.lattice import Cells, Mass


def built_of(mass: Mass, blocks: int, plots: Areas, floor_height: float) -> Built:
    """Make a part of each upright run of one use. Every voxel must be joined to the ground."""
    cells, (rows, columns) = mass.cells, mass.cells.lattice.at
    stacks = mass.filled[:, rows, columns].T.astype(np.int8)
    if mass.use is not None:
        stacks = stacks * (mass.use[:, rows, columns].T + 1)
    changes = np.diff(stacks, axis=1, prepend=0, append=0) != 0
    cell, first_floor = np.nonzero(changes[:, :-1] & (stacks > 0))
    floors = np.nonzero(changes[:, 1:] & (stacks > 0))[1] + 1 - first_floor

    # Numbered by their first cell on the ground, and so whatever the atlas's order.
    label = _building_ids(mass.filled, cells.lattice.spread(cells.houses, -1))[rows, columns][cell]
    first = np.full(label.max(initial=-1) + 1, len(cells))
    np.minimum.at(first, label[first_floor == 0], cell[first_floor == 0])
    home = first[label]
    parts = Buildings.of(
        cells.block[cell],
        cells.shape[cell],
        floors,
        floors * floor_height,
        building=home,
        plot=np.searchsorted(plots.block, cells.block[home]) + cells.plot[home],
        first_floor=first_floor,
        base=first_floor * floor_height,
        use=np.array(USES)[stacks[cell, first_floor] - 1],
        footprint=shapely.area(cells.shape[cell]) * (np.diff(cell, prepend=-1) > 0),
        windows=np.zeros(len(cell), bool),
        cell=cells.cell[cell],
    )
    room = Flags(cells.block, mass.room[rows, columns])
    return Built.of(blocks, plots, parts, room=room, readings=mass.readings)


def mass_of(built: Built, cells: Cells) -> Mass:
    """The inverse of `built_of`, for the same blocks' cells."""
    parts, lattice = built.parts, cells.lattice
    cell = _cells_under(parts, cells)
    part, floor = runs(parts.floors)
    voxels = floor + parts.first_floor[part], *(axis[cell[part]] for axis in lattice.at)
    filled = np.zeros((voxels[0].max(initial=0) + 1, *lattice.shape), bool)
    use = np.zeros(filled.shape, np.int8)
    filled[voxels], use[voxels] = True, parts.use_number[part]
    return Mass(cells, filled, lattice.spread(built.room.value), use, built.readings)


def off_lattice(built: Built, cells: Cells) -> Ints:
    """The blocks whose voxels were built on other cells than these."""
    own, given = (np.bincount(rows.block, minlength=len(built)) for rows in (built.room, cells))
    parts = built.parts.subset(built.parts.shelled)
    under = np.append(cells.shape, np.array([None]))[_cells_under(parts, cells)]
    moved = ~shapely.equals_exact(under, parts.polygons, GRID)
    return np.union1d(np.flatnonzero(own != given), parts.block[moved])


def _cells_under(parts: Buildings, cells: Cells) -> Ints:
    return found_in(mixed(cells.block, *cells.cell.T), mixed(parts.block, *parts.cell.T))


def joined_cells(ground: Mask, plot: Ints) -> Ints:
    """Number the groups of cells that are joined side to side on one plot; -1 where none is."""
    # At double size, the cells between say whether two neighbours are joined.
    joined = np.zeros(2 * np.array(ground.shape), bool)
    joined[::2, ::2] = ground
    joined[1:-1:2, ::2] = ground[1:] & ground[:-1] & (plot[1:] == plot[:-1])
    joined[::2, 1:-1:2] = ground[:, 1:] & ground[:, :-1] & (plot[:, 1:] == plot[:, :-1])
    ids: Ints = scipy.ndimage.label(joined)[0][::2, ::2] - 1
    return ids


def _building_ids(filled: Mask, plot: Ints) -> Ints:
    """A building is the joined ground-floor cells of one plot, with what overhangs from them."""
    ids, covered = joined_cells(filled[0], plot), filled.any(axis=0)
    while True:
        nearby = np.maximum.reduce(list(side_neighbours(ids, -1)))
        adopted = covered & (ids < 0) & (nearby >= 0)
        if not adopted.any():
            return ids
        ids = np.where(adopted, nearby, ids)
