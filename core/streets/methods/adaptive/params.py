"""The keys of street method `adaptive`."""

from typing import Annotated, Literal

from ....stage.params import about
from ... import keys


class Adaptive(keys.GrownParams, tag="adaptive", frozen=True):
    """A housing estate that grows its own roads and lots, for many houses on direct ways."""

    lot_size: Annotated[
        float, about("Least distance between the centres of two lots", 8, 100, unit="m")
    ] = 22.0
    orthogonal: Annotated[bool, about("Turn by right angles only: buds 2, 4, 7 and 9 are off")] = (
        False
    )
    houses_weight: Annotated[
        float, about("Exponent of the number of houses in the fitness", 0.1, 10)
    ] = 1.0
    straightness_weight: Annotated[float, about("Exponent of the mean straightness", 0, 10)] = 1.0
    length_weight: Annotated[
        float, about("Exponent by which street length counts against it", 0, 2)
    ] = 0.0
    acceptance: Annotated[
        Literal["deterministic", "stochastic"],
        about("Take no change for the worse, or take some, and fewer as time goes on"),
    ] = "stochastic"
    cycles: Annotated[
        int, about("The most cycles of moves; it stops sooner once it gains no more", 1, 5000)
    ] = 150
    start: Annotated[
        Literal["seed", "plan", "vernetzer", "cluster", "ausleger", "dla"],
        about("Grow from a seed cell or the site's sketch, or improve another method's streets"),
    ] = "seed"
    junction_spacing: Annotated[
        float, about("Least distance between two junctions", 0, 500, unit="m", advanced=True)
    ] = 20.0
    schools: Annotated[int, about("Large lots for a school", 0, 20, advanced=True)] = 0
    school_size: Annotated[
        float, about("Width of a school's lot", 20, 400, unit="m", advanced=True)
    ] = 70.0
    parks: Annotated[int, about("Large lots for a park", 0, 20, advanced=True)] = 0
    park_size: Annotated[float, about("Width of a park", 20, 400, unit="m", advanced=True)] = 80.0
    width_main: keys.MainWidth = 9.0
    width_local: keys.LocalWidth = 9.0
    width_lane: keys.LaneWidth = 9.0
