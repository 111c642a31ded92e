"""Exports against their specifications, in awkward coordinate systems; and the guard for inputs."""

import json
from xml.etree import ElementTree

import networkx
import numpy as np
import pyproj
import pytest
import shapely
import trimesh

import place_files as files
from places import OUTLINE, UTM, moved, write_context
from support import build, write_geojson
from urban_massing import InputError, export, generate, save_recipe
from urban_massing.cli import main

SMALL = shapely.box(0, 0, 150, 110)


def in_crs(folder, crs, lon, lat, name="site.shp"):
    """A model on a site that is twice as long to the east as to the north."""
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    outline = shapely.box(lon, lat, lon + 0.002 / np.cos(np.radians(lat)), lat + 0.001)
    shape = shapely.transform(outline, project, interleaved=False)
    return build(site={"file": str(files.write_layer(folder / name, [shape], crs, "Polygon"))})


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "utm"),
    [("EPSG:5513", 14.4, 50.1, 32633), ("EPSG:2053", 28.9, -26, 32735)],
)
def test_axes_to_the_south_or_west_are_not_kept(tmp_path, crs, lon, lat, utm):
    site = in_crs(tmp_path, crs, lon, lat, "site.gpkg").site
    west, south, east, north = site.boundary.bounds
    assert (site.crs, round((east - west) / (north - south))) == (f"EPSG:{utm}", 2)


def test_a_recipes_points_may_be_in_the_crs_that_the_outline_came_in(tmp_path):
    road = shapely.LineString([(-20, 100), (360, 100)])
    keys = {
        "outline": files.corners(moved(OUTLINE, 5513)),
        "roads": files.corners(moved(road, 5513)),
    }
    (line,) = build(site={**keys, "crs": "EPSG:5513"}, streets={"method": "none"}).site.roads.lines
    assert np.subtract(*line.coords[::-1]) == pytest.approx([380, 0], abs=0.01)


@pytest.mark.parametrize(
    ("code", "lon", "lat"), [(3006, 16, 59), (31468, 11.6, 48.1), (7415, 5, 52)]
)
def test_cityjson_names_the_crs_of_a_shapefile(tmp_path, code, lon, lat):
    model = in_crs(tmp_path, f"EPSG:{code}", lon, lat)
    export(model, tmp_path / "m.json")
    assert model.site.crs == f"EPSG:{28992 if code == 7415 else code}"
    system = json.loads((tmp_path / "m.json").read_text())["metadata"]["referenceSystem"]
    assert system == f"https://www.opengis.net/def/crs/EPSG/0/{code}"


def test_cityjson_says_when_it_cannot_name_the_crs(tmp_path, capsys):
    model = in_crs(tmp_path, "+proj=tmerc +lon_0=13.1 +lat_0=52 +datum=WGS84", 13, 52)
    with pytest.warns(UserWarning, match="does not say where it lies"):
        export(model, tmp_path / "m.json")
    assert (
        main(
            [
                "generate",
                "quarter",
                "--site",
                str(tmp_path / "site.shp"),
                "-o",
                str(tmp_path / "m.json"),
            ]
        )
        == 0
    )
    assert "m.json: CityJSON names a CRS by its EPSG code" in capsys.readouterr().err


def test_geojson_is_cut_at_the_antimeridian_and_reads_back(tmp_path):
    halves = shapely.box(179.999, -16.8, 180, -16.799) | shapely.box(-180, -16.8, -179.999, -16.799)
    model = build(site={"file": str(write_geojson(tmp_path / "a.geojson", halves))})
    export(model, tmp_path / "m.geojson")
    features = json.loads((tmp_path / "m.geojson").read_text())["features"]
    shapes = np.array([shapely.geometry.shape(own["geometry"]) for own in features])
    west, _, east, _ = shapely.bounds(shapely.get_parts(shapes)).T
    assert (east - west).max() < 0.01
    layers = np.array([own["properties"]["layer"] for own in features])
    for layer, key in (("site", "site_area"), ("blocks", "block_area")):
        areas = [
            pyproj.Geod(ellps="WGS84").geometry_area_perimeter(own)[0]
            for own in shapes[layers == layer]
        ]
        assert sum(areas) == pytest.approx(model.metrics[key], rel=3e-3)
    again = build(site={"file": str(tmp_path / "m.geojson")})
    assert again.metrics["site_area"] == pytest.approx(23_600, rel=0.01)


@pytest.mark.parametrize("preset", ["old-town", "townscape", "habitat"])
def test_cityjsons_shells_are_closed_and_its_faces_have_area_and_look_out(tmp_path, preset):
    export(generate(preset, {"site.outline": files.corners(OUTLINE)}), tmp_path / "m.json")
    city = json.loads((tmp_path / "m.json").read_text())
    vertices = np.array(city["vertices"], float)
    solids = [solid for own in city["CityObjects"].values() for solid in own.get("geometry", ())]
    assert solids
    for solid in solids:
        rings, meaning = [face[0] for face in solid["boundaries"][0]], solid["semantics"]
        edges = [edge for ring in rings for edge in zip(ring, ring[1:] + ring[:1], strict=True)]
        assert sorted(edges) == sorted({(b, a) for a, b in edges})
        for ring, k in zip(rings, meaning["values"][0], strict=True):
            points = vertices[ring] - vertices[ring[0]]
            normal = np.cross(points[1:-1], points[2:]).sum(axis=0)
            up = {"WallSurface": 0, "RoofSurface": 1}.get(meaning["surfaces"][k]["type"], -1)
            assert (normal.any(), np.sign(normal[2])) == (True, up)


@pytest.mark.parametrize("name", ["m.graphml", "m.osmnx.graphml"])
def test_graphml_has_unique_edge_ids(quarter, tmp_path, name):
    export(quarter, tmp_path / name)
    ids = [edge.get("id") for edge in ElementTree.parse(tmp_path / name).iterfind(".//{*}edge")]
    assert len(set(ids)) == len(ids) == len(quarter.streets.lines) * (1 + ("osmnx" in name))


def test_osmnx_loads_its_graphml(tmp_path):
    import osmnx

    model = build(site={"outline": files.corners(moved(OUTLINE)), "crs": UTM})
    export(model, tmp_path / "m.osmnx.graphml")
    graph = osmnx.load_graphml(tmp_path / "m.osmnx.graphml")
    assert networkx.is_strongly_connected(graph)
    assert osmnx.basic_stats(graph)["street_length_total"] == pytest.approx(
        model.metrics["street_length"]
    )
    assert osmnx.graph_to_gdfs(graph, edges=False).crs == UTM


def test_an_obj_defines_its_materials(quarter, tmp_path):
    export(quarter, tmp_path / "my town.OBJ")
    scene = trimesh.load_scene(tmp_path / "my town.OBJ")
    colours = {
        mesh.visual.material.name: tuple(mesh.visual.material.diffuse)
        for mesh in scene.geometry.values()
    }
    used = {
        line[7:]
        for line in (tmp_path / "my town.OBJ").read_text().splitlines()
        if line.startswith("usemtl")
    }
    assert colours.keys() == used
    assert len(set(colours.values())) > 3


@pytest.mark.parametrize(
    "target", ["site.gpkg", "folder/../context.geojson", "link.gpkg", "dem.csv", "zones.geojson"]
)
def test_no_export_replaces_an_input(tmp_path, monkeypatch, target):
    monkeypatch.chdir(tmp_path)
    files.write_layer(tmp_path / "site.gpkg", [moved(SMALL)], UTM)
    write_context(tmp_path / "context.geojson", (shapely.box(0, -40, 20, -20), {}))
    np.savetxt("dem.csv", np.c_[files.corners(moved(SMALL.buffer(50).envelope)), [9] * 5])
    (tmp_path / "folder").mkdir()
    (tmp_path / "link.gpkg").hardlink_to(tmp_path / "site.gpkg")
    write_context(tmp_path / "zones.geojson", (SMALL, {}))
    site = {"file": "site.gpkg", "context": "context.geojson", "terrain": "dem.csv"}
    model = build(site=site, layers=[{"name": "a", "file": "zones.geojson"}])
    before = (tmp_path / target).read_bytes()
    monkeypatch.chdir(tmp_path / "folder")
    with pytest.raises(InputError, match="another input"):
        export(model, f"../{target}")
    with pytest.raises(InputError, match="another input"):
        save_recipe({"site": {"context": f"../{target}"}}, f"../{target}")
    assert (tmp_path / target).read_bytes() == before
