"""The schedule, the assumptions, and the appendix of plots."""

from __future__ import annotations

from collections.abc import Sequence

from .....analysis.studies.compliance import compliance
from .....analysis.studies.yields import Table, yields
from .....analysis.study import Study
from .....geometry.polygons import merged_by
from .....lazy import np
from ..tables import (
    CAVEAT,
    assumptions,
    formatted,
    heading,
    plot_numbers,
    provision,
    schedule,
    summed,
)
from .plans import Plan
from .sheets import BOTTOM, GREY, INK, MARGIN, RIGHT, ROW, SMALL, TOP, Box, Column, Sheets
from .study_pages import HALF

FULL, SECOND = RIGHT - MARGIN, RIGHT - HALF  # the content's width; the x of its right half
MOST_ROWS = 320  # of a table: ten pages. The workbook has them all
_AMOUNTS = "floor_area", "net_area", "dwellings", "residents", "jobs", "parking"
_LAND = "buildings", "land_area", "footprint_area", "grz", "gfz", *_AMOUNTS, "open_area"


def _columns(table: Table, keys: Sequence[str], total: bool = True) -> list[Column]:
    """Of the `keys` that the table has, cut short at `MOST_ROWS`; the total is of all rows."""
    sums, columns = summed(table, np.zeros(len(table[keys[0]]), int)), list[Column]()
    for key in (key for key in keys if key in table):
        own, cells = heading(key), table[key][:MOST_ROWS].tolist()
        if own.digits is not None:
            cells = [formatted(cell, own.digits) for cell in (*cells, *sums[key][:total])]
        elif total:
            cells.append("" if columns else "Total")
        columns.append(Column(str(own), cells, own.digits is not None))
    return columns


def long_table(
    sheets: Sheets, title: str, columns: list[Column], count: int, y: float, total: bool = True
) -> float:
    y = sheets.subheading(title, MARGIN, sheets.room(y, 32), FULL)
    if count > MOST_ROWS:
        told = f"The first {MOST_ROWS} of {count:,} rows. The workbook (.xlsx) has them all."
        y = sheets.paragraph(told, MARGIN, y - 1, FULL)
    return sheets.table(columns, MARGIN, y, FULL, total)


def area_schedule(sheets: Sheets, study: Study) -> None:
    sheets.page("Area schedule")
    tables, found = study.once(schedule), study.once(yields)
    uses = tables["Uses"] | {"use": np.char.title(tables["Uses"]["use"])}
    y = sheets.subheading("By use", MARGIN, TOP, HALF)
    lowest = sheets.table(_columns(uses, ("use", *_AMOUNTS)), MARGIN, y, HALF, total=True)
    counts, whole = [found.total[name] for name in found.sizes], found.total["dwellings"]
    mix = [
        Column(
            "Net area", [f"{name.partition('_')[2]} m²" for name in found.sizes] + ["Total"], False
        ),
        Column("Number", [f"{count:,}" for count in (*counts, whole)]),
        Column("Share", [f"{count / max(whole, 1):.0%}" for count in (*counts, whole)]),
    ]
    sheets.subheading("Dwellings by size", SECOND, TOP, 52)
    lowest = max(lowest, sheets.table(mix, SECOND, y, 50, total=True))
    sheets.subheading("Parking and open space", RIGHT - 72, TOP, 72)
    lines = ((own.label, str(own)) for own in provision(study))
    y = max(lowest, sheets.figures(lines, RIGHT - 72, y, 72))
    if fields := tables.get("Fields"):
        y = long_table(sheets, "By field", _columns(fields, ("field", *_LAND)), 0, y)
    blocks = tables["Blocks"]
    columns = _columns(blocks, ("number", "id", "field", *_LAND))
    long_table(sheets, "By block", columns, len(blocks["id"]), y)


def plots(sheets: Sheets, study: Study) -> None:
    table, land, parts = study.once(schedule)["Plots"], study.model.land, study.model.buildings
    sheets.page("Appendix: plots")
    plan = Plan(sheets, study.model, Box(MARGIN, TOP, FULL, BOTTOM - TOP + 3))
    if len(land.plots) <= MOST_ROWS:  # more would leave no room for their numbers
        plan.surroundings()
        plan.existing_buildings()
        plan.areas(merged_by(parts.polygons, parts.building), (228, 222, 206))
        plan.areas(land.plots, None, GREY)
        plan.labels(land.plots, plot_numbers(study.model).tolist(), 0)
        plan.finish()
        sheets.page("Appendix: plots", continued=True)
    title = "Schedule by plot. A plot's number is its block's, and then its own"
    long_table(sheets, title, _columns(table, ("number", "id", *_LAND)), len(table["id"]), TOP)


def assumptions_page(sheets: Sheets, study: Study) -> None:
    sheets.page("Assumptions")
    stated, lowest = assumptions(study.model), TOP
    for x, names in ((MARGIN, ("Model", "Yield")), (SECOND, ("Sun", "Road traffic"))):
        y = TOP
        for name in names:
            y = sheets.subheading(name, x, y, HALF) - 1
            for figure in stated[name]:
                sheets.text(figure.label, x, y + 0.6, 53, SMALL)
                sheets.text(figure.key, x + HALF - 34, y + 0.9, 34, 5.5, GREY, "R")
                wide = HALF - 55 - 35 * bool(figure.key)
                lines = sheets.wrapped(str(figure), wide, SMALL)
                for line in [*lines[:3], " ".join(lines[3:])][: len(lines)]:
                    sheets.text(line, x + 54, y + 0.6, wide + 0.5, SMALL)
                    y += ROW - 1.2
                y += 0.9
                sheets.line(x, y, x + HALF, y, (215, 219, 223), 0.1)
            y += 5
        lowest = max(lowest, y)
    notes = [f"{CAVEAT} The names in grey are the recipe's keys that change each assumption."]
    if not study.once(compliance).checks:
        notes.append("The recipe sets no limits, so there is no compliance table.")
    y = sheets.subheading("Notes", MARGIN, sheets.room(lowest, 16), FULL)
    for note in (*notes, *study.model.figures["warnings"], *study.job.warnings):
        y = sheets.paragraph(note, MARGIN, y, FULL, SMALL, INK)
