import numpy as np
import pytest
import shapely

from places import ORIGIN, height_grid, hill, local, write_gis, write_site, write_tiff
from support import SHARED, build, enclosed, faults, footprint, is_closed, needs_shared, volume
from urban_massing import InputError, generate
from urban_massing.core.mesh import model_meshes

POINTS, HEIGHTS = height_grid()


def on(folder, terrain, **sections):
    return build(site={"file": str(write_site(folder)), "terrain": str(terrain)}, **sections)


def true_ground(model, points):
    return hill(points + model.site.origin - ORIGIN) - model.site.elevation


def ascii_grid(values):
    west, south = POINTS[-1, 0] + ORIGIN
    head = f"NCOLS {values.shape[1]}\nNROWS {len(values)}\n"
    head += f"xllcenter {west}\nyllcenter {south}\ncellsize 5\n"
    return (
        head + "NODATA_value -1\n" + "\n".join(" ".join(f"{z:.3f}" for z in row) for row in values)
    )


def xyz(separator, heading="", order=(0, 1, 2)):
    table = np.c_[POINTS.reshape(-1, 2) + ORIGIN, HEIGHTS.ravel()][:, order]
    return heading + "\n".join(separator.join(f"{value:.3f}" for value in row) for row in table)


HOLED = np.where(np.hypot(*(POINTS - 150).T).T < 15, -1, HEIGHTS).astype(np.float32)
TEXTS = {
    "a.ASC": lambda: ascii_grid(HOLED),
    "commas.asc": lambda: ascii_grid(HEIGHTS).replace(".", ","),
    "a.xyz": lambda: xyz(" "),
    "a.csv": lambda: xyz(",", "Cells\nx,y,z\n"),
    "survey.csv": lambda: xyz(",", "Northing,Easting,Elevation\n", (1, 0, 2)),
    "german.csv": lambda: xyz(";", "Höhe;x;y\n").replace(".", ","),
}


@pytest.mark.parametrize("name", ["a.TIF", "undeclared.tif", *TEXTS])
def test_formats_give_the_same_ground(tmp_path, name):
    if name in TEXTS:
        (tmp_path / name).write_text(TEXTS[name](), "utf-16", newline="\r\n")
    elif name == "a.TIF":
        write_tiff(tmp_path / name, HOLED, POINTS, nodata=-1, compress="lzw")
    else:
        write_tiff(tmp_path / name, np.where(HOLED < 0, -9999, HOLED), POINTS)
    model = on(tmp_path, tmp_path / name, streets={"method": "none"})
    points = shapely.get_coordinates(model.buildings.polygons)
    assert model.site.ground_at(points) == pytest.approx(true_ground(model, points), abs=0.35)
    assert any("filled in" in text for text in model.metrics["warnings"]) == (
        name.lower()[-4:] == ".tif" or name == "a.ASC"
    )


@pytest.mark.parametrize("method", ["automaton", "free", "townscape"])
def test_buildings_stand_level_neither_floating_nor_buried(tmp_path, method):
    model = on(
        tmp_path, write_tiff(tmp_path / "a.tif", HEIGHTS, POINTS), massing={"method": method}
    )
    parts = model.buildings.subset(model.buildings.first_floor == 0)
    points, part = shapely.get_coordinates(parts.polygons, return_index=True)
    ground, floor = true_ground(model, points), parts.base + parts.plinth
    assert (parts.base[part] < ground + 0.05).all()
    assert (floor[part] > ground - 1.05).all()
    assert len(np.unique(np.c_[parts.building, floor], axis=0)) == model.metrics["buildings"]
    meshes = model_meshes(model)
    assert is_closed(meshes["buildings"])
    assert enclosed(meshes["buildings"]) == pytest.approx(volume(model.buildings), rel=1e-4)
    assert is_closed(meshes["ground"])
    for name in ("ground", "trees"):
        top = meshes[name].vertices[meshes[name].vertices[:, 2] >= 0]
        assert top[:, 2] == pytest.approx(true_ground(model, top[:, :2]), abs=0.05)


def test_steep_ground_stays_clear_and_slope_is_a_layer(tmp_path):
    points, cliff = height_grid(lambda p: 0.8 * (p[..., 0] - 150).clip(0, 30))
    terrain = write_tiff(tmp_path / "a.tif", cliff, points)
    model = on(tmp_path, terrain)
    assert not footprint(model).intersects(local(model, shapely.box(150, 0, 180, 300)))
    massing = {
        "method": "extrude",
        "height_layer": "elevation",
        "height_grain": 0,
        "rear_height": 1,
    }
    parts = on(tmp_path, terrain, massing=massing).buildings
    assert np.array_equal(parts.floors, np.where(parts.base > 12, 6, 2))


def test_terrain_of_another_place(tmp_path):
    with pytest.raises(InputError, match=r"a.tif: it covers only 0% of the site"):
        on(tmp_path, write_tiff(tmp_path / "a.tif", HEIGHTS, POINTS + 5000))


@pytest.mark.parametrize("kind", ["raster", "polygons", "lines"])
def test_layers_from_gis_files(tmp_path, kind):
    if kind == "raster":
        layer = {
            "file": str(write_tiff(tmp_path / "a.tif", 500.0 * (POINTS[..., 0] > 200), POINTS))
        }
    elif kind == "polygons":
        zones = [shapely.box(0, 0, 200, 300), shapely.box(200, 0, 400, 300)]
        layer = {
            "file": str(write_gis(tmp_path / "a.shp", zones, "EPSG:3857", Homes=[0, 70])),
            "attribute": "Homes",
        }
    else:
        line = shapely.LineString([(320, 0), (320, 300)])
        layer = {"file": str(write_gis(tmp_path / "a.shp", [line])), "reach": 120}
    site = {"file": str(write_site(tmp_path))}
    model = build(site=site, layers=[{"name": "a", **layer}], massing={"density_layer": "a"})
    assert local(model, shapely.box(150, -9, 400, 300)).covers(footprint(model))
    assert footprint(model).area > 2000


@needs_shared
@pytest.mark.parametrize("preset", ["quarter", "townscape", "habitat"])
def test_nob_hill(preset):
    data = SHARED / "data"
    keys = {
        "site.file": data / "sites/nob-hill.geojson",
        "site.terrain": data / "terrain/san-francisco.tif",
    }
    model = generate(preset, keys)
    assert faults(model) == []
    assert np.ptp(model.buildings.base) > 40
