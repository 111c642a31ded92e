"""From voxels to buildings and their parts."""

from ...geometry.arrays import Ints, Mask, side_neighbours
from ...lazy import np, scipy, shapely
from ...model.buildings import USES, Buildings, Voxels
from ...model.lattice import Cells
from ..keys import MassingParams
from ..roofs import roofed


def buildings_of(
    filled: Mask, survey: Cells, params: MassingParams, use: Ints | None = None
) -> Buildings:
    """Make a part of each upright run of one use. Every voxel must be joined to the ground."""
    lattice, floor_height = survey.lattice, params.floor_height
    building = _building_ids(filled, survey.plot)
    use = np.zeros(filled.shape, np.int8) if use is None else use
    stacks = (filled[:, lattice.land] * (use[:, lattice.land] + 1)).T
    changes = np.diff(stacks, axis=1, prepend=0, append=0) != 0
    cell, first_floor = np.nonzero(changes[:, :-1] & (stacks > 0))
    floors = np.nonzero(changes[:, 1:] & (stacks > 0))[1] + 1 - first_floor
    voxels = Voxels(lattice, filled, building, floor_height, use)
    cells = Buildings(
        lattice.cells[cell],
        building[lattice.land][cell],
        first_floor,
        floors,
        first_floor * floor_height,
        floors * floor_height,
        np.array(USES)[stacks[cell, first_floor] - 1],
        roof_height=np.zeros(len(cell)),
        ridge=np.zeros(len(cell)),
        plinth=np.zeros(len(cell)),
        footprint_area=float(shapely.area(lattice.cells[stacks.any(axis=1)]).sum()),
        voxels=(voxels,),
    )
    return cells if params.roof == "flat" or not len(cell) else roofed(cells, cell, voxels, params)


def _building_ids(filled: Mask, plot: Ints) -> Ints:
    """A building is the joined ground-floor cells of one plot, with what overhangs from them."""
    ground = filled[0]
    # At double size, the cells between say whether two neighbours are joined.
    joined = np.zeros(2 * np.array(ground.shape), bool)
    joined[::2, ::2] = ground
    joined[1:-1:2, ::2] = ground[1:] & ground[:-1] & (plot[1:] == plot[:-1])
    joined[::2, 1:-1:2] = ground[:, 1:] & ground[:, :-1] & (plot[:, 1:] == plot[:, :-1])
    ids: Ints = scipy.ndimage.label(joined)[0][::2, ::2] - 1
    covered = filled.any(axis=0)
    while True:
        nearby = np.maximum.reduce(list(side_neighbours(ids, -1)))
        adopted = covered & (ids < 0) & (nearby >= 0)
        if not adopted.any():
            return ids
        ids = np.where(adopted, nearby, ids)
