"""Locking a block: from a model into the recipe, and back into any later model."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from ..geometry.arrays import Floats, Ints, Shapes, runs
from ..geometry.hashing import mixed
from ..geometry.polygons import (
    HAIRLINE,
    containing,
    holds_circle,
    inner_points,
    inset,
    largest_parts,
    normal_form,
    overlapping_boxes,
)
from ..geometry.sides import Sides
from ..geometry.tables import across_blocks
from ..lazy import np, shapely
from ..limits import MAX_LOCKS, refuse_over
from ..model import Buildings, Model, Site
from ..model.blocks import Blocks, Fronts, codes_of
from ..model.buildings import ROOFS, footprints_of
from ..model.built import Areas, Built
from ..model.roads import CLASSES
from ..model.roofs import roof_volumes
from ..stage.job import Job
from ..streets.network.roadside_plots import first_come
from ..streets.network.routes import Routes
from .params import Lock, LockedPart, LockedStreet


@dataclass(frozen=True, eq=False)
class Locks:
    """The recipe's locks in the site's local metres."""

    blocks: Blocks
    built: Built  # standing at height 0
    streets: Routes


def lock_of(model: Model, block: int) -> Lock:
    """One of the model's blocks, with its plots, its buildings and the streets round it."""
    outline, built = model.land.blocks[block], model.land.built.of_blocks(np.array([block]))
    lock = lock_from(model.site, outline, built.parts, built.plots.shape, built.gardens.shape)
    name = str(model.land.block_ids[block])
    return msgspec.structs.replace(lock, streets=_streets_round(model, outline), id=name)


def open_space_locks(model: Model) -> list[Lock]:
    """Locks for all parks and other open land, with the streets round them. Reserves need none."""
    site, parks, none = model.site, model.land.open_space, np.empty(0, object)
    parks = parks[holds_circle(parks, 4 * HAIRLINE)]
    parks = parks[~shapely.contains_xy(site.reserves, *inner_points(parks).T)]
    nothing = model.buildings.subset(np.empty(0, int))
    locks = (lock_from(site, park, nothing, none, none, park=True) for park in parks)
    return [
        msgspec.structs.replace(lock, streets=_streets_round(model, park))
        for lock, park in zip(locks, parks, strict=True)
    ]


def _texts(shapes: Shapes, site: Site, digits: int = 4) -> list[str]:
    placed = shapely.transform(shapes, lambda points: points + site.anchor)
    written = shapely.to_wkt(placed, digits)
    spoilt = ~shapely.is_valid(rounded := shapely.from_wkt(written))
    written[spoilt] = shapely.to_wkt(largest_parts(shapely.buffer(rounded[spoilt], 0)), -1)
    return list(written.tolist())


def _moved(faces: Shapes, by: Floats) -> Shapes:
    """A roof's faces, moved in plan."""
    return np.asarray(shapely.transform(faces, lambda p: p + np.append(by, 0), include_z=True))


def _streets_round(model: Model, outline: shapely.Polygon) -> tuple[LockedStreet, ...]:
    reach = model.streets.widths.max(initial=0)
    roads = model.streets.subset(
        overlapping_boxes(model.streets.bounds, np.array([outline]), reach)
    )
    near = shapely.intersection(roads.lines, shapely.buffer(outline, roads.widths / 2 + 0.5))
    roads = roads.subset(
        ~roads.existing & (roads.classes != "highway") & (shapely.length(near) > 0.5)
    )
    # Finely, or the neighbours' corners might round to another millimetre.
    columns = _texts(roads.lines, model.site, 9), roads.widths.tolist(), roads.classes.tolist()
    return tuple(LockedStreet(*street) for street in zip(*columns, strict=True))


def lock_from(
    site: Site,
    outline: shapely.Polygon,
    parts: Buildings,
    plots: Shapes,
    gardens: Shapes,
    park: bool = False,
) -> Lock:
    """A lock with no streets, from shapes in local metres and parts that stand on the terrain."""
    parts = parts.subset(~parts.adopted)  # which their own entries put back
    parts = parts.dissolved() if len(parts) else parts
    level = parts.levels()[1][parts.building]
    columns = (
        _texts(parts.polygons, site),
        np.unique(parts.building, return_inverse=True)[1].tolist(),
        parts.floors.tolist(),
        (parts.height - parts.plinth).round(4).tolist(),
        parts.first_floor.tolist(),
        (parts.base + parts.plinth - level).round(4).clip(0).tolist(),
        parts.use.tolist(),
        parts.roof_height.round(4).tolist(),
        parts.ridge.round(4).tolist(),
        np.where(parts.roof_number > ROOFS.index("gable"), parts.roof, "").tolist(),
        [text or "" for text in shapely.to_wkt(_moved(parts.roof_faces, np.array(site.anchor)), 5)],
        parts.parapet.round(4).tolist(),
        parts.ground_extra.round(4).tolist(),
    )
    plot_texts, garden_texts = _texts(plots, site), _texts(gardens, site)
    return Lock(
        _texts(np.array([outline]), site)[0],
        plots=tuple(plot_texts),
        parts=tuple(LockedPart(*row) for row in zip(*columns, strict=True)),
        windows=bool(parts.windows.all()),
        gardens=() if garden_texts == plot_texts else tuple(garden_texts),
        park=park,
    )


def placed_locks(site: Site, locks: tuple[Lock, ...], job: Job) -> Locks | None:
    """Those that still lie on the site, and on no lock before them."""
    refuse_over(len(locks), MAX_LOCKS, "The recipe has {} locked blocks", "Release some.")

    def shapes(texts: Sequence[str]) -> Shapes:
        found = shapely.from_wkt(np.array(texts, object))
        return np.asarray(shapely.transform(found, lambda points: points - site.anchor))

    outlines = normal_form(shapes([lock.shape for lock in locks]))
    cores = inset(outlines, HAIRLINE)
    kept = shapely.covers(site.boundary, cores)
    if not kept.all():
        job.warn("A locked block is no longer wholly on the site, so it is left out.")
    kept[kept] = first_come(cores[kept])
    locks, outlines = tuple(itertools.compress(locks, kept)), outlines[kept]
    if not locks:
        return None

    def rows(lists: Sequence[Sequence[Any]]) -> tuple[Ints, list[Any]]:
        return runs(np.array([len(items) for items in lists]))[0], [*itertools.chain(*lists)]

    def areas(lists: Sequence[Sequence[str]]) -> Areas:
        block, texts = rows(lists)
        return Areas(block, shapes(texts))

    plots = areas([lock.plots or [lock.shape] for lock in locks])
    gardens = areas([lock.gardens or lock.plots for lock in locks])
    block, parts = rows([lock.parts for lock in locks])
    kinds: dict[str, type] = {"building": int, "first_floor": int, "floors": int, "use": str}
    kinds |= dict.fromkeys(("base", "height", "roof_height", "ridge", "parapet"), float)
    kinds |= {"roof": str, "ground_extra": float}
    columns: dict[str, Any] = {
        key: np.array([getattr(p, key) for p in parts], kind) for key, kind in kinds.items()
    }
    polygons = shapes([part.shape for part in parts])
    building = across_blocks(columns["building"], block)
    usual = np.where(columns["roof_height"] > 0, "gable", "flat")
    columns["roof"] = np.where(columns["roof"] == "", usual, columns["roof"])
    faces = np.array([part.roof_faces or None for part in parts], object)
    buildings = Buildings.of(
        block,
        polygons,
        **columns,
        plot=plots_under(polygons, building, columns["first_floor"], block, plots),
        roof_faces=_moved(shapely.from_wkt(faces), -np.array(site.anchor)),
        footprint=footprints_of(polygons, building),
        windows=np.array([lock.windows for lock in locks])[block],
    )
    buildings = replace(buildings, roof_volume=roof_volumes(buildings, Sides.of(polygons)))
    built = Built.of(len(locks), plots, buildings, gardens)

    streets = list(dict.fromkeys(street for lock in locks for street in lock.streets))
    routes = Routes.of(
        shapes([street.shape for street in streets]),
        np.array([CLASSES.index(street.kind) for street in streets], int),
        np.array([street.width for street in streets]),
    )
    blocks = Blocks.of(outlines, Fronts.none())
    named, codes = np.array([bool(lock.id) for lock in locks]), blocks.code.copy()
    codes[named] = codes_of([lock.id for lock in locks if lock.id])
    key = mixed(blocks.key, built.digest, built.garden_digest)
    buildable = ~np.array([lock.park for lock in locks])
    blocks = replace(blocks, code=codes, key=key, buildable=buildable, lock=np.arange(len(locks)))
    return Locks(blocks, built, routes)


def plots_under(
    polygons: Shapes, building: Ints, first_floor: Ints, block: Ints, plots: Areas
) -> Ints:
    """For each part, the row of the plot that its building stands on."""
    order = np.lexsort((first_floor, building))
    lowest = order[np.unique(building[order], return_index=True)[1]]
    plot = containing(plots.shape, inner_points(polygons[lowest]))
    astray = (plot < 0) | (plots.block[plot] != block[lowest])
    return np.where(astray, np.searchsorted(plots.block, block[lowest]), plot)[building]
