"""The climate stage: where the sun stands and the wind comes from, in the model's own axes."""

from pathlib import Path

from ..geometry.arrays import Floats
from ..lazy import np
from ..model.site import Site
from ..model.weather import Weather
from ..stage.job import Job
from .params import ClimateParams, as_day
from .sun import moment, period, sun_directions
from .wind import read_epw, rose_of

__all__ = ["ClimateParams", "equinox_sun", "place_of", "weather_of"]


def weather_of(site: Site, params: ClimateParams, _stamp: object, job: Job) -> Weather:
    """The sun's positions and the wind rose of a site, as unit vectors in the model's axes.

    A site with a CRS has its own place and true north; any other takes `params.latitude` and
    `params.longitude`, with north along y. `_stamp` only tells the cache when the weather file has
    changed.
    """
    latitude, longitude, north = place_of(site) or (params.latitude, params.longitude, 0.0)
    first = as_day(params.date)
    times, hours = period(first, as_day(params.until or params.date), params.interval, longitude)
    sun = sun_directions(times, latitude, longitude, north)
    now = None
    if params.time:
        now = sun_directions(moment(first, params.time, longitude), latitude, longitude, north)[0]
        if now[2] <= 0:
            job.warn(f"At climate.time = {params.time} the sun is down, so renders have no sun.")
    bearings, shares = read_epw(Path(params.weather)) if params.weather else rose_of(params.wind)
    angles = np.radians(bearings + north)
    upwind = np.c_[np.sin(angles), np.cos(angles)]
    return Weather(latitude, longitude, sun[sun[:, 2] > 0], hours, now, upwind, shares)


def equinox_sun(site: Site, weather: Weather, interval: int) -> tuple[Floats, float]:
    """The sun's positions on 21 March, `interval` minutes apart, and the hours of each."""
    day, north = as_day("03-21"), (place_of(site) or (0, 0, 0.0))[2]
    times, hours = period(day, day, interval, weather.longitude)
    sun = sun_directions(times, weather.latitude, weather.longitude, north)
    return sun[sun[:, 2] > 0], hours


def place_of(site: Site) -> tuple[float, float, float] | None:
    """Latitude, longitude, and the bearing of true north on the site's grid."""
    if not site.crs:
        return None
    import pyproj

    to_degrees = pyproj.Transformer.from_crs(site.crs, 4326, always_xy=True)
    x, y = site.origin
    lon, lat = to_degrees.transform(x, y)
    grid_north = pyproj.Geod(ellps="WGS84").inv(lon, lat, *to_degrees.transform(x, y + 100))[0]
    return lat, lon, -grid_north
