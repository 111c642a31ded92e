"""A city's parcels, by oriented-box splitting (Vanegas et al. 5.3)."""

from __future__ import annotations

from ..geometry.arrays import Complex, Floats, Ints, Keys, Mask, as_complex, xy
from ..geometry.faces import Faces, Paths
from ..geometry.hashing import found_in, mixed
from ..geometry.polygons import segments_of
from ..lazy import np, shapely
from ..model.blocks import Blocks
from ..model.built import Areas
from ..model.city import ESTATE_VALUE, VOLUME_PER_JOB, CityVariables
from ..model.land import Sides
from ..stage.chance import Chance

HOUSEHOLD = 520.0  # m³; at low densities there is a parcel for each
NARROWEST = 13.0  # metres of frontage
WORKS = 24.0  # times as large is a parcel on cheap land that has only jobs
MOST_GENERATIONS = 12


def split_parcels(
    blocks: Blocks, city: CityVariables, smallest: float, chance: Chance
) -> tuple[Ints, Areas, Sides]:
    """The blocks that can be split, and their plots of at least about `smallest` m².

    Those are numbered among themselves. The others have holes, or a street along part of a side.
    """
    starts, ends, block = segments_of(blocks.outline)
    fronts = blocks.fronts
    known = mixed(fronts.block, *xy(fronts.start).T, *xy(fronts.end).T)
    front = found_in(known, mixed(block, *starts.T, *ends.T))
    found, all_fronts = (
        np.bincount(of, None, len(blocks)) for of in (block[front >= 0], fronts.block)
    )
    plain = (
        (found == all_fronts) & (found > 0) & (shapely.get_num_interior_rings(blocks.outline) == 0)
    )
    margins, rows = np.append(fronts.width / 2, 0)[front], plain[block]
    faces = Faces.of(as_complex(starts[rows]), margins[rows], block[rows])

    volume, jobs = city.asked_of(blocks, "volume", "jobs")[:, plain]
    height, works = volume / blocks.area[plain], (VOLUME_PER_JOB * jobs / volume.clip(1)).clip(0, 1)
    middles = (blocks.bounds[:, :2] + blocks.bounds[:, 2:])[plain] / 2
    works *= city.built["land_value"].at(middles) < ESTATE_VALUE
    # Houses get more land as density falls; large buildings get more as it rises.
    wanted = np.maximum(HOUSEHOLD / height.clip(1e-6), smallest * (1 + height / 16))
    parcels, block = _halved(faces, blocks.code[plain], wanted * (1 + WORKS * works**2), chance)
    order = np.argsort(block, kind="stable")
    parcels, plots = parcels[order], Areas(block[order], parcels[order].polygons())
    sides = Sides(
        plots.block[parcels.face], plots.place()[parcels.face], parcels.corners, parcels.margins
    )
    return np.flatnonzero(plain), plots, sides


def _halved(parcels: Faces, keys: Keys, wanted: Floats, chance: Chance) -> tuple[Faces, Ints]:
    """Halve across the longer side of the box, or else the shorter, while both keep a street."""
    block, done, owners = np.arange(len(parcels)), [], []
    for generation in range(MOST_GENERATIONS + 1):
        large = (parcels.areas > 1.4 * wanted[block]) & (generation < MOST_GENERATIONS)
        done.append(parcels[~large])
        owners.append(block[~large])
        parcels, block, keys = parcels[large], block[large], keys[large]
        grain = parcels.grain(parcels.lengths * (1 + 3 * (parcels.margins > 0)))
        (low, high), (bottom, top) = parcels.extents(grain), parcels.extents(1j * grain)
        normals = np.where(high - low > top - bottom, grain, 1j * grain)
        share = 0.44 + 0.12 * chance.uniform(keys, "parcels")
        halves, blocks, children = [], [], []
        for _ in range(2):
            cut, *parts = _cut(parcels, normals, share)
            halves += parts
            blocks += [block[cut]] * 2
            children += [mixed(keys[cut], half) for half in (0, 1)]
            parcels, normals = parcels[~cut], 1j * normals[~cut]
            block, keys, share = block[~cut], keys[~cut], share[~cut]
        done.append(parcels)
        owners.append(block)
        parcels, block, keys = (
            Faces.joined(halves),
            np.concatenate(blocks),
            np.concatenate(children),
        )
        if not len(block):
            break
    return Faces.joined(done), np.concatenate(owners)


def _cut(parcels: Faces, normals: Complex, share: Floats) -> tuple[Mask, Faces, Faces]:
    """The parcels that a straight line parts into two with a street each, and those parts."""
    low, high = parcels.extents(normals)
    origins, ways = normals * (low + share * (high - low)), 1j * normals
    row, distance = parcels.crossings(origins, ways)
    cut = (np.bincount(parcels.face[row], None, len(parcels)) == 2) & (high - low > 2.3 * NARROWEST)
    row, distance = (column[cut[parcels.face[row]]] for column in (row, distance))
    some, face = parcels[cut], parcels.face[row]
    path = np.arange(len(row)) // 2
    sides = (row - parcels.first[face] + some.first[path]).reshape(-1, 2)
    line = Paths(origins[face] + ways[face] * distance, path, path)
    parts = some.split(sides[:, 0], sides[:, 1], line, 0.0)
    fits = np.minimum(parts[0].frontages, parts[1].frontages) > NARROWEST
    cut[cut] = fits
    return cut, parts[0][fits], parts[1][fits]
