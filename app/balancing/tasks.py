"""Balancing in the work lists and in the countdown."""

from collections.abc import Iterator
from datetime import date

from sqlalchemy.orm import defer
from sqlmodel import col, select

from app.balancing.auctions import scheduling
from app.balancing.auctions.bids import bid_sets, obligations
from app.balancing.dispatch import activation_requests, planning, schedules
from app.balancing.engine.hours import Hours, show_clock
from app.balancing.models import Auction, Contract, Phase, Procurement, Product, Stage
from app.balancing.payment import settling
from app.balancing.permissions import DISPATCH, RUN
from app.balancing.prices import hupx
from app.balancing.procurement import appeals
from app.balancing.procurement.procuring import APPROVAL, DECISION, first_free_month
from app.balancing.registration import providers
from app.balancing.terms import SUPPLIER_PRICE
from app.core.exact import show_number
from app.core.i18n import _
from app.core.market_time import DAY, at, month_start, show_month
from app.runtime.transaction import Transaction
from app.runtime.work import Gate, Step, Task


def _at(tx: Transaction, stage: Stage) -> Iterator[Procurement]:
    return iter(tx.all(select(Procurement).filter_by(stage=stage).order_by(col(Procurement.month))))


def for_director(tx: Transaction) -> Iterator[Task]:
    for each in _at(tx, Stage.REQUESTED):
        due = scheduling.latest_gate(tx, Product.CAPACITY, each.month)
        yield Task(_("Decide on the request %(name)s", name=each.id), each.path, due, APPROVAL)
    for each in _at(tx, Stage.CLEARED):
        yield Task(_("Award or annul %(name)s", name=each.id), each.path, at(each.month), DECISION)
    for name, found in appeals.unresolved(tx).items():
        if any(appeal.upheld for appeal in found):
            each = tx.get(Procurement, name)
            title = _("Answer the upheld appeal against %(name)s", name=name)
            yield Task(title, each.path, at(each.month), appeals.RULE)


def _procuring(tx: Transaction) -> Iterator[Task]:
    month = first_free_month(tx)
    if (due := scheduling.latest_gate(tx, Product.CAPACITY, month)) < tx.now + 31 * DAY:
        title = _("Request the mFRR capacity for %(month)s", month=show_month(month))
        yield Task(title, "/balancing/procurements/new", due, "FRR 7/announce")
    for each in _at(tx, Stage.APPROVED):
        due = scheduling.latest_gate(tx, Product.CAPACITY, each.month)
        yield Task(_("Announce %(name)s", name=each.id), each.path, due, "FRR 7/announce")
    unreported = select(Contract, Procurement).options(defer(Contract.written))  # type: ignore[arg-type]
    unreported = unreported.join_from(Contract, Procurement).where(
        Procurement.stage == Stage.AWARDED, col(Contract.reported_at).is_(None)
    )
    appealed = appeals.unresolved(tx)
    for contract, procurement in tx.rows(unreported):
        path, number = procurement.path, contract.number
        if report_due := contract.report_due_at:
            title = _("Report contract %(number)s to the regulator", number=number)
            yield Task(title, path, report_due, "FRR 21/report")
        elif procurement.id not in appealed:
            title = _("Sign contract %(number)s", number=number)
            yield Task(title, path, at(procurement.month), "FRR 19/contract")


def _prices(tx: Transaction) -> Iterator[Task]:
    first = min([month_start(tx.today, -1), *settling.overdue(tx)])
    held = select(Auction).where(Auction.product == Product.ENERGY, Auction.first_day >= first)
    found = tx.all(held.where(Auction.first_day <= tx.today + DAY).order_by(col(Auction.first_day)))
    known = hupx.between(tx, at(first), at(tx.today + 2 * DAY))

    def lacks(hours: Hours) -> bool:
        return any(hours.start_of(period) not in known for period in hours.periods)

    if missing := [auction for auction in found if lacks(auction.hours)]:
        day: date = missing[0].first_day
        title = _("HUPX prices are missing for %(day)s (days: %(n)s)", day=day, n=len(missing))
        yield Task(title, f"/balancing/price-limits?day={day}", missing[0].closes_at, hupx.RULE)


def for_office(tx: Transaction) -> Iterator[Task]:
    if SUPPLIER_PRICE.in_force(tx).price is None:
        title = _("Enter the universal supplier's price, for the upward limit")
        link = f"/office/settings/{SUPPLIER_PRICE.key}"
        yield Task(title, link, rule=hupx.RULE, step=Step.PRICES)
    if not providers.register(tx):
        return
    yield from _procuring(tx)
    yield from _prices(tx)
    for auction in scheduling.undecided(tx):
        if auction.fallback_reason:
            title = _("Enter the e-mailed bids, then clear %(auction)s", auction=auction.id)
            yield Task(title, auction.path, auction.closes_at, "FRR 4/fallback")
    for month in settling.overdue(tx):
        title = _("Balancing for %(month)s is not settled yet", month=show_month(month))
        yield Task(title, f"/balancing/statements?month={month:%Y-%m}", rule=settling.RULE)


def for_dispatcher(tx: Transaction) -> Iterator[Task]:
    for request, called, name in activation_requests.live(tx):
        facts = {"mw": request.mw, "time": show_clock(called.starts_at, called.ends_at)}
        title = _("%(provider)s has not acknowledged %(mw)s MW, %(time)s", provider=name, **facts)
        yield Task(title, "/balancing/dispatch", called.starts_at, planning.RULE)


def _bidding(tx: Transaction, auction: Auction) -> Iterator[Task]:
    company_id, path = tx.actor.company, f"{auction.path}/bids"
    if auction.is_capacity:
        if not bid_sets.latest(tx, auction.id, company_id):
            title = _("Bid for mFRR capacity for %(month)s", month=auction.delivery)
            yield Task(title, path, auction.closes_at, "FRR 13b/gates")
    elif gaps := list(obligations.gaps(obligations.positions(tx, auction, company_id))):
        mwh = show_number(sum(mw for *_where, mw in gaps))
        title = _(
            "Offer %(mwh)s MWh more of mFRR energy for %(day)s", mwh=mwh, day=auction.first_day
        )
        yield Task(title, path, auction.closes_at, obligations.RULE)


def for_provider(tx: Transaction) -> Iterator[Task]:
    if not providers.acts_for_one(tx):
        return
    for request, called, _name in activation_requests.live(tx):
        time = show_clock(called.starts_at, called.ends_at)
        title = _("Acknowledge the request for %(mw)s MW, %(time)s", mw=request.mw, time=time)
        yield Task(title, request.path, called.starts_at, planning.RULE)
    for auction in scheduling.undecided(tx):
        if auction.phase(tx.now) is Phase.OPEN:
            yield from _bidding(tx, auction)
    cleared = select(Auction).where(
        Auction.product == Product.ENERGY, Auction.first_day >= tx.today
    )
    for auction in tx.all(cleared.where(col(Auction.cleared_at).is_not(None))):
        day, standing = auction.first_day, bid_sets.latest(tx, auction.id, tx.actor.company)
        if standing and standing.count and schedules.may_send(tx, day, tx.actor.company):
            title = _("Send the dispatch schedule for %(day)s", day=day)
            follows_outage = schedules.latest(tx, day, tx.actor.company) is not None
            due, rule = (None, "FRR 11/outage") if follows_outage else (at(day), schedules.RULE)
            yield Task(title, f"/balancing/schedules/{day}/new", due, rule)


def next_gate(tx: Transaction) -> Gate | None:
    """The next gate, only for those who work in balancing: it is daily, and would hide others."""
    if not tx.actor.may(RUN | DISPATCH) and not providers.acts_for_one(tx):
        return None
    for auction in scheduling.undecided(tx):
        if auction.closes_at > tx.now:
            title = _("%(auction)s closes", auction=scheduling.title(auction))
            return Gate(title, auction.path, auction.closes_at)
    return None
