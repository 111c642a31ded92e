"""Heights of buildings in attributes and in geometry."""

import numpy as np
import pyogrio
import pytest
import shapely

import place_files as files
from places import (
    UTM,
    height_grid,
    moved,
    read_site,
    skyline,
    write_context,
    write_site,
    write_tiff,
)

HOUSE = shapely.box(0, -60, 30, -40)


def read(folder, context, **keys):
    return read_site(file=str(write_site(folder)), context=[context], **keys)


@pytest.mark.parametrize(
    ("tags", "height"),
    [
        *(
            ({name: 21}, 21)
            for name in ("HAUTEUR", "measuredHeight", "Geb_Hoehe", "RelHMax", "hgt")
        ),
        *(({name: "7"}, 21) for name in ("num_floors", "STORIES", "NB_ETAGES", "Geschosse")),
        ({"storeysAboveGround": 7, "height": -1}, 21),
        ({"Height_ft": 50}, 15.2),
        ({"heightroof": 50, "groundelev": 31}, 15.2),
        ({"b3_h_dak_70p": 19.5, "b3_h_maaiveld": -1.5}, 21),
        ({"landuse": "residential", "floors": 7}, 21),
    ],
)
def test_publishers_names(tmp_path, tags, height):
    path = write_context(tmp_path / "buildings_north.geojson", (HOUSE, tags))
    assert skyline(read(tmp_path, path)[0]) == {(0, height): 600}


def test_unknown_names_are_offered_and_each_guess_has_a_key(tmp_path):
    path = write_context(tmp_path / "a.geojson", (HOUSE, {"GH": 40, "VG": 5, "objectid": 7}))
    site, warnings = read(tmp_path, path)
    assert site.context.guessed.all()
    assert "one of gh, vg has them, set site.height_field" in warnings
    for keys, height in (
        ({"height_field": "GH"}, 40),
        ({"height_field": "gh", "height_unit": "ft"}, 12.2),
        ({"floors_field": "vg", "context_floor_height": 3.5}, 17.5),
        ({"default_height": 8}, 8),
    ):
        assert skyline(read(tmp_path, path, **keys)[0]) == {(0, height): 600}
    assert "has no attribute 'H'. It has gh" in read(tmp_path, path, height_field="H")[1]


def test_a_key_with_nothing_to_act_on_says_so():
    assert (
        read_site(terrain_unit="ft")[1] == "site.terrain_unit has no effect without site.terrain."
    )


def faces(*boxes):
    found = [face for plan, *levels in boxes for face in files.box_faces(moved(plan), *levels)]
    return shapely.MultiPolygon(map(shapely.Polygon, found))


@pytest.mark.parametrize("triangles", [False, True])
def test_a_multipatch_keeps_its_roof_levels(tmp_path, triangles):
    shape = faces((HOUSE, 50, 58), (shapely.box(0, -60, 10, -50), 58, 90))
    path = tmp_path / "a.shp"
    wkb = shapely.to_wkb(shape, flavor="iso")
    if triangles:
        quads = shapely.get_coordinates(shape, include_z=True).reshape(-1, 5, 3)
        rings = quads[:, [[0, 1, 2, 0], [0, 2, 3, 0]]].reshape(-1, 4, 3)
        head = b"\1" + np.array([1017, 1, 4], "<u4").tobytes()
        wkb = b"\1" + np.array([1016, len(rings)], "<u4").tobytes()
        wkb += b"".join(head + ring.tobytes() for ring in rings)
    options = {"crs": UTM, "geometry_type": "Unknown", "layer_options": {"SHPT": "MULTIPATCH"}}
    pyogrio.raw.write(path, np.array([wkb], object), [], [], **options)
    assert skyline(read(tmp_path, path)[0]) == {(0, 8): 500, (0, 40): 100}


def raised(folder, levels):
    plans = [shapely.box(40 * k, -60, 40 * k + 30, -40) for k in range(len(levels))]
    return files.write_layer(folder / "a.gpkg", shapely.force_3d(moved(plans), levels), UTM)


def test_a_lone_z_is_a_roof_or_the_ground(tmp_path):
    site, warnings = read(tmp_path, raised(tmp_path, [35.0]))
    assert (skyline(site), "level of their roofs" in warnings) == ({(0, 35): 600}, True)
    assert read(tmp_path, tmp_path / "a.gpkg", height_field="none")[0].context.guessed.all()
    site, warnings = read(tmp_path, raised(tmp_path, [34.0, 34.5, 35, 35.5, 36]))
    assert (site.context.guessed.all(), "level of the ground" in warnings) == (True, True)
    assert (0, 36) in skyline(read(tmp_path, tmp_path / "a.gpkg", height_field="z")[0])


def test_roofs_are_measured_from_the_terrain(tmp_path):
    points, level = height_grid(lambda p: 400 + 0 * p[..., 0])
    keys = {"terrain": str(write_tiff(tmp_path / "a.tif", level, points))}
    assert skyline(read(tmp_path, raised(tmp_path, [412.0]), **keys)[0]) == {(0, 12): 600}
    assert read(tmp_path, raised(tmp_path, [400.2]), **keys)[0].context.guessed.all()
    cellar = files.write_layer(tmp_path / "b.gpkg", [faces((HOUSE, 396, 415))], UTM)
    assert skyline(read(tmp_path, cellar, **keys)[0]) == {(0, 15): 600}


@pytest.mark.parametrize("closed", [True, False])
def test_outlines_as_lines(tmp_path, closed):
    ring = files.corners(HOUSE)
    lines = [ring] if closed else [ring[:3], ring[2:]]
    path = write_context(
        tmp_path / "buildings.geojson", *((shapely.LineString(own), {"height": 9}) for own in lines)
    )
    assert skyline(read(tmp_path, path)[0]) == {(0, 9): 600}


def test_tiles_of_one_name_are_all_read_and_their_overlap_counts_once(tmp_path):
    shared, members = (HOUSE, {"height": 9}), {}
    for k in (1, 2):
        own = shapely.box(50 * k, -60, 50 * k + 10, -50), {"height": 9}
        members[f"{k}/buildings.geojson"] = write_context(tmp_path / f"{k}.geojson", shared, own)
    (tmp_path / "meta.json").write_text('{"licence": "free"}')
    inner = files.zipped(tmp_path / "inner", members)
    path = files.zipped(
        tmp_path / "outer", {"../a.zip": inner, "meta.json": tmp_path / "meta.json"}
    )
    assert skyline(read(tmp_path, path)[0]) == {(0, 9): 800}
