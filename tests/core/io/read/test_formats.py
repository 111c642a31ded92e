"""Outlines and contexts as people have them."""

import bz2
import gzip
import socket
import zipfile

import ezdxf
import numpy as np
import osmium
import pytest
import shapely

from places import ORIGIN, OUTLINE, UTM, moved, write_context, write_gis
from support import build, write_geojson
from urban_massing import InputError
from urban_massing.core import limits
from urban_massing.core.io.read.classify_features import sort_features
from urban_massing.core.io.read.features import metres
from urban_massing.core.io.read.vector import formats

DEGREES = shapely.get_coordinates(moved(OUTLINE, 4326))


def site(path, **keys):
    return build(site={"file": str(path), **keys}, streets={"method": "none"}, massing={"steps": 0})


def area(path, **keys):
    return site(path, **keys).metrics["site_area"]


def kml(points, kind="Polygon"):
    text = "<coordinates>\n" + " ".join(f"{x},{y},12" for x, y in points) + "\n</coordinates>"
    if kind == "Polygon":
        text = f"<outerBoundaryIs><LinearRing>{text}</LinearRing></outerBoundaryIs>"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><Placemark><name>Süd</name><{kind}>{text}</{kind}></Placemark></Document></kml>"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [kml(DEGREES), kml(DEGREES[:0:-1]), kml(DEGREES[:-1], "LineString")],
    ids=["clean", "open and reversed", "line"],
)
def test_kml(tmp_path, encoding, text):
    (tmp_path / "a.KML").write_text(text, encoding)
    assert area(tmp_path / "a.KML", feature="süd") == pytest.approx(OUTLINE.area, rel=1e-5)


def test_kmz(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(DEGREES))
    assert area(tmp_path / "a.kmz") == pytest.approx(OUTLINE.area, rel=1e-5)


@pytest.mark.parametrize("crs", [UTM, "EPSG:3857", "EPSG:4326", "+proj=utm +zone=33 +units=us-ft"])
def test_shapefiles_in_any_crs_zipped_and_in_upper_case(tmp_path, crs):
    write_gis(tmp_path / "a.shp", [OUTLINE], crs)
    assert area(tmp_path / "a.shp") == pytest.approx(OUTLINE.area, rel=1e-5)
    with zipfile.ZipFile(tmp_path / "b.ZIP", "w") as archive:
        archive.writestr("__MACOSX/._A.SHP", "x")
        for suffix in ("shp", "dbf", "prj"):
            archive.write(tmp_path / f"a.{suffix}", f"survey/A.{suffix.upper()}")
    assert area(tmp_path / "b.ZIP") == pytest.approx(OUTLINE.area, rel=1e-5)


def test_a_missing_prj_is_an_assumption_until_the_crs_is_given(tmp_path):
    write_gis(tmp_path / "a.shp", [OUTLINE], "EPSG:3857")
    (tmp_path / "a.prj").unlink()
    assert "taken as metres" in site(tmp_path / "a.shp").metrics["warnings"][0]
    assert area(tmp_path / "a.shp", crs=3857) == pytest.approx(OUTLINE.area, rel=1e-5)


@pytest.mark.parametrize("feature", ["North", "ref=7", "#2", 7])
def test_picking_a_feature(tmp_path, feature):
    write_gis(
        tmp_path / "a.gpkg",
        [OUTLINE, shapely.box(0, 400, 100, 450)],
        name=["South", "North"],
        ref=[6, 7],
    )
    assert area(tmp_path / "a.gpkg", feature=feature) == pytest.approx(5000)
    with pytest.raises(InputError, match=r"no feature matches 'West'.*South, North"):
        site(tmp_path / "a.gpkg", feature="West")


@pytest.mark.parametrize(("units", "metre"), [(6, 1), (4, 1000), (2, 1 / 0.3048), (0, 1)])
@pytest.mark.parametrize("as_lines", [False, True])
def test_dxf_units_arcs_and_layers(tmp_path, units, metre, as_lines):
    drawing = ezdxf.new(units=units)
    space, style = drawing.modelspace(), {"layer": "Site boundary"}
    space.add_circle((0, 0), 900 * metre, {"layer": "Frame"})
    corners = metre * np.array([[200, 100], [0, 100], [0, 0], [200, 0]])
    if as_lines:
        space.add_arc((200 * metre, 50 * metre, 7), 50 * metre, -90, 90, dxfattribs=style)
        for start, end in zip(corners[:-1], corners[1:], strict=True):  # noqa: RUF007
            space.add_line(start.tolist(), end.tolist(), style)
    else:
        space.add_lwpolyline(
            np.c_[corners, [0, 0, 0, 1]].tolist(), "xyb", close=True, dxfattribs=style
        )
    drawing.saveas(tmp_path / "a.DXF")
    model = site(tmp_path / "a.DXF")
    assert model.metrics["site_area"] == pytest.approx(20_000 + np.pi * 50**2 / 2, rel=1e-3)
    assert any("does not say its units" in text for text in model.metrics["warnings"]) == (
        not units
    )


def osm(crs_points, ways, relations=""):
    places = shapely.get_coordinates(moved(shapely.multipoints(crs_points), 4326))
    nodes = [
        f'<node id="{k}" version="1" lon="{x:.7f}" lat="{y:.7f}"/>'
        for k, (x, y) in enumerate(places, 1)
    ]
    lines = [
        f'<way id="{k}" version="1">'
        + "".join(f'<nd ref="{n}"/>' for n in refs)
        + "".join(f'<tag k="{a}" v="{b}"/>' for a, b in tags.items())
        + "</way>"
        for k, (refs, tags) in enumerate(ways, 1)
    ]
    return nodes, lines, [relations]


COURT = osm(
    [
        (0, -60),
        (40, -60),
        (40, -20),
        (0, -20),
        (10, -50),
        (30, -50),
        (30, -30),
        (10, -30),
        (0, -10),
        (90, -10),
        (200, -10),
        (300, -10),
    ],
    [
        ([1, 2, 3], {}),
        ([3, 4, 1], {}),
        ([5, 6, 7, 8, 5], {}),
        ([9, 10, 99, 11, 12], {"highway": "residential", "name": "Weiß"}),
    ],
    '<relation id="1" version="1">'
    + "".join(f'<member type="way" ref="{k}" role=""/>' for k in (1, 2, 3, 77))
    + '<tag k="type" v="multipolygon"/><tag k="building" v="yes"/>'
    + '<tag k="height" v="12,5"/></relation>',
)


@pytest.mark.parametrize("form", ["plain", "ways first", "utf-16", "gz", "bz2", "pbf"])
def test_openstreetmap_with_a_courtyard_and_missing_nodes(tmp_path, form):
    nodes, ways, relations = COURT
    order = [*ways, *relations, *nodes] if form == "ways first" else [*nodes, *ways, *relations]
    text = "\n".join(
        ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *order, "</osm>"]
    )
    path = tmp_path / "a.osm"
    path.write_text(text, "utf-16" if form == "utf-16" else "utf-8")
    if form == "pbf":
        with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf")) as writer:
            for found in osmium.FileProcessor(str(path)):
                writer.add(found)
    elif form in ("gz", "bz2"):
        (tmp_path / f"a.osm.{form}").write_bytes(
            {"gz": gzip, "bz2": bz2}[form].compress(text.encode())
        )
    outline = write_gis(tmp_path / "site.gpkg", [OUTLINE])
    place = site(outline, context=str(next(tmp_path.glob("a.osm.*"), path))).site
    assert shapely.area(place.context.buildings) == pytest.approx([1200], abs=1)
    assert place.context.heights.tolist() == [12.5]
    assert shapely.length(place.roads.lines) == pytest.approx([90, 100], abs=0.1)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12 m", 12),
        ("12,5", 12.5),
        ("40'", 12.192),
        ("7'6\"", 2.286),
        ("40 ft", 12.192),
        ("9;12", 9),
        (8, 8),
        ("tall", None),
        ("-3", None),
    ],
)
def test_heights_as_people_write_them(text, value):
    assert metres(text) == pytest.approx(value)


def test_layers_are_told_by_name_and_else_by_shape(tmp_path):
    path, box = tmp_path / "a.gpkg", [shapely.box(0, 0, 9, 9)]
    for name in ("Gebäude", "lakes", "parks", "parcels"):
        write_gis(path, box, layer=name)
    write_gis(path, [shapely.LineString([(0, 0), (9, 9)])], layer="axes")
    kinds = {
        kind: [own.name for own in layers]
        for kind, layers in sort_features(formats.read_layers(path)).items()
    }
    assert kinds == {
        "building": ["Gebäude"],
        "water": ["lakes"],
        "park": ["parks"],
        "street": ["axes"],
    }


def test_a_context_with_no_crs_is_placed_or_refused(tmp_path):
    outline, houses = write_gis(tmp_path / "site.gpkg", [OUTLINE]), [shapely.box(0, -40, 20, -20)]
    for name, crs in (("near", UTM), ("far", "EPSG:3857")):
        write_gis(tmp_path / f"{name}.shp", houses, crs)
        (tmp_path / f"{name}.prj").unlink()
    assert (
        "taken to be in WGS 84 / UTM zone 33N"
        in site(outline, context=str(tmp_path / "near.shp")).metrics["warnings"][0]
    )
    with pytest.raises(InputError, match=r"far.shp: it has no CRS.*site.crs"):
        site(outline, context=str(tmp_path / "far.shp"))
    placed = site(outline, context=[str(tmp_path / "far.shp")], crs="EPSG:3857").site
    assert np.add(placed.context.buildings[0].bounds[:2], placed.origin) == pytest.approx(
        np.add(ORIGIN, [0, -40]), abs=0.01
    )


def test_a_site_with_no_crs_beside_a_context_that_has_one(tmp_path):
    context = str(write_context(tmp_path / "c.geojson", (shapely.box(0, -40, 20, -20), {})))
    with pytest.raises(InputError, match=r"the site has no CRS. Set site.crs"):
        site(write_geojson(tmp_path / "s.geojson", moved(OUTLINE)), context=context)
    assert site(tmp_path / "s.geojson", context=context, crs=UTM).site.crs == UTM
    assert "put in the middle of" in build(site={"context": context}).metrics["warnings"][0]


def test_reading_opens_no_connection(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a"
        vrt = f"<SrcDataSource>/vsicurl/{address}.shp</SrcDataSource>"
        vrt = f"<OGRVRTDataSource><OGRVRTLayer name='a'>{vrt}</OGRVRTLayer></OGRVRTDataSource>"
        files = dict.fromkeys(("a.shp", "a.gpkg", "a.vrt", "a.tif"), vrt)
        files["a.kml"] = (
            f"<kml><NetworkLink><Link><href>{address}</href></Link></NetworkLink></kml>"
        )
        files["a.osm"] = f'<!DOCTYPE osm [<!ENTITY e SYSTEM "{address}">]><osm>&e;</osm>'
        for name, text in files.items():
            (tmp_path / name).write_text(text)
            for key in ("file", "context", "terrain"):
                with pytest.raises(InputError, match=name):
                    build(site={key: str(tmp_path / name)})
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_packed_file_past_the_limit_is_refused(tmp_path):
    with gzip.open(tmp_path / "a.osm.gz", "wb", compresslevel=1) as stream:
        for _ in range(limits.MAX_UNPACKED_BYTES // 10**7 + 1):
            stream.write(bytes(10**7))
    with pytest.raises(InputError, match="past the limit of 300,000,000"):
        site(tmp_path / "a.osm.gz")


@pytest.mark.parametrize(
    "name", ["a.shp", "a.zip", "a.kml", "a.kmz", "a.dxf", "a.osm", "a.pbf", "a.gz"]
)
def test_damaged_files_are_named(tmp_path, name):
    starts = {
        "a.shp": b"\0\0\x27\x0a",
        "a.zip": b"PK",
        "a.kmz": b"PK",
        "a.gz": b"\x1f\x8b",
        "a.osm": b"<osm><no",
        "a.pbf": b"\0\0\0\x0e\n\tOSMHeader",
    }
    (tmp_path / name).write_bytes(starts.get(name, b"") + b"cut short")
    with pytest.raises(InputError, match=name):
        site(tmp_path / name)
