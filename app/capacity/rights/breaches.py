"""The office's sanction for a breach of the scheduling rules, without compensation (BG 14)."""

from datetime import date
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, select

from app.capacity import borders
from app.capacity.models import Auction, Horizon, Rulebook
from app.capacity.rights import holdings, moving, nominations, parties, profiles, withdrawing
from app.capacity.rights.models import Breach, Nomination
from app.capacity.rights.parties import READ
from app.capacity.rights.suspensions import RULE
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, month_end, month_start, show_month
from app.core.refusal import Refusal
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Eic, Input, Line, Paragraphs
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

PATH = "/capacity/breaches"


class NewBreach(Input):
    participant: Eic = Field(title=N_("Participant"))
    border: Line = Field(default="BG", title=N_("Border"))
    reason: Paragraphs = Field(title=N_("Reason"))


def _next_auctions_month(tx: Transaction, border: str) -> date:
    """The month of the first monthly auction whose gate has not closed, announced or not."""
    monthly = (
        col(Auction.border) == border,
        col(Auction.horizon) == Horizon.MONTHLY,
        col(Auction.cancelled_at).is_(None),
    )
    earliest, latest = func.min(Auction.first_day), func.max(Auction.first_day)
    if coming := tx.first(select(earliest).where(*monthly, Auction.closes_at > tx.now)):
        return month_start(coming)
    return month_start(max(tx.first(select(latest).where(*monthly)) or tx.today, tx.today), 1)


def _zero_schedules(tx: Transaction, company_id: UUID, last: date) -> None:
    own = col(Nomination.company_id) == company_id
    for each in nominations.latest_between(tx, tx.today, last, own).values():
        begun = profiles.within(each.day, at(each.day), tx.now)
        ceilings = {cai: profiles.masked(mw, begun) for cai, mw in each.lines.items()}
        nominations.cap(tx, each, ceilings, PATH)


def sanction(tx: Transaction, given: NewBreach) -> Breach:
    """From the next full hour to the month's end, and for the border's next monthly auction."""
    tx.actor.require(AUCTION_OFFICE)
    border = borders.find(tx, given.border)
    if border.rulebook is not Rulebook.BG:
        raise Refusal(_("Only the Bulgarian rules have this sanction."), rule=RULE, field="border")
    company = parties.with_eic(tx, given.participant, "participant")
    for direction in sorted(borders.directions(tx)):
        moving.lock(tx, direction)
    last = month_end(tx.today)
    breach = Breach(
        company_id=company.id,
        border=border.code,
        month=month_start(tx.today),
        barred_month=_next_auctions_month(tx, border.code),
        reason=given.reason,
        decided_at=tx.now,
        decided_by=tx.actor.name,
    )
    _zero_schedules(tx, company.id, last)
    taken = (
        (each, profiles.within(each.day, tx.now, at(last + DAY)))
        for each in holdings.between(tx, company.id, tx.today, last)
        if each.lot.direction in border.directions
    )
    withdrawing.take(tx, taken, PATH)
    archive.record(tx, Organisation.MEPSO, "breach.sanctioned", PATH, company.id, why=given.reason)
    parties.tell(
        tx,
        company.id,
        PATH,
        Text("Your schedules are set to zero for a breach of the rules"),
        Text("Reason: %(reason)s", reason=given.reason),
        Text(
            "From the next full hour until the end of %(last)s, your nominations on all borders "
            "are set to zero and your capacity on the border with %(border)s is withdrawn, without "
            "compensation. You cannot bid in that border's monthly auctions for %(month)s.",
            last=last,
            border=border.code,
            month=show_month(breach.barred_month),
        ),
    )
    return tx.add(breach)


def listing(tx: Transaction) -> Listing[tuple[Breach, Company]]:
    tx.actor.require(READ)
    query = select(Breach, Company).join(Company)
    if not tx.actor.may(AUCTION_OFFICE):
        query = query.where(Breach.company_id == tx.actor.company)
    return Listing(query, [col(Breach.id)], True, [col(Company.name)], lambda *row: row)
