"""The keys of street method `adaptive`."""

from typing import Annotated, Literal

from ....stage.params import about
from ... import keys


class Adaptive(keys.GrownParams, tag="adaptive", frozen=True):
    """A housing estate that grows its own roads and lots, for many houses on direct ways."""

    lot_size: Annotated[
        float, about("Least distance between the centres of two lots", 8, 100, unit="m")
    ] = 22.0
    orthogonal: Annotated[bool, about("Let roads turn by right angles only, and not by 45°")] = (
        False
    )
    houses_weight: Annotated[
        float,
        about(
            "Weight of the number of houses, as its exponent in the fitness",
            0.1,
            10,
            advanced=True,
            bred=True,
        ),
    ] = 1.0
    straightness_weight: Annotated[
        float,
        about(
            "Weight of direct ways between lots, as an exponent in the fitness",
            0,
            10,
            advanced=True,
            bred=True,
        ),
    ] = 1.0
    length_weight: Annotated[
        float,
        about(
            "Penalty for street length, as an exponent in the fitness; 0 ignores it",
            0,
            2,
            advanced=True,
            bred=True,
        ),
    ] = 0.0
    acceptance: Annotated[
        Literal["deterministic", "stochastic"],
        about(
            "Whether changes for the worse are never accepted, or sometimes and ever less often",
            advanced=True,
            bred=True,
        ),
    ] = "stochastic"
    cycles: Annotated[
        int,
        about("The most cycles to run; the search stops sooner if it no longer improves", 1, 5000),
    ] = 150
    start: Annotated[
        Literal["seed", "plan", "vernetzer", "cluster", "ausleger", "dla"],
        about(
            "Grow from a seed cell or the site's sketch, or improve another method's streets",
            advanced=True,
            bred=True,
        ),
    ] = "seed"
    junction_spacing: Annotated[
        float, about("Least distance between two junctions", 0, 500, unit="m", advanced=True)
    ] = 20.0
    schools: Annotated[
        int, about("Number of schools, each on a large lot", 0, 20, advanced=True)
    ] = 0
    school_size: Annotated[
        float,
        about("Width of a school's lot", 20, 400, unit="m", advanced=True, when={"schools": ...}),
    ] = 70.0
    parks: Annotated[int, about("Number of parks, each on a large lot", 0, 20, advanced=True)] = 0
    park_size: Annotated[
        float, about("Width of a park", 20, 400, unit="m", advanced=True, when={"parks": ...})
    ] = 80.0
    width_main: keys.MainWidth = 9.0
    width_local: keys.LocalWidth = 9.0
    width_lane: keys.LaneWidth = 9.0
