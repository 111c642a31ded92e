"""Sequences between order and chaos (Coates and Hall 3.4 and 4). Values run from 0 to 1."""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

from ...geometry.arrays import Floats, Keys
from ...lazy import np, scipy
from ...stage.chance import Chance, several

Dice: TypeAlias = tuple[int, int, int]  # how many, their faces, and the repetition factor
SequenceName = Literal["voss", "schroeder", "white", "brownian", "constant"]
FEWEST_DICE, MOST_DICE = (1, 2, 1), (12, 100, 8)
SUBSTEPS = 4


def sequences(name: SequenceName, dice: Dice, keys: Keys, length: int, chance: Chance) -> Floats:
    """A row of `length` values for each key. A longer row starts with the same values."""
    if name == "constant":
        return np.full((len(keys), length), 0.5)
    if name == "white":
        return chance.uniform(several(keys, length))
    kinds = {"voss": voss, "schroeder": schroeder, "brownian": brownian}
    return kinds[name](dice, keys, length, chance)


def voss(dice: Dice, keys: Keys, length: int, chance: Chance) -> Floats:
    """The sum of dice, of which the kth is thrown anew every repetition^k turns.

    The paper's Table 1, read literally, throws the slow dice too often to give 1/f.
    """
    count, faces, repetition = dice
    total = np.zeros((len(keys), length))
    for k in range(count):
        throws = chance.uniform(several(keys, length // repetition**k + 1), k)
        total += np.floor(faces * throws)[:, np.arange(length) // repetition**k]
    return total / (count * (faces - 1))


def schroeder(dice: Dice, keys: Keys, length: int, chance: Chance) -> Floats:
    """In place of each die, the recursion x' = p·x + r·√(1 − p²), with the die's memory."""
    count, faces, repetition = dice
    total = np.zeros((len(keys), length))
    for k in range(count):
        p, noise = 1 - 1 / repetition**k, chance.normal(several(keys, length + 1), k)
        start = p * noise[:, :1]
        total += scipy.signal.lfilter([math.sqrt(1 - p**2)], [1, -p], noise[:, 1:], zi=start)[0]
    spread = math.sqrt((faces**2 - 1) / 12) / (count * (faces - 1))  # that of the dice
    return (0.5 + spread * total).clip(0, 1)


def brownian(dice: Dice, keys: Keys, length: int, chance: Chance) -> Floats:
    """A walk of about one pip a turn, which bounces off the ends of the range.

    Each value is the mean over its turn: whole steps alone would give a slope of only −1.8.
    """
    count, faces, _ = dice
    start, step = 0.3 + 0.4 * chance.uniform(keys), 1 / (count * (faces - 1) * math.sqrt(SUBSTEPS))
    walk = start[:, None] + step * chance.normal(several(keys, length * SUBSTEPS)).cumsum(axis=1)
    return np.asarray(np.abs((walk + 1) % 2 - 1).reshape(-1, length, SUBSTEPS).mean(axis=2))
