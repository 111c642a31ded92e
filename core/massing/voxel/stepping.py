"""Koenig's counting rules on any array, for use outside the pipeline."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from ...errors import InputError
from ...geometry.arrays import Counts, Mask
from ...lazy import np, scipy
from .rules import CountingRule, Neighbourhood, parse_rule, settle, step, window_sum

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def step_rule(
    cells: ArrayLike,
    rule: str | int,
    steps: int = 1,
    *,
    neighbourhood: Literal["moore", "von_neumann"] | ArrayLike = "moore",
) -> Mask:
    """Apply a counting rule to all cells at once, `steps` times (Koenig 3.19).

    `cells` holds 0 for empty and 1 for built, as (rows, columns) or (floors, rows, columns); beyond
    its border nothing is built. `rule` is the four digits B1 B2 B3 B4: a cell with B3 to B4 built
    neighbours is built; otherwise it is cleared at B1 or more, or at B2 or fewer.
    `neighbourhood` is "moore" (8 or 26 cells), "von_neumann" (4 or 6), or an array of 0 and 1 with
    as many axes as `cells`, whose middle stands for the cell. Returns a new array of booleans.

    >>> step_rule([[0, 0, 0], [0, 1, 0], [0, 0, 0]], "3011", neighbourhood="von_neumann") * 1
    array([[0, 1, 0],
           [1, 0, 1],
           [0, 1, 0]])
    """
    built = _binary(cells, "cells")
    if built.ndim not in (2, 3):
        raise InputError(
            f"cells has the shape {built.shape}. Give (rows, columns) or (floors, rows, columns)."
        )
    try:
        counting = CountingRule.of(parse_rule(str(rule)))
    except ValueError as error:
        raise InputError(f"rule = {rule!r} is not allowed: {error}.") from None
    if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < 0:
        raise InputError(f"steps = {steps!r} is not allowed: give a whole number from 0.")
    count = _counter(neighbourhood, built.ndim)
    return settle(built, lambda state: step(state, count(state), counting), int(steps))


def _binary(values: ArrayLike, name: str) -> Mask:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths. Make them equal.") from None
    if array.dtype != bool and (array.dtype.kind not in "iuf" or not np.isin(array, (0, 1)).all()):
        raise InputError(
            f"{name} holds values other than 0 and 1. Compare it first, as in {name} > 0.5."
        )
    return array.astype(bool, order="C")


def _counter(neighbourhood: str | ArrayLike, axes: int) -> Callable[[Mask], Counts]:
    if not isinstance(neighbourhood, str):
        votes = _binary(neighbourhood, "neighbourhood")
        if votes.ndim != axes or not all(size % 2 for size in votes.shape):
            raise InputError(
                f"neighbourhood has the shape {votes.shape}. Give it {axes} axes like cells, "
                "each of an odd length."
            )
        return lambda built: scipy.ndimage.correlate(built * 1, votes * 1, mode="constant")
    if neighbourhood not in ("moore", "von_neumann"):
        raise InputError(
            f'neighbourhood = {neighbourhood!r} is not allowed: give "moore", "von_neumann" or an '
            "array of 0 and 1."
        )
    moore = neighbourhood == "moore"
    on_floor = Neighbourhood("moore" if moore else "von_neumann")

    def in_space(built: Mask) -> Counts:
        count, cells = on_floor.count(built), built.view(np.uint8)
        cells = window_sum(cells) if moore else cells
        count[1:] += cells[:-1]
        count[:-1] += cells[1:]
        return count

    return on_floor.count if axes == 2 else in_space
