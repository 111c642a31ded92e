"""Units, voids and layouts of terrain files."""

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from PIL import Image

import place_files as files
from places import ORIGIN, UTM, height_grid, hill, moved, read_site, write_site, write_tiff
from urban_massing import InputError

POINTS, HEIGHTS = height_grid()
PROBES = np.array([[10.0, 10], [150, 150], [310, 140]])


def read(path, **keys):
    site, warnings = read_site(file=str(write_site(path.parent)), terrain=str(path), **keys)
    return site.ground_at(PROBES + ORIGIN - site.origin) + site.elevation, warnings


def is_the_hill(heights, within=0.1):
    return heights == pytest.approx(hill(PROBES), abs=within)


def test_a_compound_crs_states_the_unit_and_the_user_overrides_it(tmp_path):
    path = write_tiff(tmp_path / "a.tif", HEIGHTS / 0.3048, POINTS, "EPSG:32633+8228")
    assert is_the_hill(read(path)[0])
    assert is_the_hill(read(path, terrain_unit="cm")[0] * 30.48)


@pytest.mark.parametrize("mark", [0, -999, 9999, -500])
def test_undeclared_voids(tmp_path, mark):
    holed = np.where(np.hypot(*(POINTS - 150).T).T < 15, mark, HEIGHTS).astype("f4")
    heights, warnings = read(write_tiff(tmp_path / "a.tif", holed, POINTS))
    assert is_the_hill(heights, 0.4)
    assert f"exactly {mark}" in warnings
    assert read(tmp_path / "a.tif", terrain_nodata="none", max_slope=10)[0][1] == pytest.approx(
        mark
    )


def test_a_void_that_looks_like_ground_can_be_named(tmp_path):
    holed = np.where(np.hypot(*(POINTS - 150).T).T < 15, 99.5, HEIGHTS).astype("f4")
    assert is_the_hill(
        read(write_tiff(tmp_path / "a.tif", holed, POINTS), terrain_nodata=99.5)[0], 0.4
    )


def test_a_sea_at_zero_is_ground(tmp_path):
    points, quay = height_grid(lambda p: np.where(p[..., 0] < 100, 0, 2 + p[..., 0] / 100))
    heights, warnings = read(write_tiff(tmp_path / "a.tif", quay, points))
    assert (heights[0], warnings) == (0, "")


def test_pictures_are_refused(tmp_path):
    Image.new("RGB", (9, 9)).save(tmp_path / "a.png")
    write_tiff(tmp_path / "a.tif", HEIGHTS.astype("u1"), POINTS)
    assert "like a picture" in read(tmp_path / "a.tif")[1]
    with rasterio.open(tmp_path / "a.tif", "r+") as tiff:
        tiff.write_colormap(1, {0: (9, 9, 9, 255)})
    for name in ("a.png", "a.tif"):
        with pytest.raises(InputError, match=f"{name}: this is a colour picture"):
            read(tmp_path / name)


@pytest.mark.parametrize(
    ("heading", "line", "warned"),
    [
        ("", "{k},{x},{y},{z},GND", "columns 2, 3, 4"),
        (
            "",
            "{k},{y},{x},{z},top of bank",
            "fits the site only with x, y and z in its columns 3, 2, 4",
        ),
        ("", "{big} {x} {y} {z} 7", "columns 2, 3, 4"),
        ("", "PT{k}\t{x}\t{y}\t{z}\tkerb 2", "columns 2, 3, 4"),
        ("", "{x}, {y}, {z}, {k}", ""),
        ("", '{k},"{x:,.2f}","{y:,.2f}",{z},"a, 1 2 3"', "columns 2, 3, 4"),
        ("", "{y} {x} {z}", "columns 2, 1, 3"),
        ("Job 12, 3 May 2024\nNr;Hochwert;Rechtswert;Höhe\n", "{k};{y};{x};{z}", ""),
        ("P,N,E,Z,D\n", '"{k}","{y}","{x}","{z}",""', ""),
    ],
)
def test_surveys(tmp_path, heading, line, warned):
    rows = np.c_[POINTS.reshape(-1, 2) + ORIGIN, HEIGHTS.ravel()][::3]
    lines = (
        line.format(k=k, big=k + 100_001, x=x, y=y, z=round(z, 3))
        for k, (x, y, z) in enumerate(rows, 1)
    )
    (tmp_path / "a.txt").write_text(heading + "\n".join(lines))
    heights, warnings = read(tmp_path / "a.txt", crs=UTM)
    assert is_the_hill(heights)
    assert warned in warnings if warned else not warnings


def test_columns_can_be_given_and_bad_lines_are_named(tmp_path):
    rows = np.c_[HEIGHTS.ravel(), HEIGHTS.ravel() + 9, POINTS.reshape(-1, 2) + ORIGIN][::3]
    np.savetxt(
        tmp_path / "a.csv", rows, "%.3f", ",", header="ground,top,a,b", footer="END", comments=""
    )
    heights, warnings = read(tmp_path / "a.csv", crs=UTM, terrain_fields="a, 4, Ground")
    assert (is_the_hill(heights), "the first is 'END'" in warnings) == (True, True)
    with pytest.raises(InputError, match="three of 1, 2, 3, 4, ground, top, a, b"):
        read(tmp_path / "a.csv", terrain_fields="x,y,z")


@pytest.mark.parametrize(("name", "keys"), [("CONTOUR", {}), ("HL", {"terrain_fields": "hl"})])
def test_contours_with_an_attribute(tmp_path, name, keys):
    xs = np.arange(-60, 420, 40.0)
    lines = moved([shapely.LineString([(x, -60), (x, 320)]) for x in xs])
    path = files.write_layer(tmp_path / "a.shp", lines, UTM, "LineString", **{name: xs / 10})
    assert read(path, **keys)[0] == pytest.approx(PROBES[:, 0] / 10)
    if keys:
        with pytest.raises(InputError, match=r"set site\.terrain_fields to one of hl"):
            read(path)


ARCINFO = (
    "Projection UTM\nZone 33\nDatum WGS84\nZunits FEET\nUnits METERS\nSpheroid WGS84\nParameters"
)


@pytest.mark.parametrize(
    "prj", [pyproj.CRS("EPSG:32633+6360").to_wkt("WKT1_ESRI"), ARCINFO], ids=["wkt", "arcinfo"]
)
def test_a_zipped_ascii_grid_with_its_unit_in_the_prj(tmp_path, prj):
    west, south = POINTS[-1, 0] + ORIGIN
    head = f"ncols 90\nnrows 74\nxllcenter {west}\nyllcenter {south}\ncellsize 5"
    np.savetxt(tmp_path / "a.asc", HEIGHTS * 3937 / 1200, "%.2f", header=head, comments="")
    (tmp_path / "a.prj").write_text(prj)
    path = files.zipped(tmp_path / "a", {name: tmp_path / name for name in ("a.asc", "a.prj")})
    assert is_the_hill(read(path)[0])
