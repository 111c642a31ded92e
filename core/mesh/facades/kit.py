"""The pieces that facades are made of, each a few boxes.

A piece is 1 wide and 1 high, and is stretched to its place; depths are in metres. It stands on its
origin, in the middle of its width, on the face of the wall.
"""

from typing import NamedTuple

OVERHANG = 0.4  # metres of eaves
BALCONY_DEPTH = 1.3  # metres; room for a chair


class Box(NamedTuple):
    """Each pair is from and to."""

    material: str
    across: tuple[float, float]
    out: tuple[float, float]
    up: tuple[float, float]


def _opening(
    filling: str, jamb: float, head: float, depth: float, face: float = 0.0
) -> tuple[Box, ...]:
    """A surround, whose reveals shade what lies at the back of it."""
    inner, out = 0.5 - jamb, (face - 0.02, face + depth)
    return (
        Box(filling, (-inner, inner), (face - 0.02, face + 0.015), (0, 1 - head)),
        Box("trim", (-0.5, -inner), out, (0, 1 - head)),
        Box("trim", (inner, 0.5), out, (0, 1 - head)),
        Box("trim", (-0.5, 0.5), (face - 0.02, face + depth + 0.03), (1 - head, 1)),
    )


def _bars(transom: float, face: float = 0.0) -> tuple[Box, ...]:
    return (
        Box("trim", (-0.02, 0.02), (face, face + 0.05), (0, 0.95)),
        Box("trim", (-0.45, 0.45), (face, face + 0.045), (transom, transom + 0.025)),
    )


_RAIL = BALCONY_DEPTH - 0.04, BALCONY_DEPTH
KIT: dict[str, tuple[Box, ...]] = {
    "window": (
        *_opening("glass", 0.08, 0.07, 0.13),
        *_bars(0.66),
        Box("trim", (-0.55, 0.55), (-0.02, 0.22), (-0.045, 0)),
    ),
    "door": (
        *_opening("paint", 0.11, 0.06, 0.2),
        Box("glass", (-0.39, 0.39), (0, 0.03), (0.8, 0.94)),
        Box("glass", (-0.2, 0.2), (0, 0.03), (0.4, 0.7)),
        Box("trim", (-0.39, 0.39), (0, 0.07), (0.775, 0.8)),
        Box("trim", (-0.62, 0.62), (-0.02, 0.6), (1, 1.035)),
        Box("base", (-0.58, 0.58), (-0.02, 0.45), (-0.15, 0.045)),
    ),
    "shop front": (
        *_opening("glass", 0.05, 0.03, 0.16),
        *_bars(0.76),
        Box("paint", (-0.45, 0.45), (0, 0.09), (-0.2, 0.12)),
        Box("base", (-0.5, 0.5), (-0.02, 0.18), (-0.2, 0.01)),
        Box("paint", (-0.5, 0.5), (-0.02, 0.12), (1, 1.15)),
    ),
    "awning": (
        Box("paint", (-0.5, 0.5), (0.1, 1.25), (0.8, 1)),
        Box("paint", (-0.5, 0.5), (1.25, 1.27), (0, 1)),
    ),
    "balcony": (
        Box("trim", (-0.5, 0.5), (-0.02, BALCONY_DEPTH + 0.03), (-0.16, 0)),
        Box("railing", (-0.49, 0.49), _RAIL, (0.96, 1)),
        *(Box("railing", (x - 0.008, x + 0.008), (0, _RAIL[0]), (0.96, 1)) for x in (-0.48, 0.48)),
        *(
            Box(
                "railing",
                (k * 0.06 - 0.004, k * 0.06 + 0.004),
                (_RAIL[0] + 0.02, _RAIL[1]),
                (0, 0.96),
            )
            for k in range(-8, 9)
        ),
        *(
            Box("railing", (x - 0.004, x + 0.004), (k * 0.14, k * 0.14 + 0.02), (0, 0.96))
            for x in (-0.48, 0.48)
            for k in range(1, 9)
        ),
    ),
    "dormer": (
        Box("trim", (-0.49, 0.49), (-1.3, -0.14), (-0.1, 0.99)),
        *_opening("glass", 0.12, 0.08, 0.1, face=-0.14),
        *_bars(0.62, face=-0.14),
        Box("railing", (-0.56, 0.56), (-1.3, 0.08), (1, 1.05)),
    ),
    "string course": (Box("trim", (-0.5, 0.5), (-0.02, 0.08), (-1, 0)),),
    "eaves": (
        Box("trim", (-0.5, 0.5), (-0.02, OVERHANG + 0.01), (-0.7, 0)),
        Box("roof", (-0.5, 0.5), (-0.06, OVERHANG + 0.03), (0, 0.2)),
    ),
    "chimney": (
        Box("roof", (-0.5, 0.5), (-0.25, 0.25), (-1, 0.9)),
        Box("trim", (-0.56, 0.56), (-0.31, 0.31), (0.9, 1)),
    ),
}
