"""Libraries that load on first use, since Blender waits for the add-on's imports at each start.

So no constant or default may use them, and annotations that do must be postponed.
"""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["np", "scipy", "shapely"]


class _Library:
    """Unlike importlib's LazyLoader, this leaves `sys.modules` alone and is safe among threads."""

    def __init__(self, name: str) -> None:
        self.__name = name

    def __getattr__(self, attribute: str) -> Any:
        value = getattr(importlib.import_module(self.__name), attribute)
        setattr(self, attribute, value)
        return value


if TYPE_CHECKING:
    import numpy as np
    import scipy
    import shapely
else:
    np, scipy, shapely = map(_Library, ("numpy", "scipy", "shapely"))
