"""Sloppy KML, the kinds of JSON, and their limits."""

import json
import re

import pytest
import shapely

import place_files as files
from places import OUTLINE, moved, read_site
from urban_massing import InputError
from urban_massing.core import limits

RING = files.corners(moved(OUTLINE))
HOLE = files.corners(moved(shapely.box(50, 50, 90, 90)))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",0 ", ",0,"),
        lambda text: text.replace(",0 ", ", ").replace(",0<", "<"),
        lambda text: text.replace(",", " "),
        lambda text: text.replace(",", " ,\n "),
        lambda text: text.replace(
            "<Document>", '<Document xsi:id="a"><gx:x/><name>A & B\x0b</name>'
        ),
        lambda text: re.sub("<(/?)", r"<\1kml:", text),
    ],
)
def test_sloppy_kml(tmp_path, change):
    path = files.kml(tmp_path / "a", [(OUTLINE, {})])
    path.write_text(change(path.read_text()))
    assert read_site(file=str(path))[0].boundary.area == pytest.approx(OUTLINE.area)


ESRI = {"rings": [RING[::-1], HOLE], "spatialReference": {"wkid": 32633}}


@pytest.mark.parametrize(
    "document",
    [
        ESRI,
        {"geometry": ESRI, "attributes": {}},
        {
            "operationalLayers": [
                {
                    "featureCollection": {
                        "layers": [{"featureSet": {"features": [{"geometry": ESRI}]}}]
                    }
                }
            ]
        },
        {
            "type": "Topology",
            "crs": "EPSG:32633",
            "transform": {"scale": [0.5, 0.5], "translate": RING[0]},
            "arcs": [
                [[0, 0], [640, 0], [40, 300]],
                [[0, 0], [0, 480], [600, 40], [80, -220]],
                [[100, 100], [0, 80], [80, 0], [0, -80], [-80, 0]],
            ],
            "objects": {"plot": {"type": "Polygon", "arcs": [[0, -2], [2]]}},
        },
    ],
)
def test_json_with_a_hole(tmp_path, document):
    (tmp_path / "a.json").write_text(json.dumps(document), "utf-16")
    site, _ = read_site(file=str(tmp_path / "a.json"))
    assert (site.boundary.area, site.crs) == (pytest.approx(OUTLINE.area - 1600), "EPSG:32633")


def test_a_download_that_was_cut_short_says_so(tmp_path):
    document = {"features": [{"geometry": ESRI}], "exceededTransferLimit": True}
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert "cut short" in read_site(file=str(tmp_path / "a.json"))[1]


MANY = limits.MAX_FEATURES + 1
ARCS = {"arcs": [[[0, 0]] * 3000], "objects": {"a": {"type": "LineString", "arcs": [0] * 3000}}}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (lambda: {"name": "a"}, "none of GeoJSON, Esri JSON"),
        (lambda: {"error": {"code": 499}}, "a server's error"),
        (
            lambda: {
                "elements": [{"type": "way", "id": 1, "nodes": [1], "tags": {"building": "a"}}]
            },
            "out geom",
        ),
        (lambda: {"type": "Topology", **ARCS}, "9,000,000 points, past the limit"),
        (lambda: {"geometryType": "", "features": [{}] * MANY}, "past the limit"),
        (lambda: {"type": "CityJSON", "CityObjects": dict.fromkeys(range(MANY))}, "past the limit"),
    ],
)
def test_json_that_is_refused(tmp_path, document, message):
    (tmp_path / "a.json").write_text(json.dumps(document()))
    with pytest.raises(InputError, match=f"a.json: .*{message}"):
        read_site(file=str(tmp_path / "a.json"))


def test_sites_of_one_name_in_a_zip_are_offered(tmp_path):
    outlines = {"new": OUTLINE, "old": shapely.box(0, 0, 99, 99)}
    members = {
        f"{k}/site.geojson": files.geojson(tmp_path / k, [(own, {})]) for k, own in outlines.items()
    }
    path = str(files.zipped(tmp_path / "a", members))
    assert "new/site, old/site; the first is used" in read_site(file=path)[1]
    assert read_site(file=path, layer="old/site")[0].boundary.area == pytest.approx(99**2)
