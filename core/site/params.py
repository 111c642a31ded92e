"""The keys of `[site]`."""

import math
import os
from typing import Annotated, Any, Literal

from ..geometry.outlines import Points, Rings, as_lists, as_points
from ..io.read.layer_names import as_layer_kinds
from ..io.read.lengths import number
from ..limits import MAX_FIELDS, MAX_SITE_SPAN
from ..stage.params import Params, about

SOURCES = ("file", "outline", "street", "size")  # the first that is given wins
SOURCE_KEYS = (*SOURCES, "layer", "feature", "origin")
# By key that overrides a guess about a file: the keys of which one must name that file.
NEEDS = {
    "units": ("file",),
    **dict.fromkeys(("context_units", "layer_kinds"), ("context", "terrain", "sketch_file")),
    **dict.fromkeys(("height_field", "floors_field", "height_unit"), ("context",)),
    **dict.fromkeys(("default_height", "context_floor_height", "water_side"), ("context",)),
    **dict.fromkeys(("terrain_nodata", "terrain_fields"), ("terrain",)),
    "terrain_unit": ("terrain", "spot_heights"),
}
Unit = Literal["auto", "m", "dm", "cm", "mm", "ft", "us-ft", "in"]


def _as_paths(value: Any) -> Any:
    paths = value if isinstance(value, list | tuple) else [value]
    return [
        os.fspath(path) if isinstance(path, os.PathLike) else path for path in paths if path != ""
    ]


def _as_path_or_paths(value: Any) -> Any:
    paths = _as_paths(value)
    return paths if len(paths) > 1 else next(iter(paths), "")


def _as_nodata(value: Any) -> Any:
    text = str(value).strip().lower()
    if text not in ("", "none") and math.isnan(number(text)):
        raise ValueError('give a number, or "none"')
    return text.replace(",", ".")


def _as_text(value: Any) -> Any:
    """A number stands for its digits, and a list for its items between commas."""
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return str(value) if type(value) is int else value


class SiteParams(Params, frozen=True):
    """Where to build: a file, else an outline, else a street, else a size."""

    size: Annotated[
        tuple[float, float],
        about("Width and depth of a rectangular site", 1, MAX_SITE_SPAN, unit="m"),
    ] = (400.0, 300.0)
    file: Annotated[
        str, about("The outline as GeoJSON, GeoPackage, shapefile, KML or DXF", kind="path")
    ] = ""
    layer: Annotated[
        str,
        about("Layer of the file; if empty, the one most likely to be the site", parse=_as_text),
    ] = ""
    feature: Annotated[
        str,
        about(
            "Only the features with this attribute value, key=value or number, as in #2",
            parse=_as_text,
        ),
    ] = ""
    units: Annotated[
        Unit, about("Unit of the file's coordinates, if it is a drawing or has no CRS")
    ] = "auto"
    outline: Annotated[
        Rings,
        about("Corners in metres; a ring inside another is a hole", kind="rings", parse=as_lists),
    ] = ()
    street: Annotated[
        Rings,
        about("Centre line of a street whose two sides are the site", kind="lines", parse=as_lists),
    ] = ()
    street_depth: Annotated[
        float, about("Land on each side of that street", 5, 1000, unit="m", label="Depth")
    ] = 28.0
    origin: Annotated[
        Points,
        about(
            "The model's local origin; if empty, the site's middle to the metre",
            kind="points",
            parse=as_points,
        ),
    ] = ()
    cell_size: Annotated[
        float, about("Side of a lattice cell: the depth of a building's wing", 0.5, 100, unit="m")
    ] = 9.0
    roads: Annotated[
        Rings, about("Centre lines of existing roads", kind="lines", parse=as_lists)
    ] = ()
    road_width: Annotated[float, about("Width of the existing roads", 2, 80, unit="m")] = 14.0
    entries: Annotated[
        Points,
        about("Places on the boundary that a street must reach", kind="points", parse=as_points),
    ] = ()
    sketch: Annotated[
        Rings,
        about("Centre lines of a design for `adaptive` to improve", kind="lines", parse=as_lists),
    ] = ()
    sketch_file: Annotated[str, about("Such a design in a vector file", kind="path")] = ""
    field_columns: Annotated[
        int,
        about(
            "Columns of the grid of fields with no outline; 0 for a square",
            0,
            MAX_FIELDS,
            label="Columns",
        ),
    ] = 0
    crs: Annotated[
        str,
        about(
            "CRS of the outline, and of files that name none, as in EPSG:25832",
            label="CRS",
            parse=_as_text,
        ),
    ] = ""
    context: Annotated[
        tuple[str, ...],
        about(
            "Files of the surroundings: OpenStreetMap or any vector format",
            kind="paths",
            parse=_as_paths,
        ),
    ] = ()
    context_radius: Annotated[
        float,
        about("How far the context is shown round the site", 10, 10_000, unit="m", label="Radius"),
    ] = 130.0
    context_units: Annotated[
        Unit, about("Unit of the other files, if they are drawings or have no CRS", label="Units")
    ] = "auto"
    layer_kinds: Annotated[
        str,
        about(
            "What layers hold, as in 'Bestand=building, A-*=none'; the kinds are building, "
            "street, railway, water, park, terrain and none",
            parse=as_layer_kinds,
        ),
    ] = ""
    height_field: Annotated[
        str,
        about(
            "Attribute with the heights of existing buildings; or z, or none; if empty, any known"
        ),
    ] = ""
    floors_field: Annotated[
        str, about("Attribute with their number of floors; if empty, any known")
    ] = ""
    height_unit: Annotated[
        Unit, about("Unit of the heights and widths that the context gives as bare numbers")
    ] = "auto"
    context_floor_height: Annotated[
        float,
        about("Height of a floor in an existing building", 2, 10, unit="m", label="Floor Height"),
    ] = 3.0
    default_height: Annotated[
        float, about("Of existing buildings with no height; 0 guesses by area", 0, 1000, unit="m")
    ] = 0.0
    water_side: Annotated[
        Literal["auto", "opposite", "none"],
        about("Side of a cut-off shore that is water; none also leaves out the sea"),
    ] = "auto"
    keep: Annotated[
        str,
        about(
            "What stays on the site: all, building, park, railway, names, ids or key=value",
            parse=_as_text,
        ),
    ] = ""
    keep_clear: Annotated[
        Rings,
        about(
            "Land that gets no new streets or buildings, and keeps its own",
            kind="rings",
            parse=as_lists,
        ),
    ] = ()
    water: Annotated[
        Rings, about("Outlines of rivers and lakes", kind="rings", parse=as_lists)
    ] = ()
    parks: Annotated[
        Rings, about("Outlines of parks to keep open", kind="rings", parse=as_lists)
    ] = ()
    terrain: Annotated[
        str | tuple[str, ...],
        about(
            "Heights as GeoTIFF, ASCII grid, points or contour lines; may be several tiles",
            kind="paths",
            parse=_as_path_or_paths,
        ),
    ] = ""
    terrain_unit: Annotated[Unit, about("Unit of the terrain's heights")] = "auto"
    terrain_nodata: Annotated[
        str,
        about(
            "Height that marks a void in the terrain; none takes a 0 as ground",
            label="No-Data",
            parse=_as_nodata,
        ),
    ] = ""
    terrain_fields: Annotated[
        str,
        about(
            "Columns of x, y and z, as in '3, 2, 4'; or the attribute of contour lines",
            parse=_as_text,
        ),
    ] = ""
    spot_heights: Annotated[
        str, about("In place of a terrain file, lines of x y z", kind="long text")
    ] = ""
    max_slope: Annotated[
        float, about("Ground steeper than this rise over run stays clear", 0.02, 10)
    ] = 0.35

    @property
    def terrain_files(self) -> tuple[str, ...]:
        """The terrain's tiles, be they none, one or several."""
        return tuple(_as_paths(self.terrain))

    @property
    def files(self) -> tuple[str, ...]:
        """All files that the site is read from."""
        return tuple(
            filter(None, (self.file, *self.context, *self.terrain_files, self.sketch_file))
        )
