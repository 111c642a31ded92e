"""Which cells of a floor can stand."""

import numpy as np

from ..arrays import Mask, beside, side_neighbours
from ..model.lattice import cells_round_corners


def supported(floor: Mask, below: Mask, columns: Mask, cantilever: int) -> Mask:
    """Keep the cells within `cantilever` steps, through the floor, of a column on the ground.

    Measuring from `columns` rather than from `below` stops overhangs adding up floor by floor.
    An overhang that would touch other mass along an edge alone goes too: it could be neither
    built nor meshed as a closed shell.
    """
    while True:
        reached = floor & columns
        for _ in range(cantilever):
            reached = reached | (floor & beside(reached))
        hinged = _hinged(reached, below) & ~columns
        if not hinged.any():
            return reached
        floor = reached & ~hinged


def _hinged(floor: Mask, below: Mask) -> Mask:
    hinged = np.zeros_like(floor)
    for lower, level in zip(side_neighbours(below), side_neighbours(floor), strict=True):
        hinged |= floor & ~below & lower & ~level
    return hinged | (floor & (_chequered(floor) | _chequered(below)))


def _chequered(floor: Mask) -> Mask:
    """Cells of any 2 × 2 square that has just one diagonal filled."""
    a, b, c, d = floor[:-1, :-1], floor[:-1, 1:], floor[1:, :-1], floor[1:, 1:]
    return cells_round_corners((a == d) & (b == c) & (a != b)) > 0
