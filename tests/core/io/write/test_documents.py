import ifcopenshell
import ifcopenshell.geom
import ifcopenshell.validate
import numpy as np
import openpyxl
import pypdfium2
import pyproj
import pytest
import shapely
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from ifcopenshell.util import element, geolocation, shape

from support import build, preset_model, volume_with_parapets, write_features
from urban_massing import InputError, export, generate
from urban_massing.core.io.write import documents
from urban_massing.core.io.write.documents.report import fonts
from urban_massing.core.io.write.documents.report.sheets import Sheets

TITLE = "=1+1 <b>Süd</b> 'Ωμέγα' \\X2\\ **Кв** {nb} (a"
ODD = ["<r><t>x</t></r>", "{=SUM(A1)}", "https://example.org", "-5", "東京 😀 حي\x07"]
EAST, NORTH = 390_000, 5_815_000


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """On a slope, with roofs and shops, a field of an odd name, and a tower that is too high."""
    outline = shapely.box(EAST, NORTH, EAST + 110, NORTH + 70)
    path = tmp_path_factory.mktemp("site") / "site.geojson"
    write_features(path, (outline, {"name": TITLE}), crs={"properties": {"name": "EPSG:25833"}})
    heights = "\n".join(f"{EAST + x} {NORTH + y} {30 + x / 50}" for x in (0, 110) for y in (0, 70))
    recipe = {
        "site": {"file": path, "spot_heights": heights},
        "streets": {"block_size": [50, 60]},
        "massing": {"method": "perimeter", "roof": "gable", "shops": 1, "max_floors": 4},
        "fields": [{"name": "@east", "outline": shapely.get_coordinates(outline).tolist()}],
        "target": {"per": "plot", "max_height": 20},
        "analysis": {"spacing": 6},
    }
    house = generate(recipe)
    at = np.add(house.buildings.polygons[0].point_on_surface().coords[0], house.site.anchor)
    return generate(recipe | {"buildings": [{"at": [at.tolist()], "floors": 9}]})


def written(model, folder, name):
    export(model, folder / name)
    assert [path.name for path in folder.iterdir()] == [name]
    return folder / name


def rows_of(sheet):
    head, *rows = sheet.values
    return [dict(zip(head, row, strict=True)) for row in rows]


def test_the_workbook_has_the_models_figures_as_numbers(model, tmp_path):
    book, metrics = openpyxl.load_workbook(written(model, tmp_path, "m.xlsx")), model.metrics
    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert summary["Floor area"] == pytest.approx(metrics["floor_area"])
    assert summary["Buildings"] == len(rows_of(book["Buildings"])) == metrics["buildings"]
    for name in ("Uses", "Fields", "Blocks", "Plots", "Buildings"):
        rows = rows_of(book[name])
        assert sum(row["Floor area, m²"] for row in rows) == pytest.approx(metrics["floor_area"])
        assert sum(row["Dwellings"] for row in rows) == metrics["dwellings"]
    (failed,) = (row for row in rows_of(book["Compliance"]) if row["Result"] == "Fail")
    assert failed["Value"] > failed["Limit"] == 20
    assert (book["Summary"]["A1"].value, book["Summary"]["A1"].data_type) == (TITLE, "s")


def test_users_text_stays_text_in_the_workbook(tmp_path):
    model = build(site={"size": [500, 200]}, fields=[{"name": name} for name in ODD])
    sheet = openpyxl.load_workbook(written(model, tmp_path, "m.xlsx"))["Fields"]
    cells = [row[0] for row in sheet.iter_rows(min_row=2, max_row=len(ODD) + 1)]
    assert [cell.value for cell in cells] == [name.replace("\x07", " ") for name in ODD]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def faults_of(path, rules):
    log = ifcopenshell.validate.json_logger()
    ifcopenshell.validate.validate(str(path), log, express_rules=rules)
    return log.statements


def test_the_ifc_is_placed_and_has_the_models_quantities(model, tmp_path):
    path = written(model, tmp_path, "m.ifc")
    file, metrics = ifcopenshell.open(path), model.metrics
    assert (file.schema, faults_of(path, False)) == ("IFC4", [])
    (site,), buildings = file.by_type("IfcSite"), file.by_type("IfcBuilding")
    assert site.Name == TITLE
    assert [own.Name for own in buildings] == model.building_ids.tolist()
    for kind in ("Building", "BuildingStorey"):
        sets = (element.get_psets(own) for own in file.by_type(f"Ifc{kind}"))
        areas = [own[f"Qto_{kind}BaseQuantities"]["GrossFloorArea"] for own in sets]
        assert sum(areas) == pytest.approx(metrics["floor_area"])
    guids = [own.GlobalId for own in file.by_type("IfcRoot")]
    assert len(set(guids)) == len(guids)

    assert file.by_type("IfcProjectedCRS")[0].Name == "EPSG:25833"
    place = geolocation.auto_xyz2enh(file, 0, 0, 0)
    assert place == pytest.approx((EAST + 55, NORTH + 35, model.site.elevation))
    degrees = pyproj.Transformer.from_crs(25833, 4326).transform(*place[:2])
    told = [geolocation.dms2dd(*own) for own in (site.RefLatitude, site.RefLongitude)]
    assert told == pytest.approx(degrees, abs=1e-7)
    assert_solids_match(file, model)


def assert_solids_match(file, model):
    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    settings.set("weld-vertices", False)
    built = [own for own in file.by_type("IfcElement") if not own.is_a("IfcGeographicElement")]
    shapes = [ifcopenshell.geom.create_shape(settings, own) for own in built]
    volume = sum(shape.get_volume(own.geometry) for own in shapes)
    assert volume == pytest.approx(volume_with_parapets(model.buildings), rel=2e-3)
    parts, top = model.buildings, max(max(own.geometry.verts[2::3]) for own in shapes)
    assert top == pytest.approx(max(parts.base + parts.height + parts.roof_height + parts.parapet))


@pytest.mark.slow
def test_the_ifc_keeps_the_schemas_rules(model, tmp_path):
    assert faults_of(written(model, tmp_path, "m.ifc"), True) == []


@pytest.mark.slow
def test_voxels_with_overhangs_and_any_script_in_the_ifc(tmp_path):
    site = write_features(
        tmp_path / "s.json", (shapely.box(9, 50, 9.001, 50.001), {"name": ODD[4]})
    )
    model = generate("habitat", {"site.file": site})
    export(model, tmp_path / "m.ifc")
    file = ifcopenshell.open(tmp_path / "m.ifc")
    assert file.by_type("IfcProject")[0].Name == ODD[4][:-1]
    assert_solids_match(file, model)


@pytest.fixture(scope="module")
def report(model, tmp_path_factory):
    with pypdfium2.PdfDocument(written(model, tmp_path_factory.mktemp("pdf"), "m.pdf")) as pages:
        yield pages


def words(page):
    return " ".join(page.get_textpage().get_text_range().split())


def test_the_report_says_what_the_model_does(model, report):
    texts, metrics = [words(page) for page in report], model.metrics
    assert [own.get_title() for own in report.get_toc()] == [
        *("Summary", "Site plan", "Views", "Area schedule", "Compliance", "Sunlight", "Daylight"),
        *("Road traffic noise", "Assumptions", "Appendix: plots", "Appendix: compliance"),
    ]
    assert TITLE in texts[0]
    assert f"Buildings {metrics['buildings']:,} " in texts[0]
    assert f"Floor area {metrics['floor_area']:,.0f} m²" in texts[0]
    total = f"Total {metrics['buildings']} {metrics['block_area']:,.0f} "
    assert total in texts[3] and total in texts[-2] and "@east" in texts[3]
    assert f"broken on 1 of {len(model.land.plots)} plots" in texts[4]
    assert "> 20.0 Fail" in texts[-1]


def test_the_plan_is_true_to_its_scale(report):
    scale = int(words(report[1]).split("1:")[1].split()[0].replace(",", ""))
    pixels = np.asarray(report[1].render(scale=3).to_pil().convert("RGB"), int)
    boundary = np.abs(pixels[:, : int(0.76 * pixels.shape[1])] - [176, 42, 30]).sum(axis=2) < 20
    metres = np.ptp(np.argwhere(boundary), axis=0) / 3 / 72 * 0.0254 * scale
    assert metres == pytest.approx([70, 110], abs=0.5)


def font_with(path, character):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    for point in ((0, 700), (700, 700)):
        pen.lineTo(point)
    pen.closePath()
    names, glyph = [".notdef", "own"], pen.glyph()
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord(character): "own"})
    builder.setupGlyf(dict.fromkeys(names, glyph))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Own", "styleName": "Regular", "fullName": "Own"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return path


@pytest.mark.slow
def test_other_scripts_take_a_system_font_or_are_noted(tmp_path, monkeypatch):
    (tmp_path / "broken.ttf").write_text("no font")
    found = [tmp_path / "broken.ttf", font_with(tmp_path / "own.ttf", "東")]
    monkeypatch.setattr(fonts, "system_fonts", lambda: found)
    sheets = Sheets("")
    sheets.page("")
    sheets.text("a 東京\x07b", 20, 20, 100, bold=True)
    sheets.text("long " * 900, 20, 40, 30)
    assert sheets.width("سلام", 9) < 0.8 * sum(sheets.width(own, 9) for own in "سلام")  # it joins
    with pypdfium2.PdfDocument(bytes(sheets.pdf.output())) as pages:
        text = words(pages[0])
    assert "a 東\ufffd b" in text and "…" in text and text.count("long") < 6
    assert sheets.unprinted == {"京"}


@pytest.mark.parametrize(
    ("suffix", "limit"), [("pdf", "MAX_REPORTED_BUILDINGS"), ("ifc", "MAX_IFC_STOREYS")]
)
def test_a_model_past_the_limit_is_refused(tmp_path, monkeypatch, suffix, limit):
    monkeypatch.setattr(documents, limit, 100)
    with pytest.raises(InputError, match=rf"m\.{suffix}: it would .* past the limit of 100\. Take"):
        export(preset_model("quarter"), tmp_path / f"m.{suffix}")
    assert not list(tmp_path.iterdir())
