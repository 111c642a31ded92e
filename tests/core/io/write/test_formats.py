"""Each format, read back by a reader that is not ours."""

import csv
import json
import subprocess
import sys
from xml.etree import ElementTree

import ezdxf
import networkx
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
import trimesh

from places import OUTLINE, height_grid, moved, write_context, write_tiff
from support import build, volume, write_features
from urban_massing import InputError, export
from urban_massing.core.mesh.ground import BASE_DEPTH

CJIO = """
import json, sys
from cjio import cityjson
city = cityjson.reader(open(sys.argv[1]))
print(json.dumps([city.get_version(), city.get_epsg(), city.j]))
"""
NAME = "=1+1 <script>&\x01"


@pytest.fixture(scope="module", params=["level", "hilly"])
def model(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("place")
    site = {
        "file": str(write_features(folder / "site.geojson", (moved(OUTLINE, 4326), {"name": NAME})))
    }
    if request.param == "hilly":
        site["terrain"] = str(write_tiff(folder / "a.tif", *height_grid()[::-1]))
        houses = [(shapely.box(x, -40, x + 20, -20 - x / 9), {"building": "yes"}) for x in (0, 20)]
        site |= {
            "context": str(write_context(folder / "context.geojson", *houses)),
            "context_radius": 45,
        }
    fields = [
        {"name": NAME, "massing": {"method": "townscape"}},
        {"massing": {"method": "free"}},
        {},
    ]
    return build(site=site, fields=fields)


def written(model, folder, name):
    export(model, folder / name)
    return folder / name


def test_a_geopackage_round_trip_moves_no_point(model, tmp_path):
    path = written(model, tmp_path, "m.gpkg")
    for layer, shapes in (
        ("site", [model.site.boundary]),
        ("plots", model.land.plots),
        ("streets", model.streets.lines),
    ):
        points = shapely.get_coordinates(shapely.from_wkb(pyogrio.raw.read(path, layer=layer)[2]))
        assert np.abs(points - model.site.origin - shapely.get_coordinates(shapes)).max() < 0.001
    again = build(site={"file": str(path)}).site
    assert (again.origin, again.crs) == (model.site.origin, model.site.crs)
    assert again.boundary.hausdorff_distance(model.site.boundary) < 0.01


def test_geojson_is_in_degrees_with_true_areas(model, tmp_path):
    path = written(model, tmp_path, "m.geojson")
    assert "crs" not in json.loads(path.read_text())
    _, _, wkb, (_, floors) = pyogrio.raw.read(
        path, columns=["layer", "floors"], where="layer = 'buildings'"
    )
    areas = [
        pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape)[0]
        for shape in shapely.from_wkb(wkb)
    ]
    assert np.dot(areas, floors) == pytest.approx(model.metrics["floor_area"], rel=2e-3)
    with pytest.raises(InputError, match="no place on earth"):
        export(build(), path)


def test_cityjson(model, tmp_path):
    # In a process of its own, since importing cjio changes how json writes numbers.
    path = written(model, tmp_path, "m.city.json")
    read = subprocess.run([sys.executable, "-c", CJIO, path], capture_output=True, check=True)
    version, epsg, city = json.loads(read.stdout)
    assert (version, epsg) == ("2.0", 32633)
    kinds = [own["type"] for own in city["CityObjects"].values()]
    assert kinds.count("Building") == model.metrics["buildings"]
    vertices = np.array(city["vertices"]) * city["transform"]["scale"]
    total = ground = 0
    for own in city["CityObjects"].values():
        for solid in own.get("geometry", ()):
            faces = [face[0] for face in solid["boundaries"][0]]
            shell = trimesh.Trimesh(
                vertices, trimesh.geometry.triangulate_quads(faces), process=False
            )
            total += shell.volume
            kinds = [
                solid["semantics"]["surfaces"][k]["type"] for k in solid["semantics"]["values"][0]
            ]
            ground += sum(
                shapely.Polygon(vertices[f]).area
                for f, k in zip(faces, kinds, strict=True)
                if k == "GroundSurface"
            )
    assert total == pytest.approx(volume(model.buildings), rel=1e-3)
    assert ground == pytest.approx(
        shapely.area(model.buildings.polygons[model.buildings.first_floor == 0]).sum(), rel=1e-3
    )


@pytest.mark.parametrize("name", ["m.glb", "m.obj"])
def test_meshes(model, tmp_path, name):
    scene = trimesh.load_scene(
        written(model, tmp_path, name), process=False, split_objects=True, group_material=False
    )
    solids = [mesh for key, mesh in scene.geometry.items() if key.startswith("Buildings")]
    assert sum(mesh.volume for mesh in solids) == pytest.approx(volume(model.buildings), rel=1e-3)
    parts = model.buildings
    assert max(mesh.bounds[1, 1] for mesh in solids) == pytest.approx(
        (parts.base + parts.height + parts.roof_height).max(), abs=0.01
    )


def test_stl_is_one_watertight_solid(model, tmp_path):
    solid = trimesh.load_mesh(written(model, tmp_path, "m.stl"))
    assert solid.is_volume
    assert sum(piece.volume > 0 for piece in solid.split(only_watertight=False)) == 1
    if model.site.terrain is None:
        assert solid.volume - BASE_DEPTH * model.site.extent.area == pytest.approx(
            volume(model.buildings), rel=0.01
        )


def test_dxf(model, tmp_path):
    drawing = ezdxf.readfile(written(model, tmp_path, "m.dxf"))
    assert (drawing.units, drawing.audit().errors, drawing.audit().fixes) == (6, [], [])
    for layer, key in (("SITE", "site_area"), ("BLOCKS", "block_area")):
        outlines = [
            shapely.Polygon(line.get_points("xy"))
            for line in drawing.query(f'LWPOLYLINE[layer=="{layer}"]')
        ]
        assert shapely.area(outlines).sum() == pytest.approx(model.metrics[key])
    (mesh,) = drawing.query('MESH[layer=="BUILDINGS_3D"]')
    faces = trimesh.geometry.triangulate_quads([list(face) for face in mesh.faces])
    points = np.array(list(mesh.vertices)) - [*model.site.origin, 0]
    assert trimesh.Trimesh(points, faces, process=False).volume == pytest.approx(
        volume(model.buildings), rel=1e-3
    )


def test_graphml(model, tmp_path):
    graph = networkx.read_graphml(written(model, tmp_path, "m.graphml"))
    assert graph.size("length") == pytest.approx(model.metrics["street_length"])
    start, end, text = next(iter(graph.edges(data="geometry")))
    places = [
        shapely.Point(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in (start, end)
    ]
    assert shapely.distance(shapely.from_wkt(text).boundary, places).max() < 1e-6


def test_the_schedule_adds_up_and_keeps_names_as_text(model, tmp_path):
    with written(model, tmp_path, "m.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for level in ("building", "block", "field", "use", "total"):
        for key in ("footprint_area", "floor_area", "buildings"):
            assert sum(float(row[key]) for row in rows if row["level"] == level) == pytest.approx(
                model.metrics[key], rel=1e-4
            )
    assert rows[-1]["name"] == "'" + NAME
    assert {row["field"] for row in rows} == {"'" + NAME, "Field 2", "Field 3", ""}
    assert not any(cell.startswith("=") for row in rows for cell in row.values())


def test_the_plan_is_to_scale_and_keeps_markup_as_text(model, tmp_path):
    sheet = ElementTree.parse(written(model, tmp_path, "m.svg")).getroot()
    assert [text.text for text in sheet.findall("{*}text")].count(NAME[:-1]) == 2
    area = 0
    for path in sheet.find("{*}g[@id='buildings']"):
        rings = [
            np.array(ring.strip(" M").replace(",", " ").split(), float).reshape(-1, 2)
            for ring in path.get("d").split("Z")[:-1]
        ]
        area += shapely.Polygon(rings[0], rings[1:]).area
    assert area == pytest.approx(model.metrics["footprint_area"], rel=1e-3)
