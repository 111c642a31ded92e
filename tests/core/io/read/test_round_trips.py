"""One place, written in each format, unit and CRS, comes back the same."""

import tempfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import place_files as files
from place_files import FEET
from places import ORIGIN, UTM, about_origin, moved, read_site, write_site
from support import volume
from urban_massing import export, generate

# Kept; northing first (two); south and west; stretched; in feet; in degrees.
METRIC = [UTM, "EPSG:3006", "EPSG:31469", "EPSG:5513", "EPSG:3857"]
ANY = [*METRIC, FEET, "EPSG:4326"]
WRITERS = {
    **dict.fromkeys((files.geojson, files.esri, files.topojson), ANY),
    **dict.fromkeys((files.geopackage, files.shapefiles, files.solids), ANY),
    files.cityjson: METRIC,
    **dict.fromkeys((files.kml, files.osm, files.pbf, files.overpass), ("EPSG:4326",)),
}
DXF_UNITS = {6: 1.0, 5: 0.01, 4: 0.001, 2: 0.3048, 1: 0.0254, 21: 1200 / 3937}
twice = settings(max_examples=2, phases=[Phase.generate])
seeds = st.integers(0, 2**32)


def place(seed):
    """An outline, and three houses and a street to the south of it."""
    rng = np.random.default_rng(seed)
    outline = shapely.Polygon(
        rng.uniform(0, 20, (4, 2)) + np.array([(0, 0), (200, 0), (200, 150), (0, 150)])
    )
    houses = [
        (
            shapely.affinity.rotate(
                shapely.box(x, -70, x + rng.uniform(8, 30), -50), rng.uniform(0, 90)
            ),
            {"height": round(rng.uniform(4, 60), 1)},
        )
        for x in (0, 60, 120)
    ]
    return outline, houses, shapely.LineString([(-30, -15), (90, rng.uniform(-20, -5)), (230, -15)])


def check(site, outline, houses, street):
    assert about_origin(site, site.boundary).hausdorff_distance(outline) < 0.05
    # Neither mirrored nor turned: the houses are still to the south, in the same order.
    order = np.argsort(shapely.get_x(shapely.centroid(site.context.buildings)))
    assert (shapely.bounds(site.context.buildings)[:, 3] < 0).all()
    plans = about_origin(site, site.context.buildings[order])
    assert len(plans) == len(houses)
    assert shapely.hausdorff_distance(plans, [plan for plan, _ in houses]).max() < 0.05
    assert site.context.heights[order] == pytest.approx([t["height"] for _, t in houses], abs=0.01)
    assert not site.context.guessed.any()
    if street:
        (line,) = about_origin(site, site.roads.lines)
        assert line.hausdorff_distance(street) < 0.05


@pytest.mark.parametrize(
    ("write", "crs"),
    [(write, crs) for write, systems in WRITERS.items() for crs in systems],
    ids=lambda own: getattr(own, "__name__", None),
)
@twice
@given(seeds)
def test_gis_formats(write, crs, seed):
    outline, houses, street = place(seed)
    with tempfile.TemporaryDirectory() as folder:
        file = write(Path(folder, "a"), [(outline, {})], crs)
        context = write(Path(folder, "b"), [*houses, (street, {})], crs)
        site, _ = read_site(file=str(file), context=[context])
    check(site, outline, houses, write is not files.cityjson and street)
    assert site.crs == (crs if crs in METRIC[:3] else UTM)


@pytest.mark.parametrize("form", ["thickness", "lines", "mesh", "polyface", "3dfaces"])
@pytest.mark.parametrize("header", DXF_UNITS)
@twice
@given(seeds, st.sampled_from([UTM, "EPSG:31469", FEET]))
def test_drawings(form, header, seed, crs):
    outline, houses, street = place(seed)
    unit = DXF_UNITS[header]
    unit = files.unit_of(crs) if header == 2 and crs == FEET else unit  # its feet are the CRS's
    features = [(outline, {"layer": "Property line"}), *houses, (street, {})]
    with tempfile.TemporaryDirectory() as folder:
        path = files.dxf(Path(folder, "a"), features, crs, header, unit, form)
        site, warnings = read_site(file=str(path), context=[path], crs=crs)
    check(site, outline, houses, street)
    assert not warnings


def slope(points, seed):
    east, north, level = np.random.default_rng(seed).uniform([-0.1, -0.1, 60], [0.1, 0.1, 900])
    return level + points[..., 0] * east + points[..., 1] * north


def grid(crs, seed):
    """The centres of 60 by 60 pixels in a CRS, north first, and their heights in metres."""
    west, south, east, north = moved(shapely.box(-90, -90, 430, 350), crs).bounds
    centres = np.stack(np.meshgrid(np.linspace(west, east, 60), np.linspace(north, south, 60)), -1)
    back = pyproj.Transformer.from_crs(crs, UTM, always_xy=True).transform
    return centres, slope(np.stack(back(centres[..., 0], centres[..., 1]), -1) - ORIGIN, seed)


def raster(path, centres, heights, crs, unit, driver="GTiff"):
    step = centres[1, 1] - centres[0, 0]
    west, north = centres[0, 0] - step / 2
    shape = {"height": len(heights), "width": heights.shape[1], "count": 1, "dtype": "float32"}
    transform = rasterio.Affine(step[0], 0, west, 0, step[1], north)
    with rasterio.open(path, "w", driver, crs=crs, transform=transform, **shape) as file:
        file.write(heights.astype("float32"), 1)
        file.units = [unit]
    return [path]


def tiff(folder, *data):
    return raster(folder / "a.tif", *data)


def ascii_grid(folder, *data):
    return raster(folder / "a.asc", *data, "AAIGrid")


def tiles(folder, centres, heights, *more):
    halves = {"w.tif": np.s_[:, :27], "e.tif": np.s_[:, 27:]}
    return [
        raster(folder / name, centres[own], heights[own], *more)[0] for name, own in halves.items()
    ]


def packed_tiles(folder, *data):
    west, east = tiles(folder, *data)
    (folder / "licence.txt").write_text("Free to use")
    return [
        files.zipped(
            folder / "a",
            {"1/dem.tif": west, "2/dem.tif": east, "licence.txt": folder / "licence.txt"},
        )
    ]


def survey(folder, centres, heights, crs, unit):
    rows = np.c_[centres.reshape(-1, 2), heights.ravel()][::7]
    lines = [f'P{k},{y:.9f},{x:.9f},{z:.3f},"top, of kerb"' for k, (x, y, z) in enumerate(rows)]
    (folder / "a.csv").write_text("\n".join([f"Name,Northing,Easting,Elev ({unit}),Code", *lines]))
    (folder / "a.prj").write_text(pyproj.CRS(crs).to_wkt())
    return [folder / "a.csv"]


def spot_layer(folder, centres, heights, crs, unit):
    points = shapely.points(centres.reshape(-1, 2)[::7])
    name = "elev_ft" if unit != "metre" else "elev_m"
    return [files.write_layer(folder / "a.gpkg", points, crs, **{name: heights.ravel()[::7]})]


@pytest.mark.parametrize("write", [tiff, ascii_grid, tiles, packed_tiles, survey, spot_layer])
@pytest.mark.parametrize("crs", [UTM, "EPSG:31469", FEET, "EPSG:4326"])
@twice
@given(seeds, st.sampled_from([("metre", 1), ("Feet", 0.3048), ("ftUS", 1200 / 3937)]))
def test_terrain(write, crs, seed, unit):
    centres, heights = grid(crs, seed)
    with tempfile.TemporaryDirectory() as folder:
        terrain = write(Path(folder), centres, heights / unit[1], crs, unit[0])
        site, warnings = read_site(file=str(write_site(Path(folder))), terrain=terrain)
    points = shapely.get_coordinates(shapely.segmentize(site.boundary, 3))
    wanted = slope(points + site.origin - ORIGIN, seed)
    assert site.ground_at(points) + site.elevation == pytest.approx(wanted, abs=0.05)
    assert "filled" not in warnings


@pytest.mark.parametrize("name", ["m.gpkg", "m.geojson", "m.dxf", "m.json"])
def test_an_exported_model_is_a_context(tmp_path, name):
    model = generate("quarter", {"site.file": write_site(tmp_path)})
    export(model, tmp_path / name)
    beside = files.geojson(tmp_path / "beside", [(shapely.box(350, 0, 450, 100), {})])
    context = read_site(file=str(beside), context=[tmp_path / name], context_radius=400)[0].context
    assert shapely.area(context.buildings) @ (context.heights - context.bases) == pytest.approx(
        volume(model.buildings), rel=0.005
    )
