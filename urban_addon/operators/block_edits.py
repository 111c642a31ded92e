"""The operators that pick and lock blocks."""

import itertools
from dataclasses import replace
from typing import Any

import bpy
import msgspec

from ...core.edits.params import BLOCK_SECTIONS
from ...core.errors import InputError
from ...core.geometry.arrays import Floats
from ...core.geometry.polygons import inner_points
from ...core.lazy import np, shapely
from ...core.limits import MAX_BLOCK_EDITS, MAX_LOCKS, refuse_over
from ...core.model import Model
from ...core.recipe.structs import Table, list_of, section_of
from ...core.site.placing import to_local
from ..properties import editing
from ..properties.keys import props
from ..runtime import picked
from ..runtime.build import Request
from ..runtime.live import update_live
from ..scene import state
from .base import Consulting, Editing, declaring
from .lists import opened
from .picking import EXTEND, POINT, Picking


def _blocks_of(model: Model, edit: Table) -> Any:
    from ...core.edits.blocks import blocks_named

    return blocks_named(model.site, model.land.division, picked.points_of(edit))


def _is_idle(edit: Table) -> bool:
    """Whether an entry only says which blocks are picked."""
    return "park" not in edit and not any(value for key, value in edit.items() if key != "at")


@declaring(point=POINT, extend=EXTEND)
class URBAN_MASSING_OT_pick_block(Picking):
    """Click a block or a park, to see its figures and change it. Shift-click picks several"""

    bl_idname = "urban_massing.pick_block"
    bl_label = "Pick Block"
    hint = "Click a block, or Shift-click several"
    hit = ("buildings", "ground")
    extend: bool

    def edit(self, context: Any, target: bpy.types.Object, model: Model, place: Floats) -> None:
        from ...core.edits.blocks import outlines_at

        scene, division = context.scene, model.land.division
        if (outline := outlines_at(division, place)[0]) is None:
            raise InputError("There is no block here. Click on one.")
        entries = editing.items(scene, "blocks")
        named = [picked.outlines_of(model, edit) for edit in entries]
        wanted = [outline]
        if self.extend and entries:
            now = named[editing.open_number(scene, "blocks") - 1]
            wanted = [own for own in now if own != outline] if outline in now else [*now, outline]
        picked.pick(target, [])
        _open(scene, target, model, wanted or [outline], entries, named)


def _open(
    scene: bpy.types.Scene,
    target: bpy.types.Object,
    model: Model,
    outlines: list[Any],
    entries: list[Table],
    named: list[list[Any]],
) -> None:
    """Open the entry for just these blocks. It must be their last, or its keys would not win."""
    meeting = [k for k, own in enumerate(named) if set(own) & set(outlines)]
    meeting = [k for k in meeting if not _is_idle(entries[k])]
    locked = [k for k in meeting if entries[k].get("locked") and len(outlines) == 1]
    if locked or (meeting and set(named[meeting[-1]]) == set(outlines)):
        entry = entries[(locked or meeting)[-1]]
    else:
        at = inner_points(np.array(outlines)) + model.site.anchor
        entry = {"at": at.round(2).tolist()}
        entries = [*entries, entry]
    _take_locks(model, entry, entries)
    entries = [edit for edit in entries if edit is entry or not _is_idle(edit)]
    refuse_over(len(entries), MAX_BLOCK_EDITS, "That makes {} edited blocks", "Release some.")
    state.write_key(target, "blocks", entries)
    editing.open_item(scene, "blocks", 1 + [edit is entry for edit in entries].index(True))


def _take_locks(model: Model, entry: Table, entries: list[Table]) -> None:
    """What Lock All has locked takes its lock along, so that it can be unlocked alone."""
    names = model.land.block_ids[_blocks_of(model, entry)].tolist()
    places = to_local(np.array(picked.points_of(entry)), model.site) + model.site.anchor

    def is_picked(lock: Table) -> bool:
        if not lock.get("park"):
            return lock.get("id") in names
        return bool(shapely.contains_xy(shapely.from_wkt(lock["shape"]), *places.T).any())

    for edit in (edit for edit in entries if edit.get("locked") and not edit.get("at")):
        if mine := [*filter(is_picked, edit["locked"])]:
            edit["locked"] = [*itertools.filterfalse(is_picked, edit["locked"])]
            entry["locked"] = [*entry.get("locked", ()), *mine]


class _Locking(Consulting):
    """Locks hold the blocks without the edits to their buildings, which go on acting on them."""

    def request(self, owner: state.Holder) -> Request:
        request = super().request(owner)
        adopted = [entry for entry in list_of(request.table, "buildings") if entry.get("parts")]
        return replace(request, table={**request.table, "buildings": adopted})


class URBAN_MASSING_OT_lock_block(_Locking):
    """Keep the chosen block, its buildings and its streets whatever else changes; or let it go"""

    bl_idname = "urban_massing.lock_block"
    bl_label = "Lock Block"

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        from ...core.edits.locks import lock_of

        number = opened(context.scene, "blocks")[0]
        edit = editing.items(context.scene, "blocks")[number - 1]
        blocks = () if edit.get("locked") else _blocks_of(model, edit).tolist()
        if not blocks and not edit.get("locked"):
            raise InputError("There is no block here to lock. Lock All locks parks too.")
        locks = msgspec.to_builtins([lock_of(model, block) for block in blocks])
        state.write_key(target, f"blocks.{number}.locked", locks)
        update_live(context.scene)


class URBAN_MASSING_OT_lock_all(_Locking):
    """Keep every block and park as it is now. Pick a block and unlock it to change that one"""

    bl_idname = "urban_massing.lock_all"
    bl_label = "Lock All"

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        from ...core.edits.locks import lock_of, open_space_locks

        count = len(model.land.blocks) + len(model.land.open_space)
        refuse_over(count, MAX_LOCKS, "The model has {} blocks and parks", "Lock single blocks.")
        left, entries = set(range(len(model.land.blocks))), []
        for edit in editing.items(context.scene, "blocks"):
            blocks = sorted(left & set(_blocks_of(model, edit).tolist()))
            left -= set(blocks)
            if edit.get("at"):
                locks = msgspec.to_builtins([lock_of(model, block) for block in blocks])
                entries.append({**edit, "locked": locks})
        rest = [lock_of(model, block) for block in sorted(left)] + open_space_locks(model)
        entries.append({"locked": msgspec.to_builtins(rest)})
        state.write_key(target, "blocks", entries)
        update_live(context.scene)


class URBAN_MASSING_OT_release_block(Editing):
    """Drop the chosen block's lock and all its own keys"""

    bl_idname = "urban_massing.release_block"
    bl_label = "Release Block"

    def edit(self, context: Any) -> None:
        editing.rearrange(context.scene, "blocks", opened(context.scene, "blocks")[1])


@declaring(key=props.StringProperty(name="Key", description="Such as massing.max_floors"))
class URBAN_MASSING_OT_reset_block_key(Editing):
    """Let the chosen block take this key from its field again"""

    bl_idname = "urban_massing.reset_block_key"
    bl_label = "Reset Key"
    key: str

    def edit(self, context: Any) -> None:
        number, entries = opened(context.scene, "blocks")[0], editing.items(context.scene, "blocks")
        section, _, key = self.key.partition(".")
        own = section_of(entries[number - 1], section) if section in BLOCK_SECTIONS else {}
        if own.pop(key, None) is None:
            raise InputError(f"blocks.{number} does not set {self.key!r}. Name a key that it sets.")
        entries[number - 1][section] = own
        state.write_key(state.holder(context.scene), "blocks", entries)


CLASSES = (
    URBAN_MASSING_OT_reset_block_key,
    URBAN_MASSING_OT_pick_block,
    URBAN_MASSING_OT_lock_block,
    URBAN_MASSING_OT_lock_all,
    URBAN_MASSING_OT_release_block,
)
