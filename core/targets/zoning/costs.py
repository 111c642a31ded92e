"""What each limit has cost, plot by plot. It is kept among a block's readings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...geometry.arrays import Floats
from ...lazy import np
from ...model.blocks import Blocks
from ...model.built import COST, Built, Readings
from ...model.land import plot_ids
from .plots import floor_areas

NOTICED = 0.5  # m²
NAMED = 3  # plots in a message


def plot_floor_areas(built: Built) -> Floats:
    parts = built.buildings
    return np.bincount(parts.plot, floor_areas(parts), len(built.plots)) * 1.0


def charged(built: Built, losses: Mapping[str, Floats], gains: Floats | None = None) -> Built:
    """With the m² that each plot has lost, by key. A block's `gains` in m² lessen all its costs."""
    plots, rows = built.plots, [built.readings]
    for key, lost in losses.items():
        hit = lost > NOTICED
        rows.append(Readings.of(COST + key, plots.block[hit], lost[hit], plots.place()[hit] * 1.0))
    readings = Readings.stacked(rows)
    if gains is not None:
        costs = np.char.startswith(readings.name, COST)
        total = np.bincount(readings.block, readings.value * costs, len(built)).clip(NOTICED)
        left = (1 - gains / total).clip(0, 1)[readings.block]
        readings = replace(readings, value=readings.value * np.where(costs, left, 1))
    return replace(built, readings=readings)


def named(cost: dict[str, Any]) -> str:
    """One entry of a `cost_report`, for a message."""
    where = some_plots(cost["plots"])
    return f"target.{cost['key']} on {where}, which costs {cost['floor_area']:,.0f} m²"


def some_plots(ids: list[str]) -> str:
    """How many they are, and the first few."""
    first = ", ".join(ids[:NAMED]) + ", ..." * (len(ids) > NAMED)
    return f"{len(ids):,} plot{'s' * (len(ids) > 1)} ({first})"


def cost_report(built: Built, blocks: Blocks) -> list[dict[str, Any]]:
    """For each limit that binds, dearest first: its `key`, its `plots` and their `floor_area`."""
    rows = built.readings.subset(np.char.startswith(built.readings.name, COST))
    plot = np.searchsorted(built.plots.block, rows.block) + rows.weight.astype(int)
    ids = plot_ids(blocks, built.plots) if len(rows) else rows.name
    report: list[dict[str, Any]] = [
        {
            "key": name.removeprefix(COST),
            "plots": ids[np.unique(plot[rows.name == name])].tolist(),
            "floor_area": float(rows.value[rows.name == name].sum()),
        }
        for name in np.unique(rows.name).tolist()
    ]
    return sorted(report, key=lambda own: -own["floor_area"])
