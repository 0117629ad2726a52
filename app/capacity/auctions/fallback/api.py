from decimal import Decimal
from uuid import UUID

from app.capacity.auctions.fallback import blanks, entering, sheets, switching
from app.capacity.auctions.fallback.entering import NewSheet, Withdrawal
from app.capacity.auctions.fallback.evaluation import Flaw, Standing
from app.capacity.auctions.fallback.models import Switch
from app.capacity.auctions.fallback.sheets import READ, Defect, ReceivedSheet
from app.capacity.models import Auction
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
from app.runtime.inputs import Line, Reason
from app.runtime.listing import Paging
from app.runtime.media_types import PdfOrCsvFile, ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("bid_sheets", "/capacity", Organisation.MEPSO)


class SheetQuery(Paging):
    auction: Line | None = None


class SwitchOut(Output):
    address: str
    reason: str
    at: Time
    own_results_due_at: Time
    public_results_due_at: Time


class WrittenBidOut(Output):
    label: str
    period: int | None
    written_mw: Decimal
    written_price: Decimal
    mw: Decimal
    price: Decimal
    flaw: Flaw | None


class SheetOut(Output):
    id: UUID
    auction_id: str
    eic: str
    person: str
    received_at: Time
    entered_at: Time
    entered_by: str
    standing: Standing
    defects: list[Defect]
    bar: str | None
    other_direction: int
    bids: list[WrittenBidOut] | None  # None while they are sealed from the caller


def _out(tx: Transaction, entry: ReceivedSheet) -> SheetOut:
    bids = sheets.visible_bids(tx, entry.sheet)
    return SheetOut.of(entry.sheet, eic=entry.company.eic, standing=entry.standing, bids=bids)


@api.on("POST", "/auctions/<auction_id>/by-email", AUCTION_OFFICE)
def switch(tx: Transaction, auction_id: str, body: switching.NewSwitch) -> SwitchOut:
    """Hold an auction by e-mail, and tell all participants."""
    switching.switch(tx, auction_id, body)
    return procedure(tx, auction_id)


@api.on("GET", "/auctions/<auction_id>/by-email", ANYONE)
def procedure(tx: Transaction, auction_id: str) -> SwitchOut:
    """Where to e-mail bids, and when the results are due.

    404 unless the auction is held by e-mail.
    """
    found = tx.get(Switch, auction_id)
    own, public = switching.results_due(tx, tx.get(Auction, auction_id))
    return SwitchOut.of(found, own_results_due_at=own, public_results_due_at=public)


@api.on("GET", "/auctions/<auction_id>/blank-sheet", ANYONE)
def blank_sheet(tx: Transaction, auction_id: str) -> PdfOrCsvFile:
    """The form for bids by e-mail: a PDF or, under the Bulgarian rules, a table.

    A participant gets it with its name and EIC filled in. 404 for daily and intraday auctions,
    which are never held by e-mail.
    """
    return blanks.blank(tx, auction_id)


@api.on("POST", "/auctions/<auction_id>/sheets", AUCTION_OFFICE, 201)
def enter(tx: Transaction, auction_id: str, body: NewSheet) -> SheetOut:
    """Enter an e-mailed sheet on a participant's behalf. A faulty one is kept, as excluded."""
    return _out(tx, entering.enter(tx, auction_id, body))


@api.on("POST", "/auctions/<auction_id>/clear", AUCTION_OFFICE)
def clear(tx: Transaction, auction_id: str) -> None:
    """Say, after the gate has closed, that all sheets are entered. The auction is then cleared."""
    switching.clear(tx, auction_id)


@api.on("GET", "/sheets", READ)
def sheet_list(tx: Transaction, query: SheetQuery) -> Items[SheetOut]:
    """The company's bid sheets or, for the office, all.

    The sheet that was entered last comes first.
    """
    return paged(tx, sheets.listing(tx, query.auction), query, lambda entry: _out(tx, entry))


@api.on("GET", "/sheets/<uuid:sheet_id>", READ)
def sheet(tx: Transaction, sheet_id: UUID) -> SheetOut:
    """A bid sheet. The office gets its bids only once the gate has closed."""
    return _out(tx, sheets.find(tx, sheet_id))


@api.on("GET", "/sheets/<uuid:sheet_id>/scan", READ)
def scan(tx: Transaction, sheet_id: UUID) -> ScanFile:
    """The scan of a bid sheet."""
    return sheets.scan(tx, sheet_id)


@api.on("GET", "/sheets/<uuid:sheet_id>/withdrawal", READ)
def withdrawal(tx: Transaction, sheet_id: UUID) -> ScanFile:
    """The scan of a bid sheet's withdrawal.

    404 unless the sheet was withdrawn and a scan of the withdrawal is on file.
    """
    return sheets.scan(tx, sheet_id, of_withdrawal=True)


@api.on("POST", "/sheets/<uuid:sheet_id>/withdraw", AUCTION_OFFICE)
def withdraw(tx: Transaction, sheet_id: UUID, body: Withdrawal) -> SheetOut:
    """Enter a participant's written withdrawal of a sheet."""
    return _out(tx, entering.withdraw(tx, sheet_id, body))


@api.on("POST", "/sheets/<uuid:sheet_id>/strike-out", AUCTION_OFFICE)
def strike_out(tx: Transaction, sheet_id: UUID, body: Reason) -> SheetOut:
    """Strike out an entry that is not what the sheet says."""
    return _out(tx, entering.strike_out(tx, sheet_id, body.reason))
