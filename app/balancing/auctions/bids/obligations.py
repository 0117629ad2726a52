"""Whoever has sold capacity must offer that much energy (FRR 13)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from sqlmodel import select

from app.balancing import notifying
from app.balancing.auctions.bids import bid_sets
from app.balancing.engine.bids import Bid, Direction, total_mw
from app.balancing.engine.calls import stretches
from app.balancing.engine.hours import Hours
from app.balancing.engine.selection import fill
from app.balancing.models import Auction, Contract, Phase, Procurement, Stage
from app.balancing.permissions import RUN
from app.balancing.procurement import steps
from app.balancing.registration import absences
from app.balancing.registration.absences import Absent
from app.balancing.registration.providers import Provider
from app.core.i18n import N_, Text
from app.core.market_time import show_time
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

RULE = "FRR 13/mandatory"


def contracts(tx: Transaction, month: date, company_id: UUID | None = None) -> Sequence[Contract]:
    awarded = select(Contract).join(Procurement).filter_by(month=month, stage=Stage.AWARDED)
    return tx.all(awarded.where(Contract.company_id == company_id) if company_id else awarded)


def binds_from(tx: Transaction, contract: Contract) -> datetime:
    """When the contract was awarded. It binds only in energy auctions that close later."""
    return steps.taken(tx, contract.procurement_id)[Stage.AWARDED].at


@dataclass(frozen=True)
class Position:
    """One hour of one provider."""

    period: int
    must: dict[Direction, int]
    offered: dict[Direction, int]  # by units that are there in this hour

    def gap(self, direction: Direction) -> int:
        return max(self.must[direction] - self.offered[direction], 0)


def _positions(auction: Auction, sold: Sequence[Contract], there: Iterable[Bid]) -> list[Position]:
    periods = Hours.of_month(auction.first_day.replace(day=1)).of(auction.first_day)
    must, offered = total_mw(b for each in sold for b in each.sold_in(periods)), total_mw(there)
    return [
        Position(
            period,
            {direction: must[of_month, direction] for direction in Direction},
            {direction: offered[period, direction] for direction in Direction},
        )
        for period, of_month in enumerate(periods, 1)
    ]


def _standing(tx: Transaction, auction: Auction, company_id: UUID) -> list[Bid]:
    standing = bid_sets.latest(tx, auction.id, company_id)
    return standing.bids if standing else []


def _there(bids: Iterable[Bid], company_id: UUID, absent: Absent) -> Iterator[Bid]:
    return (bid for bid in bids if bid.period not in absent.get((company_id, bid.unit_eic), ()))


def positions(
    tx: Transaction, auction: Auction, company_id: UUID, bids: Sequence[Bid] | None = None
) -> list[Position]:
    """A provider's hours, with these bids or, by default, with those that stand."""
    bids = _standing(tx, auction, company_id) if bids is None else bids
    sold = contracts(tx, auction.first_day.replace(day=1), company_id)
    sold = [each for each in sold if binds_from(tx, each) < auction.closes_at]
    return _positions(auction, sold, _there(bids, company_id, absences.by_unit(tx, auction.hours)))


class Gap(NamedTuple):
    period: int
    direction: Direction
    mw: int  # sold, and not offered


def gaps(hours: Sequence[Position]) -> Iterator[Gap]:
    for position in hours:
        for direction in Direction:
            if mw := position.gap(direction):
                yield Gap(position.period, direction, mw)


def covering_rows(
    tx: Transaction, auction: Auction, provider: Provider
) -> Iterator[dict[str, str]]:
    """Rows for the bid grid, without prices: what is sold, from each available unit in turn."""
    company_id, absent = provider.company.id, absences.by_unit(tx, auction.hours)
    hours = positions(tx, auction, company_id, [])

    def shares(position: Position, direction: Direction) -> list[int]:
        available = (
            0 if position.period in absent.get((company_id, unit.eic), ()) else unit.mw(direction)
            for unit in provider.units
        )
        return fill(available, position.must[direction])

    for direction in Direction:
        by_unit = zip(*(shares(position, direction) for position in hours), strict=True)
        for unit, by_hour in zip(provider.units, by_unit, strict=True):
            for start, end, mw in stretches(by_hour):
                numbers = f"{start + 1}-{end}" if end > start + 1 else str(end)
                yield {"hours": numbers, "unit": unit.eic, "direction": direction, "mw": str(mw)}


def _gap_link(auction: Auction) -> str:
    return f"{auction.path}/bids#position"


def _warn(tx: Transaction, auction_id: str) -> None:
    auction = tx.get(Auction, auction_id)
    if auction.phase(tx.now) is not Phase.OPEN:
        return
    absent = absences.by_unit(tx, auction.hours)
    sets = {each.company_id: each.bids for each in bid_sets.standing(tx, auction.id)}
    for contract in contracts(tx, auction.first_day.replace(day=1)):
        there = _there(sets.get(contract.company_id, ()), contract.company_id, absent)
        if any(gaps(_positions(auction, [contract], there))):
            # MEPSO's mail server sees the text, so it names no hour and no MW.
            news = notifying.message(
                _gap_link(auction),
                EventKind.BALANCING_BIDS_MISSING.of(auction.id),
                Text("Your energy bids for %(day)s leave a gap", day=auction.first_day),
                Text(
                    "You have sold more capacity than you offer. What is not offered by %(time)s "
                    "is not paid.",
                    time=show_time(auction.closes_at),
                ),
            )
            notifying.provider(tx, contract.company_id, replace(news, sealed=True))


def archive_warnings(tx: Transaction, auction: Auction) -> None:
    """Archive the warnings of gaps. They tell of sealed bids, so this waits for the gate."""
    sellers = select(Contract.company_id).join(Procurement)
    companies = tx.all(sellers.where(Procurement.month == auction.first_day.replace(day=1)))
    notices.unseal(tx, _gap_link(auction), companies, auction.opens_at)


WARN = Job("balancing.warn-of-gaps", N_("Warn providers of gaps in their energy bids"), RUN, _warn)
