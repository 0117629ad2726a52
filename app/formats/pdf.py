"""Printable documents in one house style, with a font that has Cyrillic."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from functools import cache
from itertools import accumulate, zip_longest
from typing import TYPE_CHECKING, cast

from app.core import practice
from app.formats.assets import STATIC

if TYPE_CHECKING:
    from fpdf import FPDF

_FONT = "DejaVu"
_LINE = 5  # millimetres
_MAX_ROW_LINES = 30  # a table's row must fit one page, in landscape too
_PAGES = "\0\0\0"  # stands for their number. Users can type the usual {nb}, but not this.


def _mark_as_practice(page: "FPDF") -> None:
    """Write a line above the page's text, and a word across it that no cropping removes."""
    x, y = page.w / 2, page.h / 2
    with page.local_context():
        page.set_font(_FONT, "B", 9)
        page.set_text_color(180, 30, 30)
        page.text(x - page.get_string_width(practice.MARK) / 2, 11, practice.MARK)
        page.set_font(_FONT, "B", 100)
        page.set_text_color(250, 220, 220)
        with page.rotation(45, x, y):
            page.text(x - page.get_string_width(practice.WORD) / 2, y + 12, practice.WORD)


class Pdf:
    def __init__(self, title: str, reference: str, created_at: datetime) -> None:
        from fpdf import FPDF  # slow to import, and most requests print nothing

        is_practice = practice.is_marking()

        class Pages(FPDF):
            def header(self) -> None:
                if is_practice:
                    _mark_as_practice(self)

            def footer(self) -> None:
                self.set_y(-13)
                self.set_font(_FONT, size=7)
                self.cell(0, _LINE, f"{reference}  ·  {self.page_no()}/{_PAGES}", align="R")

        self._pdf = Pages(format="A4")
        self._pdf.add_font(_FONT, fname=STATIC / "fonts" / "DejaVuSans.ttf")
        self._pdf.add_font(_FONT, "B", STATIC / "fonts" / "DejaVuSans-Bold.ttf")
        self._pdf.alias_nb_pages(_PAGES)
        self._pdf.set_title(practice.titled(title))
        self._pdf.set_creation_date(created_at)
        self._pdf.set_margins(18, 18)
        self._pdf.set_draw_color(170)
        self.page(title)

    def _write(self, text: str, size: int, style: str = "", gap: int = 2) -> None:
        self._pdf.set_font(_FONT, style, size)
        self._pdf.multi_cell(0, size * 0.52, text, align="L", new_x="LMARGIN", new_y="NEXT")
        self._pdf.ln(gap)

    def _keep_together(self, height: int) -> None:
        if self._pdf.will_page_break(height):
            self._pdf.add_page()

    def page(self, title: str) -> None:
        self._pdf.add_page()
        self._write(title, 14, "B", gap=4)

    def heading(self, text: str) -> None:
        self._keep_together(25)
        self._pdf.ln(2)
        self._write(text, 10, "B")

    def paragraph(self, text: str) -> None:
        self._write(text, 9)

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        self.table(None, list(pairs), widths=(1, 2))

    def table(
        self,
        headings: Sequence[str] | None,
        rows: Iterable[Sequence[str]],
        *,
        widths: Sequence[float] | None = None,
        numeric: Collection[int] = (),
    ) -> None:
        """`widths` are relative; `numeric` lists the columns that are set to the right."""
        self._pdf.set_font(_FONT, size=8)
        with self._pdf.table(
            col_widths=tuple(widths) if widths else None,
            first_row_as_headings=headings is not None,
            line_height=_LINE - 1,
            padding=1,
        ) as table:
            for cells in [headings, *rows] if headings else rows:
                shares = widths or [1] * len(cells)
                pieces = (
                    self._pieces(cell, self._pdf.epw * share / sum(shares) - 2)
                    for cell, share in zip(cells, shares, strict=False)
                )
                for part in zip_longest(*pieces, fillvalue=""):
                    row = table.row()
                    for place, cell in enumerate(part):
                        row.cell(cell, align="R" if place in numeric else "L")
        self._pdf.ln(3)

    def _pieces(self, text: str, width: float) -> list[str]:
        """A cell's text, cut into as many rows as it needs, since no row can span two pages."""
        if len(text) <= 2 * _MAX_ROW_LINES and text.count("\n") < _MAX_ROW_LINES:
            return [text]  # measuring is slow
        wrapped = self._pdf.multi_cell(width, text=text, align="L", dry_run=True, output="LINES")
        lines = cast("list[str]", wrapped)
        if len(lines) <= _MAX_ROW_LINES:
            return [text]
        starts = range(0, len(lines), _MAX_ROW_LINES)
        return ["\n".join(lines[start : start + _MAX_ROW_LINES]) for start in starts]

    def long_table(
        self,
        title: str,
        headings: Sequence[str],
        rows: Iterable[Sequence[str]],
        widths: Sequence[float],
        numeric: Collection[int],
    ) -> None:
        """On pages of its own, in landscape. A cell is one line, which makes thousands quick."""
        pdf = self._pdf
        pdf.add_page(orientation="L")
        self._write(title, 10, "B")
        edges = [pdf.l_margin + pdf.epw * part / sum(widths) for part in accumulate([0, *widths])]
        pdf.set_font(_FONT, size=7)
        width_of = cache(pdf.get_string_width)  # of one character

        def put(cells: Sequence[str]) -> None:
            pdf.y += _LINE - 1.4
            for place, cell in enumerate(cells):
                right = place in numeric
                x = edges[place + 1] - 2 - sum(map(width_of, cell)) if right else edges[place]
                pdf.text(x, pdf.y, cell)

        def head() -> None:
            for line in zip_longest(*(each.split("\n") for each in headings), fillvalue=""):
                put(line)
            pdf.line(edges[0], pdf.y + 1.2, edges[-1], pdf.y + 1.2)
            pdf.y += 1

        head()
        for cells in rows:
            if pdf.will_page_break(_LINE):
                pdf.add_page(same=True)
                head()
            put(cells)
        pdf.ln(_LINE)

    def signatures(self, *captions: str) -> None:
        self._keep_together(28)
        self._pdf.ln(16)
        self._pdf.set_font(_FONT, size=8)
        for caption in captions:
            self._pdf.cell(80, _LINE, caption, border="T")
            self._pdf.cell(12)
        self._pdf.ln(_LINE + 3)

    def to_bytes(self) -> bytes:
        return bytes(self._pdf.output())
