"""Where objects stand, with their parents; and moving a model without what it is built from."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import bpy
from mathutils import Matrix

from ...core.geometry.arrays import Floats
from ...core.lazy import np
from . import state

_depsgraph: ContextVar[Any] = ContextVar("depsgraph", default=None)
_still: ContextVar[Collection[Any]] = ContextVar("still", default=())


@contextmanager
def reading(depsgraph: bpy.types.Depsgraph, still: Collection[Any]) -> Iterator[None]:
    """Read objects as a handler's depsgraph has them, and those that are `still` not at all.

    A render's has other modifiers than the viewport's, and none on what it does not show.
    """
    tokens = _depsgraph.set(depsgraph), _still.set(still)
    try:
        yield
    finally:
        _depsgraph.reset(tokens[0])
        _still.reset(tokens[1])


def is_still(obj: bpy.types.Object) -> bool:
    """Whether the object's last shape is to be kept."""
    return obj in _still.get()


def lacks_modifiers(obj: bpy.types.Object) -> bool:
    """Blender does not run those of an object that is disabled or excluded."""
    if not obj.modifiers:
        return False
    if (depsgraph := _depsgraph.get()) and depsgraph.mode == "RENDER":
        return obj.hide_render
    return obj.hide_viewport or not (obj.visible_get() or obj.hide_get())


def evaluated(obj: bpy.types.Object) -> Any:
    """The object after its animation and its modifiers."""
    return obj.evaluated_get(_depsgraph.get() or bpy.context.evaluated_depsgraph_get())


def world_matrix(obj: Any) -> Floats:
    """Up to date even before the scene is, and for an object that is hidden."""
    own = evaluated(obj) if _depsgraph.get() else obj
    if own.constraints or own.parent_type != "OBJECT":
        return np.array(own.matrix_world)
    if obj.parent is None:
        return np.array(own.matrix_basis)
    local = np.array(own.matrix_parent_inverse) @ np.array(own.matrix_basis)
    return np.asarray(world_matrix(obj.parent) @ local)


def stands_at(model: bpy.types.Object, matrix: Floats) -> bool:
    """To within the precision of Blender's matrices."""
    noise = 1e-6 * np.abs(matrix[:3]).max(axis=0).clip(1e-3)
    return bool((np.abs(world_matrix(model) - matrix) <= noise).all())


def place(model: Any, matrix: Floats, staying: Collection[bpy.types.Object]) -> None:
    """Give a model this world matrix under any parent. Objects that are `staying` do not follow."""
    back = Matrix((np.linalg.pinv(matrix) @ world_matrix(model)).tolist())
    for child in {own for obj in staying for own in lineage(obj) if own.parent == model}:
        child.matrix_parent_inverse = back @ child.matrix_parent_inverse
    if model.parent is not None:
        model.matrix_parent_inverse = Matrix(np.linalg.pinv(world_matrix(model.parent)).tolist())
    model.matrix_basis = Matrix(matrix.tolist())


def attach(obj: Any, owner: state.Holder) -> None:
    """Have a new object go wherever the model's site goes, from where it is now."""
    parent = state.site_object(owner) or (owner if isinstance(owner, bpy.types.Object) else None)
    if parent is not None:
        obj.parent = parent
        obj.matrix_parent_inverse = Matrix(np.linalg.pinv(world_matrix(parent)).tolist())


def lineage(obj: Any) -> Iterator[Any]:
    """An object, its parent, and so on."""
    while obj is not None:
        yield obj
        obj = obj.parent


def followed_by(model: bpy.types.Object) -> set[bpy.types.Object]:
    """The objects whose movement changes a model's recipe."""
    linked, site = set(state.links(model).values()), state.site_object(model)
    # A model with no site of its own moves under the objects that are drawn over it.
    return linked | ({site} if site else {model} if linked else set())
