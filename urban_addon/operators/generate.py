"""The operators that build a model. All operators are under `bpy.ops.urban_massing`."""

from dataclasses import replace
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.massing.voxel.automaton import PAPER_RULES_3D
from ...core.massing.voxel.footprints import PAPER_RULES
from ...core.massing.voxel.free import PAPER_RULES_FREE
from ...core.recipe.files import preset_names, preset_summary, read_recipe
from ...core.recipe.migrations import migrated
from ...core.recipe.structs import Table
from ...core.recipe.tables import to_table
from ..properties.editing import current_params, path_of
from ..properties.keys import props, title
from ..runtime.build import Request
from ..scene import state, units
from ..scene.outlines import can_be_site
from .base import Generating, declaring


class URBAN_MASSING_OT_generate(Generating):
    """Build the model from its recipe"""

    bl_idname = "urban_massing.generate"
    bl_label = "Generate"


class URBAN_MASSING_OT_rebuild(Generating):
    """Build the model anew from its recipe alone, and drop the one that the file was saved with"""

    bl_idname = "urban_massing.rebuild"
    bl_label = "Rebuild"

    def request(self, owner: state.Holder) -> Request:
        units.stop_ignoring(owner)
        request = Request.stored(owner)
        return replace(request, table=migrated(request.table, lambda _: None), saved=None)


class URBAN_MASSING_OT_add_model(Generating):
    """Add another model beside this one, starting from the same recipe"""

    bl_idname = "urban_massing.add_model"
    bl_label = "Add Model"
    makes_new_model = True

    def request(self, owner: state.Holder) -> Request:
        return Request(Request.stored(owner).table)


class URBAN_MASSING_OT_new_seed(Generating):
    """Build another variant from the same rules, with the next seed"""

    bl_idname = "urban_massing.new_seed"
    bl_label = "New Seed"

    def request(self, owner: state.Holder) -> Request:
        return self.changed(owner, {"seed": state.read_table(owner).get("seed", 0) + 1})


_PAPER_ITEMS = (
    [
        (digits, digits, f"{rule.character}: builds on {rule.density:.0%} of open land")
        for digits, rule in PAPER_RULES.items()
    ]
    + [
        (digits, digits, f"The paper's 3D rule for {ground}, with the {title(votes)} neighbourhood")
        for digits, (ground, votes) in PAPER_RULES_3D.items()
    ]
    + [(digits, digits, "One of the paper's rules for free growth") for digits in PAPER_RULES_FREE]
)


@declaring(rule=props.EnumProperty(name="Rule", items=_PAPER_ITEMS))
class URBAN_MASSING_OT_paper_rule(Generating):
    """Use one of the rules in Koenig's paper"""

    bl_idname = "urban_massing.paper_rule"
    bl_label = "Paper's Rule"
    rule: str

    def request(self, owner: state.Holder) -> Request:
        values: Table
        if self.rule in PAPER_RULES:
            start = PAPER_RULES[self.rule].start_density
            values = {"rule": self.rule, "neighbourhood": "moore", "start_density": start}
        elif self.rule in PAPER_RULES_FREE:
            values = {"rule_3d": self.rule}
        else:
            values = {"rule_3d": self.rule, "neighbourhood_3d": PAPER_RULES_3D[self.rule][1]}
        scene = state.scene_of(bpy.context)
        known, path = current_params(scene, "massing"), path_of(scene, "massing")
        return self.changed(owner, {f"{path}.{k}": v for k, v in values.items() if k in known})


@declaring(
    preset=props.EnumProperty(
        name="Preset",
        items=[(name, title(name), preset_summary(name)) for name in preset_names()],
        default=state.FIRST_PRESET,
    )
)
class URBAN_MASSING_OT_load_preset(Generating):
    """Build a ready-made kind of place. A site that you picked from a file or the scene stays"""

    bl_idname = "urban_massing.load_preset"
    bl_label = "Preset"
    preset: str

    def request(self, owner: state.Holder) -> Request:
        return Request.of_preset(self.preset, owner)

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        super().finish(context, request, result)
        state.store(state.holder(state.scene_of(context)), state.PRESET, self.preset)


class URBAN_MASSING_OT_along_curve(Generating):
    """Add a model of one street of houses, along the active curve"""

    bl_idname = "urban_massing.along_curve"
    bl_label = "Houses Along Curve"
    makes_new_model = True

    def request(self, owner: state.Holder) -> Request:
        curve = bpy.context.active_object
        if curve is None or not can_be_site(curve):
            raise InputError("No curve is active. Click the street's centre line first.")
        table = to_table(read_recipe("townscape-street", {}, print))
        return Request.drawn(table, curve, units.of_scene(state.scene_holding(curve)))


CLASSES = (
    URBAN_MASSING_OT_generate,
    URBAN_MASSING_OT_rebuild,
    URBAN_MASSING_OT_add_model,
    URBAN_MASSING_OT_new_seed,
    URBAN_MASSING_OT_paper_rule,
    URBAN_MASSING_OT_load_preset,
    URBAN_MASSING_OT_along_curve,
)
