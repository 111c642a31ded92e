"""Making a block a park, and building on a park. No other block changes."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..geometry.arrays import Array, Floats, Shapes
from ..geometry.outlines import Points
from ..geometry.polygons import (
    HAIRLINE,
    containing,
    holds_circle,
    inset,
    polygons_of,
    straightened,
)
from ..geometry.tables import chained
from ..land.blocks import by_field
from ..land.claims import Claims
from ..land.params import LandParams
from ..lazy import np, shapely
from ..model import Site
from ..model.blocks import Blocks, Division
from ..model.buildings import use_numbers
from ..model.layout import Layout
from ..site.placing import to_local
from ..stage.job import Job
from .blocks import block_at, outside_parks, parks_of


def with_parks(
    site: Site,
    division: Division,
    layout: Layout,
    edits: tuple[tuple[int, Points, bool], ...],
    params: tuple[LandParams, ...],
    job: Job,
) -> Division:
    """Each edit is an entry's index, its points and its `park`. `params` are the fields'."""
    wishes = [(number, park) for number, at, park in edits for _ in at]
    points = to_local(np.reshape([point for _, at, _ in edits for point in at], (-1, 2)), site)
    for number in (number for number, at, _ in edits if not at):
        job.warn(f"blocks.{number + 1}.at is not near any block, so it has no effect.")
    built_on = _with_parks_built_on(division, layout, wishes, points, params, job)
    blocks, green = built_on.blocks, np.zeros(len(built_on.blocks), bool)
    found = outside_parks(built_on, points)
    open_land = {True: parks_of(built_on), False: built_on.open_space}  # which needs no warning
    for (number, park), block, point in zip(wishes, found.tolist(), points, strict=True):
        name = f"blocks.{number + 1}"
        if block >= 0 and blocks.lock[block] < 0:
            green[block] = park
        elif block >= 0 and park:
            job.warn(f"{name} has no effect on a locked block. Unlock it first.")
        elif block < 0 and not shapely.intersects_xy(open_land[park], *point).any():
            job.warn(f"{name}.at is not near any block, so it has no effect.")
    if green.all():
        last = max(number for number, park in wishes if park) + 1
        raise InputError(f"blocks.{last}.park leaves no block to build on. Keep one at least.")
    if not green.any():
        return built_on
    return replace(
        built_on,
        blocks=blocks.of_blocks(~green),
        open_space=np.append(built_on.open_space, blocks.outline[green]),
        open_piece=np.append(built_on.open_piece, blocks.piece[green]),
        kept_open=np.append(built_on.kept_open, blocks.outline[green]),
    )


def _with_parks_built_on(
    division: Division,
    layout: Layout,
    wishes: list[tuple[int, bool]],
    points: Floats,
    params: tuple[LandParams, ...],
    job: Job,
) -> Division:
    for (number, park), point in zip(wishes, points[:, None], strict=True):
        if park or containing(division.open_space, point)[0] < 0:
            continue
        block = _block_on_park(division, layout, point, params)
        if block is not None:
            open_space, open_piece = _less(division.open_space, division.open_piece, block, point)
            parks = _less(division.kept_open, np.arange(len(division.kept_open)), block, point)[0]
            division = replace(
                division,
                blocks=by_field(chained([division.blocks, block])),
                open_space=open_space,
                open_piece=open_piece,
                kept_open=parks,
            )
        else:
            job.warn(
                f"blocks.{number + 1}.park = false has no effect, since the open land there is no "
                "generated park: it is locked, reserved, countryside, too small or has no street."
            )
    return division


def _block_on_park(
    division: Division, layout: Layout, point: Floats, params: tuple[LandParams, ...]
) -> Blocks | None:
    """The block that the park at a point would have been. A claimed plot is one of its own."""
    piece = division.pieces.of_blocks(block_at(division.pieces, point).clip(0))
    if not piece.buildable[0] or containing(division.kept_open, point)[0] < 0:
        return None
    field = int(piece.field[0])
    shapes, uses = layout.claims[field], layout.uses[field]
    if not division.claimed_fields[field] or shapes is None:
        return piece
    numbers = np.zeros(len(shapes), int) if uses is None else use_numbers(uses)
    claims = Claims.on(piece, shapes, numbers, params[field])
    taken = claims.usable & shapely.intersects_xy(claims.lots.shape, *point[0])
    return claims.divided(taken)[0] if taken.any() else None


def _less(areas: Shapes, keys: Array, block: Blocks, point: Floats) -> tuple[Shapes, Array]:
    """Areas without a block's land, each with the key of the one that it comes from."""
    holder = containing(areas, point)[0]
    rest = inset(
        inset(shapely.difference(areas[[holder]], block.outline), HAIRLINE / 8), -HAIRLINE / 8
    )
    rest = polygons_of(rest)
    rest = straightened(rest[holds_circle(rest, HAIRLINE)])
    return (
        np.append(np.delete(areas, holder), rest),
        np.append(np.delete(keys, holder), keys[[holder] * len(rest)]),
    )
