"""Arterials, grown step by step from their seeds (Vanegas et al. 5.2.2 to 5.2.4)."""

from __future__ import annotations

from typing import NamedTuple

from .....geometry.arrays import Complex, Floats, Ints, Mask, Shapes, as_complex, runs, xy
from .....geometry.hashing import mixed
from .....geometry.polygons import along, dominant_angle, lines_of
from .....lazy import np, scipy, shapely
from .....model.grids import Raster
from .....model.site import Site
from .....stage.chance import Chance
from ....network.routes import Routes
from ..params import City
from .steering import Steering, nearest_way

STEP = 44.0  # metres
SPOKES = (6, 4)  # from a centre in the radial layout, and from any other seed
SEED_ROOM = 230.0  # metres from an arterial within which a seed is already served
ALONGSIDE = 130.0  # metres; an arterial that runs so near another joins it
SHALLOW = 0.6  # the sine of the angle under which two roads run alongside
WAVELENGTH = 1100.0  # metres from one bend to the next of the same hand
SHARPEST = 0.22  # radians in one step: a radius of 200 m
ASTRAY = 1.25  # radians off its aim at which a road leaves a shore or contour, and crosses it
LONGEST_BRIDGE = 600.0  # metres, unless it is the only way to some land
BRIDGES_APART = 380.0  # metres
CROSSINGS = 2  # an arterial ends at the second that it meets


class Seeds(NamedTuple):
    """In the order that they are laid out."""

    places: Complex
    centres: int  # how many of the first are downtowns
    outlying: Complex  # on land that the others leave without a road
    painted: int = 0  # how many of the last come from strokes


def arterials(
    site: Site,
    area: shapely.Geometry,
    seeds: Seeds,
    given: Routes,
    highways: Shapes,
    steering: Steering,
    tortuosity: Raster,
    params: City,
    chance: Chance,
) -> Shapes:
    """Lines that end on each other, on the `given` roads, or at the edge of the free land."""
    places, across = _onto_highways(seeds, highways)
    seed, ways, radial = _spokes(places, across, seeds.centres, area, params, chance)
    hubs = places[np.abs(places[:, None] - places[: seeds.centres]).argmin(axis=1)][seed]
    water = shapely.union_all(site.water)
    shapely.prepare([water, area])
    traces = _traced(places[seed], ways, hubs, radial, water, area, steering, tortuosity, chance)
    closed = site.reserves - water.buffer(5.0, quad_segs=2)
    shapely.prepare(closed)

    known = _Laid(*_points_of(given.lines), np.empty(0, complex))
    lines: list[Complex] = []
    for k, place in enumerate(places.tolist()):
        crosses = (across[k] == 0) | (np.abs((known.headings / (across[k] or 1)).real) > SHALLOW)
        room = STEP if k < seeds.centres and given.new.all() else SEED_ROOM
        room = ALONGSIDE if k >= len(places) - seeds.painted else room
        point = shapely.Point(place.real, place.imag)
        served = (crosses & (np.abs(known.points - place) < room)).any()
        if served or not area.contains(point) or site.reserves.intersects(point):
            continue
        tree, before = (
            scipy.spatial.KDTree(xy(known.points), balanced_tree=False),
            len(known.points),
        )
        for trace in traces[seed == k]:
            trace = trace[~np.isnan(trace)]
            met = _met(trace, known, tree, before)
            line, bridges = _stopped(met, known.bridges, area, closed, water)
            if len(line) > 2:
                lines.append(line)
                points, headings = line[:-1], np.diff(line) / np.abs(np.diff(line)).clip(1e-9)
                known = _Laid(*map(np.append, known, (points, headings, bridges)))
    if not lines:
        return np.empty(0, object)
    owner = runs(np.array([len(own) for own in lines]))[0]
    return np.asarray(shapely.linestrings(xy(np.concatenate(lines)), indices=owner))


class _Laid(NamedTuple):
    points: Complex
    headings: Complex
    bridges: Complex  # their middles


def _points_of(lines: Shapes) -> tuple[Complex, Complex]:
    points, line = shapely.get_coordinates(shapely.segmentize(lines, STEP), return_index=True)
    steps = np.diff(as_complex(points))[line[1:] == line[:-1]]
    return as_complex(points)[:-1][line[1:] == line[:-1]], steps / np.abs(steps).clip(1e-9)


def _onto_highways(seeds: Seeds, highways: Shapes) -> tuple[Complex, Complex]:
    """Seeds near a highway move onto it, and get the direction square to it; the others get 0."""
    places, across = seeds.places.copy(), np.zeros(len(seeds.places), complex)
    points = shapely.points(xy(places))
    seed, line = shapely.STRtree(highways).query_nearest(points, SEED_ROOM, all_matches=False)
    seed, line = seed[seed >= seeds.centres], line[seed >= seeds.centres]
    if len(seed):
        shares = shapely.line_locate_point(highways[line], points[seed], normalized=True)
        on, way = along(highways[line], shares)
        places[seed], across[seed] = as_complex(on), 1j * as_complex(way)
    return places, across


def _spokes(
    places: Complex,
    across: Complex,
    centres: int,
    area: shapely.Geometry,
    params: City,
    chance: Chance,
) -> tuple[Ints, Complex, Mask]:
    """Each spoke's seed and direction, and whether it keeps its bearing to the nearest centre."""
    radial, later = params.layout == "radial", np.arange(len(places)) >= centres
    counts = np.where(across != 0, 2, np.where(later | (not radial), SPOKES[1], SPOKES[0]))
    keys, (seed, place) = mixed(*xy(places).round().T), runs(counts)
    first = np.full(len(places), dominant_angle(area))
    if radial:
        hubs = places[np.abs(places[:, None] - places[:centres]).argmin(axis=1)]
        first = np.where(later, np.angle(places - hubs), chance.uniform(keys, "spokes"))
    first = np.where(across != 0, np.angle(across), first)
    sway = 0.5 * params.crookedness * (chance.uniform(mixed(keys[seed], place), "sway") - 0.5)
    turns = (place + sway * (radial & ~later)[seed]) / counts[seed]
    return seed, np.exp(1j * (first[seed] + 2 * np.pi * turns)), (radial & later)[seed]


def _traced(
    here: Complex,
    ways: Complex,
    hubs: Complex,
    radial: Mask,
    water: shapely.Geometry,
    area: shapely.Geometry,
    steering: Steering,
    tortuosity: Raster,
    chance: Chance,
) -> Complex:
    """Each spoke as if it were the only road, shape (spokes, steps); NaN once it has left."""
    keys = mixed(*xy(here).round().T, *xy(ways).round(2).T)
    phase, pace = (chance.uniform(keys, purpose) for purpose in ("phase", "pace"))
    west, south, east, north = area.bounds
    aim, course, heading, trail = ways, ways, ways, [here]
    going: Floats = np.ones(len(here))
    for step in range(int(0.8 * np.hypot(east - west, north - south) / STEP) + 2):
        pull = steering.at(here)
        aim = np.where(radial, nearest_way(np.exp(4j * np.angle(here - hubs)), aim), aim)
        course = nearest_way(aim**4 + pull, course)
        astray = np.angle(course / aim)
        course = np.where(np.abs(astray) > ASTRAY, course * -1j * np.sign(astray), course)
        swing = np.sqrt(0.8 * (tortuosity.at(xy(here)) - 1).clip(0)) / (1 + np.abs(pull))
        wave = 2 * np.pi * (step * STEP / WAVELENGTH * (0.6 + pace) + phase)
        sway = swing * (np.sin(wave) + np.sin(0.38 * wave + 7 * pace)) / np.sqrt(2)
        change = (np.angle(course / heading) + sway).clip(-SHARPEST, SHARPEST)
        dry = ~shapely.contains_xy(water, *xy(here).T)  # a bridge is straight
        heading = heading * np.exp(1j * change * dry * (np.abs(change) > 0.04) * bool(step))
        here = here + STEP * heading
        trail.append(here * going)
        going = np.where(shapely.contains_xy(area, *xy(here).T), going, np.nan)
        if np.isnan(going).all():
            break
    return np.stack(trail, axis=1)


def _met(trace: Complex, laid: _Laid, tree: scipy.spatial.KDTree, before: int) -> Complex:
    """A spoke as far as the road that it ends on. The `tree` lacks its own seed's other spokes."""
    away, nearest = tree.query(xy(trace), distance_upper_bound=ALONGSIDE)
    if len(laid.points) > before:
        beside, own = scipy.spatial.KDTree(xy(laid.points[before:])).query(
            xy(trace), distance_upper_bound=ALONGSIDE / 2
        )
        closer = (beside < away) & (np.abs(trace - trace[0]) > 2 * ALONGSIDE)
        away, nearest = np.where(closer, beside, away), np.where(closer, own + before, nearest)
    near = np.flatnonzero(np.isfinite(away[:-1]))
    shallow = np.abs((np.diff(trace)[near] / STEP / laid.headings[nearest[near]]).imag) < SHALLOW
    close = near[away[near] < 0.75 * STEP]
    crossings = close[np.diff(close, prepend=-9) > 3]
    if len(ends := np.append(near[shallow][:1], crossings[CROSSINGS - 1 :][:1])):
        end = ends.min()
        trace = np.append(trace[: max(end - 1, 1)], laid.points[nearest[end]])
    return trace


def _stopped(
    trace: Complex,
    bridges: Complex,
    area: shapely.Geometry,
    closed: shapely.Geometry,
    water: shapely.Geometry,
) -> tuple[Complex, Complex]:
    """A spoke as far as the land and its own bridges take it, and the middles of those."""
    line = shapely.LineString(xy(trace))
    stops, built = [line.length], []
    for barrier in (area.boundary, closed):
        if barrier.intersects(line):
            met = shapely.points(shapely.get_coordinates(shapely.intersection(barrier, line)))
            stops.append(shapely.line_locate_point(line, met).min())
    wet = lines_of(shapely.line_merge(line & water)) if water.intersects(line) else ()
    spans = (shapely.line_locate_point(line, shapely.get_point(own, [0, -1])) for own in wet)
    for start, end in sorted(map(sorted, spans)):
        middle = complex(*line.interpolate((start + end) / 2).coords[0])
        crowded = (np.abs(bridges - middle) < BRIDGES_APART).any()
        if crowded or end - start > LONGEST_BRIDGE or end > min(stops) - STEP / 2:
            stops.append(start - STEP / 2)
        elif start < min(stops):
            built.append(middle)
    gone = np.append(0, np.abs(np.diff(trace)).cumsum())
    if (stop := min(stops)) < line.length:
        last = np.interp(stop, gone, trace)
        trace = np.append(trace[gone < stop - 1], last)
    return trace, np.array(built, complex)
