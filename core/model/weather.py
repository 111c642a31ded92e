"""Sun and wind at the site, and the keys of the studies that go by them."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from ..geometry.arrays import Floats, ReadOnly
from ..geometry.outlines import Points, as_points
from ..stage.params import Params, about

Colouring = Literal[
    "none", "sun", "shelter", "footfall", "use", "daylight", "noise", "yield", "compliance"
]

HEAD_HEIGHT = 1.5  # metres above the ground at which shelter is judged: that of someone standing
WAKES = (2, 4, 8, 12)  # distances behind an obstacle, in its heights; each counts alike
MOST_VEHICLES, FASTEST, MOST_COUNTS = 300_000, 130, 500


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


def parse_counts(text: str) -> list[list[float]]:
    """The rows of `analysis.traffic_counts`: x, y, vehicles, and maybe km/h and the heavy share."""
    lines = [line for line in re.split(r"[;\n]", text) if line.strip()]
    if len(lines) > MOST_COUNTS:
        raise ValueError(f"give at most {MOST_COUNTS} counts")
    spans = ((-1e9, 1e9), (-1e9, 1e9), (0, MOST_VEHICLES), (5, FASTEST), (0, 1))
    rows = []
    for line in lines:
        try:
            row = [float(word) for word in re.split(r",?\s+", line.strip())]
        except ValueError:
            row = [math.nan]
        sound = all(low <= number <= high for number, (low, high) in zip(row, spans, strict=False))
        if not (sound and 3 <= len(row) <= len(spans)):
            raise ValueError(
                f"{line.strip()[:40]!r} is no count. Give x, y and up to {MOST_VEHICLES} vehicles "
                f"a day; then, if you like, 5 to {FASTEST} km/h and a heavy share up to 1, as in "
                '"120 45 12000 50 0.08"'
            )
        rows.append(row)
    return rows


def _counts(value: Any) -> Any:
    """Takes lists of numbers too, as a script or `--set` gives them."""
    if isinstance(value, list | tuple):
        rows = value if all(isinstance(row, list | tuple) for row in value) else [value]
        value = "; ".join(" ".join(map(str, row)) for row in rows)
    if isinstance(value, str):
        parse_counts(value)
    return value


def _vehicles(streets: str, advanced: bool = False) -> Any:
    return about(f"Vehicles a day on {streets}, both ways", 0, MOST_VEHICLES, advanced=advanced)


def _speed(streets: str) -> Any:
    return about(f"Speed on {streets}, in km/h", 5, FASTEST, advanced=True)


class AnalysisParams(Params, frozen=True):
    """The keys of `[analysis]`."""

    colour: Annotated[Colouring, about("What to colour the model by", label="Colour By")] = "none"
    spacing: Annotated[float, about("Distance between two samples", 0.25, 100, unit="m")] = 2.0
    sun_threshold: Annotated[
        float, about("Hours of sun in a day that a facade should have", 0, 24, label="Hours Wanted")
    ] = 2.0
    envelope: Annotated[
        bool, about("Show the space in which the limits let buildings stand", label="Show Envelope")
    ] = False
    focus: Annotated[
        Points,
        about(
            "The place that a close view and a city's full detail are round; else the middle",
            kind="points",
            parse=as_points,
            advanced=True,
        ),
    ] = ()
    view_radius: Annotated[
        float,
        about(
            "How far round the focus a render shows; 0 shows all",
            0,
            100_000,
            unit="m",
            advanced=True,
        ),
    ] = 0.0
    detail_radius: Annotated[
        float,
        about(
            "Beyond this from the focus, Blender gets a city's buildings as boxes; 0 for none",
            0,
            100_000,
            unit="m",
            advanced=True,
        ),
    ] = 0.0
    # Round figures for streets of each class in a European town.
    traffic_main: Annotated[int, _vehicles("main streets")] = 8000
    traffic_local: Annotated[int, _vehicles("local streets")] = 1000
    traffic_lane: Annotated[int, _vehicles("lanes")] = 200
    traffic_highway: Annotated[int, _vehicles("each line of a highway", True)] = 25_000
    speed_main: Annotated[int, _speed("main streets")] = 50
    speed_local: Annotated[int, _speed("local streets")] = 30
    speed_lane: Annotated[int, _speed("lanes")] = 20
    speed_highway: Annotated[int, _speed("highways")] = 90
    heavy_share: Annotated[
        float,
        about(
            "Share of lorries and buses on main streets and highways; others have a quarter of it",
            0,
            1,
            advanced=True,
        ),
    ] = 0.04
    traffic_counts: Annotated[
        str,
        about(
            "Traffic on single streets, parted by semicolons: x and y of a point on it, vehicles "
            "a day, and optionally km/h and the heavy share",
            parse=_counts,
            advanced=True,
        ),
    ] = ""
    soft_ground: Annotated[
        float, about("Share of the ground that is grass or soil, for noise", 0, 1, advanced=True)
    ] = 0.0
    noise_threshold: Annotated[
        float,
        about("Lden in dB up to which a facade or the ground is quiet", 30, 90, advanced=True),
    ] = 55.0
