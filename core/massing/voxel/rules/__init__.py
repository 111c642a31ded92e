"""Koenig's counting rules (when a cell changes) and voting rules (which neighbours count)."""

import re
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from ....geometry.arrays import Array, Counts, Mask
from ....lazy import np
from ....model.lattice import ATLAS_GAP

NeighbourhoodName = Literal["moore", "von_neumann", "mask"]

MOORE = "111/101/111"
VON_NEUMANN = "010/101/010"
WIDEST_MASK = 2 * ATLAS_GAP + 1


class CountingRule(NamedTuple):
    """The digits B1 to B4 of equation 3.19: each a number, or a grid with one per cell."""

    crowded: Any
    lonely: Any
    birth_min: Any
    birth_max: Any

    @classmethod
    def of(cls, digits: str) -> "CountingRule":
        return cls(*map(int, digits))

    @classmethod
    def by_cell(cls, first: str, second: str, uses_second: Mask | None) -> "CountingRule":
        if uses_second is None:
            return cls.of(first)
        pairs = zip(map(np.uint8, second), map(np.uint8, first), strict=True)
        return cls(*(np.where(uses_second, *pair) for pair in pairs))

    def can_stand(self) -> bool:
        """Whether there is any number of neighbours at which a cell is built, or stays so."""
        return bool(self.birth_min <= self.birth_max or self.crowded - self.lonely > 1)

    def in_words(self) -> str:
        low, high = self.birth_min, self.birth_max
        span = f"exactly {low}" if low == high else f"{low} to {high}"
        born = f"A cell is built if it has {span} built neighbours. Otherwise it"
        few = f"{self.lonely} or fewer" if self.lonely else "none"
        if low > high:
            return f"No cell is ever built. One is cleared at {self.crowded} or more, or {few}."
        return f"{born} is cleared at {self.crowded} or more, or {few}."


def parse_rule(value: object) -> str:
    if not isinstance(value, str | int) or not re.fullmatch("[0-9]{4}", str(value).strip()):
        raise ValueError('give four digits, such as "7013"')
    return str(value).strip()


def parse_mask(value: Any) -> str:
    """Accept "010/101/010", a list of such rows, or a list of lists."""
    if isinstance(value, list | tuple):
        value = "/".join("".join(map(str, r)) if isinstance(r, list) else str(r) for r in value)
    rows = re.split(r"[\s/,]+", str(value).strip())
    size = len(rows)
    square = all(re.fullmatch(f"[01]{{{size}}}", row) for row in rows)
    if not square or size % 2 == 0 or not 3 <= size <= WIDEST_MASK:
        raise ValueError(f'give 3, 5 or 7 rows of as many 0s and 1s, such as "{VON_NEUMANN}"')
    return "/".join(rows)


class Neighbourhood:
    """The cells that get a vote. A mask's first row is the lattice's north."""

    def __init__(self, name: NeighbourhoodName, mask: str = MOORE) -> None:
        self.mask = {"moore": MOORE, "von_neumann": VON_NEUMANN, "mask": mask}[name]
        self._votes = np.array([list(row) for row in reversed(self.mask.split("/"))]) == "1"
        self.offsets = [
            (r, c) for r, c in (np.argwhere(self._votes) - len(self._votes) // 2).tolist()
        ]

    def count(self, built: Mask) -> Counts:
        """Built neighbours of every cell (3.20) on its floor; beyond the border none is built."""
        cells = built.view(np.uint8)
        if self.mask == MOORE:
            total = window_sum(cells)
            total -= cells
            return total
        margin = len(self._votes) // 2
        padded = np.pad(cells, [(0, 0)] * (cells.ndim - 2) + [(margin, margin)] * 2)
        total = np.zeros_like(cells)
        for row, column in np.argwhere(self._votes):
            total += padded[..., row : row + cells.shape[-2], column : column + cells.shape[-1]]
        return total


def window_sum(cells: Counts) -> Counts:
    """Sum over each 3 × 3 window, one axis after the other."""
    rows = cells.copy()
    rows[..., 1:, :] += cells[..., :-1, :]
    rows[..., :-1, :] += cells[..., 1:, :]
    total = rows.copy()
    total[..., 1:] += rows[..., :-1]
    total[..., :-1] += rows[..., 1:]
    return total


def step(built: Mask, count: Counts, rule: CountingRule) -> Mask:
    """Apply a counting rule to all cells at once.

    Koenig 3.19, but birth includes B3: as printed, rule 3011 would die out.
    """
    born = (count >= rule.birth_min) & (count <= rule.birth_max)
    survives = (count < rule.crowded) & (count > rule.lonely)
    after: Mask = born | (built & survives)
    return after


def settle(state: Array, advance: Callable[[Array], Array], steps: int) -> Array:
    """Return the state after `steps` steps, skipping the repeats once it cycles."""
    landmark, since, patience = state, 0, 1
    while steps:
        state, steps, since = advance(state), steps - 1, since + 1
        if np.array_equal(state, landmark):
            steps %= since
        elif since == patience:  # Brent's method: one stored state finds any period
            landmark, since, patience = state, 0, 2 * patience
    return state
