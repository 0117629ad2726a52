"""A company's sheets for a span of days, with their control totals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from app.billing.models import Account
from app.core.i18n import ENGLISH, speaking
from app.desk.month_end import capacity, controls, documents, money, reserves, trades
from app.desk.month_end.controls import Control, Subject
from app.desk.month_end.span import Sheet, Span, clock
from app.formats.table_writer import XLSX, Cell, write_sheets
from app.runtime.access import WHOLE_COMPANY
from app.runtime.files import Download
from app.runtime.long_work import progress
from app.runtime.transaction import Transaction

_CONTROL = "Control", "Currency", "Step", "Amount"


@dataclass(frozen=True)
class Workbook:
    span: Span
    sheets: Sequence[Sheet]
    controls: Sequence[Control]


def of_span(tx: Transaction, span: Span) -> Workbook:
    """Its cells are in English, like every file that programs read."""
    tx.actor.require(WHOLE_COMPANY)
    with speaking(ENGLISH):
        traded, lines = trades.sheet(tx, span), trades.Invoiced(tx, span)
        listed = documents.issued(tx, span)
        issued = [each.invoice for each in listed]
        won, reserved = capacity.sheet(tx, span, issued), reserves.sheet(tx, span, issued)
        fees, paid = documents.fees(issued), money.of_span(tx, span)
        invoices = documents.invoices(tx, span, listed, lines)
    for_capacity = [each for each in issued if each.account in documents.CAPACITY]
    for_reserves = [each for each in issued if each.account is Account.BALANCING]
    totals = [
        controls.of_trades(span, traded.amounts, issued, lines),
        *controls.as_priced(Subject.CAPACITY, span, won.amounts, for_capacity),
        *controls.as_priced(Subject.MFRR, span, reserved.amounts, for_reserves),
        *controls.as_priced(Subject.FEES, span, fees.amounts, [*filter(documents.is_fee, issued)]),
        *controls.of_accounts(paid.totals, issued),
    ]
    sheets = traded, won, reserved, fees, invoices, paid.payments, paid.statement
    return Workbook(span, sheets, totals)


def _control_rows(control: Control) -> Iterator[Sequence[Cell]]:
    head = control.subject.label, control.currency.value
    yield from ((*head, term.step.label, term.amount) for term in control.terms)
    yield *head, "Makes", control.total
    yield *head, "Closing balance" if control.is_account else "On the invoices", control.recorded
    yield *head, "Difference", control.difference


def download(tx: Transaction, span: Span) -> Download:
    made = of_span(tx, span)
    about: list[Sequence[Cell]] = [
        ("Company", tx.actor.company_name),
        ("From", span.first),
        ("To", span.last),
        ("Made at", clock(tx.now)),
        ("Signs", "What the company pays or owes is positive, and so is power that it buys."),
        ("Times", "Skopje time."),
        ("By delivery", "Trades, capacity and mFRR."),
        ("By day of issue", "Invoices, fees, and corrections of capacity and mFRR."),
    ]
    with speaking(ENGLISH):
        checked = [row for control in made.controls for row in _control_rows(control)]
    sheets = (
        Sheet("Control", _CONTROL, checked),
        *made.sheets,
        Sheet("About", ("Fact", "Value"), about),
    )
    total, written = sum(len(sheet.rows) for sheet in sheets), count()
    content = write_sheets(
        (sheet.name, (sheet.headings, progress.counted(sheet.rows, total, written)))
        for sheet in sheets
    )
    return Download(content, f"month-end-{span.first}-{span.last}.xlsx", XLSX)
