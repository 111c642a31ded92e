"""An exploration as a table and as a page."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..io.files import replacing, write_text
from ..io.write.schedule import write_rows
from .exploration import Question, Variant

MAIN_FIGURES = ("floor_area", "gfz_net", "grz_net", "street_share", "straightness", "dwellings")


def rows_of(variants: Sequence[Variant]) -> list[dict[str, Any]]:
    """A flat row for each variant: its number, keys, figures, error, warnings and recipe file."""

    def plain(value: object) -> object:
        return value if isinstance(value, str | int | float) else json.dumps(value, default=str)

    return [
        {
            "variant": variant.number,
            "pareto": variant.best,
            **{key: plain(value) for key, value in variant.keys.items()},
            **variant.outcome.get("figures", {}),
            "error": variant.outcome.get("error", ""),
            "warnings": " ".join(variant.outcome.get("warnings", ())),
            "recipe": variant.recipe_file,
        }
        for variant in variants
    ]


def write_report(question: Question, variants: Sequence[Variant], title: str, folder: Path) -> None:
    """Write `variants.csv`, and an `index.html` that needs no other file, into the folder."""
    rows, keys = (
        rows_of(variants),
        list(dict.fromkeys(k for variant in variants for k in variant.keys)),
    )
    figures = list(
        dict.fromkeys(k for variant in variants for k in variant.outcome.get("figures", ()))
    )
    with replacing(folder / "variants.csv") as scratch:
        write_rows(
            scratch, ["variant", "pareto", *keys, *figures, "error", "warnings", "recipe"], rows, 6
        )
    shown = dict.fromkeys([*question.goals, *question.shown, *MAIN_FIGURES])
    data = {
        "title": title,
        "goals": dict(question.goals),
        "keys": keys,
        "shown": [name for name in shown if name in figures],
        "figures": figures,
        "rows": rows,
        "pictures": [variant.outcome.get("picture") for variant in variants],
    }
    # With no angle bracket in it, no text can end the script element.
    payload = json.dumps(data).replace("<", "\\u003c")
    page = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    write_text(folder / "index.html", page.replace("DATA_GOES_HERE", payload))
