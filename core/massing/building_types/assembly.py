"""From footprints to buildings on plots: floors, rear wings, podiums and set-back floors."""

from __future__ import annotations

from dataclasses import replace

from ...geometry.arrays import Floats, Ints, Shapes, as_complex, xy
from ...geometry.hashing import mixed
from ...geometry.polygons import HAIRLINE, containing, inset, largest_parts, merged_by, rounded
from ...geometry.tessellation import holding, tessellated
from ...lazy import np, scipy, shapely
from ...model.buildings import COMMERCIAL, USES, Buildings
from ...model.built import NOTE, Areas, Built, Readings
from ...model.land import BuildingLand
from ...stage.job import Job
from ..buildable import within_reach
from ..heights import plot_floors, standard_within
from .footprints import Footprints, centres
from .keys import TypeParams
from .rear_wings import with_wings

MARK_SPACING = 6.0  # metres along an axis
NARROWEST_TOP = 4.0  # metres; a narrower top floor is not set back
LOWEST_WITH_TOP = 3  # floors


def with_heights(
    placed: Footprints, land: BuildingLand, params: TypeParams, job: Job
) -> Footprints:
    """Floors within the range of `params`: higher on wide streets and on corners."""
    if not len(placed):
        return placed
    points = centres(placed)
    painted = land.layers.at(params.height_layer, points) if params.height_layer else None
    address = standard_within(placed.street, placed.block) + placed.corner
    floors = plot_floors(land, points, placed.group, address, painted, params, job)
    # The whole of a pair or a row is as high as its first house.
    _, first, group = np.unique(mixed(placed.group, placed.block), True, True)
    return placed.having(floors=floors[first[group]])


def assembled(placed: Footprints, land: BuildingLand, params: TypeParams, job: Job) -> Built:
    """Give each footprint a plot, and raise it."""
    count = len(land.blocks)
    placed = placed.subset(within_reach(placed.shape, placed.block, land))
    job.report(0.5)
    plots, plot = _plots(placed, land)
    job.report(0.9)
    notes = {
        "Plots too small for their type, which take a smaller building": placed.block[
            placed.smaller
        ],
        "Blocks too small for any building of their type, which stay open": np.flatnonzero(
            placed.per_block(count) == 0
        ),
    }
    readings = [
        Readings.of(f"{NOTE}{text}: {{count}}.", block, np.ones(len(block)))
        for text, block in notes.items()
    ]
    if params.density_layer:
        share = land.layers.at(params.density_layer, centres(placed))
        kept = job.chance.uniform(placed.group, "density") < share
        placed, plot = placed.subset(kept), plot[kept]
    placed = replace(placed, shape=with_wings(placed, plots.shape[plot], land.site, job))
    parts = _parts(placed, plot, land, params, job)
    return Built.of(count, plots, parts, readings=Readings.stacked(readings))


def _plots(placed: Footprints, land: BuildingLand) -> tuple[Areas, Ints]:
    """Each building gets the land nearest to it, but for a deep block's core and what stays."""
    blocks = land.blocks
    points, house = shapely.get_coordinates(
        shapely.segmentize(placed.axis, MARK_SPACING), return_index=True
    )
    marks, block = as_complex(points), placed.block[house]
    # Mirrored in the back of the garden, these marks claim the land beyond it.
    behind = 2 * placed.garden[house]
    mirrored, deep = marks + 1j * placed.along[house] * behind, behind > 0
    if deep.any():
        tree = scipy.spatial.KDTree(np.c_[points, 1e6 * block])
        deep[deep] = tree.query(np.c_[xy(mirrored), 1e6 * block][deep])[0] > 0.9 * behind[deep]
        deep[deep] = shapely.contains_xy(
            blocks.outline[block[deep]], *xy((mirrored + marks)[deep] / 2).T
        )
    holder, walls = np.empty(0, int), np.empty(0, object)
    if context := land.site.context:
        holder, kept = context.index.query(blocks.outline, "intersects")
        walls = shapely.segmentize(context.buildings[kept], MARK_SPACING)
    corners, kept = shapely.get_coordinates(walls, return_index=True)

    block = np.concatenate([block, block[deep], holder[kept]])
    marks = np.concatenate([marks, mirrored[deep], as_complex(corners)])
    label = np.concatenate([house, np.full(deep.sum(), -1), -2 - kept])
    order = np.lexsort((marks.imag, marks.real, block))
    faces, area = tessellated(blocks.outline, block[order], marks[order], label[order])
    faces, area, home = holding(faces, area, placed.shape)
    # Numbered as their buildings are, and the open ones last.
    rank = np.full(len(faces), len(home))
    rank[home] = np.arange(len(home))
    order = np.lexsort((*shapely.bounds(faces).reshape(-1, 4).T, rank, area))
    return Areas(area[order], faces[order]), np.argsort(order)[home]


def _parts(
    placed: Footprints, plot: Ints, land: BuildingLand, params: TypeParams, job: Job
) -> Buildings:
    """Up to four for each building: its shops, its podium, its main floors and its top floor."""
    floors, towers = placed.floors, (placed.podium > 0) & (placed.podium < placed.floors)
    main = np.where(towers, placed.shaft, placed.shape)
    with np.errstate(divide="ignore", invalid="ignore"):  # GEOS mitres parallel walls
        tops = _top_floors(placed, main, params.top_setback)
    has_top = ~shapely.is_empty(tops)
    shops = (placed.street >= params.main_street) & (floors > 1)
    shops &= job.chance.uniform(placed.keys, "shops") < params.shops
    podium = np.maximum(placed.podium * towers, shops)
    levels = np.stack([0 * floors, shops, podium, np.maximum(floors - has_top, podium), floors], -1)
    house, tier = np.nonzero(np.diff(levels) > 0)
    first, count = levels[house, tier], np.diff(levels)[house, tier]
    shapes = np.stack([placed.shape, placed.shape, main, tops], -1)[house, tier]
    shapes = rounded(shapes)

    use = np.zeros(len(placed), int)
    if land.blocks.lots.use.any():
        use = np.append(land.blocks.lots.use, 0)[containing(land.lots, centres(placed))]
    return Buildings.of(
        placed.block[house],
        shapes,
        count,
        count * params.floor_height,
        building=house,
        plot=plot[house],
        first_floor=first,
        base=first * params.floor_height,
        use=np.array(USES)[np.where(tier == 0, COMMERCIAL, use[house])],
        footprint=shapely.area(shapes) * (first == 0),
        ridge=_ridges(placed)[house],
        roof=np.where(placed.flat[house], "flat", ""),
    )


def _ridges(placed: Footprints) -> Floats:
    """In degrees: along the street, but along the length of a house that stands free."""
    alone = np.unique(mixed(placed.group, placed.block), return_counts=True, return_inverse=True)
    turned = (alone[2][alone[1]] == 1) & (placed.garden > 0) & (placed.depth > placed.length)
    return np.asarray((np.angle(placed.along, deg=True) + 90 * turned) % 180)


def _top_floors(placed: Footprints, shapes: Shapes, setback: float) -> Shapes:
    """Back from every wall but the party walls. Empty where a building has none."""
    tops = np.full(len(placed), shapely.Polygon())
    tall = placed.floors >= np.maximum(LOWEST_WITH_TOP, placed.podium + 2)
    if not setback or not tall.any():
        return tops
    wholes = shapely.simplify(merged_by(inset(shapes, -HAIRLINE), placed.block), HAIRLINE / 4)
    cores = shapely.make_valid(inset(wholes, setback + HAIRLINE), method="structure")
    cores = cores[np.unique(placed.block, return_inverse=True)[1]]
    found = shapely.intersection(shapes[tall], cores[tall])
    # Without the strips that a narrow wing, or a neighbour's deeper wall, leaves.
    found = inset(largest_parts(inset(found, NARROWEST_TOP / 2)), -NARROWEST_TOP / 2)
    found = shapely.simplify(largest_parts(shapely.intersection(found, shapes[tall])), 0.01)
    tops[tall] = found
    return tops
