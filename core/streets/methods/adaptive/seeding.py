"""The estate that development starts from."""

from __future__ import annotations

from ....geometry.arrays import Floats, Shapes, components, runs
from ....geometry.polygons import (
    along,
    dominant_angle,
    nearest_points,
    polygons_of,
    segments_between,
    segments_of,
)
from ....lazy import np, scipy, shapely
from ....model.roads import topology
from ...network.links import inward_at
from ...network.routes import Tract
from .estate import Estate

WAY_ROUND = 2.5  # times the straight distance, for the hypothetical link between two entries


def seed_cells(tract: Tract, lot_size: float, width: float) -> Shapes:
    """The first roads: one in from each entry, two lots and a street's `width` long.

    A part of the tract with no entry and no road gets one from the boundary beside its widest
    place. Sizes are in metres.
    """
    land, entries = tract.boundary - tract.obstacles, tract.entries
    parts = [part for part in polygons_of(land) if not part.buffer(-lot_size).is_empty]
    lines = []
    for part in parts:
        starts = entries[shapely.dwithin(part, shapely.points(entries), 0.01)]
        if not len(starts) and not shapely.intersects(part, tract.roads.lines).any():
            middle = np.array([shapely.maximum_inscribed_circle(part, 1.0).coords[0]])
            rim = part.exterior & tract.boundary.boundary
            starts = nearest_points(middle, part.exterior if rim.is_empty else rim)
        if len(starts):
            # Square to the site, so that right-angled layouts fit it and each other.
            inward, grain = (
                inward_at(starts, part, lot_size) @ [1, 1j],
                dominant_angle(tract.boundary),
            )
            angles = grain + np.round((np.angle(inward) - grain) / (np.pi / 2)) * np.pi / 2
            lines += list(
                segments_between(starts, starts + (2 * lot_size + width) * _towards(angles))
            )
    return np.array(lines, object)


def _towards(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def estate_along(lines: Shapes, area: shapely.Geometry, lot_size: float) -> Estate:
    """An estate with nodes `lot_size` metres apart along planar lines, and no lots yet.

    Separate networks get a hypothetical link, so that a real one between them pays.
    """
    counts = np.maximum(shapely.length(lines) // lot_size, 1).astype(int)
    line, place = runs(counts - 1)
    stations = np.round(along(lines[line], (place + 1) / counts[line])[0], 6)
    dense = lines.copy()
    for k in np.unique(line):
        dense[k] = shapely.snap(lines[k], shapely.multipoints(stations[line == k]), 1e-4)
    starts, stops, _ = segments_of(dense)
    nodes, ends = topology(segments_between(starts, stops))
    room = int(area.area / lot_size**2) + 60
    estate = Estate(len(nodes) + room, room + 60)
    spans = (stops - starts) @ [1, 1j]
    headings = np.ones(len(nodes), complex)
    headings[ends[:, 0]] = headings[ends[:, 1]] = spans / np.abs(spans).clip(1e-9)
    for node, heading in zip((nodes @ [1, 1j]).tolist(), headings.tolist(), strict=True):
        estate.add_node(node, heading)
    for a, b in np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1), axis=0).tolist():
        estate.add_road(a, b)

    group = components(len(nodes), ends)
    from_rim = shapely.distance(area.boundary, shapely.points(nodes))
    loose = np.bincount(ends.ravel()) == 1
    gates = [
        int(np.where(group == k, from_rim + 1e6 * ~loose, np.inf).argmin())
        for k in range(group.max() + 1)
    ]
    estate.entries = {*gates, *np.flatnonzero(loose & (from_rim < 0.01)).tolist()}
    tree = scipy.sparse.csgraph.minimum_spanning_tree(
        scipy.spatial.distance.cdist(nodes[gates], nodes[gates])
    ).tocoo()
    for a, b, distance in zip(tree.row, tree.col, tree.data, strict=True):
        estate.add_road(gates[a], gates[b], WAY_ROUND * distance)
    estate.find_all_ways()
    estate.commit()
    return estate
