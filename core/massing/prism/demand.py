"""Envelopes in a city: typed and sized by the people and jobs they hold (Vanegas et al. 5.4)."""

from dataclasses import replace

from ...geometry.arrays import Complex, Floats, Mask, Shapes
from ...geometry.convex import Convex, chances, xy
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.city import CELL, VOLUME_PER_JOB, CityVariables
from ...model.grids import Raster
from ..keys import HeightParams
from ..roofs import roof_heights

NARROWEST = 4.0  # metres
LARGEST_HOUSE = 1300.0  # m³
DOWNTOWN = 60.0  # jobs on a hectare, from which workplaces are commercial and not industrial
PARKS = 0.02  # the share of parcels left empty
DEEPEST = {"house": 11.0, "housing": 17.0, "commercial": 36.0, "industrial": 50.0}  # metres
LEAST_LAND = 0.25  # of a cell; plots that make up less do not take all its volume


def contained_boxes(parcels: Convex, front: float, side: float) -> tuple[Complex, Complex, Floats]:
    """Each parcel's largest box on its front: that side's middle and direction, and the size."""
    along = parcels.along(parcels.street_sides)
    room = parcels.inset(np.where(parcels.margins > 0, front, side))
    corners = room.corners / along[:, None]
    sides = np.roll(corners, -1, axis=1) - corners
    bottom, top = corners.imag.min(axis=1), corners.imag.max(axis=1)

    def span(level: Floats) -> tuple[Floats, Floats]:
        share = (level[:, None] - corners.imag) / np.where(
            np.abs(sides.imag) > 1e-9, sides.imag, np.nan
        )
        x, met = corners.real + share * sides.real, (share >= 0) & (share <= 1)
        return x.min(axis=1, where=met, initial=1e9), x.max(axis=1, where=met, initial=-1e9)

    best = np.zeros((3, len(parcels)))  # left, width, depth
    near = span(bottom + 0.01)
    for share in (0.35, 0.65, 0.99):
        depth = np.minimum(share * (top - bottom), max(DEEPEST.values()))
        far = span(bottom + depth)
        left, right = np.maximum(near[0], far[0]), np.minimum(near[1], far[1])
        best = np.where(
            (right - left) * depth > best[1] * best[2], [left, right - left, depth], best
        )
    return (best[0] + best[1] / 2 + 1j * (bottom + 0.01)) * along, along, best[1:].T


def _shared_out(volume: Raster, places: Floats, weights: Floats) -> Floats:
    """Each cell's volume goes to the plots round its centre, the nearer ones getting more."""
    rows, columns = volume.values.shape
    place = (places - volume.low) / CELL - 0.5
    corners = np.floor(place)[:, None] + [[0, 0], [1, 0], [0, 1], [1, 1]]
    claims = weights[:, None] * (1 - np.abs(corners - place[:, None])).prod(axis=-1) ** 2
    cell = corners.clip(0, [columns - 1, rows - 1]).astype(int) @ [1, columns]
    total = np.bincount(cell.ravel(), claims.ravel(), rows * columns).clip(
        LEAST_LAND * 4 / 9 * CELL**2
    )
    shares: Floats = (claims * (volume.values.ravel() / total)[cell]).sum(axis=1)
    return shares


def sized(
    plots: Shapes,
    boxes: tuple[Complex, Complex, Floats],
    city: CityVariables,
    params: HeightParams,
    salt: int,
    trimmed: Mask | None = None,
) -> Buildings:
    """Each plot's share of its cell's volume, first spread over its box and then raised.

    Where the site's edge or a reserve has `trimmed` a plot, its box may reach outside it.
    """
    fronts, along, sizes = boxes
    places = xy(fronts + 0.5j * along * sizes[:, 1])
    free = replace(city.built["volume"], values=city.free).at(places).clip(0.3)
    density, jobs = (city.built[name].at(places) / free for name in ("volume", "jobs"))
    draw = [chances(fronts, 7 * salt + k) for k in range(3)]
    # Dense quarters vary most, which gives a skyline; the mean stays as it is.
    swing = np.minimum(density / 60_000, 0.85)
    weights = shapely.area(plots) * (1 + swing * (3 * draw[0] ** 2 - 1))
    weights *= (sizes.min(axis=1) > NARROWEST) & (draw[2] > PARKS)
    volume = _shared_out(city.built["volume"], places, weights)
    works = draw[1] < VOLUME_PER_JOB * jobs / density.clip(1e-9)
    kind = np.select(
        [works & (jobs > DOWNTOWN), works & (volume > LARGEST_HOUSE / 2), volume > LARGEST_HOUSE],
        ["commercial", "industrial", "housing"],
        "house",
    )
    width = sizes[:, 0]
    depth = np.minimum(
        sizes[:, 1], np.select([kind == name for name in DEEPEST], list(DEEPEST.values()))
    )
    floor_area = volume / params.floor_height
    floors = np.ceil(floor_area / (width * depth).clip(1))
    floors = np.maximum(
        floors,
        np.where(
            kind == "industrial", 1, np.minimum(floor_area // 65, np.where(kind == "house", 2, 3))
        ),
    )
    floors = floors.clip(min(params.min_floors, params.max_floors), params.max_floors)
    footprint = np.minimum(floor_area / floors, width * depth)
    depth = np.minimum(depth, np.maximum(np.sqrt(footprint / 1.3), footprint / width.clip(1)))
    width = footprint / depth.clip(1e-9)

    corners = np.stack(
        [side * width / 2 + 1j * back * depth for side, back in ((-1, 0), (1, 0), (1, 1), (-1, 1))],
        -1,
    )
    kept = np.minimum(width, depth) >= NARROWEST
    houses = shapely.polygons(xy(fronts[:, None] + corners * along[:, None])[kept])
    inside = np.zeros(len(houses), bool) if trimmed is None else ~trimmed[kept]
    inside[~inside] = shapely.covers(plots[kept][~inside], houses[~inside])
    houses, kept[kept] = houses[inside], inside
    ridges = np.degrees(np.angle(np.where(width > depth, along, 1j * along)[kept])) % 180
    zeros, kind = np.zeros(len(houses)), kind[kept]
    return Buildings(
        houses,
        np.arange(len(houses)),
        zeros.astype(int),
        floors[kept].astype(int),
        zeros,
        floors[kept] * params.floor_height,
        np.where(kind == "house", "housing", kind),
        roof_heights(houses, ridges, params) * (kind == "house"),
        ridges,
        zeros,
        float(shapely.area(houses).sum()),
    )
