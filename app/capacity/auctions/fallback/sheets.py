"""Reading sheets. Once entered, their bids are sealed from the office until the gate closes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from uuid import UUID

from sqlmodel import col, select

from app.capacity.auctions.fallback import evaluation
from app.capacity.auctions.fallback.evaluation import Candidate, Standing, WrittenBid
from app.capacity.auctions.fallback.models import Ending, Sheet
from app.capacity.models import Auction, BidSet, Origin, Rulebook
from app.core.i18n import N_, Labelled, _
from app.core.refusal import Forbidden, NotFound
from app.participants.models import Company, Document
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT
from app.runtime.files import StoredFile
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

READ = PARTICIPANT | AUCTION_OFFICE


class Defect(Labelled):
    """What excludes a whole sheet. The office sees the first five, and the portal the others."""

    UNSIGNED = "unsigned", N_("It is not signed by an authorised person")
    UNSEALED = "unsealed", N_("It has no seal")
    WRONG_ADDRESS = "wrong-address", N_("It was sent to another address")
    INCOMPLETE = "incomplete", N_("It lacks the name, the EIC or the reservation period")
    ILLEGIBLE = "illegible", N_("It is illegible, or made with a reservation")
    EARLY = "early", N_("It arrived before bidding opened")
    LATE = "late", N_("It arrived after the gate had closed")
    NO_VALID_BID = "no-valid-bid", N_("None of its bids is valid")


@dataclass(frozen=True, slots=True)
class ReceivedSheet:
    sheet: Sheet
    company: Company
    ending: Ending | None
    standing: Standing

    @property
    def faults(self) -> list[str]:
        labels = [Defect(defect).label for defect in self.sheet.defects]
        return [*labels, self.sheet.bar] if self.sheet.bar else labels


def sent_in_portal(tx: Transaction, auction_id: str, company_id: UUID) -> BidSet | None:
    """The last set that the company itself sent."""
    query = select(BidSet).filter_by(auction_id=auction_id, company_id=company_id)
    own = query.where(BidSet.origin != Origin.OFFICE)
    return tx.first(own.order_by(col(BidSet.version).desc()))


def of_company(tx: Transaction, auction: Auction, company_id: UUID) -> list[ReceivedSheet]:
    """By time of arrival. What counts does not depend on the order in which they were entered."""
    query = select(Sheet, Ending).outerjoin(Ending)
    query = query.where(Sheet.auction_id == auction.id, Sheet.company_id == company_id)
    rows: Sequence[tuple[Sheet, Ending | None]] = tx.rows(
        query.order_by(col(Sheet.received_at), col(Sheet.number))
    )
    live = [
        Candidate(sheet.id, sheet.received_at, sheet.bids)
        for sheet, ending in rows
        if not (ending or sheet.defects or sheet.bar)
    ]
    if auction.rulebook is Rulebook.BG:
        own = sent_in_portal(tx, auction.id, company_id)
        # A request that is withdrawn has still replaced those before it.
        others = [
            sheet.received_at
            for sheet, end in rows
            if end and end.kind is Standing.WITHDRAWN and not (sheet.defects or sheet.bar)
        ]
        last_other = max([*others, own.received_at] if own else others, default=None)
        standings = evaluation.the_latest(live, last_other)
    else:
        standings = evaluation.only_one(live)
    company = tx.get(Company, company_id)
    return [
        ReceivedSheet(
            sheet, company, end, end.kind if end else standings.get(sheet.id, Standing.EXCLUDED)
        )
        for sheet, end in rows
    ]


def entry_of(tx: Transaction, sheet: Sheet) -> ReceivedSheet:
    others = of_company(tx, tx.get(Auction, sheet.auction_id), sheet.company_id)
    return next(entry for entry in others if entry.sheet.id == sheet.id)


def find(tx: Transaction, sheet_id: UUID) -> ReceivedSheet:
    tx.actor.require(READ)
    sheet = tx.first(select(Sheet).where(Sheet.id == sheet_id))
    if sheet is None or (tx.actor.is_participant and sheet.company_id != tx.actor.company):
        raise NotFound
    return entry_of(tx, sheet)


def listing(tx: Transaction, auction_id: str | None = None) -> Listing[ReceivedSheet]:
    """The company's own, or for the office all, the last entered first."""
    tx.actor.require(READ)
    query = select(Sheet).join(Company)
    if tx.actor.is_participant:
        query = query.where(Sheet.company_id == tx.actor.company)
    if auction_id:
        query = query.where(Sheet.auction_id == auction_id)
    searched = [] if auction_id else [col(Sheet.auction_id), col(Company.name)]
    return Listing(query, [col(Sheet.number)], True, searched, lambda sheet: entry_of(tx, sheet))


def is_sealed(tx: Transaction, sheet: Sheet) -> bool:
    auction = tx.get(Auction, sheet.auction_id)
    shut = tx.now >= auction.closes_at and not auction.cancelled_at
    return not shut and sheet.company_id != tx.actor.company


def visible_bids(tx: Transaction, sheet: Sheet) -> Iterable[WrittenBid] | None:
    return None if is_sealed(tx, sheet) else sheet.bids


def scan(tx: Transaction, sheet_id: UUID, *, of_withdrawal: bool = False) -> StoredFile:
    entry = find(tx, sheet_id)
    if is_sealed(tx, entry.sheet):
        raise Forbidden(_("A sheet is sealed until the gate closes."), rule="RS 12.3/confidential")
    if not of_withdrawal:
        return tx.get(Document, entry.sheet.scan_id).file_about(f"bid-sheet-{sheet_id.hex[:8]}")
    if entry.ending is None or entry.ending.scan_id is None:
        raise NotFound
    return tx.get(Document, entry.ending.scan_id).file_about(
        f"bid-sheet-withdrawal-{sheet_id.hex[:8]}"
    )
