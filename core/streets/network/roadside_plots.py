"""Plots that line streets (Koenig Figure 7): of a fixed size, or widening until they meet."""

from ...geometry.arrays import Floats, Ints, Mask, Shapes, left_of, runs, unit
from ...geometry.polygons import along, voronoi_cells
from ...lazy import np, scipy, shapely
from ...limits import check_plots
from ...model.roads import loose_ends
from ...stage.job import Job
from .routes import Routes, Tract

WHOLE = 0.9  # the share of a fixed plot that must lie on the site
HEAD_FAN = (-0.7, 0.7)  # directions of the plots beyond a dead end, in radians
AREA_TOLERANCE = 0.3  # the share by which a bend may stretch or squeeze a fixed plot
JITTER = 0.25  # plot widths that an agent strays along its street, so that plots vary
SETTLING_DEPTH = 0.3  # plot depths behind the street's edge at which an agent settles
CLOSEST = 0.45  # of a plot's shorter side; of two agents that are nearer, one leaves


def fixed_plots(
    streets: Routes, tract: Tract, width: float, depth: float, occupancy: float, job: Job
) -> Shapes:
    """Plots of `width` by `depth` metres, side by side along both sides of each street.

    One that does not fit is left out, and `occupancy` is the share of the rest that are taken. The
    polygons reach to the street's centre line.
    """
    lengths = shapely.length(streets.lines)
    clear = streets.widths.max(initial=0) / 2
    counts = _counts(np.floor((lengths - clear) / width), job)
    of, place = runs(counts)
    middle = lengths[of] / 2 + width * (place - (counts[of] - 1) / 2)
    sides = [_across(streets.lines[of], middle + shift, width) for shift in (-width / 2, width / 2)]
    half = np.tile(streets.widths[of] / 2, 2)[:, None]
    (a, a_out), (b, b_out) = ((np.vstack([p, p]), np.vstack([n, -n])) for p, n in sides)

    def quads(front: Floats | float) -> Shapes:
        rear = half + depth
        corners = a + front * a_out, b + front * b_out, b + rear * b_out, a + rear * a_out
        hulls: Shapes = shapely.convex_hull(shapely.linestrings(np.stack(corners, axis=1)))
        return hulls

    plots = shapely.buffer(quads(half), -0.05, join_style="mitre")
    areas = shapely.area(plots)
    fits = shapely.area(shapely.intersection(plots, tract.boundary)) > WHOLE * areas
    fits &= np.abs(areas / (width * depth) - 1) < AREA_TOLERANCE
    strips = shapely.buffer(streets.lines, (streets.widths / 2 - 1.5).clip(0.5))
    fits[shapely.STRtree(plots).query(strips, "intersects")[1]] = False
    fits &= _taken((a + b) / 2, tract, occupancy, job)
    order = np.argsort(np.tile(streets.ranks[of], 2), kind="stable")
    order = order[fits[order]]
    order = order[first_come(plots[order])]
    job.settled(((a + b + (half + depth / 2) * (a_out + b_out)) / 2)[order])
    claims: Shapes = quads(0.0)[order]
    return claims


def widening_plots(
    streets: Routes, tract: Tract, width: float, depth: float, occupancy: float, job: Job
) -> Shapes:
    """Agents settle along both sides of each street, and spread until they meet (Koenig 3.14).

    They are about `width` metres apart, and spread at most `depth` metres from the street's edge.
    `occupancy` is the share of the plots that are taken. The polygons reach into the street.
    """
    lengths = shapely.length(streets.lines)
    counts = _counts(np.round(lengths / width), job)
    of, place = runs(counts)
    at = (place + 0.5 + job.rng.uniform(-JITTER, JITTER, len(of))) * lengths[of] / counts[of]
    points, outward = _across(streets.lines[of], at, width)
    tip, tips, fan = _heads(streets)
    of = np.concatenate([of, of, tip])
    behind = streets.widths[of, None] / 2 + SETTLING_DEPTH * depth
    offsets = np.vstack([outward, -outward, fan]) * behind
    agents = np.vstack([points, points, tips]) + offsets
    # At a corner two streets send agents to one place, or into each other.
    free = np.ones(len(agents), bool)
    strips = shapely.buffer(streets.lines, streets.widths / 2 + 0.1 * depth)
    free[shapely.STRtree(shapely.points(agents)).query(strips, "intersects")[1]] = False
    agents, of = agents[free], of[free]
    closest = CLOSEST * min(width, depth)
    pairs = scipy.spatial.KDTree(agents).query_pairs(closest, output_type="ndarray")
    agents, of = np.delete(agents, pairs[:, 1], axis=0), np.delete(of, pairs[:, 1])
    styles = {"cap_style": "square", "join_style": "mitre", "mitre_limit": 1.5}
    reach = shapely.buffer(streets.lines, streets.widths / 2 + depth, **styles)
    plots: Shapes = shapely.intersection(
        voronoi_cells(agents, np.array([tract.boundary])), reach[of]
    )
    taken = _taken(agents, tract, occupancy, job)
    job.settled(agents[taken])
    if job.recorder:
        job.widened(agents[taken], plots[taken] & tract.boundary)
    return plots[taken]


def first_come(shapes: Shapes) -> Mask:
    """Keep each shape that meets none kept before it."""
    later, earlier = shapely.STRtree(shapes).query(shapes, "intersects")
    kept = np.ones(len(shapes), bool)
    for shape, rival in np.c_[later, earlier][earlier < later].tolist():
        kept[shape] &= not kept[rival]
    return kept


def _counts(wanted: Floats, job: Job) -> Ints:
    job.report(0.8)
    check_plots(2 * wanted.sum(), "streets.plot_width")
    return wanted.clip(0).astype(int)


def _taken(points: Floats, tract: Tract, occupancy: float, job: Job) -> Mask:
    return job.rng.random(len(points)) < occupancy * tract.appeal_at(points)


def _across(lines: Shapes, distances: Floats, span: float) -> tuple[Floats, Floats]:
    """Points on lines, and their left normals, smoothed over `span` metres to round off kinks."""
    lengths = shapely.length(lines)
    before, point, after = (
        along(lines, (distances + shift) / lengths)[0] for shift in (-span / 2, 0, span / 2)
    )
    return point, left_of(unit(after - before))


def _heads(streets: Routes) -> tuple[Ints, Floats, Floats]:
    """For each plot beyond a dead end: its street, the end, and the direction from there."""
    street, tips, onward = loose_ends(streets.lines)
    fan = np.vstack([np.cos(turn) * onward + np.sin(turn) * left_of(onward) for turn in HEAD_FAN])
    return np.tile(street, len(HEAD_FAN)), np.tile(tips, (len(HEAD_FAN), 1)), fan
