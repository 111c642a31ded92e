"""Wings that run back from a house along one side of its plot, and rear houses at their ends."""

from dataclasses import replace

from ...geometry.arrays import Shapes, xy
from ...geometry.polygons import HAIRLINE
from ...lazy import np, shapely
from ...model.site import Site
from ...stage.job import Job
from .footprints import Footprints

WIDEST = 7.0  # metres; a wing has windows on one side only
REAR_HOUSE = 10.0  # metres of depth
BEHIND = 3.0  # metres to the back of the plot, at least
# Tried in turn: the share of its full length that a wing gets, and whether it has a rear house.
FORMS = (1.0, True), (0.65, True), (1.0, False), (0.7, False), (0.45, False)


def with_wings(placed: Footprints, plots: Shapes, site: Site, job: Job) -> Shapes:
    """The footprints' shapes, each with the largest of its wings that its plot has room for."""
    shapes, waiting = placed.shape.copy(), (placed.wing > 0) & ~placed.corner
    right = job.chance.uniform(placed.keys, "side") < 0.5
    for share, closed in FORMS:
        if not len(house := np.flatnonzero(waiting & (placed.rear_house | (not closed)))):
            continue
        mine = placed.subset(house)
        whole, back = mine.length, mine.depth
        wing, yard = np.minimum(whole / 2, WIDEST), back + share * mine.wing
        width, end = (whole, yard + REAR_HOUSE) if closed else (wing, yard)
        start = mine.at((whole - width) * right[house], back)
        needed = replace(mine, start=start, length=width, depth=end - back + BEHIND).boxes(
            -HAIRLINE
        )
        fits = shapely.covers(plots[house], needed) & ~shapely.intersects(site.obstacles, needed)
        zero = 0 * whole
        corners = [(zero, zero), (whole, zero), (whole, back), (wing, back), (wing, yard)]
        corners += [(whole, yard), (whole, end)] * closed + [(zero, end)]
        x, y = np.transpose(corners, (1, 0, 2))
        points = mine.at(np.where(right[house], whole - x, x), y).T
        shapes[house[fits]] = shapely.orient_polygons(shapely.polygons(xy(points[fits])))
        waiting[house[fits]] = False
    return shapes
