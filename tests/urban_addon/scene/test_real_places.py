import bpy
import numpy as np
import pyproj
import pytest
import shapely

import urban_massing
from blender_support import active, add_curve, census, figures, ops, part, shape, stored
from places import OUTLINE, height_grid, moved, write_context, write_site, write_tiff
from support import volume
from urban_massing.cli import main
from urban_massing.urban_addon.scene import objects
from urban_massing.urban_addon.scene.meshes import read_vertices

HOUSE = shapely.box(0, -60, 30, -40)
LON, LAT = moved(shapely.Point(-300, 500), 4326).coords[0]
MERCATOR = moved(shapely.Point(-300, 500), 3857).coords[0]


def blosm(points):
    """Its spherical transverse Mercator, from longitude and latitude."""
    lon, lat = np.radians(points - [LON, 0]).T
    return (
        6378137
        * np.c_[
            np.arctanh(np.sin(lon) * np.cos(lat)),
            np.arctan(np.tan(lat) / np.cos(lon)) - np.radians(LAT),
        ]
    )


def blender_gis(points):
    return (
        np.transpose(pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(*points.T))
        - MERCATOR
    )


SCENES = {
    "Blosm": ({"lat": LAT, "lon": LON}, blosm),
    "BlenderGIS": ({"SRID": "EPSG:3857", "crs x": MERCATOR[0], "crs y": MERCATOR[1]}, blender_gis),
}


@pytest.mark.parametrize("source", ["file", "object"])
@pytest.mark.parametrize("add_on", SCENES)
def test_models_line_up_with_a_georeferenced_scene(settings, tmp_path, add_on, source):
    properties, project = SCENES[add_on]
    for key, value in properties.items():
        bpy.context.scene[key] = value
    if source == "file":
        settings.site.file = str(write_site(tmp_path))
    else:
        settings.site_object = add_curve(
            project(shapely.get_coordinates(moved(OUTLINE, 4326)))[:-1]
        )
    settings.site.context = str(write_context(tmp_path / "context.geojson", (HOUSE, {})))
    ops.generate()
    matrix = objects.placement(active())
    corners = read_vertices(part("context").data) @ matrix[:2, :3].T + matrix[:2, 3]
    wanted = shapely.multipoints(project(shapely.get_coordinates(moved(HOUSE, 4326))))
    assert shapely.multipoints(corners).hausdorff_distance(wanted) < 0.05
    assert figures()["site_area"] == pytest.approx(OUTLINE.area, rel=1e-4)


def test_a_mesh_is_the_terrain(settings):
    settings.site.size = (300, 200)
    bpy.ops.mesh.primitive_grid_add(size=600, location=(0, 0, 50), rotation=(0, -np.arctan(0.1), 0))
    settings.site.terrain_object = "Grid"
    ops.generate()
    trees = read_vertices(part("trees").data) + active().location
    assert trees[:, 2] == pytest.approx(50 + 0.1 * trees[:, 0], abs=0.05)
    settings.site.terrain_object = ""
    assert read_vertices(part("trees").data)[:, 2].max() == 0


def test_taking_the_context_away_empties_its_mesh(settings, tmp_path):
    settings.site.file = str(write_site(tmp_path))
    settings.site.terrain = str(write_tiff(tmp_path / "a.tif", *height_grid()[::-1]))
    settings.site.context = str(write_context(tmp_path / "context.geojson", (HOUSE, {})))
    ops.load_preset(preset="plan")
    assert len(part("context").data.vertices) == 8
    settings.site.context = ""
    assert (len(part("context").data.vertices), stored()["site"]["context"]) == (0, [])


def test_blender_imports_the_glb(settings, tmp_path):
    ops.load_preset(preset="townscape")
    ops.export(filepath=str(tmp_path / "town"), format=".glb")
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "town.glb"))
    mesh = bpy.data.objects["Buildings"].data
    a, b, c = read_vertices(mesh)[[face.vertices[:] for face in mesh.polygons]].transpose(1, 0, 2)
    parts = urban_massing.generate("townscape").buildings
    assert np.sum(a * np.cross(b, c)) / 6 == pytest.approx(volume(parts), rel=1e-3)
    assert a[:, 2].min() == 0


def test_the_command_writes_a_blend_that_can_be_edited(settings, tmp_path):
    before = census()
    assert main(["generate", "village", "-o", str(tmp_path / "town.blend")]) == 0
    assert census() == before
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "town.blend"))
    first, opened = shape(), census()
    assert bpy.context.scene.camera is not None
    ops.generate()
    assert (shape(), census()) == (first, opened)


def test_an_export_never_replaces_an_input(settings, tmp_path):
    settings.site.file = str(write_site(tmp_path))
    with pytest.raises(RuntimeError, match="the site's own file"):
        ops.export(filepath=settings.site.file)
