import pyogrio
import pytest
import shapely

from support import build, write_geojson
from urban_massing import InputError, export
from urban_massing.core.io import write as exporting


def read(path, layer):
    meta, _, wkb, columns = pyogrio.raw.read(path, layer=layer)
    return meta["crs"], shapely.from_wkb(wkb), dict(zip(meta["fields"], columns, strict=True))


def test_a_geopackage_is_back_in_world_coordinates(tmp_path):
    outline = shapely.box(390_000, 5_815_000, 390_300, 5_815_200)
    crs = {"properties": {"name": "EPSG:25833"}}
    model = build(site={"file": str(write_geojson(tmp_path / "a.json", outline, crs=crs))})
    export(model, tmp_path / "M.GPKG")
    crs, (site,), _ = read(tmp_path / "M.GPKG", "site")
    assert crs == "EPSG:25833"
    assert site.equals(outline)
    _, parts, fields = read(tmp_path / "M.GPKG", "buildings")
    assert shapely.area(parts) @ fields["floors"] == pytest.approx(model.metrics["floor_area"])
    assert len(parts) < len(model.buildings.polygons) / 2


def test_a_model_without_streets_or_buildings(tmp_path):
    export(build(streets={"method": "none"}, massing={"rule": "0010"}), tmp_path / "m.gpkg")
    crs, parts, _ = read(tmp_path / "m.gpkg", "buildings")
    assert (crs, len(parts), len(pyogrio.list_layers(tmp_path / "m.gpkg"))) == (None, 0, 6)


@pytest.mark.filterwarnings("ignore:.*No street carries traffic")
@pytest.mark.parametrize("suffix", sorted(exporting.WRITERS.keys() - {".geojson"}))
def test_every_format_takes_an_empty_model(tmp_path, suffix):
    model = build(site={"size": [60, 60]}, streets={"method": "none"}, massing={"rule": "0010"})
    export(model, tmp_path / f"m{suffix}")
    written = {path.name for path in tmp_path.iterdir() if path.stat().st_size}
    assert written == ({"m.obj", "m.mtl"} if suffix == ".obj" else {f"m{suffix}"})


def test_a_failed_write_leaves_the_old_file(tmp_path, quarter, monkeypatch):
    def fail_halfway(model, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(exporting.WRITERS, ".gpkg", ("", fail_halfway))
    (tmp_path / "m.gpkg").write_text("old")
    with pytest.raises(InputError, match=r"m\.gpkg: cannot be written \(No space"):
        export(quarter, tmp_path / "m.gpkg")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
