"""How the site is divided."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..geometry.arrays import Ints, ReadOnly, Shapes, Texts, no_area
from ..geometry.convex import Convex
from ..lazy import shapely
from .city import CityVariables
from .lattice import Lattice


@dataclass(frozen=True, eq=False)
class BuildingLand(ReadOnly):
    """What massing needs of one field. Its lots are blocks, or the plots that a method made."""

    lots: Shapes
    envelopes: Shapes  # by lot: where buildings may stand
    fronts: Shapes  # by lot: the edges that buildings face
    streets: shapely.MultiPolygon
    reach: float  # metres from a lot's edge to its envelope, at most
    garden: float | None  # the share of a plot's depth that stays free; None for blocks
    plots: Shapes  # the lots themselves, unless blocks have been split
    obstacles: shapely.Geometry = field(default_factory=no_area)  # such as kept buildings
    uses: Texts | None = None  # by lot, if the street method gave them any
    city: CityVariables | None = None  # that buildings are sized by
    parcels: Convex | None = None  # by plot, if a city made them
    gardens: Shapes | None = None  # what is drawn green, if not all of the plots
    fitted: Lattice | None = None  # whose `block` counts lots
    houses: Ints | None = None  # a label for each of its cells, never shared between plots


@dataclass(frozen=True, eq=False)
class Land(ReadOnly):
    """Street space, blocks and open space make up the site; plots make up the blocks."""

    street_space: shapely.MultiPolygon
    blocks: Shapes
    plots: Shapes
    open_space: Shapes  # parks, open country, and remnants too small to build on
    fields: tuple[BuildingLand | None, ...]
    city_wide: bool = False  # too large for kerbs and single plots to be drawn
