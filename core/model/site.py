"""The land to be planned, and its surroundings."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from ..geometry.arrays import Floats, Ints, Mask, ReadOnly, Shapes, extremes, no_area
from ..lazy import np, shapely
from .grids import Raster
from .roads import RoadGraph

MARGIN = 9.0  # metres of ground round a site with no context, for the streets that border it


@dataclass(frozen=True, eq=False)
class Context(ReadOnly):
    """What exists on and round the site, and stays. Each building is one or more prisms."""

    extent: shapely.Polygon
    buildings: Shapes  # the prisms' plans
    heights: Floats  # of their tops above the ground
    water: Shapes
    parks: Shapes
    railways: Shapes  # lines
    credit: str  # that the data's licence asks for
    bases: Floats  # of the prisms above the ground; 0 for those that stand on it
    floors: Floats  # between base and top
    guessed: Mask  # whose height no file gave
    building: Ints  # that each prism is a part of
    # For each of the last prisms, the indices of the entries of `[[buildings]]` that it comes from.
    adopted: tuple[tuple[int, ...], ...] = ()

    @cached_property
    def index(self) -> shapely.STRtree:
        """Of `buildings`."""
        return shapely.STRtree(self.buildings)


@dataclass(frozen=True, eq=False)
class Kept(ReadOnly):
    """Of the existing buildings that stay, by block: m² of plan and of floors, and m³."""

    footprint: Floats
    floor_area: Floats
    volume: Floats


@dataclass(frozen=True, eq=False)
class Site(ReadOnly):
    """A boundary in local metres, and where on earth those lie."""

    boundary: shapely.Polygon | shapely.MultiPolygon
    origin: tuple[float, float] = (0.0, 0.0)  # of the local frame, in `crs`
    crs: str | None = None  # "EPSG:n" or WKT; projected, in metres and true to scale
    elevation: float = 0.0  # of the local frame
    roads: RoadGraph = field(default_factory=RoadGraph.empty)  # that exist; not split at junctions
    entries: Floats = field(default_factory=lambda: np.empty((0, 2)))  # that streets must reach
    sketch: Shapes = field(default_factory=lambda: np.empty(0, object))  # of new streets
    water: Shapes = field(default_factory=lambda: np.empty(0, object))  # drawn, or of the context
    name: str = ""
    anchor: tuple[float, float] = (0.0, 0.0)  # the origin in the recipe's own coordinates
    source_crs: str | None = None  # that the outline came in
    compound_crs: str | None = None  # the code of `crs` with the datum of its heights, if known
    context: Context | None = None
    terrain: Raster | None = None  # heights above `elevation`
    reserves: shapely.Geometry = field(default_factory=no_area)  # no building land
    obstacles: shapely.Geometry = field(default_factory=no_area)  # with kept buildings

    def ground_at(self, points: Floats) -> Floats:
        """Heights of the ground at local points, shape (n, 2)."""
        return self.terrain.at(points) if self.terrain else np.zeros(len(points))

    @property
    def extent(self) -> shapely.Geometry:
        """The ground that is shown."""
        if self.context:
            return self.context.extent
        rounded = self.boundary.buffer(3 * MARGIN, quad_segs=6).buffer(-2 * MARGIN, quad_segs=6)
        return rounded.simplify(0.05)

    def ground_under(self, polygons: Shapes) -> tuple[Floats, Floats]:
        """The lowest and highest ground along each polygon's outline."""
        points, owner = shapely.get_coordinates(
            shapely.segmentize(polygons, 3.0), return_index=True
        )
        return extremes(self.ground_at(points), owner, len(polygons))
