"""Turning the forks of a grown network into T-junctions and crossroads.

Growth leaves three streets at about 120° to each other. In real towns one street runs through and
the other meets it squarely. Here the junctions move until that holds; what meets what stays.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ...geometry.arrays import Complex, Floats, Ints, Mask, Shapes, components, runs
from ...geometry.polygons import (
    containing,
    faces_between,
    lines_of,
    nearest_points,
    segments_between,
    segments_of,
)
from ...lazy import np, scipy, shapely
from ...model.roads import topology
from ...stage.job import Job
from .assembly import TOUCH, lies_on
from .routes import Routes, Tract

# What a squared radian costs: in a street that runs through a junction, at the corner of a side
# street, and in a bend between junctions.
THROUGH, SQUARE, BEND = 12.0, 1.5, 0.6
# What a squared spacing costs that a node moves, or leaves the line it is on; and the squared
# logarithm of the factor by which a street stretches.
MOVE, LEAVE, STRETCH = 1.0, 300.0, 1.0
SHORTEST = 0.35  # spacings; a shorter street between two junctions is stretched to this
RESIZE = 2.0  # the cost of the squared change in a block's area, counted in square spacings
GRAIN_REACH = 1.5  # spacings over which streets agree on a direction
STRAIGHT_ON = math.radians(30)  # pieces that bend less are one street, and have one class
STEPS, DAMPING, LONGEST_STEP = 8, 2.0, 0.2  # of the solver; the last in spacings
RETREATS = (0.5, 0.5, 0.0, 0.0, 0.0)  # the share of its move that a street in trouble keeps


def straighten(streets: Routes, tract: Tract, spacing: float, job: Job) -> Routes:
    """The new ones of assembled `streets`, with a street running through each junction.

    `spacing` is the usual distance between junctions in metres. Existing roads and entries stay,
    and a street that ends on a road or on the boundary slides along it.
    """
    new = streets[streets.new]
    if not len(new):
        return new
    starts, stops, line = segments_of(new.lines)
    points, ends = topology(segments_between(starts, stops))
    guides = np.append(streets.lines[~streets.new], lines_of(tract.boundary.boundary))
    guide, on_guide = shapely.multilinestrings(guides), lies_on(guides, points)
    tips, road_ends = topology(streets.lines[~streets.new])
    pins = np.vstack([tract.entries, tips[np.bincount(road_ends.ravel()) != 2]])
    pinned = lies_on(shapely.points(pins), points)
    nodes, along = _complex(points), np.zeros(len(points), complex)
    along[on_guide] = _directions_at(points[on_guide], guides)

    corners = _Corners.of(nodes, ends)
    everything = np.append(new.lines, guides)
    faces = faces_between(everything)
    bisectors = corners.heading * np.exp(0.5j * corners.angle)
    face = containing(faces, _xy(nodes[corners.node] + 0.05 * bisectors))
    job.report(0.72)
    aims = _aims(corners, _grain(points, everything, spacing), on_guide)
    left = np.empty(len(face), int)
    left[corners.arm] = face
    moved = _relaxed(nodes / spacing, ends, aims, left, along, pinned) * spacing

    room = tract.boundary.buffer(2 * TOUCH)
    shapely.prepare(room)
    # Where a street would cross another or leave the land, it falls back towards where it grew.
    for kept in (*RETREATS, None):
        placed = _xy(moved)
        placed[on_guide] = nearest_points(placed[on_guide], guide)
        placed[pinned] = points[pinned]
        lines = segments_between(placed[ends[:, 0]], placed[ends[:, 1]])
        inner = segments_between(*np.moveaxis([[0.99, 0.01], [0.01, 0.99]] @ placed[ends], 1, 0))
        faulty = ~shapely.covers(room, lines) | shapely.intersects(guide, inner)
        faulty |= shapely.dwithin(tract.obstacles, lines, new.widths[line] / 2)
        faulty[shapely.STRtree(lines).query(lines, "crosses")[0]] = True
        if kept is None or not faulty.any():
            break
        back = np.unique(ends[faulty])
        moved[back] = nodes[back] + kept * (moved[back] - nodes[back])
    job.straightened(points[ends], placed[ends])
    return Routes(lines, new.kinds[line])


@dataclass(frozen=True)
class _Corners:
    """The angles between the arms round each node, anticlockwise. Arm 2e + k is at end k of e."""

    node: Ints
    arm: Ints  # that the corner starts at
    after: Ints  # the next corner round the same node
    angle: Floats
    heading: Complex  # of its first arm

    @classmethod
    def of(cls, nodes: Complex, ends: Ints) -> _Corners:
        headings = np.angle(nodes[ends[:, ::-1]] - nodes[ends]).ravel()
        arm = np.lexsort([headings, ends.ravel()])
        degree = np.bincount(ends.ravel())
        node, place = runs(degree)
        after = np.arange(len(arm)) - place + (place + 1) % degree[node]
        angle = math.tau - (headings[arm] - headings[arm[after]]) % math.tau
        return cls(node, arm, after, angle, np.exp(1j * headings[arm]))

    @property
    def degree(self) -> Ints:
        return np.bincount(self.node)[self.node]


def _aims(corners: _Corners, grain: Complex, on_guide: Mask) -> tuple[Ints, Ints, Floats, Floats]:
    """Pairs of arms, the angle that they should make, and what it costs to miss it."""
    degree, free = corners.degree, ~on_guide[corners.node]
    arm, after = corners.arm, corners.after
    flat = _flat_corners(corners, grain) & free
    bend = (degree == 2) & (after > np.arange(len(after)))
    # A sharp bend is the corner of a block, and stays one.
    bend_aim = np.round(corners.angle / (math.pi / 2)).clip(1, 3) * math.pi / 2
    bend_aim[np.abs(corners.angle - math.pi) < math.pi / 3] = math.pi
    kinds = [
        (flat, after, math.pi, THROUGH),
        (free & (degree == 4), after[after], math.pi, THROUGH / 4),
        (free & np.isin(degree, (3, 4)) & ~flat, after, math.pi / 2, SQUARE),
        (bend, after, bend_aim, BEND),
    ]
    columns = [
        [np.broadcast_to(column, len(arm))[chosen] for column in (arm, arm[other], aim, cost)]
        for chosen, other, aim, cost in kinds
    ]
    first, second, aims, costs = map(np.concatenate, zip(*columns, strict=True))
    return first, second, aims, costs


def _flat_corners(corners: _Corners, grain: Complex) -> Mask:
    """At each fork, the corner that the through street will flatten.

    It is that of the T which its arms are nearest to. The T must lie along or across the `grain`,
    so that neighbouring forks agree and leave blocks with four corners.
    """
    fork = np.flatnonzero(corners.degree == 3)
    second = corners.after[fork]
    arms = corners.heading[np.c_[fork, second, corners.after[second]]]
    # The direction in which each arm would have the through street run.
    wishes = arms * [1, -1, 1j]
    fit = wishes.sum(axis=1) / grain[corners.node[fork]]
    score = np.maximum(np.abs(fit.real), np.abs(fit.imag))
    flat = np.zeros(len(corners.node), bool)
    flat[fork[3 * np.arange(len(fork) // 3) + score.reshape(-1, 3).argmax(axis=1)]] = True
    return flat


def _grain(points: Floats, lines: Shapes, spacing: float) -> Complex:
    """At each point, one of the two directions that the lines round it prefer."""
    starts, stops, _ = segments_of(shapely.segmentize(lines, spacing / 2))
    sides = (stops - starts) @ [1, 1j]
    votes = np.abs(sides) * np.exp(4j * np.angle(sides))
    low, cell = np.minimum(starts, stops).min(axis=0), spacing / 2
    at = (((starts + stops) / 2 - low) / cell).round().astype(int)
    field = np.zeros(at.max(axis=0) + 2, complex)
    np.add.at(field, tuple(at.T), votes)
    field = scipy.ndimage.gaussian_filter(field, 2 * GRAIN_REACH, mode="constant")
    found = scipy.ndimage.map_coordinates(field, ((points - low) / cell).T, order=1, mode="nearest")
    return np.asarray(np.exp(0.25j * np.angle(found)))


def _relaxed(
    nodes: Complex,
    ends: Ints,
    aims: tuple[Ints, Ints, Floats, Floats],
    left: Ints,
    along: Complex,
    pinned: Mask,
) -> Complex:
    """The nodes, in spacings, where all costs together are least.

    `left` is the block on the left of each arm, or -1. Guides run `along` some of the nodes.
    """
    first, second, aim, cost = aims
    tail, head = ends.ravel(), ends[:, ::-1].ravel()
    grown = nodes[head] - nodes[tail]
    degree = np.bincount(tail)
    lengths = np.abs(grown).clip(SHORTEST * (np.minimum(degree[tail], degree[head]) > 2))
    guided = np.flatnonzero(along[tail] != 0)
    # Of the guide's two normals, the one that the street leaves by.
    normal = 1j * along[tail[guided]]
    normal *= np.where((grown[guided] / normal).real < 0, -1, 1)

    at_head, at_tail = (_picking(end, len(nodes)) for end in (head, tail))
    spans, middles = at_head - at_tail, (at_head + at_tail) / 2
    between, of_guided = (
        _picking(second, len(tail)) - _picking(first, len(tail)),
        _picking(guided, len(tail)),
    )
    by_block = _picking(left + 1, left.max() + 2).T.tocsr()[1:]
    diagonal = scipy.sparse.diags
    counts = [len(guided), len(tail), by_block.shape[0], len(nodes)]
    weights = np.append(cost, np.repeat([SQUARE, STRETCH / 2, RESIZE, LEAVE], counts))
    stiffness = np.tile(np.where(pinned, 1e9, MOVE), 2)
    move = np.zeros(len(nodes), complex)
    # Gauss-Newton steps, which unlike a line search do not magnify rounding errors.
    for _ in range(STEPS):
        arms, shift = grown + spans @ move, middles @ move
        mean, growth = (arms + grown) / 2, diagonal(1 / arms) @ spans
        sweep = diagonal(0.5j * shift.conj()) @ spans - diagonal(1j * mean.conj()) @ middles
        # Each miss, and the matrix M for which a further move d changes it by the real part of M d.
        terms = [
            (np.angle(arms[second] / arms[first] * np.exp(-1j * aim)), -1j * between @ growth),
            (np.angle(arms[guided] / normal), -1j * of_guided @ growth),
            (np.log(np.abs(arms) / lengths), growth),
            (by_block @ (shift * mean.conj()).imag, by_block @ sweep),  # the area a block loses
            ((move * along.conj()).imag, diagonal(-1j * along.conj())),
        ]
        misses, matrices = zip(*terms, strict=True)
        slopes = scipy.sparse.vstack(matrices, format="csr")
        slopes = scipy.sparse.hstack([slopes.real, -slopes.imag], format="csr")
        weighted = slopes.T @ diagonal(weights)
        pull = weighted @ np.concatenate(misses) + stiffness * np.append(move.real, move.imag)
        system = (weighted @ slopes + diagonal(stiffness + DAMPING)).tocsc()
        change = [-1, -1j] @ scipy.sparse.linalg.spsolve(system, pull).reshape(2, -1)
        move += change * LONGEST_STEP / np.abs(change).clip(LONGEST_STEP)
    return np.asarray(nodes + move)


def _picking(indices: Ints, count: int) -> Any:
    """The sparse matrix that picks those of `count` values."""
    rows = np.arange(len(indices) + 1)
    return scipy.sparse.csr_matrix((np.ones(len(indices)), indices, rows), (len(indices), count))


def ranks_by_street(pieces: Routes) -> Ints:
    """One rank for all straight `pieces` of a street; each rank keeps about its total length."""
    if not len(pieces):
        return pieces.ranks
    points, ends = topology(pieces.lines)
    nodes, ranks = _complex(points), pieces.ranks
    corners = _Corners.of(nodes, ends)
    other = np.where(corners.degree == 4, corners.after[corners.after], corners.after)
    angle = corners.angle + (corners.degree == 4) * corners.angle[corners.after]
    onward = (np.abs(angle - math.pi) < STRAIGHT_ON) | (corners.degree == 2)
    street = components(len(ends), np.c_[corners.arm, corners.arm[other]][onward] // 2)
    lengths = np.abs(nodes[ends[:, 0]] - nodes[ends[:, 1]])
    total = np.bincount(street, lengths)
    order = np.argsort(np.bincount(street, lengths * ranks) / total, kind="stable")
    middles = total[order].cumsum() - total[order] / 2
    by_street = np.empty(len(total), int)
    by_street[order] = np.searchsorted(np.bincount(ranks, lengths).cumsum(), middles)
    return np.asarray(by_street[street].clip(ranks.min(), ranks.max()))


def _directions_at(points: Floats, lines: Shapes) -> Complex:
    """The direction of the lines at points on them."""
    starts, stops, _ = segments_of(shapely.remove_repeated_points(lines))
    nearest = shapely.STRtree(segments_between(starts, stops)).nearest(shapely.points(points))
    return np.asarray(np.exp(1j * np.angle((stops - starts)[nearest] @ [1, 1j])))


def _complex(points: Floats) -> Complex:
    return np.asarray(points @ [1, 1j])


def _xy(points: Complex) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)
