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
    def plain(value: object) -> object:
        return value if isinstance(value, str | int | float) else json.dumps(value, default=str)

    return [
        {
            "variant": own.number,
            "pareto": own.best,
            **{key: plain(value) for key, value in own.keys.items()},
            **own.outcome.get("figures", {}),
            "error": own.outcome.get("error", ""),
            "warnings": " ".join(own.outcome.get("warnings", ())),
            "recipe": own.recipe_file,
        }
        for own in variants
    ]


def write_report(question: Question, variants: Sequence[Variant], title: str, folder: Path) -> None:
    rows, keys = rows_of(variants), list(dict.fromkeys(k for own in variants for k in own.keys))
    figures = list(dict.fromkeys(k for own in variants for k in own.outcome.get("figures", ())))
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
        "pictures": [own.outcome.get("picture") for own in variants],
    }
    # With no angle bracket in it, no text can end the script element.
    payload = json.dumps(data).replace("<", "\\u003c")
    page = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    write_text(folder / "index.html", page.replace("DATA_GOES_HERE", payload))
