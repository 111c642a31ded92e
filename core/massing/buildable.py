"""What makes a method's raw shapes fit to build: the keys, and the reach of a street."""

from typing import Annotated

from ..geometry.arrays import Ints, Mask, Shapes, as_complex
from ..geometry.nearest import foot_points, nearest_segments
from ..lazy import np, shapely
from ..model.land import BuildingLand
from ..stage.params import about

REACH = 55.0  # metres from a street's middle, or the site's edge, to a building's nearest corner

Buildable = Annotated[
    bool,
    about(
        "Make buildings square to their street and fit to build; off gives the raw shapes",
        advanced=True,
        bred=True,
    ),
]
MinWidth = Annotated[
    float,
    about(
        "Least width of any building or wing",
        2.5,
        50,
        unit="m",
        when={"buildable": True},
        advanced=True,
        bred=True,
    ),
]


def within_reach(shapes: Shapes, block: Ints, land: BuildingLand) -> Mask:
    """Which footprints lie within `REACH` of their block's streets, or of the site's edge."""
    fronts, reached = land.blocks.fronts, np.zeros(len(shapes), bool)
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    for tried in (np.diff(owner, prepend=-1) > 0, np.ones(len(owner), bool)):  # one mostly does
        points, house = as_complex(corners[tried & ~reached[owner]]), owner[tried & ~reached[owner]]
        front = nearest_segments(points, block[house], fronts.start, fronts.end, fronts.block)
        points, house, front = points[front >= 0], house[front >= 0], front[front >= 0]
        away = np.abs(foot_points(points, fronts.start[front], fronts.end[front]) - points)
        reached[house[away + fronts.width[front] / 2 < REACH]] = True
    reached[~reached] = shapely.dwithin(land.site.boundary.boundary, shapes[~reached], REACH)
    return reached
