import datetime

import numpy as np
import pandas
import pvlib
import pytest
import shapely

from support import build, rings
from urban_massing import InputError, load_recipe, save_recipe
from urban_massing.core.climate.sun import midnight, sun_directions

SMALL = {"size": [90, 70]}
PLACES = {
    "Tromsø": (69.65, 18.96),
    "Berlin": (52.5, 13.4),
    "San Francisco": (37.8, -122.4),
    "Quito": (-0.2, -78.5),
    "Sydney": (-33.9, 151.2),
}


def weather(site=SMALL, **keys):
    return build(site=site, climate=keys).weather


def by_pvlib(times, place):
    found = pvlib.solarposition.get_solarposition(times, *place)
    up, round_ = np.radians(found[["elevation", "azimuth"]].to_numpy().T)
    return np.c_[np.cos(up) * np.sin(round_), np.cos(up) * np.cos(round_), np.sin(up)]


def degrees_apart(a, b):
    return np.degrees(np.arccos(np.clip((a * b).sum(axis=-1), -1, 1)))


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
@pytest.mark.parametrize("year", [1990, 2026, 2049])
def test_positions_agree_with_pvlib_all_year(place, year):
    times = pandas.date_range(f"{year}-01-01", periods=1250, freq="7h", tz="UTC")
    ours = sun_directions(midnight(datetime.date(year, 1, 1)) + np.arange(1250) * 7 / 24, *place)
    assert degrees_apart(ours, by_pvlib(times, place)).max() < 0.05


@pytest.mark.parametrize(
    ("days", "hours"),
    [
        ({"date": "12-21"}, 0),
        ({"date": "06-21"}, 24),
        ({"date": "03-20"}, 12),
        ({"date": "12-01", "until": "01-10"}, 0),
        ({"date": "01-01", "until": "12-31"}, 12),
    ],
)
def test_daylight_in_tromso(days, hours):
    own = weather(latitude=69.65, longitude=18.96, **days)
    assert len(own.sun) * own.hours == pytest.approx(hours, abs=0.4)


def test_solar_time_and_clock_time():
    assert weather(date="11-03", time=12).sun_now[0] == pytest.approx(0, abs=1e-3)
    clock = weather(date=datetime.date(2026, 6, 21), time="9:30+02:00").sun_now
    times = pandas.DatetimeIndex(["2026-06-21 07:30"], tz="UTC")
    assert degrees_apart(clock, by_pvlib(times, PLACES["Berlin"])) < 0.05


def test_a_sites_crs_gives_the_place_and_true_north():
    outline = rings(shapely.box(18.95, 69.65, 18.954, 69.651))
    model = build(site={"outline": outline, "crs": "EPSG:4326"}, climate={"time": 12, "wind": "S"})
    own = model.weather
    assert (own.latitude, own.longitude) == pytest.approx((69.65, 18.95), abs=0.01)
    # The outline's west side is a meridian, which the grid shows turned by nearly 2°.
    corners = shapely.get_coordinates(model.site.boundary)[:4]
    south, north = sorted(corners[np.argsort(corners[:, 0])[:2]], key=lambda point: point[1])
    bearings = np.angle(
        np.array([south - north, own.sun_now[:2], own.upwind[0]]) @ [1, 1j], deg=True
    )
    assert abs(bearings[0] + 90) > 1.5
    assert bearings[1:] == pytest.approx(bearings[0], abs=0.05)


@pytest.mark.parametrize("wind", ["e 75%, S: 25", {"E": 3, "180": 1}, [0, 0.75, 0.25, 0]])
def test_spellings_of_a_rose(wind):
    own = weather(wind=wind)
    assert np.c_[own.upwind, own.wind_shares] == pytest.approx(
        np.array([[1, 0, 0.75], [0, -1, 0.25]])
    )


@pytest.mark.parametrize("marks", [",.", ";,"])
def test_an_epw_file_gives_the_rose(tmp_path, marks):
    hours = [(270, 4.5), (275, 1.5), (0, 2.0), (90, 0.0), (999, 999)]
    rows = [f"2005,1,1,1,0,?9?9E0,{'-1.5,' * 14}{d},{v},10,10" for d, v in hours]
    text = "\r\n".join(["LOCATION,Tromsø,-,NOR,x,0,69.6,18.9,1.0,9", "DATA PERIODS,1,1", *rows])
    (tmp_path / "a.epw").write_bytes(text.translate(str.maketrans(",.", marks)).encode("cp1252"))
    save_recipe({"climate": {"weather": tmp_path / "a.epw"}}, tmp_path / "r.toml")
    assert 'weather = "a.epw"' in (tmp_path / "r.toml").read_text()
    own = weather(weather=load_recipe(tmp_path / "r.toml").climate.weather)
    assert np.c_[own.upwind, own.wind_shares] == pytest.approx(
        np.array([[0, 1, 0.25], [-1, 0, 0.75]])
    )


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("date", "21-06"),
        ("until", 3),
        ("time", "25:00"),
        ("wind", "up"),
        ("wind", "N 0"),
        ("wind", []),
    ],
)
def test_bad_values_name_their_key(key, value):
    with pytest.raises(InputError, match=f"climate.{key} .* give"):
        weather(**{key: value})


def test_a_file_that_is_no_weather():
    with pytest.raises(InputError, match=r"test_climate\.py: it has no hours"):
        weather(weather=__file__)
