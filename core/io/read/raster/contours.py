"""Heights from a vector file: contour lines, break lines, spot heights and triangulated ground."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from ....geometry.arrays import Floats, runs
from ....lazy import np, shapely
from ....limits import MAX_POINTS, check_count
from ..account import Account
from ..features import Layer, listed
from ..heights import named_like, plain
from ..layer_names import given_pattern, kind_by_name, layer_kinds
from ..lengths import number, unit_size
from ..vector.formats import read_vector
from .surfaces import Grid, Options, scattered
from .voids import sound_points

STEPS = 300  # points across the file's extent along a straight line, so triangles follow it
_UNIT = "(m|ft|feet|meters|metres)?"
_LEVELS = (
    f"(contour|spot|prop)?(elev|elevation|ele|el|level|alt|altitude|z|zvalue|value){_UNIT}",
    f"(contour|height|h(oe|ö|o)he|hoogte|cota|quota|korkeus){_UNIT}",
)


def read_contours(path: Path, options: Options, account: Account) -> list[Grid]:
    """The points of the layers that have heights, as z or as an attribute. Raises ValueError."""
    file = read_vector(path)
    account.opened(file)
    given = layer_kinds(options.layer_kinds)

    def kind(layer: Layer) -> str | None:
        pattern = given_pattern(layer.name, given)
        return given[pattern] if pattern else "none" if layer.hidden else kind_by_name(layer.name)

    chosen = [layer for layer in file.layers if kind(layer) == "terrain"]
    unnamed = [layer for layer in file.layers if kind(layer) is None or len(file.layers) == 1]
    grids: dict[str, tuple[Layer, Floats, float | None]] = {}
    for layers in (chosen, unnamed):
        for layer in layers if not grids else ():
            points, unit = _points(layer, options.fields)
            if points[:, 2].any() and len(
                points := points[sound_points(points[:, 2], options.nodata, account.warn)]
            ):
                grids[layer.name] = layer, points, unit
    for layer in file.layers:
        account.count(layer.name, "height" if layer.name in grids else "not terrain", len(layer))
    if not grids:
        fields = listed(
            sorted(frozenset().union(*(own.fields for own in file.layers if not own.drawn)))
        )
        raise ValueError(
            "it holds no heights. Give lines or points with z"
            + f", or set site.terrain_fields to one of {fields}" * bool(fields)
        )
    if len(file.layers) > 1 and not any(layer.name in grids for layer in chosen):
        account.warn(
            f"has no layer that is named for terrain; heights are taken from {listed(grids)}, "
            "unless you set site.layer_kinds, as in NAME=terrain"
        )
    groups: dict[tuple[str | None, float | None, float | None], list[Floats]] = {}
    for layer, points, unit in grids.values():
        groups.setdefault((layer.crs, unit, layer.unit), []).append(points)
    return [
        replace(scattered(file.format, np.vstack(points), crs, unit), drawing_unit=drawing)
        for (crs, unit, drawing), points in groups.items()
    ]


def _points(layer: Layer, field: str) -> tuple[Floats, float | None]:
    """Rows of x, y and z, and the unit that the attribute's name states."""
    parts, owner = shapely.get_parts(layer.shapes, return_index=True)
    areas = shapely.get_type_id(parts) == 3
    parts[areas] = shapely.get_exterior_ring(parts[areas])
    points, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    points[:, 2], unit = np.nan_to_num(points[:, 2]), None
    names = (
        [own for own in layer.fields if plain(own) == plain(field)]
        if field
        else named_like(layer.fields, *_LEVELS)
    )
    if field not in ("", "z") and not names:
        return points[:0], None
    if names and (field or not points[:, 2].any()):
        points[:, 2] = np.array([number(tags.get(names[0])) for tags in layer.tags])[owner[part]]
        stated = re.search(f"{_UNIT}$", plain(names[0]))
        unit = unit_size(stated[0]) if stated and named_like(names, *_LEVELS) else None
    steps = np.diff(points, axis=0, append=points[-1:])
    longest = max(np.ptp(points[:, :2], axis=0).max() / STEPS, 1e-12)
    within = np.append(part[1:] == part[:-1], False) & ~areas[part]
    counts = np.where(within, np.ceil(np.hypot(*steps[:, :2].T) / longest).clip(1), 1).astype(int)
    check_count(int(counts.sum()), MAX_POINTS, "points along its lines")
    start, place = runs(counts)
    points = points[start] + np.nan_to_num(steps[start]) * (place / counts[start])[:, None]
    return np.unique(points[np.isfinite(points[:, 2])], axis=0), unit
