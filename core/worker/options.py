"""The work of switching between design options: packing the one, and building the other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..recipe.structs import Table
from ..stage.job import Progress
from .tasks import Stored, built_on


@dataclass(frozen=True)
class Packed:
    """A design as it is put aside."""

    data: bytes | None  # as a .blend file holds a model
    metrics: dict[str, Any]


def packed(
    table: Table,
    resolve: Callable[[Table], Table],
    stored: Stored | None,
    progress: Progress | None,
) -> Packed:
    """A recipe that cannot be built has no figures, and keeps the model that it was built on."""
    from ..pipeline.saved import to_bytes

    try:
        model, _, saved = built_on(resolve(table), progress, stored, False)
    except InputError:
        if stored and not stored.data:  # its meshes are all there is of it
            raise
        return Packed(stored.data if stored else None, {})
    return Packed(to_bytes(model, table, resolve, saved), model.metrics)
