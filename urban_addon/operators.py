"""The operators, all under `bpy.ops.urban_massing`."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import bpy

from ..core.errors import Cancelled, InputError
from ..core.io.export import WRITERS, export
from ..core.massing.automaton import PAPER_RULES_3D
from ..core.massing.footprints import PAPER_RULES
from ..core.pipeline import generate
from ..core.recipe import Table, to_table, with_value
from ..core.recipe_files import preset_names, preset_summary, read_recipe, save_recipe
from ..core.site import SOURCES
from ..core.views import VIEWS
from . import objects, render, state
from .generating import CACHE, Request, Result, apply, compute
from .properties import current_params, props, show_site_object, title

if TYPE_CHECKING:
    from bpy.stub_internal.rna_enums import OperatorReturnItems

Status = set["OperatorReturnItems"]
Class = TypeVar("Class", bound=type)
PATIENCE = 0.3  # seconds that a click waits before the work goes on behind a progress line


def declaring(**properties: Any) -> Callable[[Class], Class]:
    """Declare Blender properties, which are not types, outside the class's annotations."""

    def declare(cls: Class) -> Class:
        cls.__annotations__ = properties
        return cls

    return declare


class _Reporting(bpy.types.Operator):
    """Turns bad input into a message."""

    def run(self, context: bpy.types.Context) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> Status:
        return self.attempt(lambda: self.run(context))

    def attempt(self, work: Callable[[], object]) -> Status:
        try:
            work()
        except InputError as error:
            self.report({"ERROR"}, str(error))
        except Cancelled:
            self.report({"INFO"}, "Stopped; the model is as it was")
        else:
            return {"FINISHED"}
        return {"CANCELLED"}


class _Generating(_Reporting):
    """Changes the recipe and builds it: both or neither. From the sidebar, Esc stops it."""

    bl_options = {"UNDO"}
    makes_new_model = False

    def request(self, owner: state.Holder) -> Request:
        return Request.stored(owner)

    def changed(self, owner: state.Holder, values: Table) -> Request:
        request = Request.stored(owner)
        table = request.table
        for key, value in values.items():
            table = with_value(table, key, value)
        return Request(table, request.site_object)

    def run(self, context: bpy.types.Context) -> None:
        request = self.request(state.holder(state.scene_of(context)))
        self.finish(context, request, compute(request.resolved()))

    def finish(self, context: bpy.types.Context, request: Request, result: Result) -> None:
        scene = state.scene_of(context)
        target = None if self.makes_new_model else state.active_model(scene)
        before = state.metrics(target).get("site_area") if target else None
        model = apply(scene, target, request, result)
        state.settings(scene).model = model
        show_site_object(state.settings(scene))
        if before != result.model.metrics["site_area"]:
            objects.frame_in_viewports(model, context.screen)
        for warning in result.model.metrics["warnings"]:
            self.report({"WARNING"}, warning)

    def invoke(self, context: Any, event: Any) -> Status:
        if "CANCELLED" in self.attempt(lambda: self._start(context)):
            return {"CANCELLED"}
        try:
            self._work.exception(None if bpy.app.background else PATIENCE)
        except TimeoutError:
            self._timer = context.window_manager.event_timer_add(0.1, window=context.window)
            context.window_manager.modal_handler_add(self)
            return {"RUNNING_MODAL"}
        return self._collect(context)

    def _start(self, context: bpy.types.Context) -> None:
        self._request = self.request(state.holder(state.scene_of(context)))
        stop = self._stop = threading.Event()
        status = self._status = [""]

        # Closes over plain objects: Blender may free the operator while the thread runs.
        def progress(stage: str, share: float) -> None:
            status[0] = f"Urban Massing: {stage} {share:.0%}. Esc to stop"
            if stop.is_set():
                raise Cancelled

        worker = ThreadPoolExecutor(1)
        self._work: Future[Result] = worker.submit(compute, self._request.resolved(), progress)
        worker.shutdown(wait=False)

    def _collect(self, context: bpy.types.Context) -> Status:
        return self.attempt(lambda: self.finish(context, self._request, self._work.result()))

    def modal(self, context: Any, event: Any) -> Status:
        if event.type == "ESC":
            self._stop.set()
        if not self._work.done():
            context.workspace.status_text_set(self._status[0])
            # The view may move, but the recipe must hold still.
            looking = event.type.startswith(("MIDDLEMOUSE", "TRACKPAD", "NDOF"))
            return {"PASS_THROUGH" if looking else "RUNNING_MODAL"}
        self.cancel(context)
        for area in context.screen.areas:
            area.tag_redraw()
        return self._collect(context)

    def cancel(self, context: Any) -> None:
        self._stop.set()
        context.window_manager.event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)


class URBAN_MASSING_OT_generate(_Generating):
    """Build the model from its recipe"""

    bl_idname = "urban_massing.generate"
    bl_label = "Generate"


class URBAN_MASSING_OT_add_model(_Generating):
    """Add another model beside this one, starting from the same recipe"""

    bl_idname = "urban_massing.add_model"
    bl_label = "Add Model"
    makes_new_model = True

    def request(self, owner: state.Holder) -> Request:
        return Request(Request.stored(owner).table)


class URBAN_MASSING_OT_new_seed(_Generating):
    """Build another variant from the same rules, with the next seed"""

    bl_idname = "urban_massing.new_seed"
    bl_label = "New Seed"

    def request(self, owner: state.Holder) -> Request:
        return self.changed(owner, {"seed": state.read_table(owner).get("seed", 0) + 1})


_PAPER_ITEMS = [
    (digits, digits, f"{rule.character}: builds on {rule.density:.0%} of open land")
    for digits, rule in PAPER_RULES.items()
] + [
    (digits, digits, f"The paper's 3D rule for {ground}, with the {title(votes)} neighbourhood")
    for digits, (ground, votes) in PAPER_RULES_3D.items()
]


@declaring(rule=props.EnumProperty(name="Rule", items=_PAPER_ITEMS))
class URBAN_MASSING_OT_paper_rule(_Generating):
    """Use one of the rules in Koenig's paper"""

    bl_idname = "urban_massing.paper_rule"
    bl_label = "Paper's Rule"
    rule: str

    def request(self, owner: state.Holder) -> Request:
        values: Table
        if self.rule in PAPER_RULES:
            start = PAPER_RULES[self.rule].start_density
            values = {"rule": self.rule, "neighbourhood": "moore", "start_density": start}
        else:
            values = {"rule_3d": self.rule, "neighbourhood_3d": PAPER_RULES_3D[self.rule][1]}
        known = current_params(state.scene_of(bpy.context), "massing")
        return self.changed(owner, {f"massing.{k}": v for k, v in values.items() if k in known})


@declaring(
    preset=props.EnumProperty(
        name="Preset",
        items=[(name, title(name), preset_summary(name)) for name in preset_names()],
        default=state.FIRST_PRESET,
    )
)
class URBAN_MASSING_OT_load_preset(_Generating):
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
        if current.site_object or site.get("file"):
            for key in site.keys() & {*SOURCES, "layer"}:
                table = with_value(table, f"site.{key}", site[key])
        return Request(table, current.site_object)


def _file_properties(pattern: str) -> dict[str, Any]:
    return {
        "filepath": props.StringProperty(name="File", subtype="FILE_PATH"),
        "filter_glob": props.StringProperty(default=pattern, options={"HIDDEN"}),
        "check_existing": props.BoolProperty(default=True, options={"HIDDEN"}),
    }


class _WithFile(_Reporting):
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


@declaring(**{k: v for k, v in _file_properties("*.toml").items() if k != "check_existing"})
class URBAN_MASSING_OT_load_recipe(_WithFile, _Generating):
    """Read a TOML recipe and build it"""

    bl_idname = "urban_massing.load_recipe"
    bl_label = "Load Recipe"

    def request(self, owner: state.Holder) -> Request:
        recipe = read_recipe(self.path(), {}, lambda warning: self.report({"WARNING"}, warning))
        return Request(to_table(recipe))


@declaring(**_file_properties("*.toml"))
class URBAN_MASSING_OT_save_recipe(_WithFile):
    """Write the recipe as TOML, for the command line or another file"""

    bl_idname = "urban_massing.save_recipe"
    bl_label = "Save Recipe"

    def run(self, context: bpy.types.Context) -> None:
        save_recipe(Request.stored(state.holder(state.scene_of(context))).resolved(), self.path())
        self.report({"INFO"}, f"Saved {self.path()}")


@declaring(**_file_properties(";".join(f"*{suffix}" for suffix in WRITERS)))
class URBAN_MASSING_OT_export(_WithFile):
    """Write the site, streets, blocks, plots and buildings for GIS, in the site's coordinates"""

    bl_idname = "urban_massing.export"
    bl_label = "Export GeoPackage"
    suffix = ".gpkg"

    def run(self, context: bpy.types.Context) -> None:
        recipe = Request.stored(state.holder(state.scene_of(context))).resolved()
        export(generate(recipe, cache=CACHE), self.path())
        self.report({"INFO"}, f"Exported {self.path()}")


@declaring(
    view=props.EnumProperty(
        name="View", items=[(name, title(name), text) for name, text in VIEWS.items()]
    )
)
class URBAN_MASSING_OT_set_up_render(_Reporting):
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
    URBAN_MASSING_OT_save_recipe,
    URBAN_MASSING_OT_export,
    URBAN_MASSING_OT_set_up_render,
)
