"""The buildings and blocks that are picked: their figures, and the edits that act on them.

They are described whenever the model or the pick changes, and the description is kept with the
model. So the sidebar needs no model to draw, and undo and saving need no code.
"""

import functools
import json
from collections.abc import Sequence
from typing import Any

import bpy

from ...core.geometry.arrays import Floats, Shapes
from ...core.geometry.outlines import as_lists, as_points
from ...core.geometry.polygons import inner_points, polygons_of, segments_of, sides_of
from ...core.lazy import np, shapely
from ...core.model import Buildings, Model
from ...core.model.blocks import codes_of, ids_of
from ...core.model.buildings import USES
from ...core.recipe.structs import Table, list_of
from ...core.site.placing import to_local
from ..scene import state
from ..viewport import highlight

OPEN = "urban_massing_open_{}"  # beside the recipe: the number of the open field, layer or block
POINTS = "urban_massing_picked"  # JSON: a point for each picked building, as the recipe has them
FIGURES = "urban_massing_picked_figures"  # JSON
ON_BUILDING = 1.0  # metres from a building within which a click picks it
DRAPE = 10.0  # metres between the points at which a block's outline follows the ground

Point = list[float]


def points_of(entry: Table) -> list[Point]:
    """An entry's `at`, however it is spelled."""
    return [list(point) for point in as_points(entry.get("at", []))]


def handles(entry: Table) -> dict[int, Point]:
    """The points that an entry of `[[buildings]]` is known by. That of its footprint is -1."""
    own = dict(enumerate(points_of(entry)))
    shaped = entry["parts"][0] if entry.get("parts") else entry
    if not shaped.get("footprint"):
        return own
    return {-1: np.mean(as_lists(shaped["footprint"])[0], axis=0).tolist()} | own


def pick(owner: state.Holder, points: Sequence[Point]) -> None:
    """Pick the buildings at these points. `describe` must follow."""
    state.store(owner, POINTS, json.dumps(points) if points else None)


def points(owner: state.Holder) -> list[Point]:
    return list(_parsed(str(owner.get(POINTS, "[]"))))


def buildings(owner: state.Holder) -> list[Table]:
    """For each picked building: `point`, `handles`, `id` and, if it stands, its figures."""
    return list(_parsed(str(owner.get(FIGURES, "{}"))).get("buildings", ()))


def blocks(owner: state.Holder) -> Table:
    """Of the open entry's blocks: their figures, and the first one's `field` and `entries`."""
    return dict(_parsed(str(owner.get(FIGURES, "{}"))).get("blocks", {}))


@functools.lru_cache(maxsize=8)
def _parsed(text: str) -> Any:
    return json.loads(text)


def describe(target: bpy.types.Object, model: Model) -> None:
    """Store the figures and the highlight of what is picked on this model."""
    table = state.read_table(target)
    lines: list[Floats] = [np.empty((0, 2, 3))]
    acting = _acting(model, list_of(table, "buildings")) if points(target) else []
    found = [_building(model, point, acting, lines) for point in points(target)]
    figures: Table = {"buildings": [own for own in found if own]}
    if entries := list_of(table, "blocks"):
        number = min(max(int(target.get(OPEN.format("blocks"), 1)), 1), len(entries))
        figures["blocks"], outlines = _blocks(model, entries, number)
        lines += [] if points(target) else [_draped(model, outlines)]
    state.store(target, FIGURES, json.dumps(figures) if any(figures.values()) else None)
    highlight.store(target, np.concatenate(lines))


def _acting(model: Model, entries: list[Table]) -> list[tuple[Point, str]]:
    """Every handle, with the id of the building that it has found; empty if none."""
    found = {(entry, point): name for entry, point, name in model.edited}
    return [
        (handle, found.get((k, point), ""))
        for k, entry in enumerate(entries)
        for point, handle in handles(entry).items()
    ]


def building_at(model: Model, place: Floats, height: float | None = None) -> str:
    """The id of the building at a place; empty if there is none.

    A wall that two buildings share belongs to the one that reaches the `height`.
    """
    from ...core.edits.blocks import block_at

    blocks = model.land.division.blocks
    block = block_at(blocks, place)
    parts = model.land.built.parts.of_blocks(block)
    away = shapely.distance(parts.polygons, shapely.points(place))
    if away.min(initial=np.inf) > ON_BUILDING:
        return ""
    tops = parts.base + parts.height + parts.roof_height
    below = tops < (-np.inf if height is None else height - ON_BUILDING)
    part = np.lexsort((-tops, away, below, away > ON_BUILDING))[0]
    return f"{ids_of(blocks.code[block])[0]}-b{parts.building[part] + parts.skipped[part] + 1}"


def parts_of(model: Model, name: str) -> Buildings:
    """The parts of the building with this id. None, if it has been removed."""
    block, _, number = name.partition("-b")
    mine = np.flatnonzero(model.land.division.blocks.code == codes_of([block]))
    parts = model.land.built.parts.of_blocks(mine)
    return parts.subset(parts.building + parts.skipped + 1 == int(number))


def point_in(model: Model, parts: Buildings) -> Point:
    """A point of the recipe in a building's largest part on the ground."""
    largest = np.argmax(shapely.area(parts.polygons) * (parts.first_floor == 0))
    point: Point = (
        (inner_points(parts.polygons[[largest]])[0] + model.site.anchor).round(2).tolist()
    )
    return point


def _building(
    model: Model, point: Point, acting: list[tuple[Point, str]], lines: list[Floats]
) -> Table:
    """One picked building's description. Its outline is added to the `lines`."""
    named = [name for handle, name in acting if handle == point]
    name = named[-1] if named else building_at(model, to_local(np.array([point]), model.site))
    own = [handle for handle, other in acting if (other == name if name else handle == point)]
    if not name or not len(parts := parts_of(model, name)):
        return {"point": point, "picked": point, "handles": own, "id": name} if own else {}
    areas = shapely.area(parts.polygons) * parts.floors
    lines.append(_cage(parts))
    return {
        "point": point_in(model, parts),
        "picked": point,
        "handles": own,
        "id": name,
        "floors": int((parts.first_floor + parts.floors).max()),
        "use": USES[np.bincount(parts.use_number, areas).argmax()],
        "footprint": float(parts.footprint.sum()),
        "floor_area": float(areas.sum()),
    }


def _cage(parts: Buildings) -> Floats:
    """The edges of a building's parts. Voxels get one cage round them all."""
    plans, feet, eaves = parts.polygons, parts.base, parts.base + parts.height
    if parts.shelled.sum() > 1:
        plans = polygons_of(shapely.simplify(shapely.union_all(plans), 0.2))
        feet, eaves = np.full(len(plans), feet.min()), np.full(len(plans), eaves.max())
    starts, ends, owner = sides_of(plans)
    corners = np.column_stack([starts, ends, starts, ends, starts, starts])
    levels = np.column_stack([feet, feet, eaves, eaves, feet, eaves])[owner]
    return np.stack([corners.real, corners.imag, levels], axis=-1).reshape(-1, 2, 3)


def outlines_of(model: Model, entry: Table) -> list[Any]:
    """The blocks and parks that an entry of `[[blocks]]` points at."""
    from ...core.edits.blocks import outlines_at

    places = to_local(np.reshape(points_of(entry), (-1, 2)), model.site)
    return [*filter(None, dict.fromkeys(outlines_at(model.land.division, places)))]


def _blocks(model: Model, entries: list[Table], number: int) -> tuple[Table, Shapes]:
    from ...core.edits.blocks import outlines_at, outside_parks

    division, built = model.land.division, model.land.built
    owner = np.array([k for k, entry in enumerate(entries, 1) for _ in points_of(entry)], int)
    places = to_local(np.reshape([p for e in entries for p in points_of(e)], (-1, 2)), model.site)
    block = outside_parks(division, places)
    mine = np.array([*dict.fromkeys(block[(owner == number) & (block >= 0)].tolist())], int)
    outlines = division.blocks.outline[mine]
    if (open_land := (owner == number) & (block < 0)).any():
        parks = dict.fromkeys(outlines_at(division, places[open_land]))
        outlines = np.array([*outlines, *filter(None, parks)], object)
    figures: Table = {"count": len(outlines), "area": float(shapely.area(outlines).sum())}
    if not len(mine):
        return figures | {"park": bool(len(outlines))}, outlines
    area = division.blocks.area[mine].sum()
    return figures | {
        "id": str(ids_of(division.blocks.code[mine])[0]),
        "grz": float(built.footprint[mine].sum() / area),
        "gfz": float(built.floor_area[mine].sum() / area),
        "buildings": int(built.count[mine].sum()),
        "field": int(division.blocks.field[mine[0]]),
        "entries": owner[block == mine[0]].tolist(),
    }, outlines


def _draped(model: Model, outlines: Shapes) -> Floats:
    rings = shapely.get_rings(outlines)
    starts, ends, _ = segments_of(shapely.segmentize(rings, DRAPE) if model.site.terrain else rings)
    flat = np.stack([starts, ends], axis=1).reshape(-1, 2)
    return np.column_stack([flat, model.site.ground_at(flat)]).reshape(-1, 2, 3)
