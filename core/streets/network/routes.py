"""What a street method is given, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from ...geometry.arrays import Array, Floats, Ints, Mask, Shapes, Texts
from ...lazy import np, shapely
from ...model.city import CityVariables
from ...model.grids import Information
from ...model.roads import CLASSES, RoadGraph
from ...model.site import Site
from ...stage.params import MethodParams

# Where routes coincide, the kind that sorts first wins.
_KIND = [("new", "?"), ("rank", "i1"), ("width", "f8")]


@dataclass(frozen=True)
class Routes:
    """Centre lines in metres that need not be planar or connected yet.

    Each is `new` or existing, and has a rank and a width in metres from building line to building
    line. Routes can be added together, and indexed like an array.
    """

    lines: Shapes
    kinds: Array

    @classmethod
    def of(
        cls, lines: Shapes, ranks: Ints | int, widths: Floats | float, new: Mask | bool = True
    ) -> Routes:
        """Routes from lines and their properties. A rank is an index into `CLASSES`."""
        kinds = np.empty(len(lines), _KIND)
        kinds["new"], kinds["rank"], kinds["width"] = new, ranks, widths
        return cls(lines, kinds)

    @classmethod
    def empty(cls) -> Routes:
        return cls.of(np.empty(0, object), 0, 0.0)

    @classmethod
    def of_graph(cls, roads: RoadGraph) -> Routes:
        """The routes of a model's streets; the inverse of `to_graph`."""
        ranks = np.argmax(roads.classes[:, None] == np.array(CLASSES), axis=1)
        return cls.of(roads.lines, ranks, roads.widths, ~roads.existing)

    @property
    def new(self) -> Mask:
        return self.kinds["new"]

    @property
    def ranks(self) -> Ints:
        return self.kinds["rank"]

    @property
    def widths(self) -> Floats:
        return self.kinds["width"]

    def as_existing(self) -> Routes:
        """The same routes, as roads that a method may not change."""
        return Routes.of(self.lines, self.ranks, self.widths, new=False)

    def to_graph(self) -> RoadGraph:
        """The model's form of these routes, which must be planar by now."""
        return RoadGraph(self.lines, self.widths.copy(), np.array(CLASSES)[self.ranks], ~self.new)

    def __add__(self, other: Routes) -> Routes:
        return Routes(np.append(self.lines, other.lines), np.append(self.kinds, other.kinds))

    def __getitem__(self, chosen: Mask | Ints) -> Routes:
        return Routes(self.lines[chosen], self.kinds[chosen])

    def __len__(self) -> int:
        return len(self.lines)


@dataclass(frozen=True)
class Tract:
    """The land that one method lays out: the site, or a field of it."""

    boundary: shapely.Polygon | shapely.MultiPolygon
    roads: Routes  # already there, inside or along the boundary; a method may not change them
    entries: Floats  # points on the boundary that a street must reach
    obstacles: shapely.Geometry  # that new streets keep off
    appeal: Callable[[Floats], Floats] | None = None  # the growth layer, from 0 to 1
    sketch: Shapes = field(default_factory=lambda: np.empty(0, object))  # a design to start from
    site: Site | None = None  # for a method that places points or reads layers itself
    information: Information | None = None

    def appeal_at(self, points: Floats) -> Floats:
        """The growth layer at (n, 2) points, from 0 to 1; 1 everywhere if there is none."""
        return self.appeal(points) if self.appeal else np.ones(len(points))


@dataclass(frozen=True)
class Draft:
    """A tract's assembled streets, and the land that its method shares out itself."""

    streets: Routes
    claims: Shapes | None = None  # one per plot, and free to reach into the street
    squares: Shapes = field(default_factory=lambda: np.empty(0, object))  # paved
    uses: Texts | None = None  # by claim
    fitness: tuple[float, ...] = ()  # by cycle, of a method that searches
    city: CityVariables | None = None
    params: MethodParams | None = None  # that repeat this draft, if the search was cut short
