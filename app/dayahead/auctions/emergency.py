"""The office moves an auction's times, reopens it, annuls it, or falls back (MKT 27, OPS 9).

What has been signed never changes, so a book that has closed is reopened as a new round.
"""

from contextlib import suppress
from datetime import date, datetime, timedelta

from pydantic import Field

from app.auctions import closing, gate, postponing, submitting
from app.core.i18n import N_, Text, _
from app.core.market_time import at, show_time
from app.core.refusal import Conflict, Refusal
from app.dayahead.auctions import finding, scheduling
from app.dayahead.auctions.closing import CLEAR, COMMIT, lock_bidders
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, IntervalResult, Origin, Phase
from app.dayahead.orders import checking, order_sets
from app.dayahead.orders.reminders import REMIND
from app.dayahead.results import publishing as results
from app.exchange import notifying
from app.exchange.collateral import limits
from app.exchange.market import announcing, products
from app.exchange.market.models import Product, Segment
from app.exchange.membership import standing
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import OPERATE
from app.exchange.trades import recording
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Input, Instant, Line, Paragraphs
from app.runtime.transaction import Transaction

RULE = "OPS 9/emergency"
FALLBACK_RULE = "OPS 9/fallback"
WEEK = timedelta(days=7)


class Measure(Input):
    reason: Paragraphs = Field(title=N_("Reason"), description=N_("It is published."))


class Reopening(Measure):
    closes_at: Instant = Field(title=N_("The book closes"))
    results_at: Instant = Field(title=N_("Results are published"))


class NewTimes(Reopening):
    opens_at: Instant | None = Field(
        default=None, title=N_("The book opens"), description=N_("Only if it is not open yet.")
    )
    requested_by: Line | None = Field(
        default=None,
        title=N_("Member that asked for the delay"),
        description=N_("It is named in public."),
    )


class Fallback(Measure):
    prices_of: Day | None = Field(
        default=None,
        title=N_("Take the prices of"),
        description=N_("By default, of seven days before."),
    )


def _locked(tx: Transaction, day: date) -> Auction:
    tx.actor.require(OPERATE)
    finding.lock(tx, day)
    finding.held(tx, day)
    auction = scheduling.begin(tx, day)
    lock_bidders(tx, auction)
    return auction


def _announce(
    tx: Transaction,
    auction: Auction,
    event: EventKind,
    action: str,
    measure: Measure,
    subject: Text,
    *more: Text,
) -> None:
    auction.note = measure.reason
    archive.record(tx, Organisation.MEMO, action, auction.id, **measure.model_dump())
    reason = Text("Reason: %(reason)s", reason=measure.reason)
    announcing.publish(tx, event.of(auction.day), subject, *more, reason, link=auction.path)


def _times(auction: Auction) -> Text:
    return Text(
        "The book is open from %(opens)s to %(closes)s. Results come on %(results)s.",
        opens=show_time(auction.opens_at),
        closes=show_time(auction.closes_at),
        results=show_time(auction.results_at),
    )


def _check_times(day: date, earliest: datetime, times: Reopening, now: datetime) -> None:
    if times.results_at < max(times.closes_at, now):
        message = _("Results come after the book closes, and not in the past.")
        raise Refusal(message, rule=RULE, field="results_at")
    if times.results_at > at(day):
        raise Refusal(_("Results must come before delivery begins."), rule=RULE, field="results_at")
    if times.closes_at <= earliest:
        message = _("The book must close after %(time)s.", time=show_time(earliest))
        raise Refusal(message, rule=RULE, field="closes_at")


def move_times(tx: Transaction, day: date, times: NewTimes) -> Auction:
    """Give an auction new times. Once its book has closed, only the results can be moved."""
    auction = _locked(tx, day)
    phase, opens_at = auction.phase(tx.now), times.opens_at or auction.opens_at
    if auction.outcome:
        raise Conflict(_("The auction is over. It can be reopened."), rule=RULE)
    if phase is Phase.CLOSED and times.closes_at != auction.closes_at:
        message = _("The book has closed. To take orders again, reopen it.")
        raise Conflict(message, rule=RULE, field="closes_at")
    if opens_at != auction.opens_at and (phase is not Phase.COMING or opens_at < tx.now):
        message = _("The opening can be moved only before it, and not into the past.")
        raise Refusal(message, rule="MKT 27/hours", field="opens_at")
    _check_times(day, opens_at if phase is Phase.CLOSED else max(opens_at, tx.now), times, tx.now)
    postponing.move_gate(tx, MARKET, auction, opens_at, times.closes_at)
    auction.results_at = times.results_at
    scheduling.schedule(tx, auction)
    more = [_times(auction)]
    if times.requested_by:
        more.append(Text("This was asked for by %(member)s.", member=times.requested_by))
    subject = Text("New times of the day-ahead auction for %(day)s", day=day)
    _announce(tx, auction, EventKind.DAY_AHEAD_RETIMED, "auction.moved", times, subject, *more)
    return auction


def _void(tx: Transaction, auction: Auction, reason: str) -> None:
    """Withdraw a round's prices and reverse its trades. The caller frees its orders' exposure."""
    results.withdraw(tx, auction)
    closing.abandon(tx, MARKET, auction)
    for job in (REMIND, COMMIT, CLEAR):
        job.cancel(tx, auction.id)
    if auction.outcome is not Phase.ANNULLED:
        auction.outcome, auction.decided_at, auction.note = Phase.ANNULLED, tx.now, reason
        recording.annul(tx, auction.id, reason)


def _next_round(tx: Transaction, earlier: Auction) -> Auction:
    return tx.add(
        Auction(
            id=finding.id_of(earlier.day, earlier.round + 1),
            day=earlier.day,
            round=earlier.round + 1,
            settings=earlier.settings,
            opens_at=earlier.opens_at,
            closes_at=earlier.closes_at,
            results_at=earlier.results_at,
        )
    )


def annul(tx: Transaction, day: date, measure: Measure) -> Auction:
    auction = _locked(tx, day)
    if auction.outcome is Phase.ANNULLED:
        raise Conflict(_("The auction is already annulled."), rule=RULE)
    if auction.is_published and tx.now >= at(day):
        raise Conflict(_("Delivery has begun, so the result cannot be annulled."), rule=RULE)
    limits.release(tx, finding.id_of(day))
    _void(tx, auction, measure.reason)
    subject = Text("The day-ahead auction for %(day)s is annulled", day=day)
    effect = Text("Its orders, prices and trades are void, and use no trading limit any more.")
    _announce(
        tx, auction, EventKind.DAY_AHEAD_ANNULLED, "auction.annulled", measure, subject, effect
    )
    return auction


def _carry_over(tx: Transaction, earlier: Auction, auction: Auction) -> None:
    trading = standing.trading(tx, Segment.DAY_AHEAD)
    for order_set, execution in order_sets.standing(tx, earlier.id):
        if not order_set.order_count or (execution and execution.left_out):
            continue
        portfolio = tx.get(Portfolio, order_set.portfolio_id)
        if portfolio.company_id in trading and not portfolio.closed_at:
            arrival = order_sets.by_operator(tx, order_set, Origin.CARRIED)
            same = checking.as_checked(order_set.texts, order_set.blocks, order_set.exposure_cents)
            with suppress(Refusal):  # the limit that the result freed may have been used since
                submitting.impose(tx, MARKET, auction, arrival, same)
                continue
        order_sets.reserve(tx, auction, order_set, 0)
        notifying.tell(
            tx,
            portfolio.company_id,
            auction.path,
            EventKind.DAY_AHEAD_ORDERS_VOID.of(auction.day),
            Text("Your day-ahead orders for %(day)s no longer stand", day=auction.day),
            Text(
                "The auction is reopened, but portfolio %(name)s can no longer trade, "
                "or your trading limit no longer covers its orders.",
                name=portfolio.name,
            ),
            portfolio_id=portfolio.id,
        )


def _tell_opened(tx: Transaction, earlier: Auction, auction: Auction) -> None:
    """Lead each member to its orders of a cleared round, which others may since have seen."""
    subject = Text("Send your day-ahead orders for %(day)s again", day=auction.day)
    for order_set, _execution in order_sets.standing(tx, earlier.id):
        if order_set.is_empty:
            continue
        why = Text(
            "The auction is reopened until %(time)s. The orders of portfolio %(name)s are not "
            "carried over, since the first result and its proof have opened them. The link puts "
            "them in the grid, for you to change or send as they are.",
            time=show_time(auction.closes_at),
            name=tx.get(Portfolio, order_set.portfolio_id).name,
        )
        link = f"{auction.orders_path}/{order_set.portfolio_id}?from={order_set.version}"
        notifying.tell(
            tx,
            order_set.company_id,
            link,
            EventKind.DAY_AHEAD_ORDERS_VOID.of(auction.day),
            subject,
            why,
            portfolio_id=order_set.portfolio_id,
        )


def reopen(tx: Transaction, day: date, times: Reopening) -> Auction:
    """Hold a further round. Only orders that are still sealed, and not void, are carried over."""
    earlier = _locked(tx, day)
    phase = earlier.phase(tx.now)
    if phase in (Phase.COMING, Phase.OPEN):
        raise Conflict(_("The book has not closed. Its times can be moved."), rule=RULE)
    gate.require_grace_over(tx, earlier, RULE)
    products.require_open(tx, Product.DAY_AHEAD)
    _check_times(day, tx.now, times, tx.now)
    _void(tx, earlier, times.reason)
    auction = _next_round(tx, earlier)
    auction.opens_at, auction.closes_at = tx.now, times.closes_at
    auction.results_at = times.results_at
    scheduling.schedule(tx, auction)
    if phase is Phase.CLEARED:
        _tell_opened(tx, earlier, auction)
    if phase is Phase.CLOSED:
        _carry_over(tx, earlier, auction)
        effect = Text("Your orders are still sealed. They stand again, and can be changed.")
    else:
        effect = Text("Any earlier result is void. The book is empty: enter your orders anew.")
    subject = Text("The day-ahead auction for %(day)s is reopened", day=day)
    _announce(
        tx,
        auction,
        EventKind.DAY_AHEAD_REOPENED,
        "auction.reopened",
        times,
        subject,
        effect,
        _times(auction),
    )
    return auction


def fall_back(tx: Transaction, day: date, fallback: Fallback) -> Auction:
    earlier = _locked(tx, day)
    if earlier.is_published:
        raise Conflict(_("A result is published. Annul it first."), rule=FALLBACK_RULE)
    source_day = fallback.prices_of or day - WEEK
    source = finding.stored(tx, source_day)
    if not (source and source.is_published and source.base_cents is not None):
        message = _("%(day)s has no prices. Name another representative day.", day=source_day)
        raise Refusal(message, rule=FALLBACK_RULE, field="prices_of")
    limits.release(tx, finding.id_of(day))
    _void(tx, earlier, fallback.reason)
    auction = _next_round(tx, earlier)
    auction.prices_of = source_day
    rows = [
        IntervalResult(auction_id=auction.id, number=number, price_cents=cents)
        for number, cents in results.prices_like(tx, source, auction).items()
    ]
    results.publish(tx, auction, Phase.FALLBACK, rows)
    subject = Text("No day-ahead auction is held for %(day)s", day=day)
    effect = Text("No order is executed. The prices of %(day)s are published.", day=source_day)
    _announce(
        tx, auction, EventKind.DAY_AHEAD_FALLBACK, "auction.fell-back", fallback, subject, effect
    )
    return auction
