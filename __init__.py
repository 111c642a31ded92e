"""Urban Massing: streets, plots and 3D massing for a real site.

This folder is both the Python package and the Blender extension. The names in `__all__` are the
public interface; the modules below are internal.
"""

import sys
from collections.abc import Sequence

try:
    from .core.analysis.colouring import analyse
    from .core.errors import Cancelled, InputError
    from .core.exports import export
    from .core.model import Model
    from .core.pipeline import generate
    from .core.recipe import Recipe
    from .core.recipe_files import load_recipe, preset_names, save_recipe
    from .core.stages import Cache
except ImportError as error:
    if not __name__.startswith("bl_ext."):
        raise
    raise ImportError(
        f"Urban Massing cannot load its libraries ({error}). Its zips have wheels for Python 3.11 "
        f"and 3.13; this Blender runs {sys.version.split()[0]} on {sys.platform}. Install the zip "
        "for your platform in a Blender from blender.org."
    ) from error

__all__ = [
    "Cache",
    "Cancelled",
    "InputError",
    "Model",
    "Recipe",
    "analyse",
    "export",
    "generate",
    "load_recipe",
    "preset_names",
    "register",
    "save_recipe",
    "unregister",
]


def register() -> None:
    """Add the sidebar, the operators and the `urban_massing` command to Blender."""
    from . import urban_addon

    def command(argv: Sequence[str]) -> int:
        from .cli import main

        return main(argv)

    urban_addon.register(command)


def unregister() -> None:
    """Remove all that `register` added."""
    from . import urban_addon

    urban_addon.unregister()
