"""What came of an auction: hour by hour for everyone, and bid by bid for its bidder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from sqlmodel import select

from app.auctions import sets
from app.balancing.auctions.market import market_of, whole_result
from app.balancing.dispatch import merit_order
from app.balancing.engine import explaining, replay, withholding
from app.balancing.engine.bids import Bid, Direction
from app.balancing.engine.calls import MINUTES
from app.balancing.models import Auction, BidSet, Outcome, Procurement, Stage
from app.balancing.permissions import OVERSEE, WATCH
from app.balancing.registration import providers
from app.core.exact import from_cents, from_units, round_half_up, to_cents
from app.core.i18n import _
from app.proofs.statements import Json
from app.runtime.transaction import Transaction


def mwh_of(mw_minutes: int) -> Decimal:
    """Rounded MWh, only to be shown: amounts are worked out from the minutes."""
    return from_units(round_half_up(Fraction(mw_minutes * 1000, MINUTES)), 3)


def average(cents: int, quantity: int) -> Decimal | None:
    return from_cents(round_half_up(Fraction(cents, quantity))) if quantity else None


def _is_out(tx: Transaction, auction: Auction) -> bool:
    """Capacity's result is public from the award. Before it, only those who decide see it."""
    is_public = not auction.is_capacity or tx.get(Procurement, auction.id).stage is Stage.AWARDED
    return bool(auction.cleared_at) and (is_public or tx.actor.may(OVERSEE))


def _published(tx: Transaction, auction: Auction) -> Json:
    whole = whole_result(tx, auction.id)
    if not withholding.is_counted(whole):
        standing = sets.standing(tx, BidSet, auction.id)
        whole = withholding.counted(whole, (each.bids for each in standing))
    return withholding.published(whole)


def visible(tx: Transaction, auction: Auction) -> Json | None:
    """The result as the actor may see it: whole for those who can read the bids anyway."""
    if not _is_out(tx, auction):
        return None
    is_staff = tx.actor.may(OVERSEE if auction.is_capacity else OVERSEE | WATCH)
    return whole_result(tx, auction.id) if is_staff else _published(tx, auction)


def withholding_note(result: Json | None) -> str:
    offers = (mw for columns in (result or {}).values() for mw in columns["offered_mw"])
    return replay.withheld_note() if None in offers else ""


@dataclass(frozen=True)
class CapacityFigures:
    """Of one hour and direction, in MW; or of several added up, in MWh."""

    need: int
    offered: int | None = None
    procured: int | None = None
    price: Decimal | None = None  # the highest accepted
    cost: Decimal | None = None

    @property
    def shortfall(self) -> int | None:
        return None if self.procured is None else self.need - self.procured

    @property
    def average_price(self) -> Decimal | None:
        return average(to_cents(self.cost), self.procured or 0) if self.cost is not None else None


def capacity_hours(
    procurement: Procurement, result: Json | None
) -> dict[Direction, list[CapacityFigures]]:
    def figures(direction: Direction) -> Iterator[CapacityFigures]:
        needs = procurement.needs[direction]
        if result is None:
            return map(CapacityFigures, needs)
        own = result[direction]
        prices, costs = (
            [None if each is None else Decimal(each) for each in own[name]]
            for name in ("price", "cost")
        )
        return map(CapacityFigures, needs, own["offered_mw"], own["procured_mw"], prices, costs)

    return {direction: list(figures(direction)) for direction in Direction}


def added_up(hours: Sequence[CapacityFigures]) -> CapacityFigures:
    need = sum(each.need for each in hours)
    if any(each.procured is None for each in hours):  # a sum would show what is withheld
        return CapacityFigures(need)
    return CapacityFigures(
        need,
        sum(each.offered or 0 for each in hours),
        sum(each.procured or 0 for each in hours),
        max((each.price for each in hours if each.price is not None), default=None),
        sum((each.cost for each in hours if each.cost), from_cents(0)),
    )


@dataclass(frozen=True)
class EnergyFigures:
    """Of one hour and direction."""

    period: int
    starts_at: datetime
    direction: Direction
    offered_mw: int | None  # None, as all that follow, if the hour is withheld
    activated_mwh: Decimal | None = None  # None until the hour is over
    average_price: Decimal | None = None
    marginal_price: Decimal | None = None


def energy_hours(tx: Transaction, auction: Auction, result: Json) -> Iterator[EnergyFigures]:
    hours = auction.hours
    called = {(each.hour, each.direction): each for each in merit_order.called(tx, hours)}
    for period in hours.periods:
        for direction in Direction:
            start = hours.start_of(period)
            offered = result[direction]["offered_mw"][period - 1]
            head = period, start, direction, offered
            if offered is None or hours.start_of(period + 1) > tx.now:
                yield EnergyFigures(*head)
                continue
            found = called.get((start, direction))
            parts = [(o, d.mw * (d.end - d.start)) for o, d in found.deliveries()] if found else []
            energy = sum(mw_minutes for _offer, mw_minutes in parts)
            value = sum(offer.cents * mw_minutes for offer, mw_minutes in parts)
            last = parts[-1][0].price if parts else None
            yield EnergyFigures(*head, mwh_of(energy), average(value, energy), last)


@dataclass(frozen=True)
class ExplainedBid:
    bid: Bid
    unit: str | None  # its name today
    starts_at: datetime
    accepted_mw: int | None = None
    rank: int | None = None
    explanation: str | None = None


def explained(
    tx: Transaction, auction: Auction, bid_set: BidSet, periods: range | None = None
) -> Iterator[ExplainedBid]:
    """The set's bids in its own order. The caller has checked whose it is."""
    result, hours = _published(tx, auction) if _is_out(tx, auction) else None, auction.hours
    outcomes = tx.first(select(Outcome.of_bids).filter_by(set_id=bid_set.id)) if result else None
    procurement = tx.get(Procurement, auction.id) if auction.is_capacity and outcomes else None
    figures = capacity_hours(procurement, result) if procurement else None
    names = {} if auction.is_capacity else providers.unit_names(tx, bid_set.company_id)
    ruling = (
        sets.rulings(tx, market_of(auction).name, auction.id).get(bid_set.id) if result else None
    )
    for place, bid in enumerate(bid_set.bids):
        if periods is not None and bid.period not in periods:
            continue
        head = bid, names.get(bid.unit_eic, bid.unit_eic or None), hours.start_of(bid.period)
        mw = bid.mw if ruling is None else ruling.kept[place] if ruling.kept else 0
        if ruling and not mw:
            why = _("Left out at the gate (%(rule)s).", rule=ruling.rule)
            yield ExplainedBid(*head, 0 if auction.is_capacity else None, explanation=why)
            continue
        if not result or not outcomes:
            yield ExplainedBid(*head)
            continue
        got = outcomes[place]
        if figures:
            hour, counted = figures[bid.direction][bid.period - 1], bid._replace(mw=mw)
            why = explaining.of_capacity(counted, got, hour.need, hour.procured, hour.price)
        else:
            why = explaining.of_energy(got, result[bid.direction]["bids"][bid.period - 1])
        if ruling and mw < bid.mw:
            cut = _("Cut to %(mw)s MW at the gate (%(rule)s).", mw=mw, rule=ruling.rule)
            why = f"{cut} {why}"
        accepted, rank = (got, None) if figures else (None, got)
        yield ExplainedBid(*head, accepted, rank, why)
