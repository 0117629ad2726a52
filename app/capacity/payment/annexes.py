"""Contract annexes: sent to each winner under the Bulgarian rules, and returned signed."""

from collections.abc import Iterable
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.billing import operator_books
from app.billing.permissions import PAYER
from app.capacity.auctions.bids.bidding import BID
from app.capacity.models import Auction
from app.capacity.payment import arrears, effects
from app.capacity.payment.models import Annex
from app.capacity.payment.terms import scheme_of
from app.capacity.rights import giving_back
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, month_start, show_time
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants import documents, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Document
from app.runtime import archive, previews
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import FileInput, StoredFile
from app.runtime.holidays import working_days
from app.runtime.inputs import Instant
from app.runtime.listing import Listing
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

SIGNER = BID | PAYER
READER = PARTICIPANT | AUCTION_OFFICE

sent = Signal()  # with the transaction, and `annex`


class AnnexRow(NamedTuple):
    annex: Annex
    company: Company


class SignedScan(FileInput):
    received_at: Instant | None = Field(
        default=None,
        title=N_("Arrived on"),
        description=N_("For the office only: when the scan reached it by e-mail."),
    )


def _tell(
    tx: Transaction, annex: Annex, event: EventKind, subject: Text, *paragraphs: Text
) -> None:
    message = notices.Message(
        Organisation.MEPSO, event.of(annex.id), subject, paragraphs, annex.path
    )
    notices.send(tx, annex.company_id, message, mail_to=SIGNER)


def _deadline(annex: Annex) -> Text:
    return Text(
        "Return a scan of it, signed and sealed, before %(due)s. Otherwise you lose the capacity "
        "and are suspended from later auctions.",
        due=show_time(annex.due_at),
    )


def send(tx: Transaction, auction: Auction, winners: Iterable[UUID]) -> None:
    due_at = auction.annex_due_at or at(auction.first_day)
    if due_at <= tx.now:  # the result itself is late, and nobody could have signed
        due_at = at(working_days(tx).add(tx.today, 1) + DAY)
    for company_id in sorted(winners):
        annex = Annex(
            auction_id=auction.id,
            company_id=company_id,
            border=auction.border,
            scheme=scheme_of(auction),
            month=month_start(auction.first_day),
            sent_at=tx.now,
            due_at=due_at,
        )
        subject = Text("Your contract annex for %(auction)s", auction=auction.id)
        _tell(tx, tx.add(annex), EventKind.CAPACITY_ANNEX_SENT, subject, _deadline(annex))
        sent.send(tx, annex=annex)
    arrears.watch(tx, [due_at])


def find(tx: Transaction, annex_id: UUID) -> Annex:
    tx.actor.require(READER)
    annex = tx.get(Annex, annex_id)
    if not tx.actor.may(AUCTION_OFFICE) and annex.company_id != tx.actor.company:
        raise NotFound
    return annex


def listing(tx: Transaction) -> Listing[AnnexRow]:
    tx.actor.require(READER)
    query = select(Annex, Company).join(Company)
    if not tx.actor.may(AUCTION_OFFICE):
        query = query.where(Annex.company_id == tx.actor.company)
    searched = [col(Annex.auction_id), col(Company.name)]
    return Listing(query, [col(Annex.due_at), col(Annex.id)], True, searched, AnnexRow)


def hand_in(tx: Transaction, annex_id: UUID, given: SignedScan) -> Annex:
    """Take the signed scan from the winner or, with its time of arrival, from the office."""
    tx.actor.require(SIGNER | AUCTION_OFFICE)
    if by_office := tx.actor.may(AUCTION_OFFICE):
        giving_back.lock(tx)
    operator_books.lock(tx, Organisation.MEPSO)
    annex = find(tx, annex_id)
    arrived = given.received_at or tx.now
    if given.received_at and not by_office:
        raise Refusal(_("Only the office records a time of arrival."), field="received_at")
    if not annex.sent_at <= arrived <= tx.now:
        raise Refusal(
            _("It arrived after it was sent, and not in the future."), field="received_at"
        )
    if annex.returned_at:
        raise Conflict(_("The signed annex is already in."), rule=annex.rule)
    if arrived >= annex.due_at:
        message = _("The signed annex was due before %(due)s.", due=show_time(annex.due_at))
        raise Conflict(message, rule=annex.rule)
    annex.scan_id = documents.keep(tx, annex.company_id, given.file).id
    annex.returned_at = annex.scan_arrived_at = arrived
    annex.rejection, annex.checked_at = None, tx.now if by_office else None
    archive.record(
        tx, Organisation.MEPSO, "annex.returned", annex.path, annex.company_id, at=arrived
    )
    arrears.review(tx, annex.company_id, at_once=by_office)
    return annex


def accept(tx: Transaction, annex_id: UUID, preview: str | None = None) -> Annex:
    """Record that the last scan is in order. This takes back a rejection, with all that it cost."""
    tx.actor.require(AUCTION_OFFICE)
    giving_back.lock(tx)
    operator_books.lock(tx, Organisation.MEPSO)
    annex = find(tx, annex_id)
    if not annex.scan_arrived_at:
        raise Conflict(_("No scan has been returned."), rule=annex.rule)
    previews.require(preview, effects.of_scan(tx, annex))
    if not annex.returned_at:
        subject = Text("Your annex for %(auction)s is accepted", auction=annex.auction_id)
        effect = Text(
            "The office has taken its rejection back. No suspension follows, and what the "
            "rejection took is given back as far as it is still free."
        )
        _tell(tx, annex, EventKind.CAPACITY_ANNEX_ACCEPTED, subject, effect)
    annex.returned_at, annex.rejection, annex.checked_at = annex.scan_arrived_at, None, tx.now
    archive.record(tx, Organisation.MEPSO, "annex.accepted", annex.path, annex.company_id)
    arrears.review(tx, annex.company_id, at_once=True)
    return annex


def reject(tx: Transaction, annex_id: UUID, reason: str, preview: str | None = None) -> Annex:
    """Record that the scan is no signed and sealed annex, so that none has been returned."""
    tx.actor.require(AUCTION_OFFICE)
    operator_books.lock(tx, Organisation.MEPSO)
    annex = find(tx, annex_id)
    if not annex.returned_at:
        raise Conflict(_("No scan has been returned."), rule=annex.rule)
    previews.require(preview, effects.of_scan(tx, annex))
    annex.returned_at, annex.rejection, annex.checked_at = None, reason, None
    archive.record(
        tx, Organisation.MEPSO, "annex.rejected", annex.path, annex.company_id, reason=reason
    )
    subject = Text("Your annex for %(auction)s is not accepted", auction=annex.auction_id)
    too_late = Text("Its deadline has passed, so it counts as not returned.")
    follows = too_late if annex.missed(tx.now) else _deadline(annex)
    _tell(
        tx,
        annex,
        EventKind.CAPACITY_ANNEX_REJECTED,
        subject,
        Text("Reason: %(reason)s", reason=reason),
        follows,
    )
    arrears.review(tx, annex.company_id)
    return annex


def scan_of(tx: Transaction, annex: Annex) -> StoredFile:
    if annex.scan_id is None:
        raise NotFound(_("No scan has been returned."))
    return tx.get(Document, annex.scan_id).file
