"""Locking a block: from a model into the recipe, and back into any later model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from ..geometry.arrays import Mask, Shapes
from ..geometry.polygons import GRID, holds_circle, inner_points, largest_parts, polygons_of
from ..lazy import np, shapely
from ..massing.levelling import levelled
from ..model import Buildings, Land, Model, Site
from ..model.buildings import together
from ..model.land import BuildingLand
from ..model.roads import CLASSES
from ..stage.job import Job
from ..streets.network.routes import Routes
from .params import Lock, LockedPart, LockedStreet

HAIRLINE = 0.04  # metres of overlap or of gap that are only rounding


@dataclass(frozen=True, eq=False)
class Locked:
    """A lock in the site's local metres."""

    block: shapely.Polygon
    streets: Routes
    plots: Shapes
    buildings: Buildings


def lock_of(model: Model, block: shapely.Polygon) -> Lock:
    if model.land.city_wide:
        raise InputError("A block of a whole city cannot be locked. Use the brush's Lock mode.")

    def texts(shapes: Shapes) -> list[str]:
        placed = shapely.transform(shapes, lambda points: points + model.site.anchor)
        written = shapely.to_wkt(placed, 4)
        spoilt = ~shapely.is_valid(rounded := shapely.from_wkt(written))
        written[spoilt] = shapely.to_wkt(largest_parts(shapely.buffer(rounded[spoilt], 0)), -1)
        return list(written.tolist())

    def inside(shapes: Shapes) -> Mask:
        return np.asarray(shapely.contains_xy(block, *inner_points(shapes).T))

    roads, own = model.streets, model.buildings.subset(inside(model.buildings.polygons))
    near = shapely.intersection(roads.lines, shapely.buffer(block, roads.widths / 2 + 0.5))
    bordering = ~roads.existing & (roads.classes != "highway") & (shapely.length(near) > 0.5)
    streets = zip(
        texts(roads.lines[bordering]),
        roads.widths[bordering].tolist(),
        roads.classes[bordering].tolist(),
        strict=True,
    )
    parts = own.dissolved() if len(own.floors) else own
    level = parts.levels()[1][parts.building]
    columns = (
        texts(parts.polygons),
        np.unique(parts.building, return_inverse=True)[1].tolist(),
        parts.floors.tolist(),
        (parts.height - parts.plinth).round(4).tolist(),
        parts.first_floor.tolist(),
        (parts.base + parts.plinth - level).round(4).clip(0).tolist(),
        parts.use.tolist(),
        parts.roof_height.round(4).tolist(),
        parts.ridge.round(4).tolist(),
    )
    return Lock(
        texts(np.array([block]))[0],
        tuple(LockedStreet(*street) for street in streets),
        tuple(texts(polygons_of(model.land.plots[inside(model.land.plots)]))),
        tuple(LockedPart(*row) for row in zip(*columns, strict=True)),
        bool(own.windowed().all()),
    )


def placed_locks(site: Site, locks: tuple[Lock, ...], job: Job) -> tuple[Locked, ...]:
    """Those that still lie on the site, and on no lock before them."""
    placed: list[Locked] = []
    for lock in locks:
        own = _placed(lock, site)
        core = own.block.buffer(-HAIRLINE)
        if not site.boundary.covers(core):
            job.warn("A locked block is no longer wholly on the site, so it is left out.")
        elif not any(core.intersects(other.block) for other in placed):
            placed.append(own)
    return tuple(placed)


def _placed(lock: Lock, site: Site) -> Locked:
    def shapes(texts: Sequence[str]) -> Shapes:
        found = shapely.from_wkt(np.array(texts, object))
        return np.asarray(shapely.transform(found, lambda points: points - site.anchor))

    def column(name: str, kind: type) -> Any:
        return np.array([getattr(part, name) for part in lock.parts], kind)

    kinds: dict[str, type] = {"building": int, "first_floor": int, "floors": int, "use": str}
    kinds |= dict.fromkeys(("base", "height", "roof_height", "ridge"), float)
    polygons = shapes([part.shape for part in lock.parts])
    buildings = Buildings(
        polygons,
        **{name: column(name, kind) for name, kind in kinds.items()},
        plinth=np.zeros(len(polygons)),
        footprint_area=shapely.union_all(polygons).area,
        blank=() if lock.windows else tuple({part.building for part in lock.parts}),
    )
    streets = Routes.of(
        shapes([street.shape for street in lock.streets]),
        np.array([CLASSES.index(street.kind) for street in lock.streets], int),
        np.array([street.width for street in lock.streets]),
    )
    return Locked(shapes([lock.shape])[0], streets, shapes(lock.plots), buildings)


def with_locks(
    site: Site, buildings: Buildings, land: Land, locks: Sequence[Locked], _job: Job
) -> tuple[Buildings, Land]:
    locked = levelled(together([lock.buildings for lock in locks]), site)
    return together([buildings, locked]), _with_land(land, locks)


def _with_land(land: Land, locks: Sequence[Locked]) -> Land:
    """The locked blocks and their plots take the place of whatever the land has there."""
    blocks = np.array([lock.block for lock in locks])
    taken = shapely.union_all(blocks)

    def less(shapes: Shapes) -> Shapes:
        met = shapely.intersects(taken.buffer(-HAIRLINE), shapes)
        rest = shapely.difference(shapes[met], taken, grid_size=GRID)
        rest = polygons_of(shapely.set_precision(rest, 0))
        return np.append(shapes[~met], rest[holds_circle(rest, HAIRLINE)])

    plots = np.concatenate([lock.plots for lock in locks])
    # From here on the fields only say what the ground is covered with.
    fields = [
        replace(
            own,
            lots=less(own.lots),
            plots=less(own.plots),
            gardens=None if own.gardens is None else less(own.gardens),
        )
        for own in land.fields
        if own
    ]
    streets = shapely.MultiPolygon(list(less(polygons_of(land.street_space))))
    own = BuildingLand(blocks, blocks, shapely.boundary(blocks), streets, 0.0, None, plots)
    return Land(
        streets,
        np.append(less(land.blocks), blocks),
        np.append(less(land.plots), plots),
        less(land.open_space),
        (*fields, own),
    )
