"""Sharing frontages out among houses, with one house on each corner."""

from dataclasses import dataclass

from ...geometry.arrays import Floats, Ints, Mask, runs
from ...lazy import np
from .frontages import CORNER, Frontage

FAN = 10.0  # metres over which party walls turn at a bend
NARROWEST = 0.6  # of its throw, to which a lone house may be squeezed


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


def share_out(rings: list[list[Frontage]], lot_of: Ints, widths: Floats, depths: Floats) -> Rows:
    """Take houses from the sequences in turn, and stretch each row evenly to fill its frontage.

    `lot_of` gives each area's row in the sequences.
    """
    reaches = np.c_[np.zeros(len(widths)), widths.cumsum(axis=1)]
    lots, ends, inward, corners, on_corner, along = [], [], [], [], [], []
    used, current = 0, -1
    for ring in rings:
        if lot_of[ring[0].lot] != current:
            used, current = 0, lot_of[ring[0].lot]
        reached = reaches[current]
        # A corner house reaches along both streets to where the rows behind them would meet.
        wings = np.array([_wing(ring, k, depths[current, used + k]) for k in range(len(ring))])
        for k, front in enumerate(ring):
            start, room = wings[k - 1], front.length - wings[k - 1] - wings[k]
            count = _count(reached, used, room)
            if count:
                shares = reached[used : used + count + 1] - reached[used]
                stations = start + room * shares / shares[-1]
                pairs = np.c_[stations[:-1], stations[1:]]
                ends.append(front.at(pairs))
                inward.append(front.inward(pairs, FAN))
                corners.append(ends[-1].mean(axis=1))
                on_corner.append(np.zeros(count, bool))
                lots.append(np.full(count, front.lot))
                along.append(stations[:-1])
                used += count
            else:  # the corner houses meet
                wings[k] += room * (wings[k] > 0)
            if wings[k]:
                onward = ring[(k + 1) % len(ring)]
                here = np.array([front.length - wings[k]])
                there = np.array([min(wings[k], 0.45 * onward.length)])
                wings[k] = there[0]
                ends.append(np.stack([front.at(here), onward.at(there)], axis=1))
                inward.append(
                    np.stack([front.inward(here, FAN), onward.inward(there, FAN)], axis=1)
                )
                corners.append(front.points[-1:])
                on_corner.append(np.ones(1, bool))
                lots.append(np.array([front.lot]))
                along.append(here)
                used += 1
    row = np.repeat(np.arange(len(lots)), [len(own) for own in lots])
    columns = lots, ends, inward, corners, on_corner, along
    shapes = (0,), (0, 2, 2), (0, 2, 2), (0, 2), (0,), (0,)
    lot, *rest = (
        np.concatenate(c or [np.empty(s, int)]) for c, s in zip(columns, shapes, strict=True)
    )
    return Rows(lot, runs(np.bincount(lot_of[lot]))[1], row, *rest)


def _wing(ring: list[Frontage], k: int, depth: float) -> float:
    front, onward = ring[k], ring[(k + 1) % len(ring)]
    if front.turn <= CORNER:
        return 0.0
    wanted = depth * max(np.tan(front.turn / 2), 0.35)
    return float(min(wanted, 0.45 * front.length, 0.45 * onward.length))


def _count(reached: Floats, used: int, room: float) -> int:
    """The number of houses whose throws come nearest to filling the room."""
    count = int(np.searchsorted(reached, reached[used] + room)) - used
    if count <= 0:
        return 0
    under, over = reached[used + count - 1 : used + count + 1] - reached[used]
    fewer = room < NARROWEST * over if count == 1 else room / under < over / room
    return count - int(fewer)
