"""The keys and the declaration that the building types share."""

from collections.abc import Callable
from typing import Annotated, Any

from ...stage.methods import MassingMethod
from ...stage.params import about
from ..keys import HeightParams
from .footprints import Range

DEEPEST = 18.0  # metres that a target may deepen flats to; the limit in New South Wales

Wings = Annotated[float, about("Share of the houses that have a rear wing, if there is room", 0, 1)]


class TypeParams(HeightParams, frozen=True):
    """What all building types have."""

    top_setback: Annotated[
        float,
        about(
            "How far the top floor steps back, in buildings of three floors or more",
            0,
            6,
            unit="m",
            advanced=True,
            bred=True,
        ),
    ] = 0.0
    shops: Annotated[
        float,
        about(
            "Share of the buildings on main streets whose ground floor is commercial",
            0,
            1,
            advanced=True,
            bred=True,
        ),
    ] = 0.0
    main_street: Annotated[
        float,
        about(
            "The width from which a street counts as a main street",
            0,
            100,
            unit="m",
            advanced=True,
            when={"shops": ..., "density": ..., "type_layer": ...},
        ),
    ] = 16.0


def scaled(depth: Range, scale: float, least: float, most: float = DEEPEST) -> Range:
    """A range of depths times a scale, within limits unless it was beyond them already."""
    low, high = (min(max(d * scale, min(d, least)), max(d, most)) for d in depth)
    return low, high


def type_method(params: type[TypeParams], build: Callable[..., Any], **more: Any) -> MassingMethod:
    """Each type cuts its own plots, also on claimed land, and can shrink for a target."""
    ignores = frozenset({"land.side_gap"})
    return MassingMethod(params, build, "lots", "prisms", shrinks=True, ignores=ignores, **more)
