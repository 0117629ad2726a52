"""The office's sanction for a breach of the scheduling rules, without compensation (BG 14)."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, select

from app.capacity import borders
from app.capacity.models import Auction, Horizon, Rulebook
from app.capacity.payment import promises
from app.capacity.rights import (
    giving_back,
    holdings,
    moving,
    nominations,
    parties,
    profiles,
    schedules,
    suspensions,
    withdrawing,
)
from app.capacity.rights.models import Breach, BreachLifting, Movement, MovementKind, Nomination
from app.capacity.rights.moving import Move
from app.capacity.rights.parties import READ
from app.capacity.rights.profiles import Profile
from app.capacity.rights.suspensions import RULE
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, month_end, month_start, show_month
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive, previews
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Eic, Input, Line, Paragraphs
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

PATH = "/capacity/breaches"


class NewBreach(Input):
    participant: Eic = Field(title=N_("Participant"))
    border: Line = Field(default="BG", title=N_("Border"))
    reason: Paragraphs = Field(title=N_("Reason"))


class BreachRow(NamedTuple):
    breach: Breach
    company: Company
    lifted_at: datetime | None


def _lock_all_directions(tx: Transaction) -> None:
    for direction in sorted(borders.directions(tx)):
        moving.lock(tx, direction)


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
    """Take the rest of the month's schedules and capacity, and the next monthly auction."""
    tx.actor.require(AUCTION_OFFICE)
    border = borders.find(tx, given.border)
    if border.rulebook is not Rulebook.BG:
        raise Refusal(_("Only the Bulgarian rules have this sanction."), rule=RULE, field="border")
    company = parties.with_eic(tx, given.participant, "participant")
    _lock_all_directions(tx)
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
    tx.add(breach)
    archive.record(tx, Organisation.MEPSO, "breach.sanctioned", PATH, company.id, why=given.reason)
    parties.tell(
        tx,
        company.id,
        PATH,
        EventKind.CAPACITY_BREACH_SANCTIONED.of(breach.id),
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
    return breach


def find(tx: Transaction, number: int) -> Breach:
    tx.actor.require(AUCTION_OFFICE)
    if number >= 2**63:
        raise NotFound
    return tx.get(Breach, number)


def coming_back(tx: Transaction, breach: Breach) -> list[Move]:
    """What lifting it would give back: the hours ahead, on days whose MW nobody else may have."""
    tx.actor.require(AUCTION_OFFICE)
    same = breach.model_dump(include={"company_id", "border", "month"})
    if tx.first(suspensions.in_force().filter_by(**same).where(Breach.id != breach.id)):
        return []
    first, last = max(breach.month, tx.today), month_end(breach.month)
    own = holdings.concerning(breach.company_id, first, last), col(Movement.cause) == PATH
    directions, moves = borders.find(tx, breach.border).directions, []
    for each in holdings.net(tx, holdings.movements(tx, *own), breach.company_id):
        ahead = profiles.within(each.day, tx.now, at(last + DAY))
        by_bid = {b: profiles.masked([-mw for mw in net], ahead) for b, net in each.by_bid.items()}
        if each.lot.direction in directions and promises.stands(tx, each.lot.cai):
            moves.append(Move(each.lot, each.day, None, breach.company_id, by_bid))
    gone = {name: _days_gone(tx, name, moves, breach) for name in directions}
    return [each for each in moves if any(each.mw) and each.day not in gone[each.lot.direction]]


def _days_gone(tx: Transaction, direction: str, moves: Sequence[Move], breach: Breach) -> set[date]:
    sums: dict[date, Profile] = {}
    for each in moves:
        if each.lot.direction == direction:
            profiles.add_to(sums, each.day, each.mw)
    same = select(func.min(Breach.decided_at)).filter_by(
        **breach.model_dump(include={"company_id", "border", "month"})
    )
    since = tx.first(same) or breach.decided_at
    return giving_back.days_gone(tx, direction, since, {day: max(mw) for day, mw in sums.items()})


def effect(moves: list[Move]) -> object:
    """What the office confirms of `coming_back`, as plain values."""
    return [(move.lot.cai, move.day, move.mw) for move in moves]


def lift(tx: Transaction, number: int, reason: str, preview: str | None = None) -> BreachLifting:
    """End a sanction that was quashed or mistaken, and give back what can still be used."""
    tx.actor.require(AUCTION_OFFICE)
    giving_back.lock(tx)
    _lock_all_directions(tx)
    breach = find(tx, number)
    if tx.session.get(BreachLifting, breach.id):
        raise Conflict(_("This sanction is already lifted."), rule=RULE)
    moves, company_id = coming_back(tx, breach), breach.company_id
    previews.require(preview, effect(moves))
    lifting = BreachLifting(
        breach_id=breach.id, reason=reason, lifted_at=tx.now, lifted_by=tx.actor.name
    )
    tx.add(lifting)
    moving.record(tx, MovementKind.RESTORED, PATH, moves)
    if not tx.first(suspensions.in_force().filter_by(company_id=company_id, month=breach.month)):
        held = holdings.between(
            tx, company_id, max(breach.month, tx.today), month_end(breach.month)
        )
        open_hours = ((line.holding, line.open_hours) for line in schedules.lines_of(tx, held))
        giving_back.raise_nominations(tx, open_hours, {PATH}, PATH)
    archive.record(tx, Organisation.MEPSO, "breach.lifted", PATH, company_id, why=reason)
    parties.tell(
        tx,
        company_id,
        PATH,
        EventKind.CAPACITY_BREACH_LIFTED.of(breach.id),
        Text("The sanction for your breach of the rules is lifted"),
        Text("Reason: %(reason)s", reason=reason),
        Text(
            "Its suspension has ended, and %(mwh)s MWh of capacity come back to you. Nominations "
            "that have not passed their cut-off are as before.",
            mwh=sum(sum(each.mw) for each in moves),
        ),
    )
    return lifting


def listing(tx: Transaction) -> Listing[BreachRow]:
    tx.actor.require(READ)
    query = select(Breach, Company, col(BreachLifting.lifted_at)).select_from(Breach)
    query = query.join(Company).outerjoin(BreachLifting)
    if not tx.actor.may(AUCTION_OFFICE):
        query = query.where(Breach.company_id == tx.actor.company)
    return Listing(query, [col(Breach.id)], True, [col(Company.name)], BreachRow)
