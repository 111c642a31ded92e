"""The keys of `[climate]`."""

import datetime
import re
from typing import Annotated, Any

from ..stage.params import Params, about
from .wind import parse_wind

YEAR = 2024  # of dates that name none; a leap year


def as_day(text: str) -> datetime.date:
    """The date for "06-21" or "2026-06-21"."""
    return datetime.date.fromisoformat(text if len(text) > 5 else f"{YEAR}-{text}")


def _parse_date(value: Any) -> str:
    text = "-".join(part.zfill(2) for part in str(value).strip().split("-"))
    try:
        if re.fullmatch(r"([0-9]{4}-)?[0-9]{2}-[0-9]{2}", text) and as_day(text):
            return text
    except ValueError:
        pass
    raise ValueError('give a month and a day, as in "06-21" or "2026-06-21"')


def _parse_time(value: Any) -> str:
    if value == "":
        return ""
    text = f"{value}:00" if type(value) is int else str(value).strip()
    try:
        if re.match(r"[0-9]{1,2}:", text):
            return datetime.time.fromisoformat(re.sub(r"^(?=.:)", "0", text)).isoformat("minutes")
    except ValueError:
        pass
    raise ValueError('give solar time as in "14:30", or clock time as in "14:30+02:00"')


class ClimateParams(Params, frozen=True):
    """The place, the days and the wind that the studies and the swarm use."""

    latitude: Annotated[
        float, about("Degrees north, for a site with no CRS", -90, 90, unit="°")
    ] = 52.5
    longitude: Annotated[
        float, about("Degrees east, for a site with no CRS", -180, 180, unit="°")
    ] = 13.4
    date: Annotated[str, about("The day of the sun study, as month-day", parse=_parse_date)] = (
        "03-21"
    )
    until: Annotated[
        str,
        about(
            "The last day of a period to study; if empty, only the date is studied",
            parse=lambda day: day and _parse_date(day),
        ),
    ] = ""
    time: Annotated[
        str,
        about(
            "Time of the sun in renders: 14:30 is solar time and 14:30+02:00 clock time; "
            "if empty, the sun is placed to suit the view",
            parse=_parse_time,
        ),
    ] = ""
    interval: Annotated[int, about("Minutes between two positions of the sun", 2, 120)] = 20
    wind: Annotated[
        str,
        about("Where the wind comes from: SW, 225, or a rose as in SW 50, W 30", parse=parse_wind),
    ] = "W"
    weather: Annotated[
        str, about("An EPW weather file, whose wind rose replaces the wind key", kind="path")
    ] = ""
