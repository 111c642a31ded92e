"""DXF as it comes out of CAD."""

import ezdxf
import ezdxf.acis.api
import numpy as np
import pytest
import shapely

import place_files as files
from places import ORIGIN, OUTLINE, UTM, about_origin, moved, read_site, skyline, write_site
from urban_massing import InputError

HOUSE = shapely.box(0, -60, 30, -40)


class Drawing:
    """In metres about the place's origin."""

    def __init__(self, folder):
        self.folder, self.document = folder, ezdxf.new(units=6)
        self.space = self.document.modelspace()

    def ring(self, shape, layer, **more):
        self.space.add_lwpolyline(
            files.corners(moved(shape))[:-1], close=True, dxfattribs={"layer": layer, **more}
        )

    def lines(self, shape, layer, gap=0.0):
        points = np.array(files.corners(moved(shape)))
        for a, b in zip(points[:-1], points[1:], strict=True):  # noqa: RUF007
            self.space.add_line(a.tolist(), (b - gap).tolist(), {"layer": layer})

    def read(self, role="context", **keys):
        self.document.saveas(path := self.folder / "a.dxf")
        return read_site(
            **{"file": str(write_site(self.folder)), "crs": UTM, role: str(path), **keys}
        )


@pytest.fixture
def drawing(tmp_path):
    return Drawing(tmp_path)


@pytest.mark.parametrize(("header", "said"), [(1, "inches"), (4, "millimetres"), (2, "feet")])
@pytest.mark.parametrize("role", ["file", "context"])
def test_a_header_that_cannot_be_right_is_overruled(tmp_path, header, said, role):
    path = files.dxf(
        tmp_path / "a", [(OUTLINE, {"layer": "site"}), (HOUSE, {"height": 9})], header=header
    )
    site, warnings = read_site(**{"file": str(write_site(tmp_path)), "crs": UTM, role: str(path)})
    assert site.boundary.area == pytest.approx(OUTLINE.area)
    assert f"says that it is in {said}" in warnings
    assert role == "file" or skyline(site) == {(0, 9): 600}


def test_the_units_can_be_given(tmp_path):
    path = files.dxf(
        tmp_path / "a", [(OUTLINE, {"layer": "site"}), (HOUSE, {"height": 9})], header=6, unit=0.001
    )
    with pytest.raises(InputError, match=r"past the limit.*site\.units"):
        read_site(file=str(path))
    site, warnings = read_site(file=str(path), context=[path], units="mm", context_units="mm")
    assert (round(site.boundary.area), skyline(site), warnings) == (OUTLINE.area, {(0, 9): 600}, "")


@pytest.mark.parametrize("geographic", [False, True])
def test_a_georeference_moves_turns_and_scales(drawing, geographic):
    drawing.document.units = 4
    drawing.space.add_lwpolyline([(5e3, 0), (5e3, 2e5), (105e3, 2e5), (105e3, 0)], close=True)
    geodata = drawing.space.new_geodata()
    reference = files.corners(moved(shapely.Point(0, 0), 4326 if geographic else UTM))[0]
    geodata.setup_local_grid(
        design_point=(5e3, 0), reference_point=reference, north_direction=(1, 0)
    )
    geodata.dxf.coordinate_type = 3 if geographic else 1
    geodata.coordinate_system_definition = (
        '<Dictionary><Alias id="6326" type="Datum"><Namespace>EPSG Code</Namespace></Alias>'
        '<Alias id="32633" type="CoordinateSystem"><Namespace>EPSG Code</Namespace></Alias>'
        "</Dictionary>"
    )
    site, _ = drawing.read("file", crs="")
    # The drawing's x points north, so its y points west. Grid north is 1.3° off true north.
    turned = shapely.affinity.rotate(shapely.box(-200, 0, 0, 100), -1.26 * geographic, (0, 0))
    assert site.crs == UTM
    assert about_origin(site, site.boundary).hausdorff_distance(turned) < 0.15


def test_a_drawing_in_degrees(tmp_path):
    path = files.dxf(tmp_path / "a", [(OUTLINE, {"layer": "0"})], "EPSG:4326")
    site, warnings = read_site(file=str(path))
    assert site.boundary.area == pytest.approx(OUTLINE.area)
    assert "longitude and latitude" in warnings


def test_rings_in_a_site_are_holes_and_islands_but_parcels_are_not(drawing):
    hole, island, parcel = (
        shapely.box(50, 50, 150, 150),
        shapely.box(80, 80, 100, 100),
        shapely.box(200, 0, 240, 30),
    )
    for shape in (OUTLINE, hole, hole, island, parcel):
        drawing.ring(shape, "SITE")
    site, warnings = drawing.read("file")
    assert site.boundary.area == pytest.approx(OUTLINE.area - hole.area + island.area)
    assert "(1), which are taken as holes" in warnings
    assert drawing.read("file", feature="#1")[0].boundary.area == pytest.approx(OUTLINE.area)


def test_a_court_is_a_hole_and_a_tower_is_not(drawing):
    for x, inner in ((0, {"thickness": 10}), (50, {"thickness": 25, "elevation": 10})):
        drawing.ring(shapely.box(x, -70, x + 40, -30), "Gebäude", thickness=10)
        drawing.ring(shapely.box(x + 10, -60, x + 30, -40), "Gebäude", **inner)
    assert skyline(drawing.read()[0]) == {(0, 10): 1200 + 1600, (10, 35): 400}


def test_a_hatch_over_its_outline_counts_once(drawing):
    drawing.ring(HOUSE, "buildings", thickness=7)
    drawing.space.add_hatch(dxfattribs={"layer": "buildings"}).paths.add_polyline_path(
        files.corners(moved(HOUSE))
    )
    assert skyline(drawing.read()[0]) == {(0, 7): 600}


def test_loose_lines_count_beside_a_closed_shape_and_strays_are_named(drawing):
    drawing.lines(OUTLINE, "Boundary", gap=0.05)
    drawing.ring(HOUSE, "Boundary")
    drawing.lines(shapely.LineString([(500, 0), (600, 0)]), "Boundary")
    site, warnings = drawing.read("file")
    assert site.boundary.area == pytest.approx(OUTLINE.area + HOUSE.area, rel=1e-3)
    assert "enclose no area (1)" in warnings


def test_the_site_is_not_a_layer_of_buildings(drawing):
    drawing.ring(HOUSE, "BUILDING_OUTLINE")
    drawing.lines(OUTLINE, "Layer1")
    site, warnings = drawing.read("file")
    assert site.boundary.area == pytest.approx(OUTLINE.area)
    assert "Layer1, BUILDING_OUTLINE; the first is used, unless you set site.layer" in warnings


def test_a_loop_is_a_road_and_a_carriageway_is_named(drawing):
    drawing.ring(shapely.box(40, 40, 160, 110), "Roads")
    drawing.ring(shapely.box(0, -20, 300, -13), "Roads")
    site, warnings = drawing.read()
    assert shapely.length(site.roads.lines).sum() == pytest.approx(380)
    assert "Give centre lines" in warnings


@pytest.mark.parametrize("how", ["freeze", "off"])
def test_hidden_layers_are_read_only_when_named(drawing, how):
    getattr(drawing.document.layers.add("Old buildings"), how)()
    drawing.ring(HOUSE, "Buildings", thickness=6)
    drawing.ring(shapely.box(50, -60, 60, -50), "OLD BUILDINGS", thickness=30)
    drawing.ring(shapely.box(70, -60, 80, -50), "Buildings", thickness=40, invisible=1)
    site, warnings = drawing.read()
    assert (skyline(site), "OLD BUILDINGS" in warnings) == ({(0, 6): 600}, True)
    assert (0, 30) in skyline(drawing.read(layer_kinds="old*=building")[0])


def test_layers_of_unknown_kind_are_listed_and_can_be_named(drawing):
    drawing.ring(HOUSE, "V-BLDG-OTLN", thickness=6)
    drawing.ring(shapely.box(50, -60, 60, -50), "Bestand", thickness=8)
    drawing.ring(shapely.box(70, -60, 80, -50), "Street trees")
    site, warnings = drawing.read()
    assert skyline(site) == {(0, 6): 600}
    assert "Bestand. Set site.layer_kinds" in warnings
    assert "Street trees" in warnings
    site, warnings = drawing.read(layer_kinds={"bestand": "buildings", "V-*": "none", "x": "park"})
    assert skyline(site) == {(0, 8): 100}
    assert "no layer is named 'x'" in warnings


def test_a_frame_on_the_only_layer_is_no_building(drawing):
    drawing.ring(shapely.box(-90, -90, 400, 330), "0")
    drawing.ring(HOUSE, "0", thickness=6)
    site, warnings = drawing.read()
    assert (skyline(site), "go round the site" in warnings) == ({(0, 6): 600}, True)


def test_arrays_within_arrays(drawing):
    blocks = drawing.document.blocks
    blocks.new("house").add_lwpolyline([(0, 0), (10, 0), (10, 10), (0, 10)], close=True)
    blocks.new("row").add_blockref("house", (0, 0)).grid((1, 4), (0, 20))
    drawing.space.add_blockref("row", np.add(ORIGIN, [0, -100]).tolist(), {"layer": "houses"}).grid(
        (3, 1), (20, 0)
    )
    assert shapely.union_all(drawing.read()[0].context.buildings).area == pytest.approx(1200)
    blocks["row"][0].grid((30_000, 30_000), (20, 20))
    with pytest.raises(InputError, match=r"2,700,000,000 entities.*past the limit"):
        drawing.read()


def test_solids_with_flat_faces_are_read_and_others_are_named(drawing):
    cube = (
        ezdxf.render.forms.cube(center=False)
        .scale(30, 20, 14)
        .translate(*np.add(ORIGIN, [0.0, -60]).tolist(), 3)
    )
    solid = drawing.space.add_3dsolid(dxfattribs={"layer": "buildings"})
    ezdxf.acis.api.export_dxf(solid, [ezdxf.acis.api.body_from_mesh(cube, precision=9)])
    drawing.space.add_3dsolid(dxfattribs={"layer": "buildings"}).sab = b"ACIS BinaryFile" + bytes(
        99
    )
    site, warnings = drawing.read()
    assert skyline(site) == {(0, 14): 600}
    assert "3DSOLID on buildings" in warnings


def test_contours_are_told_from_the_rest_of_a_survey(drawing):
    for x in range(-60, 420, 40):
        line = files.corners(moved(shapely.LineString([(x, -60), (x, 320)])))
        drawing.space.add_lwpolyline(
            line, dxfattribs={"layer": "C-TOPO-MAJR", "elevation": 90 + x / 20}
        )
    drawing.ring(shapely.box(90, 90, 99, 99), "C-TOPO-MAJR")
    drawing.ring(shapely.box(50, 50, 90, 90), "roofs", elevation=140)
    site, warnings = drawing.read("terrain")
    places = np.array([[70.0, 70], [95, 95], [300, 10]])
    assert site.ground_at(places + ORIGIN - site.origin) + site.elevation == pytest.approx(
        90 + places[:, 0] / 20
    )
    assert "exactly 0" in warnings


def test_a_terrain_of_faces_is_no_building(drawing):
    drawing.ring(HOUSE, "0", thickness=6)
    corners = files.corners(moved(shapely.box(330, -100, 800, 300)))[:4]
    drawing.space.add_3dface([(*point, z) for point, z in zip(corners, (5, 5, 9, 9), strict=True)])
    site, warnings = drawing.read()
    assert (skyline(site), "too large for a building" in warnings) == ({(0, 6): 600}, True)
