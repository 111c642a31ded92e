"""Which voxels can stand."""

from ...geometry.arrays import Mask, beside
from ...lazy import np, scipy
from ...model.lattice import Cells
from .mending import tied


def supported(floor: Mask, columns: Mask, cantilever: int, cells: Cells) -> Mask:
    """Keep the cells within `cantilever` steps, through the floor, of a column on the ground.

    Measuring from `columns` rather than from the floor below stops overhangs adding up.
    """
    reached = floor & columns
    for _ in range(cantilever):
        reached = reached | (floor & beside(reached))
    return tied(reached, cells, np.logical_or)


def grounded(filled: Mask) -> Mask:
    """Keep the voxels that are joined to the ground, face to face."""
    pieces, count = scipy.ndimage.label(filled)
    stands = np.zeros(count + 1, bool)
    stands[pieces[0][filled[0]]] = True
    kept: Mask = stands[pieces]
    return kept
