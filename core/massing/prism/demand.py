"""Envelopes in a city: typed and sized by the people and jobs they hold (Vanegas et al. 5.4)."""

from ...geometry.arrays import Complex, Floats, Mask
from ...geometry.convex import Convex, xy
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.city import CELL, VOLUME_PER_JOB, CityVariables
from ...model.land import BuildingLand
from ...stage.chance import several
from ...stage.job import Job
from ..keys import HeightParams

NARROWEST = 4.0  # metres
LARGEST_HOUSE = 1300.0  # m³
DOWNTOWN = 60.0  # jobs on a hectare, from which workplaces are commercial and not industrial
PARKS = 0.02  # the share of parcels left empty
DEEPEST = {"house": 11.0, "housing": 17.0, "commercial": 36.0, "industrial": 50.0}  # metres
USUAL_STREETS = 0.3  # m² of street for each of a plot whose own streets are not known
LEAST_LAND = 0.25  # of a block; plots that make up less do not take all its volume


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


def _density(city: CityVariables, name: str, places: Floats) -> Floats:
    """A variable on each hectare of free land."""
    # Drawn towards the cells' middles, or a downtown's volume would leak into its neighbours.
    low = city.free_raster.low + CELL / 2
    cell, share = np.divmod((places - low) / CELL, 1)
    places = low + CELL * (cell + share**2 / (share**2 + (1 - share) ** 2))
    return np.asarray(city.built[name].at(places) / city.free_raster.at(places).clip(0.3))


def _demanded(land: BuildingLand, density: Floats, weights: Floats) -> Floats:
    """Each plot's m³: what is asked of its own land, and of its half of the streets before it.

    `weights` shift that among the plots of a block, as from those that stay empty to the others.
    """
    assert land.city is not None and land.subdivision is not None
    sides, block = land.subdivision.sides, land.plots.block
    plot = np.searchsorted(block, sides.block) + sides.plot
    parcels = Convex.of_rings(sides.start, sides.margin, plot)
    parcel, side = np.nonzero(parcels.street_sides)
    start, way, half = (a[parcel, side] for a in (parcels.corners, parcels.sides, parcels.margins))
    middles = xy(np.asarray(start + way / 2 - 0.5j * half * way / np.abs(way), complex))
    # With a share of the junction at one end, on average.
    paved = (np.abs(way) + half / 2) * half * _density(land.city, "volume", middles)
    streets = np.bincount(np.unique(plot)[parcel], paved, len(block))
    own = density * shapely.area(land.plots.shape)
    asked = np.where(streets > 0, own + streets, own * (1 + USUAL_STREETS)) / CELL**2
    taken = np.bincount(block, asked * weights) / np.bincount(block, asked).clip(1e-9)
    return np.asarray(asked * weights / taken.clip(LEAST_LAND)[block])


def sized(
    land: BuildingLand,
    boxes: tuple[Complex, Complex, Floats],
    trimmed: Mask,
    params: HeightParams,
    least: float,
    job: Job,
) -> Buildings:
    """Each plot's share of the city's volume, first spread over its box and then raised.

    Where the site's edge or a reserve has `trimmed` a plot, its box may reach outside it. No
    building is narrower than `least` metres.
    """
    (fronts, along, sizes), city, plots = boxes, land.city, land.plots.shape
    assert city is not None
    places = xy(fronts + 0.5j * along * sizes[:, 1])
    density, jobs = (_density(city, name, places) for name in ("volume", "jobs"))
    draw = job.chance.uniform(several(land.plot_keys, 3), "demand").T
    # Dense quarters vary most, which gives a skyline; the mean stays as it is.
    swing = np.minimum(density / 60_000, 0.85)
    usable = (sizes.min(axis=1) > least) & (draw[2] > PARKS)
    if params.density_layer:
        drawn = job.chance.uniform(land.plot_keys, "density")
        usable &= drawn < land.layers.at(params.density_layer, places)
    volume = _demanded(land, density, usable * (1 + swing * (3 * draw[0] ** 2 - 1)))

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
    kept = np.minimum(width, depth) >= least
    houses = shapely.polygons(xy(fronts[:, None] + corners * along[:, None])[kept])
    inside = ~trimmed[kept]
    inside[~inside] = shapely.covers(plots[kept][~inside], houses[~inside])
    houses, kept[kept] = houses[inside], inside
    ridges = np.degrees(np.angle(np.where(width > depth, along, 1j * along)[kept])) % 180
    kind, floors = kind[kept], floors[kept]
    return Buildings.of(
        land.plots.block[kept],
        houses,
        floors.astype(int),
        floors * params.floor_height,
        plot=np.flatnonzero(kept),
        use=np.where(kind == "house", "housing", kind),
        roof=np.where(kind == "house", "", "flat"),
        ridge=ridges,
    )
