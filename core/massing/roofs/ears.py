"""Cutting many small faces into triangles at once, by clipping an ear off each in every round."""

from ...geometry.arrays import Complex, Floats, Ints
from ...geometry.sides import inverse, with_fellows
from ...lazy import np

STRAIGHT = 2e-4  # metres from a line within which a corner lies on it


def clipped(points: Complex, node: Ints, onward: Ints, face: Ints) -> Ints:
    """Anticlockwise triangles of nodes, from corners that are sorted by face.

    A face that has no ear, since it is folded, is left unfinished.
    """
    triangles = [np.empty((0, 3), int)]
    while len(node):
        before = inverse(onward)
        a, b, c = points[node[before]], points[node], points[node[onward]]
        last, height = onward[onward] == before, _left_of(c, a, b)
        ear = (height > 0) & (onward != before)
        tip, other = with_fellows(np.flatnonzero(ear & ~last), face)
        foreign = height[other] < STRAIGHT
        for own in (before[tip], tip, onward[tip]):
            foreign &= node[other] != node[own]
        tip, point = tip[foreign], b[other[foreign]]
        inside = _left_of(c[tip], a[tip], point) > -STRAIGHT
        inside &= (_left_of(a[tip], b[tip], point) >= 0) & (_left_of(b[tip], c[tip], point) >= 0)
        ear[tip[inside]] = False

        # The plumpest first, so that corners along a straight edge make no sliver.
        ears = np.flatnonzero(ear)
        ears = ears[
            np.lexsort((-(height / np.abs(c - a).clip(STRAIGHT))[ears].round(6), face[ears]))
        ]
        ears = ears[np.diff(face[ears], prepend=-1) > 0]
        triangles.append(node[np.c_[before[ears], ears, onward[ears]]])
        alive, whole = np.isin(face, face[ears]), ears[last[ears]]
        alive[np.r_[ears, before[whole], onward[whole]]] = False
        onward = onward.copy()
        onward[before[ears]] = onward[ears]
        node, onward, face = node[alive], (alive.cumsum() - 1)[onward[alive]], face[alive]
    return np.concatenate(triangles)


def _left_of(start: Complex, end: Complex, point: Complex) -> Floats:
    """How many metres a point lies to the left of a line."""
    way = end - start
    return np.asarray(((point - start) * way.conj()).imag / np.abs(way).clip(1e-12))
