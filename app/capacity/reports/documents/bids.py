"""A bid document replaces the sender's set in each auction that it names."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from functools import partial

from app.capacity import borders
from app.capacity.auctions import finding
from app.capacity.auctions.bids import bidding, safeguarding
from app.capacity.borders import Border
from app.capacity.limits import BidLine
from app.capacity.models import Auction, Period, Phase, Venue
from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Problem, Refusal, quoted
from app.formats.entsoe.bids import ROOT, BidDocument, BidSeries, read_bids
from app.formats.entsoe.codes import ReasonCode
from app.formats.entsoe.reading import Node, Rejection
from app.formats.entsoe.series import merged
from app.participants.inbound import verdicts
from app.participants.inbound.models import InboundKind
from app.participants.inbound.receiving import Prepared, Reader
from app.participants.inbound.verdicts import Effect, require_distinct, with_codes
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MAX_AUCTIONS = 20
MAX_SERIES = 2_500


def _lock_auctions(tx: Transaction, document: BidDocument, earlier: Collection[str]) -> None:
    """They come before the company's lock, under which the document's version is checked."""
    named = {series.auction for series in document.series}
    if len(named) > MAX_AUCTIONS or len(document.series) > MAX_SERIES:
        limits = {"auctions": MAX_AUCTIONS, "series": MAX_SERIES}
        raise Rejection(
            _("A document has at most %(auctions)s auctions and %(series)s time series.", **limits)
        )
    for auction_id in sorted(named.union(earlier)):
        tx.lock(Lock.AUCTION, auction_id, shared=True)


def _show_areas(border: Border, direction: str) -> str:
    out_area, in_area = border.areas(direction)
    return _("out of %(out)s into %(into)s", out=out_area, into=in_area)


def _lines(series: BidSeries, periods: Sequence[Period]) -> Iterator[BidLine]:
    """A point of 0 MW is no bid."""
    for block in merged(series.blocks):
        if not block.quantity:
            continue
        covered = [p for p in periods if block.start <= p.starts_at and p.ends_at <= block.end]
        if not covered or (covered[0].starts_at, covered[-1].ends_at) != (block.start, block.end):
            message = _(
                "From %(start)s to %(end)s, Skopje time, is not made of whole periods of the "
                "auction. MW and price stay the same throughout a period.",
                start=show_time(block.start),
                end=show_time(block.end),
            )
            raise Rejection(message, ReasonCode.TIME_INTERVAL, series=series.id)
        if block.price is None:
            raise Rejection(_("A bid needs a price."), ReasonCode.MISSING, series=series.id)
        for period in covered:
            yield BidLine(period.number, Decimal(block.quantity), block.price)


def _auction_of(tx: Transaction, named: Sequence[BidSeries]) -> Auction:
    auction = tx.session.get(Auction, named[0].auction)
    if auction is None:
        message = _("There is no auction %(auction)s.", auction=quoted(named[0].auction, 60))
        raise Rejection(message, ReasonCode.MARKET_RULES, series=named[0].id)
    border = borders.find(tx, auction.border)
    for series in named:
        if (series.out_area, series.in_area) != border.areas(auction.direction):
            areas = _show_areas(border, auction.direction)
            message = _("%(auction)s is for power %(areas)s.", auction=auction.id, areas=areas)
            raise Rejection(message, ReasonCode.AREA, series=series.id)
        if series.conditional:
            message = _("Any bid can be cut, and stands alone: no block, link or indivisible bid.")
            raise Rejection(message, ReasonCode.MARKET_RULES, rule="RS 4.2/merit", series=series.id)
    return auction


def _replace(tx: Transaction, auction: Auction, named: Sequence[BidSeries]) -> Effect:
    periods = finding.periods_of(tx, auction)
    placed = [(series.id, line) for series in named for line in _lines(series, periods)]

    def place(problem: Problem) -> tuple[ReasonCode, str | None, str]:
        if problem.row is None:
            return ReasonCode.MARKET_RULES, None, auction.id
        series, line = placed[problem.row - 1]
        code = ReasonCode.QUANTITY if problem.column == "mw" else ReasonCode.MARKET_RULES
        return code, series, _("%(auction)s, period %(n)s", auction=auction.id, n=line.period)

    try:
        _auction, bid_set, lines = bidding.replace(tx, auction.id, [b for _series, b in placed])
    except Refusal as refusal:
        raise with_codes(refusal, place) from None
    values = {"auction": auction.id, "version": bid_set.version, "count": len(placed)}
    if bid_set.withdrawn:
        remark = _("%(auction)s: your bids are withdrawn, by version %(version)s.", **values)
    else:
        remark = _(
            "%(auction)s: version %(version)s of your set stands. Bids: %(count)s.", **values
        )
    warnings = safeguarding.of_set(tx, auction, periods, lines)
    return Effect([auction.id], [remark], [verdicts.placed(auction.id, w) for w in warnings])


def _can_withdraw(tx: Transaction, auction: Auction) -> bool:
    """Also while a postponed gate waits to open again."""
    return auction.venue is Venue.PORTAL and auction.phase(tx.now) in (Phase.OPEN, Phase.ANNOUNCED)


def _accept(tx: Transaction, document: BidDocument, earlier: Collection[str]) -> Effect:
    """`earlier` are the auctions of the version before: one left out now is withdrawn from."""
    if document.bidder != document.header.sender.eic:
        raise Rejection(_("The subject party must be the sender."), ReasonCode.PARTY)
    require_distinct(series.id for series in document.series)
    by_auction = defaultdict(list)
    for series in document.series:
        by_auction[series.auction].append(series)
    if not by_auction and not earlier:
        message = _("There are no bids, and no earlier version has any to withdraw.")
        raise Rejection(message, ReasonCode.MISSING)
    effects = [_replace(tx, _auction_of(tx, named), named) for named in by_auction.values()]
    remarks = [remark for effect in effects for remark in effect.remarks]
    left_out = [tx.get(Auction, name) for name in earlier if name not in by_auction]
    # A document that could change nothing at all is rejected, with the gate as its reason.
    acts = by_auction or any(_can_withdraw(tx, auction) for auction in left_out)
    for auction in left_out:
        if acts and not _can_withdraw(tx, auction):
            remarks.append(_("%(auction)s is not open, and is left as it is.", auction=auction.id))
        else:
            remarks += _replace(tx, auction, []).remarks
    return Effect(sorted(by_auction), remarks, [w for effect in effects for w in effect.warnings])


def _prepare(tx: Transaction, root: Node, earlier: Collection[str]) -> Prepared:
    document = read_bids(root)
    _lock_auctions(tx, document, earlier)
    return Prepared(document.header, partial(_accept, tx, document))


READER = Reader(InboundKind.BIDS, [ROOT], _prepare, locks_earlier=True)
