"""A sheet's bids, from what the office typed or from the table that came with the e-mail."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from pydantic import Field

from app.capacity.auctions import finding
from app.capacity.auctions.fallback import evaluation
from app.capacity.auctions.fallback.evaluation import Flaw, WrittenBid
from app.capacity.models import Auction, Period, Rulebook
from app.core.i18n import N_, _
from app.core.refusal import Problem, Refusal, refuse_any
from app.formats.table import Table
from app.formats.table_reader import Column, read_table
from app.runtime.files import Upload
from app.runtime.inputs import Day, Input, Line, Number
from app.runtime.transaction import Transaction

MAX_LINES = 2_000

BULGARIAN_TITLES = "##C MEPSO Transmission Capacity Request", "##BIDS"
BULGARIAN_HEADINGS = (
    *("allocation type", "trader_name", "trader_EIC", "bid_ID"),
    *("requested capacity MW", "offered price EUR/MWh", "from_date", "to_date"),
)

_COLUMNS = (
    Column("mw", ("requested capacity MW", "requested capacity")),
    Column("price", ("offered price EUR/MWh", "offered price", "EUR/MWh")),
    Column("label", ("bid_ID", "Bid No."), required=False),
    Column("identifier", required=False),
    Column("eic", ("trader_EIC",), required=False),
    Column("from", ("from_date", "first day"), required=False),
    Column("to", ("to_date", "last day"), required=False),
)


class TypedBid(Input):
    mw: Number = Field(title=N_("MW"))
    price: Number = Field(title=N_("EUR/MWh"))
    first_day: Day | None = Field(default=None, title=N_("From"))
    last_day: Day | None = Field(default=None, title=N_("To"))
    identifier: Line | None = Field(default=None, title=N_("Identifier"))


@dataclass(frozen=True, slots=True)
class _Row:
    label: str
    identifier: str | None
    days: tuple[date | None, date | None]
    mw: Decimal
    price: Decimal


def identifier(direction: str) -> str:
    """As printed on the sheet: MKRS1 or RSMK1."""
    return direction.replace("-", "") + "1"


def _filled(table: Table) -> Table:
    """Without the form's unused lines, which have a number and an identifier only."""
    pairs = zip(table.cells["mw"], table.cells["price"], strict=True)
    kept = [n for n, (mw, price) in enumerate(pairs) if mw.strip() or price.strip()]
    cells = {name: [column[n] for n in kept] for name, column in table.cells.items()}
    return Table(table.name, [table.row_numbers[n] for n in kept], cells, table.usual_decimal_mark)


def _file_rows(content: bytes, name: str, eic: str) -> list[_Row]:
    table = _filled(read_table(content, name, _COLUMNS, max_rows=MAX_LINES))
    another = _("This line is another company's, not that of %(eic)s.", eic=eic)
    refuse_any(
        table.problem(n, "eic", another)
        for n, written in enumerate(table.texts("eic", blank=eic))
        if written.replace(" ", "").upper() != eic
    )
    blank = [None] * len(table)
    first, last = (table.dates(name) if name in table else blank for name in ("from", "to"))
    marks = table.texts("identifier", blank="") if "identifier" in table else blank
    labels, mws, prices = table.texts("label", ""), table.decimals("mw"), table.decimals("price")
    return [
        _Row(labels[n][:40] or str(n + 1), marks[n], (first[n], last[n]), mws[n], prices[n])
        for n in range(len(table))
    ]


def _period(row: _Row, periods: Sequence[Period]) -> int | None:
    if row.days == (None, None) and len(periods) == 1:
        return periods[0].number
    return next((p.number for p in periods if (p.first_day, p.last_day) == row.days), None)


def transcribe(
    tx: Transaction, auction: Auction, eic: str, typed: Sequence[TypedBid], file: Upload | None
) -> tuple[list[WrittenBid], int]:
    """This auction's bids, judged, and how many more the sheet has for the other direction."""
    if bool(typed) == bool(file):
        raise Refusal(_("Either type the bids or give their table."), field="table")
    if file:
        rows = _file_rows(file.read(tx, "table"), file.name, eic)
    else:
        rows = [
            _Row(str(n), bid.identifier, (bid.first_day, bid.last_day), bid.mw, bid.price)
            for n, bid in enumerate(typed, 1)
        ]
    own = identifier(auction.direction)
    opposite = identifier("-".join(reversed(auction.direction.split("-"))))
    periods, limits = finding.periods_of(tx, auction), finding.rules_of(auction).limits
    bids = [
        WrittenBid(
            label=row.label,
            period=_period(row, periods),
            written_mw=row.mw,
            written_price=row.price,
            mw=row.mw,
            price=row.price,
            flaw=None
            if row.identifier is None or row.identifier.upper() == own
            else Flaw.IDENTIFIER,
        )
        for row in rows
        if (row.identifier or "").upper() != opposite
    ]
    if not bids:
        message = _("The sheet has no bid for this auction's direction, %(mark)s.", mark=own)
        raise Refusal(Problem(message, field="table" if file else "bids"))
    if auction.rulebook is Rulebook.BG:
        bids = [evaluation.rounded(bid, limits) for bid in bids]
    return evaluation.judged(bids, limits), len(rows) - len(bids)
