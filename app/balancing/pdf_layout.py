"""Figures, tables and facts as all these documents set them."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

from app.core.exact import show_number
from app.core.market_time import show_day, show_time
from app.formats.pdf import Pdf
from app.runtime.files import Download


def _shown(value: object) -> str:
    if isinstance(value, int | Decimal):
        return show_number(value)
    if isinstance(value, datetime):
        return show_time(value, seconds=True)
    return show_day(value) if isinstance(value, date) else "–" if value is None else str(value)


def table(
    pdf: Pdf,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    widths: Sequence[float] = (),
) -> None:
    """The first column is text, and the others are figures. `widths` are of the first ones."""
    widths, numeric = [*widths, *[1] * (len(headings) - len(widths))], range(1, len(headings))
    pdf.table(headings, (list(map(_shown, row)) for row in rows), widths=widths, numeric=numeric)


def facts(pdf: Pdf, *pairs: tuple[str, object]) -> None:
    pdf.facts((label, _shown(value)) for label, value in pairs if value not in (None, ""))


def annex(
    pdf: Pdf,
    title: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    texts: Sequence[float],
) -> None:
    """Of a row for each hour and bid. `texts` are the widths of the columns before the figures."""
    figures, cells = range(len(texts), len(headings)), (list(map(_shown, row)) for row in rows)
    pdf.long_table(title, headings, cells, [*texts, *[1] * len(figures)], figures)


def file(pdf: Pdf, name: str) -> Download:
    return Download(pdf.to_bytes(), f"{name.replace('/', '-')}.pdf", "application/pdf")
