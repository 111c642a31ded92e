"""Plots by repeated splitting along the fitted lattice, so that no building straddles two."""

from __future__ import annotations

import random

from ..geometry.arrays import Floats, Ints, Mask, Shapes, beside, unit
from ..geometry.polygons import (
    containing,
    faces_between,
    inner_points,
    lines_of,
    nearest_points,
    normal_form,
    segments_between,
)
from ..lazy import np, scipy, shapely
from ..model.built import Areas
from ..model.land import BuildingLand
from ..model.lattice import cells_round_corners, quads_of
from ..stage.job import Job
from .fitting import Grids

OVERSHOOT = 0.01  # metres that a plot line runs past the outline, so the two surely meet
FRONTAGE = 0.5  # metres from a street within which a cell's side is on it


def house_labels(land: BuildingLand, grids: Grids, plot_area: float, job: Job) -> Ints:
    """Split each grid until its parts are near `plot_area` m², while each keeps a frontage.

    Labels rise from grid to grid, and are -1 off the land.
    """
    labels, lots = np.full(grids.grid.shape, -1), land.blocks.lots
    frontage = _frontage(grids, land.streets, land.reach)
    cells = np.bincount(grids.lot[grids.grid[grids.land]], minlength=len(lots))
    cells_per_plot = (plot_area * cells / shapely.area(lots.shape))[grids.lot].tolist()
    seeds = job.chance.uniform(lots.code, "plots")[grids.lot].tolist()
    count = 0
    for grid, window in enumerate(scipy.ndimage.find_objects(grids.grid + 1)):
        job.report(0.7 + 0.2 * grid / len(seeds))
        if window is None:
            continue
        inside, front, dice = (
            grids.land[window],
            frontage[window],
            random.Random(int(seeds[grid] * 2**52)),
        )
        stack = [(labels[window], inside, front if front.any() else inside)]
        while stack:
            plot, inside, front = stack.pop()
            halves = _halves(inside, front, cells_per_plot[grid], dice)
            stack += [(plot[half], inside[half], front[half]) for half in halves]
            if not halves:
                plot[inside], count = count, count + 1
    return labels


def _frontage(grids: Grids, streets: Shapes, setback: float) -> Mask:
    """Cells that have a side on one of their lot's streets."""
    rim = grids.land & beside(~np.pad(grids.land, 1))[1:-1, 1:-1]
    quads = quads_of(grids.corners, rim)
    middles = shapely.points((quads + np.roll(quads, -1, axis=1)) / 2)
    shapely.prepare(streets)
    lines, frontage = streets[grids.lot[grids.grid[rim]], None], np.zeros_like(rim)
    frontage[rim] = shapely.dwithin(lines, middles, setback + FRONTAGE).any(axis=1)
    return frontage


def _halves(
    land: Mask, front: Mask, cells_per_plot: float, rng: random.Random
) -> list[tuple[slice, slice]]:
    """Split near the middle, across the longer side if both halves keep access that way."""
    cells = np.count_nonzero(land)
    if cells < 2 or cells < cells_per_plot * rng.uniform(1.1, 1.7):
        return []
    for axis in (0, 1) if land.shape[0] > land.shape[1] else (1, 0):
        size = land.shape[axis]
        at = min(max(round(size * rng.uniform(0.42, 0.58)), 1), size - 1)
        parts = slice(None, at), slice(at, None)
        halves = [(part, slice(None)) if axis == 0 else (slice(None), part) for part in parts]
        if all(_has_access(land[half], front[half]) for half in halves):
            return halves
    return []


def _has_access(land: Mask, front: Mask) -> bool:
    if land.all() or not front.any():
        return bool(front.any())
    pieces, count = scipy.ndimage.label(land)
    return bool(len(np.unique(pieces[front])) == count)


def cut_plots(blocks: Shapes, grids: Grids, labels: Ints) -> Areas:
    """Cut the blocks along the cell sides that lie between two plots."""
    ids = np.arange(grids.corners[..., 0].size).reshape(grids.corners.shape[:2])
    lot, sides, owners = np.append(grids.lot, -1)[grids.grid], [], []
    for plot, block, corner in ((labels, lot, ids), (labels.T, lot.T, ids.T)):
        between = (plot[1:] != plot[:-1]) & (plot[1:] >= 0) & (plot[:-1] >= 0)
        sides.append(np.stack([corner[1:-1, :-1][between], corner[1:-1, 1:][between]], axis=-1))
        owners.append(block[1:][between])
    ends, owner = np.concatenate(sides), np.concatenate(owners)
    if not len(ends):
        return Areas(np.arange(len(blocks)), blocks)
    points = grids.corners.reshape(-1, 2)[ends]
    outlines = shapely.boundary(blocks)
    inner = cells_round_corners(grids.land) == 4
    side, end = np.nonzero(~inner.ravel()[ends])
    extensions = _to_outline(points[side, end], points[side, 1 - end], outlines[owner[side]])
    # Block by block, since merging lines goes by the order of all of them.
    inside_lines = shapely.line_merge(
        shapely.multilinestrings(
            shapely.linestrings(points[np.argsort(owner, kind="stable")]),
            indices=np.sort(np.unique(owner, return_inverse=True)[1]),
        )
    )
    split = np.unique(owner)
    lines = lines_of(inside_lines), extensions, lines_of(outlines[split])
    faces = faces_between(np.concatenate(lines))
    faces = normal_form(faces[shapely.area(faces) > 0.01])
    points = inner_points(faces)
    within = containing(blocks[split], points)
    order = np.lexsort(points.T)
    order = order[within[order] >= 0]
    whole = np.delete(np.arange(len(blocks)), split)
    return Areas.stacked([Areas(split[within[order]], faces[order]), Areas(whole, blocks[whole])])


def _to_outline(ends: Floats, before: Floats, outlines: Shapes) -> Shapes:
    """Lines that carry plot lines from the lattice's rim across the block's outline."""
    way = nearest_points(ends, outlines) - ends
    arrived = np.linalg.norm(way, axis=-1, keepdims=True) < 1e-6
    return segments_between(
        ends, ends + way + OVERSHOOT * unit(np.where(arrived, ends - before, way))
    )
