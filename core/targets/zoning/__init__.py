"""Bringing the buildings of any massing method within the limits of their plots.

Each step takes as little as its rule needs, and what a block has lost is then made up with floors
where all rules allow them. A block's result depends on that block alone.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ...geometry.arrays import Floats, Ints, Mask
from ...geometry.tables import interleaved, within_blocks
from ...lazy import np
from ...massing.roofs import as_wings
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
    first = as_prisms(built, plots)
    parts, had = first.buildings, plot_floor_areas(first)
    losses: dict[str, Floats] = {key: np.zeros(len(plots)) for key in _STEPS}

    def by_plot(parts: Buildings) -> Floats:
        return np.bincount(parts.plot, floor_areas(parts), len(plots)) * 1.0

    def stepped(parts: Buildings, keys: Sequence[str]) -> Buildings:
        """Repeated on the blocks that change, until none does."""
        done, keys = [], [key for key in keys if key == "per" or plots.zoning[key].any()]
        while len(parts) and keys:
            before = with_buildings(first, parts)
            for k, key in enumerate(keys):
                job.report(k / len(keys))
                losses[key] += by_plot(parts)
                parts = _STEPS[key](parts, plots) if len(parts) else parts
                losses[key] -= by_plot(parts)
            changed = (with_buildings(first, parts).digest != before.digest)[parts.block]
            done.append(parts.subset(~changed))
            whole, parts = parts.subset(changed), parted(parts.subset(changed), plots)
            _charge_dearest(losses, by_plot(whole) - by_plot(parts), built.plots.block)
            keys = [key for key in keys if key in _BY_ROOF]
        return together(parts, *done)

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


def as_prisms(built: Built, plots: Plots) -> Built:
    """Voxels merged into wings, which can be cut anywhere."""
    cells, flat = built.parts.shelled, plots.params.roof == "flat"
    if not cells.any():
        return built
    wings = as_wings(built.parts.subset(cells))
    wings = replace(wings, windows=wings.windows & (not flat))
    return built.with_parts(Buildings.stacked([wings, built.parts.subset(~cells)]))


def with_buildings(built: Built, parts: Buildings) -> Built:
    """Other parts, whose buildings and plots are numbered on from block to block."""
    plot = parts.plot - np.searchsorted(built.plots.block, parts.block)
    building = within_blocks(parts.building, parts.block)
    return built.with_parts(replace(parts, plot=plot, building=building))


def spliced_in(built: Built, prisms: Built, parts: Buildings, plots: Plots) -> Built:
    """The blocks with these parts. Those that are as their `prisms` were keep their voxels."""
    result = with_buildings(prisms, parts)
    if plots.stacked or plots.params.roof != "flat":  # its roofs were measured on the wings
        return result
    changed = np.flatnonzero(result.digest != prisms.digest)
    return interleaved([built, result.of_blocks(changed)], [np.arange(len(built)), changed])
