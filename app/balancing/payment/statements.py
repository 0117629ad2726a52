"""A provider's month, line by line (FRR 20). Until it is settled, it is worked out anew."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.balancing.auctions.bids import obligations
from app.balancing.dispatch import merit_order
from app.balancing.dispatch.merit_order import MINUTE
from app.balancing.engine import amounts
from app.balancing.engine.bids import Bid, Direction, Slot
from app.balancing.engine.calls import MINUTES
from app.balancing.engine.hours import Hours
from app.balancing.models import Auction, Contract, ListedBid, Product, Settlement, Statement
from app.balancing.permissions import ACCOUNTS
from app.balancing.registration import absences, providers
from app.balancing.registration.absences import Absent
from app.core.exact import from_cents
from app.core.market_time import day_of
from app.core.refusal import NotFound
from app.participants.models import Company
from app.runtime.transaction import Transaction


class Line(NamedTuple):
    period: int
    start: int  # minutes of the hour
    end: int
    product: Product
    direction: Direction
    unit: str
    unit_eic: str
    sold_mw: int | None  # of capacity
    mw: int  # that are paid
    bid_cents: int
    price_cents: int  # within the hour's limit
    cents: int  # negative if the provider pays

    @property
    def mw_minutes(self) -> int:
        return self.mw * (self.end - self.start)

    def times(self, hours: Hours) -> tuple[datetime, datetime]:
        hour = hours.start_of(self.period)
        return hour + self.start * MINUTE, hour + self.end * MINUTE


def _read(row: Sequence[Any]) -> Line:
    line = Line(*row)
    return line._replace(product=Product(line.product), direction=Direction(line.direction))


def _offered(tx: Transaction, hours: Hours, company_id: UUID, absent: Absent) -> Counter[Slot]:
    offered = Counter[Slot]()
    query = select(ListedBid.hour, ListedBid.direction, ListedBid.unit_eic, ListedBid.mw).where(
        ListedBid.company_id == company_id,
        ListedBid.hour >= hours.start,
        ListedBid.hour < hours.end,
    )
    for hour, direction, unit, mw in tx.rows(query):
        if (period := hours.period_at(hour)) not in absent.get((company_id, unit), ()):
            offered[period, Direction(direction)] += mw
    return offered


def _held(tx: Transaction, hours: Hours, contract: Contract) -> set[int]:
    """The periods for which the contract's energy could be offered."""
    days = select(col(Auction.first_day)).where(
        Auction.product == Product.ENERGY,
        col(Auction.cleared_at).is_not(None),
        Auction.closes_at > obligations.binds_from(tx, contract),
        col(Auction.first_day).between(hours.first_day, hours.last_day),
    )
    return {period for day in tx.all(days) for period in hours.days[day]}


def _capacity(tx: Transaction, hours: Hours, contract: Contract, past: range) -> Iterator[Line]:
    """Sold capacity is paid as far as energy was offered for it.

    Where none could be offered, it is paid as far as the units not reported out could give it.
    """
    sold: dict[Slot, list[Bid]] = defaultdict(list)
    for bid in contract.sold_in(past):
        sold[bid.period, bid.direction].append(bid)
    company_id, absent = contract.company_id, absences.by_unit(tx, hours)
    offered, held = _offered(tx, hours, company_id, absent), _held(tx, hours, contract)
    units = [unit for each in providers.register(tx, company_id) for unit in each.units]
    reported = {
        n for (whose, _unit), periods in absent.items() if whose == company_id for n in periods
    }
    for (period, direction), bids in sold.items():
        if period in held:
            covered = offered[period, direction]
        elif period in reported:
            there = (unit for unit in units if period not in absent.get((company_id, unit.eic), ()))
            covered = sum(unit.mw(direction) for unit in there)
        else:
            covered = sum(bid.mw for bid in bids)
        for bid, mw in amounts.paid_capacity(bids, covered):
            head = period, 0, MINUTES, Product.CAPACITY, direction, "", "", bid.mw, mw
            yield Line(*head, bid.cents, bid.cents, mw * bid.cents)


@dataclass(frozen=True)
class Reckoning:
    lines: Mapping[UUID, list[Line]]  # by company
    unpriced: Sequence[datetime]  # hours with energy whose price limit is unknown


def reckon(tx: Transaction, month: date, only: UUID | None = None) -> Reckoning:
    """Work out the month's hours that are over, for all providers or one."""
    hours = Hours.of_month(month)
    past, unpriced = hours.between(hours.start, tx.now), set()
    lines: dict[UUID, list[Line]] = defaultdict(list)
    for contract in obligations.contracts(tx, month, only):
        lines[contract.company_id] += _capacity(tx, hours, contract, past)
    for listed in merit_order.called(tx, hours):
        period, direction = hours.period_at(listed.hour), listed.direction
        for offer, (_place, start, end, mw) in listed.deliveries():
            if period in past and only in (None, offer.bid.company_id):
                cents = amounts.energy_cents(direction, mw, end - start, offer.cents)
                unit = offer.bid.unit_name, offer.bid.unit_eic
                head = period, start, end, Product.ENERGY, direction, *unit, None, mw
                lines[offer.bid.company_id].append(Line(*head, offer.bid.cents, offer.cents, cents))
                if listed.limits.of(direction) is None:
                    unpriced.add(listed.hour)
    for own in lines.values():
        own.sort(key=lambda line: (line.period, line.product, line.direction is Direction.DOWN))
    return Reckoning({company: own for company, own in lines.items() if own}, sorted(unpriced))


@dataclass(frozen=True)
class Account:
    month: date
    company: Company
    lines: Sequence[Line]
    settled_at: datetime | None
    unpriced: Sequence[datetime] = ()

    @property
    def hours(self) -> Hours:
        return Hours.of_month(self.month)

    @property
    def path(self) -> str:
        return f"/balancing/statements/{self.month}/{self.company.id}"

    @property
    def balance(self) -> Decimal:
        return from_cents(sum(line.cents for line in self.lines))

    def by_day(self) -> dict[date, list[Line]]:
        hours, days = self.hours, defaultdict(list)
        for line in self.lines:
            days[day_of(hours.start_of(line.period))].append(line)
        return days


def of_month(tx: Transaction, month: date, company_id: UUID | None = None) -> list[Account]:
    """The month's statements, settled or provisional. A provider gets only its own."""
    tx.actor.require(ACCOUNTS)
    if month.day != 1 or (tx.actor.is_participant and company_id not in (None, tx.actor.company)):
        raise NotFound
    only = tx.actor.company if tx.actor.is_participant else company_id
    if settlement := tx.session.get(Settlement, month):
        query = select(Statement).filter_by(month=month, **({"company_id": only} if only else {}))
        made = Reckoning({s.company_id: list(map(_read, s.written)) for s in tx.all(query)}, ())
    else:
        made = reckon(tx, month, only)
    settled_at = settlement.settled_at if settlement else None
    accounts = [
        Account(month, tx.get(Company, company), lines, settled_at, made.unpriced)
        for company, lines in made.lines.items()
    ]
    return sorted(accounts, key=lambda account: account.company.name)


def find(tx: Transaction, month: date, company_id: UUID) -> Account:
    for account in of_month(tx, month, company_id):
        return account
    raise NotFound


def total(lines: Sequence[Line], product: Product, direction: Direction | None = None) -> Decimal:
    own = (line for line in lines if line.product is product)
    return from_cents(sum(line.cents for line in own if direction in (None, line.direction)))


def unpaid_mwh(lines: Sequence[Line]) -> int:
    return sum(line.sold_mw - line.mw for line in lines if line.sold_mw)
