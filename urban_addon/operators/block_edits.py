"""The operators that pick and lock blocks."""

from typing import Any

import bpy
import msgspec

from ...core.errors import InputError
from ...core.geometry.arrays import Floats
from ...core.geometry.polygons import inner_points
from ...core.limits import MAX_LOCKS, refuse_over
from ...core.model import Model
from ..properties import editing
from ..runtime.build import Request
from ..runtime.live import update_live
from ..scene import state
from .base import Consulting, Editing, declaring
from .lists import opened
from .picking import POINT, Picking


def _blocks_of(model: Model, edit: dict[str, Any]) -> Any:
    from ...core.edits.blocks import blocks_named

    return blocks_named(model.site, model.land.division.blocks, edit.get("at", ()))


@declaring(point=POINT)
class URBAN_MASSING_OT_pick_block(Picking):
    """Click a block, to lock it or to set its rule or height"""

    bl_idname = "urban_massing.pick_block"
    bl_label = "Pick Block"
    hint = "Click a block"
    hit = ("buildings", "ground")

    def edit(self, context: Any, target: bpy.types.Object, model: Model, place: Floats) -> None:
        from ...core.edits.blocks import block_at

        if (block := block_at(model.land.division.blocks, place))[0] < 0:
            raise InputError("There is no block here. Click on one.")
        for number, edit in enumerate(editing.items(context.scene, "blocks"), 1):
            if block[0] in _blocks_of(model, edit):
                editing.open_item(context.scene, "blocks", number)
                return
        at = inner_points(model.land.blocks[block]) + model.site.anchor
        entry, name = {"at": at.round(2).tolist()}, model.land.block_ids[block[0]]
        # One that Lock All has locked takes its lock along, so that it can be unlocked alone.
        for number, edit in enumerate(editing.items(context.scene, "blocks"), 1):
            locks = edit.get("locked", ())
            if mine := [lock for lock in locks if lock.get("id") == name]:
                rest = [lock for lock in locks if lock.get("id") != name]
                state.write_key(target, f"blocks.{number}.locked", rest)
                entry["locked"] = mine
        editing.append(context.scene, "blocks", entry, None)


class URBAN_MASSING_OT_lock_block(Consulting):
    """Keep the chosen block, its buildings and its streets whatever else changes; or let it go"""

    bl_idname = "urban_massing.lock_block"
    bl_label = "Lock Block"

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        from ...core.edits.locks import lock_of

        number = opened(context.scene, "blocks")[0]
        edit = editing.items(context.scene, "blocks")[number - 1]
        blocks = () if edit.get("locked") else _blocks_of(model, edit).tolist()
        locks = msgspec.to_builtins([lock_of(model, block) for block in blocks])
        state.write_key(target, f"blocks.{number}.locked", locks)
        update_live(context.scene)


class URBAN_MASSING_OT_lock_all(Consulting):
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
    """Drop the chosen block's lock, rule and height"""

    bl_idname = "urban_massing.release_block"
    bl_label = "Release Block"

    def edit(self, context: Any) -> None:
        editing.rearrange(context.scene, "blocks", opened(context.scene, "blocks")[1])


CLASSES = (
    URBAN_MASSING_OT_pick_block,
    URBAN_MASSING_OT_lock_block,
    URBAN_MASSING_OT_lock_all,
    URBAN_MASSING_OT_release_block,
)
