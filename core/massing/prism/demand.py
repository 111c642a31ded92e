"""Envelopes in a city: typed and sized by the people and jobs they hold (Vanegas et al. 5.4)."""

from __future__ import annotations

from typing import NamedTuple

from ...geometry.arrays import Complex, Floats, Ints, Mask, Shapes, xy
from ...geometry.faces import Faces
from ...geometry.hashing import mixed
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.built import Areas
from ...model.city import ESTATE_JOBS, ESTATE_VALUE, VOLUME_PER_JOB
from ...model.land import BuildingLand, Sides
from ...stage.chance import several
from ...stage.job import Job
from ..keys import HeightParams

NARROWEST = 4.0  # metres
SMALLEST_HOUSE, LARGEST_HOUSE = 380.0, 1500.0  # m³
PARKS = 0.02  # the share of parcels left empty
DEEPEST = {"house": 11.0, "housing": 15.0, "commercial": 36.0, "industrial": 50.0}  # metres
USUAL_FLOORS = {"house": 2, "housing": 3, "commercial": 3, "industrial": 2}
FLOOR_OF_A_HOUSE = 55.0  # m², at least, before it gets another
SETTING_BACK = (0.01, 2.0)  # metres behind the building line that are tried, for a bent street


class Boxes(NamedTuple):
    """The room for a building on each plot; none where its size is 0."""

    front: Complex  # the middle of the side on the street
    along: Complex  # that side's direction, with the box on its left
    size: Floats  # (n, 2): width and depth

    @classmethod
    def on_parcels(cls, plots: Areas, sides: Sides, front: float, side: float) -> Boxes:
        """The largest box on each parcel's best street that keeps these setbacks."""
        count, plot = len(plots), np.searchsorted(plots.block, sides.block) + sides.plot
        boxes = cls(np.zeros(count, complex), np.ones(count, complex), np.zeros((count, 2)))
        if len(plot):
            found = _contained(Faces.of(sides.start, sides.margin, plot), front, side)
            for column, values in zip(boxes, found, strict=True):
                column[np.unique(plot)] = values
        return boxes


def _contained(parcels: Faces, front: float, side: float) -> Boxes:
    """Each side keeps the box behind a line, so at any depth the room is one span."""
    street = parcels.lowest(-parcels.lengths * np.sqrt(parcels.margins))
    along, face = parcels.directions[street], parcels.face
    origins = parcels.corners[street] + 1j * along * front
    ways, corners = (
        parcels.directions / along[face],
        (parcels.corners - origins[face]) / along[face],
    )
    # Left of each side by its setback: x · sine ≤ y · cosine + room.
    sine = np.where(np.abs(ways.imag) < 1e-9, 1e-9, ways.imag)
    setbacks = np.where(parcels.margins > 0, front, side)
    room, slope = ((ways * corners.conj()).imag - setbacks) / sine, ways.real / sine

    def span(level: Floats) -> tuple[Floats, Floats]:
        x = room + level[face] * slope
        return -parcels.least(np.where(sine < 0, -x, 1e9)), parcels.least(
            np.where(sine > 0, x, 1e9)
        )

    top = (-parcels.least(-corners.imag) - side).clip(0, max(DEEPEST.values()))
    backs = np.minimum(top, DEEPEST["house"] + 1), np.minimum(top, 20.0), 0.7 * top, 0.97 * top
    best, far = np.zeros((5, len(parcels))), [span(back) for back in backs]
    for start in SETTING_BACK:
        near = span(0 * top + start)
        for back, behind in zip(backs, far, strict=True):
            left, right = np.maximum(near[0], behind[0]), np.minimum(near[1], behind[1])
            width, depth = (right - left).clip(0), (back - start).clip(0)
            worth = width * np.sqrt(depth * np.minimum(depth, DEEPEST["house"])) / (1 + start / 20)
            found = [worth, (left + right) / 2, start + 0 * top, width, depth]
            best = np.where(worth > best[0], found, best)
    return Boxes(origins + along * (best[1] + 1j * best[2]), along, best[3:].T)


def sized(
    land: BuildingLand, plots: Areas, boxes: Boxes, params: HeightParams, least: float, job: Job
) -> Buildings:
    """Each block's volume, shared out among its plots, spread over their boxes and then raised.

    What one box cannot hold goes to the block's others. None is narrower than `least` metres.
    """
    city, blocks, block = land.city, land.blocks, plots.block
    assert city is not None
    asked, jobs = city.asked_of(blocks, "volume", "jobs")
    places = xy(boxes.front + 0.5j * boxes.along * boxes.size[:, 1])
    keys = mixed(blocks.code[block], plots.place())
    draw = job.chance.uniform(several(keys, 4), "demand").T
    usable = (boxes.size.min(axis=1) > least) & _clear(land, boxes)
    if params.density_layer:
        usable &= job.chance.uniform(keys, "density") < land.layers.at(params.density_layer, places)
    smallest = max(SMALLEST_HOUSE, 2 * least**2 * params.min_floors * params.floor_height)
    usable = _taken(
        usable, draw[2], block, np.floor(asked / smallest + job.chance.uniform(blocks.code))
    )

    # Dense quarters vary most, which gives a skyline; the mean stays as it is.
    swing = (asked / blocks.area / 8).clip(0.2, 0.6)[block]
    weights = (
        usable
        * (boxes.size[:, 0] * boxes.size[:, 1].clip(max=30)) ** 0.8
        * (1 + swing * (3 * draw[0] ** 2 - 1))
    )
    weights *= city.built["volume"].at(places) / city.free_raster.at(places).clip(0.3) + 1
    volume = _shared(asked, weights, block, np.full(len(block), np.inf))
    share = (VOLUME_PER_JOB * jobs / asked.clip(1)).clip(0, 1)[block]
    works, sheds = draw[1] < share, city.built["land_value"].at(places) < ESTATE_VALUE
    sheds &= (share > ESTATE_JOBS) & (draw[3] < 0.5 + share)
    kind = np.select([sheds, works & (volume > LARGEST_HOUSE), volume > LARGEST_HOUSE], [3, 2, 1])
    width = boxes.size[:, 0]
    depth = np.minimum(boxes.size[:, 1], np.array([*DEEPEST.values()])[kind])
    most = width * depth * params.max_floors * params.floor_height
    floor_area = _shared(asked, weights, block, most) / params.floor_height

    usual = np.minimum(floor_area // FLOOR_OF_A_HOUSE, np.array([*USUAL_FLOORS.values()])[kind])
    floors = np.maximum(np.ceil(floor_area / (width * depth).clip(1) - 1e-9), usual)
    floors = floors.clip(min(params.min_floors, params.max_floors), params.max_floors)
    footprint = np.minimum(floor_area / floors, width * depth)
    depth = np.minimum(depth, np.maximum(np.sqrt(footprint / 1.3), footprint / width.clip(1)))
    width = footprint / depth.clip(1e-9)

    kept = np.minimum(width, depth) >= least
    houses = Boxes(boxes.front[kept], boxes.along[kept], np.c_[width, depth][kept])
    ridges = np.angle(np.where(width > depth, 1, 1j) * boxes.along, deg=True)[kept] % 180
    uses = np.array(["housing", "housing", "commercial", "industrial"])
    kind, floors = kind[kept], floors[kept]
    return Buildings.of(
        block[kept],
        _polygons(houses),
        floors.astype(int),
        floors * params.floor_height,
        plot=np.flatnonzero(kept),
        use=uses[np.where(works[kept] & (kind == 0), 2, kind)],
        roof=np.where((kind < 2) & (floors <= USUAL_FLOORS["housing"]), "", "flat"),
        ridge=ridges,
    )


def _polygons(boxes: Boxes) -> Shapes:
    corners = boxes.size[:, :1] * [-0.5, 0.5, 0.5, -0.5] + 1j * boxes.size[:, 1:] * [0, 0, 1, 1]
    return np.asarray(shapely.polygons(xy(boxes.front[:, None] + corners * boxes.along[:, None])))


def _clear(land: BuildingLand, boxes: Boxes) -> Mask:
    """Of the buildings that stay."""
    if not land.site.context:
        return np.ones(len(boxes.front), bool)
    inner = boxes._replace(front=boxes.front + 0.01j * boxes.along, size=boxes.size - 0.02)
    return ~np.asarray(shapely.intersects(land.site.obstacles, _polygons(inner)))


def _taken(usable: Mask, draw: Floats, block: Ints, most: Floats) -> Mask:
    """At most so many of each block's usable plots, by their draw; a few stay parks."""
    order = np.lexsort((draw, ~usable, block))
    rank = np.empty(len(block), int)
    rank[order] = np.arange(len(block)) - np.searchsorted(block, block)
    return np.asarray(usable & (rank < most[block]) & ((draw < 1 - PARKS) | (rank == 0)))


def _shared(asked: Floats, weights: Floats, block: Ints, most: Floats) -> Floats:
    """Each block's amount by weight, with none above its `most`."""
    full = np.zeros(len(block), bool)
    for _ in range(4):
        left = asked - np.bincount(block, np.where(full, most, 0), len(asked))
        rate = left.clip(0) / np.bincount(block, weights * ~full, len(asked)).clip(1e-9)
        full |= weights * rate[block] > most
    return np.asarray(np.where(full, most, weights * rate[block]))
