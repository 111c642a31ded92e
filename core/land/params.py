"""The keys of `[land]`."""

from typing import Annotated

from ..stage.params import Params, about


class LandParams(Params, frozen=True):
    """How blocks are divided into plots, and how many stay green."""

    plot_area: Annotated[
        float, about("Blocks are split until plots are about this large", 20, 1e6, unit="m²")
    ] = 700.0
    setback: Annotated[
        float, about("Front garden between a block's edge and its buildings", 0, 100, unit="m")
    ] = 0.0
    parks: Annotated[
        float, about("Share of the blocks kept as parks, which are not building land", 0, 0.9)
    ] = 0.0
    side_gap: Annotated[
        float,
        about(
            "From a building to the next plot, where the Feldtyp makes the plots",
            0.25,
            50,
            unit="m",
        ),
    ] = 1.5
    garden: Annotated[
        float, about("Share of a plot's depth kept free, where the Feldtyp makes the plots", 0, 0.9)
    ] = 0.35
