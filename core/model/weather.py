"""Sun and wind at the site, and the keys of the studies that go by them."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ..geometry.arrays import Floats, ReadOnly
from ..stage.params import Params, about

Colouring = Literal["none", "sun", "shelter", "footfall", "use", "daylight"]

HEAD_HEIGHT = 1.5  # metres above the ground at which shelter is judged: that of someone standing
WAKES = (2, 4, 8, 12)  # distances behind an obstacle, in its heights; each counts alike


@dataclass(frozen=True, eq=False)
class Weather(ReadOnly):
    """Directions are unit vectors in the model's axes."""

    latitude: float
    longitude: float
    sun: Floats  # (n, 3), while it is up
    hours: float  # of a mean day, that each of those stands for
    sun_now: Floats | None  # if the recipe gives a time
    upwind: Floats  # (n, 2)
    wind_shares: Floats


class AnalysisParams(Params, frozen=True):
    """The keys of `[analysis]`."""

    colour: Annotated[Colouring, about("What to colour the model by", label="Colour By")] = "none"
    spacing: Annotated[float, about("Distance between two samples", 0.25, 100, unit="m")] = 2.0
    sun_threshold: Annotated[
        float, about("Hours of sun in a day that a facade should have", 0, 24, label="Hours Wanted")
    ] = 2.0
