"""The compliance study: a plan with a summary, and in the appendix every value."""

from __future__ import annotations

from .....analysis.studies.compliance import RULES, compliance
from .....analysis.study import Study
from ..tables import compliance_table, formatted, plot_numbers
from .plans import Plan
from .sheets import BOTTOM, GREY, GUTTER, MARGIN, RED, RIGHT, ROW, TOP, Box, Column, Sheets
from .study_pages import FAILS, PASSES
from .table_pages import MOST_ROWS, long_table

WIDE = 112.0  # millimetres beside the plan
LEFT = RIGHT - WIDE
DISTANCE_AREA = (176, 204, 232)


def _measure(rule: str, value: float) -> str:
    return f"{formatted(value, RULES[rule].digits)} {RULES[rule].unit}".strip()


def _against(rule: str, value: float, limit: float, passed: bool) -> str:
    """With more digits, if a failure would otherwise look equal to its limit."""
    least, digits = RULES[rule].least, RULES[rule].digits
    while not passed and digits < 5 and round(value, digits) == round(limit, digits):
        digits += 1
    sign = ("≥" if least else "≤") if passed else "<" if least else ">"
    return f"{formatted(value, digits)} {sign} {formatted(limit, digits)}"


def _plan(sheets: Sheets, study: Study) -> None:
    found, plots = study.once(compliance), study.model.land.plots
    plan = Plan(sheets, study.model, Box(MARGIN, TOP, LEFT - GUTTER - MARGIN, 160))
    plan.surroundings()
    plan.areas(plots[found.plot_passed], PASSES, GREY)
    plan.areas(plots[~found.plot_passed], FAILS, GREY)
    with sheets.pdf.local_context(fill_opacity=0.6):
        plan.areas(found.distance_areas[found.distance_passed], DISTANCE_AREA)
        plan.areas(found.distance_areas[~found.distance_passed], RED)
    plan.buildings()
    plan.areas(plots[~found.plot_passed], None, RED, 0.25)
    plan.block_numbers()
    plan.labels(plots[~found.plot_passed], plot_numbers(study.model)[~found.plot_passed].tolist())
    plan.finish()
    keys = [(PASSES, "Keeps all limits"), (FAILS, "Breaks a limit")]
    keys += [(DISTANCE_AREA, "Distance area"), (RED, "One misplaced")] * bool(
        len(found.distance_areas)
    )
    for k, key in enumerate(keys):
        sheets.legend([key], MARGIN + 37 * k, TOP + 161, 37)


def summary(sheets: Sheets, study: Study) -> None:
    figures = study.once(compliance).figures()
    if not (rules := figures["rules"]):
        return
    sheets.page("Compliance")
    _plan(sheets, study)
    failed, count = figures["failed_plots"], figures["plots"]
    verdict = (
        f"A limit is broken on {failed:,} of {count:,} plots" if failed else "All limits are kept"
    )
    verdict = "A limit on the whole site is broken" if figures["failed"] and not failed else verdict
    limits = [f"{'≤≥'[RULES[k].least]} {_measure(k, own['limit'])}" for k, own in rules.items()]
    columns = [
        Column("Rule", [own["label"] for own in rules.values()], False),
        Column("Limit", limits),
        Column("Worst", [_measure(key, own["worst"]) for key, own in rules.items()]),
        Column("Checked", [f"{own['checked']:,}" for own in rules.values()]),
        Column("Failed", [f"{own['failed']:,}" for own in rules.values()]),
        Column("Result", ["Fail" if own["failed"] else "Pass" for own in rules.values()]),
    ]
    y = sheets.table(columns, LEFT, sheets.subheading(verdict, LEFT, TOP, WIDE), WIDE) - 3
    told = "Each rule is measured from the finished model, with the existing buildings that stay. "
    told += "Where limits differ, this is the one that the worst value has. The appendix has all."
    y = sheets.paragraph(told, LEFT, y, WIDE) + 3
    if costs := study.model.figures["limits"][: len(RULES)]:
        y = sheets.subheading("Floor area given up to keep the limits", LEFT, y, WIDE)
        names = (own["key"].rpartition(".")[2] for own in costs)
        labels = (RULES[name].label if name in RULES else name for name in names)
        areas = (f"{own['floor_area']:,.0f} m²" for own in costs)
        y = sheets.figures(zip(labels, areas, strict=True), LEFT, y, WIDE) + 2
    _failures(sheets, study, y)


def _failures(sheets: Sheets, study: Study, y: float) -> None:
    """As many as the page has room for."""
    table = study.once(compliance_table)
    failed = (table["result"] == "Fail").nonzero()[0]
    if not len(rows := failed[: max(int((BOTTOM - y - 12) / ROW), 0)]):
        return
    title = "What fails" + f": the first {len(rows)} of {len(failed):,}" * (len(rows) < len(failed))
    values = (_against(table["key"][k], table["value"][k], table["limit"][k], False) for k in rows)
    columns = [
        Column(
            "Of",
            [f"{table['per'][k].title()} {table['number'][k] or table['id'][k]}" for k in rows],
            False,
        ),
        Column("Rule", table["rule"][rows].tolist(), False),
        Column(
            "Value and limit",
            [f"{a} {b}".strip() for a, b in zip(values, table["unit"][rows], strict=True)],
        ),
    ]
    sheets.table(columns, LEFT, sheets.subheading(title, LEFT, y, WIDE), WIDE)


def appendix(sheets: Sheets, study: Study) -> None:
    """A row for each plot, block or field, and a column for each rule. Failures come first."""
    table = {key: column.tolist() for key, column in study.once(compliance_table).items()}
    rows: dict[tuple[str, ...], dict[str, tuple[str, bool]]] = {}
    for k, rule in enumerate(table["key"]):
        place, passed = (
            (table[key][k] for key in ("per", "number", "id", "zone")),
            table["result"][k] == "Pass",
        )
        cell = _against(rule, table["value"][k], table["limit"][k], passed)
        rows.setdefault(tuple(place), {})[rule] = cell, passed
    if not rows:
        return
    passing = {place: all(own[1] for own in row.values()) for place, row in rows.items()}
    order = sorted(rows, key=passing.__getitem__)[:MOST_ROWS]
    columns = [
        Column("Of", [f"{per.title()} {number}" for per, number, _, _ in order], False),
        Column("Id or name", [place[2] for place in order], False),
        *[Column("Zone", [place[3] for place in order], False)] * any(table["zone"]),
    ]
    for rule in filter(set(table["key"]).__contains__, RULES):
        cells, passes = zip(*(rows[place].get(rule, ("", True)) for place in order), strict=True)
        title = ", ".join(filter(None, RULES[rule][:2]))
        columns.append(Column(title, cells, failed=[not own for own in passes]))
    columns.append(Column("Result", ["Pass" if passing[place] else "Fail" for place in order]))
    sheets.page("Appendix: compliance")
    long_table(sheets, "Each value against its limit", columns, len(rows), TOP, total=False)
