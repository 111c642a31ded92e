"""Plots by repeated splitting along the fitted lattice, so that no building straddles two."""

from __future__ import annotations

from ..geometry.arrays import Floats, Ints, Mask, Shapes, beside, unit
from ..geometry.polygons import (
    containing,
    faces_between,
    inner_points,
    lines_of,
    nearest_points,
    segments_between,
)
from ..lazy import np, scipy, shapely
from ..model.lattice import Lattice, cells_round_corners, quads_of
from ..stage.job import Job

OVERSHOOT = 0.01  # metres that a plot line runs past the outline, so the two surely meet
FRONTAGE = 0.5  # metres from a street within which a cell's side is on it


def plot_labels(
    blocks: Shapes,
    lattice: Lattice,
    street_space: shapely.Geometry,
    plot_area: float,
    setback: float,
    job: Job,
) -> Ints:
    """Split blocks until plots are near `plot_area`, while every plot keeps a street frontage."""
    labels = np.full(lattice.block.shape, -1)
    if not lattice.land.any():
        return labels
    frontage = _frontage(lattice, street_space, setback)
    cells_per_plot = plot_area * np.count_nonzero(lattice.land) / shapely.area(blocks).sum()
    count = 0
    for block, window in enumerate(scipy.ndimage.find_objects(lattice.block + 1)):
        job.report(0.7 + 0.2 * block / len(blocks))
        if window is None:
            continue
        land, front = lattice.block[window] == block, frontage[window]
        stack = [(labels[window], land, front if front.any() else land)]
        while stack:
            plot, land, front = stack.pop()
            halves = _halves(land, front, cells_per_plot, job.rng)
            stack += [(plot[half], land[half], front[half]) for half in halves]
            if not halves:
                plot[land], count = count, count + 1
    return labels


def _frontage(lattice: Lattice, street_space: shapely.Geometry, setback: float) -> Mask:
    """Cells that have a side on a street."""
    rim = lattice.land & beside(~np.pad(lattice.land, 1))[1:-1, 1:-1]
    quads = quads_of(lattice.corners, rim)
    middles = shapely.points((quads + np.roll(quads, -1, axis=1)).reshape(-1, 2) / 2)
    shapely.prepare(street_space)
    frontage = np.zeros_like(rim)
    frontage[rim] = (
        shapely.dwithin(street_space, middles, setback + FRONTAGE).reshape(-1, 4).any(axis=1)
    )
    return frontage


def _halves(
    land: Mask, front: Mask, cells_per_plot: float, rng: np.random.Generator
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


def cut_plots(blocks: Shapes, lattice: Lattice, labels: Ints) -> Shapes:
    """Cut the blocks along the cell sides that lie between two plots."""
    ids = np.arange(lattice.corners[..., 0].size).reshape(lattice.corners.shape[:2])
    sides, owners = [], []
    for plot, block, corner in ((labels, lattice.block, ids), (labels.T, lattice.block.T, ids.T)):
        between = (plot[1:] != plot[:-1]) & (plot[1:] >= 0) & (plot[:-1] >= 0)
        sides.append(np.stack([corner[1:-1, :-1][between], corner[1:-1, 1:][between]], axis=-1))
        owners.append(block[1:][between])
    ends, owner = np.concatenate(sides), np.concatenate(owners)
    if not len(ends):
        return blocks
    points = lattice.corners.reshape(-1, 2)[ends]
    outlines = shapely.boundary(blocks)
    inner = cells_round_corners(lattice.land) == 4
    side, end = np.nonzero(~inner.ravel()[ends])
    extensions = _to_outline(points[side, end], points[side, 1 - end], outlines[owner[side]])
    inside_lines = shapely.line_merge(shapely.geometrycollections(shapely.linestrings(points)))
    faces = faces_between(np.concatenate([lines_of(inside_lines), extensions, lines_of(outlines)]))
    faces = faces[shapely.area(faces) > 0.01]
    within = containing(blocks, inner_points(faces))
    plots: Shapes = faces[within >= 0][np.argsort(within[within >= 0], kind="stable")]
    return plots


def _to_outline(ends: Floats, before: Floats, outlines: Shapes) -> Shapes:
    """Lines that carry plot lines from the lattice's rim across the block's outline."""
    way = nearest_points(ends, outlines) - ends
    arrived = np.linalg.norm(way, axis=-1, keepdims=True) < 1e-6
    return segments_between(
        ends, ends + way + OVERSHOOT * unit(np.where(arrived, ends - before, way))
    )
