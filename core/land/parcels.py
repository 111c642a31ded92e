"""A city's parcels, by oriented-box splitting (Vanegas et al. 5.3)."""

from __future__ import annotations

from ..geometry.arrays import Ints, Mask, as_complex
from ..geometry.convex import Convex, xy
from ..geometry.hashing import found_in, mixed
from ..geometry.polygons import largest_parts, segments_of
from ..lazy import np, shapely
from ..model.blocks import Blocks
from ..model.built import Areas
from ..model.city import CELL, CityVariables
from ..model.land import Sides
from ..stage.chance import Chance

HOUSEHOLD = 480.0  # m³; at low densities there is a parcel for each
NARROWEST = 13.0  # metres of frontage
MOST_GENERATIONS = 12
CONVEX = 1e-6  # of a block's area that its hull may add


def convex_blocks(blocks: Blocks) -> tuple[Convex, Mask, Mask]:
    """The blocks' hulls, with the streets on their sides.

    Also which hulls are larger than their block, and which have all of their block's streets.
    """
    hulls = shapely.convex_hull(blocks.outline)
    larger = shapely.area(hulls) > blocks.area * (1 + CONVEX)
    shapes = np.where(larger, shapely.orient_polygons(hulls), blocks.outline)
    starts, ends, block = segments_of(shapes)
    fronts = blocks.fronts
    known = mixed(fronts.block, *xy(fronts.start).T, *xy(fronts.end).T)
    front = found_in(known, mixed(block, *starts.T, *ends.T))
    counts = (np.bincount(of, minlength=len(blocks)) for of in (block[front >= 0], fronts.block))
    margins = np.append(fronts.width / 2, 0)[front]
    return Convex.of_rings(as_complex(starts), margins, block), larger, np.equal(*counts)


def split_parcels(
    blocks: Blocks,
    hulls: Convex,
    larger: Mask,
    city: CityVariables,
    smallest: float,
    chance: Chance,
) -> tuple[Areas, Sides]:
    """Plots of at least about `smallest` m². Their sides are those of the hull's parts."""
    parcels, block = _halved(hulls, blocks, city, smallest, chance)
    order = np.argsort(block, kind="stable")
    parcels, block = parcels[order], block[order]
    shapes, cut = parcels.polygons(), larger[block]
    trimmed = shapely.intersection(shapes[cut], blocks.outline[block[cut]])
    shapes[cut] = largest_parts(trimmed)
    real = shapely.area(shapes) > 0.01
    plots = Areas(block[real], shapes[real])
    corners, margins, plot = parcels[real].rings()
    sides = Sides(plots.block[plot], plots.place()[plot], corners, margins)
    # What a reserve has cut off a parcel is a plot too, though nothing is built on it.
    scraps, source = shapely.get_parts(trimmed, return_index=True)
    areas = shapely.area(scraps)
    spare = (areas > 0.01) & (areas < shapely.area(shapes[cut])[source])
    return Areas.stacked([plots, Areas(block[cut][source[spare]], scraps[spare])]), sides


def _halved(
    parcels: Convex, blocks: Blocks, city: CityVariables, smallest: float, chance: Chance
) -> tuple[Convex, Ints]:
    """Halve across the longer side of the box, or else the shorter, while both keep a street."""
    block, keys = np.arange(len(parcels)), blocks.code
    done, owners = [], []
    for generation in range(MOST_GENERATIONS + 1):
        volume = city.built["volume"].at(xy(parcels.centres)) / CELL**2
        # Houses get more land as density falls; large buildings get more as it rises.
        wanted = np.maximum(HOUSEHOLD / volume.clip(1e-6), smallest * (1 + volume / 6))
        splits: Mask = (parcels.areas > 1.4 * wanted) & (generation < MOST_GENERATIONS)
        grain = parcels.along(np.abs(parcels.sides))
        (low, high), (bottom, top) = parcels.extents(grain), parcels.extents(1j * grain)
        longer = np.where(high - low > top - bottom, grain, 1j * grain)
        share = 0.42 + 0.16 * chance.uniform(keys, "parcels")
        halves, parents, children = [], [], []
        for normals in (longer, 1j * longer):
            tried = np.flatnonzero(splits)
            cut = parcels[tried]
            low, high = cut.extents(normals[tried])
            near, far, _ = cut.split(normals[tried], low + share[tried] * (high - low), 0)
            fits = np.minimum(*(half.street_sides.max(axis=1) for half in (near, far))) > NARROWEST
            fits &= high - low > 2.3 * NARROWEST
            halves += [near[fits], far[fits]]
            parents += [tried[fits]] * 2
            children += [mixed(keys[tried[fits]], half) for half in (0, 1)]
            splits[tried[fits]] = False
        parent = np.concatenate(parents)
        whole = np.bincount(parent, minlength=len(parcels)) == 0
        done.append(parcels[whole])
        owners.append(block[whole])
        if not len(parent):
            break
        parcels, block, keys = Convex.joined(halves), block[parent], np.concatenate(children)
    return Convex.joined(done), np.concatenate(owners)
