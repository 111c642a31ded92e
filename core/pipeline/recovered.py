"""Keeping a model that was saved as meshes alone, as format 1 was.

Its blocks are read back from the meshes, and stand as if locked until an edit touches them.
"""

from __future__ import annotations

from dataclasses import dataclass

import msgspec

from ..edits.blocks import NEAR
from ..edits.locks import lock_from
from ..edits.params import BlockEdit, Lock
from ..geometry.arrays import Mask, Shapes
from ..geometry.polygons import (
    HAIRLINE,
    along,
    containing,
    inner_points,
    inset,
    polygons_of,
    straightened,
)
from ..lazy import np, shapely
from ..limits import MAX_LOCKS, refuse_over
from ..mesh.arrays import Mesh
from ..mesh.buildings.recovery import recovered_buildings, recovered_ground
from ..model.blocks import Division
from ..model.roads import RoadGraph
from ..recipe.structs import Recipe, Table
from ..site.placing import to_local
from ..stage.cache import Cache
from ..stage.run import Run
from ..streets import METHODS
from ..streets.network.assembly import lies_on
from ..uses.params import YIELD_KEYS
from .city.recovery import with_saved_streets
from .generate import laid_out
from .settings import areas_of

SAME_LAND = 0.002  # of the building land, within which today's blocks are the saved ones


@dataclass(frozen=True)
class Recovered:
    """The saved blocks and parks, and the recipe that they were saved with."""

    table: Table  # as it is stored
    recipe: Recipe
    locks: tuple[Lock, ...]


def recover(
    recipe: Recipe, buildings: Mesh, ground: Mesh, block_area: float, run: Run
) -> tuple[Lock, ...]:
    """Locks for all that the meshes show. `block_area` is the saved building land in m²."""
    city = any("variables" in METHODS[area.streets.method].gives for area in areas_of(recipe))
    surfaces = recovered_ground(ground, city)
    if city:
        today = laid_out(Run(run.seed, Cache(), run.progress), recipe)
        saved = with_saved_streets(today.generated.layout, today.site, surfaces)
        laid_out(Run(run.seed, run.cache, run.progress, given={"streets": (saved, [])}), recipe)
        run.cache.pin()
    site, _, _, _, division, _ = laid_out(run, recipe)
    refuse_over(len(division.blocks), MAX_LOCKS, "The saved model has {} blocks", "Click Rebuild.")
    parts = recovered_buildings(buildings, run.warnings.append)
    taken = shapely.union_all(
        inset(np.concatenate([surfaces.plots, surfaces.paved, parts.polygons]), -HAIRLINE)
    )
    outlines = _outlines(straightened(polygons_of(inset(taken, HAIRLINE))), division, block_area)
    block, holder = (
        containing(outlines, inner_points(s)) for s in (parts.polygons, surfaces.plots)
    )

    locks = []
    for k, outline in enumerate(outlines):
        green = surfaces.plots[holder == k]
        # Where only gardens were drawn, the plots have left no trace.
        plots = green if shapely.area(green).sum() > 0.99 * outline.area else outlines[[k]]
        locks.append(lock_from(site, outline, parts.subset(block == k), plots, green))
    # Whatever else would be built on today was a park, or a street.
    locked = msgspec.structs.replace(recipe, blocks=(BlockEdit(locked=tuple(locks)),))
    blocks = laid_out(run, locked).division.blocks
    spare = blocks.outline[blocks.lock < 0]
    none, nothing = spare[:0], parts.subset(np.empty(0, int))
    locks += [lock_from(site, park, nothing, none, none, park=True) for park in spare]
    return tuple(locks)


def _outlines(drawn: Shapes, division: Division, block_area: float) -> Shapes:
    """Today's pieces of land where they fit what is drawn, since their outlines are exact."""
    pieces = division.pieces
    piece = containing(pieces.outline, inner_points(drawn))
    fits = (piece >= 0) & ~np.array(division.claimed_fields)[pieces.field[piece]]
    fits &= shapely.covers(inset(pieces.outline[piece], -2 * HAIRLINE), drawn)
    exact = np.append(pieces.outline[np.unique(piece[fits])], drawn[~fits])
    misses = [abs(shapely.area(shapes).sum() - block_area) for shapes in (exact, drawn)]
    return exact if misses[0] <= max(misses[1], SAME_LAND * block_area) else drawn


def edits_alone(saved: Recipe, recipe: Recipe) -> bool:
    """Whether two recipes differ in no key that shapes all blocks."""
    ratios = {key: getattr(saved.uses, key) for key in (*YIELD_KEYS, "job_area")}
    names = "edits", "blocks", "buildings", "analysis", "climate"
    idle = {key: getattr(saved, key) for key in names}
    uses = msgspec.structs.replace(recipe.uses, **ratios)
    return msgspec.structs.replace(recipe, **idle, uses=uses) == saved


def keeping(recovered: Recovered, recipe: Recipe, run: Run) -> Recipe:
    """The recipe with a lock on each saved block that its hand edits leave alone."""
    saved, replace = recovered.recipe, msgspec.structs.replace
    quiet = Run(run.seed, run.cache, run.progress)
    before, after = (laid_out(quiet, replace(keys, blocks=())) for keys in (saved, recipe))
    site, old, new = before.site, before.layout.roads, after.layout.roads
    outlines = shapely.from_wkt(np.array([lock.shape for lock in recovered.locks], object))
    outlines = shapely.transform(outlines, lambda points: points - site.anchor)

    def named(edits: list[BlockEdit]) -> Mask:
        at = to_local(np.reshape([point for edit in edits for point in edit.at], (-1, 2)), site)
        found = shapely.STRtree(outlines).query_nearest(shapely.points(at), NEAR, all_matches=False)
        return np.isin(np.arange(len(outlines)), found[1])

    def shaping(recipe: Recipe) -> set[BlockEdit]:
        return {edit for edit in recipe.blocks if edit.shapes}

    touched = named([*shaping(saved) ^ shaping(recipe)])
    for roads, others, margin in ((new, old, -1), (old, new, 1)):
        strips = _strips_of(roads, others, margin * 2 * HAIRLINE)
        touched[shapely.STRtree(outlines).query(strips, "intersects")[1]] = True
    # The saved blocks show their own edits already.
    spent = {
        edit for edit in shaping(recipe) if named([edit]).any() and not touched[named([edit])].any()
    }
    edits = (BlockEdit() if edit in spent else edit for edit in recipe.blocks)
    kept = tuple(lock for lock, gone in zip(recovered.locks, touched, strict=True) if not gone)
    return replace(recipe, blocks=(*edits, BlockEdit(locked=kept)))


def _strips_of(roads: RoadGraph, others: RoadGraph, margin: float) -> Shapes:
    """The paving of those streets that the other network lacks, `margin` metres wider."""
    only = roads.subset(~lies_on(others.lines, along(roads.lines, 0.5)[0]))
    return np.asarray(shapely.buffer(only.lines, only.widths / 2 + margin, cap_style="flat"))
