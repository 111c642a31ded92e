"""The operators that read and write files."""

from pathlib import Path
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.io.files import check_not_an_input
from ...core.io.read import PACKED, SUFFIXES
from ...core.io.write import WRITERS, write_model
from ...core.recipe.files import read_recipe, save_recipe
from ...core.recipe.tables import input_paths, to_table, with_value
from ...core.stage.job import Job, Progress
from ...core.worker.tasks import DIFFERS, Result, compute
from ..properties.editing import path_of
from ..properties.keys import props
from ..render import output
from ..runtime.build import Request
from ..runtime.worker import Task
from ..scene import state
from .base import Generating, Status, declaring


def _file_properties(*suffixes: str, writes: bool = False) -> dict[str, Any]:
    hidden = {"options": {"HIDDEN", "SKIP_SAVE"}}
    pattern = ";".join(f"*{suffix}" for suffix in suffixes)
    return {
        "filepath": props.StringProperty(name="File", subtype="FILE_PATH"),
        "filter_glob": props.StringProperty(default=pattern, **hidden),
        "check_existing": props.BoolProperty(default=writes, **hidden),
        "chosen": props.BoolProperty(**hidden),
    }


class _WithFile(Generating):
    """The file browser can only `execute`, which would hold the window; so that invokes anew."""

    filepath: str
    chosen: bool
    suffix = ".toml"
    _browsing = False

    def path(self) -> Path:
        if not self.filepath:
            raise InputError("No file is named. Give a filepath.")
        path = Path(bpy.path.abspath(self.filepath))
        return path if path.suffix or path.is_dir() else path.with_suffix(self.suffix)

    def invoke(self, context: Any, event: Any) -> Status:
        if self.chosen:
            return super().invoke(context, event)
        self.filepath, self._browsing = (
            str(Path(self.filepath or "model").with_suffix(self.suffix)),
            True,
        )
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Any) -> Status:
        if not self._browsing:
            return super().execute(context)
        self.attempt(lambda: self.again(filepath=str(self.path()), chosen=True))
        return {"CANCELLED"}

    def cancel(self, context: Any) -> None:
        if not self._browsing:
            super().cancel(context)


@declaring(**_file_properties(".toml"))
class URBAN_MASSING_OT_load_recipe(_WithFile):
    """Read a TOML recipe and build it"""

    bl_idname = "urban_massing.load_recipe"
    bl_label = "Load Recipe"

    def request(self, owner: state.Holder) -> Request:
        recipe = read_recipe(self.path(), {}, lambda warning: self.report({"WARNING"}, warning))
        return Request(to_table(recipe))


@declaring(**_file_properties(*SUFFIXES, *PACKED))
class URBAN_MASSING_OT_match_neighbourhood(_WithFile):
    """Fit the townscape's dice and ranges to a file of real building footprints"""

    bl_idname = "urban_massing.match_neighbourhood"
    bl_label = "Match a Neighbourhood"
    suffix = ".gpkg"

    def task(self, request: Request) -> Task:
        from ...core.analysis.townscape.matching import matching_keys

        path, recipe = self.path(), request.resolved()
        section = path_of(state.scene_of(bpy.context), "massing")

        def matched(progress: Progress | None) -> Any:
            warnings: list[str] = []
            keys = {f"{section}.{k}": v for k, v in matching_keys(path, warnings.append).items()}
            table = recipe
            for key, value in keys.items():
                table = with_value(table, key, value)
            return keys, warnings, compute(table, progress)

        return matched

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        keys, warnings, built = result
        for warning in warnings:
            self.report({"WARNING"}, warning)
        super().finish(context, self.changed(state.holder(state.scene_of(context)), keys), built)


@declaring(**_file_properties(".toml", writes=True))
class URBAN_MASSING_OT_save_recipe(_WithFile):
    """Write the recipe as TOML, for the command line or another file"""

    bl_idname = "urban_massing.save_recipe"
    bl_label = "Save Recipe"
    bl_options = set()

    def task(self, request: Request) -> Task:
        recipe, path = request.resolved(), self.path()
        return lambda _: save_recipe(recipe, path)

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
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
    **_file_properties(*WRITERS, ".blend", writes=True),
)
class URBAN_MASSING_OT_export(_WithFile):
    """Write the model as a report or a schedule, or for GIS, CAD, BIM, 3D programs or a printer"""

    bl_idname = "urban_massing.export"
    bl_label = "Export"
    bl_options = set()
    format: str

    @property
    def suffix(self) -> str:  # type: ignore[override]
        return self.format

    def task(self, request: Request) -> Task:
        path, with_meshes, without = self.path(), request.task(), request.model_task()
        check_not_an_input(path, input_paths(request.resolved()))

        def write(progress: Progress | None) -> Result | list[str]:
            if path.suffix.lower() == ".blend":
                return with_meshes(progress)
            model = without(progress)
            warnings = [text for text in model.figures["warnings"] if text.startswith(DIFFERS)]
            write_model(model, path, warnings.append, progress)
            return warnings

        return write

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        if isinstance(result, list):
            for warning in result:
                self.report({"WARNING"}, warning)
        else:
            output.save_blend(Request(request.resolved()), result, self.path())
        self.report({"INFO"}, f"Exported {self.path()}")


@declaring(**_file_properties(".gpkg", writes=True))
class URBAN_MASSING_OT_export_study(_WithFile):
    """Write the study that colours the model as layers of a GeoPackage, with the model's own"""

    bl_idname = "urban_massing.export_study"
    bl_label = "Export Study"
    bl_options = set()
    suffix = ".gpkg"

    def task(self, request: Request) -> Task:
        path, build = self.path(), request.model_task()
        if path.suffix.lower() != ".gpkg":
            raise InputError(f"{path}: a study is written as a GeoPackage. Use .gpkg.")

        def write(progress: Progress | None) -> list[str]:
            from ...core.analysis.study import Study
            from ...core.io.write.gis.studies import write_studies

            model = build(progress)
            if model.analysis.colour == "none":
                raise InputError("No study is shown. Choose one under Analysis, Colour By.")
            study = Study(model, Job("analysis", progress=progress))
            write_studies(study, [model.analysis.colour], path)
            return study.job.warnings

        return write

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        for warning in result:
            self.report({"WARNING"}, warning)
        self.report({"INFO"}, f"Exported {self.path()}")


CLASSES = (
    URBAN_MASSING_OT_load_recipe,
    URBAN_MASSING_OT_match_neighbourhood,
    URBAN_MASSING_OT_save_recipe,
    URBAN_MASSING_OT_export,
    URBAN_MASSING_OT_export_study,
)
