"""How the site is divided."""

from dataclasses import dataclass

import shapely

from ..arrays import ReadOnly, Shapes
from .lattice import Lattice


@dataclass(frozen=True, eq=False)
class Land(ReadOnly):
    """Street space, blocks and open space make up the site; plots make up the blocks."""

    street_space: shapely.MultiPolygon
    blocks: Shapes
    plots: Shapes
    open_space: Shapes  # parks, and remnants too small to build on
    _fitted: Lattice
    _setback: float
