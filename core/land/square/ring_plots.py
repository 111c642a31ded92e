"""Plots along the columns of a ring, so that no building straddles two."""

from __future__ import annotations

from ...geometry.arrays import Floats, Ints, Shapes, extremes, unit
from ...geometry.hashing import found_in, mixed
from ...geometry.polygons import (
    GRID,
    inner_points,
    merged_by,
    normal_form,
    segments_between,
    sides_of,
    straightened,
)
from ...lazy import np, shapely
from ...model.built import Areas
from ...model.land import BuildingLand
from ...stage.job import Job
from ..pieces import ON_EDGE
from .rings import Rings

BEYOND = 2.0  # rows that a plot line runs on behind the cells, to share out the yards
FRONT_GARDEN = 3.0  # metres, besides the setback, that may lie between a house and its street
UNEVEN = 0.25  # of a plot's area: how far chance moves each plot line


def ring_houses(land: BuildingLand, rings: Rings, plot_area: float, job: Job) -> Ints:
    """By column, its house: columns in a row whose land comes to about `plot_area` m²."""
    columns, lot, count = rings.columns, rings.lot, len(land.lots)
    areas = shapely.area(rings.outlines())
    shares = areas * (shapely.area(land.lots) / np.bincount(lot, areas, count).clip(1))[lot]
    # In whole thousandths, whose running sum does not depend on the blocks before.
    parts = np.round(1000 * shares / plot_area).astype(int)
    breaks = (columns.place == 0) | (np.roll(rings.rows, 1) == 0) | (rings.rows == 0)
    stretch, passed = breaks.cumsum() - 1, parts.cumsum() - parts
    total = np.bincount(stretch, parts).clip(1)[stretch]
    plots = np.round(total / 1000).clip(1)
    place = np.arange(len(lot)) - np.searchsorted(lot, lot)
    chance = job.chance.uniform(mixed(land.blocks.lots.code[lot], place), "plots")
    middle = (passed - passed[breaks][stretch] + parts / 2) / total * plots
    number = np.floor(middle + UNEVEN * (2 * chance - 1)).clip(0, plots - 1).astype(int)
    number = np.maximum.accumulate(stretch * (number.max() + 1) + number)
    house: Ints = np.cumsum((np.diff(number, prepend=-1) > 0) & (columns.tie >= 0)) - 1
    return house


def ring_plots(land: BuildingLand, rings: Rings, house: Ints, plot_area: float) -> Areas:
    """Cut each block along its columns, and join each piece to the house that it borders."""
    columns, used = rings.columns, np.flatnonzero(rings.rows)
    outlines, lot = rings.outlines()[used], rings.lot[used]
    before = np.argsort(columns.following)
    rows = np.maximum(rings.rows, rings.rows[before])
    line = np.flatnonzero((house != house[before]) & (rows > 0))
    foot, step = columns.foot[line], columns.step[line]
    ends = (
        foot - (land.setback + FRONT_GARDEN) * unit(step),
        foot + (rows[line, None] + BEYOND) * step,
    )
    lines = shapely.boundary(np.append(land.lots[np.unique(lot)], outlines))
    owners = np.concatenate([np.unique(lot), lot, rings.lot[line]])
    faces, block = _faces(np.append(lines, segments_between(*ends)), owners, land.lots)

    # A yard goes to the house in front of it; if that is several, to the shallowest.
    label, order = np.full(len(faces), -1), np.argsort(-rings.rows[used], kind="stable")
    behind = columns.quads(used, rings.rows[used], rings.rows[used] + 0.1).mean(axis=1)
    column, face = shapely.STRtree(faces).query(shapely.points(behind[order]), "intersects")
    own = (lot[order][column] == block[face]) & (shapely.area(faces[face]) < plot_area)
    label[face[own]] = house[used][order][column[own]]
    points = shapely.points(inner_points(faces))
    column, face = shapely.STRtree(points).query(outlines, "intersects")
    label[face] = house[used][column]
    plots, block = _joined(faces, block, label)
    # Houses along the site's edge or a bank share the plot of a neighbour that has a street.
    served = shapely.dwithin(land.streets[block], plots, ON_EDGE)
    plots, block = _joined(plots, block, np.where(served, np.arange(len(plots)), -1))
    return Areas(block, straightened(plots)).sorted()


def _joined(faces: Shapes, block: Ints, label: Ints) -> tuple[Shapes, Ints]:
    """Merge the faces of each label, with those beside them that have none."""
    label = _spread(label, faces, block)
    spare = np.flatnonzero(label < 0)
    label[spare] = label.max() + 1 + np.arange(len(spare))
    shapes, group = shapely.get_parts(merged_by(faces, label), return_index=True)
    return normal_form(shapes), block[np.unique(label, return_index=True)[1]][group]


def _faces(lines: Shapes, owner: Ints, lots: Shapes) -> tuple[Shapes, Ints]:
    """Each lot cut by its own lines alone."""
    order = np.argsort(owner, kind="stable")
    cut, number = np.unique(owner[order], return_inverse=True)
    drawn = shapely.geometrycollections(lines[order], indices=number)
    noded = shapely.union_all(drawn[:, None], grid_size=GRID, axis=1)
    faces, lot = shapely.get_parts(shapely.polygonize(noded[:, None]), return_index=True)
    faces, lot = shapely.set_precision(faces, 0), cut[lot]
    shapely.prepare(lots)
    inside = shapely.contains_xy(lots[lot], *inner_points(faces).T)
    return faces[inside], lot[inside]


def _spread(label: Ints, faces: Shapes, block: Ints) -> Ints:
    """Give each face without a label the one across its longest labelled side."""
    start, end, face = sides_of(faces)
    forth, back = (
        mixed(block[face], a.real, a.imag, b.real, b.imag) for a, b in ((start, end), (end, start))
    )
    twin = found_in(forth, back)
    lengths: Floats = np.abs(end - start)[twin >= 0]
    face, other = face[twin >= 0], face[twin[twin >= 0]]
    while (open_ := (label[face] < 0) & (label[other] >= 0)).any():
        longest = open_ & (lengths == extremes(lengths[open_], face[open_], len(faces))[1][face])
        label[face[longest]] = label[other[longest]]
    return label
