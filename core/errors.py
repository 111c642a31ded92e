"""The exceptions that callers are meant to catch."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Warn: TypeAlias = Callable[[str], None]


class InputError(ValueError):
    """A recipe, file or value cannot be used. The message names it, the cause and the fix."""


class Cancelled(Exception):  # noqa: N818 (a request, not an error)
    """Raise this from `generate`'s `progress` callback to stop the run; `generate` passes it on."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put a file or key before the cause and fix of a ValueError."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{source}: {error}.") from None


def nearest(word: str, known: Iterable[str]) -> str:
    """Return the known word that a misspelt one most resembles."""
    return difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0)[0]
