"""ENTSO-E documents: reserve bids come in; bids, merit order lists and activations go out."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from uuid import UUID

from app.balancing.auctions.bids import bid_sets, bidding, unusual
from app.balancing.auctions.bids.bid_input import MAX_BIDS, Row, Sheet
from app.balancing.auctions.scheduling import energy_id
from app.balancing.dispatch import activation_requests, merit_order
from app.balancing.engine.bids import Direction
from app.balancing.models import Auction, Phase
from app.balancing.permissions import EITHER_SIDE
from app.core.i18n import _
from app.core.market_time import HOUR, day_of, hour_of, local, show_time
from app.core.refusal import NotFound, Problem, Refusal, quoted
from app.formats.entsoe import codes, reserves
from app.formats.entsoe.codes import Flow, MarketRole, Party, Process, ReasonCode
from app.formats.entsoe.headers import Header
from app.formats.entsoe.reading import Node, Rejection
from app.formats.entsoe.reserves import Listed, ReserveBid, ReserveBidDocument
from app.formats.entsoe.series import Block, merged
from app.formats.entsoe.writing import XML
from app.participants.inbound.models import InboundKind
from app.participants.inbound.receiving import Prepared, Reader, own_eic
from app.participants.inbound.verdicts import Effect, placed, require_distinct, with_codes
from app.participants.models import Company
from app.runtime.files import Download
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MAX_AUCTIONS = 5
MEPSO = Party(codes.MEPSO, MarketRole.SYSTEM_OPERATOR)
FLOWS = {Direction.UP: Flow.UP, Direction.DOWN: Flow.DOWN}

_PROCESSES = None, Process.MFRR, "A27", "A30"  # the others are older names for it
_CODES = {"mw": ReasonCode.QUANTITY, "unit": ReasonCode.NO_CONTRACT}


def _auction_named(bid: ReserveBid) -> str:
    """A bid that names no auction is for the energy of the day on which it starts."""
    return bid.auction or energy_id(day_of(bid.blocks[0].start))


def _check_series(bid: ReserveBid, sender: str) -> None:
    if bid.area != codes.MACEDONIA:
        message = _("The connecting area must be %(area)s.", area=codes.MACEDONIA)
        raise Rejection(message, ReasonCode.AREA, series=bid.id)
    if bid.provider not in (None, sender):
        raise Rejection(_("The provider must be the sender."), ReasonCode.PARTY, series=bid.id)
    if bid.conditional:
        message = _("Any bid can be cut to 1 MW, and stands alone: it takes no link or condition.")
        raise Rejection(message, ReasonCode.MARKET_RULES, rule="FRR 10/unlinked", series=bid.id)


def _rows(bid: ReserveBid, auction: Auction) -> Iterator[Row]:
    """A point of 0 MW is no bid."""
    hours, direction = auction.hours, Direction.UP if bid.flow is Flow.UP else Direction.DOWN
    for block in (each for each in merged(bid.blocks) if each.quantity):
        whole = hour_of(block.start) == block.start and hour_of(block.end) == block.end
        if not whole or block.start < hours.start or block.end > hours.end:
            message = _(
                "From %(start)s to %(end)s, Skopje time, is not made of whole hours of the "
                "auction. MW and price stay the same throughout an hour.",
                start=show_time(block.start),
                end=show_time(block.end),
            )
            raise Rejection(message, ReasonCode.TIME_INTERVAL, series=bid.id)
        if block.price is None:
            raise Rejection(_("A bid needs a price."), ReasonCode.MISSING, series=bid.id)
        unit = None if auction.is_capacity else bid.unit
        for period in hours.between(block.start, block.end):
            yield Row(direction, Decimal(block.quantity or 0), block.price, period, unit=unit)


def _replace(tx: Transaction, auction_id: str, series: Sequence[ReserveBid]) -> Effect:
    if (auction := tx.session.get(Auction, auction_id)) is None:
        message = _("There is no auction %(auction)s.", auction=quoted(auction_id, 60))
        raise Rejection(message, ReasonCode.MARKET_RULES, series=series[0].id)
    rows: list[Row] = []
    names: list[str] = []
    for bid in series:
        rows += _rows(bid, auction)
        names += [bid.id] * (len(rows) - len(names))
        if len(rows) > MAX_BIDS:
            break  # and is refused

    def place(problem: Problem) -> tuple[ReasonCode, str | None, str]:
        name = names[problem.row - 1] if problem.row else None
        return _CODES.get(problem.column or "", ReasonCode.MARKET_RULES), name, auction_id

    try:
        sent = bidding.replace(tx, auction_id, Sheet(rows))
    except Refusal as refusal:
        raise with_codes(refusal, place) from None
    remark = _(
        "%(auction)s: version %(n)s of your bids stands.", auction=auction_id, n=sent.version
    )
    return Effect(
        [auction_id], [remark], [placed(auction_id, w) for w in unusual.warnings(tx, sent)]
    )


def _accept(tx: Transaction, document: ReserveBidDocument, earlier: Collection[str]) -> Effect:
    if document.process not in _PROCESSES:
        message = _("Only mFRR is procured here: the process type is %(type)s.", type=Process.MFRR)
        raise Rejection(message, ReasonCode.MARKET_RULES)
    require_distinct(bid.id for bid in document.series)
    named = defaultdict(list)
    for bid in document.series:
        _check_series(bid, document.header.sender.eic)
        named[_auction_named(bid)].append(bid)
    # A new version withdraws what it leaves out, where the gate is still open.
    left_out = (tx.get(Auction, each) for each in earlier if each not in named)
    dropped = [each.id for each in left_out if each.phase(tx.now) is Phase.OPEN]
    if not named and not dropped:
        raise Rejection(_("It has no time series."), ReasonCode.SERIES_MISSING)
    effects = [_replace(tx, each, named.get(each, [])) for each in [*named, *dropped]]
    remarks = [remark for effect in effects for remark in effect.remarks]
    return Effect(list(named), remarks, [w for effect in effects for w in effect.warnings])


def _prepare(tx: Transaction, root: Node, earlier: Collection[str]) -> Prepared:
    document = reserves.read_reserve_bids(root)
    named = set(map(_auction_named, document.series))
    if len(named) > MAX_AUCTIONS:
        raise Rejection(_("A document has at most %(most)s auctions.", most=MAX_AUCTIONS))
    for auction_id in sorted(named.union(earlier)):
        tx.lock(Lock.AUCTION, auction_id, shared=True)
    return Prepared(document.header, partial(_accept, tx, document))


READER = Reader(InboundKind.RESERVE_BIDS, [reserves.BID_ROOT], _prepare, locks_earlier=True)


def _as_provider(eic: str | None) -> Party:
    return Party(eic or "", MarketRole.BALANCING_PROVIDER)


def own_bids(tx: Transaction, auction_id: str) -> Download:
    """The standing set, ready to be changed and sent back."""
    auction, sender = tx.get(Auction, auction_id), _as_provider(own_eic(tx))
    if not (standing := bid_sets.latest(tx, auction_id, tx.actor.company)):
        raise NotFound
    hours = auction.hours
    # An hour's first bid goes into the first series, and so on, which keeps their order.
    turns, layers = Counter[object](), defaultdict(list)
    for bid in sorted(standing.bids, key=lambda bid: bid.period):
        turns[bid.period, bid.direction] += 1
        start = hours.start_of(bid.period)
        key = turns[bid.period, bid.direction], bid.direction, bid.unit_eic
        layers[key].append(Block(start, start + HOUR, bid.mw, bid.price))
    series = [
        ReserveBid(str(n), auction.id, unit, FLOWS[way], blocks)
        for n, ((_turn, way, unit), blocks) in enumerate(sorted(layers.items()), 1)
    ]
    name = f"{auction.id}-{standing.version}"
    header = Header(name, 1, sender, MEPSO, tx.now, hours.start, hours.end)
    return Download(reserves.write_reserve_bids(header, series), f"{name}.xml", XML)


def _bid_id(hour: datetime, direction: Direction, rank: int) -> str:
    return f"{local(hour):%Y%m%dT%H%z}-{direction}-{rank}"


def merit_order_list(tx: Transaction, day: date) -> Download:
    """A provider gets its own bids, with their ranks."""
    tx.actor.require(EITHER_SIDE)
    auction, own = tx.get(Auction, energy_id(day)), tx.actor.is_participant
    if not auction.cleared_at:
        raise NotFound
    hours = auction.hours
    listed = [
        Listed(
            _bid_id(each.hour, each.direction, offer.bid.rank),
            auction.id,
            tx.get(Company, offer.bid.company_id).eic or "",
            offer.bid.unit_eic,
            FLOWS[each.direction],
            offer.bid.rank,
            each.hour,
            each.end,
            offer.bid.mw,
            offer.price,
            available=not offer.absence,
        )
        for each in merit_order.of_day(tx, hours)
        for offer in each.offers
        if not own or offer.bid.company_id == tx.actor.company
    ]
    receiver = _as_provider(own_eic(tx)) if own else MEPSO
    header = Header(f"{auction.id}-MOL", 1, MEPSO, receiver, tx.now, hours.start, hours.end)
    return Download(reserves.write_merit_order(header, listed), f"{header.id}.xml", XML)


def activation(tx: Transaction, request_id: UUID) -> Download:
    request, called, _name = activation_requests.find(tx, request_id)
    receiver = _as_provider(tx.get(Company, request.company_id).eic)
    times = called.starts_at, called.ends_at
    listed = [
        Listed(
            _bid_id(called.hour, called.direction, line["rank"]),
            energy_id(day_of(called.hour)),
            receiver.eic,
            line["unit_eic"],
            FLOWS[called.direction],
            line["rank"],
            *times,
            line["mw"],
            Decimal(line["price"]),
        )
        for line in request.lines
    ]
    header = Header(request.id.hex, 1, MEPSO, receiver, called.recorded_at, *times)
    return Download(
        reserves.write_activation(header, listed),
        f"activation-{day_of(called.hour)}-{request_id.hex[:8]}.xml",
        XML,
    )
