"""Warnings from what the massing methods have counted block by block."""

from ..lazy import np
from ..model.built import NOTE, Readings


def noted(readings: Readings) -> list[str]:
    """Each note's text, with its count over all blocks."""
    notes = readings.subset(np.char.startswith(readings.name, NOTE))
    names, kind = np.unique(notes.name, return_inverse=True)
    counts = np.bincount(kind, notes.value).astype(int).tolist()
    return [n.removeprefix(NOTE).format(count=c) for n, c in zip(names, counts, strict=True)]
