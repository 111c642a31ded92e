"""Diffusion-limited aggregation on a lattice (Koenig 3.1–3.8).

The paper's agents take one step at a time. Here an agent that is far from everything jumps to a
random point of the largest empty circle round it, where the walk would arrive anyway.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, Literal

from ...geometry.arrays import Counts, Floats, Ints, Mask
from ...lazy import np, scipy

Starts = Literal["border", "anywhere"]
LONGEST_JUMP = 24  # cells
DIRECTIONS = 64
DRAWS = 1 << 16  # random numbers drawn at a time
PATIENCE = 20_000  # moves after which an agent gives up
FAINT = 0.001  # a chance not worth waiting for


def aggregate(
    land: Mask,
    seeds: Mask,
    rng: np.random.Generator,
    stickiness: float | Floats = 1.0,
    starts: Starts = "border",
    reach: int = 1,
) -> Iterator[tuple[int, int]]:
    """Yield the row and column of each cell that joins the `seeds`, until no more can.

    `land` and `seeds` are masks of one grid. An agent sets out from the land's border or from
    anywhere on it, and stays on it; holes are obstacles. It sticks at `reach` cells from the
    aggregate with the chance `stickiness` (ρ, from 0 to 1), which may vary by cell.
    """
    margin = LONGEST_JUMP + reach + 2
    inside = np.pad(land, margin)
    chance = np.pad(np.broadcast_to(stickiness, land.shape), margin).ravel()
    ground = scipy.ndimage.binary_fill_holes(inside)
    # 1 + the safe jump, and 0 where blocked, so that adding a cell is one `minimum`.
    room = _room(scipy.ndimage.distance_transform_edt(~np.pad(seeds, margin)), reach)
    if (obstacles := ground & ~inside).any():
        clear = scipy.ndimage.distance_transform_edt(~obstacles).clip(1, LONGEST_JUMP)
        room = np.minimum(room, clear.astype(np.uint8) + 1)
    room[~inside] = 0
    stamp = _room(np.hypot(*np.mgrid[-margin : margin + 1, -margin : margin + 1]), reach)
    border = inside & ~scipy.ndimage.binary_erosion(ground)
    origins = np.flatnonzero(border if starts == "border" else inside)

    # The walk is sequential, so it runs on plain Python values, which index fastest.
    width = inside.shape[1]
    rooms, chances, jumps = room.reshape(-1).data, chance.data, _jumps(width)
    moves, draws = (
        _stream(lambda: rng.integers(DIRECTIONS, size=DRAWS)),
        _stream(lambda: rng.random(DRAWS)),
    )
    while len(origins):
        at = int(origins[int(next(draws) * len(origins))])
        if not rooms[at]:
            origins = origins[room.ravel()[origins] > 0]
            continue
        here = rooms[at]
        for _, move in zip(range(PATIENCE), moves, strict=False):
            if here == 1 and next(draws) < chances[at]:
                break
            target = at + jumps[here][move]
            if there := rooms[target]:
                at, here = target, there
        else:  # the agent may be shut in; set out only where there is still a place to settle
            pockets = scipy.ndimage.label(room > 0, np.ones((3, 3)))[0].ravel()
            origins = origins[
                np.isin(pockets[origins], pockets[(room.ravel() == 1) & (chance > FAINT)])
            ]
            continue
        row, column = divmod(at, width)
        window = room[row - margin : row + margin + 1, column - margin : column + margin + 1]
        np.minimum(window, stamp, out=window)
        yield row - margin, column - margin


def _room(distance: Floats, reach: int) -> Counts:
    """0 where an agent cannot go, 1 where it may stick, else 1 + the jump that cannot overshoot."""
    jump = np.floor(distance - reach - 0.5).clip(1, LONGEST_JUMP)
    return np.select([distance < reach - 0.5, distance < reach + 0.5], [0, 1], 1 + jump).astype(
        np.uint8
    )


@functools.lru_cache(maxsize=4)
def _jumps(width: int) -> list[list[int]]:
    """Offsets in the flattened lattice, by room and direction. The shortest are Moore steps."""
    turns = 2 * np.pi * (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS
    table = []
    for room in range(LONGEST_JUMP + 2):
        length, angles = (
            (room - 1, turns) if room > 2 else (1, turns // (math.pi / 4) * math.pi / 4)
        )
        offsets = np.round(length * np.sin(angles)) * width + np.round(length * np.cos(angles))
        table.append(offsets.astype(int).tolist())
    return table


def _stream(draw: Callable[[], Ints | Floats]) -> Iterator[Any]:
    return itertools.chain.from_iterable(draw().tolist() for _ in itertools.count())
