"""The studies by name. Add a new one here, and to `Colouring` in model/weather.py."""

from . import compliance, daylight, noise, yields
from .basic import BASIC
from .declaration import StudyKind

KINDS: dict[str, StudyKind] = {
    **BASIC,
    "daylight": daylight.STUDY,
    "noise": noise.STUDY,
    "yield": yields.STUDY,
    "compliance": compliance.STUDY,
}
USUAL = tuple(BASIC)  # that run when none is named
