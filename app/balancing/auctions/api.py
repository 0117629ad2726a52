from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from uuid import UUID

from app.balancing.auctions import closing, fallback, market, results, scheduling
from app.balancing.auctions.bids import bid_sets
from app.balancing.engine.bids import Direction
from app.balancing.models import Auction, Origin, Phase, Procurement, Product, Stage
from app.balancing.permissions import OVERSEE, RUN
from app.balancing.procurement.step_pdfs import of_step
from app.balancing.registration import providers
from app.core.refusal import NotFound
from app.proofs import copies
from app.proofs.statements import Json
from app.runtime.access import ANYONE, Organisation
from app.runtime.inputs import Day
from app.runtime.listing import Paging
from app.runtime.media_types import JsonFile, PdfFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("balancing_auctions", "/balancing/auctions", Organisation.MEPSO)

ONE = "/<auction_id>"


class ReserveAuctionQuery(Paging):
    product: Product | None = None
    day: Day | None = None


class ReserveAuctionOut(Output):
    id: str
    product: Product
    first_day: date
    periods: int
    opens_at: Time
    closes_at: Time
    phase: Phase
    fallback_reason: str | None


class ReserveBidderOut(Output):
    company_id: UUID
    company: str
    version: int
    received_at: Time
    origin: Origin


class CapacityHourOut(Output):
    period: int
    starts_at: Time
    direction: Direction
    need_mw: int
    offered_mw: int | None
    procured_mw: int | None
    price: Decimal | None
    average_price: Decimal | None
    cost: Decimal | None


class EnergyHourOut(Output):
    period: int
    starts_at: Time
    direction: Direction
    offered_mw: int
    activated_mwh: Decimal | None
    average_price: Decimal | None
    marginal_price: Decimal | None


def _auction_out(tx: Transaction, found: Auction) -> ReserveAuctionOut:
    return ReserveAuctionOut.of(found, periods=len(found.hours.periods), phase=found.phase(tx.now))


def capacity_out(tx: Transaction, found: Auction) -> Iterator[CapacityHourOut]:
    procurement, hours = tx.get(Procurement, found.id), found.hours
    for direction, figures in results.capacity_hours(
        procurement, results.visible(tx, found)
    ).items():
        for period, each in enumerate(figures, 1):
            where = {"period": period, "starts_at": hours.start_of(period), "direction": direction}
            mw = {"need_mw": each.need, "offered_mw": each.offered, "procured_mw": each.procured}
            yield CapacityHourOut.of(each, **where, **mw)


def energy_out(tx: Transaction, found: Auction, result: Json) -> list[EnergyHourOut]:
    hours = results.energy_hours(tx, found, result)
    return [EnergyHourOut.of(each) for each in hours if each.offered_mw is not None]


@api.on("GET", "", ANYONE)
def auction_list(tx: Transaction, query: ReserveAuctionQuery) -> Items[ReserveAuctionOut]:
    """The auctions of mFRR capacity and energy, the latest first. `day` is one of delivery.

    With `day`, the list has that day's energy auction and that month's capacity auction.
    """
    found = scheduling.listing(query.product, query.day)
    return paged(tx, found, query, lambda each: _auction_out(tx, each))


@api.on("POST", "", RUN, 201)
def open_day(tx: Transaction, body: scheduling.EnergyDay) -> ReserveAuctionOut:
    """Hold a day's energy auction early, up to three days ahead."""
    return _auction_out(tx, scheduling.open_day(tx, body))


@api.on("GET", ONE, ANYONE)
def auction(tx: Transaction, auction_id: str) -> ReserveAuctionOut:
    """One auction."""
    return _auction_out(tx, tx.get(Auction, auction_id))


@api.on("GET", f"{ONE}/announcement", ANYONE)
def announcement(tx: Transaction, auction_id: str) -> PdfFile:
    """A capacity auction's announcement, as PDF."""
    return of_step(tx, auction_id, Stage.ANNOUNCED)


@api.on("GET", f"{ONE}/capacity", ANYONE)
def capacity(tx: Transaction, auction_id: str) -> Items[CapacityHourOut]:
    """A month's hourly needs and, from the award, what was procured. `price` is the highest.

    The figures of an hour in which only one or two providers bid are null.
    """
    return Items(items=[*capacity_out(tx, tx.get(Auction, auction_id))])


@api.on("GET", f"{ONE}/energy", ANYONE)
def energy(tx: Transaction, auction_id: str) -> Items[EnergyHourOut]:
    """A day's offered MW and, for the hours that are over, the activated energy and its prices.

    An hour and direction in which only one or two providers bid is left out.
    """
    found = tx.get(Auction, auction_id)
    if found.is_capacity or not (result := results.visible(tx, found)):
        raise NotFound
    return Items(items=energy_out(tx, found, result))


@api.on("GET", f"{ONE}/bidders", OVERSEE)
def bidders(tx: Transaction, auction_id: str) -> Items[ReserveBidderOut]:
    """Who has bid, and when."""
    found = bid_sets.bidders(tx, tx.get(Auction, auction_id).id)
    return Items(items=[ReserveBidderOut.of(each, company=who.name) for each, who, _got in found])


@api.on("GET", f"{ONE}/proof", copies.readers(market.CAPACITY))
def proof(tx: Transaction, auction_id: str) -> JsonFile:
    """The signed proof. The office's and the regulator's copies hold all bids.

    Check it with `vardar verify` and the keys at `/.well-known/jwks.json`.
    """
    return copies.for_actor(tx, market.market_of(tx.get(Auction, auction_id)), auction_id)


@api.on("POST", f"{ONE}/postpone", RUN)
def postpone(tx: Transaction, auction_id: str, body: scheduling.NewGate) -> ReserveAuctionOut:
    """Close the gate later."""
    return _auction_out(tx, scheduling.postpone(tx, auction_id, body))


@api.on("POST", f"{ONE}/by-email", RUN)
def declare_failure(tx: Transaction, auction_id: str, body: fallback.Failure) -> ReserveAuctionOut:
    """Publish a technical failure, and take bids by e-mail too."""
    return _auction_out(tx, fallback.declare(tx, auction_id, body))


@api.on("POST", f"{ONE}/emailed-bids", RUN, 201)
def enter_mailed(tx: Transaction, auction_id: str, body: fallback.Mailed) -> ReserveBidderOut:
    """Enter a set that came by e-mail."""
    entered = fallback.enter(tx, auction_id, body)
    return ReserveBidderOut.of(entered, company=providers.named(tx, body.company_id).company.name)


@api.on("POST", f"{ONE}/clear", RUN)
def clear(tx: Transaction, auction_id: str) -> ReserveAuctionOut:
    """Clear an auction that waits after its gate."""
    return _auction_out(tx, closing.clear_now(tx, auction_id))
