from collections.abc import Sequence
from decimal import Decimal
from uuid import UUID

from app.auctions import sets, submitting
from app.balancing import documents
from app.balancing.auctions import results
from app.balancing.auctions.bids import bid_input, bid_sets, bidding, obligations, unusual
from app.balancing.engine.bids import Direction
from app.balancing.models import Auction, BidSet, Origin
from app.balancing.permissions import BID
from app.balancing.prices import hupx
from app.balancing.prices.api import LimitsOut, limits_out
from app.balancing.registration import providers
from app.core.refusal import NotFound
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.media_types import XmlFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time
from app.safeguards.outputs import Warnings

api = Api("balancing_bids", "/balancing/auctions/<auction_id>", Organisation.MEPSO)


class ReserveBidFile(FileInput, bid_input.Replacing):
    pass


class ReserveBidOut(Output):
    period: int
    starts_at: Time
    direction: Direction
    unit: str | None
    unit_eic: str | None
    mw: int
    price: Decimal
    accepted_mw: int | None
    rank: int | None
    explanation: str | None


class ReserveBidSetOut(Output):
    company_id: UUID
    version: int
    received_at: Time
    origin: Origin
    receipt: str
    bids: list[ReserveBidOut]
    warnings: Warnings = ()


class ObligationOut(LimitsOut):
    must_offer_mw: dict[Direction, int]
    offered_mw: dict[Direction, int]


def _set_out(tx: Transaction, bid_set: BidSet, warnings: Sequence[str] = ()) -> ReserveBidSetOut:
    explained = results.explained(tx, tx.get(Auction, bid_set.auction_id), bid_set)
    bids = [
        ReserveBidOut.of(
            each,
            **each.bid._asdict() | {"price": each.bid.price, "unit_eic": each.bid.unit_eic or None},
        )
        for each in explained
    ]
    return ReserveBidSetOut.of(bid_set, bids=bids, warnings=warnings)


def _accepted_out(tx: Transaction, bid_set: BidSet) -> ReserveBidSetOut:
    return _set_out(tx, bid_set, unusual.warnings(tx, bid_set))


@api.on("PUT", "/bids", BID)
def replace_bids(tx: Transaction, auction_id: str, body: bid_input.BidRows) -> ReserveBidSetOut:
    """Replace the company's set, whole or not at all. An empty one withdraws.

    A row names one `period`, or `days` and `hours`. An energy bid also names its `unit`.
    """
    sheet = bid_input.sheet_of(body.bids)
    return _accepted_out(tx, bidding.replace(tx, auction_id, sheet, body.based_on))


@api.on("POST", "/bids/file", BID)
def upload_bids(tx: Transaction, auction_id: str, body: ReserveBidFile) -> ReserveBidSetOut:
    """Replace the company's set with a table's rows.

    The table is taken whole or not at all, as a new version with a receipt. It is refused with 409
    if `based_on` is given and is not the standing version, which is 0 before the first set.
    """
    found, content = tx.get(Auction, auction_id), body.file.read(tx)
    submitting.make_way(tx)
    sheet = bidding.read_file(found, content, body.file.name)
    return _accepted_out(tx, bidding.replace(tx, auction_id, sheet, body.based_on))


@api.on("GET", "/bids", PARTICIPANT)
def own_bids(tx: Transaction, auction_id: str) -> ReserveBidSetOut:
    """The company's standing set and, once the result is out, what each bid got and why.

    404 if the company has sent no set in this auction.
    """
    for standing in bid_sets.own_versions(tx, auction_id, 1):
        return _set_out(tx, standing)
    raise NotFound


@api.on("GET", "/bids/versions/<int:version>", PARTICIPANT)
def own_version(tx: Transaction, auction_id: str, version: int) -> ReserveBidSetOut:
    """An earlier set of the company, with its receipt."""
    return _set_out(tx, sets.own_version(tx, BidSet, version, auction_id))


@api.on("GET", "/bids/document", PARTICIPANT)
def bid_document(tx: Transaction, auction_id: str) -> XmlFile:
    """The standing set as a ReserveBid_MarketDocument.

    It can be changed and sent back. 404 if the company has sent no set in this auction.
    """
    return documents.own_bids(tx, auction_id)


@api.on("GET", "/obligation", PARTICIPANT)
def obligation(tx: Transaction, auction_id: str) -> Items[ObligationOut]:
    """The MW that the company must offer and has offered in each hour, with the price limits.

    The obligation comes from its capacity contracts for that month. 404 for a capacity auction, and
    403 if the company is not in the register of providers.
    """
    if (found := tx.get(Auction, auction_id)).is_capacity:
        raise NotFound
    limits = hupx.limits_of(tx, found.first_day)
    positions = obligations.positions(tx, found, providers.own(tx).company.id)
    return Items(
        items=[
            ObligationOut.of(
                p,
                must_offer_mw=p.must,
                offered_mw=p.offered,
                **limits_out(found.hours, p.period, limits[p.period]),
            )
            for p in positions
        ]
    )
