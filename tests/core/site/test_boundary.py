import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from support import SHARED, build, needs_shared, write_geojson
from urban_massing import Cache, InputError, generate

PRAGUE = shapely.box(14.40, 50.100, 14.403, 50.102)
TRUE_AREA = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(PRAGUE)[0]


def site_of(path, **keys):
    return build(site={"file": str(path), **keys}, streets={"method": "none"})


def write_layer(path, geometry, crs, layer="outline"):
    wkb = shapely.to_wkb([geometry])
    pyogrio.raw.write(path, wkb, [], [], layer=layer, crs=crs, geometry_type=geometry.geom_type)
    return path


def projected(geometry, crs):
    transform = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    return shapely.transform(geometry, transform, interleaved=False)


@pytest.mark.parametrize(
    ("crs", "expected"),
    [
        ("EPSG:4326", "EPSG:32633"),
        ("EPSG:3857", "EPSG:32633"),
        ("EPSG:5514", "EPSG:5514"),
        ("+proj=utm +zone=33 +datum=WGS84 +units=us-ft", "EPSG:32633"),
    ],
)
def test_areas_are_true_in_any_crs(tmp_path, crs, expected):
    model = site_of(write_layer(tmp_path / "a.gpkg", projected(PRAGUE, crs), crs))
    assert model.site.crs == expected
    assert model.metrics["site_area"] == pytest.approx(TRUE_AREA, rel=0.002)
    assert np.abs(model.site.boundary.bounds).max() < 200


def test_the_southern_hemisphere(tmp_path):
    sydney = shapely.box(151.2, -33.87, 151.202, -33.868)
    assert site_of(write_geojson(tmp_path / "a.geojson", sydney)).site.crs == "EPSG:32756"


@needs_shared
@pytest.mark.parametrize(
    ("name", "area"), [("bubenec-web-mercator.gpkg", 84_371), ("nob-hill.geojson", 171_859)]
)
def test_real_areas(name, area):
    model = site_of(SHARED / "data" / "sites" / name)
    assert model.metrics["site_area"] == pytest.approx(area, rel=0.002)


RING = shapely.get_coordinates(PRAGUE).tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "geometry",
    [
        {"type": "Polygon", "coordinates": [RING[::-1]]},
        {"type": "Polygon", "coordinates": [RING[:-1]]},
        {"type": "Polygon", "coordinates": [[[*point, 250] for point in RING]]},
        {"type": "LineString", "coordinates": RING},
    ],
)
def test_geojson_as_people_have_it(tmp_path, geometry, encoding):
    (tmp_path / "B.GEOJSON").write_text(json.dumps(geometry), encoding)
    clean = site_of(write_geojson(tmp_path / "a.geojson", PRAGUE))
    assert site_of(tmp_path / "B.GEOJSON").site.boundary == clean.site.boundary


def test_geojson_in_metres_is_taken_so_with_a_warning(tmp_path):
    model = site_of(write_geojson(tmp_path / "a.geojson", shapely.box(0, 0, 80, 60)))
    assert (model.metrics["site_area"], model.site.crs) == (4800, None)
    assert "taken as metres" in model.metrics["warnings"][0]


def test_holes_and_parts(tmp_path):
    area = shapely.box(0, 0, 200, 200) - shapely.box(50, 50, 90, 90) | shapely.box(300, 0, 400, 90)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25833"}}
    moved = shapely.transform(area, lambda points: points + np.array([400_000, 5_800_000]))
    model = site_of(write_geojson(tmp_path / "a.geojson", moved, crs=crs))
    assert model.metrics["site_area"] == area.area
    assert (len(model.land.blocks), model.site.crs) == (2, "EPSG:25833")


def test_a_self_crossing_outline_is_repaired_with_a_warning():
    model = build(site={"outline": [[0, 0], [300, 200], [300, 0], [0, 200]]})
    assert model.metrics["site_area"] == 30_000
    assert "crosses" in model.metrics["warnings"][0]


def test_layers(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", PRAGUE, "EPSG:4326", "first")
    write_layer(path, PRAGUE.buffer(-0.0005), "EPSG:4326", "second")
    assert "site.layer" in site_of(path).metrics["warnings"][0]
    assert site_of(path, layer="second").metrics["site_area"] < TRUE_AREA / 2
    with pytest.raises(InputError, match="first, second"):
        site_of(path, layer="third")


def test_a_changed_file_is_read_again(tmp_path):
    cache, path = Cache(), tmp_path / "a.geojson"
    for width in (200, 1000):
        write_geojson(path, shapely.box(0, 0, width, 100))
        assert generate({}, {"site.file": path}, cache=cache).metrics["site_area"] == width * 100


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", None, "no such file"),
        ("a.geojson", "", "not valid JSON"),
        ("a.geojson", "[1, 2]", "not valid GeoJSON"),
        ("a.geojson", '{"type": "Point", "coordinates": [1, 2]}', "no polygon"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "no polygon"),
        ("a.geojson", '{"type": "Polygon", "coordinates": [[[0,0],[9,NaN],[9,9]]]}', "numbers"),
        ("a.geojson", shapely.to_geojson(shapely.box(37, -122, 37.01, -121.99)), "longitude first"),
        ("a.gpkg", "hello", "not a GeoPackage"),
        ("a.gpkg", "SQLite format 3\0 and no more", "damaged"),
        ("a.docx", "hello", "none of the formats .* Export it as GeoJSON"),
    ],
)
def test_bad_files_are_named(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        site_of(tmp_path / name)
