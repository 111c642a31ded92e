"""Damaged files give a site or an InputError that names them."""

import json
import os
import random
import re

import numpy as np
import pytest
import shapely

import place_files as files
from places import ORIGIN, OUTLINE, UTM, read_site, write_site
from urban_massing import InputError

ROUNDS = int(os.environ.get("URBAN_MASSING_FUZZ", "30"))  # for each sample
HOUSE, ROAD = shapely.box(0, -60, 30, -30), shapely.LineString([(-50, -10), (400, -10)])
FEATURES = [(HOUSE, {"height": 12}), (ROAD, {})]
MAP = [
    *FEATURES,
    (shapely.box(5, -50, 15, -40), {"building:part": "yes", "height": 30, "min_height": 12}),
    (shapely.LineString([(380, -300), (390, 500)]), {"natural": "coastline"}),
    ([("outer", shapely.LineString([(-40, 0), (-50, 90)])), ("outer", None)], {"natural": "water"}),
]
ODD = [
    "",
    "0",
    "-1",
    "1e308",
    "-1e308",
    "nan",
    "inf",
    "1e-320",
    "9" * 30,
    "x",
    "é",
    "[]",
    "{}",
    "null",
    "0.5",
    "<",
    '"',
]
VALUES = [None, 0, -1, 1e308, 10**30, "", "x", [], {}, [[]], [None], [[0, 0]], True, float("nan")]


def text_file(name, text):
    def write(path):
        path.with_suffix(name).write_text(text)
        return path.with_suffix(name)

    return write


X, Y = ORIGIN - 50
SAMPLES = {
    **{
        own.__name__: (lambda p, own=own: own(p, FEATURES))
        for own in (files.geojson, files.esri, files.topojson, files.cityjson, files.kml)
    },
    "osm": lambda p: files.osm(p, MAP),
    "overpass": lambda p: files.overpass(p, MAP),
    "dxf": lambda p: files.dxf(p, [*FEATURES, (OUTLINE, {"layer": "site"})], form="mesh"),
    "zip": lambda p: files.shapefiles(p, FEATURES),
    "asc": text_file(
        ".asc",
        f"ncols 3\nnrows 3\nxllcorner {X}\nyllcorner {Y}\ncellsize 150\nnodata_value -9\n"
        + "80 81 82\n" * 3,
    ),
    "csv": text_file(
        ".csv",
        "no,x,y,z\n"
        + "".join(f"{k},{X + k % 3 * 220},{Y + k // 3 * 200},{80 + k}\n" for k in range(9)),
    ),
}


def with_odd_value(node, rng):
    keys = list(node) if isinstance(node, dict) else range(len(node))
    if keys:
        key = rng.choice(keys)
        if isinstance(node[key], dict | list) and rng.random() < 0.85:
            with_odd_value(node[key], rng)
        elif rng.random() < 0.25:
            del node[key]
        else:
            node[key] = rng.choice(VALUES)
    return node


def damaged(data, rng):
    if data.startswith(b"{") and rng.random() < 0.7:
        return json.dumps(with_odd_value(json.loads(data), rng)).encode()
    start = max(data.find(b"ENTITIES"), 0)
    words = list(re.finditer(rb"[\w.+-]+", data[: data.find(b"OBJECTS") % (len(data) + 1)]))
    word = rng.choice([own for own in words if own.start() >= start])
    a, b = word.span()
    return rng.choice(
        [
            *[data[:a] + rng.choice(ODD).encode() + data[b:]] * 5,
            data[:a],
            data[:a] + data[b + rng.randrange(60) :],
            data[:b] + data[max(a - rng.randrange(200), 0) :],
            data[:a] + rng.randbytes(3) + data[a + 3 :],
        ]
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_site_or_is_named(tmp_path, name):
    sample, outline = SAMPLES[name](tmp_path / "sample"), str(write_site(tmp_path))
    roles = ["terrain"] if name in ("asc", "csv") else ["context", "context", "file", "terrain"]
    read_site(**{"file": outline, "crs": UTM, roles[0]: str(sample)})
    noticed = 0
    for seed in range(ROUNDS):
        rng, path = random.Random(seed), tmp_path / f"damaged{seed}{sample.suffix}"
        path.write_bytes(damaged(sample.read_bytes(), rng))
        try:
            site, warnings = read_site(
                **{"file": outline, "crs": UTM, rng.choice(roles): str(path)}
            )
        except InputError as error:
            assert path.name in str(error) or "All of the site is" in str(error)
            noticed += 1
        else:
            noticed += bool(warnings)
            assert site.boundary.is_valid
            assert np.isfinite(site.ground_at(np.zeros((1, 2)))).all()
            assert not site.context or (site.context.heights > site.context.bases).all()
    assert noticed
