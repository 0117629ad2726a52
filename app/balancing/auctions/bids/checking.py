"""Whether a provider's bids are within its qualified capacity: when sent, and again at the gate."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from app.auctions.market import Verdict
from app.balancing import terms
from app.balancing.auctions.bids import bid_input
from app.balancing.auctions.bids.bid_input import Expanded, Sheet
from app.balancing.engine import checks
from app.balancing.engine.bids import Bid, Direction
from app.balancing.engine.checks import Breach
from app.balancing.models import Auction, BidSet, Cause
from app.balancing.prices import hupx
from app.balancing.registration import absences, providers
from app.balancing.registration.absences import Absent
from app.balancing.registration.providers import Provider, Unit
from app.core.i18n import _
from app.core.refusal import Problem, refuse_any
from app.runtime.transaction import Transaction
from app.safeguards import limits
from app.safeguards.limits import Market
from app.safeguards.offers import Offer, beyond


@dataclass(frozen=True)
class _Capacity:
    """The MW of one of a provider's units, named by its EIC, or with no EIC of them all."""

    provider: Provider
    absent: Absent

    def _units(self, eic: str) -> Iterator[Unit]:
        return (unit for unit in self.provider.units if eic in ("", unit.eic))

    def nominal(self, direction: Direction, eic: str) -> int:
        return sum(unit.mw(direction) for unit in self._units(eic))

    def qualified(self, period: int, direction: Direction, eic: str) -> int:
        return sum(
            unit.mw(direction)
            for unit in self._units(eic)
            if period not in self.absent.get((self.provider.company.id, unit.eic), ())
        )

    def breaches(self, auction: Auction, bids: Sequence[Bid]) -> Iterator[Breach]:
        names = self.provider.unit_names
        return checks.beyond_qualified(bids, auction.hours, self.qualified, self.nominal, names)


def _breaches(
    tx: Transaction, auction: Auction, provider: Provider, given: Sequence[Bid], arrived: datetime
) -> Iterator[Breach]:
    # An outage may well be over by next month, so only aFRR lessens the capacity to be sold.
    causes = [Cause.AFRR] if auction.is_capacity else []
    absent = absences.by_unit(tx, auction.hours, *causes, known_at=arrived)
    yield from _Capacity(provider, absent).breaches(auction, given)
    if not auction.is_capacity:
        floor = terms.LIMITS.in_force(tx, auction.first_day).formula.floor
        prices = hupx.limits_of(tx, auction.first_day, known_at=arrived)
        yield from checks.beyond_price_limits(given, auction.hours, prices, floor)


def _by_row(sheet: Sheet, expanded: Expanded, breaches: Sequence[Breach]) -> Iterator[Problem]:
    """One problem for each cell, though its pattern may break a limit in hundreds of hours."""
    cells = [(expanded.places[breach.place], breach.column) for breach in breaches]
    counts, first = Counter(cells), dict(zip(reversed(cells), reversed(breaches), strict=True))
    for cell, breach in sorted(first.items()):
        more = " " + _("Hours that break the limit: %(count)s.", count=counts[cell])
        yield sheet.locate(*cell, breach.message + (more if counts[cell] > 1 else ""), breach.rule)


def offers_of(auction: Auction, bids: Sequence[Bid]) -> Iterator[Offer]:
    """A provider sells capacity in both directions, and buys downward energy."""
    buying = None if auction.is_capacity else Direction.DOWN
    for place, (period, direction, mw, cents, unit) in enumerate(bids):
        yield Offer(direction is buying, 10 * mw, cents, (period, direction, unit), place)


def _require_hard_limits(
    tx: Transaction,
    auction: Auction,
    company_id: UUID,
    sheet: Sheet,
    expanded: Expanded,
    earlier: BidSet | None,
) -> None:
    def locate(breach: limits.Breach) -> Problem:
        row, column = expanded.places[breach.offer.place], "mw" if breach.of_size else "price"
        return sheet.locate(row, column, breach.message, None)

    def raised(breaking: Sequence[Offer]) -> list[Offer]:
        return beyond(offers_of(auction, earlier.bids if earlier else []), breaking)

    market = Market.MFRR_CAPACITY if auction.is_capacity else Market.MFRR_ENERGY
    own = limits.in_force(tx, company_id).of(market)
    limits.require(tx, company_id, own, offers_of(auction, expanded.bids), locate, raised)


def check(
    tx: Transaction,
    auction: Auction,
    provider: Provider,
    sheet: Sheet,
    arrived: datetime,
    earlier: BidSet | None,
) -> list[Bid]:
    """The sheet's hourly bids, if all are valid by what was known when they arrived."""
    calendar = terms.calendar(tx, auction.hours)
    expanded = bid_input.expand(sheet, calendar, None if auction.is_capacity else provider)
    breaches = list(_breaches(tx, auction, provider, expanded.bids, arrived))
    refuse_any(_by_row(sheet, expanded, breaches))
    _require_hard_limits(tx, auction, provider.company.id, sheet, expanded, earlier)
    return expanded.bids


def _cut(auction: Auction, bids: Sequence[Bid], capacity: _Capacity) -> Verdict | None:
    if (first := next(capacity.breaches(auction, bids), None)) is None:
        return None
    kept = checks.within_qualified(bids, capacity.qualified, is_energy=not auction.is_capacity)
    reason = _(
        "The bids are %(mwh)s MWh above the qualified capacity, first in %(hour)s. "
        "The least competitive ones give way.",
        mwh=sum(bid.mw for bid in bids) - sum(kept),
        hour=auction.hours.show(bids[first.place].period),
    )
    return Verdict(first.rule, reason, kept)


def verdicts(
    tx: Transaction, auction: Auction, standing: Sequence[BidSet]
) -> Iterator[tuple[int, Verdict]]:
    """By a set's id. An outage cuts nothing: it can end early, and dispatch skips the unit."""
    register = {each.company.id: each for each in providers.register(tx)}
    on_afrr = absences.by_unit(tx, auction.hours, Cause.AFRR)
    for each in standing:
        if (provider := register.get(each.company_id)) is None:
            reason = _(
                "Your company is not in the register of providers. Apply under Registration."
            )
            yield each.id, Verdict(providers.RULE, reason)
        elif cut := _cut(auction, each.bids, _Capacity(provider, on_afrr)):
            yield each.id, cut
