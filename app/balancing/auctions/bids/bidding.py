"""A provider replaces or withdraws its bids, for capacity or for energy.

A set takes the auction's lock shared, then reads the clock, checks the gate and is stored, all in
one transaction. Clearing takes that lock alone. So a set is either in the result or was refused.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from app.balancing import notifying, terms
from app.balancing.auctions import proving
from app.balancing.auctions.bids import bid_input, bid_sets
from app.balancing.auctions.bids.bid_input import Expanded, Sheet
from app.balancing.engine import bids, checks
from app.balancing.engine.bids import Bid, Direction
from app.balancing.engine.checks import Breach
from app.balancing.models import Auction, BidSet, Cause, Origin
from app.balancing.permissions import BID
from app.balancing.prices import hupx
from app.balancing.registration import absences, providers
from app.balancing.registration.providers import Provider
from app.core.gates import require_open
from app.core.i18n import _
from app.core.refusal import Conflict, Problem, refuse_any
from app.proofs import publishing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

GATES = "FRR 13b/gates"


class ChangedMeanwhile(Conflict):
    """A colleague's set has replaced the one that the sender was looking at."""


class Arrival(NamedTuple):
    received_at: datetime
    origin: Origin = Origin.PROVIDER
    scan_id: UUID | None = None


def _breaches(
    tx: Transaction, auction: Auction, provider: Provider, given: Sequence[Bid], arrived: datetime
) -> Iterator[Breach]:
    hours, company_id = auction.hours, provider.company.id
    # An outage may well be over by next month, so only aFRR lessens the capacity to be sold.
    causes = [Cause.AFRR] if auction.is_capacity else []
    absent = absences.by_unit(tx, hours, *causes, known_at=arrived)
    units = {unit.eic: [unit] for unit in provider.units} | {"": list(provider.units)}

    def nominal(direction: Direction, unit: str) -> int:
        return sum(each.mw(direction) for each in units[unit])

    def qualified(period: int, direction: Direction, unit: str) -> int:
        there = (u for u in units[unit] if period not in absent.get((company_id, u.eic), ()))
        return sum(each.mw(direction) for each in there)

    yield from checks.beyond_qualified(given, hours, qualified, nominal, provider.unit_names)
    if not auction.is_capacity:
        floor = terms.LIMITS.in_force(tx, auction.first_day).formula.floor
        yield from checks.beyond_price_limits(
            given, hours, hupx.limits_of(tx, auction.first_day, known_at=arrived), floor
        )


def _by_row(sheet: Sheet, expanded: Expanded, breaches: Sequence[Breach]) -> Iterator[Problem]:
    """One pattern can break a limit in hundreds of hours. The first stands for them all."""
    cells = [(expanded.places[breach.place], breach.column) for breach in breaches]
    counts, first = Counter(cells), dict(zip(reversed(cells), reversed(breaches), strict=True))
    for cell, breach in sorted(first.items()):
        more = " " + _("Hours that break the limit: %(count)s.", count=counts[cell])
        yield sheet.locate(*cell, breach.message + (more if counts[cell] > 1 else ""), breach.rule)


def check(
    tx: Transaction, auction: Auction, provider: Provider, sheet: Sheet, arrived: datetime
) -> list[Bid]:
    """The sheet's hourly bids, if all are valid by what was known when they arrived."""
    calendar = terms.calendar(tx, auction.hours)
    expanded = bid_input.expand(sheet, calendar, None if auction.is_capacity else provider)
    breaches = list(_breaches(tx, auction, provider, expanded.bids, arrived))
    refuse_any(_by_row(sheet, expanded, breaches))
    return expanded.bids


def read_file(tx: Transaction, auction: Auction, source: bytes | str, name: str) -> Sheet:
    """Commits, since reading a workbook can take seconds and on SQLite other bids would wait."""
    tx.commit()
    return bid_input.read_sheet(source, name, of_energy=not auction.is_capacity)


def replace(tx: Transaction, auction_id: str, sheet: Sheet, based_on: int | None = None) -> BidSet:
    """Take the set whole or not at all. An empty one withdraws.

    `based_on` is the version that the sender means to replace, 0 for none.
    """
    tx.actor.require(BID)
    tx.lock(Lock.AUCTION, auction_id, shared=True)
    tx.lock(Lock.COMPANY, tx.actor.company)
    auction, provider = tx.get(Auction, auction_id), providers.own(tx)
    require_open(auction, tx.now, GATES)
    return store(tx, auction, provider, Arrival(tx.now), sheet, based_on)


def store(
    tx: Transaction,
    auction: Auction,
    provider: Provider,
    arrival: Arrival,
    sheet: Sheet,
    based_on: int | None = None,
) -> BidSet:
    """For a caller that holds the locks and has checked the gate. Refuses before it writes."""
    company_id = provider.company.id
    written = bids.written(check(tx, auction, provider, sheet, arrival.received_at))
    earlier = bid_sets.latest(tx, auction.id, company_id)
    version = earlier.version if earlier else 0
    if based_on not in (None, version):
        message = _(
            "Your company's bids have changed meanwhile, to version %(version)s. "
            "Nothing was overwritten.",
            version=version,
        )
        raise ChangedMeanwhile(message, rule=GATES)
    receipt = publishing.issue_receipt(
        tx,
        proving.market_of(auction).name,
        auction.id,
        company_id,
        version=version + 1,
        received_at=arrival.received_at,
        bids=written,
    )
    bid_set = BidSet(
        auction_id=auction.id,
        company_id=company_id,
        version=version + 1,
        entered_by=tx.actor.name,
        receipt=receipt,
        count=len(written),
        written=written,
        patterns=bid_input.to_edit(sheet, auction.hours, provider),
        **arrival._asdict(),
    )
    action = "bids.replaced" if written else "bids.withdrawn"
    notifying.record(tx, action, auction.id, company_id, version=bid_set.version)
    return tx.add(bid_set)
