"""Each rule on each plot, block or field: its value, its limit, and whether it is kept."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ....climate.sky import ground_floor_windows
from ....geometry.arrays import Array, Floats, Ints, Mask, Shapes
from ....geometry.hashing import mixed
from ....geometry.polygons import HAIRLINE
from ....lazy import np
from ....model import Model
from ....model.built import Built
from ....model.zoning import DAYLIT_SHARE, WINDOW_SPACING, Zoning
from ....stage.cache import Cache
from ....targets.spacing import allowed_heights
from ...study import Study
from ..daylight import harmed, neighbours_daylight, sky_component
from .measures import Measured, measured


class Rule(NamedTuple):
    """How a limit is named and printed."""

    label: str
    unit: str = ""
    digits: int = 2
    least: bool = False  # whether the limit is a minimum
    slack: float = 1e-6  # by which a value may miss it, for rounding


RULES = {
    "max_grz": Rule("Site coverage (GRZ)"),
    "max_gfz": Rule("Floor area ratio (GFZ)"),
    "max_bmz": Rule("Volume ratio (BMZ)"),
    "max_floors": Rule("Floors", digits=0),
    "max_height": Rule("Height to the eaves", "m", 1),
    "setback": Rule("Setback from the street", "m", 1, True, 1.25 * HAIRLINE),
    "side_setback": Rule("Setback from boundaries", "m", 1, True, 1.25 * HAIRLINE),
    "spacing": Rule("Gap over height", least=True, slack=0.005),
    "distance_factor": Rule("Distance area misplaced", "m²", 1),
    "sky_height": Rule("Height over the sky plane", "m", 1, slack=0.01),
    "min_daylight": Rule("Daylight on ground floors", "%", 1, True),
    "protect_neighbours": Rule("Neighbours' wall harmed", "m²", 0),
}


@dataclass(frozen=True, eq=False)
class Check:
    """One rule. Each array but `group` has an entry for each plot, block or field it holds on."""

    rule: str
    plot: Ints  # the first of its plots
    per: Array
    value: Floats
    limit: Floats
    group: Ints  # by plot: its entry in the others, or -1

    @cached_property
    def passed(self) -> Mask:
        rule = RULES[self.rule]
        return np.asarray(self.beyond <= rule.slack)

    @property
    def beyond(self) -> Floats:
        """By how much each value passes its limit."""
        return (self.value - self.limit) * (-1 if RULES[self.rule].least else 1)


@dataclass(frozen=True, eq=False)
class Compliance:
    """A model held against its limits."""

    model: Model
    checks: tuple[Check, ...]
    measured: Measured

    @cached_property
    def plot_passed(self) -> Mask:
        """By plot: whether it keeps all rules, also those of its block or its field."""
        passed = np.ones(len(self.measured.plots), bool)
        for check in self.checks:
            passed &= np.append(check.passed, True)[check.group]
        return passed

    @property
    def distance_areas(self) -> Shapes:
        return self.measured.areas.shape

    @property
    def distance_passed(self) -> Mask:
        return self.measured.areas.passed

    def ids(self, check: Check) -> Array:
        """Of the plots or blocks that a rule holds on; or the fields' names."""
        land, plot = self.model.land, check.plot
        block, fields = (
            land.plot_block[plot],
            np.array(["Site", *(own[0] for own in self.model.fields)]),
        )
        field = fields[land.division.blocks.field[block] * (check.rule != "protect_neighbours")]
        wider = np.where(check.per == "block", land.block_ids[block], field)
        return np.where(check.per == "plot", land.plot_ids[plot], wider)

    def table(self) -> dict[str, Array]:
        """Columns with a row for each rule on each plot, block or field, in the plots' order."""
        zones, none = self.model.zoning.limits.zone, np.empty(0, int)
        rows = [(none, *[none.astype(str)] * 4, none * 1.0, none * 1.0, none > 0)]
        for own in self.checks:
            names = self.ids(own), own.per, zones[own.plot], np.full(len(own.plot), own.rule)
            rows.append((own.plot, *names, own.value, own.limit, own.passed))
        plot, *columns = map(np.concatenate, zip(*rows, strict=True))
        order, keys = np.argsort(plot, kind="stable"), "id per zone rule value limit passed"
        return {key: column[order] for key, column in zip(keys.split(), columns, strict=True)}

    def figures(self) -> dict[str, Any]:
        """How many plots and checks fail; and each rule's worst value, with that one's limit."""
        rules = {
            own.rule: {
                "label": RULES[own.rule].label,
                "unit": RULES[own.rule].unit,
                "checked": len(own.plot),
                "failed": int((~own.passed).sum()),
                "worst": float(own.value[own.beyond.argmax()]),
                "limit": float(own.limit[own.beyond.argmax()]),
            }
            for own in self.checks
        }
        failed, plots = int((~self.plot_passed).sum()), len(self.plot_passed)
        return {
            "plots": plots,
            "failed_plots": failed,
            "passed_share": 1 - failed / max(plots, 1),
            "failed": sum(own["failed"] for own in rules.values()),
            "rules": rules,
        }


def compliance(study: Study) -> Compliance:
    """Measure a model as it stands, and hold it against the limits of its recipe."""
    model = study.model
    found = measured_blocks(model.land.built, model.zoning, study.job.cache)
    checks = (*plot_checks(found, model.zoning), *_across_blocks(study))
    order = sorted(
        (own for own in checks if len(own.plot)), key=lambda own: [*RULES].index(own.rule)
    )
    return Compliance(model, tuple(order), found)


def measured_blocks(built: Built, zoning: Zoning, cache: Cache) -> Measured:
    """Only the blocks that the cache lacks are measured."""
    keys = mixed(zoning.keys, built.digest, cache.token(zoning.site))
    return cache.by_block(
        "compliance", keys, lambda new: measured(built.of_blocks(new), zoning.of_blocks(new))
    )


def plot_checks(found: Measured, zoning: Zoning) -> Iterator[Check]:
    """The rules that ask for nothing beyond a block."""
    values = found.plots
    amounts = {"max_grz": values.footprint, "max_gfz": values.floor_area, "max_bmz": values.volume}
    for rule, amount in amounts.items():
        first, group = _groups(zoning, rule)
        total, area = (np.bincount(group + 1, own)[1:] for own in (amount, zoning.area))
        yield Check(rule, first, zoning.limits.per[first], total / area, zoning[rule][first], group)
    yield _by_plot("max_floors", values.floors, zoning)
    yield _by_plot("max_height", values.height, zoning)
    yield _by_plot("setback", values.setback, zoning)
    yield _by_plot("side_setback", values.side_setback, zoning)
    yield _by_plot("distance_factor", values.misplaced, zoning, limited=False)
    yield _by_plot("sky_height", values.over_sky_plane, zoning, limited=False)


def _groups(zoning: Zoning, rule: str, among: Mask | bool = True) -> tuple[Ints, Ints]:
    """The first plot of each plot, block or field that has this limit; and by plot, which it is."""
    plots, field = (
        np.flatnonzero((zoning[rule] > 0) & among),
        zoning.blocks.field[zoning.plots.block],
    )
    unit = np.where(zoning.limits.per == "field", -1 - field, zoning.unit)
    _, first, number = np.unique(unit[plots], return_index=True, return_inverse=True)
    group = np.full(len(unit), -1)
    group[plots] = number
    return plots[first], group


def _by_plot(rule: str, values: Floats, zoning: Zoning, limited: bool = True) -> Check:
    """Unless the value is `limited` by the key itself, it is an excess, and its limit 0."""
    asked = (zoning[rule] > 0) & ~np.isnan(values)
    plot, group = np.flatnonzero(asked), np.where(asked, asked.cumsum() - 1, -1)
    return Check(
        rule, plot, np.full(len(plot), "plot"), values[plot], zoning[rule][plot] * limited, group
    )


def _across_blocks(study: Study) -> Iterator[Check]:
    model, zoning = study.model, study.model.zoning
    if zoning["spacing"].any():
        yield _by_plot("spacing", _gaps(model), zoning)
    if zoning["min_daylight"].any():
        yield _daylight(study)
    if zoning["protect_neighbours"].any() and len(study.context.sizes):
        before, after = study.once(neighbours_daylight)
        area = np.array([before.patches.areas @ harmed(before.values, after.values)])
        nobody = np.full(len(zoning.plots), -1)
        yield Check(
            "protect_neighbours", np.zeros(1, int), np.array(["field"]), area, 0 * area, nobody
        )


def _gaps(model: Model) -> Floats:
    """By plot, the least gap before a wall over its height, up to twice the limit."""
    parts, context, zoning = model.buildings, model.site.context, model.zoning
    heights = parts.base + parts.height - parts.levels()[1][parts.building]
    others = context.buildings if context else parts.polygons[:0]
    most = 2 * zoning["spacing"].max()
    gaps = allowed_heights(parts.polygons, others, 1.0, most * heights.max(initial=0))
    least, judged = np.full(len(zoning.plots), np.nan), parts.first_floor + parts.floors > 1
    np.fmin.at(least, parts.plot[judged], np.minimum(gaps / heights, most)[judged])
    return least


def _daylight(study: Study) -> Check:
    """The VSC that `DAYLIT_SHARE` of the ground floors' outer walls reach."""
    parts, zoning = study.model.buildings, study.model.zoning
    points, normals, lengths, part = ground_floor_windows(parts, WINDOW_SPACING)
    light, outer = sky_component(study, "compliance", points, normals, study.obstacles)
    plot = parts.plot[part]
    outer = outer & (zoning["min_daylight"][plot] > 0)
    first, group = _groups(
        zoning, "min_daylight", np.isin(np.arange(len(zoning.plots)), plot[outer])
    )
    own, light, lengths = group[plot[outer]], light[outer], lengths[outer]
    order = np.lexsort((light, own))
    total = np.bincount(own, lengths)
    darkest = total.cumsum() - DAYLIT_SHARE * total
    value = light[order][np.searchsorted(lengths[order].cumsum(), darkest)]
    per, limit = zoning.limits.per[first], zoning["min_daylight"][first]
    return Check("min_daylight", first, per, value, limit, group)
