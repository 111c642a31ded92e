"""Roofs over any plan, as triangles: from a plan and its gables to the skeleton and its heights."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...geometry.arrays import Complex, Floats, Ints, Mask, components, extremes, runs
from ...geometry.hashing import found_in, mixed
from ...geometry.sides import Sides, Stretches, inverse, with_fellows
from ...lazy import np
from .ears import clipped
from .gables import CORNER
from .skeleton import Eaves, Skeleton, skeleton

TALLEST = 7.5  # metres; the roof of a deep building is flatter rather than taller
MANSARD_PITCH, MANSARD_HEIGHT = 70.0, 2.8  # degrees and metres of its steep part: one low storey
SHAKE = 2e-5  # metres that corners are moved, so that no two events of a skeleton coincide
WELDS = (0.005, 0.02, 0.001, 0.0003)  # by attempt, the metres within which nodes become one
SPIKE_ROUNDS = 4  # each takes one node along a spike
DIGITS = 4  # of a metre, as locks and CityJSON keep them


class Surfaces(NamedTuple):
    """Triangles that face up, polygon by polygon, with heights above the eaves."""

    corners: Floats  # (n, 3, 3)
    owner: Ints


def surfaces(
    sides: Sides, gables: Stretches, mansard: Mask, pitch: float, attempt: int
) -> Surfaces:
    """A polygon whose triangles would be unsound gets none. Another `attempt` may succeed."""
    eaves, corners, owner = _eaves(sides, gables)
    origin = sides.start[np.searchsorted(sides.owner, np.arange(len(mansard)))]
    place = runs(np.bincount(owner))[1]
    shaken = corners - origin[owner] + SHAKE * _noise(place, attempt)
    span = shaken[eaves.node[eaves.onward]] - shaken[eaves.node]
    turned = eaves.way * (1 + SHAKE * _noise(place[eaves.node], attempt + len(WELDS)))
    way = np.exp(1j * np.angle(np.where(span == 0, turned, span)))
    knee = MANSARD_HEIGHT / math.tan(math.radians(MANSARD_PITCH))
    found = skeleton(eaves._replace(way=way), shaken, owner, np.where(mansard, knee, np.inf))

    points = found.point + origin[found.owner]
    points[: len(corners)] = corners
    points = points.round(DIGITS)
    triangles = clipped(points, *_faces(found, WELDS[attempt]))
    triangles = triangles[np.argsort(found.owner[triangles[:, 0]], kind="stable")]
    triangles = triangles[
        _sound(sides, points, found.owner, triangles)[found.owner[triangles[:, 0]]]
    ]

    owner, time = found.owner[triangles[:, 0]], found.time[triangles]
    steep = np.minimum(time, knee) * mansard[owner, None]
    widest = extremes((time - steep).max(axis=1), owner, len(mansard))[1].clip(1e-9)
    slope = np.tan(np.radians(np.where(mansard, pitch / 2, pitch)))
    slope = np.minimum(slope, (TALLEST - MANSARD_HEIGHT * mansard) / widest)
    rise = steep / knee * MANSARD_HEIGHT + (time - steep) * slope[owner, None]
    plan = points[triangles]
    return Surfaces(np.stack([plan.real, plan.imag, rise.round(DIGITS)], axis=-1), owner)


def _noise(number: Ints, attempt: int) -> Complex:
    bits = mixed(number, attempt).view(np.int32) / 2**31
    return np.asarray(bits.view(complex))


def _eaves(sides: Sides, gables: Stretches) -> tuple[Eaves, Complex, Ints]:
    """The sides in pieces, with their corners and those corners' polygons.

    A gable needs a slope on either hand. Where the wall runs straight on, or turns into another
    gable, that slope is the neighbour's: it starts as eaves of no length, square to the gable.
    """
    pieces, gable = sides.cut(gables)
    onward, way = sides.following(pieces.side), sides.way[pieces.side]
    before, turn = inverse(onward), sides.turn[pieces.side] * (pieces.low == 0)
    needed = np.where(gable & gable[before], turn > CORNER, turn < CORNER)
    exists = np.c_[needed & gable[before], needed & gable, np.ones(len(way), bool)]
    piece, slot = np.nonzero(exists)
    own = slot == 2
    eaves = Eaves(
        piece,
        np.c_[1j * way[before], -1j * way, way][exists],
        1.0 - (own & gable[piece]),
        np.where(own, np.searchsorted(piece, onward[piece]), np.arange(len(piece)) + 1),
    )
    return eaves, sides.at(pieces.side, pieces.low), sides.owner[pieces.side]


def _faces(found: Skeleton, weld: float) -> tuple[Ints, Ints, Ints]:
    """The corners of all closed faces: their nodes, the corners that follow, and their faces."""
    count, (face, start, end) = len(found.point), found.edges.T
    short = np.abs(found.point[start] - found.point[end]) < weld
    label = components(count, found.edges[short, 1:])
    # The first of those that become one is the plan's corner, if any is.
    same = np.unique(label, return_index=True)[1][label]
    face, start, end = _cancelled(face, same[start], same[end], count)
    # Where two slopes in one plane meet, a face may be left with a spike that has no width.
    for _ in range(SPIKE_ROUNDS):
        edge, node = _nodes_on_edges(found.point, face, start, end, weld / 10)
        if not len(edge):
            break
        face, start, end = (
            np.append(face, face[edge]),
            np.append(start, node),
            np.append(end, end[edge]),
        )
        end[edge] = node
        face, start, end = _cancelled(face, start, end, count)
    leaving, arriving = np.lexsort((start, face)), np.lexsort((end, face))
    onward = np.empty(len(face), int)
    onward[arriving] = leaving
    closed = ~np.isin(face, face[start[onward] != end])
    return start[closed], (closed.cumsum() - 1)[onward[closed]], face[closed]


def _cancelled(face: Ints, start: Ints, end: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """Edges by face, without those that have no length or that a face has both ways round."""
    keys = (face * count + np.minimum(start, end)) * count + np.maximum(start, end)
    edges, edge = np.unique(keys, return_inverse=True)
    sense = np.bincount(edge, np.sign(end - start))
    face, low, high = np.unravel_index(edges[sense != 0], (face.max(initial=0) + 1, count, count))
    start, end = np.where(sense[sense != 0] > 0, [low, high], [high, low])
    return face, start, end


def _nodes_on_edges(
    points: Complex, face: Ints, start: Ints, end: Ints, reach: float
) -> tuple[Ints, Ints]:
    """Edges that pass through a node of a face on either hand, each with one such node."""
    edge, other = with_fellows(np.arange(len(face)), face)
    foreign = (start[other] != start[edge]) & (start[other] != end[edge])
    edge, node = edge[foreign], start[other[foreign]]
    way = points[end[edge]] - points[start[edge]]
    share = (points[node] - points[start[edge]]) / way
    on = (np.abs(share.imag * way) < reach) & (share.real > 0) & (share.real < 1)
    keys = (np.minimum(start, end) * len(points) + np.maximum(start, end)).astype(np.uint64)
    found = found_in(keys[edge[on]], keys)
    return np.flatnonzero(found >= 0), node[on][found[found >= 0]]


def _sound(sides: Sides, points: Complex, owner: Ints, triangles: Ints) -> Mask:
    """By polygon, whether its triangles fill it, and meet edge to edge in one sheet."""
    count, polygon = sides.owner[-1] + 1, owner[triangles[:, 0]]
    a, b, c = points[triangles].T
    area = np.bincount(polygon, ((b - a).conj() * (c - a)).imag / 2, count)
    origin = sides.start[np.searchsorted(sides.owner, sides.owner)]
    fan = ((sides.start - origin).conj() * (sides.end - origin)).imag / 2
    length = np.bincount(sides.owner, sides.length)
    sound: Mask = (np.abs(area - np.bincount(sides.owner, fan)) < 0.002 * length) & (area > 0)

    start, end = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    edges = np.sort(start * len(points) + end)
    sound[owner[edges[1:][np.diff(edges) == 0] // len(points)]] = False
    rim = ~np.isin(end * len(points) + start, edges)
    rims = np.bincount(owner[start[rim]], np.abs(points[end] - points[start])[rim], count)
    sound &= np.abs(rims - length) < 0.1
    sound[owner[np.bincount(start[rim], minlength=len(points)) > 1]] = False
    # The mesh knows a node by its place alone.
    used = np.unique(triangles)
    used = used[np.lexsort((points[used].imag, points[used].real, owner[used]))]
    sound[owner[used[1:][(np.diff(points[used]) == 0) & (np.diff(owner[used]) == 0)]]] = False
    return sound
