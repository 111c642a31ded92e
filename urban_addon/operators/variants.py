"""The sheet of variants: making, picking, breeding and applying them."""

import functools
import json
from dataclasses import replace
from typing import Any

import bpy
import msgspec

from ...core.errors import InputError
from ...core.recipe.files import load_recipe
from ..properties.keys import props
from ..runtime.build import Request
from ..runtime.worker import Task
from ..scene import state
from .base import Generating, Reporting, declaring

SHEET = "urban_massing_variants"  # JSON, beside the recipe
SIZE = 6


def sheet(owner: state.Holder) -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(owner.get(SHEET, '{"generation": 0, "variants": []}'))
    return stored


def _variant(stored: dict[str, Any], number: int) -> dict[str, Any]:
    if not 1 <= number <= len(stored["variants"]):
        raise InputError(f"There is no variant {number}. Make variants first; they count from 1.")
    variant: dict[str, Any] = stored["variants"][number - 1]
    return variant


@declaring(breed=props.BoolProperty(name="From the Picked", options={"SKIP_SAVE"}))
class URBAN_MASSING_OT_make_variants(Generating):
    """Make a sheet of variants of this model, or breed the next from those you picked"""

    bl_idname = "urban_massing.make_variants"
    bl_label = "Make Variants"
    breed: bool

    def task(self, request: Request) -> Task:
        from ...core.explore.variant_sheet import bred_variants

        stored, recipe = sheet(state.holder(state.scene_of(bpy.context))), request.resolved()
        picked = [own["genes"] for own in stored["variants"] if own.get("picked")]
        if self.breed and not picked:
            raise InputError("No variant is picked. Tick one or more first.")
        parents = [load_recipe(recipe | genes) for genes in (picked if self.breed else [{}])]
        return functools.partial(bred_variants, parents, SIZE, stored["generation"])

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        owner = state.holder(state.scene_of(context))
        made = {"generation": sheet(owner)["generation"] + 1, "variants": result}
        state.store(owner, SHEET, msgspec.json.encode(made).decode())


_NUMBER = props.IntProperty(name="Variant", default=1)


@declaring(number=_NUMBER)
class URBAN_MASSING_OT_pick_variant(Reporting):
    """Pick this variant to breed from, or let it go"""

    bl_idname = "urban_massing.pick_variant"
    bl_label = "Pick Variant"
    bl_options = {"UNDO"}
    number: int

    def run(self, context: bpy.types.Context) -> None:
        owner = state.holder(state.scene_of(context))
        stored = sheet(owner)
        variant = _variant(stored, self.number)
        variant["picked"] = not variant.get("picked")
        state.store(owner, SHEET, json.dumps(stored))


@declaring(number=_NUMBER)
class URBAN_MASSING_OT_apply_variant(Generating):
    """Build the model with this variant's seed, streets, land and massing"""

    bl_idname = "urban_massing.apply_variant"
    bl_label = "Apply"
    number: int

    def request(self, owner: state.Holder) -> Request:
        request = Request.stored(owner)
        return replace(request, table=request.table | _variant(sheet(owner), self.number)["genes"])

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        scene = state.scene_of(context)
        kept = state.holder(scene).get(SHEET)
        state.store(state.holder(scene), SHEET, None)  # it moves, if this is the first model
        try:
            super().finish(context, request, result)
        finally:
            state.store(state.holder(scene), SHEET, kept)


CLASSES = (
    URBAN_MASSING_OT_make_variants,
    URBAN_MASSING_OT_pick_variant,
    URBAN_MASSING_OT_apply_variant,
)
