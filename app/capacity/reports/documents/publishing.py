"""An auction's public figures, for anyone to fetch and for the Transparency Platform (RS 6.3)."""

from collections.abc import Sequence
from itertools import pairwise

from sqlmodel import col, select

from app.capacity import borders
from app.capacity.auctions import finding, results
from app.capacity.models import Auction, Period, PeriodResult, Venue
from app.capacity.offers.calculation import Workings
from app.core.i18n import N_, Labelled, _
from app.core.refusal import NotFound
from app.core.stored_texts import stored
from app.formats.entsoe import codes
from app.formats.entsoe.codes import Business, Contract, DocumentType, MarketRole, Party
from app.formats.entsoe.headers import Header
from app.formats.entsoe.publications import CapacityFigures, write_capacity_figures
from app.formats.entsoe.series import Block, merged
from app.formats.entsoe.writing import XML
from app.runtime import outgoing
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import Download
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

ALLOCATOR = Party(codes.MEPSO, MarketRole.CAPACITY_ALLOCATOR)


class Topic(Labelled):
    OFFER = "offer", N_("Offered capacity")
    ALLOCATED = "allocated", N_("Capacity already allocated")
    RESULT = "result", N_("Result")


_TYPES = {
    Topic.OFFER: DocumentType.AGREED_CAPACITY,
    Topic.ALLOCATED: DocumentType.CAPACITY,
    Topic.RESULT: DocumentType.ALLOCATION_RESULT,
}


def _sold_before(tx: Transaction, auction: Auction, periods: Sequence[Period]) -> list[Block]:
    """What the auctions decided before this one was announced have sold."""
    sold = tx.rows(
        select(Period.starts_at, Period.ends_at, PeriodResult.allocated_mw)
        .select_from(Auction)
        .join(Period)
        .join(PeriodResult)
        .where(Auction.direction == auction.direction, Auction.last_day >= auction.first_day)
        .where(Auction.id != auction.id, col(Auction.cleared_at) <= auction.announced_at)
        .where(Period.starts_at < periods[-1].ends_at, Period.ends_at > periods[0].starts_at)
    )
    edges = {edge for start, end, _mw in sold for edge in (start, end)}
    return [
        Block(start, end, sum(mw for since, until, mw in sold if since <= start < until))
        for p in periods
        for start, end in pairwise(
            sorted({p.starts_at, p.ends_at} | {e for e in edges if p.starts_at < e < p.ends_at})
        )
    ]


def _figures(tx: Transaction, auction: Auction, topic: Topic) -> dict[Business, list[Block]]:
    if topic is Topic.RESULT:
        rows = [
            (o.period.starts_at, o.period.ends_at, o.result) for o in results.published(tx, auction)
        ]
        return {
            Business.REQUESTED: [Block(a, b, r.requested_mw) for a, b, r in rows],
            Business.ALLOCATED: [Block(a, b, r.allocated_mw, r.price) for a, b, r in rows],
            Business.REVENUE: [Block(a, b, price=r.allocated_mw * r.price) for a, b, r in rows],
        }
    periods = finding.periods_of(tx, auction)
    if topic is Topic.OFFER:
        return {Business.OFFERED: [Block(p.starts_at, p.ends_at, p.offered_mw) for p in periods]}
    if not all(period.workings for period in periods):
        return {Business.ALREADY_ALLOCATED: _sold_before(tx, auction, periods)}
    worked_out = [
        Block(p.starts_at, p.ends_at, Workings.model_validate(p.workings).aac_mw) for p in periods
    ]
    return {Business.ALREADY_ALLOCATED: worked_out}


def _name(auction: Auction, topic: Topic) -> str:
    return f"{auction.id}-{topic}.xml"


def _write(tx: Transaction, auction: Auction, topic: Topic, revision: int) -> Download:
    areas = borders.find(tx, auction.border).areas(auction.direction)
    figures = [
        CapacityFigures(
            business, auction.id, Contract[auction.horizon.name], *areas, merged(blocks)
        )
        for business, blocks in _figures(tx, auction, topic).items()
    ]
    header = Header(
        f"{auction.id}-{topic}",
        revision,
        ALLOCATOR,
        codes.TRANSPARENCY_PLATFORM,
        tx.now,
        figures[0].blocks[0].start,
        figures[0].blocks[-1].end,
    )
    cancelled = auction.cancelled_at is not None
    content = write_capacity_figures(header, _TYPES[topic], figures, cancelled=cancelled)
    return Download(content, _name(auction, topic), XML)


def _next_version(tx: Transaction, auction: Auction, topic: Topic) -> int:
    name = _name(auction, topic)
    return outgoing.next_version(tx, Organisation.MEPSO, outgoing.TRANSPARENCY, name)


def topics(auction: Auction) -> list[Topic]:
    return [topic for topic in Topic if auction.cleared_at or topic is not Topic.RESULT]


def publication(tx: Transaction, auction_id: str, topic: str) -> Download:
    auction = tx.get(Auction, auction_id)
    if topic not in tuple(Topic):
        raise NotFound(_("Choose one of: %(expected)s.", expected=", ".join(Topic)))
    last_sent = _next_version(tx, auction, Topic(topic)) - 1
    return _write(tx, auction, Topic(topic), max(last_sent, 1))


def _send(tx: Transaction, auction: Auction, *sent: Topic) -> None:
    for topic in sent if auction.venue is not Venue.REGIONAL else ():  # that office reports itself
        file = _write(tx, auction, topic, _next_version(tx, auction, topic))
        title = stored("%(kind)s: %(auction)s", kind=topic.label, auction=auction.id)
        outgoing.queue(tx, Organisation.MEPSO, outgoing.TRANSPARENCY, title, file)


def _offer_sent(tx: Transaction, auction: Auction) -> bool:
    return _next_version(tx, auction, Topic.OFFER) > 1


def _send_final_offer(tx: Transaction, auction_id: str) -> None:
    auction = finding.locked(tx, auction_id)
    if auction.cancelled_at or _offer_sent(tx, auction):
        return
    if not auction.provisional:
        _send(tx, auction, Topic.OFFER, Topic.ALLOCATED)
    elif auction.opens_at > tx.now:  # postponed
        FINAL_OFFER.schedule(tx, auction.id, auction.opens_at)


FINAL_OFFER = Job(
    "capacity.report-offer",
    N_("Report an auction's final offer"),
    AUCTION_OFFICE,
    _send_final_offer,
)


def report_offer(tx: Transaction, auction: Auction) -> None:
    if auction.provisional:
        FINAL_OFFER.schedule(tx, auction.id, auction.opens_at)  # after the job that opens it
    else:
        _send(tx, auction, Topic.OFFER, Topic.ALLOCATED)


def report_result(tx: Transaction, auction: Auction) -> None:
    if not _offer_sent(tx, auction):
        _send(tx, auction, Topic.OFFER, Topic.ALLOCATED)
    _send(tx, auction, Topic.RESULT)


def report_changed_offer(tx: Transaction, auction: Auction) -> None:
    """Send a lowered or cancelled offer again, if it has been reported."""
    if _offer_sent(tx, auction):
        _send(tx, auction, Topic.OFFER)
