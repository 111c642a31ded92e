"""Keys that several methods for whole houses share."""

from typing import Annotated, Any

from ...lazy import np
from ...stage.params import about
from .dice import FEWEST_DICE, MOST_DICE, Dice, SequenceName


def as_range(value: Any) -> Any:
    """One number stands for a range that holds only it."""
    return (value, value) if type(value) in (int, float) else value


Frontages = Annotated[
    tuple[float, float], about("Range of the houses' widths", 2.5, 200, unit="m", parse=as_range)
]
Depths = Annotated[
    tuple[float, float], about("Range of the houses' depths", 3, 100, unit="m", parse=as_range)
]
FrontSetback = Annotated[float, about("From the street to the facade", 0, 100, unit="m")]
SideSetback = Annotated[
    float, about("From a plot's other edges", 0.25, 100, unit="m", advanced=True, bred=True)
]


def _parse_dice(value: Any) -> Any:
    whole = isinstance(value, list | tuple) and [type(n) for n in value] == [int] * 3
    if not whole or (np.clip(value, FEWEST_DICE, MOST_DICE) != value).any():
        raise ValueError(f"give [dice, faces, repetition], from {[*FEWEST_DICE]} to {[*MOST_DICE]}")
    return value


DiceKey = Annotated[
    Dice,
    about("Number of dice, their faces, and the repetition factor", kind="dice", parse=_parse_dice),
]


Sequence = Annotated[
    SequenceName, about("Voss's dice and Schroeder's recursion give 1/f; the rest are to compare")
]
