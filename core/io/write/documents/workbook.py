"""The schedule as an Excel workbook, in which numbers are numbers and text is text."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ....analysis.studies.yields import Table
from ....analysis.study import Study
from ....model import Model
from ....stage.job import Job
from .tables import (
    Figure,
    assumptions,
    compliance_table,
    heading,
    key_figures,
    printable,
    provision,
    schedule,
    title_of,
)

WIDEST = 48  # characters in a column
_HEAD = {"bold": True, "font_color": "white", "bg_color": "#33475b", "text_wrap": True}


def write_workbook(model: Model, path: Path, job: Job) -> None:
    """Only the summary has totals, so that any other sheet's column can be sorted or summed."""
    import xlsxwriter

    study = Study(model, job)
    tables = dict(study.once(schedule))
    if len((checked := compliance_table(study))["id"]):
        tables["Compliance"] = checked
    book = _Book(xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent}))
    figures = {"Key figures": key_figures(study), "Parking and open space": provision(study)}
    book.lists("Summary", title_of(model), figures)
    for number, (name, table) in enumerate(tables.items()):
        book.table(name, table, job.part(number, len(tables)))
    stated = assumptions(model)
    notes = [Figure("Warning", text) for text in model.figures["warnings"]]
    subjects = {name: stated[name] for name in ("Model", "Yield")} | {"Notes": notes}
    book.lists("Assumptions", "Assumptions", subjects)
    book.close(title_of(model))


class _Book:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._style = functools.cache(lambda **look: book.add_format(look))

    def _number_style(self, digits: int | None) -> Any:
        if digits is None:
            return None
        return self._style(num_format="#,##0" + "." * bool(digits) + "0" * digits)

    def _put(self, sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
        if not isinstance(value, str):
            if math.isfinite(value):
                sheet.write_number(row, column, value, style)
        elif value.startswith("<r>"):  # which the library would take for its own XML
            sheet.write_rich_string(
                row, column, "<", "r", printable(value[2:]), style or self._style()
            )
        elif value:
            sheet.write_string(row, column, printable(value), style)

    def _sheet(self, name: str, widths: Iterable[float]) -> Any:
        sheet = self._book.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, min(width, WIDEST))
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        return sheet

    def lists(self, name: str, title: str, subjects: dict[str, list[Figure]]) -> None:
        """A line for each figure: label, value, unit, and the recipe's key."""
        sheet, row = self._sheet(name, (36, 24, 8, 30)), 0
        self._put(sheet, 0, 0, title, self._style(bold=True, font_size=14))
        for subject, figures in subjects.items():
            if figures:
                row += 2
                sheet.write_row(row, 0, [subject, "", "", ""], self._style(**_HEAD))
            for figure in figures:
                row += 1
                self._put(sheet, row, 0, figure.label)
                self._put(sheet, row, 1, figure.value, self._number_style(figure.digits))
                self._put(sheet, row, 2, figure.unit)
                self._put(sheet, row, 3, figure.key)

    def table(self, name: str, table: Table, job: Job) -> None:
        headings, columns = [*map(heading, table)], [own.tolist() for own in table.values()]
        sheet = self._sheet(
            name,
            (
                max([8, *map(len, column[:500])]) + 3 if own.digits is None else 12
                for own, column in zip(headings, columns, strict=True)
            ),
        )
        sheet.set_row(0, 32)
        sheet.write_row(0, 0, map(str, headings), self._style(**_HEAD, valign="top"))
        styles, count = [self._number_style(own.digits) for own in headings], len(columns[0])
        for row, values in enumerate(zip(*columns, strict=True), 1):
            if row % 2000 == 0:
                job.report(row / count)
            for column, value in enumerate(values):
                self._put(sheet, row, column, value, styles[column])
        sheet.autofilter(0, 0, count, len(columns) - 1)
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        if "result" in table:
            place, red = list(table).index("result"), self._style(font_color="#b02a1e", bold=True)
            rule = {"type": "cell", "criteria": "==", "value": '"Fail"', "format": red}
            sheet.conditional_format(1, place, count, place, rule)

    def close(self, title: str) -> None:
        from xlsxwriter.exceptions import FileCreateError

        self._book.set_properties({"title": title[:255], "comments": "Made with Urban Massing"})
        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None
