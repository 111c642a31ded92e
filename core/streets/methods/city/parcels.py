"""A city's blocks, and their parcels by oriented-box splitting (Vanegas et al. 5.3)."""

from __future__ import annotations

from ....geometry.arrays import Ints, Mask, Shapes
from ....geometry.convex import Convex, chances, xy
from ....geometry.polygons import containing, inner_points, polygons_of
from ....lazy import np, shapely
from ....model.city import CELL, CityLand, CityVariables
from .roads import WIDEST_SPACING, street_spacing

HOUSEHOLD = 480.0  # m³; at low densities there is a parcel for each
NARROWEST = 13.0  # metres of frontage
SMALLEST_BLOCK = 300.0  # m²
CUT_OFF = 500.0  # metres
MOST_GENERATIONS = 12


def divided(
    faces: Convex,
    area: shapely.Geometry,
    clear: shapely.Geometry,
    corridor: shapely.Geometry,
    roads: Shapes,
    variables: CityVariables,
    plot_area: float,
    salt: int,
) -> CityLand:
    """`clear` has neither street nor block on it, and `corridor` is the highways' land."""
    insets = faces.inset(faces.margins)
    faces, insets = faces[insets.areas > 1], insets[insets.areas > 1]
    pieces, land = insets.polygons(), area - clear - corridor
    shapely.prepare(land)
    rim = land.boundary
    shapely.prepare(rim)
    on_land = shapely.intersects(land, pieces)
    faces, insets, pieces = faces[on_land], insets[on_land], pieces[on_land]
    whole = shapely.contains_properly(land, pieces)
    trimmed, source = shapely.get_parts(
        shapely.intersection(pieces[~whole], land), return_index=True
    )
    solid = shapely.area(trimmed) > 0
    trimmed, source = trimmed[solid], np.flatnonzero(~whole)[source[solid]]
    street_space = _with_holes(
        area - clear - (shapely.union_all(pieces[~whole]) - corridor), pieces[whole]
    )

    shapes, source = np.append(pieces[whole], trimmed), np.append(np.flatnonzero(whole), source)
    spacing = street_spacing(variables).at(inner_points(shapes))
    urban = (spacing < WIDEST_SPACING) & (shapely.area(shapes) > SMALLEST_BLOCK)
    urban &= shapely.area(shapes) < 2 * WIDEST_SPACING**2
    # Only a block beside a reserve or the boundary, or near one that is, can have lost its streets.
    doubtful = np.flatnonzero(
        urban & shapely.dwithin(rim, shapely.points(xy(insets.centres[source])), CUT_OFF)
    )
    reach = faces.margins.max(initial=0) + 4
    near = shapely.STRtree(roads).query_nearest(shapes[doubtful], reach, all_matches=False)[0]
    urban[np.delete(doubtful, near)] = False
    blocks, source = shapes[urban], source[urban]

    parcels, block = _parcels(insets[source], variables, plot_area, salt)
    plots, cut = parcels.polygons(), ~whole[source[block]]
    plots[cut] = shapely.intersection(plots[cut], blocks[block[cut]])
    plots, parcel = _parts(plots, cut)
    real = shapely.area(plots) > 0.01
    rest = np.append(shapes[~urban], polygons_of(clear & area))
    return CityLand(
        street_space, blocks, rest, plots[real], parcels[parcel[real]], block[parcel[real]]
    )


def _parts(shapes: Shapes, several: Mask) -> tuple[Shapes, Ints]:
    """As `shapely.get_parts`, which would copy even the shapes that are known to be whole."""
    parts, source = shapely.get_parts(shapes[several], return_index=True)
    source = np.append(np.flatnonzero(~several), np.flatnonzero(several)[source])
    order = np.argsort(source, kind="stable")
    return np.append(shapes[~several], parts)[order], source[order]


def _with_holes(ground: shapely.Geometry, holes: Shapes) -> shapely.MultiPolygon:
    """Most blocks lie well inside the street space, so they need no overlay to be cut out."""
    parts = polygons_of(ground)
    holder = containing(parts, inner_points(holes))
    rings = shapely.get_exterior_ring(holes)
    cut = []
    for k, part in enumerate(parts):
        own = np.append(shapely.get_rings(part), rings[holder == k])
        cut.append(shapely.polygons(own, indices=np.zeros(len(own), int))[0])
    return shapely.multipolygons(cut) if cut else shapely.MultiPolygon()


def _parcels(
    blocks: Convex, variables: CityVariables, smallest: float, salt: int
) -> tuple[Convex, Ints]:
    """Halve across the longer side of the box, or else the shorter, while both keep a street."""
    parcels, block = blocks, np.arange(len(blocks))
    done, owners = [], []
    for generation in range(MOST_GENERATIONS + 1):
        volume = variables.built["volume"].at(xy(parcels.centres)) / CELL**2
        # Houses get more land as density falls; large buildings get more as it rises.
        wanted = np.maximum(HOUSEHOLD / volume.clip(1e-6), smallest * (1 + volume / 6))
        splits: Mask = (parcels.areas > 1.4 * wanted) & (generation < MOST_GENERATIONS)
        grain = parcels.along(np.abs(parcels.sides))
        (low, high), (bottom, top) = parcels.extents(grain), parcels.extents(1j * grain)
        longer = np.where(high - low > top - bottom, grain, 1j * grain)
        share = 0.42 + 0.16 * chances(parcels.centres, salt)
        halves, parents = [], []
        for normals in (longer, 1j * longer):
            tried = np.flatnonzero(splits)
            own = parcels[tried]
            low, high = own.extents(normals[tried])
            near, far, _ = own.split(normals[tried], low + share[tried] * (high - low), 0)
            fits = np.minimum(*(half.street_sides.max(axis=1) for half in (near, far))) > NARROWEST
            fits &= high - low > 2.3 * NARROWEST
            halves += [near[fits], far[fits]]
            parents += [tried[fits]] * 2
            splits[tried[fits]] = False
        parent = np.concatenate(parents)
        whole = np.bincount(parent, minlength=len(parcels)) == 0
        done.append(parcels[whole])
        owners.append(block[whole])
        if not len(parent):
            break
        parcels, block = Convex.joined(halves), block[parent]
    return Convex.joined(done), np.concatenate(owners)
