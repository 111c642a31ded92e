"""The operator that gives an account of what is read from the recipe's files."""

import json
from pathlib import Path
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.recipe.files import load_recipe
from ...core.stage.job import Progress
from ..properties.keys import props
from ..runtime.build import Request
from ..runtime.worker import Task
from ..scene import state
from .base import Generating, declaring

ACCOUNT = "urban_massing_account"  # the scene's property that holds the last one, as JSON
PLAN = "Urban Massing Inputs"  # the image


def last_account(scene: bpy.types.Scene) -> dict[str, Any] | None:
    """What `inspect` found when it last ran in this scene, as `inspect --json` prints it."""
    return json.loads(text) if (text := scene.get(ACCOUNT)) else None


@declaring(
    filepath=props.StringProperty(
        name="File", description="One file, in place of the recipe's", options={"SKIP_SAVE"}
    ),
    plan=props.BoolProperty(name="Plan", description="Draw it too", options={"SKIP_SAVE"}),
)
class URBAN_MASSING_OT_inspect(Generating):
    """List what the site's, the context's and the terrain's files give, and what is left out"""

    bl_idname = "urban_massing.inspect"
    bl_label = "Inspect Files"
    filepath: str
    plan: bool

    def task(self, request: Request) -> Task:
        from ...core.inspection.plan import draw_plan
        from ...core.inspection.reading import inspect_file, inspect_site
        from ...core.inspection.report import as_data

        params = load_recipe(request.resolved()).site
        path = Path(bpy.path.abspath(self.filepath)) if self.filepath else None
        if not (path or params.files):
            raise InputError("The recipe reads no files. Choose a site, a context or a terrain.")
        picture = Path(bpy.app.tempdir, "urban_massing_inputs.png") if self.plan else None

        def inspect(progress: Progress | None) -> tuple[dict[str, Any], Path | None]:
            found = (
                inspect_file(path, None, params, progress)
                if path
                else inspect_site(params, progress)
            )
            if picture and found.site:
                draw_plan(found, picture)
            return as_data(found), picture if found.site else None

        return inspect

    def finish(self, context: bpy.types.Context, request: Request, result: Any) -> None:
        data, picture = result
        state.scene_of(context)[ACCOUNT] = json.dumps(data)
        if picture:
            _show(picture, context)
        if data["error"]:
            self.report({"WARNING"}, data["error"])


def _show(picture: Path, context: Any) -> None:
    """As an image of the .blend, in an image editor: one that is open, or else a new window."""
    if old := bpy.data.images.get(PLAN):
        bpy.data.images.remove(old)
    image = bpy.data.images.load(str(picture))
    image.name = PLAN
    image.pack()
    if bpy.app.background:
        return
    windows = context.window_manager.windows
    editors = [
        own for window in windows for own in window.screen.areas if own.type == "IMAGE_EDITOR"
    ]
    if not editors:
        bpy.ops.wm.window_new()
        editors = [windows[-1].screen.areas[0]]
        editors[0].type = "IMAGE_EDITOR"
    editors[0].spaces.active.image = image


CLASSES = (URBAN_MASSING_OT_inspect,)
