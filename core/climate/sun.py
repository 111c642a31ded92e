"""The sun's position, by the Astronomical Almanac's short formulae (0.01° from 1950 to 2050)."""

import datetime

from ..geometry.arrays import Floats
from ..lazy import np

EPOCH = datetime.date(2000, 1, 1)  # times are days of UTC since its noon
MOST_DAYS = 12  # that stand for a longer period; over a year, one in each month


def midnight(day: datetime.date) -> float:
    """The start of a day in UTC, in days since noon of the `EPOCH`."""
    return (day - EPOCH).days - 0.5


def _hour_angle_and_declination(times: Floats, longitude: float) -> tuple[Floats, Floats]:
    """Both in radians. The numbers are the Almanac's, in degrees and degrees per day."""
    anomaly = np.radians(357.528 + 0.9856003 * times)
    ecliptic = np.radians(
        280.460 + 0.9856474 * times + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    tilt = np.radians(23.439 - 4e-7 * times)
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    sidereal = np.radians(280.46061837 + 360.98564736629 * times + longitude)
    return sidereal - ascension, np.arcsin(np.sin(tilt) * np.sin(ecliptic))


def sun_directions(times: Floats, latitude: float, longitude: float, north: float = 0) -> Floats:
    """Unit vectors (n, 3) to the sun, without refraction; z is negative while it is down.

    `times` are days since noon of the `EPOCH`. Latitude is in degrees north and longitude in
    degrees east. True north is `north` degrees clockwise of y.
    """
    hour, declination = _hour_angle_and_declination(times, longitude)
    place, meridian = np.radians(latitude), np.cos(declination) * np.cos(hour)
    east = -np.cos(declination) * np.sin(hour)
    polewards = np.cos(place) * np.sin(declination) - np.sin(place) * meridian
    up = np.sin(place) * np.sin(declination) + np.cos(place) * meridian
    plan = (east + 1j * polewards) * np.exp(-1j * np.radians(north))
    return np.stack([plan.real, plan.imag, up], axis=-1)


def period(
    first: datetime.date, last: datetime.date, interval: int, longitude: float
) -> tuple[Floats, float]:
    """Times that sample the days evenly, and the hours of a mean day that each stands for.

    Times are `interval` minutes apart, in days since noon of the `EPOCH`, and each day runs from
    midnight at `longitude` degrees east. A last day before the first lies in the next year.
    """
    span = (last - first).days
    span = (span if span >= 0 else span % 365) + 1
    count, steps = min(span, MOST_DAYS), round(24 * 60 / interval)
    days = midnight(first) + np.floor((np.arange(count) + 0.5) * span / count) - longitude / 360
    return np.add.outer(days, (np.arange(steps) + 0.5) / steps).ravel(), 24 / steps / count


def moment(day: datetime.date, time: str, longitude: float) -> Floats:
    """One time of a day, in days since noon of the `EPOCH`.

    "14:30+02:00" is clock time. "14:30" is true solar time at `longitude` degrees east.
    """
    clock = datetime.time.fromisoformat(time)
    share = (clock.hour + clock.minute / 60) / 24
    if (offset := clock.utcoffset()) is not None:
        return np.array([midnight(day) + share - offset / datetime.timedelta(1)])
    mean = np.array([midnight(day) + share - longitude / 360])
    ahead = _hour_angle_and_declination(mean, longitude)[0] / (2 * np.pi) + 0.5 - share
    return np.asarray(mean - (ahead - np.round(ahead)))
