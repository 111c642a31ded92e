import networkx
import numpy as np
import pytest
import shapely

from places import OUTLINE, local, moved, write_context, write_site
from support import (
    SHARED,
    briefly,
    build,
    dotted,
    faults,
    footprint,
    is_closed,
    needs_shared,
    rings,
)
from urban_massing import Cache, InputError, generate
from urban_massing.core import streets
from urban_massing.core.mesh import model_meshes

PAIRS = [
    ("helsinki-rail-yard.geojson", "helsinki.osm.pbf"),
    ("kotka-fields.gpkg", "kotka.osm.pbf"),
    ("kotka-suburb.geojson", "kotka.osm.pbf"),
    ("neukolln-block.geojson", "neukolln.osm"),
]
SOUTH = (shapely.LineString([(-80, -12), (400, -12)]), {"highway": "secondary"})
DEAD_END = (shapely.LineString([(-100, 77), (-8, 77)]), {"highway": "residential"})
CHURCH, SHED, BARN = (
    shapely.box(140, 100, 175, 150),
    shapely.box(40, 40, 55, 50),
    shapely.box(230, 60, 250, 80),
)
POND = shapely.Point(70, 180).buffer(30)
FEATURES = [
    SOUTH,
    DEAD_END,
    (CHURCH, {"building": "church", "name": "St Anne", "building:levels": "5"}),
    (SHED, {"building": "yes"}),
    (BARN, {"building": "yes", "keep": "yes"}),
    (POND, {"natural": "water"}),
]
SHARED_CACHE = Cache()


@pytest.fixture
def place(tmp_path):
    def keys(*features, **more):
        context = write_context(tmp_path / "context.geojson", *(features or FEATURES))
        return {"file": str(write_site(tmp_path)), "context": str(context), **more}

    return keys


def joined_to_existing(model):
    graph = model.streets.to_networkx()
    groups = (graph.subgraph(nodes) for nodes in networkx.connected_components(graph))
    return len(graph) and all(
        any(old for *_, old in group.edges(data="existing")) for group in groups
    )


@needs_shared
@pytest.mark.parametrize(("site", "context"), PAIRS, ids=[site for site, _ in PAIRS])
@pytest.mark.parametrize("method", streets.METHODS)
def test_real_extracts(site, context, method):
    data = SHARED / "data"
    keys = {"site.file": data / "sites" / site, "site.context": data / "context" / context}
    model = generate("quarter", {**keys, **dotted("streets", briefly(method))}, cache=SHARED_CACHE)
    assert faults(model) == []
    assert joined_to_existing(model)
    new = model.streets.lines[~model.streets.existing]
    assert not shapely.STRtree(model.site.context.buildings).query(new, "intersects").size


def test_new_streets_run_on_to_the_road_and_take_up_a_dead_end(place):
    model = build(site=place(SOUTH, DEAD_END))
    new = shapely.multilinestrings(model.streets.lines[~model.streets.existing])
    assert shapely.get_num_geometries(new & local(model, SOUTH[0]).buffer(0.02)) >= 2
    assert new.distance(local(model, shapely.Point(-8, 77))) < 0.02
    assert joined_to_existing(model)


@pytest.mark.parametrize("massing", ["automaton", "free", "townscape"])
@pytest.mark.parametrize("method", ["plan", "ausleger", "cluster", "existing"])
def test_water_and_kept_buildings_stay_clear(place, method, massing):
    model = build(
        site=place(keep="St Anne"), streets={"method": method}, massing={"method": massing}
    )
    kept = local(model, shapely.union_all([CHURCH, BARN, POND]))
    assert footprint(model).distance(kept) > 2.5
    assert model.land.street_space.is_empty or model.land.street_space.distance(kept) > 0.5
    assert sorted(shapely.area(model.site.context.buildings)) == pytest.approx(
        [BARN.area, CHURCH.area], abs=0.5
    )
    assert 15 in model.site.context.heights


def test_land_can_be_kept_clear_with_its_buildings(place):
    reserve = shapely.box(20, 20, 90, 70)
    model = build(site=place(keep_clear=rings(moved(reserve)), keep="nobody"))
    assert (footprint(model) & local(model, reserve)).area < 1
    assert len(model.site.context.buildings) == 2
    unmatched, large_block = model.metrics["warnings"]
    assert unmatched == "site.keep: nothing in the context matches 'nobody'."
    assert "over 60 m from a street: 1." in large_block


def test_a_river_is_bridged_only_where_there_is_no_other_way(place):
    river = (shapely.LineString([(-200, 120), (500, 130)]), {"waterway": "river"})
    north = (shapely.LineString([(-80, 270), (400, 270)]), {"highway": "residential"})
    for features, bridges in (((SOUTH, river), 1), ((SOUTH, river, north), 0)):
        model = build(site=place(*features))
        assert (
            np.count_nonzero(shapely.crosses(model.streets.lines, local(model, river[0])))
            == bridges
        )
        assert joined_to_existing(model)


def test_the_context_is_drawn_and_not_counted(place):
    neighbour = (shapely.box(0, -70, 60, -30), {"building": "yes", "height": "40'"})
    alone, model = build(site={"file": place()["file"]}), build(site=place(neighbour))
    for key in ("site_area", "footprint_area", "floor_area", "buildings"):
        assert model.metrics[key] == alone.metrics[key]
    meshes = model_meshes(model)
    assert meshes["context"].vertices[:, 2].max() == pytest.approx(12.192)
    assert is_closed(meshes["context"])
    assert is_closed(model_meshes(build(site=place()))["ground"])


def test_existing_fills_the_blocks_between_the_streets(place):
    lines = [shapely.LineString([(x, -30), (x, 290)]) for x in (100, 200)]
    model = build(
        site=place(*((line, {"highway": "residential"}) for line in lines)),
        streets={"method": "existing"},
    )
    assert (len(model.land.blocks), model.metrics["street_length"]) == (3, 0)
    assert model.metrics["block_area"] + model.metrics["street_area"] == pytest.approx(OUTLINE.area)
    assert "No existing street" in build(streets={"method": "existing"}).metrics["warnings"][0]


def test_a_context_of_another_place(place):
    with pytest.raises(InputError, match=r"context.geojson: it has no streets.*within 130 m"):
        build(site=place((shapely.box(9000, 0, 9010, 10), {})))
