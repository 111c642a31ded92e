"""Keys that several massing methods share."""

from typing import Annotated, Literal

from ..stage.params import MethodParams, about

DEEPEST_HOUSE = 20.0  # metres; lit from front and back
LOWEST_GROUND_FLOOR = 2.0  # metres; a door needs as much

MinFloors = Annotated[int, about("Floors of the lowest buildings", 1, 200)]
MaxFloors = Annotated[int, about("Floors of the tallest buildings", 1, 200)]
Roof = Annotated[Literal["flat", "gable", "hip", "mansard"], about("The form of the roofs")]


def _parse_ground_floor(value: object) -> object:
    if isinstance(value, int | float) and 0 < value < LOWEST_GROUND_FLOOR:
        raise ValueError(f"give at least {LOWEST_GROUND_FLOOR:g} m, or 0 for massing.floor_height")
    return value


class MassingParams(MethodParams, frozen=True):
    """What all massing methods have."""

    floor_height: Annotated[float, about("Height from floor to floor", 1, 20, unit="m")] = 3.2
    ground_floor_height: Annotated[
        float,
        about(
            "Height of the ground floor; 0 is as the other floors",
            0,
            20,
            unit="m",
            parse=_parse_ground_floor,
            advanced=True,
            bred=True,
        ),
    ] = 0.0
    roof: Roof = "flat"
    roof_pitch: Annotated[
        float,
        about(
            "Slope of pitched roofs; half of it on top of a mansard",
            5,
            70,
            unit="°",
            when={"roof": ("gable", "hip", "mansard")},
        ),
    ] = 42.0
    parapet: Annotated[
        float,
        about("Height of the wall round flat roofs", 0, 3, unit="m", advanced=True, bred=True),
    ] = 0.0
    height_layer: Annotated[
        str,
        about(
            "Layer that sets heights: lowest where black, tallest where white",
            kind="layer",
            advanced=True,
            bred=True,
        ),
    ] = ""
    density_layer: Annotated[
        str,
        about(
            "Layer that thins out buildings: none where black, all where white",
            kind="layer",
            advanced=True,
            bred=True,
        ),
    ] = ""

    @property
    def ground_extra(self) -> float:
        """The metres by which the ground floor is taller than the others."""
        return self.ground_floor_height and self.ground_floor_height - self.floor_height


class HeightParams(MassingParams, frozen=True):
    """Floor limits, and how heights vary between them."""

    min_floors: MinFloors = 2
    max_floors: MaxFloors = 6
    height_grain: Annotated[
        float,
        about(
            "Heights change smoothly across the site (0) or plot by plot (1)",
            0,
            1,
            advanced=True,
            bred=True,
        ),
    ] = 0.5
    height_bias: Annotated[
        float,
        about(
            "Most buildings are low with a few towers (-1), or most are tall (1)",
            -1,
            1,
            advanced=True,
            bred=True,
        ),
    ] = 0.0


def deeper(depth: float, factor: float) -> float:
    """A house's depth in metres times a factor, as far as daylight allows."""
    return max(depth, min(depth * factor, DEEPEST_HOUSE))
