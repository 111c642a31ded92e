"""Searches in which each point sees only its own group, so that no other group can sway it."""

from __future__ import annotations

from ..lazy import np, shapely
from .arrays import Complex, Floats, Ints, runs, xy
from .polygons import segments_between

MOST_PAIRS = 200_000  # of one group; beyond this a tree is quicker than trying them all
BATCH = 1_000_000  # pairs tried at a time


def foot_points(points: Complex, starts: Complex, ends: Complex) -> Complex:
    """For each point, the nearest place on its segment."""
    x, y, dx, dy = (part for z in (points - starts, ends - starts) for part in (z.real, z.imag))
    share: Floats = ((x * dx + y * dy) / (dx * dx + dy * dy).clip(1e-18)).clip(0, 1)
    return np.asarray(starts + (share * dx + 1j * (share * dy)))


def nearest_segments(
    points: Complex, group: Ints, starts: Complex, ends: Complex, segment_group: Ints
) -> Ints:
    """For each point, its group's nearest segment, or -1. `segment_group` must be sorted."""
    first = np.searchsorted(segment_group, group)
    counts = np.searchsorted(segment_group, group, "right") - first
    found, large = np.full(len(points), -1), np.bincount(group, counts)[group] > MOST_PAIRS
    for number in np.unique(group[large]):
        asking, own = np.flatnonzero(group == number), np.flatnonzero(segment_group == number)
        tree = shapely.STRtree(segments_between(xy(starts[own]), xy(ends[own]) + 1e-9))
        nearest = tree.query_nearest(shapely.points(xy(points[asking])), all_matches=False)[1]
        found[asking] = own[nearest]
    small = np.flatnonzero(~large & (counts > 0))
    for asking in np.array_split(small, counts[small].sum() // BATCH + 1) if len(small) else ():
        point, place = runs(counts[asking])
        segment, here = first[asking][point] + place, points[asking][point]
        gap = here - foot_points(here, starts[segment], ends[segment])
        away = gap.real**2 + gap.imag**2
        heads = np.flatnonzero(place == 0)
        best = np.flatnonzero(away == np.minimum.reduceat(away, heads)[point])
        found[asking] = segment[best[np.searchsorted(best, heads)]]
    return found
