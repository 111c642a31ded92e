"""64-bit hashes of numbers and shapes, for whole arrays at once."""

from __future__ import annotations

import hashlib

from ..lazy import np, shapely
from .arrays import Array, Ints, Keys, Shapes


def hashed(*values: object) -> int:
    """One hash of plain values: numbers, text and bytes."""
    return int.from_bytes(hashlib.blake2b(repr(values).encode(), digest_size=8).digest())


def mixed(*columns: Array | int) -> Keys:
    """A hash for each row of the columns, which broadcast. Uses SplitMix64's finaliser."""
    bits = np.zeros(1, np.uint64)
    for column in columns:
        bits = (bits ^ _bits(column)) + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits ^= bits >> np.uint64(shift)
            bits *= np.uint64(factor)
        bits ^= bits >> np.uint64(31)
    return bits


def _bits(column: Array | int) -> Keys:
    if isinstance(column, int):
        return np.array([column % 2**64], np.uint64)
    if column.dtype.kind == "f":  # adding 0 makes −0 and 0 alike
        return np.ascontiguousarray(column + 0.0, float).view(np.uint64)
    return column.astype(np.uint64, copy=False)


def summed(keys: Keys, owner: Ints, count: int) -> Keys:
    """One hash for each of `count` owners, whatever its keys' order. `owner` must be sorted."""
    totals = np.append(np.uint64(0), keys.cumsum(dtype=np.uint64))
    return np.diff(totals[np.searchsorted(owner, np.arange(count + 1))])


def shape_keys(shapes: Shapes, step: float = 0.0) -> Keys:
    """A hash of each shape's sides, wherever its ring starts and whichever way it runs.

    With a `step`, corners are first rounded to that many metres.
    """
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    if step:  # off centre, so that round coordinates lie far from where the rounding flips
        points = np.floor(points / step + 0.3183)
    corners, same = mixed(*points.T), owner[1:] == owner[:-1]
    return summed(mixed((corners[1:] + corners[:-1])[same]), owner[1:][same], len(shapes))


def found_in(known: Keys, keys: Keys) -> Ints:
    """Where each key stands among the known ones, or -1."""
    if not len(known):
        return np.full(len(keys), -1)
    order = np.argsort(known, kind="stable")
    place = order[np.searchsorted(known[order], keys).clip(max=len(known) - 1)]
    return np.where(known[place] == keys, place, -1)
