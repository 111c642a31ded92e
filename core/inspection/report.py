"""An inspection as data, and as rows of label and value for the command and the sidebar."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..io.read.account import Account
from .reading import Inspection

MOST_LAYERS = 40  # that get a row each; the data has all
_KINDS = {
    "site": "Site polygons",
    "building": "Buildings",
    "building part": "Building parts",
    "street": "Streets",
    "railway": "Railways",
    "water": "Water",
    "shore": "Shores",
    "park": "Green",
    "height": "With heights",
}
_SOURCES = {
    "attribute": "Heights given",
    "floors": "Heights from floors",
    "geometry": "Heights from geometry",
    "level": "Heights from a z",
    "guessed": "Heights guessed",
}


def as_data(inspection: Inspection) -> dict[str, Any]:
    """Plain lists and dicts, as `inspect --json` prints them."""
    files = list(map(_file, inspection.accounts))
    return {"files": files, "warnings": inspection.warnings, "error": inspection.error or None}


def _file(account: Account) -> dict[str, Any]:
    used, left_out = account.totals()
    return {
        "path": account.path,
        "role": account.role,
        "facts": account.facts,
        "layers": {name: dict(counts) for name, counts in account.layers.items()},
        "used": dict(used),
        "heights": dict(account.heights),
        "left_out": dict(left_out.most_common()),
        "notes": [f"It {text}." for text in account.notes],
        "warnings": [f"It {text}." for text in account.warnings],
    }


def title(file: Mapping[str, Any]) -> str:
    """The heading of one of the `files` of `as_data`."""
    return f"{Path(file['path']).name} as {file['role']}"


def counts(file: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """How many features became what, and where the buildings' heights come from."""
    for labels, found in ((_KINDS, file["used"]), (_SOURCES, file["heights"])):
        yield from ((label, f"{found[key]:,}") for key, label in labels.items() if key in found)


def details(file: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """What was left out and why, and what became of each layer."""
    yield from (("Left out", f"{reason}: {count:,}") for reason, count in file["left_out"].items())
    for name, outcomes in list(file["layers"].items())[:MOST_LAYERS]:
        shown = "; ".join(f"{what}: {count:,}" for what, count in outcomes.items())
        yield "Layer", f"{name} ({shown})" if len(file["layers"]) > 1 else name
    if len(file["layers"]) > MOST_LAYERS:
        yield "Layer", f"and {len(file['layers']) - MOST_LAYERS:,} more"


def facts(file: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The format, CRS, units and size."""
    return ((key[0].upper() + key[1:], value) for key, value in file["facts"].items())


def as_text(data: Mapping[str, Any]) -> str:
    """The data of `as_data`, for a terminal."""
    blocks = []
    for file in data["files"]:
        rows = [*facts(file), *counts(file), *details(file)]
        rows += [("Note", text) for text in file["notes"]]
        rows += [("Warning", text) for text in file["warnings"]]
        lines = [title(file), *(f"  {label:23}{value}" for label, value in rows)]
        # A name in a file must not be able to steer the terminal.
        blocks.append(
            "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)
        )
    return "\n\n".join(blocks) or "The recipe reads no files."
