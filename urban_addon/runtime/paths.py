"""Keeping a recipe's // paths on their files when the .blend file is saved somewhere else."""

import contextlib
import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path

import bpy
import tomli_w

from ...core.recipe.structs import Table
from ...core.recipe.tables import input_paths, with_paths
from ..scene import objects, state
from . import options
from .saved import follow_paths

# The custom properties that hold a recipe.
_TEXTS = (
    state.RECIPE,
    state.SAVED_RECIPE,
    *(options.key_of(state.RECIPE, k) for k in options.LETTERS),
)
_last: dict[str, str] = {}  # how the latest save changed each path
_earlier: dict[str, str] = {}  # and all saves of this file, for what undo brings back


def _recipes() -> Iterator[tuple[state.Holder, str, Table]]:
    holders: list[state.Holder] = [*bpy.data.scenes, *bpy.data.objects]
    for owner in (own for own in holders if own.library is None):
        for key in (key for key in _TEXTS if "//" in str(owner.get(key, ""))):
            with contextlib.suppress(tomllib.TOMLDecodeError):  # Generate reports it
                yield owner, key, tomllib.loads(str(owner[key]))


def _relative_paths() -> set[str]:
    return {own for *_, table in _recipes() for own in input_paths(table) if own.startswith("//")}


def relative(path: str | Path, folder: Path) -> str:
    """A path as a .blend file in `folder` has it."""
    try:
        return "//" + Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return str(path)


def _file(path: str) -> Path:
    return Path(bpy.data.filepath).parent / path[2:].replace("\\", "/")


def _rewrite(paths: Mapping[str, str]) -> None:
    """The model stays the one that was built, so all that vouches for it is rewritten too."""

    def changed(table: Table) -> Table:
        return with_paths(table, lambda own: paths.get(own, own))

    digests: dict[bpy.types.Object, dict[str, str]] = {}
    for owner, key, table in list(_recipes()):
        if paths.keys() & input_paths(table):
            before, owner[key] = state.recipe_digest(owner, key), tomli_w.dumps(changed(table))
            if isinstance(owner, bpy.types.Object):
                digests.setdefault(owner, {})[before] = state.recipe_digest(owner, key)
    for model, renamed in digests.items():
        follow_paths(model, changed, renamed)
        options.follow_paths(model, changed)
        for holder in (model, *(part.data for part in objects.parts_of(model).values())):
            for key in (state.BUILT, state.SAVED_BUILT):
                if holder.get(key) in renamed:
                    holder[key] = renamed[holder[key]]


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def before_save(filepath: str, *_: object) -> None:
    _last.clear()
    folder = Path(filepath).absolute().parent
    if not filepath or folder == Path(bpy.data.filepath).parent:
        return
    for path in _relative_paths():
        # Until its first save a file has no folder, and its paths are meant for the one to come.
        if bpy.data.filepath or (_file(path).exists() and not (folder / path[2:]).exists()):
            _last[path] = relative(_file(path), folder)
    _rewrite(_last)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def after_save(filepath: str, *_: object) -> None:
    """If only a copy was saved, or nothing, the open file is where it was."""
    if Path(filepath).absolute() == Path(bpy.data.filepath):
        _earlier.update({old: _last.get(new, new) for old, new in _earlier.items()} | _last)
    elif _last:
        _rewrite({new: old for old, new in _last.items()})


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def after_undo(*_: object) -> None:
    if lost := {old: new for old, new in _earlier.items() if not _file(old).exists()}:
        _rewrite(lost)


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def forget(*_: object) -> None:
    _earlier.clear()


HANDLERS = {
    "save_pre": before_save,
    **dict.fromkeys(("save_post", "save_post_fail"), after_save),
    **dict.fromkeys(("undo_post", "redo_post"), after_undo),
    "load_pre": forget,
}
