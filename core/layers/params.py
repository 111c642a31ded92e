"""The keys of `[[layers]]`, and the names that other keys may give."""

import re
from typing import Annotated, Any

from ..stage.params import Params, about

ELEVATION = "elevation"  # the user's layer that slope is taken from
BUILT_IN = ("centrality", "slope", "street_distance")


def _as_rows(value: Any) -> Any:
    rows = value.replace("/", " ").split() if isinstance(value, str) else value
    if not isinstance(rows, list | tuple):
        rows = [rows]
    rows = [str(row) for row in rows]
    if len(set(map(len, rows))) > 1 or not all(re.fullmatch("[0-9]+", row) for row in rows):
        raise ValueError('give equally long rows of digits, such as ["059", "259"]')
    return rows


class LayerParams(Params, frozen=True):
    """A raster of the user's own: a file, else values."""

    name: Annotated[str, about("What other keys call this layer")] = ""
    file: Annotated[
        str, about("A picture, north up; or a GeoTIFF, grid or vector file", kind="path")
    ] = ""
    values: Annotated[
        tuple[str, ...],
        about(
            "Rows of digits from 0 (black) to 9 (white), north first", kind="rows", parse=_as_rows
        ),
    ] = ()
    extent: Annotated[
        tuple[tuple[float, float], ...],
        about("Two opposite corners; if empty, those of the site's extent", kind="points"),
    ] = ()
    attribute: Annotated[
        str, about("Of a vector file: the shapes' values; if empty, all are white")
    ] = ""
    reach: Annotated[
        float, about("Of a vector file: how far round a shape its value fades", 0, 10_000, unit="m")
    ] = 0.0
    relief: Annotated[
        float,
        about("Height from black to white", 0, 9000, unit="m", when={"name": ELEVATION}),
    ] = 30.0


def layer_names(own: list[str]) -> list[str]:
    """The layers that a key may name, given the user's."""
    return [*own, *(name for name in BUILT_IN if name != "slope" or ELEVATION in own)]


def check_layer_name(value: str, own: list[str]) -> None:
    name = value.removeprefix("-")
    if name == "slope" and ELEVATION not in own:
        raise ValueError(
            f"slope is taken from site.terrain, or a layer named {ELEVATION!r}; add one"
        )
    if value and name not in layer_names(own):
        raise ValueError(f"no layer has this name; there are {', '.join(layer_names(own))}")
