"""Urban Massing: streets, plots and 3D massing for a real site.

This folder is both the Python package and the Blender extension. The names in `__all__` are the
public interface; the modules below are internal.
"""

import gc
import importlib
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.analysis.colouring import analyse
    from .core.edits.adopted import building_from_mesh
    from .core.errors import Cancelled, InputError
    from .core.io.write import export
    from .core.massing.voxel.stepping import step_rule
    from .core.model import Model
    from .core.pipeline.generate import generate
    from .core.recipe.files import load_recipe, preset_names, save_recipe
    from .core.recipe.structs import Recipe
    from .core.stage.cache import Cache

__all__ = [
    "Cache",
    "Cancelled",
    "InputError",
    "Model",
    "Recipe",
    "analyse",
    "building_from_mesh",
    "export",
    "generate",
    "load_recipe",
    "preset_names",
    "register",
    "save_recipe",
    "step_rule",
    "unregister",
]
_HOMES = {
    "analyse": "analysis.colouring",
    "building_from_mesh": "edits.adopted",
    "Cache": "stage.cache",
    "export": "io.write",
    "generate": "pipeline.generate",
    "Model": "model",
    "Recipe": "recipe.structs",
    "step_rule": "massing.voxel.stepping",
    **dict.fromkeys(("Cancelled", "InputError"), "errors"),
    **dict.fromkeys(("load_recipe", "preset_names", "save_recipe"), "recipe.files"),
}


def __getattr__(name: str) -> Any:
    """Each name loads on first use, since Blender imports this at every start."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".core.{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def register() -> None:
    """Add the sidebar, the operators and the `urban_massing` command to Blender.

    Blender calls this when the extension is enabled; call it yourself when using bpy as a module.
    It adds `scene.urban_massing` and `bpy.ops.urban_massing`, and loads no large library.
    """
    # Importing makes no garbage, and looking for some among Blender's objects would slow its start.
    collecting = gc.isenabled()
    gc.disable()
    try:
        urban_addon = importlib.import_module(".urban_addon", __name__)
    except ImportError as error:
        if not __name__.startswith("bl_ext."):
            raise
        raise ImportError(
            f"Urban Massing cannot load its libraries ({error}). This Blender runs Python "
            f"{sys.version.split()[0]} on {sys.platform}. Remove the extension, and install the "
            "zip that has this platform and Python in its name; there are zips for 3.11 and 3.13."
        ) from error
    finally:
        if collecting:
            gc.enable()

    def command(argv: Sequence[str]) -> int:
        from .cli import main

        return main(argv)

    urban_addon.register(command)


def unregister() -> None:
    """Remove all that `register` added. Models stay in the scene, with their recipes."""
    from . import urban_addon

    urban_addon.unregister()
