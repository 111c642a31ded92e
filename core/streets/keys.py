"""Keys that several street methods share. Each method gives its own default."""

from functools import partial
from typing import Annotated, Literal

from ..geometry.arrays import Floats, Ints, Shapes
from ..lazy import np
from ..stage.params import MethodParams, about
from .network.routes import Routes

MainWidth = Annotated[
    float, about("Width of main streets", 2, 80, unit="m", label="Main Width", advanced=True)
]
LocalWidth = Annotated[
    float, about("Width of local streets", 2, 80, unit="m", label="Local Width", advanced=True)
]
lane_width = partial(about, "Width of lanes", 2, 80, unit="m", label="Lane Width", advanced=True)
LaneWidth = Annotated[float, lane_width()]
PlotDepth = Annotated[
    float, about("Land kept for plots on each side of a street", 8, 300, unit="m")
]
PlotWidth = Annotated[float, about("Length of a plot along its street", 6, 300, unit="m")]
Occupancy = Annotated[float, about("Share of the places for plots that are taken", 0.05, 1)]
Branching = Annotated[
    float, about("Chance of a side street, against 1 for growing straight on", 0.01, 1)
]
Crookedness = Annotated[float, about("How much streets wander", 0, 1)]
RoadSpacing = Annotated[
    float,
    about("Distance between the roads that are added if the site has none", 40, 5000, unit="m"),
]
LinkRadius = Annotated[
    float, about("The longest link from one street to another (r)", 0, 1000, unit="m")
]
LinkHops = Annotated[
    int,
    about(
        "Link streets only if the way round has more steps (X); a high value leaves dead ends",
        0,
        500,
    ),
]
Spacing = Annotated[
    float, about("Distance from the aggregate at which an agent settles", 20, 1000, unit="m")
]
Stickiness = Annotated[
    float,
    about(
        "Chance that an agent settles where it can (ρ); a low value gives compact growth", 0.02, 1
    ),
]
Starts = Annotated[
    Literal["border", "anywhere"],
    about("Where agents set out; starting at the border leaves the inner gaps open"),
]
Seeds = Annotated[
    int, about("Number of places that growth starts from, besides existing roads", 1, 100)
]
Straighten = Annotated[
    bool, about("Move each fork until one street runs through it and the other meets it squarely")
]
GrowthLayer = Annotated[
    str,
    about(
        "Layer that steers growth: free where white, none where black", kind="layer", advanced=True
    ),
]


class StreetParams(MethodParams, frozen=True):
    """Widths by class, from building line to building line."""

    width_main: MainWidth = 20.0
    width_local: LocalWidth = 12.0
    width_lane: LaneWidth = 7.0

    @property
    def widths(self) -> Floats:
        """Widths by rank."""
        return np.array([self.width_main, self.width_local, self.width_lane])

    def routes(self, lines: Shapes, ranks: Ints | int) -> Routes:
        """New streets of the given ranks."""
        return Routes.of(lines, ranks, self.widths[ranks])


class GrownParams(StreetParams, frozen=True):
    """Streets that nobody planned, which are narrower."""

    width_main: MainWidth = 14.0
    width_local: LocalWidth = 10.0
    width_lane: LaneWidth = 6.0
    growth_layer: GrowthLayer = ""
