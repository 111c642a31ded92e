"""The report's pages: A4 on its side, in millimetres from the top left corner."""

from __future__ import annotations

import datetime
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from .....mesh.palette import Colour
from ..tables import printable
from .fonts import characters_of, fonts_for, house_font

Rgb: TypeAlias = tuple[int, int, int]

WIDTH, HEIGHT, MARGIN = 297.0, 210.0, 14.0
TOP, BOTTOM, RIGHT = 27.0, 193.0, WIDTH - MARGIN  # of the content
GUTTER = 8.0
INK, GREY, RULE, STRIPE = (34, 44, 56), (88, 97, 108), (190, 196, 202), (243, 245, 247)
WHITE, RED, GREEN = (255, 255, 255), (176, 42, 30), (52, 120, 62)
ROW, SMALL, BODY = 4.7, 7.0, 8.0  # a line's height; sizes of type in points
_SHAPED_FROM = "\u0590"  # Hebrew: from here on, scripts run right to left or join their letters
_SIGNS = "–−’…"


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


class Column(NamedTuple):
    """Of a table. Numbers are aligned on the right."""

    title: str
    cells: Sequence[str]
    numbers: bool = True
    failed: Sequence[bool] = ()  # by cell: whether it is printed in red


def srgb(colour: Colour) -> Rgb:
    """One of the palette's colours as it is printed."""
    red, green, blue = (round(255 * (1.055 * part ** (1 / 2.4) - 0.055)) for part in colour[:3])
    return red, green, blue


class Sheets:
    """A PDF with running heads, on which any text is drawn as text and in a font that has it."""

    def __init__(self, title: str) -> None:
        from fpdf import FPDF

        self.pdf: Any = FPDF("landscape", "mm", "A4")
        self.title, self.date = title, datetime.date.today().isoformat()
        self.unprinted: set[str] = set()  # characters that no font has
        self._heading, self._fallbacks = "", list[str]()
        self._known = set(characters_of(house_font(False)) & characters_of(house_font(True)))
        self.pdf.set_auto_page_break(False)
        self.pdf.alias_nb_pages("")  # or "{nb}" in a name would turn into a number
        self.pdf.c_margin = 0
        for style in ("", "B"):
            self.pdf.add_font("house", style, house_font(bool(style)))
        self.pdf.set_title(title)
        self.pdf.set_creator("Urban Massing")
        self.pdf.set_lang("en")

    def page(self, heading: str, continued: bool = False) -> None:
        """Start one. The first has no running head."""
        self.pdf.add_page()
        self._heading = heading
        if not continued:
            self.pdf.start_section(heading)
        if self.pdf.page > 1:
            self.text(heading + ", continued" * continued, MARGIN, 12, 170, 15, bold=True)
            self.text(self.title, RIGHT - 95, 14, 95, 9, GREY, "R")
            self.line(MARGIN, 21.5, RIGHT, 21.5, INK, 0.35)
        self.text(f"Made with Urban Massing on {self.date}", MARGIN, 198, 150, SMALL, GREY)
        self.text(f"Page {self.pdf.page}", RIGHT - 30, 198, 30, SMALL, GREY, "R")

    def _prepared(self, text: str, size: float, bold: bool = False) -> str:
        """Set the font, and return the text as it can be printed."""
        self.pdf.set_font("house", "B" * bold, size)
        text = unicodedata.normalize("NFC", printable(text))
        if new := set(map(ord, text)) - self._known - set(map(ord, self.unprinted)):
            for path in fonts_for(new):
                self._fallbacks.append(f"fallback{len(self._fallbacks)}")
                self.pdf.add_font(self._fallbacks[-1], "", path)
                self._known |= characters_of(path)
            self.pdf.set_fallback_fonts(self._fallbacks, exact_match=False)
            self.unprinted |= set(map(chr, new - self._known))
        text = "".join("\ufffd" if own in self.unprinted else own for own in text)
        self.pdf.set_text_shaping(any(own >= _SHAPED_FROM and own not in _SIGNS for own in text))
        return text

    def width(self, text: str, size: float, bold: bool = False) -> float:
        return float(self.pdf.get_string_width(self._prepared(text, size, bold)))

    def text(
        self,
        text: str,
        x: float,
        y: float,
        width: float,
        size: float = BODY,
        colour: Rgb = INK,
        align: str = "L",
        bold: bool = False,
    ) -> None:
        """One line, whose top is at `y`. What does not fit is cut short with an ellipsis."""
        while len(text) > 1 and (wide := self.width(text, size, bold)) > width + 0.01:
            text = text[: min(int(len(text) * width / wide), len(text) - 2)] + "…"
        text = self._prepared(text, size, bold)
        self.pdf.set_text_color(*colour)
        self.pdf.set_xy(x, y)
        self.pdf.cell(width, size * 0.45, text, align=align)

    def wrapped(self, text: str, width: float, size: float, bold: bool = False) -> list[str]:
        text = self._prepared(text[:2000], size, bold)
        return list(self.pdf.multi_cell(width, 1, text, align="L", dry_run=True, output="LINES"))

    def paragraph(
        self, text: str, x: float, y: float, width: float, size: float = SMALL, colour: Rgb = GREY
    ) -> float:
        """Returns the y below it, as do the methods that follow. It may start a page."""
        for line in self.wrapped(text, width, size):
            y = self.room(y, size * 0.4)
            self.text(line, x, y, width + 1, size, colour)
            y += size * 0.5
        return y + 1.5

    def room(self, y: float, height: float) -> float:
        """`y`, or the top of a new page if so many millimetres do not fit below it."""
        if y + height <= BOTTOM + 2:
            return y
        self.page(self._heading, continued=True)
        return TOP

    def subheading(self, text: str, x: float, y: float, width: float) -> float:
        self.text(text, x, y, width, 9.5, bold=True)
        return y + 6

    def figures(
        self, lines: Iterable[tuple[str, str]], x: float, y: float, width: float, row: float = ROW
    ) -> float:
        """Labels on the left and values on the right."""
        size = BODY if row <= ROW else 9
        for label, value in lines:
            taken, top = min(self.width(value, size), 0.6 * width), y + (row - 0.45 * size) / 2
            self.text(label, x, top, width - taken - 1, size)
            self.text(value, x + width - taken, top, taken, size, align="R")
            y += row
            self.line(x, y, x + width, y, RULE, 0.1)
        return y + 4

    def legend(self, keys: Iterable[tuple[Rgb, str]], x: float, y: float, width: float) -> float:
        for colour, label in keys:
            self.pdf.set_line_width(0.1)
            self.pdf.set_draw_color(*GREY)
            self.pdf.set_fill_color(*colour)
            self.pdf.rect(x, y + 0.3, 6, 3.4, "DF")
            self.text(label, x + 8, y + 0.3, width - 8)
            y += ROW
        return y + 3

    def table(
        self, columns: Sequence[Column], x: float, y: float, width: float, total: bool = False
    ) -> float:
        """Runs on over pages. With `total`, the last row is one."""
        widths = []
        for column in columns:
            longest = sorted(column.cells, key=len)[-3:] + column.title.split()
            widths.append(min(max(self.width(own, SMALL, True) for own in longest), 60) + 3)
        spare = max(width - sum(widths), 0) / len(widths)
        widths = [own * min(width / sum(widths), 1) + spare for own in widths]
        lefts = [x + 1.2 + sum(widths[:k]) for k in range(len(widths))]
        places = list(zip(columns, lefts, (own - 2.4 for own in widths), strict=True))
        titles = [self.wrapped(own.title, wide + 0.3, SMALL, True) for own, _, wide in places]
        count, head = len(columns[0].cells), 3.2 * max(map(len, titles)) + 2
        for row in range(count):
            together = 3 if row == count - 3 else 1  # so that no total stands alone on a page
            if (y := self.room(y, ROW * together + head * (row == 0))) == TOP or row == 0:
                self._band(x, y, width, head, INK)
                for (column, left, wide), lines in zip(places, titles, strict=True):
                    for k, line in enumerate(lines):
                        align = "LR"[column.numbers]
                        self.text(
                            line, left - 0.2, y + 1 + 3.2 * k, wide + 0.4, SMALL, WHITE, align, True
                        )
                y += head
            last = total and row == count - 1
            if last:
                self.line(x, y, x + width, y, INK, 0.25)
            elif row % 2:
                self._band(x, y, width, ROW, STRIPE)
            for column, left, wide in places:
                cell = column.cells[row]
                colour = INK if column.title != "Result" else GREEN if cell == "Pass" else RED
                colour = RED if column.failed and column.failed[row] else colour
                align, bold = "LR"[column.numbers], last or colour == RED
                self.text(cell, left, y + 0.8, wide, SMALL, colour, align, bold)
            y += ROW
        return y + 6

    def line(
        self, x: float, y: float, to_x: float, to_y: float, colour: Rgb, weight: float
    ) -> None:
        self.pdf.set_draw_color(*colour)
        self.pdf.set_line_width(weight)
        self.pdf.line(x, y, to_x, to_y)

    def picture(self, image: Any, box: Box, caption: str) -> None:
        self.pdf.image(image, *box)
        with self.pdf.local_context(draw_color=RULE, line_width=0.15):
            self.pdf.rect(*box)
        self.text(caption, box.x, box.y + box.height + 1.2, box.width, SMALL, GREY)

    def _band(self, x: float, y: float, width: float, height: float, colour: Rgb) -> None:
        self.pdf.set_fill_color(*colour)
        self.pdf.rect(x, y, width, height, "F")
