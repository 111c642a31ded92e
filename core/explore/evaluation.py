"""Building one variant, wherever that runs, and the names of its figures."""

import base64
import functools
from collections.abc import Mapping, Sequence
from typing import Any

from ..analysis.colouring import STUDIES, analyse
from ..errors import InputError, nearest
from ..io.write.thumbnail import thumbnail
from ..pipeline.generate import generate
from ..recipe.structs import Table
from ..stage.cache import Cache

Outcome = dict[str, Any]  # figures, warnings and a picture; or an error
SHORT = {
    "sun": "sun.facade_hours",
    "shelter": "shelter.mean",
    "daylight": "daylight.facade_vsc",
    "noise": "noise.facade_lden",
    "compliance": "compliance.passed_share",
}
_STUDIES = tuple(name for name in STUDIES if name != "use")  # whose figures are metrics anyway
# Figures that only some models have.
_OPTIONAL = (
    "floor_area_by_use.",
    "sun.neighbours.",
    "sun.hours_by_use.",
    "shelter.by_use.",
    "daylight.neighbours.",
    "compliance.rules.",
    "yield.by_use.",
    "city.",
    "swarm.",
    "vote.",
)


def flattened(figures: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    """The numbers among nested figures, by dotted name; without the timings."""
    flat: dict[str, float] = {}
    for key, value in figures.items():
        if isinstance(value, Mapping) and key != "seconds":
            flat |= flattened(value, f"{prefix}{key}.")
        elif isinstance(value, int | float):
            flat[prefix + key] = value
    return flat


def studies_for(names: Sequence[str]) -> tuple[str, ...]:
    """The studies that must run to give these dotted figures."""
    return tuple(study for study in _STUDIES if any(name.startswith(f"{study}.") for name in names))


def figure_names(names: Sequence[str]) -> list[str]:
    """Figures' names with the `SHORT` ones spelled out; `InputError` for one that no model has."""
    full = [SHORT.get(name, name) for name in names]
    known = measured({"site": {"size": [200, 160]}}, studies_for(full))["figures"] if full else {}
    for name in full:
        if name not in known and not name.startswith(_OPTIONAL):
            raise InputError(
                f"{name!r} is not a figure. Did you mean {nearest(name, [*known, *SHORT])!r}?"
            )
    return full


def measured(recipe: Table, studies: Sequence[str], cache: Cache | None = None) -> Outcome:
    """Build a variant and run its studies. A failure is returned as its `error`, and not raised.

    A success has `figures` by dotted name, `warnings`, and a base64 `picture`.
    """
    try:
        model = generate(recipe, cache=cache)
        costs = {"limits": {"cost": sum(own["floor_area"] for own in model.metrics["limits"])}}
        figures = flattened(model.metrics | costs | (analyse(model, *studies) if studies else {}))
        picture = base64.b64encode(thumbnail(model)).decode()
    except InputError as error:
        return {"error": str(error)}
    except Exception as error:  # one variant's fault must not cost the others
        return {"error": f"{type(error).__name__}: {error}"}
    return {"figures": figures, "warnings": model.metrics["warnings"], "picture": picture}


_process_cache = functools.cache(Cache)


def measured_in_turn(recipe: Table, studies: Sequence[str]) -> Outcome:
    """For a process that builds one variant at a time, and so can keep their stages."""
    return measured(recipe, studies, _process_cache())
