"""The schedule, the compliance table, the assumptions, and the appendix of plots."""

from __future__ import annotations

from collections.abc import Sequence

from .....analysis.studies.compliance import RULES, compliance
from .....analysis.studies.yields import Table, yields
from .....analysis.study import Study
from .....lazy import np
from ..tables import (
    CAVEAT,
    assumptions,
    compliance_table,
    formatted,
    heading,
    provision,
    schedule,
    summed,
)
from .plans import Plan
from .sheets import BODY, GREY, INK, MARGIN, RED, RIGHT, ROW, SMALL, TOP, Column, Sheets
from .study_pages import FAILS, HALF, PASSES, PLAN

FULL, SECOND = RIGHT - MARGIN, RIGHT - HALF  # the content's width; the x of its right half
MOST_ROWS = 320  # of a table: ten pages. The workbook has them all
_AMOUNTS = "floor_area", "net_area", "dwellings", "residents", "jobs", "parking"
_LAND = "buildings", "land_area", "footprint_area", "grz", "gfz", *_AMOUNTS, "open_area"


def _columns(table: Table, keys: Sequence[str], total: bool = True) -> list[Column]:
    """Of the `keys` that the table has, cut short at `MOST_ROWS`; the total is of all rows."""
    sums, columns = summed(table, np.zeros(len(table[keys[0]]), int)), []
    for key in (key for key in keys if key in table):
        own, cells = heading(key), table[key][:MOST_ROWS].tolist()
        if own.digits is not None:
            cells = [formatted(cell, own.digits) for cell in (*cells, *sums[key][:total])]
        elif total:
            cells.append("" if columns else "Total")
        columns.append(Column(str(own), cells, own.digits is not None))
    return columns


def _long_table(sheets: Sheets, title: str, columns: list[Column], count: int, y: float, total: bool = True) -> float:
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
        Column("Net area", [f"{name.partition('_')[2]} m²" for name in found.sizes] + ["Total"], False),
        Column("Number", [f"{count:,}" for count in (*counts, whole)]),
        Column("Share", [f"{count / max(whole, 1):.0%}" for count in (*counts, whole)]),
    ]
    sheets.subheading("Dwellings by size", SECOND, TOP, 52)
    lowest = max(lowest, sheets.table(mix, SECOND, y, 50, total=True))
    sheets.subheading("Parking and open space", RIGHT - 72, TOP, 72)
    lines = ((own.label, str(own)) for own in provision(study))
    y = max(lowest, sheets.figures(lines, RIGHT - 72, y, 72))
    if fields := tables.get("Fields"):
        y = _long_table(sheets, "By field", _columns(fields, ("field", *_LAND)), 0, y)
    blocks = tables["Blocks"]
    columns = _columns(blocks, ("number", "id", "field", *_LAND))
    _long_table(sheets, "By block", columns, len(blocks["id"]), y)


def plots(sheets: Sheets, study: Study) -> None:
    table = study.once(schedule)["Plots"]
    sheets.page("Appendix: schedule by plot")
    title = "Each plot's number is its block's, and then its own"
    _long_table(sheets, title, _columns(table, ("number", "id", *_LAND)), len(table["id"]), TOP)


def compliance_pages(sheets: Sheets, study: Study) -> None:
    found = study.once(compliance)
    figures, model = found.figures(), study.model
    if not figures["rules"]:
        return
    sheets.page("Compliance")
    plan = Plan(sheets, model, PLAN._replace(height=158))
    plan.surroundings()
    plan.areas(model.land.plots[found.plot_passed], PASSES, GREY)
    plan.areas(model.land.plots[~found.plot_passed], FAILS, GREY)
    plan.areas(found.distance_areas[found.distance_passed], None, (40, 90, 150), 0.08)
    plan.areas(found.distance_areas[~found.distance_passed], RED)
    plan.buildings()
    plan.block_numbers()
    plan.finish()
    keys = [(PASSES, "Keeps all limits"), (FAILS, "Breaks a limit")]
    keys += [(RED, "Distance area misplaced")] * (not found.distance_passed.all())
    for k, key in enumerate(keys):
        sheets.legend([key], MARGIN + 39 * k, TOP + 159, 52)

    failed, count, rules = figures["failed_plots"], figures["plots"], figures["rules"]
    verdict = f"{failed:,} of {count:,} plots break a limit" if failed else "All limits are kept"
    verdict = "A limit on the whole site is broken" if figures["failed"] and not failed else verdict
    y = sheets.subheading(verdict, SECOND, TOP, HALF)
    summary = [
        Column("Rule", [own["label"] for own in rules.values()], False),
        Column("Limit", [_limit(key, own["limit"]) for key, own in rules.items()]),
        Column("Worst value", [_measure(key, own["worst"]) for key, own in rules.items()]),
        Column("Checked", [f"{own['checked']:,}" for own in rules.values()]),
        Column("Failed", [f"{own['failed']:,}" for own in rules.values()]),
        Column("Result", ["Fail" if own["failed"] else "Pass" for own in rules.values()]),
    ]
    y = sheets.table(summary, SECOND, y, HALF)
    if costs := model.figures.get("limits"):
        y = sheets.subheading("Floor area given up to keep the limits", SECOND, y, HALF)
        y = sheets.figures(
            (
                (RULES[rule].label if rule in RULES else rule, f"{own['floor_area']:,.0f} m²")
                for own in costs[:12]
                for rule in [own["key"].rpartition(".")[2]]
            ),
            *(SECOND, y, HALF),
        )
    told = "Each rule is measured from the finished model, with the existing buildings that stay. "
    told += "Where limits differ from zone to zone, the table gives that of the worst value."
    told += " Blue outlines are the distance areas before the walls." * bool(len(found.distance_areas))
    sheets.paragraph(told, SECOND, y, HALF)
    _checks(sheets, study)


def _measure(rule: str, value: float) -> str:
    return f"{formatted(value, RULES[rule].digits)} {RULES[rule].unit}".strip()


def _limit(rule: str, value: float) -> str:
    return f"{'≥' if RULES[rule].least else '≤'} {_measure(rule, value)}"


def _checks(sheets: Sheets, study: Study) -> None:
    """A row for each plot, block or field, and a column for each rule. Failures come first."""
    table, rules = compliance_table(study), study.once(compliance).table()["rule"]
    rows: dict[tuple[str, ...], dict[str, tuple[str, bool]]] = {}
    places = zip(*(table[key].tolist() for key in ("per", "number", "id", "zone")), strict=True)
    found = zip(rules.tolist(), table["value"], table["limit"], table["result"], strict=True)
    for place, (rule, value, limit, result) in zip(places, found, strict=True):
        digits, least, passed = RULES[rule].digits, RULES[rule].least, result == "Pass"
        sign = ("≥" if least else "≤") if passed else "<" if least else ">"
        cell = f"{formatted(value, digits)} {sign} {formatted(limit, digits)}"
        rows.setdefault(place, {})[rule] = cell, passed
    passing = {place: all(own[1] for own in row.values()) for place, row in rows.items()}
    order = sorted(rows, key=passing.__getitem__)[:MOST_ROWS]
    columns = [
        Column("Of", [f"{per.title()} {number}" for per, number, _, _ in order], False),
        Column("Id or name", [place[2] for place in order], False),
        *[Column("Zone", [place[3] for place in order], False)] * any(own[3] for own in rows),
    ]
    for rule in (key for key in RULES if key in set(rules.tolist())):
        cells = [rows[place].get(rule, ("", True)) for place in order]
        title = ", ".join(filter(None, RULES[rule][:2]))
        columns.append(Column(title, [own[0] for own in cells], failed=[not own[1] for own in cells]))
    results = ["Pass" if passing[place] else "Fail" for place in order]
    sheets.page("Compliance", continued=True)
    title = "Each value against its limit"
    _long_table(sheets, title, [*columns, Column("Result", results)], len(rows), TOP, total=False)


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
