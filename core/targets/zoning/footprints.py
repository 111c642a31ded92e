"""Cutting plans back along their own walls, until a plot or block keeps a ratio."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ...geometry.arrays import Complex, Floats, Ints, Mask, extremes
from ...geometry.nearest import nearest_segments
from ...geometry.sides import Sides
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.zoning import ON_BOUNDARY
from .plots import MARGIN, Plots, ahead, by_building, foremost, together
from .shapes import before_lines, reshaped, settled

# Metres that a cut leaves of a plan, first for choice and then at need.
GOOD_DEPTH, LEAST_DEPTH = 8.0, 5.5  # rooms to both sides, and to one
GOOD_WIDTH, LEAST_WIDTH = 10.0, 4.5
PASSAGE = 3.0  # metres; a narrower gap in a row of houses would be of no use
TOWER_FLOORS, TOWER_SHARE = 3, 0.8  # a tower has as many, over less of its podium than this
_HALVINGS = 24


@dataclass(frozen=True)
class Cut:
    """One way to take land from the buildings of a plot."""

    side: str  # "back", "front", "end" (the one further from a street), "other end" or "length"
    leaves: float = 0.0  # metres; if 0, the towers and nothing of their podiums
    least: float = 0.0  # metres that it takes, if it takes any


# A plan keeps its street front and its party walls for as long as it can.
MILD = (
    *(Cut(side) for side in ("back", "end", "other end")),
    Cut("length", GOOD_WIDTH),
    Cut("back", GOOD_DEPTH),
)
ALL = (
    *MILD[:3],
    Cut("front"),
    *MILD[3:],
    Cut("back", GOOD_DEPTH),
    Cut("end", GOOD_WIDTH, PASSAGE),
    Cut("back", LEAST_DEPTH),
    Cut("end", LEAST_WIDTH, PASSAGE),
    Cut("end", LEAST_WIDTH),
)


def trimmed(parts: Buildings, plots: Plots, ratio: str, cuts: tuple[Cut, ...] = ALL) -> Buildings:
    """Make each cut in turn, wherever the ratio is still passed."""
    done = []
    for cut in cuts:
        amounts, excess = plots.excess(parts, ratio)
        over = (excess > 0)[plots.zoning.unit[parts.plot]]
        if not over.any():
            break
        # Whole blocks go on, since roofs and party walls depend on the neighbours.
        active = np.isin(parts.block, parts.block[over])
        done.append(parts.subset(~active))
        parts = _cut(parts.subset(active), plots, cut, amounts[active], excess, ratio)
    return together(parts, *done) if done else parts


def thinned(parts: Buildings, plots: Plots, ratio: str) -> Buildings:
    """Leave out the smallest buildings, where no cut keeps the ratio."""
    while (found := plots.excess(parts, ratio))[1].any():
        unit, whole = plots.zoning.unit[parts.plot], by_building(found[0], parts, np.add)
        heads = np.flatnonzero(np.diff(parts.building, prepend=-1))
        gone = heads[ahead(unit[heads], -whole[heads], whole[heads]) < found[1][unit[heads]]]
        parts = settled(parts.subset(~np.isin(parts.building, parts.building[gone])), plots)
    return parts


def _cut(
    parts: Buildings, plots: Plots, cut: Cut, amounts: Floats, excess: Floats, ratio: str
) -> Buildings:
    unit = plots.zoning.unit
    chosen = (excess > 0)[unit[parts.plot]]
    towers = _towers(parts) & plots.stacked
    if not cut.leaves:
        chosen &= np.isin(parts.plot, parts.plot[towers])
    elif cut.side == "length":
        chosen &= ~np.isin(parts.plot, parts.plot[_joined(parts)])
    if not len(rows := np.flatnonzero(chosen)):
        return parts
    plans = _Plans(parts.subset(rows), amounts[rows], plots)
    way = plans.way(cut.side)
    near, far = plans.extents(way)
    if not cut.leaves:
        bound = plans.extents(way, towers[rows])[1]
    elif cut.side == "length":
        bound = near + np.maximum(cut.leaves, np.ptp(plans.extents(1j * way), axis=0))
    else:
        bound = near + cut.leaves
    able = far - bound > max(cut.least, 1e-3)
    total, mine = plans.amount(way, far), unit[plans.plot]
    spare = (total - plans.amount(way, np.minimum(bound, far))) * able
    lack = (excess + MARGIN * plots.allowed[ratio])[mine]
    if cut.least:  # a few wide gaps, and not one beside each house
        taken = np.clip(lack - ahead(mine, spare, spare), 0, spare)
    else:
        taken = spare * np.minimum(lack / np.bincount(mine, spare)[mine].clip(1e-9), 1)
    low, high = np.minimum(bound, far), far
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = plans.amount(way, middle) <= total - taken
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    at, moved = np.minimum(low, far - cut.least), (taken > 0)[plans.group]
    group, rows = plans.group[moved], rows[moved]
    return reshaped(parts, rows, before_lines(parts.polygons[rows], way[group], at[group]), plots)


def _towers(parts: Buildings) -> Mask:
    areas = shapely.area(parts.polygons)
    slender = areas < TOWER_SHARE * by_building(areas, parts)
    return np.asarray(slender & (parts.first_floor > 0) & (parts.floors >= TOWER_FLOORS))


def _joined(parts: Buildings) -> Ints:
    """The parts that are built against one on another plot."""
    one, other = shapely.STRtree(parts.polygons).query(parts.polygons, "dwithin", ON_BOUNDARY)
    apart = (parts.plot[one] != parts.plot[other]) & (parts.block[one] == parts.block[other])
    return np.asarray(one[apart])


class _Plans:
    """The parts on some plots. Results are by plot, in the order of `plot`."""

    def __init__(self, parts: Buildings, amounts: Floats, plots: Plots) -> None:
        self.plot, self.group = np.unique(parts.plot, return_inverse=True)
        self._zoning, self._sides = plots.zoning, Sides.of(parts.polygons)
        self._of_side = self.group[self._sides.owner]
        self._weight = (amounts / shapely.area(parts.polygons))[self._sides.owner]

    @cached_property
    def _along(self) -> Complex:
        """The direction of the longest wall."""
        return self._sides.way[foremost(self._of_side, self._sides.length.round(3))]

    def extents(self, way: Complex, among: Mask | None = None) -> tuple[Floats, Floats]:
        """How far the parts, or those `among` them, reach in a direction: at least and at most."""
        reach = (self._sides.start * way.conj()[self._of_side]).real
        own = slice(None) if among is None else among[self._sides.owner]
        return extremes(reach[own], self._of_side[own], len(self.plot))

    def way(self, side: str) -> Complex:
        """The direction in which one of a `Cut`'s sides lies."""
        along, zoning = self._along, self._zoning
        x, y = np.array(self.extents(along)), np.array(self.extents(1j * along))
        middle, block = (
            (x.mean(axis=0) + 1j * y.mean(axis=0)) * along,
            zoning.plots.block[self.plot],
        )
        start, end, owner = zoning.fronts
        front = nearest_segments(middle, block, start, end, owner)
        inward = np.where(front >= 0, np.append(1j * (end - start), 0)[front], 1j * along)
        back = along * 1j ** np.round(np.angle(inward * along.conj()) / (np.pi / 2))
        if side in ("back", "front"):
            return np.asarray(back if side == "back" else -back)
        way = 1j * back
        if side == "length":
            way = np.where(np.ptp(x, axis=0) >= np.ptp(y, axis=0), along, 1j * along)
        half = np.ptp(self.extents(way), axis=0) / 2
        one, other = (zoning.to_street(middle + k * half * way, block).round(1) for k in (1, -1))
        return np.asarray(np.where((one >= other) == (side != "other end"), way, -way))

    def amount(self, way: Complex, at: Floats) -> Floats:
        """What the parts count on the near side of a line across `way`, by Green's theorem."""
        sides, turn = self._sides, way.conj()[self._of_side]
        a, b = sides.start * turn, sides.end * turn
        u, v = (np.minimum(end.real - at[self._of_side], 0) for end in (a, b))
        run = b.real - a.real
        flat = np.abs(run) < 1e-9
        mean = np.where(flat, u, (v**2 - u**2) / (2 * np.where(flat, 1, run)))
        return np.bincount(self._of_side, mean * (b.imag - a.imag) * self._weight) * 1.0
