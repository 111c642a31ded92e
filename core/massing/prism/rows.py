"""Sharing frontages out among houses, with one house on each corner."""

import math
from dataclasses import dataclass, replace

from ...geometry.arrays import Floats, Ints, Mask, runs
from ...lazy import np
from .frontages import CORNER, NICK, Frontage

SHARPEST = math.radians(116)  # of a turn; the corner is then 64°
FAN = 10.0  # metres over which party walls turn at a bend
NARROWEST = 0.6  # of its throw, to which a lone house may be squeezed
LONGEST_PIECE = 20.0  # metres from bend to bend that one house takes
STRETCH = 0.02  # that houses take before the alleys between them give way
ALLEYS = (0.6, 2.0)  # times their width, that they then may have


@dataclass(frozen=True)
class Rows:
    """Houses in walking order. Each has two ends, the second shared with the next house."""

    lot: Ints  # the area that it stands on
    throw: Ints  # its place in its lot's sequences
    row: Ints  # the frontage that it stands on; a corner house has one to itself
    ends: Floats  # (n, 2, 2), on the street line
    inward: Floats  # (n, 2, 2), along the party walls
    corner: Floats  # (n, 2); the middle of the front for a house that is on none
    on_corner: Mask
    along: Floats  # metres from its frontage's start to its first end
    alley: Floats  # the share of its stretch that stays open, at the second end


@dataclass(frozen=True)
class Throws:
    """One lot's sequences, from some place on. In metres."""

    widths: Floats
    gaps: Floats  # after each house
    depths: Floats
    offsets: Floats
    least: float  # width of a house; a corner too sharp for that stays open. 0 for no limit

    def after(self, count: int) -> "Throws":
        widths, gaps, depths, offsets = (
            own[count:] for own in (self.widths, self.gaps, self.depths, self.offsets)
        )
        return Throws(widths, gaps, depths, offsets, self.least)

    def count(self, room: float) -> int:
        """The number of houses whose throws come nearest to filling the room."""
        reached = np.append(0, (self.widths + self.gaps).cumsum())
        count = min(int(np.searchsorted(reached, room)), len(reached) - 1)
        if count <= 0:
            return 0
        under, over = reached[count - 1 : count + 1]
        fewer = room < NARROWEST * over if count == 1 else room / under < over / room
        return count - int(fewer)

    def filling(self, count: int, room: float) -> tuple[Floats, Floats]:
        """So many houses and their gaps, stretched to fill the room."""
        widths, gaps = self.widths[:count], self.gaps[:count]
        houses, alleys = float(widths.sum()), float(gaps.sum())
        stretch = min(max(room / (houses + alleys), 1 - STRETCH), 1 + STRETCH)
        wider = min(max((room - stretch * houses) / alleys, ALLEYS[0]), ALLEYS[1]) if alleys else 1
        return widths * max(room - wider * alleys, NARROWEST * room) / houses, gaps * wider


def share_out(
    rings: list[list[Frontage]], lot_of: Ints, lots: list[Throws], at_bends: bool
) -> Rows:
    """Take houses from the sequences in turn, round each ring and its corners.

    `lot_of` gives each area's place in `lots`. With `at_bends`, the street sets the widths.
    """
    rows: list[tuple[Floats, ...]] = []
    areas, left = [], list(lots)

    def add(front: Frontage, *columns: Floats) -> None:
        rows.append(columns)
        areas.append(np.full(len(columns[0]), front.lot))
        left[lot_of[front.lot]] = left[lot_of[front.lot]].after(len(columns[0]))

    for ring in rings:
        lot = lot_of[ring[0].lot]
        pieces = np.concatenate([np.diff(front.distances) for front in ring])
        if at_bends and len(pieces := pieces[pieces < LONGEST_PIECE]) > len(ring):
            # Corners and straight links take after the houses that made the street.
            usual = max(float(np.median(pieces)), left[lot].least)
            left[lot] = replace(left[lot], widths=np.full(len(left[lot].widths), usual))
        counts, wings = _shared(ring, left[lot])
        for k, front in enumerate(ring):
            room, onward = front.length - wings[k - 1] - wings[k], ring[(k + 1) % len(ring)]
            if counts[k]:
                widths, gaps = left[lot].filling(counts[k], room)
                reached = np.append(0, (widths + gaps).cumsum())
                stations = wings[k - 1] + room * reached / reached[-1]
                alleys = gaps / (widths + gaps)
                if at_bends:
                    stations = _bends(front, stations, left[lot].least)
                    alleys = (left[lot].gaps[: len(stations) - 1] / np.diff(stations)).clip(max=0.4)
                pairs = np.c_[stations[:-1], stations[1:]]
                ends, none = front.at(pairs), np.zeros(len(pairs))
                inward = front.inward(pairs, NICK if at_bends else FAN)
                add(front, ends, inward, ends.mean(axis=1), none, stations[:-1], alleys)
            if _has_house(front, left[lot].least):
                # With no house between them, the corner houses meet.
                here = np.array([front.length - wings[k] - room * (not counts[k])])
                there = np.array([wings[k]])
                ends = np.stack([front.at(here), onward.at(there)], axis=1)
                inward = np.stack([front.inward(here, FAN), onward.inward(there, FAN)], axis=1)
                add(front, ends, inward, front.points[-1:], np.ones(1), here, np.zeros(1))
    shapes = (0, 2, 2), (0, 2, 2), (0, 2), (0,), (0,), (0,)
    ends, inward, corner, on_corner, along, alley = (
        np.concatenate([np.empty(shape), *(row[k] for row in rows)])
        for k, shape in enumerate(shapes)
    )
    area = np.concatenate([np.empty(0, int), *areas])
    row = np.repeat(np.arange(len(areas)), [len(own) for own in areas])
    throw = runs(np.bincount(lot_of[area]))[1]
    return Rows(area, throw, row, ends, inward, corner, on_corner > 0, along, alley)


def _bends(front: Frontage, stations: Floats, least: float) -> Floats:
    """The frontage's bends in place of the stations, but for those on a long straight piece."""
    first, last, least = stations[0], stations[-1], max(least, NICK)
    margin = max(
        least, 0.6 * float(np.median(np.diff(front.distances)).clip(max=LONGEST_PIECE / 2))
    )
    bends = front.distances[(front.distances > first + margin) & (front.distances < last - margin)]
    walls = np.concatenate([[first], bends[np.diff(bends, prepend=first) >= least], [last]])
    lengths = np.diff(walls)
    counts = (
        np.where(lengths > LONGEST_PIECE, lengths / np.diff(stations).mean(), 1).round().clip(1)
    )
    piece, place = runs(counts.astype(int))
    return np.append(walls[piece] + place * (lengths / counts)[piece], last)


def _shared(ring: list[Frontage], throws: Throws) -> tuple[list[int], list[float]]:
    """How many houses each frontage takes, and how far its corner house reaches."""
    # The last corner house closes the ring, so it is sized for where the sequence will be then.
    last = max(throws.count(sum(front.length for front in ring)) - len(ring), 0)
    wings = [0.0] * (len(ring) - 1) + [_wing(ring, len(ring) - 1, throws.after(last))]
    counts, firsts, used = [0] * len(ring), [], 0
    for k, front in enumerate(ring):
        wings[k] = _wing(ring, k, throws.after(used)) if k < len(ring) - 1 else wings[k]
        for _ in range(2):  # a corner's throw depends on how many houses come before it
            counts[k] = throws.after(used).count(front.length - wings[k - 1] - wings[k])
            wings[k] = _wing(ring, k, throws.after(used + counts[k]))
        firsts.append(used)
        used += counts[k] + _has_house(front, throws.least)
    # A corner house is stretched as the rows beside it are, or it would stand out among them.
    for _ in range(2):
        stretch = [1.0] * len(ring)
        for k in (k for k, count in enumerate(counts) if count):
            room, own = ring[k].length - wings[k - 1] - wings[k], throws.after(firsts[k])
            stretch[k] = 1 + 0.8 * (own.filling(counts[k], room)[0][0] / own.widths[0] - 1)
        for k in range(len(ring)):
            both = (stretch[k] + stretch[(k + 1) % len(ring)]) / 2
            wings[k] = _wing(ring, k, throws.after(firsts[k] + counts[k]), both)
    return counts, wings


def _has_house(front: Frontage, least: float) -> bool:
    """Whether one stands on the corner at its end."""
    return CORNER < front.turn <= (SHARPEST if least else math.pi)


def _wing(ring: list[Frontage], k: int, throws: Throws, stretch: float = 1.0) -> float:
    """How far a corner house reaches along each street, to show its first throw to either."""
    front, onward, least = ring[k], ring[(k + 1) % len(ring)], throws.least
    turn, wanted = front.turn, stretch * throws.widths[0]
    if turn <= CORNER:
        return 0.0
    if not _has_house(front, least):
        wanted = 1.5 * least * math.tan(min(turn, 3) / 2)
    elif turn < math.pi / 2:  # its other wing shows too, as far as half its depth
        seen = min(throws.depths[0], wanted / math.tan(turn / 2)) / 2
        wanted = max(wanted / (1 + math.cos(turn)), wanted - seen / math.tan(turn))
    wanted = max(wanted, least) + throws.offsets[0] * math.tan(min(turn, SHARPEST) / 2)
    return float(min(wanted, 0.45 * front.length, 0.45 * onward.length))
