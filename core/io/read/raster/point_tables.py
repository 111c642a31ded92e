"""Reading tables of points: XYZ files, and surveys with numbers, names and descriptions."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import replace

from ....errors import Warn
from ....geometry.arrays import Floats
from ....lazy import np
from ....limits import MAX_POINTS, check_count
from ..lengths import number, unit_size
from .surfaces import Grid, Options, scattered
from .voids import sound_points

MAP_COORDINATE = 10_000  # no height is this great
SAMPLE = 200  # lines from which the layout is told
_HEADINGS = (
    r"x|e|east(ing)?|lon(g|gitude)?|rechts(wert)?|rw|ost(wert)?",
    r"y|n|north(ing)?|lat(itude)?|hoch(wert)?|hw|nord(wert)?",
    r"z|h|height|elev(ation)?|el|alt(itude)?|level|rl|h(ö|oe)he",
)
# As a spreadsheet shows it: 5,820,000.25 or 5 820 000,25. One separator alone is the decimal one.
_GROUPED = re.compile(r"([-+]?\d{1,3}(?:([,.' \xa0\u202f])\d{3})(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_HINT = "unless you set site.terrain_fields"


def read_points(text: str, crs: str | None, options: Options, warn: Warn) -> Grid:
    """Lines with x, y and z, between spaces, tabs, commas or semicolons, after any heading.

    Which columns those are is told by `options.fields`, else by the heading, else by their
    values. Other readings come along, for where the likeliest misses the site. Raises ValueError.
    """
    check_count(text.count("\n"), MAX_POINTS, "lines")
    lines = text.replace("−", "-").replace("\0", "").split("\n")
    separator = _separator(lines[-SAMPLE:])
    start = next(
        (k for k, row in enumerate(_rows(lines[: 5 * SAMPLE], separator)) if _is_data(row)), 0
    )
    above = [row for row in _rows(lines[:start], separator) if len(row) > 2]
    heading = [name.strip().lower() for name in above[-1]] if above else []
    body = [line for line in lines[start:] if line.strip(' \t,;"') and not line.startswith("#")]
    sample = [row for row in _rows(body[:SAMPLE], separator) if _is_data(row)]
    if not sample:
        return scattered("", np.empty((0, 3)), crs)
    width = min(max(map(len, sample)), 50)
    values = np.array([[*map(_value, row), *[np.nan] * width][:width] for row in sample])
    named = _given(options.fields, heading, width) if options.fields else _named(heading, width)
    likely = None if options.fields else _by_values(values)
    first = named or likely
    if first is None:
        raise ValueError(
            "it has no three columns of numbers. Set site.terrain_fields to those of x, y and z"
        )
    orders = (
        [first]
        if options.fields
        else [
            first,
            *(o for own in (likely, first) if own for o in (own, (own[1], own[0], own[2]))),
        ]
    )
    used = sorted({column for order in orders for column in order})
    table = _table(body, separator, used)
    broken = np.flatnonzero(np.isnan(table[:, [used.index(k) for k in first]]).any(axis=1))
    if len(broken) > len(body) / 2:
        raise ValueError(f"a line is not x, y and z ({body[broken[0]][:60]!r}). Mend it")
    if len(broken):
        warn(
            f"has lines that are not x, y and z ({len(broken)}), which are left out; "
            f"the first is {body[broken[0]][:60]!r}"
        )

    def reading(order: tuple[int, ...], tell: Warn) -> Grid:
        points = table[:, [used.index(k) for k in order]]
        unit = _split(heading[order[2]])[1] if order[2] < len(heading) else None
        sound = sound_points(points[:, 2], options.nodata or "none" * (not options.heights), tell)
        return scattered(
            f"table of points, with x, y and z in columns {_shown(order)}", points[sound], crs, unit
        )

    if not named and first != (0, 1, 2):
        warn(f"has no heading; x, y and z are taken from its columns {_shown(first)}, {_HINT}")
    others = [
        (
            f"fits the site only with x, y and z in its columns {_shown(order)}, {_HINT}",
            reading(order, lambda _: None),
        )
        for order in list(dict.fromkeys(orders))[1:]
    ]
    return replace(reading(first, warn), others=tuple(others))


def _shown(order: tuple[int, ...]) -> str:
    return ", ".join(str(column + 1) for column in order)


def _rows(lines: list[str], separator: str) -> Iterator[list[str]]:
    for line in lines:
        if separator == " ":
            yield line.replace('"', "").split()
        else:
            yield (
                next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
                if '"' in line
                else line.split(separator)
            )


def _value(cell: str) -> float:
    value = number(cell)
    if math.isnan(value) and (grouped := _GROUPED.fullmatch(cell.strip()[:40])):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    return value


def _is_data(row: list[str]) -> bool:
    return sum(math.isfinite(_value(cell)) for cell in row[:50]) > 2


def _separator(lines: list[str]) -> str:
    """The one that makes rows of numbers of most lines. Beside any but a comma, that is decimal."""
    return max(
        (";", "\t", "|", ",", " "),
        key=lambda own: sum(
            _is_data([c for c in row if not c.endswith(",")]) for row in _rows(lines, own)
        ),
    )


def _split(heading: str) -> tuple[str, float | None]:
    """A column's name and unit, as in "Elevation (ft)" or "point_z_m"."""
    words = [own for own in re.findall(r"[^\W_]+", heading) if own not in ("point", "coord", "in")]
    return "".join(words[:1]), unit_size("".join(words[1:]))


def _named(heading: list[str], width: int) -> tuple[int, ...] | None:
    names = [_split(name)[0] for name in heading[:width]]
    found = [[k for k, name in enumerate(names) if re.fullmatch(own, name)] for own in _HEADINGS]
    return (
        tuple(own[-1] if names[own[0]] == "n" else own[0] for own in found) if all(found) else None
    )


def _given(fields: str, heading: list[str], width: int) -> tuple[int, ...]:
    known = {str(k + 1): k for k in range(width)} | {
        name: k for k, name in enumerate(heading[:width])
    }
    names = [name.strip().lower() for name in fields.split(",")]
    if len(names) != 3 or not all(name in known for name in names):
        raise ValueError(
            f"site.terrain_fields = {fields!r} does not name its x, y and z. "
            f"Give three of {', '.join(known)}"
        )
    return tuple(known[name] for name in names)


def _by_values(values: Floats) -> tuple[int, ...] | None:
    """The first three columns of numbers, unless one before them only numbers the points."""
    numeric = np.flatnonzero(np.isfinite(values).mean(axis=0) > 0.5).tolist()
    if len(numeric) < 4:
        return tuple(numeric) if len(numeric) == 3 else None
    columns = values[:, numeric]
    large = np.nanmedian(np.abs(columns), axis=0) > MAP_COORDINATE
    pairs = np.flatnonzero(large[:-2] & large[1:-1] & ~large[2:])
    first = columns[np.isfinite(columns[:, 0]), 0]
    counts = (first % 1 == 0).all() and len(np.unique(first)) == len(first)
    # A grid's x rises too, but along a row whose y stays the same.
    counts = (
        counts
        and np.median(np.diff(first)) > 0
        and len(np.unique(columns[:3, 1])) + len(np.unique(columns[:3, 2])) > 2
        and np.median(np.diff(first)) <= 10
    )
    skip = int(pairs[0]) if len(pairs) else int(counts)
    return tuple(numeric[skip : skip + 3])


def _table(body: list[str], separator: str, columns: list[int]) -> Floats:
    """The numbers in some columns, NaN where a line has none."""
    lines = body if separator == "," else [line.replace(",", ".") for line in body]
    try:
        between = None if separator == " " else separator
        return np.loadtxt(
            lines, delimiter=between, usecols=columns, ndmin=2, quotechar='"', comments=None
        )
    except ValueError:
        rows = _rows(body, separator)
        return np.array(
            [[_value(row[k]) if k < len(row) else np.nan for k in columns] for row in rows]
        )
