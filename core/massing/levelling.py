"""Standing buildings level on sloping ground."""

from dataclasses import replace

from ..geometry.arrays import components, extremes
from ..geometry.tables import across_blocks
from ..lazy import np, shapely
from ..model.buildings import Buildings
from ..model.site import Site

DEEPEST_CUT = 1.0  # metres that a ground floor may lie below the highest ground at its walls


def levelled(parts: Buildings, site: Site) -> Buildings:
    """Raise each building until it is barely dug in, on a plinth down to the lowest ground.

    `parts` stand at height 0, and their buildings are numbered within their blocks.
    """
    if site.terrain is None or not len(parts.building):
        return parts
    building = across_blocks(parts.building, parts.block)
    count = building.max() + 1
    # Buildings that hold each other's overhangs must rise together.
    above = np.flatnonzero(parts.first_floor > 0)
    own, other = shapely.STRtree(parts.polygons).query(
        parts.polygons[above], "dwithin", distance=0.01
    )
    pairs = np.c_[above[own], other][parts.block[above[own]] == parts.block[other]]
    body = components(count, building[pairs])[building]

    low, high = site.ground_under(parts.polygons)
    grounded = parts.first_floor == 0
    foot = extremes(low[grounded], body[grounded], count)[0][body]
    top = extremes(high - parts.base, body, count)[1][body]
    level = np.maximum(top - DEEPEST_CUT, (foot + top) / 2)
    plinth = (level - foot) * grounded
    base = np.where(grounded, foot, parts.base + level)
    return replace(parts, base=base, height=parts.height + plinth, plinth=plinth)
