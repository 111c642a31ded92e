"""Dividing the site into street space, blocks, plots and open space."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from ..errors import InputError
from ..geometry.arrays import Mask, Shapes, Texts
from ..geometry.polygons import GRID, containing, holds_circle, inner_points, polygons_of
from ..lazy import np, shapely
from ..limits import check_lattice
from ..model.city import CityLand
from ..model.land import BuildingLand, Land
from ..model.layout import Layout
from ..model.roads import RoadGraph
from ..model.site import Site
from ..stage.job import Job
from ..stage.params import Params, about
from .claims import claimed_plots, street_fronts
from .lattice_fitting import fit_lattice
from .street_space import paved_area
from .subdivision import cut_plots, plot_labels

# What a massing method works on: whole lots that it divides itself, plots, or a lattice.
Need = Literal["lots", "plots", "lattice"]
SMALLEST_BLOCK = 3  # cells
NARROWEST_ACCESS = 2.5  # metres
NARROWEST_HOUSE = 5.0
VERGE = 10.0  # metres of other land that may lie between a street and a plot that it serves


class LandParams(Params, frozen=True):
    """How blocks are divided into plots, and how many stay green."""

    plot_area: Annotated[
        float, about("Blocks are split until plots are about this large", 20, 1e6, unit="m²")
    ] = 700.0
    setback: Annotated[
        float, about("Front garden between a block's edge and its buildings", 0, 100, unit="m")
    ] = 0.0
    parks: Annotated[
        float, about("Share of the blocks kept as parks, which are not building land", 0, 0.9)
    ] = 0.0
    side_gap: Annotated[
        float,
        about(
            "From a building to the next plot, where the Feldtyp makes the plots",
            0.25,
            50,
            unit="m",
        ),
    ] = 1.5
    garden: Annotated[
        float, about("Share of a plot's depth kept free, where the Feldtyp makes the plots", 0, 0.9)
    ] = 0.35


def check_room(site: Site, cell_size: float) -> None:
    """Refuse a site that could not hold a block even without streets."""
    if not _buildable(polygons_of(site.boundary), cell_size).any():
        raise InputError(
            f"The site ({site.boundary.area:,.0f} m²) is too small or too narrow for a block of "
            f"{SMALLEST_BLOCK} cells of {cell_size:g} m. Enlarge the site, check that its units "
            "are metres, or lower site.cell_size."
        )


@dataclass(frozen=True)
class _Share:
    """One field's part of the land."""

    blocks: Shapes
    open_space: Shapes
    building_land: BuildingLand | None = None


def divide(
    site: Site,
    layout: Layout,
    params: tuple[LandParams, ...],
    needs: tuple[Need, ...],
    cell_size: float,
    job: Job,
) -> Land:
    """`params` has one entry per area of the layout's fields, and so has `needs`."""
    if layout.land:
        return _districts(layout, layout.land, params, needs, cell_size, job)
    roads = layout.roads
    paved = paved_area(roads, roads.widths, site.boundary)
    if len(layout.squares):
        paved = paved | shapely.union_all(layout.squares)
    street_space, pieces = (
        polygons_of(shapely.set_precision(overlay(site.boundary, paved, grid_size=GRID), 0))
        for overlay in (shapely.intersection, shapely.difference)
    )
    streets, pieces = shapely.MultiPolygon(list(street_space)), _straightened(pieces)
    access = _access(site, roads, streets)
    pieces, reserved = _without_reserves(pieces, site, access)
    field = containing(layout.fields.areas, inner_points(pieces))
    shares = []
    for k, (claims, own) in enumerate(zip(layout.claims, params, strict=True)):
        land, part = pieces[field == k], job.part(k, len(params))
        share = (
            None if claims is None else _claimed(land, claims, layout.uses[k], streets, own, part)
        )
        if claims is not None and share is None and len(land) and len(roads.lines):
            part.warn("The Feldtyp's own plots find no room, so the blocks are split instead.")
        share = share or _blocks(land, access, own, cell_size, part)
        if share.building_land and needs[k] != "lots":
            share = replace(share, building_land=_split(share.building_land, own, cell_size, part))
        if own_land := share.building_land:
            share = replace(
                share,
                building_land=replace(own_land, obstacles=site.obstacles, city=layout.cities[k]),
            )
        shares.append(share)
    fields = tuple(share.building_land for share in shares)
    if not any(fields):
        raise InputError(
            f"The streets leave no block that holds {SMALLEST_BLOCK} cells of {cell_size:g} m. "
            "Narrow the streets, enlarge the blocks or lower site.cell_size."
        )
    return Land(
        streets,
        np.concatenate([share.blocks for share in shares]),
        np.concatenate([field.plots for field in fields if field]),
        np.concatenate([reserved, *(share.open_space for share in shares)]),
        fields,
    )


def _districts(
    layout: Layout,
    city: CityLand,
    params: tuple[LandParams, ...],
    needs: tuple[Need, ...],
    cell_size: float,
    job: Job,
) -> Land:
    """Share out the blocks of a city among the fields."""
    if not len(city.blocks):
        raise InputError("The city is too thinly peopled for any block. Raise streets.population.")
    field = containing(layout.fields.areas, inner_points(city.blocks))
    fields: list[BuildingLand | None] = []
    for k, (own, need) in enumerate(zip(params, needs, strict=True)):
        blocks, mine = city.blocks[field == k], field[city.block] == k
        land = BuildingLand(
            blocks,
            _inset(blocks, own.setback),
            shapely.boundary(blocks),
            city.street_space,
            own.setback,
            None,
            blocks,
        )
        if need == "plots":
            land = replace(
                land, plots=city.plots[mine], parcels=city.parcels[mine], city=layout.cities[k]
            )
        elif need == "lattice" and len(blocks):
            check_lattice(shapely.area(blocks).sum() / cell_size**2, cell_size)
            land = _split(land, own, cell_size, job.part(k, len(params)))
        fields.append(land if len(blocks) else None)
    plots = np.concatenate([own.plots for own in fields if own])
    return Land(city.street_space, city.blocks, plots, city.open_space, tuple(fields), True)


def _without_reserves(
    pieces: Shapes, site: Site, streets: shapely.Geometry
) -> tuple[Shapes, Shapes]:
    """The pieces less the reserves; and the reserves, with any land that they cut off."""
    if site.reserves.is_empty:
        return pieces, pieces[:0]
    free, reserved = (
        polygons_of(shapely.set_precision(overlay(pieces, site.reserves, grid_size=GRID), 0))
        for overlay in (shapely.difference, shapely.intersection)
    )
    cut = shapely.dwithin(site.reserves, free, 0.01)
    reached = ~cut | shapely.dwithin(streets, free, 0.02) | streets.is_empty
    return _straightened(free[reached]), np.append(reserved, free[~reached])


def _access(site: Site, roads: RoadGraph, streets: shapely.MultiPolygon) -> shapely.Geometry:
    """The street space, and the verges of existing streets that run past the site."""
    serving = roads.existing & (roads.classes != "highway")
    if not serving.any():
        return streets
    verges = shapely.buffer(roads.lines[serving], roads.widths[serving] / 2 + VERGE, quad_segs=2)
    return shapely.MultiPolygon(
        [*streets.geoms, *polygons_of(shapely.union_all(verges) - site.boundary.buffer(0.01))]
    )


def _blocks(
    pieces: Shapes, streets: shapely.Geometry, params: LandParams, cell_size: float, job: Job
) -> _Share:
    """Every piece that is large enough is a block."""
    buildable = _buildable(pieces, cell_size)
    if not buildable.any():
        return _Share(pieces[buildable], pieces)
    buildable[np.flatnonzero(buildable)[_parks(pieces[buildable], params.parks, job)]] = False
    blocks = pieces[buildable]
    envelopes, edges = _inset(blocks, params.setback), shapely.boundary(blocks)
    if shapely.is_empty(envelopes).all():
        raise InputError(f"land.setback = {params.setback:g} leaves no room to build. Lower it.")
    land = BuildingLand(blocks, envelopes, edges, streets, params.setback, None, blocks)
    return _Share(blocks, pieces[~buildable], land)


def _claimed(
    pieces: Shapes,
    claims: Shapes,
    uses: Texts | None,
    streets: shapely.Geometry,
    params: LandParams,
    job: Job,
) -> _Share | None:
    """Each claim that has a street and room for a house is a plot; the rest stays open."""
    parts, claim, unclaimed = claimed_plots(pieces, claims)
    fronts = street_fronts(parts, streets)
    envelopes = shapely.intersection(
        _inset(parts, params.setback), _inset(claims, params.side_gap)[claim]
    )
    usable = (shapely.length(fronts) > NARROWEST_ACCESS) & holds_circle(envelopes, NARROWEST_HOUSE)
    if not usable.any():
        return None
    usable[np.flatnonzero(usable)[_parks(parts[usable], params.parks, job)]] = False
    plots, envelopes = parts[usable], envelopes[usable]
    reach = max(params.setback, params.side_gap)
    blocks, rest = (
        _straightened(polygons_of(shapely.union_all(shapes)))
        for shapes in (plots, np.append(parts[~usable], unclaimed))
    )
    land = BuildingLand(plots, envelopes, fronts[usable], streets, reach, params.garden, plots)
    return _Share(blocks, rest, replace(land, uses=None if uses is None else uses[claim[usable]]))


def _split(land: BuildingLand, params: LandParams, cell_size: float, job: Job) -> BuildingLand:
    """Fit the lattice, and along its lines split blocks into plots, or plots into houses."""
    lattice = fit_lattice(land.envelopes, cell_size, job)
    if lattice is None:
        return land
    houses = plot_labels(land.lots, lattice, land.streets, params.plot_area, land.reach, job)
    plots = cut_plots(land.lots, lattice, houses) if land.garden is None else land.lots
    return replace(land, plots=plots, fitted=lattice, houses=houses)


def _inset(areas: Shapes, distance: float) -> Shapes:
    return shapely.buffer(areas, -distance, join_style="mitre") if distance else areas


def _straightened(pieces: Shapes) -> Shapes:
    """Drop the vertices that junctions leave along straight edges."""
    simpler: Shapes = shapely.orient_polygons(shapely.simplify(pieces, 2 * GRID))
    return np.where(shapely.is_valid(simpler), simpler, pieces)


def _buildable(pieces: Shapes, cell_size: float) -> Mask:
    large: Mask = shapely.area(pieces) >= SMALLEST_BLOCK * cell_size**2
    return large & holds_circle(pieces, 0.95 * cell_size)


def _parks(blocks: Shapes, share: float, job: Job) -> Mask:
    """Prefer blocks of ordinary size and awkward shape, which build worst."""
    squareness = shapely.area(blocks) / shapely.area(shapely.oriented_envelope(blocks))
    size = shapely.area(blocks) / np.median(shapely.area(blocks))
    order = np.argsort(squareness + np.abs(np.log(size)) / 2 + job.rng.uniform(0, 0.6, len(blocks)))
    chosen = np.zeros(len(blocks), bool)
    chosen[order[: min(round(share * len(blocks)), len(blocks) - 1)]] = True
    return chosen
