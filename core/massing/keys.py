"""Keys that several massing methods share."""

from typing import Annotated, Literal

from ..stage.params import MethodParams, about

DEEPEST_HOUSE = 20.0  # metres; lit from front and back

MinFloors = Annotated[int, about("Floors of the lowest buildings", 1, 200)]
MaxFloors = Annotated[int, about("Floors of the tallest buildings", 1, 200)]
Roof = Annotated[Literal["flat", "gable", "hip", "mansard"], about("The form of the roofs")]


class MassingParams(MethodParams, frozen=True):
    """What all massing methods have."""

    floor_height: Annotated[float, about("Height from floor to floor", 1, 20, unit="m")] = 3.2
    roof: Roof = "flat"
    roof_pitch: Annotated[float, about("Slope of gabled and hipped roofs", 5, 70, unit="°")] = 42.0
    height_layer: Annotated[
        str, about("Layer that sets heights: lowest where black, tallest where white", kind="layer")
    ] = ""
    density_layer: Annotated[
        str,
        about("Layer that thins out buildings: none where black, all where white", kind="layer"),
    ] = ""


class HeightParams(MassingParams, frozen=True):
    """Floor limits, and how heights vary between them."""

    min_floors: MinFloors = 2
    max_floors: MaxFloors = 6
    height_grain: Annotated[
        float, about("Heights change smoothly across the site (0) or plot by plot (1)", 0, 1)
    ] = 0.5
    height_bias: Annotated[
        float, about("Most buildings are low with a few towers (-1), or most are tall (1)", -1, 1)
    ] = 0.0


def deeper(depth: float, factor: float) -> float:
    """A house's depth in metres times a factor, as far as daylight allows."""
    return max(depth, min(depth * factor, DEEPEST_HOUSE))
