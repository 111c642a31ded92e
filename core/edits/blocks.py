"""Blocks with a rule or a height of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import msgspec

from ..geometry.arrays import Floats, Ints, Mask, Shapes
from ..lazy import np, shapely
from ..limits import check_voxels
from ..massing import METHODS
from ..massing.keys import MassingParams
from ..massing.voxel.footprints import FootprintParams
from ..massing.voxel.free import Free
from ..massing.voxel.support import grounded
from ..model import Buildings, Land, Site
from ..model.grids import Information
from ..model.land import BuildingLand
from ..model.mass import Mass
from ..site.placing import to_local
from ..stage.job import Job
from .locks import HAIRLINE, Locked
from .params import BlockEdit

Form: TypeAlias = Mass | Buildings
NEAR = 20.0  # metres; a point that a street has come to cover still finds its block


@dataclass(frozen=True, eq=False)
class ByHand:
    """One field's massing, apart from what is set by hand."""

    free: Form
    forms: tuple[Form, ...]  # of its edited blocks
    area: shapely.Geometry  # of those and of the locks


def blocks_at(blocks: Shapes, points: Floats) -> Ints:
    """The blocks that hold the points, or lie near them."""
    found = shapely.STRtree(blocks).query_nearest(shapely.points(points), NEAR, all_matches=False)
    return np.unique(found[1])


def blocks_named(site: Site, land: Land, at: Sequence[Sequence[float]]) -> Ints:
    """As `blocks_at`, for points in the recipe's coordinates."""
    return blocks_at(land.blocks, to_local(np.reshape(at, (-1, 2)), site))


def edited_blocks(
    site: Site, land: Land, edits: tuple[BlockEdit, ...], job: Job
) -> tuple[tuple[shapely.Polygon, BlockEdit], ...]:
    """Each block that has an edit, with the last one that points at it."""
    chosen: dict[int, BlockEdit] = {}
    for number, edit in enumerate(edits, 1):
        if (edit.rule or edit.floors) and not edit.locked:
            found = blocks_named(site, land, edit.at)
            chosen |= dict.fromkeys(found.tolist(), edit)
            if not len(found):
                job.warn(f"blocks.{number}.at is not near any block, so it has no effect.")
    return tuple((land.blocks[k], edit) for k, edit in chosen.items())


def by_hand(
    form: Form,
    land: BuildingLand,
    known: Information,
    params: MassingParams,
    edits: Sequence[tuple[shapely.Polygon, BlockEdit]],
    locks: Sequence[Locked],
    job: Job,
) -> ByHand:
    """A rule runs on the whole field with the field's own chances, and one block is taken of it."""
    locked = shapely.union_all([lock.block for lock in locks])
    groups: dict[tuple[str, int], list[shapely.Polygon]] = {}
    for block, edit in edits:
        if _overlapping(land.lots, block).any():
            groups.setdefault((edit.rule, edit.floors), []).append(block)
    forms = []
    for (rule, floors), blocks in groups.items():
        own = _ruled(form, rule, known, params, job) if rule else form
        own = without(_within(own, shapely.union_all(blocks)), locked)
        forms.append(_raised(own, floors, params.floor_height) if floors else own)
    area = shapely.union_all([locked, *(block for block, _ in edits)])
    return ByHand(without(form, area), tuple(forms), area)


def columns(form: Form) -> tuple[Shapes, Ints]:
    """The outlines that are built on, and their floors."""
    if isinstance(form, Buildings):
        return form.polygons, form.floors
    lattice = form.survey.lattice
    floors = form.filled.sum(axis=0)[lattice.land]
    return lattice.cells[floors > 0], floors[floors > 0]


def amounts(form: Form) -> Floats:
    """Floor area and footprint."""
    outlines, floors = columns(form)
    areas = shapely.area(outlines)
    footprint = form.footprint_area if isinstance(form, Buildings) else areas.sum()
    return np.array([areas @ floors, footprint])


def without(form: Form, area: shapely.Geometry) -> Form:
    return form if area.is_empty else _kept(form, ~_meets(form, area))


def _within(form: Form, area: shapely.Geometry) -> Form:
    return _kept(form, _meets(form, area))


def _meets(form: Form, area: shapely.Geometry) -> Mask:
    shapes = form.polygons if isinstance(form, Buildings) else form.survey.lattice.cells
    return _overlapping(shapes, area)


def _overlapping(shapes: Shapes, area: shapely.Geometry) -> Mask:
    core = area.buffer(-HAIRLINE)
    shapely.prepare(core)
    return np.asarray(shapely.intersects(core, shapes))


def _kept(form: Form, kept: Mask) -> Form:
    if isinstance(form, Buildings):
        return replace(
            form.subset(kept),
            building=np.arange(np.count_nonzero(kept)),
            footprint_area=float(shapely.area(form.polygons[kept]).sum()),
        )
    cells = form.survey.lattice.spread(kept)
    return replace(form, filled=grounded(form.filled & cells), room=form.room & cells)


def _ruled(form: Form, rule: str, known: Information, params: MassingParams, job: Job) -> Form:
    if not isinstance(form, Mass) or not isinstance(params, FootprintParams | Free):
        job.warn(f"A block's rule has no effect with massing.method = {params.method!r}.")
        return form
    key = "rule_3d" if isinstance(params, Free) else "rule"
    own = msgspec.structs.replace(params, **{key: rule}, rule_layer="")
    same = Job("massing", job.seed, lambda _, share: job.report(share), number=job.number)
    ruled: Mass = METHODS[params.method].run(form.survey, known, own, same)
    return ruled


def _raised(form: Form, floors: int, floor_height: float) -> Form:
    if isinstance(form, Buildings):
        levels = np.full(len(form.floors), floors)
        return replace(form, floors=levels, height=levels * floor_height, dice={})
    check_voxels(form.room.size, floors, "blocks.floors")
    use = None if form.use is None else np.repeat(form.use[:1], floors, axis=0)
    return replace(form, filled=np.repeat(form.filled[:1], floors, axis=0), use=use)
