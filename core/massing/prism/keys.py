"""Keys that several methods for whole houses share."""

from typing import Annotated, Any

from ...stage.params import about


def as_range(value: Any) -> Any:
    """One number stands for a range that holds only it."""
    return (value, value) if type(value) in (int, float) else value


Frontages = Annotated[
    tuple[float, float], about("Range of the houses' widths", 2.5, 200, unit="m", parse=as_range)
]
Depths = Annotated[
    tuple[float, float], about("Range of the houses' depths", 3, 100, unit="m", parse=as_range)
]
FrontSetback = Annotated[float, about("From the street to the facade", 0, 100, unit="m")]
SideSetback = Annotated[float, about("From a plot's other edges", 0.25, 100, unit="m")]
