"""Streets that grow step by step from a road until they meet another (Vanegas et al. 5.2.3, 5.2.4).

Each new street cuts a face in two, so a whole generation of them grows in the same array steps.
Demand decides only whether a face is cut, not where: more people add streets, and move none.
"""

from __future__ import annotations

from typing import NamedTuple

from .....geometry.arrays import Complex, Floats, Ints, Mask, runs, starts, xy
from .....geometry.faces import Faces, Paths
from .....geometry.hashing import mixed
from .....lazy import np, shapely
from .....model.city import CELL
from .....model.grids import Raster
from .....stage.chance import Chance
from .....stage.job import Job
from .steering import Steering, nearest_way

STEP = 24.0  # metres from one point of a street to the next
STRIDES, LONGEST_STRIDE = 10, 4  # in which a long street is grown; and the steps in one of them
FEWEST_ROADS = 45.0  # m on a hectare; where fewer are asked for, the land stays open
SHALLOWEST = 52.0  # metres from street to street, for two rows of plots
SNAP = 0.04  # of its length that a street's end moves, to a point that the other road has already
SHARPEST = 0.6  # radians that a street turns in one step
SHALLOWEST_ANGLE = 0.5  # the sine of the least at which a street meets another
MOST_GENERATIONS, ATTEMPTS = 60, 6
WINDING = 0.06  # the tortuosity above 1 at which a suburb's pattern is complete
LONGEST_BLOCK = (1.35, 3.0)  # length over depth: in a straight grid, and in a suburb
ELBOWS = 0.8  # the share of a suburb's last streets that turn a corner
BOW = 260.0  # metres from one bend of a short street to the next of the same hand
SWING, WAVELENGTH = 0.5, 440.0  # of a suburb's bends: radians off course, and metres
FOLLOWS_EDGE = 0.4  # the pull of a shore or boundary on a street's direction, against a road's


class Demand(NamedTuple):
    """What the streets answer to."""

    roads: Raster  # metres on a hectare of free land
    tortuosity: Raster
    steering: Steering


class Grown(NamedTuple):
    faces: Faces
    face_of: Ints  # the district of each face
    streets: Paths
    street_of: Ints
    meets: Ints  # (streets, 2): the point after which each end lies; -1 on a district's edge


def sampled(raster: Raster, faces: Faces) -> Floats:
    """By face, the highest value at its centre and part of the way to its corners."""
    place = np.arange(len(faces.face)) - faces.first[faces.face]
    rows = np.flatnonzero(place % (faces.sizes // 9).clip(1, 6)[faces.face] == 0)
    face, shares = faces.face[rows], np.array([0.85, 0.3, 0.6, 0.85, 0.45])[place[rows] % 5]
    points = faces.centres[face] + shares * (faces.corners[rows] - faces.centres[face])
    highest = raster.at(xy(faces.centres))
    np.maximum.at(highest, face, raster.at(xy(points)))
    return highest


def grown(
    districts: Faces, demand: Demand, width: float, chance: Chance, job: Job, above: float = 0.0
) -> Grown:
    """Streets of `width` metres, until no face is larger than its road length allows.

    Only faces of more than `above` m² are cut.
    """
    faces, district, count = districts, np.arange(len(districts)), 0
    none = np.empty(0, int)
    done, face_of, line_of, meets = [], [], [none], [np.empty((0, 2), int)]
    lines, numbered = [Paths(none * 1j, none, none)], 0
    tries = np.zeros(len(faces), int)
    for generation in range(MOST_GENERATIONS + 1):
        job.report(0.5 + 0.3 * min(generation / 14, 1))
        wanted, plan = _plan(faces, tries, demand, chance)
        wanted &= (tries < ATTEMPTS) & (faces.areas > tries * 3 * SHALLOWEST**2)
        wanted &= (generation < MOST_GENERATIONS) & (faces.areas > above)
        done.append(faces[~wanted])
        face_of.append(district[~wanted])
        if not wanted.any():
            break
        faces, district, tries = faces[wanted], district[wanted], tries[wanted]
        first, last, paths = _street(faces, plan.of(wanted), demand.steering, chance)
        paths = paths._replace(tags=count + np.arange(len(paths.points)))
        parts = faces.split(first, np.where(last < 0, first, last), paths, width / 2)
        good = (last >= 0) & (last != first) & (faces.margins[first] > 0)
        least = SHALLOWEST * np.interp(plan.winding[wanted], (0, 0.5), (1.2, 0.9))
        for part in parts:
            good &= 4 * part.areas > np.maximum(0.4 * faces.areas, least * part.total(part.lengths))
            good[good] = shapely.is_simple(part[good.copy()].polygons())  # smoothing may stray
        rows = good[paths.path]
        lines.append(
            Paths(
                paths.points[rows],
                numbered + (good.cumsum() - 1)[paths.path[rows]],
                paths.tags[rows],
            )
        )
        line_of.append(district[good])
        meets.append(faces.tags[np.c_[first, last][good]])
        count, numbered = count + len(rows), numbered + int(good.sum())
        faces = Faces.joined([parts[0][good], parts[1][good], faces[~good]])
        district = np.concatenate([district[good], district[good], district[~good]])
        tries = np.append(np.zeros(2 * good.sum(), int), tries[~good] + 1)
    streets, met = Paths(*map(np.concatenate, zip(*lines, strict=True))), np.vstack(meets)
    return Grown(
        Faces.joined(done),
        np.concatenate(face_of),
        streets,
        np.concatenate(line_of),
        np.where(met < 0, -1, np.searchsorted(streets.tags, met)),
    )


class Plan(NamedTuple):
    """The street that each face would get."""

    through: Complex
    way: Complex
    span: Floats  # metres of the face along it
    room: Floats  # and across it
    winding: Floats  # from 0 in a straight grid to 1 in a suburb, and beyond
    hand: Floats  # 1 to bend left first, or -1
    elbow: Floats  # the hand, if it turns a corner in the middle; or 0

    def of(self, chosen: Mask | Ints) -> Plan:
        return Plan._make(np.asarray(column)[chosen] for column in self)


def _plan(faces: Faces, tries: Ints, demand: Demand, chance: Chance) -> tuple[Mask, Plan]:
    """Which faces want a street, and how it would run.

    One that has cut off a sliver `tries` again: without its elbow, across, and then elsewhere.
    """
    centres = faces.centres
    keys = mixed(*xy(centres).round(1).T)
    winding = (demand.tortuosity.at(xy(centres)) - 1).clip(0) / WINDING
    aspect = np.interp(winding, (0, 1), LONGEST_BLOCK)
    grain = faces.grain(faces.lengths * np.where(faces.margins > 0, 1, FOLLOWS_EDGE))
    (low, high), (bottom, top) = faces.extents(grain), faces.extents(1j * grain)
    length = np.maximum(high - low, top - bottom)
    grain, depth = np.where(high - low < top - bottom, 1j * grain, grain), faces.areas / length
    # A face of a by b metres has 1/a + 1/b metres of street for each m².
    roads = sampled(demand.roads, faces)
    lengthwise = (length < 0.8 * aspect * depth) & (depth > 2 * SHALLOWEST)
    span, room = np.where(lengthwise, length, depth), np.where(lengthwise, depth, length)
    halfway = (1 / span + 1.45 / room) * CELL**2
    halfway *= (faces.frontages / faces.total(faces.lengths)).clip(0.6, 1)  # a shore is no street
    wanted = (roads > np.maximum(halfway, FEWEST_ROADS)) & (room > 2 * SHALLOWEST)
    wanted |= (roads > FEWEST_ROADS) & (faces.areas > (3 * CELL) ** 2 * 0.7)
    wanted &= (faces.frontages > STEP) & (span > SHALLOWEST / 2)

    fits = (np.minimum(span, room) > 2.2 * SHALLOWEST) & (faces.areas < 26 * SHALLOWEST**2)
    turns = fits & (tries == 0) & (chance.uniform(keys, "elbow") < ELBOWS * winding)
    hand = np.where(chance.uniform(keys, "hand") < 0.5, 1.0, -1.0)
    across = (tries > 1) & (tries % 2 == 0)
    span, room = np.where(across, room, span), np.where(across, span, room)
    way = np.where(lengthwise != across, grain, 1j * grain)
    through = centres + 0.2j * way * room * np.array([0, 0, 0, 1, -1, -1, 1])[tries]
    way = way * np.where(chance.uniform(keys, "end") < 0.5, 1, -1)
    return wanted, Plan(through, way, span, room, winding, hand, hand * turns)


def _seeds(faces: Faces, plan: Plan) -> Ints:
    """The corner that each street starts from.

    Both sides of a road prefer the same few of its points, so that streets meet at crossroads.
    """
    offsets = (faces.corners - plan.through[faces.face]) / plan.way[faces.face]
    facing = (faces.directions / plan.way[faces.face]).imag
    onward, behind = faces.margins > 0, faces.margins[faces.before] > 0
    smooth = np.abs(faces.directions - faces.directions[faces.before]) < 0.7
    rank = (mixed(*xy(faces.corners).round().T) >> np.uint64(40)) / 2**24
    room = plan.room[faces.face]
    slack = np.minimum(0.16 * room, room / 2 - SHALLOWEST).clip(0)
    off = np.abs(offsets.imag)
    cost = (off - slack).clip(0) + 0.02 * off - 12 * rank + 0.3 * STEP * (facing > 0)
    cost += 1e3 * (np.abs(facing) < 0.6) + 1e4 * ~smooth + 1e5 * ~(onward & behind)
    return faces.lowest(cost)


def _street(
    faces: Faces, plan: Plan, steering: Steering, chance: Chance
) -> tuple[Ints, Ints, Paths]:
    """A street across each face: the side where it starts, that where it ends or -1, its points."""
    first = _seeds(faces, plan)
    here = faces.corners[first]
    square = faces.directions[first] + faces.directions[faces.before[first]]
    heading = 1j * square / np.abs(square).clip(1e-9)
    course, last = heading.copy(), np.full(len(faces), -1)
    # Neighbours bend alike, by one smooth field; in a narrow face they follow its sides instead.
    swing = SWING * np.sqrt(plan.winding.clip(max=1)) * (plan.room / WAVELENGTH * 1.5).clip(0.3, 1)
    # In a straight grid, a street holds its line until it is far off course.
    slack = np.interp(plan.winding, (0, 0.5), (0.3, 0.07))
    corner = np.maximum(((plan.through - here) / heading).real - STEP, STEP)
    stride = STEP * (plan.span // (STRIDES * STEP)).clip(1, LONGEST_STRIDE)
    # A street whose direction swings by a is 1 + a²/4 times as long as its chord.
    bow = np.sqrt(4 * WINDING * (plan.winding - 0.3).clip(0, 6)) * plan.hand * (stride == STEP)
    heading *= np.exp(0.6j * bow * (plan.elbow == 0))
    turned, grazing = np.zeros((2, len(faces)))
    longest = 1.3 * plan.span + plan.room  # the only road may lie at a long face's end

    going, some, trail, steps = np.arange(len(faces)), faces, [(np.arange(len(faces)), here)], 0
    rows, here = np.arange(len(faces.face)), here.copy()
    while len(going):
        at, step, elbow = here[going], stride[going], plan.elbow[going]
        if steps:
            field, clear = _along_sides(some, at)
            grazing[going] += (clear < 0.5 * SHALLOWEST) * step
            turn = (steps * step >= corner[going]) & (turned[going] < 3) & (elbow != 0)
            turned[going] += turn
            onward = course[going] * np.exp(1j * np.pi / 6 * turn * elbow)
            steered = nearest_way(field + steering.at(at), onward)
            course[going] = np.where(turned[going] % 3, onward, steered)
            sway = (chance.field(xy(at), WAVELENGTH, "bends") * swing[going]).clip(-0.8, 0.8)
            sway *= ((clear - step) / (2 * STEP)).clip(0, 1)  # to meet roads squarely
            sway += bow[going] * np.cos(
                2 * np.pi * steps * step / np.minimum(2 * plan.span, BOW)[going]
            )
            sway *= elbow == 0
            change = np.angle(course[going] / heading[going]) + sway
            change = change.clip(-SHARPEST, SHARPEST) * (np.abs(change) > slack[going])
            heading[going] *= np.exp(1j * change)
        hits = some.exits(at, heading[going])
        arrives = hits.distance < 1.45 * step
        here[going] = at + heading[going] * np.where(arrives, hits.distance, step)
        meets = arrives & ((some.directions[hits.side] / heading[going]).imag > SHALLOWEST_ANGLE)
        last[going[meets]] = rows[hits.side[meets]]
        trail.append((going, here[going]))
        steps += 1
        more = ~arrives & (hits.side >= 0) & (steps * step < longest[going] + 4 * STEP)
        if not more.all():
            going, rows, some = going[more], rows[more[some.face]], some[more]
    path, points = map(np.concatenate, zip(*trail, strict=True))
    order, met = np.argsort(path, kind="stable"), last >= 0
    here[met] = _snapped(faces, last[met], here[met], (stride * np.bincount(path))[met])
    paths = _smoothed(_drawn_to(Paths(points[order], path[order], path), here))
    return (first, np.where(grazing > 4 * STEP + 0.1 * plan.span, -1, last), paths)


def _along_sides(faces: Faces, points: Complex) -> tuple[Complex, Floats]:
    """The direction of each face's sides from a point, to the fourth power; and about how far."""
    gaps = faces.corners + faces.sides / 2 - points[faces.face]
    weights = faces.lengths / (gaps.real**2 + gaps.imag**2 + STEP**2) ** 2
    weights *= np.where(faces.margins > 0, 1, FOLLOWS_EDGE)
    twice = faces.directions * faces.directions
    total = faces.total(weights)  # π / 2d³ at a distance d from one long side
    return np.asarray(faces.total(twice * twice * weights) / total, complex), np.cbrt(
        np.pi / 2 / total
    )


def _snapped(faces: Faces, side: Ints, points: Complex, lengths: Floats) -> Complex:
    """To an end of the side if that turns the street little, and else to 0.1 mm."""
    start, end = faces.corners[side], faces.corners[faces.after[side]]
    nearest = np.where(np.abs(points - start) < np.abs(points - end), start, end)
    near = np.abs(points - nearest) < SNAP * lengths
    return np.where(near, nearest, np.round(xy(points), 4) @ [1, 1j])


def _drawn_to(paths: Paths, ends: Complex) -> Paths:
    """Each turned and stretched about its start, so that it ends at one of these points."""
    counts = np.bincount(paths.path)
    heads, points = starts(counts), paths.points
    chords = points[heads + counts - 1] - points[heads]
    turn = (ends - points[heads]) / np.where(chords == 0, 1, chords)
    points = points[heads][paths.path] + (points - points[heads][paths.path]) * turn[paths.path]
    points[heads + counts - 1] = ends
    return paths._replace(points=points)


def _smoothed(paths: Paths) -> Paths:
    """With a point at about every step, on a Catmull-Rom spline."""
    points, inner = paths.points, np.diff(paths.path, append=-1) == 0
    chords = np.diff(points, append=0) * inner
    ways = chords / np.abs(chords).clip(1e-9)
    tangents = np.exp(1j * np.angle(ways + np.roll(ways, 1)))
    row, place = runs((np.abs(chords) / STEP).round().clip(1).astype(int))
    share, chord = place / np.bincount(row)[row], chords[row]
    leaving, arriving = (
        own[row] * np.abs(chord) - chord for own in (tangents, np.roll(tangents, -1))
    )
    bulge = share * (1 - share) * ((1 - share) * leaving - share * arriving)
    return Paths(points[row] + share * chord + bulge, paths.path[row], paths.path[row])
