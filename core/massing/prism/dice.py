"""Sequences between order and chaos (Coates and Hall 3.4 and 4). Values run from 0 to 1."""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

from ...geometry.arrays import Floats
from ...lazy import np, scipy

Dice: TypeAlias = tuple[int, int, int]  # how many, their faces, and the repetition factor
SequenceName = Literal["voss", "schroeder", "white", "brownian", "constant"]
FEWEST_DICE, MOST_DICE = (1, 2, 1), (12, 100, 8)
SUBSTEPS = 4


def sequence(name: SequenceName, dice: Dice, length: int, rng: np.random.Generator) -> Floats:
    if name == "constant":
        return np.full(length, 0.5)
    if name == "white":
        return rng.random(length)
    return {"voss": voss, "schroeder": schroeder, "brownian": brownian}[name](dice, length, rng)


def voss(dice: Dice, length: int, rng: np.random.Generator) -> Floats:
    """The sum of dice, of which the kth is thrown anew every repetition^k turns.

    The paper's Table 1, read literally, throws the slow dice too often to give 1/f.
    """
    count, faces, repetition = dice
    total = np.zeros(length)
    for k, own in enumerate(rng.spawn(count)):
        throw = np.arange(length) // repetition**k
        total += own.integers(faces, size=length // repetition**k + 1)[throw]
    return total / (count * (faces - 1))


def schroeder(dice: Dice, length: int, rng: np.random.Generator) -> Floats:
    """In place of each die, the recursion x' = p·x + r·√(1 − p²), with the die's memory."""
    count, faces, repetition = dice
    total = np.zeros(length)
    for k, own in enumerate(rng.spawn(count)):
        p = 1 - 1 / repetition**k
        start, noise = own.normal(), own.normal(size=length)
        total += scipy.signal.lfilter([math.sqrt(1 - p**2)], [1, -p], noise, zi=[p * start])[0]
    spread = math.sqrt((faces**2 - 1) / 12) / (count * (faces - 1))  # that of the dice
    return (0.5 + spread * total).clip(0, 1)


def brownian(dice: Dice, length: int, rng: np.random.Generator) -> Floats:
    """A walk of about one pip a turn, which bounces off the ends of the range.

    Each value is the mean over its turn: whole steps alone would give a slope of only −1.8.
    """
    count, faces, _ = dice
    start, step = rng.uniform(0.3, 0.7), 1 / (count * (faces - 1) * math.sqrt(SUBSTEPS))
    walk = start + rng.normal(0, step, length * SUBSTEPS).cumsum()
    values: Floats = np.abs((walk + 1) % 2 - 1).reshape(length, SUBSTEPS).mean(axis=1)
    return values
