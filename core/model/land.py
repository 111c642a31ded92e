"""How the site is divided."""

from dataclasses import dataclass

import shapely

from ..arrays import Ints, ReadOnly, Shapes
from .lattice import Lattice


@dataclass(frozen=True, eq=False)
class BuildingLand(ReadOnly):
    """What massing needs of one field. Its lots are blocks, or the plots that a method made."""

    envelopes: Shapes  # by lot: where buildings may stand
    fronts: Shapes  # by lot: the edges that buildings face
    plots: Shapes
    fitted: Lattice  # whose `block` counts lots
    houses: Ints  # a label for each cell of `fitted`; a house is never larger than its plot
    garden: float | None  # the share of a plot's depth that stays free; None for blocks


@dataclass(frozen=True, eq=False)
class Land(ReadOnly):
    """Street space, blocks and open space make up the site; plots make up the blocks."""

    street_space: shapely.MultiPolygon
    blocks: Shapes
    plots: Shapes
    open_space: Shapes  # parks, open country, and remnants too small to build on
    _fields: tuple[BuildingLand | None, ...]
