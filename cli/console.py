"""Warnings and progress, on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.stage.job import Progress


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def progress_line() -> Iterator[Progress | None]:
    """One line that rewrites itself, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return

    def show(text: str) -> None:
        print(f"{text:30}", end="\r", file=sys.stderr, flush=True)

    try:
        yield lambda stage, share: show(f"{stage} {share:.0%}")
    finally:
        show("")
