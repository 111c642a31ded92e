"""Envelopes that are rectangles, or the rectangle that each holds."""

from __future__ import annotations

import math

from ...geometry.arrays import Floats, Mask, Shapes, as_complex, left_of, unit
from ...geometry.nearest import nearest_segments
from ...geometry.polygons import largest_parts, segments_of
from ...lazy import np, shapely
from .columns import STRAIGHT, dot

SKEW = math.radians(4)  # that a corner may be out of square before it shows
DENT = 0.1  # metres that a side may be out of line
FINEST = 0.05  # metres to which a rectangle is fitted
_CORNERS = [[0, 2], [1, 2], [1, 3], [0, 3]]  # from its left, right, front and back


def rectangular(envelopes: Shapes) -> Mask:
    """Which envelopes have four square corners and no others."""
    simple = shapely.simplify(envelopes, DENT)
    found: Mask = (shapely.get_num_coordinates(simple) == 5) & (shapely.get_type_id(simple) == 3)
    sides = unit(np.diff(shapely.get_coordinates(simple[found]).reshape(-1, 5, 2), axis=1))
    found[found] = (np.abs(dot(sides, np.roll(sides, 1, axis=1))) < math.sin(SKEW)).all(axis=1)
    return found


def inner_rectangles(envelopes: Shapes, streets: Shapes) -> Shapes:
    """In each envelope a large rectangle, square to the nearest of its `streets`, or nothing."""
    found, areas = np.full(len(envelopes), shapely.Polygon()), largest_parts(envelopes)
    real = shapely.area(areas) > 1
    if not real.any():
        return found
    areas = areas[real]
    spokes = shapely.maximum_inscribed_circle(areas, FINEST)
    centre, radius = shapely.get_coordinates(spokes)[::2], shapely.length(spokes)
    lines, owner = shapely.get_parts(
        shapely.simplify(shapely.line_merge(streets[real]), STRAIGHT), return_index=True
    )
    start, end, line = segments_of(lines)
    side = nearest_segments(
        as_complex(centre), np.arange(len(areas)), as_complex(start), as_complex(end), owner[line]
    )
    ahead = unit(end - start)[side]
    shapely.prepare(areas)

    def shapes(sides: Floats, chosen: Mask) -> Shapes:
        local, along = sides[chosen][:, _CORNERS], ahead[chosen, None]
        corners = centre[chosen, None] + local[..., :1] * along + local[..., 1:] * left_of(along)
        return np.asarray(shapely.polygons(corners))

    # From the square in the largest circle, each side moves out in ever smaller steps.
    outward = np.array([-1, 1, -1, 1])
    sides, steps = 0.7 * radius[:, None] * outward, np.repeat(radius[:, None] / 8, 4, axis=1)
    while (moving := steps > FINEST / 2).any():
        for k in range(4):
            tried, fits = sides.copy(), moving[:, k].copy()
            tried[:, k] += outward[k] * steps[:, k]
            fits[fits] = shapely.covers(areas[fits], shapes(tried, fits))
            sides[fits] = tried[fits]
            steps[~fits, k] /= 2
    found[real] = shapes(sides, np.ones(len(areas), bool))
    return found
