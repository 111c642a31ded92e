"""The operators that build, load, save and render, all under `bpy.ops.urban_massing`."""

from pathlib import Path
from typing import Any

import bpy

from ..core.errors import InputError
from ..core.exports import WRITERS, export
from ..core.io.files import check_not_an_input
from ..core.io.vectors import PACKED, SUFFIXES
from ..core.massing.automaton import PAPER_RULES_3D
from ..core.massing.footprints import PAPER_RULES
from ..core.massing.free import PAPER_RULES_FREE
from ..core.matching import matching_keys
from ..core.pipeline import generate
from ..core.recipe import Table
from ..core.recipe_files import preset_names, preset_summary, read_recipe, save_recipe
from ..core.recipe_tables import input_paths, to_table, with_value
from ..core.views import VIEWS
from . import objects, render, state
from .editing import current_params, path_of
from .generating import CACHE, Request, compute
from .outlines import can_be_site
from .properties import props, title
from .running import Generating, Reporting, Status, declaring


class URBAN_MASSING_OT_generate(Generating):
    """Build the model from its recipe"""

    bl_idname = "urban_massing.generate"
    bl_label = "Generate"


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
        table = to_table(read_recipe(self.preset, {}, print))
        try:
            current = Request.stored(owner)
        except InputError:  # a preset is the way out of a broken recipe
            return Request(table)
        site = current.table.get("site", {})
        if not current.site_object and not site.get("file"):
            return Request(table)
        for key in sorted(site.keys() - {"cell_size", "field_columns"}):
            table = with_value(table, f"site.{key}", site[key])
        links = {key: obj for key, obj in current.links.items() if key.startswith("site.")}
        return Request(table, current.site_object, links)


def _file_properties(pattern: str) -> dict[str, Any]:
    return {
        "filepath": props.StringProperty(name="File", subtype="FILE_PATH"),
        "filter_glob": props.StringProperty(default=pattern, options={"HIDDEN"}),
        "check_existing": props.BoolProperty(default=True, options={"HIDDEN"}),
    }


def _opened(pattern: str) -> dict[str, Any]:
    return {k: v for k, v in _file_properties(pattern).items() if k != "check_existing"}


class _WithFile(Reporting):
    filepath: str
    suffix = ".toml"

    def path(self) -> Path:
        if not self.filepath:
            raise InputError("No file is named. Give a filepath.")
        path = Path(bpy.path.abspath(self.filepath))
        return path if path.suffix or path.is_dir() else path.with_suffix(self.suffix)

    def invoke(self, context: Any, event: Any) -> Status:
        self.filepath = self.filepath or f"model{self.suffix}"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


@declaring(**_opened("*.toml"))
class URBAN_MASSING_OT_load_recipe(_WithFile, Generating):
    """Read a TOML recipe and build it"""

    bl_idname = "urban_massing.load_recipe"
    bl_label = "Load Recipe"

    def request(self, owner: state.Holder) -> Request:
        recipe = read_recipe(self.path(), {}, lambda warning: self.report({"WARNING"}, warning))
        return Request(to_table(recipe))


@declaring(**_opened(";".join(f"*{suffix}" for suffix in (*SUFFIXES, *PACKED))))
class URBAN_MASSING_OT_match_neighbourhood(_WithFile, Generating):
    """Fit the townscape's dice and ranges to a file of real building footprints"""

    bl_idname = "urban_massing.match_neighbourhood"
    bl_label = "Match a Neighbourhood"
    suffix = ".gpkg"

    def request(self, owner: state.Holder) -> Request:
        keys = matching_keys(self.path(), lambda warning: self.report({"WARNING"}, warning))
        path = path_of(state.scene_of(bpy.context), "massing")
        return self.changed(owner, {f"{path}.{key}": value for key, value in keys.items()})


class URBAN_MASSING_OT_along_curve(Generating):
    """Add a model of one street of houses, along the active curve"""

    bl_idname = "urban_massing.along_curve"
    bl_label = "Houses Along Curve"
    makes_new_model = True

    def request(self, owner: state.Holder) -> Request:
        curve = bpy.context.active_object
        if curve is None or not can_be_site(curve):
            raise InputError("No curve is active. Click the street's centre line first.")
        return Request.drawn(to_table(read_recipe("townscape-street", {}, print)), curve)


@declaring(**_file_properties("*.toml"))
class URBAN_MASSING_OT_save_recipe(_WithFile):
    """Write the recipe as TOML, for the command line or another file"""

    bl_idname = "urban_massing.save_recipe"
    bl_label = "Save Recipe"

    def run(self, context: bpy.types.Context) -> None:
        save_recipe(Request.stored(state.holder(state.scene_of(context))).resolved(), self.path())
        self.report({"INFO"}, f"Saved {self.path()}")


_FORMATS = {name: suffix for suffix, (name, _) in reversed(WRITERS.items())}


@declaring(
    format=props.EnumProperty(
        name="Format",
        description="For a file name with no extension of its own",
        items=[
            (suffix, name, suffix)
            for suffix, (name, _) in WRITERS.items()
            if _FORMATS[name] == suffix
        ]
        + [(".blend", "Blender File", "The model alone, in a scene of its own")],
    ),
    **_file_properties(";".join(f"*{suffix}" for suffix in (*WRITERS, ".blend"))),
)
class URBAN_MASSING_OT_export(_WithFile):
    """Write the model for GIS, CAD, 3D programs, a printer or a spreadsheet"""

    bl_idname = "urban_massing.export"
    bl_label = "Export"
    format: str

    def invoke(self, context: Any, event: Any) -> Status:
        self.filepath = str(Path(self.filepath or "model").with_suffix(self.format))
        return super().invoke(context, event)

    def run(self, context: bpy.types.Context) -> None:
        self.suffix = self.format
        recipe, path = Request.stored(state.holder(state.scene_of(context))).resolved(), self.path()
        check_not_an_input(path, input_paths(recipe))
        if path.suffix.lower() == ".blend":
            render.save_blend(Request(recipe), compute(recipe), path)
        else:
            export(generate(recipe, cache=CACHE), path)
        self.report({"INFO"}, f"Exported {path}")


@declaring(
    view=props.EnumProperty(
        name="View", items=[(name, title(name), text) for name, text in VIEWS.items()]
    )
)
class URBAN_MASSING_OT_set_up_render(Reporting):
    """Add a camera, a sun and a backdrop for the model, and switch the scene to Cycles"""

    bl_idname = "urban_massing.set_up_render"
    bl_label = "Set Up Render"
    bl_options = {"UNDO"}
    view: str

    def run(self, context: bpy.types.Context) -> None:
        scene = state.scene_of(context)
        target = state.active_model(scene)
        if target is None or not len(objects.local_points(target)):
            raise InputError("The scene has no model to render. Generate one first.")
        model = generate(Request.stored(target).resolved(), cache=CACHE)
        render.set_up(scene, target, model, self.view)


CLASSES = (
    URBAN_MASSING_OT_generate,
    URBAN_MASSING_OT_add_model,
    URBAN_MASSING_OT_new_seed,
    URBAN_MASSING_OT_paper_rule,
    URBAN_MASSING_OT_load_preset,
    URBAN_MASSING_OT_load_recipe,
    URBAN_MASSING_OT_match_neighbourhood,
    URBAN_MASSING_OT_along_curve,
    URBAN_MASSING_OT_save_recipe,
    URBAN_MASSING_OT_export,
    URBAN_MASSING_OT_set_up_render,
)
