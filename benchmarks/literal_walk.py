"""Aggregation as Koenig writes it (3.1–3.8), one Moore step at a time: the baseline."""

import random

STEPS = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]


def literal_walk(size, stickiness, seed):
    """The cells that join a seed in the middle, until one lies on the border."""
    rng, last = random.Random(seed), size - 1
    border = [(y, x) for y in range(size) for x in range(size) if {y, x} & {0, last}]
    state = [[0] * size for _ in range(size)]  # 1 is a candidate, 2 is occupied
    cells = []
    y = x = size // 2
    while True:
        cells.append((y, x))
        if {y, x} & {0, last}:
            return cells
        state[y][x] = 2
        for dy, dx in STEPS:
            state[y + dy][x + dx] = state[y + dy][x + dx] or 1
        y, x = rng.choice(border)
        while state[y][x] != 1 or rng.random() >= stickiness:
            dy, dx = rng.choice(STEPS)
            if 0 <= y + dy < size and 0 <= x + dx < size and state[y + dy][x + dx] != 2:
                y, x = y + dy, x + dx
