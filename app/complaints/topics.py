"""The objects of the markets about which one can complain."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from typing import TypeVar
from uuid import UUID

from sqlmodel import col, select

from app.auctions.pages import receipt_file
from app.balancing import models as balancing
from app.balancing.auctions.bids import bid_sets as reserve_sets
from app.balancing.auctions.market import market_of
from app.balancing.auctions.results import explained as reserve_explained
from app.balancing.auctions.scheduling import title as reserve_title
from app.balancing.procurement import procuring
from app.billing import printing
from app.billing.models import Invoice
from app.capacity.auctions.evidence import explanations
from app.capacity.auctions.market import MARKET as CAPACITY
from app.capacity.models import Auction, BidSet
from app.capacity.rights.models import Transfer
from app.capacity.rights.transfers import records as transfers
from app.complaints.matters import Matter, Topic
from app.core.i18n import _
from app.core.refusal import NotFound
from app.dayahead import models as day_ahead
from app.dayahead.auctions.finding import title as day_ahead_title
from app.dayahead.auctions.market import MARKET as DAY_AHEAD
from app.dayahead.results import block_results
from app.dayahead.results.explaining import own_outcomes
from app.exchange.settlement import documents, nettings
from app.formats.table_writer import write_csv
from app.proofs import copies, publishing
from app.proofs.statements import Result
from app.runtime.access import Organisation
from app.runtime.files import Download
from app.runtime.transaction import Transaction

T = TypeVar("T")

MAX_RECEIPTS = 20  # the latest; the archive's extract lists every version


def _named(read: Callable[[str], T], text: str) -> T:
    try:
        return read(text)
    except ValueError:
        raise NotFound from None


def _capacity_records(tx: Transaction, auction: Auction) -> Iterator[Download]:
    own = select(BidSet).filter_by(auction_id=auction.id, company_id=tx.actor.company)
    for sent in reversed(tx.all(own.order_by(col(BidSet.version).desc()).limit(MAX_RECEIPTS))):
        yield receipt_file(tx, CAPACITY, sent)
    yield copies.for_actor(tx, CAPACITY, auction.id)
    if explained := explanations.of_auction(tx, auction):
        headings = ["period", "mw", "price", "allocated_mw", "explanation"]
        rows = ([getattr(bid, name) for name in headings] for bid in explained)
        yield Download(write_csv(headings, rows), "explanations.csv", "text/csv")


def _capacity_auction(tx: Transaction, auction_id: str) -> Matter:
    auction = tx.get(Auction, auction_id)
    proved = publishing.signed(tx, CAPACITY, auction.id, Result)
    return Matter(
        _("Auction %(auction)s", auction=auction.id),
        auction.path,
        Organisation.MEPSO,
        lambda: _capacity_records(tx, auction) if proved else [],
        archived_as=[auction.id],
        since=min(auction.announced_at, auction.opens_at),
        proof=(CAPACITY, auction.id) if proved else None,
    )


def _day_ahead_records(tx: Transaction, auction: day_ahead.Auction) -> Iterator[Download]:
    own = select(day_ahead.OrderSet).filter_by(auction_id=auction.id, company_id=tx.actor.company)
    for sent in reversed(
        tx.all(own.order_by(col(day_ahead.OrderSet.id).desc()).limit(MAX_RECEIPTS))
    ):
        name = f"receipt-{auction.id}-{sent.portfolio_id.hex[:8]}-v{sent.version}.json"
        yield replace(receipt_file(tx, DAY_AHEAD, sent), name=name)
    yield copies.for_actor(tx, DAY_AHEAD, auction.id)
    if outcomes := own_outcomes(tx, auction):
        headings = ["portfolio", "interval", "price", "quantity", "explanation"]
        rows = (
            (each.portfolio.name, each.interval.number, each.price, each.quantity, each.explanation)
            for each in outcomes
        )
        yield Download(write_csv(headings, rows), "explanations.csv", "text/csv")
    if blocks := block_results.own_outcomes(tx, auction):
        lines = ((each.portfolio.name, each.block.name, each.explanation) for each in blocks)
        content = write_csv(["portfolio", "block", "explanation"], lines)
        yield Download(content, "block-explanations.csv", "text/csv")


def _day_ahead_auction(tx: Transaction, day: str) -> Matter:
    """All rounds of a delivery day."""
    query = select(day_ahead.Auction).filter_by(day=_named(date.fromisoformat, day))
    if not (rounds := tx.all(query.order_by(col(day_ahead.Auction.round)))):
        raise NotFound
    proved = [each for each in rounds if publishing.signed(tx, DAY_AHEAD, each.id, Result)]
    return Matter(
        day_ahead_title(rounds[-1]),
        rounds[-1].path,
        Organisation.MEMO,
        lambda: (file for each in proved for file in _day_ahead_records(tx, each)),
        archived_as=[each.id for each in rounds],
        proof=(DAY_AHEAD, proved[-1].id) if proved else None,
    )


def _reserve_records(tx: Transaction, auction: balancing.Auction) -> Iterator[Download]:
    versions = reserve_sets.own_versions(tx, auction.id, MAX_RECEIPTS)
    yield from (receipt_file(tx, market_of(auction), sent) for sent in reversed(versions))
    yield copies.for_actor(tx, market_of(auction), auction.id)
    if versions:
        headings = ["hour", "direction", "mw", "price", "accepted_mw", "explanation"]
        rows = (
            (
                e.starts_at,
                e.bid.direction.value,
                e.bid.mw,
                e.bid.price,
                e.accepted_mw,
                e.explanation,
            )
            for e in reserve_explained(tx, auction, versions[0])
        )
        yield Download(write_csv(headings, rows), "explanations.csv", "text/csv")


def _reserve_auction(tx: Transaction, auction_id: str) -> Matter:
    auction = tx.get(balancing.Auction, auction_id)
    proved = publishing.signed(tx, market_of(auction), auction.id, Result)
    return Matter(
        reserve_title(auction),
        auction.path,
        Organisation.MEPSO,
        lambda: _reserve_records(tx, auction) if proved else [],
        archived_as=[auction.id],
        proof=(market_of(auction), auction.id) if proved else None,
        appeal_period=procuring.appeal_period(tx, auction.id),
    )


def _invoice(tx: Transaction, invoice_id: str) -> Matter:
    invoice = tx.get(Invoice, _named(UUID, invoice_id))
    if invoice.company_id != tx.actor.company:
        raise NotFound
    title = _("%(kind)s %(number)s", kind=invoice.kind.label, number=invoice.number)
    return Matter(
        title,
        invoice.path,
        invoice.books,
        lambda: [printing.pdf_of(tx, [invoice])],
        since=invoice.issued_at,
    )


def _netting(tx: Transaction, netting_id: str) -> Matter:
    row = nettings.find(tx, _named(UUID, netting_id))
    return Matter(
        _("Settlement of %(day)s", day=row.netting.day),
        row.netting.path,
        Organisation.MEMO,
        lambda: [documents.as_xlsx(tx, row, 1)],  # further parts would hold an objection up
        archived_as=[row.document.path],
        since=row.document.issued_at,
        objections_until=row.netting.objections_until,
    )


def _transfer_records(tx: Transaction, transfer: Transfer) -> Iterator[Download]:
    days = transfer.mw_by_day.items()
    yield Download(write_csv(["day", "mw"], days), "transfer-days.csv", "text/csv")
    steps = ((s.at, s.status.value, s.by, s.reason) for s in transfers.steps(tx, transfer))
    history = write_csv(["time", "status", "by", "reason"], steps)
    yield Download(history, "transfer-history.csv", "text/csv")


def _transfer(tx: Transaction, transfer_id: str) -> Matter:
    transfer = transfers.find(tx, _named(UUID, transfer_id)).transfer
    title = _("Transfer %(name)s", name=transfer.reference)
    return Matter(
        title,
        transfer.path,
        Organisation.MEPSO,
        lambda: _transfer_records(tx, transfer),
        since=transfer.received_at or transfer.entered_at,
    )


TOPICS = (
    Topic("/capacity/transfers/", _transfer),
    Topic("/capacity/auctions/", _capacity_auction),
    Topic("/balancing/auctions/", _reserve_auction),
    Topic("/day-ahead/", _day_ahead_auction),
    Topic("/finance/invoices/", _invoice),
    Topic("/clearing/nettings/", _netting),
)
