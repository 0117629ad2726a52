"""Contract annexes: MEPSO signs one for each winner under the Bulgarian rules, who signs next."""

from collections.abc import Iterable, Sequence
from datetime import datetime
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
from app.runtime import archive, arrivals, previews
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import FileInput, StoredFile, Upload
from app.runtime.holidays import working_days
from app.runtime.inputs import Instant
from app.runtime.listing import Listing
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

SIGNER = BID | PAYER
READER = PARTICIPANT | AUCTION_OFFICE

MAX_ATTACHED_BYTES = 5 * 1024**2  # mail servers refuse much more, so a larger copy is only linked

# Each is sent with the transaction, and `annex`.
drawn_up = Signal()
sent = Signal()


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
    tx: Transaction,
    annex: Annex,
    event: EventKind,
    subject: Text,
    *paragraphs: Text,
    files: Sequence[StoredFile] = (),
) -> None:
    message = notices.Message(
        Organisation.MEPSO, event.of(annex.id), subject, paragraphs, annex.path, files
    )
    notices.send(tx, annex.company_id, message, mail_to=SIGNER)


def _deadline(annex: Annex) -> Text:
    if annex.deadline is None:
        return Text("Its deadline runs only once MEPSO has sent you its signed copy.")
    return Text(
        "Return a scan of it, signed and sealed, before %(due)s. Otherwise you lose the capacity "
        "and are suspended from later auctions.",
        due=show_time(annex.deadline),
    )


def draw_up(tx: Transaction, auction: Auction, winners: Iterable[UUID]) -> None:
    """Make each winner's annex, for MEPSO to sign first."""
    for company_id in sorted(winners):
        annex = Annex(
            auction_id=auction.id,
            company_id=company_id,
            border=auction.border,
            scheme=scheme_of(auction),
            month=month_start(auction.first_day),
            drawn_up_at=tx.now,
            due_at=auction.annex_due_at or at(auction.first_day),
        )
        drawn_up.send(tx, annex=tx.add(annex))


def due_if_sent_now(tx: Transaction, annex: Annex) -> datetime:
    """The calendar's deadline, but no sooner than the end of the next working day."""
    return max(annex.due_at, at(working_days(tx).add(tx.today, 1) + DAY))


def send_signed(tx: Transaction, annex_id: UUID, file: Upload) -> Annex:
    """Send the winner MEPSO's signed copy, or another, which starts its deadline."""
    tx.actor.require(AUCTION_OFFICE)
    operator_books.lock(tx, Organisation.MEPSO)
    annex = find(tx, annex_id)
    if annex.missed(tx.now):
        message = _("The signed annex was due before %(due)s.", due=show_time(annex.due_at))
        raise Conflict(message, rule=annex.rule)
    copy = documents.keep(tx, annex.company_id, file)
    annex.signed_copy_id, annex.sent_at, annex.due_at = copy.id, tx.now, due_if_sent_now(tx, annex)
    details = {"sha256": copy.sha256, "due_at": annex.due_at}
    archive.record(tx, Organisation.MEPSO, "annex.sent", annex.path, annex.company_id, **details)
    subject = Text("Your contract annex for %(auction)s", auction=annex.auction_id)
    follows = Text("Your own signed copy is in already.") if annex.returned_at else _deadline(annex)
    attached = [copy.file] if copy.size <= MAX_ATTACHED_BYTES else []
    signed = Text("MEPSO has signed it.")
    _tell(tx, annex, EventKind.CAPACITY_ANNEX_SENT, subject, signed, follows, files=attached)
    arrears.watch(tx, [annex.due_at])
    sent.send(tx, annex=annex)
    return annex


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
    arrivals.require_possible(tx, arrived, since=annex.drawn_up_at)
    if annex.returned_at:
        raise Conflict(_("The signed annex is already in."), rule=annex.rule)
    if annex.is_late(arrived):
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
    return tx.get(Document, annex.scan_id).file_about(f"signed-annex-{annex.auction_id}")


def signed_copy_of(tx: Transaction, annex: Annex) -> StoredFile:
    if annex.signed_copy_id is None:
        raise NotFound(_("MEPSO has not sent its signed copy."))
    copy = tx.get(Document, annex.signed_copy_id)
    return copy.file_about(f"countersigned-annex-{annex.auction_id}")
