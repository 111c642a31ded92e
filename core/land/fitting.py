"""Grids fitted to each lot. They are worked on together, packed into one atlas."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..geometry.arrays import (
    Floats,
    Ints,
    Mask,
    Shapes,
    as_complex,
    beside,
    cross,
    runs,
    side_neighbours,
    unit,
)
from ..geometry.nearest import nearest_segments
from ..geometry.polygons import nearest_points
from ..lazy import np, shapely
from ..limits import MAX_CELLS, refuse_over
from ..model.lattice import (
    cells_round_corners,
    corner_indices,
    quads_of,
    shelved,
)
from ..stage.job import Job

STRAY = 0.02  # metres that a cell may reach out of its block
SMALLEST_CELL = 0.25  # of a whole one
REFITS = 3


@dataclass(frozen=True)
class Grids:
    """An atlas of grids of quadrilaterals. Each grid lies on one lot."""

    corners: Floats  # (rows + 1, columns + 1, 2)
    grid: Ints  # (rows, columns); -1 where there is no building land
    places: Ints  # by grid, its first row and column
    lot: Ints  # by grid

    @cached_property
    def land(self) -> Mask:
        return self.grid >= 0


def fitted_grids(envelopes: Shapes, cell_size: float, job: Job, least: float = 0.0) -> Grids:
    """Stretch a grid over each part of each envelope, and snap its rim to the outline.

    The grid's cells are at least `least` metres wide.
    """
    areas, lot = shapely.get_parts(envelopes, return_index=True)
    large = shapely.area(areas) > SMALLEST_CELL * cell_size**2
    if not large.any():
        return Grids(np.zeros((2, 2, 2)), np.full((1, 1), -1), np.empty((0, 2), int), lot[:0])
    return Grids(*_fit(areas[large], cell_size, least, job), lot[large])


def square_grids(envelopes: Shapes, origin: Floats, cell_size: float) -> Grids:
    """Each envelope's part of one square grid, as in the paper. Cells must lie wholly within."""
    lot = np.flatnonzero(shapely.area(envelopes) > 0)
    bounds = (shapely.bounds(envelopes[lot]).reshape(-1, 2, 2) - origin) / cell_size
    first = np.floor(bounds[:, 0] + 1e-9).astype(int)
    counts = (np.ceil(bounds[:, 1] - 1e-9).astype(int) - first).clip(1)
    corners, owner, places = atlas(
        counts, lambda of, column, row: origin + cell_size * (first[of] + np.c_[column, row])
    )
    grid = owner[:-1, :-1]
    land = (grid >= 0) & (grid == owner[1:, 1:])
    roomy = shapely.buffer(envelopes[lot], STRAY, join_style="mitre")
    shapely.prepare(roomy)
    land[land] = shapely.covers(roomy[grid[land]], shapely.polygons(quads_of(corners, land)))
    return Grids(corners, np.where(land, grid, -1), places, lot)


def _fit(blocks: Shapes, cell_size: float, least: float, job: Job) -> tuple[Floats, Ints, Ints]:
    frames = np.array([_frame(block) for block in blocks])
    sides = np.linalg.norm(frames - np.roll(frames, -1, axis=1), axis=-1)
    counts = np.maximum(np.round((sides[:, :2] + sides[:, 2:]) / 2 / cell_size), 1).astype(int)
    most = np.minimum(sides[:, :2], sides[:, 2:]) / max(least, 1e-6) + 1e-6
    counts = np.minimum(counts, most.astype(int)).clip(1)

    def bilinear(of: Ints, column: Ints, row: Ints) -> Floats:
        u, v = (column / counts[of, 0])[:, None], (row / counts[of, 1])[:, None]
        a, b, c, d = frames[of].transpose(1, 0, 2)
        return np.asarray((1 - v) * ((1 - u) * a + u * b) + v * (u * c + (1 - u) * d))

    regular, owner, places = atlas(counts, bilinear)
    block = owner[:-1, :-1].copy()
    framed = (block >= 0) & (block == owner[1:, 1:]) & (most >= 1).all(axis=1)[block]
    shapely.prepare(blocks)
    land = np.zeros_like(framed)
    centres = quads_of(regular, framed).mean(axis=1)
    land[framed] = shapely.contains_xy(blocks[block[framed]], *centres.T)

    roomy = shapely.buffer(blocks, STRAY, join_style="mitre")
    shapely.prepare(roomy)
    outlines, bends = shapely.boundary(blocks), _bends(blocks)
    # Dropping a cell exposes new rim, so snap again until nothing is dropped.
    for refit in range(REFITS):
        job.report(0.2 + 0.5 * refit / REFITS)
        corners = _snapped(regular, owner, land, outlines, bends, cell_size)
        _pull_in(corners, land, roomy[block[land]], cell_size)
        unfit = _unfit(corners, land, roomy[block[land]], cell_size)
        land[land] = ~unfit
        if not unfit.any():
            break
    return corners, np.where(land, block, -1), places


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


def atlas(
    counts: Ints, position: Callable[[Ints, Ints, Ints], Floats]
) -> tuple[Floats, Ints, Ints]:
    """Shelve grids of (columns, rows). Returns the corners, their grids, and where those start."""
    refuse_over(
        counts.prod(axis=1).sum(),
        4 * MAX_CELLS,
        "the rectangles round the blocks need {} cells",
        "Raise site.cell_size, or choose streets that divide the site.",
    )
    places, shape = shelved(counts[:, ::-1])
    of, place = runs((counts + 1).prod(axis=1))
    row, column = np.divmod(place, counts[of, 0] + 1)
    corners, owner = np.zeros((shape[0] + 1, shape[1] + 1, 2)), np.full(np.add(shape, 1), -1)
    at = places[of, 0] + row, places[of, 1] + column
    corners[at], owner[at] = position(of, column, row), of
    return corners, owner, places


def _snapped(
    regular: Floats,
    owner: Ints,
    land: Mask,
    outlines: Shapes,
    bent: tuple[Floats, Ints],
    cell_size: float,
) -> Floats:
    around = cells_round_corners(land)
    rim, inner = (around > 0) & (around < 4), around == 4
    if not rim.any():
        return regular.copy()
    points = nearest_points(regular[rim], outlines[owner[rim]])
    # The outline's own corners claim the nearest point; the sharpest are written last and win.
    (bends, bend_block), order = bent, np.argsort(owner[rim], kind="stable")
    between, asking = as_complex((points + regular[rim]) / 2)[order], as_complex(bends)
    claimed = nearest_segments(asking, bend_block, between, between, owner[rim][order])
    close = (claimed >= 0) & (np.abs(between[claimed] - asking) < 0.9 * cell_size)
    claimed = order[claimed]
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
