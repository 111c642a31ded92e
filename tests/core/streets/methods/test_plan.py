import networkx
import numpy as np
import pytest
import shapely

from support import build, rings
from urban_massing.core.geometry.polygons import segments_of


def block_sizes(model):
    bounds = shapely.bounds(model.land.blocks)
    return bounds[:, 2:] - bounds[:, :2]


def bearings(model):
    starts, ends, _ = segments_of(model.streets.lines)
    return set(np.round(np.degrees(np.angle((ends - starts) @ [1, 1j])), 2) % 90)


def test_a_grid_has_its_block_size_and_widths():
    streets = {"block_size": [80, 50], "width_local": 10, "main_every": 0}
    model = build(site={"size": [4 * 80 + 30, 3 * 50 + 20]}, streets=streets)
    assert block_sizes(model) == pytest.approx(np.tile([80, 50], (12, 1)))
    assert model.metrics["street_length"] == pytest.approx(3 * 170 + 2 * 350)


def test_widths_follow_the_class():
    widths = {"main": 25, "local": 11, "lane": 5}
    keys = {f"width_{name}": width for name, width in widths.items()}
    roads = build(site={"size": [600, 400]}, streets={"pattern": "rows", **keys}).streets
    assert dict(zip(roads.classes, roads.widths, strict=True)) == widths


def test_the_angle_turns_the_streets():
    assert bearings(build(streets={"angle": 25})) == {25}


@pytest.mark.parametrize(("align", "bearing"), [(True, 30), (False, 0)])
def test_the_grid_follows_the_site(align, bearing):
    outline = rings(shapely.affinity.rotate(shapely.box(0, 0, 400, 300), 30))
    assert bearings(build(site={"outline": outline}, streets={"align": align})) == {bearing}


def test_rows_are_longer_and_irregular_blocks_differ():
    grid, rows, irregular = (
        build(site={"size": [900, 500]}, streets={"pattern": pattern, "main_every": 0})
        for pattern in ("grid", "rows", "irregular")
    )
    assert np.median(block_sizes(rows)[:, 0]) > 1.9 * np.median(block_sizes(grid)[:, 0])
    areas = shapely.area(irregular.land.blocks)
    assert areas.std() / areas.mean() > 0.1


def test_the_graph_for_networkx(quarter):
    graph = quarter.streets.to_networkx()
    assert networkx.is_connected(graph)
    assert graph.size("length") == pytest.approx(quarter.metrics["street_length"])
    for u, v, line in graph.edges(data="geometry"):
        ends = {(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in (u, v)}
        assert ends == {line.coords[0], line.coords[-1]}


def test_streets_find_their_way_through_a_bent_neck():
    neck = shapely.LineString([(100, 190), (100, 400), (500, 400), (500, 190)]).buffer(9)
    area = shapely.box(0, 0, 250, 200) | shapely.box(350, 0, 600, 200) | neck
    model = build(site={"outline": rings(area)})
    assert networkx.is_connected(model.streets.to_networkx())
    assert shapely.covers(model.site.boundary.buffer(0.01), model.streets.lines).all()
