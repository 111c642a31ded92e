"""Moving all that a recipe places on its site, when the site itself has moved."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..geometry.polygons import HAIRLINE
from ..lazy import np, shapely
from .structs import INNER_SECTIONS, LISTS, SECTIONS, Table, list_of, section_keys, section_of
from .tables import input_paths, with_value

_COORDINATES = ("points", "lines", "rings")
_NESTED = ("strokes", "locks", "parts")


def with_site_on(
    table: Table, key: str, lines: list[Any], origin: Callable[[], tuple[float, float]]
) -> Table:
    """The recipe with these `lines` as `site.outline` or `site.street`.

    If they are the same lines in another place, and no file ties the site to its own, all else goes
    along, and so the model stays as it is. `origin` finds that of the recipe as it stands.
    """
    site = section_of(table, "site")
    if site.get(key) == lines:
        return table
    free = site.get(key) and not (input_paths(table) or site.get("crs"))
    if free and (moved := _moved_onto(table, site[key], lines, origin)):
        return moved
    site.pop("origin", None)
    return with_value(table | {"site": site}, f"site.{key}", lines)


def _moved_onto(
    table: Table, before: Any, lines: list[Any], origin: Callable[[], tuple[float, float]]
) -> Table | None:
    try:
        old, new = (shapely.MultiLineString(own) for own in (before, lines))
        by = (np.subtract(new.bounds, old.bounds)[:2]).round(3)
        if not shapely.transform(old, lambda p: p + by).hausdorff_distance(new) < HAIRLINE / 4:
            return None
        if not by.any():
            return table
        table = with_value(table, "site.origin", [list(origin())])
        return _moved_table(table, "", SECTIONS, by) | {
            name: [
                _moved_table(item, name, INNER_SECTIONS.get(name, ()), by)
                for item in list_of(table, name)
            ]
            for name in LISTS
            if name in table
        }
    except (
        InputError,
        ValueError,
        TypeError,
        shapely.errors.ShapelyError,
    ):  # a build tells why
        return None


def _moved_table(values: Table, holder: str, sections: tuple[str, ...], by: Any) -> Table:
    params, moved = section_keys(holder), dict(values)
    for key, value in values.items():
        if key in sections:
            moved[key] = _moved_table(section_of(values, key), key, (), by)
        elif key in params and params[key].kind in (*_COORDINATES, *_NESTED):
            moved[key] = _moved(value, by)
        elif key == "spot_heights" and value:
            rows = np.array(value.split(), float).reshape(-1, 3) + np.append(by, 0)
            moved[key] = "".join(f"{x:.3f} {y:.3f} {z:.2f}\n" for x, y, z in rows)
    return moved


def _moved(value: Any, by: Any) -> Any:
    """Every pair of numbers and every shape in WKT, however deep."""
    if isinstance(value, dict):
        return {key: _moved(item, by) for key, item in value.items()}
    if isinstance(value, str) and "(" in value:
        shape = shapely.from_wkt(value)
        shape = shapely.transform(
            shape, lambda p: p + np.append(by, 0)[: p.shape[1]], include_z=None
        )
        return shapely.to_wkt(shape, 9)
    if not isinstance(value, list | tuple):
        return value
    if len(value) == 2 and all(isinstance(own, int | float) for own in value):
        return (by + value).round(9).tolist()
    return [_moved(item, by) for item in value]
