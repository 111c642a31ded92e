"""Massing `townscape`: streets of individual houses, thrown by dice (Coates and Hall 3.3).

The paper's houses make their own street. Here they line a given one, so its two angles turn a
facade, or a whole terrace, away from the street line rather than turning the street.
"""

from __future__ import annotations

from typing import Annotated, Any

import msgspec

from ...geometry.arrays import Floats, Ints, Keys, Mask, Shapes, Texts, left_of
from ...geometry.hashing import mixed
from ...geometry.polygons import (
    containing,
    inner_points,
    inset,
    largest_parts,
    merged_by,
    voronoi_cells,
)
from ...lazy import np, shapely
from ...limits import check_plots
from ...model.blocks import Lots
from ...model.buildings import SOCIAL, USES, Buildings
from ...model.built import THROW, Areas, Built, Readings
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.methods import MassingMethod
from ...stage.params import about
from .. import keys
from ..keys import deeper
from .dice import FEWEST_DICE, MOST_DICE, Dice, SequenceName, sequences
from .frontages import frontage_rings
from .keys import Depths, Frontages
from .rows import Rows, share_out

DIMENSIONS = (
    "frontage",
    "depth",
    "height",
    "offset",
    "buildings_per_block",
    "building_angle",
    "block_angle",
)
BY_TERRACE = ("buildings_per_block", "block_angle")  # thrown once for each
SMALLEST_HOUSE = 12.0  # m²
DEEPEST_FORECOURT = 0.45  # of a house's depth, that the angles may set it back by
PAVED_FORECOURT = 2.5  # metres; a deeper one is a front garden
_Range = tuple[float, float]


def _parse_dice(value: Any) -> Any:
    whole = isinstance(value, list | tuple) and [type(n) for n in value] == [int] * 3
    if not whole or (np.clip(value, FEWEST_DICE, MOST_DICE) != value).any():
        raise ValueError(f"give [dice, faces, repetition], from {[*FEWEST_DICE]} to {[*MOST_DICE]}")
    return value


_Dice = Annotated[
    Dice,
    about("Number of dice, their faces, and the repetition factor", kind="dice", parse=_parse_dice),
]


class Townscape(keys.MassingParams, tag="townscape", frozen=True):
    """Houses shoulder to shoulder, each a little like its neighbours, as in an old town."""

    roof: keys.Roof = "gable"
    sequence: Annotated[
        SequenceName,
        about("Voss's dice and Schroeder's recursion give 1/f; the rest are to compare"),
    ] = "voss"
    frontage: Frontages = (3.0, 15.0)
    frontage_dice: _Dice = (4, 6, 2)
    depth: Depths = (6.0, 15.0)
    depth_dice: _Dice = (4, 6, 2)
    height: Annotated[_Range, about("Range of heights to the eaves", 2, 300, unit="m")] = (
        3.0,
        14.0,
    )
    height_dice: _Dice = (4, 6, 2)
    offset: Annotated[
        _Range, about("Range of distances behind the street line", 0, 50, unit="m")
    ] = (0.0, 1.6)
    offset_dice: _Dice = (4, 6, 2)
    buildings_per_block: Annotated[
        _Range, about("Range of the number of houses between two alleys", 1, 200)
    ] = (2.0, 14.0)
    buildings_per_block_dice: _Dice = (4, 6, 2)
    building_angle: Annotated[
        _Range, about("Range of a facade's turn from its terrace's line", -30, 30, unit="°")
    ] = (-8.0, 8.0)
    building_angle_dice: _Dice = (4, 6, 2)
    block_angle: Annotated[
        _Range, about("Range of a terrace's turn from the street line", -30, 30, unit="°")
    ] = (-4.0, 4.0)
    block_angle_dice: _Dice = (4, 6, 2)
    alley_width: Annotated[float, about("Gap between two terraces", 0, 50, unit="m")] = 2.0
    mixed_use: Annotated[float, about("Share of the houses that are not housing", 0, 1)] = 0.25
    use_dice: _Dice = (4, 6, 2)
    edge_houses: Annotated[
        bool, about("Also line the site's boundary, as if a street ran along it")
    ] = True


def build(land: BuildingLand, params: Townscape, job: Job) -> Built:
    """Line each lot with houses from dice of its own, and cut whole blocks into a plot for each."""
    lots = land.blocks.lots
    areas, lot_of = shapely.get_parts(land.envelopes, return_index=True)
    areas, lot_of = areas[~shapely.is_empty(areas)], lot_of[~shapely.is_empty(areas)]
    fronts = land.edges if params.edge_houses else land.streets
    rings = frontage_rings(areas, fronts[lot_of], land.reach)
    lengths = np.array([front.length for ring in rings for front in ring])
    check_plots(lengths.sum() / np.mean(params.frontage), "massing.frontage")
    owner = lot_of[np.array([front.lot for ring in rings for front in ring], int)]
    most = int(np.bincount(owner, lengths / min(params.frontage) + 3).max(initial=0)) + 3

    dice = {name: _thrown(name, params, lots.code, most, job) for name in DIMENSIONS}
    terraces = _terraces(dice["buildings_per_block"])
    alleys = params.alley_width * np.diff(terraces, append=terraces[:, -1:])
    rows = share_out(rings, lot_of, dice["frontage"] + alleys, dice["depth"] + dice["offset"])
    lot = lot_of[rows.lot]
    at, terrace = (lot, rows.throw), terraces[lot, rows.throw]
    thrown = {name: dice[name][lot, terrace if name in BY_TERRACE else rows.throw] for name in dice}
    job.report(0.3)

    plots = _plots(rows, lot, lots)
    open_share = alleys[at] / (thrown["frontage"] + alleys[at])
    outlines, ridges = _outlines(rows, terrace, thrown, open_share)
    houses = shapely.intersection(outlines, plots)
    if land.reach:
        houses = shapely.intersection(largest_parts(houses), areas[rows.lot])
    houses = shapely.simplify(largest_parts(houses), 0.01)
    job.report(0.8)

    heights = thrown["height"]
    if params.height_layer:
        painted = np.interp(land.layers.at(params.height_layer, rows.corner), (0, 1), params.height)
        heights = (painted + (heights - np.mean(params.height)) / 2).clip(
            min(params.height), max(params.height)
        )
    kept: Mask = shapely.area(houses) > np.maximum(SMALLEST_HOUSE, shapely.length(houses))
    if not land.site.obstacles.is_empty:
        kept &= ~shapely.intersects(land.site.obstacles, shapely.buffer(houses, -0.05))
    if params.density_layer:
        drawn = job.chance.uniform(mixed(lots.code[lot], rows.throw), "density")
        kept &= drawn < land.layers.at(params.density_layer, rows.corner)

    houses, heights, ridges = houses[kept], heights[kept], ridges[kept]
    block = lots.block[lot]
    cut, gardens = _land(land, plots, lot, params)
    parts = Buildings.of(
        block[kept],
        houses,
        np.maximum(np.round(heights / params.floor_height), 1).astype(int),
        heights,
        plot=containing(cut.shape, inner_points(houses)),
        use=_uses(params, lots.code, at, most, job)[kept],
        ridge=ridges,
    )
    leading = np.diff(lot * most + terrace, prepend=-1) != 0
    throws = [
        Readings.of(THROW + name, block, values).subset(leading | (name not in BY_TERRACE))
        for name, values in thrown.items()
    ]
    return Built.of(len(land.blocks), cut, parts, gardens, readings=Readings.stacked(throws))


def _land(
    land: BuildingLand, plots: Shapes, lot: Ints, params: Townscape
) -> tuple[Areas, Areas | None]:
    """The plots, and the gardens if the strip before the houses is paved."""
    whole = land.plots
    if land.claimed:
        return whole, None
    parts, house = shapely.get_parts(plots, return_index=True)
    real = shapely.area(parts) > 0
    bare = whole.subset(np.delete(np.arange(len(whole)), lot))
    cut = Areas.stacked([Areas(lot[house[real]], parts[real]), bare])
    if land.reach + max(params.offset) > PAVED_FORECOURT:
        return cut, None
    gardens, block = shapely.get_parts(inset(land.lots, 2 * PAVED_FORECOURT), return_index=True)
    return cut, Areas(block, gardens).subset(~shapely.is_empty(gardens))


def _thrown(name: str, params: Townscape, keys: Keys, count: int, job: Job) -> Floats:
    dice = getattr(params, f"{name}_dice")
    shares = sequences(params.sequence, dice, keys, count, job.chance.within(name))
    low, high = getattr(params, name)
    return np.asarray(low + (high - low) * shares)


def _uses(params: Townscape, keys: Keys, at: tuple[Ints, Ints], most: int, job: Job) -> Texts:
    """A lot's highest throws are the rarest uses, whose shares fall with their rank (6.2)."""
    lot, throw = at
    throws = sequences(params.sequence, params.use_dice, keys, most, job.chance.within("use"))[at]
    rank = np.empty(len(lot))
    # Rounded by chance, so that lots of one or two houses have the shares too.
    rank[np.lexsort((throws, lot))] = throw + job.chance.uniform(keys, "use rank")[lot]
    others = 1 / np.arange(1, SOCIAL + 1)
    shares = np.append(1 - params.mixed_use, params.mixed_use * others / others.sum())
    return np.array(USES)[np.searchsorted(shares.cumsum()[:-1], rank / np.bincount(lot)[lot])]


def _terraces(sizes: Floats) -> Ints:
    """Number the paper's blocks along each row: runs of houses with no alley between them."""
    firsts = np.zeros((len(sizes), sizes.shape[1] + 1), int)
    ends = np.round(sizes).astype(int).cumsum(axis=1).clip(max=sizes.shape[1])
    np.put_along_axis(firsts, ends, 1, axis=1)
    return firsts[:, :-1].cumsum(axis=1)


def _outlines(
    rows: Rows, terrace: Ints, thrown: dict[str, Floats], open_share: Floats
) -> tuple[Shapes, Floats]:
    """Each house before it is cut to its plot, and its ridge in degrees."""
    ends, inward, depth = rows.ends.copy(), rows.inward, thrown["depth"]
    ends[:, 1] -= (open_share * ~rows.on_corner)[:, None] * (ends[:, 1] - ends[:, 0])
    widths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    # A terrace's line starts or ends on the street line, and so does a facade's on the terrace's.
    stretch = np.unique(terrace * len(terrace) + rows.row, return_inverse=True)[1]
    along = rows.along[:, None] + np.outer(widths, [0, 1])
    behind = along * np.tan(np.radians(thrown["block_angle"]))[:, None]
    nearest = np.full(len(terrace), np.inf)
    np.minimum.at(nearest, stretch, behind.min(axis=1))
    turned = np.outer(widths * np.tan(np.radians(thrown["building_angle"])), [-1, 1]).clip(0)
    forecourt = np.minimum(behind - nearest[stretch, None], DEEPEST_FORECOURT * depth[:, None])
    front = (forecourt + turned) * ~rows.on_corner[:, None] + thrown["offset"][:, None]

    faces = ends + front[..., None] * inward
    backs = faces + depth[:, None, None] * inward
    bisector = (
        inward.sum(axis=1) / (1 + (inward[:, 0] * inward[:, 1]).sum(axis=1)).clip(0.2)[:, None]
    )
    tip = np.where(rows.on_corner[:, None], rows.corner + front[:, :1] * bisector, faces[:, 0])
    outlines = shapely.convex_hull(shapely.linestrings(np.hstack([faces, backs, tip[:, None]])))

    # The ridge runs the long way, so that a narrow house turns its gable to the street.
    facade = faces[:, 1] - faces[:, 0]
    ridge = np.where((np.hypot(*facade.T) < depth)[:, None], inward.sum(axis=1), facade)
    square = rows.on_corner & ((inward[:, 0] * inward[:, 1]).sum(axis=1) < 0.5)
    ridge[square] = left_of(inward[square, 0])
    return outlines, np.degrees(np.arctan2(ridge[:, 1], ridge[:, 0])) % 180


def _plots(rows: Rows, lot: Ints, lots: Lots) -> Shapes:
    """Each house gets the land nearest to its front, which keeps houses off each other too."""
    if not len(lot):
        return np.empty(0, object)
    # A point just inside each party wall makes that wall's line the border between two cells.
    marks = rows.ends + 0.2 * (rows.inward + left_of(rows.inward) * np.array([[-1], [1]]))
    # Block by block, since Qhull's last digits depend on all the points that it is given.
    cells = []
    for houses in np.split(np.arange(len(lot)), np.flatnonzero(np.diff(lots.block[lot])) + 1):
        numbers, group = np.unique(lot[houses], return_inverse=True)
        points = marks[houses].reshape(-1, 2)
        cells.append(voronoi_cells(points, lots.shape[numbers], np.repeat(group, 2)))
    pairs = merged_by(np.concatenate(cells), np.arange(2 * len(lot)) // 2)
    return np.asarray(shapely.intersection(pairs, lots.shape[lot]))


def enlarged(params: Townscape, scale: float, _setback: float) -> Townscape:
    """Houses that are `scale` times as deep, as far as daylight allows."""
    return msgspec.structs.replace(params, depth=tuple(deeper(d, scale) for d in params.depth))


METHOD = MassingMethod(
    Townscape,
    build,
    needs="lots",
    gives="prisms",
    if_empty="No frontage has room for a house; lower massing.frontage or enlarge the plots.",
    panels={"dice": DIMENSIONS},
    enlarged=enlarged,
    whole_floors=False,
)
