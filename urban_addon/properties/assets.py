"""`model.urban_massing_assets`: the user's collections for trees, furniture and facade parts."""

from typing import Any

import bpy

from ...core.errors import InputError
from ..runtime.build import Request
from ..runtime.saved import shown_by
from ..runtime.worker import Work
from ..scene import assets, objects, split_objects, state
from .keys import props


def _changed(group: Any, _context: bpy.types.Context) -> None:
    target = group.id_data
    if not state.is_model(target):
        return
    try:
        objects.check_writable(target)
        model = shown_by(target) or Work(Request.stored(target).model_task()).result()
    except InputError as error:
        state.store(target, state.ERROR, str(error))
        return
    warnings = model.figures["warnings"]
    warnings[:] = [own for own in warnings if not own.startswith("The collection ")]
    split_objects.write(target, model)
    state.write_metrics(target, state.metrics(target) | {"warnings": warnings})


def _facades_changed(group: Any, context: bpy.types.Context) -> None:
    if group.facades:
        state.store(group.id_data, state.DETAILS, True)
    _changed(group, context)


def _collection(name: str, description: str, update: Any = _changed) -> Any:
    return props.PointerProperty(
        type=bpy.types.Collection,
        name=name,
        description=description,
        poll=lambda _, collection: not assets.holds_a_model(collection),
        update=update,
    )


_PROPERTIES = {
    "trees": _collection("Trees", "Each tree is one of this collection's objects"),
    "furniture": _collection("Street Furniture", "Its objects line the kerbs, with -Y to the road"),
    "facades": _collection(
        "Facade Parts",
        "Its objects replace the details that they are named after, such as Window and Door",
        _facades_changed,
    ),
}
_GROUP = type(
    "URBAN_MASSING_PG_assets", (bpy.types.PropertyGroup,), {"__annotations__": _PROPERTIES}
)
CLASSES = (_GROUP,)


def attach() -> None:
    bpy.types.Object.urban_massing_assets = props.PointerProperty(type=_GROUP)  # type: ignore[attr-defined]


def detach() -> None:
    del bpy.types.Object.urban_massing_assets  # type: ignore[attr-defined]
