"""The counting rules on 64 cells at a time: each cell is a bit, and so is each digit of its count.

This gives what `step` gives, which is the form to read.
"""

from __future__ import annotations

from typing import TypeAlias

from ....geometry.arrays import Keys, Mask
from ....lazy import np
from ....model.lattice import ATLAS_GAP
from . import MOORE, CountingRule, Neighbourhood

Bits: TypeAlias = Keys  # a floor, row after row
Digits: TypeAlias = list[Bits]  # a binary number for each cell, from the lowest digit up
WORD = 64


class BitRows:
    """Floors of one shape. Each row ends in spare bits, which must be kept clear."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._rows, self._columns = shape
        self._words = -(-(self._columns + ATLAS_GAP) // WORD)
        self._margin = np.zeros(ATLAS_GAP * self._words + 1, np.uint64)

    def packed(self, cells: Mask) -> Bits:
        octets = np.zeros((self._rows, 8 * self._words), np.uint8)
        octets[:, : -(-self._columns // 8)] = np.packbits(cells, axis=1, bitorder="little")
        return octets.view("<u8").ravel()

    def unpacked(self, bits: Bits) -> Mask:
        octets = bits.view(np.uint8).reshape(self._rows, -1)
        return np.unpackbits(octets, axis=1, count=self._columns, bitorder="little").view(bool)

    def _seen(self, bits: Bits, *offsets: tuple[int, int]) -> list[Bits]:
        """The floor as seen so many rows and columns from each cell; beyond its edge is nothing."""
        padded, views = np.concatenate([self._margin, bits, self._margin]), []
        for rows, columns in offsets:
            at = len(self._margin) + rows * self._words
            view = padded[at : at + len(bits)]
            if columns > 0:
                view = view >> columns
                view |= padded[at + 1 : at + 1 + len(bits)] << WORD - columns
            elif columns < 0:
                view = view << -columns
                view |= padded[at - 1 : at - 1 + len(bits)] >> WORD + columns
            views.append(view)
        return views

    def count(self, built: Bits, votes: Neighbourhood, *more: Bits) -> Digits:
        """Built neighbours of every cell (3.20), and one for each of `more` that it is set in."""
        if votes.mask != MOORE:
            return _sum([*self._seen(built, *votes.offsets), *more], [])
        # The rows above and below share their sums of three.
        west, east = self._seen(built, (0, -1), (0, 1))
        one, two = west ^ east, west & east
        ones, twos = (self._seen(d, (-1, 0), (1, 0)) for d in (one ^ built, one & built | two))
        return _sum([one, *ones, *more], [two, *twos])

    def widened(self, bits: Bits) -> Bits:
        """The cells with any of these in their 3 × 3 window."""
        west, east = self._seen(bits, (0, -1), (0, 1))
        south, north = self._seen(row := bits | west | east, (-1, 0), (1, 0))
        return row | south | north

    def whole_windows(self, bits: Bits) -> Bits:
        """The cells whose 3 × 3 window is all of these."""
        west, east = self._seen(bits, (0, -1), (0, 1))
        south, north = self._seen(row := bits & west & east, (-1, 0), (1, 0))
        return row & south & north


def _sum(ones: list[Bits], twos: list[Bits]) -> Digits:
    """Add as a circuit does: three bits of a weight make one of it, and one of the next."""
    digits = []
    while ones:
        total = ones.pop()
        while ones:
            other = ones.pop()
            carry, total = total & other, total ^ other
            if ones:
                third = ones.pop()
                carry |= total & third
                total ^= third
            twos.append(carry)
        digits.append(total)
        ones, twos = twos, []
    return digits


def _at_least(count: Digits, least: int, blank: Bits) -> Bits:
    if not 0 < least < 1 << len(count):
        return blank if least else ~blank
    lowest = (least & -least).bit_length() - 1
    reached = count[lowest]
    for place in range(lowest + 1, len(count)):
        reached = reached & count[place] if least >> place & 1 else reached | count[place]
    return reached


def stepped(built: Bits, count: Digits, rule: CountingRule) -> Bits:
    """As `step`. The spare bits may come out set."""
    blank = np.zeros(1, np.uint64)
    limits = rule.birth_min, rule.birth_max + 1, rule.lonely + 1, rule.crowded
    reached = {least: _at_least(count, least, blank) for least in set(limits)}
    born, too_many, supported, crowded = (reached[least] for least in limits)
    after: Bits = built & supported & ~crowded | born & ~too_many
    return after
