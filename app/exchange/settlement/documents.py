"""Settlement documents, netting reports and clearing reports as files (CLR 12 to 15).

They are made from stored rows alone, in English and Macedonian, and are the same for every reader.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from math import ceil
from typing import NamedTuple

from pydantic import Field
from sqlalchemy import ColumnElement, case
from sqlmodel import col, func, select

from app.billing import ledger, printing
from app.billing.models import Invoice
from app.core.exact import from_cents, show_number
from app.core.i18n import _, speaking
from app.core.market_time import day_of, local, show_day, show_time
from app.core.refusal import NotFound, TooLarge
from app.exchange.membership import members
from app.exchange.membership.models import Member
from app.exchange.settlement import nettings
from app.exchange.settlement.models import Netting, SettledTrade, Side
from app.exchange.settlement.nettings import Line, Row
from app.exchange.trades import reading
from app.exchange.trades.models import Trade, energy
from app.formats.pdf import Pdf
from app.formats.table_writer import XLSX, Cell, write_xlsx
from app.runtime.files import Download
from app.runtime.inputs import Input, Whole
from app.runtime.transaction import Transaction

_TITLES = {
    Side.PURCHASES: "Settlement document, purchases / Документ за порамнување, купување",
    Side.SALES: "Settlement document, sales / Документ за порамнување, продажба",
}
_TRADES = "Trades / Трансакции"
# A heading and its width.
_COLUMNS = {
    "No.\nБр.": 3,
    "Group\nГрупа": 3,
    "Trade\nТрансакција": 5.5,
    "Product\nПродукт": 6,
    "Delivery\nИспорака": 9.5,
    "MKD/MWh": 5,
    "MWh": 4.5,
    "VAT base\nОсновица": 7,
    "VAT %\nДДВ %": 3.3,
    "VAT\nДДВ": 6,
    "Total\nВкупно": 7,
    "Rate\nКурс": 4,
}
_HEADINGS = (
    "document position group trade reverses product traded_at delivery_day starts_at minutes "
    "price_eur rate price_mkd mwh vat_base vat_percent vat total invoice"
)
MOST_PRINTED = 10_000  # lines of one table, which fill some 220 pages
MOST_IN_A_SPREADSHEET = 25_000  # lines; a workbook is made in memory


class Part(Input):
    part: Whole | None = Field(
        default=None, ge=1, description="Needed if the netting has more than one spreadsheet."
    )


class _Summary(NamedTuple):
    """The totals of one document's lines, which may be too many to hold or print."""

    lines: int
    net_cents: int
    vat_cents: int
    traded_on: set[date]
    delivered_on: set[date]


def _summary(
    tx: Transaction, netting: Netting, which: ColumnElement[bool], version: int | None = None
) -> _Summary:
    found = tx.rows(
        select(SettledTrade.net_cents, SettledTrade.vat_cents, Trade.at, col(Trade.delivery_day))
        .join(Trade)
        .where(nettings.is_line_of(netting, version), which)
    )
    return _Summary(
        len(found),
        sum(net for net, *_rest in found),
        sum(vat for _net, vat, *_rest in found),
        {day_of(traded_at) for *_rest, traded_at, _day in found},
        {day for *_rest, day in found},
    )


def _lines(
    tx: Transaction, netting: Netting, which: ColumnElement[bool], version: int | None = None
) -> Iterator[Line]:
    """Read the lines a batch at a time, since there may be too many to hold."""
    for side in Side:
        found, last = nettings.lines(netting, side, version), 0
        query = found.query.where(which).order_by(*found.order).limit(ledger.BATCH)
        while batch := tx.rows(query.where(col(SettledTrade.position) > last)):
            lines = [found.item(*row) for row in batch]
            yield from lines
            last = lines[-1].settled.position


def _too_many(pdf: Pdf, count: int, path: str) -> None:
    pdf.heading(_TRADES)
    pdf.paragraph(
        f"The {count} lines are too many to print. They are in the portal's spreadsheet: {path}\n"
        f"Ставките ({count}) се премногу за печатење. Се наоѓаат во табелата на порталот: {path}"
    )


def _mkd(cents: int) -> str:
    return f"{show_number(from_cents(cents))} MKD"


def _days(days: Iterable[date]) -> str:
    return ", ".join(map(show_day, sorted(days)))


def _delivery(trade: Trade) -> str:
    """The start of delivery with its offset, which tells the two hours of a clock change apart."""
    return f"{show_day(trade.delivery_day)} {local(trade.starts_at):%H:%M %z}"


def _percent(line: Line) -> Decimal:
    return Decimal(f"{line.invoice.vat_percent.normalize():f}")


def _about(row: Row, summary: _Summary) -> Iterator[tuple[str, str]]:
    yield "Member number / Број на учесникот", row.member.code
    yield "Member's account / Сметка на учесникот", row.netting.bank_account or "–"
    yield "Settlement account / Сметка за порамнување", row.document.pay_to or "–"
    yield "Trading days / Денови на тргување", _days(summary.traded_on)
    yield "Delivery days / Денови на испорака", _days(summary.delivered_on)
    yield "Settlement day / Ден на порамнување", show_day(row.document.due_on)


def _trade_table(pdf: Pdf, row: Row, summary: _Summary, lines: Iterable[Line]) -> None:
    if summary.lines > MOST_PRINTED:
        _too_many(pdf, summary.lines, row.netting.path)
        return

    def cells(line: Line) -> list[str]:
        trade = line.trade
        figures = line.price, line.mwh, line.net, _percent(line), line.vat, line.total
        return [
            str(line.settled.position),
            line.group,
            f"{trade.id} ↩ {trade.reverses_id}" if trade.reverses_id else str(trade.id),
            trade.product.value,
            _delivery(trade),
            *map(show_number, (*figures, line.invoice.rate or 0)),
        ]

    widths = list(_COLUMNS.values())
    pdf.long_table(_TRADES, list(_COLUMNS), map(cells, lines), widths, range(5, len(widths)))


def _head(pdf: Pdf, row: Row, reference: str, more: Iterable[tuple[str, str]]) -> None:
    document = row.document
    printing.parties(pdf, document, ("MEMO / МЕМО", "Member / Учесник"))
    issued = f"{document.operator['place']}, {show_day(document.issued_on)}"
    pdf.facts(
        [
            ("Place and date / Место и датум", issued),
            ("Reference / Референтен број", reference),
            *more,
        ]
    )


def _netting_report(pdf: Pdf, row: Row) -> None:
    netting, document = row.netting, row.document
    result = (
        "Net claim / Нето побарување"
        if netting.total_cents < 0
        else "Net obligation / Нето обврска"
    )
    pdf.facts(
        [
            ("Obligations / Обврски", _mkd(netting.purchases_cents)),
            ("Claims / Побарувања", _mkd(netting.sales_cents)),
            ("Netted / Пребиено", _mkd(netting.netted_cents)),
            (result, _mkd(abs(netting.total_cents))),
            ("Settlement day / Ден на порамнување", show_time(netting.due_at)),
            ("Bank / Банка", document.operator["bank"] or "–"),
            ("Settlement account / Сметка за порамнување", document.pay_to or "–"),
            ("Payment reference / Повикувачки број", document.number),
        ]
    )
    pdf.signatures(document.operator["signatory"] or "Signature / Потпис")


def _name(row: Row, suffix: str) -> str:
    return f"settlement-{row.netting.day}-{row.member.code}.{suffix}"


def _settlement(tx: Transaction, row: Row) -> Pdf:
    sides = {side: _summary(tx, row.netting, col(SettledTrade.side) == side) for side in Side}
    sides = {side: summary for side, summary in sides.items() if summary.lines}
    number = row.document.number
    pdf = Pdf(_TITLES[next(iter(sides))], f"MEMO-{number}", row.document.issued_at)
    for place, (side, summary) in enumerate(sides.items()):
        if place:
            pdf.page(_TITLES[side])
        _head(pdf, row, f"{number}/{side.name[0]}", _about(row, summary))
        net, vat = summary.net_cents, summary.vat_cents
        totals = {"VAT base / Основица": net, "VAT / ДДВ": vat, "Total / Вкупно": net + vat}
        pdf.facts((label, _mkd(cents)) for label, cents in totals.items())
        pdf.heading("Netting / Пребивање")
        _netting_report(pdf, row)
        _trade_table(pdf, row, summary, _lines(tx, row.netting, col(SettledTrade.side) == side))
    if len(sides) > 1:
        pdf.page("Netting report / Извештај за пребивање")
        _head(pdf, row, number, [("Member number / Број на учесникот", row.member.code)])
        _netting_report(pdf, row)
    return pdf


def as_pdf(tx: Transaction, row: Row) -> Download:
    """The document for purchases, that for sales and, if there are both, the netting report."""
    with speaking(printing.customers_language(row.document)):
        return Download(_settlement(tx, row).to_bytes(), _name(row, "pdf"), "application/pdf")


def spreadsheets(netting: Netting) -> int:
    return ceil(netting.trades / MOST_IN_A_SPREADSHEET)


def _lines_of_part(tx: Transaction, netting: Netting, part: int | None) -> Iterator[Line]:
    """The lines of one spreadsheet. Purchases come first, and each side counts from one."""
    parts = spreadsheets(netting)
    if part is None and parts > 1:
        message = _(
            "A spreadsheet holds at most %(limit)s lines. Ask for a part, from 1 to %(parts)s.",
            limit=MOST_IN_A_SPREADSHEET,
            parts=parts,
        )
        raise TooLarge(message, field="part")
    if part and part > parts:
        raise NotFound
    bought = col(SettledTrade.side) == Side.PURCHASES
    purchases = tx.first(select(func.count()).where(nettings.is_line_of(netting), bought))
    place = col(SettledTrade.position) + case((bought, 0), else_=purchases)
    last = (part or 1) * MOST_IN_A_SPREADSHEET
    return _lines(tx, netting, place.between(last - MOST_IN_A_SPREADSHEET + 1, last))


def as_xlsx(tx: Transaction, row: Row, part: int | None = None) -> Download:
    def cells(line: Line) -> list[Cell]:
        trade = line.trade
        return [
            *(line.settled.side.value, line.settled.position, line.group),
            *(trade.id, trade.reverses_id, trade.product.value, trade.at),
            *(trade.delivery_day, trade.starts_at, trade.minutes, trade.price, line.invoice.rate),
            *(line.price, line.mwh, line.net, _percent(line), line.vat, line.total),
            line.invoice.number,
        ]

    netting = row.netting
    report: list[list[Cell]] = [
        ["member", row.member.code],
        ["obligations", from_cents(netting.purchases_cents)],
        ["claims", from_cents(netting.sales_cents)],
        ["netted", from_cents(netting.netted_cents)],
        ["difference", from_cents(netting.total_cents)],
        ["settlement_day", row.document.due_on],
        ["bank", row.document.operator["bank"]],
        ["account", row.document.pay_to],
        ["reference", row.document.number],
    ]
    rows = map(cells, _lines_of_part(tx, netting, part))
    content = write_xlsx(_HEADINGS.split(), rows, {"netting": (["item", "value"], report)})
    suffix = f"{part}.xlsx" if spreadsheets(netting) > 1 else "xlsx"
    return Download(content, _name(row, suffix), XLSX)


def _annex(tx: Transaction, pdf: Pdf, invoice: Invoice) -> None:
    """An invoice for trades carries the same details as a settlement document (CLR 15)."""
    own = select(Netting).filter_by(company_id=invoice.company_id)
    issued_with = own.join(Invoice).where(Invoice.details_path == invoice.details_path)
    if not (invoice.netted and (netting := tx.first(issued_with))):
        return
    which = col(SettledTrade.invoice_id) == invoice.id
    versions = select(SettledTrade.version).where(SettledTrade.netting_id == netting.id, which)
    if version := tx.first(versions):  # a document that reverses another has no lines
        row = nettings.find(tx, netting.id)._replace(document=invoice)
        summary = _summary(tx, netting, which, version)
        first = next(_lines(tx, netting, which, version))
        pdf.facts([("Segment / Сегмент", first.trade.product.segment.value), *_about(row, summary)])
        _trade_table(pdf, row, summary, _lines(tx, netting, which, version))


ANNEX = printing.Annex(_annex)


def clearing_report(tx: Transaction, member: Member, day: date) -> Download:
    """The member's trades for one delivery day, from 00:00 to 24:00, as they stand now."""
    own = reading.listing(tx, reading.Selection(day=day))
    query = own.query.where(col(Trade.company_id) == member.company_id)
    sums = select(
        func.count(), func.sum(col(Trade.tenths) * Trade.minutes), func.sum(Trade.amount_cents)
    ).where(Trade.company_id == member.company_id, Trade.delivery_day == day)
    count, tenth_minutes, cents = (int(each or 0) for each in tx.rows(sums)[0])
    name = f"clearing-report-{day}-{member.code}"
    pdf = Pdf(f"Clearing report / Извештај за клиринг {show_day(day)}", name, tx.now)
    mwh, amount = energy(tenth_minutes), from_cents(cents)
    pdf.facts(
        [
            ("Member / Учесник", f"{members.company(tx, member).name} ({member.code})"),
            ("Delivery day / Ден на испорака", f"{show_day(day)}, 00:00–24:00"),
            ("As of / Состојба на", show_time(tx.now)),
            ("Bought less sold / Купено минус продадено", f"{show_number(mwh)} MWh"),
            ("Worth, without VAT / Вредност без ДДВ", f"{show_number(amount)} EUR"),
        ]
    )
    headings = ["Trade\nТрансакција", "Product\nПродукт", "Portfolio\nПортфолио"]
    headings += ["Delivery\nИспорака", "min", "MW", "MWh", "EUR/MWh", "EUR"]
    rows = (
        [
            *(str(trade.id), trade.product.value, portfolio[:40], _delivery(trade)),
            str(trade.minutes),
            *map(show_number, (trade.mw, trade.mwh, trade.price, trade.amount)),
        ]
        for trade, portfolio, _company in tx.rows(query.order_by(*own.order).limit(MOST_PRINTED))
    )
    if count > MOST_PRINTED:
        _too_many(pdf, count, f"{reading.PATH}?day={day}")
    else:
        pdf.long_table(_TRADES, headings, rows, (2, 2.5, 6, 4, 1, 2, 2, 2, 3), range(4, 9))
    return Download(pdf.to_bytes(), f"{name}.pdf", "application/pdf")
