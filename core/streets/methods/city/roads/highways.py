"""Sketched highways, which pass over all other roads and join them at interchanges."""

from __future__ import annotations

from typing import NamedTuple

from .....geometry.arrays import Complex, Shapes, as_complex, xy
from .....geometry.polygons import along, lines_of, nearest_points
from .....lazy import np, shapely
from .....model.site import Site
from .....site.placing import to_local
from ..params import City

WIDTH, RAMP_WIDTH = 30.0, 8.0  # metres
LONGEST_CURVE = 500.0  # metres of a sketch that a corner is rounded over
APART = 900.0  # metres from one interchange to the next, at least
RAMP_RUN, RAMP_REACH = 190.0, 70.0  # metres from a crossing along the highway, and along the road
SQUARE = 0.7  # the sine of the least angle at which a crossing can be an interchange
VERGE = 10.0  # metres
SEED_SPACING = 1800.0  # metres along a highway


def sketched(lines: tuple[tuple[tuple[float, float], ...], ...], site: Site) -> Shapes:
    """A recipe's lines in the site's frame, as far as they are on or near it."""
    drawn = (to_local(np.array(line), site) for line in lines)
    shapes = np.array([shapely.LineString(points) for points in drawn], object)
    near = np.add(site.boundary.bounds, LONGEST_CURVE * np.array([-1, -1, 1, 1]))
    return lines_of(shapely.clip_by_rect(shapes, *near))


def highway_lines(site: Site, params: City) -> Shapes:
    """With their corners cut (Chaikin), and within the site."""
    rounded = []
    for line in shapely.segmentize(sketched(params.highways, site), LONGEST_CURVE):
        points = as_complex(shapely.get_coordinates(line))
        for _ in range(3):
            inner = points[:-1, None] + np.diff(points)[:, None] * [0.25, 0.75]
            points = np.concatenate([points[:1], inner.ravel(), points[-1:]])
        rounded.append(shapely.LineString(xy(points)).simplify(0.2))
    inside = lines_of(shapely.intersection(np.array(rounded, object), site.boundary))
    return np.asarray(inside[shapely.length(inside) > WIDTH])


def highway_seeds(highways: Shapes) -> Complex:
    """So that each highway is crossed by arterials (5.2.2)."""
    counts = np.ceil(shapely.length(highways) / SEED_SPACING).astype(int)
    shares = [(np.arange(count) + 0.5) / count for count in counts]
    points = along(np.repeat(highways, counts), np.concatenate([np.empty(0), *shares]))[0]
    return as_complex(points)


class Interchanges(NamedTuple):
    ramps: Shapes  # each from a road up to a highway
    land: Shapes  # that they take up, with the highways and their verges


def interchanges(highways: Shapes, mains: Shapes, roads: Shapes, site: Site) -> Interchanges:
    """A diamond where an arterial crosses, and a ramp where a highway ends within the site.

    `mains` and `roads`, which are all roads at grade, run from junction to junction.
    """
    if not len(highways) or not len(roads):
        return Interchanges(highways[:0], shapely.buffer(highways, WIDTH / 2 + VERGE))
    network = shapely.multipoints(shapely.get_coordinates(roads))  # where a ramp may start
    water = shapely.union_all(site.water)
    ramps, areas, taken = [], [], np.empty(0, complex)
    for highway in highways:
        met = shapely.get_coordinates(shapely.intersection(highway, mains))
        places = np.sort(shapely.line_locate_point(highway, shapely.points(met)))
        for place in places[(places > RAMP_RUN) & (places < highway.length - RAMP_RUN)]:
            diamond = _diamond(highway, place, network)
            middle = complex(*highway.interpolate(place).coords[0])
            hull = shapely.convex_hull(shapely.multilinestrings(diamond))
            clear = len(diamond) and not water.intersects(hull) and site.boundary.covers(hull)
            if clear and (np.abs(taken - middle) > APART).all():
                ramps += list(diamond)
                areas.append(hull)
                taken = np.append(taken, middle)
    ends = shapely.boundary(shapely.union_all(highways))
    tips = shapely.get_parts(ends)[
        ~shapely.dwithin(site.boundary.boundary, shapely.get_parts(ends), 1)
    ]
    for tip in shapely.get_coordinates(tips):
        # Far enough away to come down to the ground.
        beyond = network - shapely.Point(tip).buffer(RAMP_REACH)
        if not beyond.is_empty:
            ramps.append(shapely.LineString([nearest_points(tip[None], beyond)[0], tip]))
    for highway in highways:  # one that crosses no arterial still gets a way on
        beyond = network - highway.buffer(RAMP_REACH / 2)
        if (
            not shapely.dwithin(highway, np.array(ramps, object), 0.01).any()
            and not beyond.is_empty
        ):
            inner = shapely.line_interpolate_point(highway, [0.3, 0.5, 0.7], normalized=True)
            ways = shapely.shortest_line(beyond, inner)
            ramps.append(ways[shapely.length(ways).argmin()])
    lanes = shapely.buffer(np.array([*areas, *ramps], object), RAMP_WIDTH / 2 + VERGE, quad_segs=2)
    verges = shapely.buffer(highways, WIDTH / 2 + VERGE, quad_segs=2)
    return Interchanges(np.array(ramps, object), np.append(verges, lanes))


def _diamond(highway: shapely.LineString, place: float, network: shapely.Geometry) -> Shapes:
    """The four ramps at a crossing, or none if it is too oblique."""
    on = shapely.line_interpolate_point(highway, place + RAMP_RUN * np.array([-1, 0, 1]))
    before, middle, after = as_complex(shapely.get_coordinates(on))
    way = (after - before) / abs(after - before)
    feet = as_complex(
        nearest_points(xy(middle + 1j * way * RAMP_REACH * np.array([1, -1])), network)
    )
    sideways = ((feet - middle) / way).imag * [1, -1]
    if (sideways < SQUARE**2 * RAMP_REACH).any():
        return np.empty(0, object)
    foot, top = np.repeat(feet, 2)[:, None], np.tile([before, after], 2)[:, None]
    bend, share = foot + 0.45 * (top - middle), np.linspace(0, 1, 7)
    curve = (1 - share) ** 2 * foot + 2 * share * (1 - share) * bend + share**2 * top
    curve[:, :1], curve[:, -1:] = foot, top
    return np.asarray(shapely.linestrings(xy(curve)))
