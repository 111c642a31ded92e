"""Massing `townscape`: streets of individual houses, thrown by dice (Coates and Hall 3.3).

The paper's houses make their own street. Here they line a given one, so its two angles turn a
facade, or a whole terrace, away from the street line rather than turning the street.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any

from ...geometry.arrays import Floats, Ints, Mask, Shapes, Texts, left_of
from ...geometry.polygons import largest_parts, merged_by, polygons_of, voronoi_cells
from ...lazy import np, shapely
from ...limits import check_plots
from ...model.buildings import SOCIAL, USES, Buildings
from ...model.grids import Information
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .. import keys
from ..roofs import roof_heights
from .dice import FEWEST_DICE, MOST_DICE, Dice, SequenceName, sequence
from .frontages import frontage_rings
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
    frontage: Annotated[_Range, about("Range of the houses' widths", 2.5, 200, unit="m")] = (
        3.0,
        15.0,
    )
    frontage_dice: _Dice = (4, 6, 2)
    depth: Annotated[_Range, about("Range of the houses' depths", 3, 100, unit="m")] = (6.0, 15.0)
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


def build(
    land: BuildingLand, information: Information, params: Townscape, job: Job
) -> tuple[Buildings, BuildingLand]:
    """Returns the houses and their land, in which whole blocks are cut into a plot for each."""
    areas, lots = shapely.get_parts(land.envelopes, return_index=True)
    areas, lots = areas[~shapely.is_empty(areas)], lots[~shapely.is_empty(areas)]
    fronts = land.streets
    if land.garden is None and (params.edge_houses or fronts.is_empty):
        fronts = shapely.multilinestrings(shapely.get_parts(land.fronts))
    rings = frontage_rings(areas, fronts, land.reach)
    length = sum(front.length for ring in rings for front in ring)
    check_plots(length / np.mean(params.frontage), "massing.frontage")
    most = int(length / min(params.frontage)) + 2 * sum(map(len, rings)) + 2
    *streams, use_stream, gap_stream = job.rng.spawn(len(DIMENSIONS) + 2)
    thrown = {
        name: _thrown(name, params, most, rng)
        for name, rng in zip(DIMENSIONS, streams, strict=True)
    }
    terrace = _terraces(most, thrown["buildings_per_block"])
    alleys = params.alley_width * np.diff(terrace, append=terrace[-1])
    rows = share_out(rings, thrown["frontage"] + alleys, thrown["depth"] + thrown["offset"])
    count = len(rows.lot)
    terrace, open_share = terrace[:count], (alleys / (thrown["frontage"] + alleys))[:count]
    thrown = {name: values[:count] for name, values in thrown.items()}
    for name in ("buildings_per_block", "block_angle"):
        thrown[name] = thrown[name][: terrace.max(initial=-1) + 1]
    job.report(0.3)

    plots = _plots(rows, lots[rows.lot], land.lots)
    outlines, ridges = _outlines(rows, terrace, thrown, open_share)
    houses = shapely.intersection(outlines, plots)
    if land.reach:
        houses = shapely.intersection(largest_parts(houses), areas[rows.lot])
    houses = shapely.simplify(largest_parts(houses), 0.01)
    job.report(0.8)

    heights = thrown["height"]
    if params.height_layer:
        painted = np.interp(information.at(params.height_layer, rows.corner), (0, 1), params.height)
        heights = (painted + (heights - np.mean(params.height)) / 2).clip(
            min(params.height), max(params.height)
        )
    kept: Mask = shapely.area(houses) > np.maximum(SMALLEST_HOUSE, shapely.length(houses))
    kept &= (
        ~shapely.intersects(land.obstacles, shapely.buffer(houses, -0.05))
        if not land.obstacles.is_empty
        else True
    )
    if params.density_layer:
        kept &= gap_stream.random(count) < information.at(params.density_layer, rows.corner)
    if not kept.any():
        job.warn("No frontage has room for a house; lower massing.frontage or enlarge the plots.")
    houses, heights, ridges = houses[kept], heights[kept], ridges[kept]
    buildings = Buildings(
        houses,
        np.arange(len(houses)),
        np.zeros(len(houses), int),
        np.maximum(np.round(heights / params.floor_height), 1).astype(int),
        np.zeros(len(houses)),
        heights,
        _uses(params, count, use_stream)[kept],
        roof_heights(houses, ridges, params),
        ridges,
        np.zeros(len(houses)),
        float(shapely.area(houses).sum()),
        dice=thrown,
    )
    if land.garden is not None:
        return buildings, land
    plots = np.append(polygons_of(plots), np.delete(land.lots, lots[rows.lot]))
    gardens = None
    if land.reach + max(params.offset) <= PAVED_FORECOURT:
        gardens = polygons_of(shapely.buffer(land.lots, -2 * PAVED_FORECOURT, join_style="mitre"))
    return buildings, replace(land, plots=plots, gardens=gardens)


def _thrown(name: str, params: Townscape, count: int, rng: np.random.Generator) -> Floats:
    shares = sequence(params.sequence, getattr(params, f"{name}_dice"), count, rng)
    return np.asarray(np.interp(shares, (0, 1), getattr(params, name)))


def _uses(params: Townscape, count: int, rng: np.random.Generator) -> Texts:
    """The highest throws are the rarest uses, whose shares fall with their rank (6.2)."""
    throws = sequence(params.sequence, params.use_dice, count, rng)
    rank = (throws.argsort(kind="stable").argsort() + 0.5) / max(count, 1)
    others = 1 / np.arange(1, SOCIAL + 1)
    shares = np.append(1 - params.mixed_use, params.mixed_use * others / others.sum())
    return np.array(USES)[np.searchsorted(shares.cumsum()[:-1], rank)]


def _terraces(count: int, sizes: Floats) -> Ints:
    """Number the paper's blocks: runs of houses with no alley between them."""
    return np.searchsorted(np.round(sizes).cumsum(), np.arange(count), side="right")


def _outlines(
    rows: Rows, terrace: Ints, thrown: dict[str, Floats], open_share: Floats
) -> tuple[Shapes, Floats]:
    """Each house before it is cut to its plot, and its ridge in degrees."""
    ends, inward, depth = rows.ends.copy(), rows.inward, thrown["depth"]
    pitch = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    ends[:, 1] -= (open_share * ~rows.on_corner)[:, None] * (ends[:, 1] - ends[:, 0])
    widths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    # A terrace's line starts or ends on the street line, and so does a facade's on the terrace's.
    stretch = np.unique(terrace * len(terrace) + rows.row, return_inverse=True)[1]
    along = (pitch.cumsum() - pitch)[:, None] + np.outer(widths, [0, 1])
    behind = along * np.tan(np.radians(thrown["block_angle"]))[terrace, None]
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


def _plots(rows: Rows, lot: Ints, lots: Shapes) -> Shapes:
    """Each house gets the land nearest to its front, which keeps houses off each other too."""
    if not len(lot):
        return np.empty(0, object)
    # A point just inside each party wall makes that wall's line the border between two cells.
    marks = rows.ends + 0.2 * (rows.inward + left_of(rows.inward) * np.array([[-1], [1]]))
    cells = voronoi_cells(marks.reshape(-1, 2), lots, np.repeat(lot, 2))
    cells = merged_by(cells, np.arange(len(cells)) // 2)
    plots: Shapes = shapely.intersection(cells, lots[lot])
    return plots
