"""In a technical failure, bids come by e-mail and the office enters them (FRR 4)."""

from dataclasses import replace
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.auctions import submitting
from app.auctions.gate import require_open
from app.auctions.market import Arrival
from app.balancing import notifying
from app.balancing.auctions import scheduling
from app.balancing.auctions.bids import bid_sets, bidding
from app.balancing.auctions.bids.bid_input import sheet_of
from app.balancing.auctions.market import GATES, market_of
from app.balancing.models import Auction, BidSet, Origin
from app.balancing.permissions import RUN
from app.balancing.registration import providers
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.participants import documents
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Email, Input, Instant, Line, Paragraphs
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.safeguards import limits

RULE = "FRR 4/fallback"


class Failure(Input):
    reason: Paragraphs = Field(title=N_("Reason"))
    email: Email = Field(title=N_("Address for bids"))


class Mailed(Input):
    company_id: UUID = Field(title=N_("Provider"))
    received_at: Instant = Field(
        title=N_("Arrived"), description=N_("It decides between equal prices.")
    )
    file: Upload | None = Field(
        default=None,
        title=N_("The table of bids"),
        description=N_("It replaces the provider's set. Leave it out for a withdrawal."),
    )
    scan: Upload = Field(title=N_("The e-mail, as PDF or picture"))
    corrects: Line | None = Field(
        default=None,
        title=N_("Reason for a correction"),
        description=N_("Only if it replaces an e-mail that was entered with a mistake."),
    )


def declare(tx: Transaction, auction_id: str, failure: Failure) -> Auction:
    """Take bids by e-mail too. The office then clears the auction, not the clock."""
    auction = scheduling.locked_undecided(tx, auction_id)
    auction.fallback_reason = failure.reason
    notifying.record(tx, "fallback.declared", auction.id, reason=failure.reason)
    scheduling.tell_gates(
        tx,
        auction,
        EventKind.BALANCING_AUCTION_BY_MAIL,
        Text("Bids for %(auction)s can be sent by e-mail", auction=auction.id),
        failure.reason,
        Text("Send your table to %(email)s. Bids in the portal still count.", email=failure.email),
    )
    return auction


def _check_arrival(tx: Transaction, auction: Auction, mailed: Mailed) -> None:
    if not auction.fallback_reason:
        raise Conflict(_("First tell the providers of the failure."), rule=RULE)
    if mailed.received_at > tx.now:
        raise Refusal(_("This time is in the future."), field="received_at")
    require_open(auction, mailed.received_at, GATES)
    standing = bid_sets.latest(tx, auction.id, mailed.company_id)
    if mailed.corrects:
        if not standing or standing.origin is not Origin.EMAIL:
            message = _("The provider's latest set was not entered from an e-mail.")
            raise Conflict(message, rule=RULE, field="corrects")
        own = select(BidSet).filter_by(
            auction_id=auction.id, company_id=mailed.company_id, origin=Origin.PROVIDER
        )
        standing = tx.first(own.order_by(col(BidSet.version).desc()))
    if standing and standing.received_at >= mailed.received_at:
        time = show_time(standing.received_at, seconds=True)
        message = _("The provider's set of %(time)s is not older, and stands.", time=time)
        raise Conflict(message, rule=RULE, field="received_at")


def enter(tx: Transaction, auction_id: str, mailed: Mailed) -> BidSet:
    tx.actor.require(RUN)
    sheet = sheet_of([])
    if file := mailed.file:
        auction, content = tx.get(Auction, auction_id), file.read(tx)
        submitting.make_way(tx)
        sheet = bidding.read_file(auction, content, file.name)
    auction = scheduling.locked_undecided(tx, auction_id, shared=True)
    tx.lock(Lock.COMPANY, mailed.company_id)
    providers.named(tx, mailed.company_id)
    _check_arrival(tx, auction, mailed)
    scan = documents.keep(tx, mailed.company_id, mailed.scan, "scan")
    how = {"origin": Origin.EMAIL, "scan_id": scan.id}
    arrival = Arrival(mailed.company_id, mailed.received_at, tx.actor.name, columns=how)
    refused = EventKind.BALANCING_MAIL_REFUSED.of(auction.id)
    with limits.telling_if_refused(tx, mailed.company_id, Organisation.MEPSO, refused):
        bid_set = submitting.enter(tx, market_of(auction), auction, arrival, sheet)
    news = notifying.message(
        f"{auction.path}/bids",
        EventKind.BALANCING_MAIL_ENTERED.of(auction.id),
        Text("Your e-mail for %(auction)s is entered", auction=auction.id),
        Text("It is version %(version)s of your bids. Please check it.", version=bid_set.version),
    )
    if mailed.corrects:
        details = {"version": bid_set.version, "reason": mailed.corrects}
        notifying.record(tx, "emailed-bids.corrected", auction.id, mailed.company_id, **details)
        news = replace(
            news, paragraphs=[*news.paragraphs, Text("Reason: %(reason)s", reason=mailed.corrects)]
        )
    notifying.provider(tx, mailed.company_id, news)
    return bid_set
