"""OpenStreetMap's coasts, water, building parts and tags."""

import pytest
import shapely
from shapely import LineString, box

import place_files as files
from places import OUTLINE, UTM, about_origin, moved, read_site, skyline, write_site

ROAD = (LineString([(-100, -10), (100, -10)]), {"highway": "residential"})
COAST, LAKE = {"natural": "coastline"}, {"natural": "water", "name": "Lake"}
SHORE = LineString([(200, -900), (200, 100), (200, 900)])
EAST = box(200, -900, 900, 900)


@pytest.fixture(params=[files.osm, files.pbf, files.overpass])
def read(request, tmp_path):
    def read(*features, **keys):
        path = request.param(tmp_path / f"map{len(list(tmp_path.iterdir()))}", [ROAD, *features])
        return read_site(file=str(write_site(tmp_path)), context=[path], **keys)

    return read


def assert_water(site, wanted):
    water = (
        about_origin(site, shapely.union_all(site.water)) if len(site.water) else shapely.Polygon()
    )
    assert ((water ^ wanted) & OUTLINE).area < 20


@pytest.mark.parametrize(
    ("lines", "sea"),
    [
        ([SHORE], EAST),
        ([SHORE.reverse()], OUTLINE - EAST),
        ([LineString([(200, 100), (200, 900)]), LineString([(200, -900), (200, 100)])], EAST),
        ([LineString([(200, -60), (200, 300)])], EAST),
        ([SHORE, box(240, 50, 280, 90).exterior], EAST - box(240, 50, 280, 90)),
        ([box(-110, -50, 200, 300).exterior], EAST),
        ([SHORE, LineString([(260, 900), (260, -900)])], box(200, -900, 260, 900)),
        ([LineString([(2000, -900), (2000, 900)])], shapely.Polygon()),
    ],
    ids=["north", "south", "two ways", "short", "islet", "island", "strait", "far"],
)
def test_the_sea_lies_to_the_right(read, lines, sea):
    assert_water(read(*((line, COAST) for line in lines))[0], sea)


@pytest.mark.parametrize("shore", [SHORE, SHORE.reverse()])
def test_a_cut_lake_lies_away_from_the_streets(read, shore):
    lake = [("outer", shore), ("outer", None), ("inner", box(240, 50, 280, 90))], LAKE
    site, warnings = read(lake)
    assert_water(site, EAST - box(240, 50, 280, 90))
    assert "'Lake' whose outline is cut off" in warnings
    assert_water(read(lake, water_side="opposite")[0], (OUTLINE - EAST) | box(240, 50, 280, 90))
    assert_water(read(lake, water_side="none")[0], shapely.Polygon())


def test_a_cut_river_lies_between_its_banks(read):
    banks = [("outer", SHORE), ("outer", LineString([(240, -900), (240, 900)])), ("outer", None)]
    bridge = LineString([(190, -40), (250, -40)]), {"highway": "primary", "bridge": "yes"}
    assert_water(read((banks, {"waterway": "riverbank"}), bridge)[0], box(200, -900, 240, 900))


def test_the_hole_of_a_cut_building_is_no_building(read):
    court = [("outer", LineString([(0, -90), (0, -30)])), ("inner", box(9, -70, 30, -40))]
    assert skyline(read((court, {"building": "yes"}))[0]) == {}


OUTER, TOWER = box(0, -90, 60, -50), box(20, -80, 40, -60)
PART = {"building:part": "yes"}


@pytest.mark.parametrize(
    ("outline", "parts", "wanted"),
    [
        (
            {"height": 80},
            [(OUTER, {"height": 10}), (TOWER, {"height": 80})],
            {(0, 10): 2000, (0, 80): 400},
        ),
        (
            {"height": 80},
            [(OUTER, {"height": 10}), (TOWER, {"min_height": 10})],
            {(0, 10): 2400, (10, 80): 400},
        ),
        (
            {"building:levels": 3},
            [(TOWER, {"building:levels": 9, "roof:levels": 1})],
            {(0, 9): 2000, (0, 30): 400},
        ),
        (
            {"height": 6},
            [(OUTER, {"building:levels": 5, "building:min_level": 2})],
            {(0, 6): 2400, (6, 15): 2400},
        ),
        ({"height": 20}, [(TOWER, {"height": 20, "min_height": 5})], {(0, 20): 2400}),
        ({"height": 20, "min_height": "12'"}, [], {(3.7, 20): 2400}),
        ({"building:levels": 2, "roof:height": 4.5}, [], {(0, 10.5): 2400}),
    ],
)
def test_building_parts(read, outline, parts, wanted):
    site, _ = read((OUTER, {"building": "yes", **outline}), *((s, PART | t) for s, t in parts))
    assert skyline(site) == pytest.approx(wanted, abs=1)
    assert set(site.context.building) == {0}


def test_parts_stay_or_go_with_their_building(read):
    church = [
        (box(50, 50, 90, 70), {"building": "church", "name": "St Anne", "height": 9}),
        (box(50, 50, 60, 70), PART | {"height": 40}),
    ]
    assert skyline(read(*church)[0]) == {}
    assert skyline(read(*church, keep="St Anne")[0]) == {(0, 9): 600, (0, 40): 200}


@pytest.mark.parametrize(
    ("tags", "shows"),
    [
        ({"layer": -1}, False),
        ({"location": "underground", "building:levels": 2}, False),
        ({"parking": "underground"}, False),
        ({"building:levels": 0, "building:levels:underground": 3}, False),
        ({"building:levels": 4, "building:levels:underground": 3, "layer": -1}, True),
    ],
)
def test_what_lies_underground(read, tags, shows):
    assert bool(skyline(read((OUTER, {"building": "yes", **tags}))[0])) == shows


def test_geofabriks_shapefiles(tmp_path):
    lines = [LineString([(-50, y), (400, y)]) for y in (-20, 50, 100, 150)]
    layers = {
        "roads": (lines, ["primary", "footway", "motorway", "track_grade2"]),
        "waterways": (lines[1:2], ["drain"]),
        "buildings_a": ([TOWER], ["building"]),
        "pois_a": ([OUTER, box(70, -90, 90, -70)], ["park", "school"]),
        "water_a": ([box(0, 280, 50, 300)], ["reservoir"]),
    }
    (folder := tmp_path / "free").mkdir()
    for name, (shapes, classes) in layers.items():
        columns = {
            "osm_id": ["1"] * len(shapes),
            "fclass": classes,
            "tunnel": list("FFTF")[: len(shapes)],
        }
        files.write_layer(
            folder / f"gis_osm_{name}_free_1.shp",
            moved(shapes),
            UTM,
            shapes[0].geom_type,
            **columns,
        )
    path = files.zipped(folder, {file.name: file for file in folder.iterdir()})
    site, warnings = read_site(file=str(write_site(tmp_path)), context=[path])
    context = site.context
    areas = [shapely.area(own).sum() for own in (context.buildings, context.parks, context.water)]
    assert (areas, site.roads.classes.tolist()) == (pytest.approx([400, 2400, 1000]), ["main"])
    assert ("OpenStreetMap" in context.credit, warnings) == (True, "")
