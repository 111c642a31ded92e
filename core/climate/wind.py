"""Wind roses: the bearings that the wind comes from, in degrees, and the share of each."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..geometry.arrays import Floats
from ..io.files import read_text
from ..lazy import np

POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
MOST_SECTORS = 72  # one for every 5°
MAX_EPW_BYTES = 20_000_000
_DIRECTION = 20  # an EPW file's column, from 0; the speed follows it
_NUMBER = r"[0-9]+\.?[0-9]*(?:e-[0-9]+)?"
_SECTOR = re.compile(rf"({'|'.join(POINTS)}|{_NUMBER})°?(?:[ :=]+({_NUMBER}) ?%?)?", re.IGNORECASE)


def parse_wind(value: Any) -> str:
    """Turn a direction, a rose as text or a table, or shares clockwise from north into text.

    Raises ValueError with the fix if `rose_of` could not read the result.
    """
    if isinstance(value, list | tuple):
        value = {f"{360 * k / len(value):g}": share for k, share in enumerate(value)}
    if isinstance(value, Mapping):
        value = ", ".join(f"{direction} {share}" for direction, share in value.items())
    rose_of(str(value))
    return str(value).strip()


def rose_of(text: str) -> tuple[Floats, Floats]:
    """Read "SW", "225" or "SW 50, W 30": degrees clockwise from north, and shares that sum to 1."""
    sectors = []
    for part in re.split("[,;]", text.strip(" ,;")):
        if not (match := _SECTOR.fullmatch(part.strip())):
            raise ValueError('give a direction as in "SW" or 225, or a rose as in "SW 50, W 30"')
        name = match[1].upper()
        bearing = 22.5 * POINTS.index(name) if name in POINTS else float(name)
        sectors.append((bearing, float(match[2] or 1)))
    bearings, shares = np.array(sectors).T
    if bearings.max() > 360 or not 0 < shares.sum() < np.inf or len(sectors) > MOST_SECTORS:
        raise ValueError(f"give at most {MOST_SECTORS} bearings up to 360, and a share above 0")
    return bearings[shares > 0], shares[shares > 0] / shares.sum()


def read_epw(path: Path) -> tuple[Floats, Floats]:
    """The wind rose of an EnergyPlus weather file, in the form that `rose_of` gives.

    It has up to sixteen sectors, in which each hour counts by its wind speed.
    """
    text = read_text(path, MAX_EPW_BYTES).replace('"', "")
    if text.count(";") > text.count(","):  # as a spreadsheet saves it in much of Europe
        text = text.replace(",", ".").replace(";", ",")
    hours = re.findall(
        rf"(?m)^ *[0-9]+ *,(?:[^,\n]*,){{{_DIRECTION - 1}}} *({_NUMBER}) *, *({_NUMBER}) *(?:,|$)",
        text,
    )
    bearing, speed = np.array(hours, float).reshape(-1, 2).T
    known = (bearing <= 360) & (speed < 99)  # 999 is a missing value
    sector = np.round(bearing[known] / 22.5).astype(int) % len(POINTS)
    runs = np.bincount(sector, speed[known], len(POINTS))
    if not runs.any():
        raise InputError(f"{path}: it has no hours with wind. Give an EnergyPlus weather file.")
    return 22.5 * np.flatnonzero(runs), runs[runs > 0] / runs.sum()
