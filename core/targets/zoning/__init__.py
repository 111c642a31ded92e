"""Bringing the buildings of any massing method within the limits of their plots.

Each step takes as little as its rule needs, and what a block has lost is then made up with floors
where all rules allow them. A block's result depends on that block alone.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from ...geometry.arrays import Floats, Ints, Mask
from ...lazy import np
from ...model.buildings import Buildings
from ...model.built import Built
from ...stage.job import Job
from .costs import charged, plot_floor_areas
from .distances import short_of_room, with_distances
from .floors import made_up, within_floors, within_height, within_ratio
from .footprints import thinned, trimmed
from .plots import Plots, floor_areas, together, tops_of
from .setbacks import (
    behind_setback,
    on_own_plots,
    over_sky_plane,
    parted,
    under_sky_plane,
    within_side_setback,
)
from .voxels import as_prisms, spliced_in, with_buildings, with_overhangs_landed


def _within_coverage(parts: Buildings, plots: Plots) -> Buildings:
    return thinned(trimmed(parts, plots, "max_grz"), plots, "max_grz")


# By the key that each keeps. Those that need no choice come first, and so spare the others.
_STEPS: dict[str, Callable[[Buildings, Plots], Buildings]] = {
    "per": on_own_plots,
    "setback": behind_setback,
    "side_setback": within_side_setback,
    "max_floors": within_floors,
    "max_height": within_height,
    "max_grz": _within_coverage,
    "max_gfz": partial(within_ratio, ratio="max_gfz"),
    "max_bmz": partial(within_ratio, ratio="max_bmz"),
    "sky_height": under_sky_plane,
    "distance_factor": with_distances,
}
_BY_ROOF = ("max_bmz", "sky_height", "distance_factor")  # which a change of roof can break again


def complying(built: Built, plots: Plots, wanted: Floats, most_floors: int, job: Job) -> Built:
    """The blocks within their limits, each with as much of the m² `wanted` as those allow.

    Floors are added up to a plot's `max_floors`, or else to `most_floors` or the block's tallest.
    """
    first, landed = as_prisms(built, plots), with_overhangs_landed(built, plots)
    parts, had = (
        (first if landed is built else as_prisms(landed, plots)).buildings,
        plot_floor_areas(first),
    )
    losses: dict[str, Floats] = {key: np.zeros(len(plots)) for key in _STEPS}

    def by_plot(parts: Buildings) -> Floats:
        return np.bincount(parts.plot, floor_areas(parts), len(plots)) * 1.0

    def stepped(parts: Buildings, keys: Sequence[str]) -> Buildings:
        """Each step in turn, and again on the blocks that a later one has changed."""
        keys = [key for key in keys if key == "per" or plots.zoning[key].any()]
        start = now = with_buildings(first, parts).digest
        kept = {key: now + np.uint64(1) for key in keys}  # the blocks as each step has left them
        while any((kept[key] != now)[parts.block].any() for key in keys):
            for k, key in enumerate(keys):
                job.report(k / len(keys))
                if (stale := (kept[key] != now)[parts.block]).any():
                    some = parts.subset(stale)
                    new = _STEPS[key](some, plots)
                    losses[key] += by_plot(some) - by_plot(new)
                    parts = together(new, parts.subset(~stale))
                    now = with_buildings(first, parts).digest
                kept[key] = now
            changed = (now != start)[parts.block]
            whole, apart = parts.subset(changed), parted(parts.subset(changed), plots)
            _charge_dearest(losses, by_plot(whole) - by_plot(apart), built.plots.block)
            parts, keys = (
                together(apart, parts.subset(~changed)),
                [k for k in keys if k in _BY_ROOF],
            )
            start = now = with_buildings(first, parts).digest
        return parts

    def faulty(parts: Buildings) -> Mask:
        return over_sky_plane(parts, plots) | short_of_room(parts, plots)

    tallest = np.full(len(built), most_floors)
    np.maximum.at(tallest, parts.block, tops_of(parts))
    limit, block = plots.zoning["max_floors"].astype(int), built.plots.block
    parts = stepped(parts, tuple(_STEPS))
    raised = made_up(parts, plots, wanted, had, np.where(limit, limit, tallest[block]), faulty)
    gains = np.bincount(block, by_plot(raised) - by_plot(parts), len(built)) * 1.0
    again = (gains > 0)[raised.block]
    parts = together(stepped(raised.subset(again), _BY_ROOF), raised.subset(~again))
    return charged(spliced_in(built, first, parts, plots), losses, gains)


def _charge_dearest(losses: dict[str, Floats], lost: Floats, block: Ints) -> None:
    """Add what the plots have `lost` to the limit that has cost their block most."""
    dearest = np.argmax([np.bincount(block, own) for own in losses.values()], axis=0)[block]
    for number, own in enumerate(losses.values()):
        own += lost * (dearest == number)
