"""Small made-up sites with the traits that make real ones hard. Their files are written once."""

import functools
import json
import tempfile
from pathlib import Path

import numpy as np
import pyproj
import shapely
from shapely import LineString, Polygon, box

UTM, ORIGIN = "EPSG:32633", np.array([402_000, 5_790_000])
_FOLDER = tempfile.TemporaryDirectory(prefix="sites")


def _surveyed(corners):
    """An outline with a point every few metres, each a little off the line, as a survey has."""
    ring = shapely.get_coordinates(Polygon(corners).segmentize(7))[:-1]
    return Polygon(ring + np.random.default_rng(1).normal(0, 0.15, ring.shape))


def _street(highway, *points):
    return LineString(points), {"highway": highway}


def _houses(xs, ys, width, depth):
    return [(box(x, y, x + width, y + depth), {"building": "yes"}) for x in xs for y in ys]


def _ragged():
    """Two fields with a stepped edge and a neck of 25 m; a motorway and a lane cross them."""
    west = [(0, 330), (10, 250), (45, 260), (40, 190), (95, 200), (85, 140), (190, 120), (215, 135)]
    east = [(260, 60), (235, 0), (330, -20), (420, 40), (425, 130), (395, 125), (385, 180)]
    north = [(300, 190), (228, 157), (222, 215), (265, 235), (205, 290), (180, 350), (150, 305)]
    context = [
        _street("motorway", (-60, 390), (140, 230), (170, 20)),
        _street("unclassified", (330, -90), (345, 100), (320, 260), (190, 372), (-40, 345)),
        _street("residential", (-30, 300), (10, 150), (120, 95)),
        (LineString([(230, 110), (330, 60), (470, 70)]), {"waterway": "stream"}),
    ]
    return Polygon([*west, *east, *north, (90, 345)]), context


def _pointed():
    """A railway yard: long, with a tip of 20°, a spur, and dense blocks that overlap its edge."""
    corners = [(30, 0), (120, 0), (120, 90), (175, 90), (175, 140), (125, 140), (120, 290)]
    context = [
        _street("secondary", (-80, -12), (260, -12)),
        _street("residential", (-14, -12), (-14, 380)),
        _street("residential", (187, -12), (187, 152), (137, 152), (134, 330)),
        *((LineString([(x, 30), (x, 300), (45, 560)]), {"railway": "rail"}) for x in (55, 65)),
        *_houses([-65], range(0, 340, 45), 42, 40),
        *_houses([112], [2, 45], 60, 38),
    ]
    return _surveyed([*corners, (72, 390), (35, 520), (0, 370), (0, 110), (30, 110)]), context


def _suburb():
    """Turned against the grid and notched, with streets, a dead end and houses inside."""
    corners = [(0, 0), (150, 0), (150, 45), (200, 45), (200, 0), (290, 0), (290, 120), (255, 120)]
    outline = Polygon([*corners, (255, 160), (290, 160), (290, 230), (0, 230)])
    context = [
        _street("tertiary", (-12, -60), (-12, 110), (-12, 290)),
        _street("residential", (-12, 110), (120, 110), (190, 125), (225, 190), (230, 290)),
        _street("residential", (120, 110), (118, 40)),
        *_houses(range(10, 110, 25), [88, 122], 12, 10),
        *_houses([-45], range(0, 230, 30), 14, 11),
        (shapely.Point(60, 185).buffer(16), {"natural": "water"}),
    ]

    def turned(shape):
        return shapely.affinity.rotate(shape, 24, origin=(0, 0))

    return turned(outline), [(turned(shape), tags) for shape, tags in context]


def _steep():
    """An L on the side of a hill."""
    outline = Polygon([(10, 0), (260, 35), (240, 190), (130, 180), (120, 270), (0, 250)])
    return outline, [_street("residential", (-40, -19), (320, 31))]


def _hill(x, y):
    """Metres. The slope is about 1 in 6, and past the 35% that can be built on at one scarp."""
    return 40 + 0.15 * x + 7 * np.sin(y / 70) + 5 * np.tanh((x + y - 390) / 12)


# Each with the CRS that its files are in.
_SITES = {
    "ragged": (_ragged, UTM),
    "pointed": (_pointed, "EPSG:3857"),
    "suburb": (_suburb, "EPSG:4326"),
    "steep": (_steep, "EPSG:4326"),
}
MADE_UP_SITES = tuple(_SITES)


def site_keys(name, surroundings=False):
    """Overrides that build on a site: on its bare outline, or with its context and terrain."""
    keys = _written(name)
    return dict(keys) if surroundings else {"site.file": keys["site.file"]}


@functools.cache
def _written(name):
    make, crs = _SITES[name]
    outline, context = make()
    keys = {
        "site.file": _write(f"{name}.geojson", crs, [(outline, {})]),
        "site.context": _write(f"{name}-context.geojson", crs, context),
    }
    if name == "steep":
        x, y = (axis.ravel() for axis in np.mgrid[-150:420:10, -150:420:10])
        keys["site.terrain"] = str(Path(_FOLDER.name, "hill.xyz"))
        np.savetxt(keys["site.terrain"], np.c_[np.c_[x, y] + ORIGIN, _hill(x, y)], "%.2f")
    return keys


def _write(name, crs, features):
    project = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform

    def placed(points):
        return np.transpose(project(*(points + ORIGIN).T))

    collection = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": crs}},
        "features": [
            {
                "type": "Feature",
                "properties": tags,
                "geometry": shapely.geometry.mapping(shapely.transform(shape, placed)),
            }
            for shape, tags in features
        ],
    }
    path = Path(_FOLDER.name, name)
    path.write_text(json.dumps(collection), encoding="utf-8")
    return str(path)
