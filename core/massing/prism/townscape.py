"""Massing `townscape`: streets of individual houses, thrown by dice (Coates and Hall 3.3).

Here they line a given street, so the paper's two angles turn a facade, or a whole terrace, away
from the street line. The street method `dice` lets them turn the street itself, as in the paper.
"""

from __future__ import annotations

import math
from typing import Annotated

import msgspec

from ...geometry.arrays import Floats, Ints, Keys, Mask, Shapes, Texts, left_of
from ...geometry.hashing import mixed
from ...geometry.polygons import (
    containing,
    holds_circle,
    inner_points,
    inset,
    largest_parts,
    merged_by,
    rounded,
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
from ..buildable import Buildable, MinWidth, within_reach
from ..keys import deeper
from .dice import sequences
from .frontages import NICK, frontage_rings
from .keys import Depths, DiceKey, Frontages, Sequence
from .rows import Rows, Throws, share_out
from .square_houses import fitted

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
SHALLOWEST = 4.0  # metres
SMALLEST_HOUSE = 12.0  # m²
MOST_TURN = 4.0  # degrees from the street line, within which a facade still counts as square
DEEPEST_FORECOURT = 0.45  # of a house's depth, that the angles may set it back by
PAVED_FORECOURT = 2.5  # metres; a deeper one is a front garden
_Range = tuple[float, float]


class Townscape(keys.MassingParams, tag="townscape", frozen=True):
    """Houses shoulder to shoulder, each a little like its neighbours, as in an old town."""

    roof: keys.Roof = "gable"
    sequence: Sequence = "voss"
    frontage: Frontages = (3.0, 15.0)
    frontage_dice: DiceKey = (4, 6, 2)
    depth: Depths = (6.0, 15.0)
    depth_dice: DiceKey = (4, 6, 2)
    height: Annotated[_Range, about("Range of heights to the eaves", 2, 300, unit="m")] = (
        3.0,
        14.0,
    )
    height_dice: DiceKey = (4, 6, 2)
    offset: Annotated[
        _Range, about("Range of distances behind the street line", 0, 50, unit="m")
    ] = (0.0, 1.6)
    offset_dice: DiceKey = (4, 6, 2)
    buildings_per_block: Annotated[
        _Range, about("Range of the number of houses between two alleys", 1, 200)
    ] = (2.0, 14.0)
    buildings_per_block_dice: DiceKey = (4, 6, 2)
    building_angle: Annotated[
        _Range, about("Range of a facade's turn from its terrace's line", -30, 30, unit="°")
    ] = (-8.0, 8.0)
    building_angle_dice: DiceKey = (4, 6, 2)
    block_angle: Annotated[
        _Range, about("Range of a terrace's turn from the street line", -30, 30, unit="°")
    ] = (-4.0, 4.0)
    block_angle_dice: DiceKey = (4, 6, 2)
    alley_width: Annotated[
        float, about("Gap between two terraces", 0, 50, unit="m", advanced=True, bred=True)
    ] = 2.0
    mixed_use: Annotated[float, about("Share of the houses that are not housing", 0, 1)] = 0.25
    use_dice: DiceKey = (4, 6, 2)
    edge_houses: Annotated[
        bool,
        about(
            "Also line the site's boundary, as if a street ran along it", advanced=True, bred=True
        ),
    ] = True
    at_bends: Annotated[
        bool,
        about(
            "Put a party wall at each bend of the street, as streets.method = dice has thrown them",
            advanced=True,
            bred=True,
        ),
    ] = False
    buildable: Buildable = True
    min_width: MinWidth = 3.0


def build(land: BuildingLand, params: Townscape, job: Job) -> Built:
    """Line each lot with houses from dice of its own, and cut whole blocks into a plot for each."""
    lots = land.blocks.lots
    areas, lot_of = shapely.get_parts(land.envelopes, return_index=True)
    areas, lot_of = areas[~shapely.is_empty(areas)], lot_of[~shapely.is_empty(areas)]
    fronts = land.edges if params.edge_houses else land.streets
    rings = frontage_rings(areas, fronts[lot_of], land.reach, params.at_bends)
    lengths = np.array([front.length for ring in rings for front in ring])
    check_plots(lengths.sum() / np.mean(params.frontage), "massing.frontage")
    owner = lot_of[np.array([front.lot for ring in rings for front in ring], int)]
    most = (
        int(
            np.bincount(
                owner, lengths / min(*params.frontage, NICK if params.at_bends else math.inf) + 3
            ).max(initial=0)
        )
        + 3
    )

    dice = {name: _thrown(name, params, lots.code, most, job) for name in DIMENSIONS}
    terraces = _terraces(dice["buildings_per_block"])
    alleys = params.alley_width * np.diff(terraces, append=terraces[:, -1:])
    least = params.min_width * params.buildable
    dice["frontage"] = np.maximum(dice["frontage"], least)
    columns = zip(dice["frontage"], alleys, dice["depth"], dice["offset"], strict=True)
    rows = share_out(rings, lot_of, [Throws(*own, least) for own in columns], params.at_bends)
    lot = lot_of[rows.lot]
    at, terrace = (lot, rows.throw), terraces[lot, rows.throw]
    thrown = {name: dice[name][lot, terrace if name in BY_TERRACE else rows.throw] for name in dice}
    job.report(0.3)

    plots = _plots(rows, lot, lots)
    ends, front = _facades(rows, terrace, thrown, params.buildable)
    rooms = shapely.intersection(plots, areas[rows.lot]) if land.reach else plots
    if params.buildable:
        houses = fitted(rows, ends, front, thrown["depth"], rooms, max(least, SHALLOWEST))
    else:
        houses = shapely.intersection(_outlines(rows, ends, front, thrown["depth"]), rooms)
    houses = rounded(shapely.simplify(largest_parts(houses), 0.01))
    ridges = _ridges(rows, ends, houses)
    job.report(0.8)

    heights = thrown["height"]
    if params.height_layer:
        painted = np.interp(land.layers.at(params.height_layer, rows.corner), (0, 1), params.height)
        heights = (painted + (heights - np.mean(params.height)) / 2).clip(
            min(params.height), max(params.height)
        )
    kept: Mask = shapely.area(houses) > SMALLEST_HOUSE
    kept &= (
        holds_circle(houses, 0.98 * least)
        if least
        else shapely.area(houses) > shapely.length(houses)
    )
    if params.buildable:
        kept[kept] = within_reach(houses[kept], lots.block[lot[kept]], land)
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


def _facades(
    rows: Rows, terrace: Ints, thrown: dict[str, Floats], square: bool
) -> tuple[Floats, Floats]:
    """Each house's two ends on the street line, and how far behind them its facade stands."""
    ends, depth = rows.ends.copy(), thrown["depth"]
    ends[:, 1] -= rows.alley[:, None] * (ends[:, 1] - ends[:, 0])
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

    if square:
        most = widths * math.tan(math.radians(MOST_TURN))
        front = np.minimum(front, (front.min(axis=1) + most)[:, None])
    return ends, front


def _outlines(rows: Rows, ends: Floats, front: Floats, depth: Floats) -> Shapes:
    """Each house as it was thrown, before it is cut to its plot."""
    inward = rows.inward
    faces = ends + front[..., None] * inward
    backs = faces + depth[:, None, None] * inward
    bisector = (
        inward.sum(axis=1) / (1 + (inward[:, 0] * inward[:, 1]).sum(axis=1)).clip(0.2)[:, None]
    )
    tip = np.where(rows.on_corner[:, None], rows.corner + front[:, :1] * bisector, faces[:, 0])
    points = np.hstack([faces, backs, tip[:, None]])
    return np.asarray(shapely.convex_hull(shapely.linestrings(points)))


def _ridges(rows: Rows, ends: Floats, houses: Shapes) -> Floats:
    """In degrees. Each runs the long way, so that a narrow house turns its gable to the street."""
    facade, inward = ends[:, 1] - ends[:, 0], rows.inward
    narrow = (facade**2).sum(axis=1) < shapely.area(houses)
    ridge = np.where(narrow[:, None], inward.sum(axis=1), facade)
    square = rows.on_corner & ((inward[:, 0] * inward[:, 1]).sum(axis=1) < 0.5)
    ridge[square] = left_of(inward[square, 0])
    return np.asarray(np.degrees(np.arctan2(ridge[:, 1], ridge[:, 0])) % 180)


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
