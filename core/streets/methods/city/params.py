"""The keys of street method `city`."""

from typing import Annotated, Any, Literal

import msgspec

from ....geometry.outlines import Points, Rings, as_lists, as_points
from ....model.city import Variable
from ....stage.params import about
from ... import keys

SMALLEST_WHOLE = 1e6  # m²; below this, joining every corner of the site matters more than speed
MOST_STROKES = 1000
Mode = Literal["increase", "decrease", "set", "lock"]


class Stroke(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One stroke of the brush. `amount` is a share of the variable's scale."""

    variable: Variable
    points: Annotated[Points, msgspec.Meta(min_length=1, max_length=10_000)]
    mode: Mode = "increase"
    amount: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.1
    radius: Annotated[float, msgspec.Meta(ge=50, le=50_000)] = 300.0


def _parse_strokes(value: Any) -> tuple[Stroke, ...]:
    try:
        strokes = msgspec.convert(value, tuple[Stroke, ...])
    except msgspec.ValidationError as error:
        raise ValueError(f"mend the stroke ({error})") from None
    if len(strokes) > MOST_STROKES:
        raise ValueError(f"keep at most {MOST_STROKES:,} strokes")
    return strokes


_Given = Annotated[
    str,
    about("Layer that fixes this variable wherever it is not black", kind="layer", advanced=True),
]


class City(keys.StreetParams, tag="city", frozen=True):
    """A whole city, whose people, jobs, roads and buildings settle into balance."""

    population: Annotated[
        int,
        about("People to place; 0 is as dense as the context, or else 45 a hectare", 0, 50_000_000),
    ] = 0
    jobs: Annotated[int, about("Jobs to place; 0 for 0.45 to each person", 0, 50_000_000)] = 0
    spread: Annotated[float, about("How far people will live from their jobs", 0.2, 5)] = 1.0
    layout: Annotated[
        Literal["radial", "grid"], about("Spokes and rings about the centres, or right angles")
    ] = "radial"
    crookedness: keys.Crookedness = 0.4
    centres: Annotated[
        Points, about("Downtowns; if empty, the middle of the site", kind="points", parse=as_points)
    ] = ()
    highways: Annotated[Rings, about("Sketched centre lines", kind="lines", parse=as_lists)] = ()
    main_roads: Annotated[
        Rings, about("Sketched arterials, which bridge any water", kind="lines", parse=as_lists)
    ] = ()
    strokes: Annotated[
        tuple[Stroke, ...],
        about("The brush's strokes, in order", kind="strokes", parse=_parse_strokes),
    ] = ()
    max_density: Annotated[float, about("The most people on a hectare", 1, 400, advanced=True)] = (
        250.0
    )
    mobility: Annotated[float, about("Share that moves in each step", 0.02, 0.6, advanced=True)] = (
        0.4
    )
    arterials: Annotated[
        float, about("Seeds of arterials, over the root of people and jobs", 0, 0.5, advanced=True)
    ] = 0.05
    street_density: Annotated[
        float,
        about("Street length for each person and job, against the usual", 0.3, 3, advanced=True),
    ] = 1.0
    population_layer: _Given = ""
    jobs_layer: _Given = ""
    accessibility_layer: _Given = ""
    land_value_layer: _Given = ""
    roads_layer: _Given = ""
    tortuosity_layer: _Given = ""
    volume_layer: _Given = ""
    width_main: keys.MainWidth = 24.0
    width_local: keys.LocalWidth = 10.0
