"""Lattices fitted to each block, packed into one atlas so that one array pass steps them all."""

from __future__ import annotations

import math

from ..geometry.arrays import Floats, Ints, Mask, Shapes, beside, cross, runs, side_neighbours, unit
from ..geometry.polygons import nearest_points
from ..lazy import np, scipy, shapely
from ..limits import MAX_CELLS, refuse_over
from ..model.lattice import ATLAS_GAP, Lattice, cells_round_corners, corner_indices, quads_of
from ..stage.job import Job

STRAY = 0.02  # metres that a cell may reach out of its block
SMALLEST_CELL = 0.25  # of a whole one
REFITS = 3


def fit_lattice(envelopes: Shapes, cell_size: float, job: Job) -> Lattice | None:
    """Stretch a grid over each envelope and snap its rim to the outline; None if none has room."""
    areas, block = shapely.get_parts(envelopes, return_index=True)
    large = shapely.area(areas) > SMALLEST_CELL * cell_size**2
    if not large.any():
        return None
    fitted = _fit(areas[large], cell_size, job)
    return Lattice(fitted.corners, np.where(fitted.land, block[large][fitted.block], -1))


def _fit(blocks: Shapes, cell_size: float, job: Job) -> Lattice:
    frames = np.array([_frame(block) for block in blocks])
    sides = np.linalg.norm(frames - np.roll(frames, -1, axis=1), axis=-1)
    counts = np.maximum(np.round((sides[:, :2] + sides[:, 2:]) / 2 / cell_size), 1).astype(int)
    regular, owner = _atlas(frames, counts)
    block = owner[:-1, :-1].copy()
    framed = (block >= 0) & (block == owner[1:, 1:])
    shapely.prepare(blocks)
    land = np.zeros_like(framed)
    centres = quads_of(regular, framed).mean(axis=1)
    land[framed] = shapely.contains_xy(blocks[block[framed]], *centres.T)

    roomy = shapely.buffer(blocks, STRAY, join_style="mitre")
    shapely.prepare(roomy)
    # Dropping a cell exposes new rim, so snap again until nothing is dropped.
    for refit in range(REFITS):
        job.report(0.2 + 0.5 * refit / REFITS)
        corners = _snapped(regular, owner, land, blocks, cell_size)
        _pull_in(corners, land, roomy[block[land]], cell_size)
        unfit = _unfit(corners, land, roomy[block[land]], cell_size)
        land[land] = ~unfit
        if not unfit.any():
            break
    return Lattice(corners, np.where(land, block, -1))


def _frame(block: shapely.Polygon) -> Floats:
    """Four anticlockwise corners: the block's own if it is near four-sided, else its box's."""
    hull = shapely.get_coordinates(shapely.orient_polygons(block.convex_hull.simplify(0.5)))[:-1]
    while len(hull) > 4:
        ears = cross(hull - np.roll(hull, 1, axis=0), np.roll(hull, -1, axis=0) - hull)
        hull = np.delete(hull, ears.argmin(), axis=0)
    box = shapely.orient_polygons(shapely.oriented_envelope(block))
    frame: Floats = shapely.get_coordinates(box)[:-1]
    if len(hull) == 4:
        edges = np.roll(hull, -1, axis=0) - hull
        lengths = np.linalg.norm(edges, axis=1)
        square = cross(unit(edges), unit(np.roll(edges, -1, axis=0))).min() > 0.72
        even = (lengths / np.roll(lengths, 2)).min() > 0.55
        misfit = (shapely.Polygon(hull) ^ block).area
        if square and even and misfit < min(0.15 * block.area, box.area - block.area):
            frame = hull
    return frame


def _atlas(frames: Floats, counts: Ints) -> tuple[Floats, Ints]:
    """Shelve a bilinear grid per frame. Returns the corners, and the block that each is of."""
    tiles = counts + ATLAS_GAP
    refuse_over(
        counts.prod(axis=1).sum(),
        4 * MAX_CELLS,
        "the rectangles round the blocks need {} cells",
        "Raise site.cell_size, or choose streets that divide the site.",
    )
    width = max(tiles[:, 0].max(), math.isqrt(tiles.prod(axis=1).sum()))
    places = np.zeros_like(tiles)
    x = y = top = 0
    for k in np.argsort(-tiles[:, 1], kind="stable"):
        if x + tiles[k, 0] > width:
            x, y = 0, top
        places[k] = x, y
        x, top = x + tiles[k, 0], max(top, y + tiles[k, 1])

    of, place = runs((counts + 1).prod(axis=1))
    row, column = np.divmod(place, counts[of, 0] + 1)
    u, v = column / counts[of, 0], row / counts[of, 1]
    weights = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=-1)
    corners, owner = np.zeros((top, width, 2)), np.full((top, width), -1)
    at = places[of, 1] + row, places[of, 0] + column
    corners[at], owner[at] = np.einsum("nk,nkd->nd", weights, frames[of]), of
    return corners, owner


def _snapped(regular: Floats, owner: Ints, land: Mask, blocks: Shapes, cell_size: float) -> Floats:
    around = cells_round_corners(land)
    rim, inner = (around > 0) & (around < 4), around == 4
    if not rim.any():
        return regular.copy()
    outlines = shapely.boundary(blocks)
    points = nearest_points(regular[rim], outlines[owner[rim]])
    # The outline's own corners claim the nearest point; the sharpest are written last and win.
    bends, bend_block = _bends(blocks)
    apart = 10 * cell_size  # a third coordinate keeps the blocks from each other
    tree = scipy.spatial.KDTree(np.column_stack([(points + regular[rim]) / 2, owner[rim] * apart]))
    distance, claimed = tree.query(np.column_stack([bends, bend_block * apart]))
    close = distance < 0.9 * cell_size
    points[claimed[close]] = bends[close]

    shift = np.zeros((2, *rim.shape))
    shift[:, rim] = (points - regular[rim]).T
    for _ in range(3):  # let the inner corners share the distortion
        shift = np.where(inner, sum(side_neighbours(shift)) / 4.5, shift)
    return regular + np.moveaxis(shift, 0, -1)


def _bends(blocks: Shapes) -> tuple[Floats, Ints]:
    """The outlines' corners and their blocks, from the least marked to the most."""
    rings, ring_block = shapely.get_rings(shapely.simplify(blocks, 0.3), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    sizes = shapely.get_num_coordinates(rings)
    last = sizes.cumsum() - 1
    before = np.arange(len(points)) - 1
    before[last - sizes + 1] = last - 1
    own = np.delete(np.arange(len(points)), last)
    ears = cross(points[own] - points[before[own]], points[own + 1] - points[own])
    order = own[np.argsort(np.abs(ears), kind="stable")]
    return points[order], ring_block[ring[order]]


def _pull_in(corners: Floats, land: Mask, room: Shapes, cell_size: float) -> None:
    """Where a cell's straight side cuts across a hollow in the outline, draw its rim inward."""
    rows, columns = np.nonzero(land)
    on_rim = cells_round_corners(land) < 4
    suspects = np.arange(len(rows))
    for pull in (0.02, 0.04, 0.08, 0.12):
        at = corner_indices(rows[suspects], columns[suspects])
        quads = corners[at]
        out = ~shapely.covers(room[suspects], shapely.polygons(quads))
        if not out.any():
            return
        # Each rim corner moves towards its neighbours off the rim, else to the cell's middle.
        movable = on_rim[at] & out[:, None]
        toward = sum(
            (np.roll(quads, turn, axis=1) - quads) * ~np.roll(on_rim[at], turn, axis=1)[..., None]
            for turn in (1, -1)
        ) + 0.05 * (quads.mean(axis=1, keepdims=True) - quads)
        corners[at[0][movable], at[1][movable]] += pull * cell_size * unit(toward)[movable]
        suspects = suspects[out]


def _unfit(corners: Floats, land: Mask, room: Shapes, cell_size: float) -> Mask:
    """Cells that are folded, tiny, outside their block or over another cell."""
    quads = quads_of(corners, land)
    cells = shapely.polygons(quads)
    edges = np.roll(quads, -1, axis=1) - quads
    area = cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1]) / 2
    fit: Mask = (area > SMALLEST_CELL * cell_size**2) & shapely.is_valid(cells)
    fit &= np.linalg.norm(edges, axis=-1).min(axis=1) > 0.01 * cell_size
    fit[fit] = shapely.covers(room[fit], cells[fit])
    rim = np.flatnonzero(fit & beside(~np.pad(land, 1))[1:-1, 1:-1][land])
    cores = shapely.buffer(cells[rim], -STRAY, join_style="mitre")
    kept = np.flatnonzero(fit)
    core, other = shapely.STRtree(cells[kept]).query(cores, "intersects")
    a, b = rim[core], kept[other]
    fit[np.where(area[a] < area[b], a, b)[a != b]] = False
    return ~fit
