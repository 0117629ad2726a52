"""From the request to the general director to the award or annulment (FRR 5 to 7, 16, 17)."""

from datetime import date, datetime
from itertools import count

from pydantic import Field
from sqlmodel import col, func, select

from app.auctions import closing
from app.balancing import notifying, terms
from app.balancing.auctions import market, scheduling
from app.balancing.auctions.bids import bid_input, bid_sets
from app.balancing.auctions.bids.bid_input import NeedRow
from app.balancing.auctions.scheduling import Gates
from app.balancing.engine import bids
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours
from app.balancing.models import Auction, BidSet, Contract, Outcome, Procurement, Product, Stage
from app.balancing.permissions import DECIDE, OVERSEE, RUN
from app.balancing.procurement import steps
from app.core.exact import from_cents, show_number, to_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import add_months, day_of, month_start, show_deadline
from app.core.refusal import Conflict, Forbidden, Refusal
from app.participants.accounts import credentials
from app.participants.event_kinds import EventKind
from app.runtime.inputs import Amount, Input, Line, Month, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

APPROVAL, DECISION = "FRR 5/approval", "FRR 16/decision"
MOST_MONTHS_AHEAD = 24
LIVE = col(Procurement.stage).not_in([Stage.REJECTED, Stage.ANNULLED])


class Request(Input):
    month: Month = Field(title=N_("Month of delivery"))
    subject: Line = Field(title=N_("Subject of the procurement"))
    planned_funds: Amount = Field(gt=0, le=10**10, title=N_("Planned funds, EUR without VAT"))
    needs: list[NeedRow] = Field(
        min_length=1,
        max_length=2 * 745,
        title=N_("Quantities"),
        description=N_(
            "Rows add up. Days: all, working, non-working, weekend, 1-15 or a date. "
            "Hours: all, peak, off-peak, 08:00-12:00, or numbers like 9-12. Direction: up or down."
        ),
    )


class Remark(Input):
    note: Paragraphs | None = Field(default=None, title=N_("Remark"))


def listing(tx: Transaction) -> Listing[Procurement]:
    tx.actor.require(OVERSEE)
    order = [col(Procurement.month), col(Procurement.id)]
    return Listing(select(Procurement), order, True, [col(Procurement.id)])


def find(tx: Transaction, procurement_id: str) -> Procurement:
    tx.actor.require(OVERSEE)
    return tx.get(Procurement, procurement_id)


def first_free_month(tx: Transaction) -> date:
    """The first month that can still be procured, and is not."""
    taken = set(tx.all(select(col(Procurement.month)).where(LIVE, Procurement.month > tx.today)))
    coming = (month_start(tx.today, ahead) for ahead in count(1))
    free = (month for month in coming if month not in taken)
    return next(m for m in free if scheduling.latest_gate(tx, Product.CAPACITY, m) > tx.now)


def _check_month(tx: Transaction, given: Request) -> None:
    if (latest := scheduling.latest_gate(tx, Product.CAPACITY, given.month)) <= tx.now:
        message = _("This month's auction had to close by %(time)s.", time=show_deadline(latest))
        raise Refusal(message, rule="FRR 7/announce", field="month")
    if given.month > add_months(tx.today, MOST_MONTHS_AHEAD):
        message = _("A month is procured at most %(most)s months ahead.", most=MOST_MONTHS_AHEAD)
        raise Refusal(message, field="month")
    if other := tx.first(select(Procurement.id).where(Procurement.month == given.month, LIVE)):
        message = _("This month has a procurement already, %(name)s.", name=other)
        raise Conflict(message, rule="FRR 7/announce", field="month")


def request(tx: Transaction, given: Request) -> Procurement:
    tx.actor.require(RUN)
    tx.lock(Lock.CALENDAR, Product.CAPACITY)
    _check_month(tx, given)
    hours, sheet = Hours.of_month(given.month), bid_input.sheet_of(given.needs, "needs")
    totals = bids.total_mw(bid_input.expand(sheet, terms.calendar(tx, hours)).bids)
    earlier = tx.first(select(func.count()).where(Procurement.month == given.month)) or 0
    procurement = Procurement(
        id=f"MFRR-C-{given.month:%Y-%m}" + (f"-{earlier + 1}" if earlier else ""),
        month=given.month,
        subject=given.subject,
        planned_cents=to_cents(given.planned_funds),
        patterns=[row.model_dump(mode="json") for row in given.needs],
        needs={each.value: [totals[n, each] for n in hours.periods] for each in Direction},
        stage=Stage.REQUESTED,
    )
    steps.take(tx, tx.add(procurement), Stage.REQUESTED)
    subject = Text("Procurement %(name)s waits for your approval", name=procurement.id)
    notifying.staff(
        tx,
        DECIDE,
        procurement.path,
        EventKind.OFFICE_PROCUREMENT_TO_APPROVE.of(procurement.id),
        subject,
    )
    return procurement


def _require_another_person(tx: Transaction, procurement: Procurement) -> None:
    asked_by = steps.taken(tx, procurement.id)[Stage.REQUESTED].by_id
    if credentials.person_behind(tx, asked_by) is credentials.person_behind(tx, tx.actor.id):
        raise Forbidden(_("Whoever made the request cannot approve it."), rule=APPROVAL)


def approve(tx: Transaction, procurement_id: str, remark: Remark) -> Procurement:
    tx.actor.require(DECIDE)
    procurement = steps.locked(tx, procurement_id, APPROVAL, Stage.REQUESTED)
    _require_another_person(tx, procurement)
    steps.take(tx, procurement, Stage.APPROVED, remark.note)
    subject = Text("Procurement %(name)s is approved", name=procurement.id)
    notifying.staff(
        tx, RUN, procurement.path, EventKind.OFFICE_PROCUREMENT_APPROVED.of(procurement.id), subject
    )
    return procurement


def reject(tx: Transaction, procurement_id: str, reason: str) -> Procurement:
    tx.actor.require(DECIDE)
    procurement = steps.locked(tx, procurement_id, APPROVAL, Stage.REQUESTED)
    steps.take(tx, procurement, Stage.REJECTED, reason)
    subject = Text("Procurement %(name)s is rejected", name=procurement.id)
    notifying.staff(
        tx,
        RUN,
        procurement.path,
        EventKind.OFFICE_PROCUREMENT_REJECTED.of(procurement.id),
        subject,
        reason,
    )
    return procurement


def announce(tx: Transaction, procurement_id: str, gates: Gates) -> Procurement:
    tx.actor.require(RUN)
    procurement = steps.locked(tx, procurement_id, "FRR 7/announce", Stage.APPROVED)
    auction = scheduling.begin(tx, procurement.id, Product.CAPACITY, procurement.month, gates)
    steps.take(tx, procurement, Stage.ANNOUNCED)
    most = {each.value: max(procurement.needs[each]) for each in Direction}
    scheduling.tell_gates(
        tx,
        auction,
        EventKind.BALANCING_AUCTION_ANNOUNCED,
        Text("Auction of mFRR capacity for %(month)s", month=auction.delivery),
        Text("MEPSO needs up to %(up)s MW upward and %(down)s MW downward.", **most),
    )
    return procurement


def appeal_due(
    tx: Transaction, procurement_id: str, against: Stage | None = None
) -> datetime | None:
    """When the time to appeal ends, by default against the latest decision.

    A notice counts as received when it is in the inbox.
    """
    taken = steps.taken(tx, procurement_id)
    decided = taken.get(against or Stage.ANNULLED) or taken.get(Stage.AWARDED)
    if decided is None:
        return None
    day = day_of(decided.at)
    return terms.end_of_days(day, terms.CAPACITY.in_force(tx, day).appeal_days)


def appeal_period(tx: Transaction, procurement_id: str) -> tuple[datetime, datetime] | None:
    """When appeals may come: from the first decision to the deadline after the last."""
    taken, due = steps.taken(tx, procurement_id), appeal_due(tx, procurement_id)
    first = taken.get(Stage.AWARDED) or taken.get(Stage.ANNULLED)
    return (first.at, due) if first and due else None


def _tell_decision(tx: Transaction, auction: Auction, bid_set: BidSet, *news: Text | str) -> None:
    appeal = Text(
        "You can appeal to MEPSO's management board, by hand or by post, until %(time)s.",
        time=show_deadline(appeal_due(tx, auction.id) or tx.now),
    )
    subject = Text("Your result in %(auction)s", auction=auction.id)
    message = notifying.message(
        f"{auction.path}/bids", EventKind.BALANCING_RESULT.of(auction.id), subject, *news, appeal
    )
    notifying.provider(tx, bid_set.company_id, message)


def _contract(auction: Auction, number: int, bid_set: BidSet, outcome: Outcome) -> Contract:
    won = zip(bid_set.bids, outcome.of_bids, strict=True)
    return Contract(
        procurement_id=auction.id,
        company_id=bid_set.company_id,
        number=f"{auction.id}/{number}",
        written=bids.written(bid._replace(mw=mw) for bid, mw in won if mw),
        mwh=outcome.mwh,
        cents=outcome.cents,
    )


def award(tx: Transaction, procurement_id: str, remark: Remark) -> Procurement:
    tx.actor.require(DECIDE)
    procurement = steps.locked(tx, procurement_id, DECISION, Stage.CLEARED)
    auction = tx.get(Auction, procurement_id)
    if auction.hours.start <= tx.now:
        raise Conflict(
            _("The month has begun, so the procurement can only be annulled."), rule=DECISION
        )
    bidders = bid_sets.opened(tx, auction)
    if sum(each.cents for *_rest, each in bidders) > procurement.planned_cents and not remark.note:
        message = _("The cost is above the planned funds. Say why you award it.")
        raise Refusal(message, rule=DECISION, field="note")
    steps.take(tx, procurement, Stage.AWARDED, remark.note)
    winners = [(bid_set, outcome) for bid_set, _who, outcome in bidders if outcome.mwh]
    for number, winner in enumerate(winners, 1):
        tx.add(_contract(auction, number, *winner))
    for bid_set, _who, outcome in bidders:
        won = Text(
            "You have sold %(mwh)s MWh of capacity, for %(amount)s EUR.",
            mwh=show_number(outcome.mwh),
            amount=show_number(from_cents(outcome.cents)),
        )
        lost = Text("None of your bids is accepted.")
        _tell_decision(tx, auction, bid_set, won if outcome.mwh else lost)
    closing.publish(tx, market.CAPACITY, auction)
    return procurement


def can_be_annulled(tx: Transaction, procurement: Procurement) -> bool:
    """An award can be taken back until a contract is signed or delivery starts."""
    if procurement.stage is not Stage.AWARDED:
        return procurement.stage in (Stage.APPROVED, Stage.ANNOUNCED, Stage.CLEARED)
    own = select(Contract.id).filter_by(procurement_id=procurement.id)
    signed = tx.first(own.where(col(Contract.signed_on).is_not(None)))
    return not signed and tx.today < procurement.month


def annul(tx: Transaction, procurement_id: str, reason: str) -> Procurement:
    tx.actor.require(DECIDE)
    undecided = Stage.APPROVED, Stage.ANNOUNCED, Stage.CLEARED
    procurement = steps.locked(tx, procurement_id, DECISION, *undecided, Stage.AWARDED)
    if not can_be_annulled(tx, procurement):
        raise Conflict(_("A contract is signed, or delivery has begun."), rule=DECISION)
    steps.take(tx, procurement, Stage.ANNULLED, reason)
    if auction := tx.session.get(Auction, procurement_id):
        auction.cancelled_at = tx.now
        subject = Text("%(auction)s is annulled", auction=auction.id)
        void = Text("All its bids are void, and so is any award: nothing is owed or paid for them.")
        notifying.everyone(
            tx,
            notifying.message(
                auction.path,
                EventKind.BALANCING_PROCUREMENT_ANNULLED.of(procurement.id),
                subject,
                reason,
                void,
            ),
        )
        for bid_set, *_rest in bid_sets.bidders(tx, auction.id):
            _tell_decision(tx, auction, bid_set, subject, reason, void)
    subject = Text("Procurement %(name)s is annulled", name=procurement.id)
    follows = Text("No contract is to be signed. If time allows, request the month again.")
    notifying.staff(
        tx,
        RUN,
        procurement.path,
        EventKind.BALANCING_PROCUREMENT_ANNULLED.of(procurement.id),
        subject,
        reason,
        follows,
    )
    return procurement
