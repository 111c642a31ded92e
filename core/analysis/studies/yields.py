"""Yield: net area, dwellings by size, people, parking and open space, from the keys of `[uses]`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

from ...geometry.arrays import Array, Floats, Ints, runs
from ...geometry.polygons import merged_by
from ...lazy import np, shapely
from ...model import Model
from ...model.buildings import HOUSING, USES
from ...uses.params import UseParams
from ..patches import surface_patches
from ..study import Samples, Study
from .declaration import Layers, Shown, StudyKind

Table: TypeAlias = dict[str, Array]  # columns by name


@dataclass(frozen=True, eq=False)
class Yield:
    """Tables whose sums agree. Areas are in m², and counts are whole numbers."""

    sizes: dict[str, float]  # by the name of its column, each size of dwelling's net area
    buildings: Table
    plots: Table
    blocks: Table
    uses: Table
    total: dict[str, Any]


def apportioned(amounts: Floats) -> Ints:
    """Whole numbers that add up to the rounded sum: the largest remainders are rounded up."""
    whole = np.floor(amounts).astype(int)
    order = np.argsort((whole - amounts).round(9), axis=None, kind="stable")
    whole.flat[order[: round(float(amounts.sum())) - whole.sum()]] += 1
    return whole


def _by_size(dwellings: Ints, shares: Floats) -> Ints:
    """By building and size. Sizes take turns, so that small houses too have the mix among them."""
    counts = apportioned(shares * dwellings.sum())
    size, place = runs(counts)
    size = size[np.argsort((place + 0.5) / counts[size], kind="stable")]
    cells = runs(dwellings)[0] * len(shares) + size
    return np.bincount(cells, minlength=len(dwellings) * len(shares)).reshape(-1, len(shares))


def yield_of(model: Model) -> Yield:
    """Its dwellings, residents and jobs add up to the model's metrics."""
    keys: UseParams = model.recipe.uses
    parts, land, count = model.buildings, model.land, len(model.building_ids)
    gross = np.zeros((count, len(USES)))
    np.add.at(
        gross, (parts.building, parts.use_number), shapely.area(parts.polygons) * parts.floors
    )
    housing, per_job = np.arange(len(USES)) == HOUSING, keys.job_area.array()
    dwellings = gross * housing / keys.gross_dwelling_area
    jobs = gross / np.where(per_job > 0, per_job, np.inf)
    # Each by building and use.
    amounts: Table = {
        "floor_area": gross,
        "net_area": gross * np.where(housing, keys.net_share, keys.net_share_other),
        "dwellings": apportioned(dwellings),
    }
    areas, shares = keys.dwelling_sizes()
    sizes = {f"dwellings_{round(area, 1 if keys.dwelling_mix else None):g}": area for area in areas}
    by_size = _by_size(amounts["dwellings"][:, HOUSING], np.array(shares))
    amounts |= {name: np.outer(own, housing) for name, own in zip(sizes, by_size.T, strict=True)}
    amounts |= {
        "residents": apportioned(dwellings * keys.household),
        "jobs": apportioned(jobs),
        "parking": apportioned(dwellings * keys.parking_per_dwelling + jobs * keys.parking_per_job),
    }

    plot, floors, top = np.zeros(count, int), np.zeros(count, int), np.full(count, -np.inf)
    plot[parts.building] = parts.plot
    np.maximum.at(floors, parts.building, parts.first_floor + parts.floors)
    np.maximum.at(top, parts.building, parts.base + parts.height + parts.roof_height)
    block, used = land.plot_block[plot], gross > 0
    summed: Table = {"footprint_area": np.bincount(parts.building, parts.footprint, count) * 1.0}
    summed |= {name: own.sum(axis=1) for name, own in amounts.items()}
    buildings: Table = {
        "id": model.building_ids,
        "plot": land.plot_ids[plot],
        "block": land.block_ids[block],
        "use": np.where(used.sum(axis=1) > 1, "mixed", np.array(USES)[gross.argmax(axis=1)]),
        "floors": floors,
        "height": top - parts.levels()[1][:count],
        **summed,
    }

    def on(shapes: Array, holder: Ints) -> Table:
        area = shapely.area(shapes)
        sums = {k: np.bincount(holder, v, len(area)).astype(v.dtype) for k, v in summed.items()}
        open_area = (area - sums["footprint_area"] - _kept_footprint(model, shapes)).clip(0)
        return {
            "buildings": np.bincount(holder, minlength=len(area)),
            "land_area": area,
            "grz": sums["footprint_area"] / area,
            "gfz": sums["floor_area"] / area,
            **sums,
            "open_area": open_area,
        }

    plots = {"id": land.plot_ids, "block": land.block_ids[land.plot_block], **on(land.plots, plot)}
    blocks, some = {"id": land.block_ids, **on(land.blocks, block)}, used.any(axis=0)
    uses = {"use": np.array(USES)[some], "buildings": used.sum(axis=0)[some]}
    uses |= {name: own.sum(axis=0)[some] for name, own in amounts.items()}
    total = {name: blocks[name].sum().item() for name in ("buildings", *summed, "open_area")}
    water = shapely.union_all(model.site.water)
    total |= {
        "parking_area": total["parking"] * keys.parking_area,
        "public_open_area": float(shapely.area(shapely.difference(land.open_space, water)).sum()),
        "public_open_area_wanted": total["residents"] * keys.open_space_per_resident,
    }
    return Yield(sizes, buildings, plots, blocks, uses, total)


def _kept_footprint(model: Model, areas: Array) -> Floats:
    """The m² of each area that existing buildings stand on."""
    if not (context := model.site.context):
        return np.zeros(len(areas))
    area, prism = context.index.query(areas, "intersects")
    covered = shapely.area(shapely.intersection(areas[area], context.buildings[prism]))
    return np.bincount(area, covered * (context.bases[prism] == 0), len(areas)) * 1.0


def yields(study: Study) -> Yield:
    return yield_of(study.model)


def _figures(study: Study) -> dict[str, Any]:
    found = study.once(yields)
    total, names = dict(found.total), list(found.uses)[1:]
    mix = [{"net_area": area, "dwellings": total.pop(name)} for name, area in found.sizes.items()]
    by_use = {
        use: {name: found.uses[name][k].item() for name in names if name not in found.sizes}
        for k, use in enumerate(found.uses["use"].tolist())
    }
    return total | {"mix": mix, "by_use": by_use}


def _shown(study: Study) -> Shown:
    patches = surface_patches(study.buildings, np.inf)
    building = study.buildings.face_data.get("building", np.empty(0, int))[patches.face]
    values = study.once(yields).buildings["dwellings"][building] * 1.0
    samples = [Samples(patches, np.ones(len(values), bool), values)]
    fields = {"building": study.model.building_ids[building]}
    bounds = 1, 3, 6, 12, 25, 50, 100
    return Shown.banded("Dwellings in the building", samples, bounds, range(8), fields)


def _layers(study: Study) -> Layers:
    found, model = study.once(yields), study.model
    plans = merged_by(model.buildings.polygons, model.buildings.building)
    return {
        "yield_buildings": (plans, found.buildings),
        "yield_plots": (model.land.plots, found.plots),
    }


STUDY = StudyKind(
    _figures,
    _shown,
    (
        ("Floor area", "floor_area", "{:,.0f} m²"),
        ("Net area", "net_area", "{:,.0f} m²"),
        ("Dwellings", "dwellings", "{:,}"),
        ("Residents", "residents", "{:,}"),
        ("Jobs", "jobs", "{:,}"),
        ("Parking spaces", "parking", "{:,}"),
        ("Area that they need", "parking_area", "{:,.0f} m²"),
        ("Open area on plots", "open_area", "{:,.0f} m²"),
        ("Public open space", "public_open_area", "{:,.0f} m²"),
        ("Public space wanted", "public_open_area_wanted", "{:,.0f} m²"),
    ),
    _layers,
)
