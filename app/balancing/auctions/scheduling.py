"""Opening auctions, moving their gates, and finding them."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta

from pydantic import Field
from sqlmodel import col, select

from app.auctions import admission, postponing
from app.balancing import notifying
from app.balancing.auctions.bids.obligations import WARN
from app.balancing.auctions.closing import CLEAR, LAST_CALL
from app.balancing.auctions.market import GATES, market_of
from app.balancing.models import Auction, Product
from app.balancing.permissions import RUN
from app.balancing.prices import hupx
from app.balancing.registration import providers
from app.balancing.terms import CAPACITY, ENERGY, SUPPLIER_PRICE
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at, show_deadline, show_time
from app.core.refusal import Conflict, Refusal
from app.core.working_days import WorkingDays
from app.participants.event_kinds import EventKind
from app.runtime import lookups
from app.runtime.holidays import working_days
from app.runtime.inputs import Day, Input, Instant, Paragraphs
from app.runtime.jobs import daily
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MOST_DAYS_AHEAD = 3


class Gates(Input):
    opens_at: Instant = Field(title=N_("Bidding opens"))
    closes_at: Instant = Field(title=N_("The gate closes"))


class EnergyDay(Gates):
    day: Day = Field(title=N_("Delivery day"))


class NewGate(Input):
    closes_at: Instant = Field(title=N_("The gate closes"))
    reason: Paragraphs = Field(title=N_("Reason"))


def title(auction: Auction) -> str:
    if auction.is_capacity:
        return _("mFRR capacity for %(month)s", month=auction.delivery)
    return _("mFRR energy for %(day)s", day=auction.delivery)


def listing(product: Product | None = None, day: date | None = None) -> Listing[Auction]:
    """All auctions or, with a `day`, those that deliver on it."""
    query = select(Auction).filter_by(product=product) if product else select(Auction)
    if day:
        of_month = (col(Auction.product) == Product.CAPACITY) & (
            col(Auction.first_day) == day.replace(day=1)
        )
        query = query.where(of_month | (col(Auction.first_day) == day))
    return Listing(query, [col(Auction.first_day), col(Auction.id)], True, [col(Auction.id)])


@lookups.shared
def undecided(tx: Transaction) -> Sequence[Auction]:
    """The auctions still to be cleared, in the order of their gates."""
    query = select(Auction).filter_by(cleared_at=None, cancelled_at=None)
    return tx.all(query.order_by(col(Auction.closes_at)))


def energy_id(day: date) -> str:
    return f"MFRR-E-{day}"


def of_day(tx: Transaction, day: date) -> Auction | None:
    return tx.session.get(Auction, energy_id(day))


def is_unsealed(tx: Transaction, arguments: Mapping[str, str], arrived: datetime) -> bool:
    auction = tx.session.get(Auction, arguments.get("auction_id", ""))
    pending = any(other.opens_at <= arrived for other in undecided(tx))
    return bool(auction and auction.cleared_at and not pending and tx.actor.may(RUN))


def latest_gate(tx: Transaction, product: Product, first_day: date) -> datetime:
    if product is Product.ENERGY:
        return at(first_day)
    return at(first_day - (CAPACITY.in_force(tx).lead_days - 1) * DAY)


def _check_gate(tx: Transaction, auction: Auction, closes_at: datetime) -> None:
    if closes_at <= max(auction.opens_at, tx.now):
        message = _("The gate closes in the future, and after bidding opens.")
        raise Refusal(message, rule=GATES, field="closes_at")
    if closes_at > (latest := latest_gate(tx, auction.product, auction.first_day)):
        message = _("The gate closes by %(time)s.", time=show_deadline(latest))
        rule = "FRR 7/announce" if auction.is_capacity else "FRR 13/bid"
        raise Refusal(message, rule=rule, field="closes_at")
    # Until then the day's price limits can be changed, and bids would be checked by the old ones.
    if not auction.is_capacity and auction.opens_at < at(auction.first_day - MOST_DAYS_AHEAD * DAY):
        message = _("The auction is held at most three days before delivery.")
        raise Refusal(message, rule="FRR 13/early", field="opens_at")


def _schedule(tx: Transaction, auction: Auction) -> None:
    admission.schedule_warning(tx, market_of(auction), auction)
    CLEAR.schedule(tx, auction.id, auction.closes_at)
    if not auction.is_capacity:
        ahead = timedelta(minutes=ENERGY.in_force(tx).warning_minutes)
        WARN.schedule(tx, auction.id, max(auction.closes_at - ahead, auction.opens_at))
        LAST_CALL.schedule(tx, auction.id, auction.hours.start)


def begin(tx: Transaction, auction_id: str, product: Product, day: date, gates: Gates) -> Auction:
    """Store an auction and schedule its gate. An opening in the past is moved to now."""
    opens_at = max(gates.opens_at, tx.now)
    auction = Auction(
        id=auction_id, product=product, first_day=day, opens_at=opens_at, closes_at=gates.closes_at
    )
    _check_gate(tx, auction, auction.closes_at)
    _schedule(tx, tx.add(auction))
    notifying.record(tx, "auction.announced", auction.id, opens=opens_at, closes=auction.closes_at)
    return auction


def _has_cap(tx: Transaction, day: date) -> bool:
    """Whether the supplier's price is known, without which upward bids would have no limit."""
    return SUPPLIER_PRICE.in_force(tx, day).price is not None


def _no_cap(day: date) -> Text:
    return Text(
        "The energy auction for %(day)s cannot open without the universal supplier's price, "
        "which caps upward bids. Enter it under Settings, and then open the auction.",
        day=day,
    )


def open_day(tx: Transaction, given: EnergyDay) -> Auction:
    """Open an energy auction that is held early, or that the nightly run has missed."""
    tx.actor.require(RUN)
    tx.lock(Lock.CALENDAR, Product.ENERGY)
    if of_day(tx, given.day):
        message = _("There is an auction for %(day)s already.", day=given.day)
        raise Conflict(message, rule=GATES, field="day")
    if not _has_cap(tx, given.day):
        raise Conflict(str(_no_cap(given.day)), rule=hupx.RULE, field="day")
    auction = begin(tx, energy_id(given.day), Product.ENERGY, given.day, given)
    tell_gates(
        tx,
        auction,
        EventKind.BALANCING_AUCTION_ANNOUNCED,
        Text("Energy auction for %(day)s", day=given.day),
    )
    return auction


def tell_gates(
    tx: Transaction, auction: Auction, event: EventKind, subject: Text, *more: Text | str
) -> None:
    times = Text(
        "Bids are taken from %(opens)s until %(closes)s.",
        opens=show_time(auction.opens_at),
        closes=show_time(auction.closes_at),
    )
    notifying.everyone(
        tx, notifying.message(auction.path, event.of(auction.id), subject, *more, times)
    )


def locked_undecided(tx: Transaction, auction_id: str, *, shared: bool = False) -> Auction:
    tx.actor.require(RUN)
    market = market_of(tx.get(Auction, auction_id))
    return postponing.undecided(tx, market, auction_id, shared=shared)


def postpone(tx: Transaction, auction_id: str, given: NewGate) -> Auction:
    auction = locked_undecided(tx, auction_id)
    if given.closes_at <= auction.closes_at:
        raise Refusal(_("A published gate only moves later."), rule=GATES, field="closes_at")
    _check_gate(tx, auction, given.closes_at)
    postponing.move_gate(tx, market_of(auction), auction, auction.opens_at, given.closes_at)
    _schedule(tx, auction)
    notifying.record(tx, "auction.postponed", auction.id, closes=auction.closes_at)
    subject = Text("The gate of %(auction)s closes later", auction=auction.id)
    tell_gates(tx, auction, EventKind.BALANCING_AUCTION_POSTPONED, subject, given.reason)
    return auction


def _held_on(day: date, early: bool, days: WorkingDays) -> date:
    return max(days.add(day, -1), day - MOST_DAYS_AHEAD * DAY) if early else day - DAY


def _open_nightly(tx: Transaction, today: date) -> None:
    if not providers.register(tx):
        return
    tx.lock(Lock.CALENDAR, Product.ENERGY)
    terms, days = ENERGY.in_force(tx, today), working_days(tx)
    gates = Gates.model_construct(
        opens_at=at(today, terms.opens), closes_at=at(today, terms.closes)
    )
    # After a pause the gate may be past. An auction in which nobody could bid is not held.
    if gates.closes_at <= tx.now:
        return
    for day in (today + ahead * DAY for ahead in range(1, MOST_DAYS_AHEAD + 1)):
        if _held_on(day, terms.early, days) > today or of_day(tx, day):
            continue
        if _has_cap(tx, day):
            begin(tx, energy_id(day), Product.ENERGY, day, gates)
        else:
            subject = Text("The energy auction for %(day)s has not opened", day=day)
            path = f"/office/settings/{SUPPLIER_PRICE.key}"
            notifying.staff(
                tx,
                RUN,
                path,
                EventKind.OFFICE_ENERGY_AUCTION_NOT_OPENED.of(day),
                subject,
                _no_cap(day),
            )


OPEN = daily(
    "balancing.open-energy-auction", N_("Open the balancing energy auction"), RUN, _open_nightly
)
