"""A participant replaces or withdraws its bids.

A bid takes the auction's lock shared, then reads the clock, checks the gate and is stored, all in
one transaction. Clearing takes that lock alone. So a set is either in the result or was refused.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import bindparam
from sqlmodel import col, select

from app.capacity.auctions import finding
from app.capacity.auctions.bids import bid_files, receipts
from app.capacity.limits import BidLine, unknown_periods
from app.capacity.models import (
    Auction,
    BidRow,
    BidSet,
    Horizon,
    Origin,
    Period,
    Phase,
    Rulebook,
    Venue,
)
from app.capacity.registration.eligibility import bar
from app.core.exact import to_cents
from app.core.gates import require_open
from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Forbidden, Problem, refuse_any
from app.runtime import archive
from app.runtime.access import Organisation, Permission, Role
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

BID = Permission.of(Role.BIDDING)


class ChangedMeanwhile(Conflict):
    """A colleague's set has replaced the one that the sender was looking at."""


class Arrival(NamedTuple):
    company_id: UUID
    received_at: datetime
    origin: Origin
    entered_by: str


class Accepted(NamedTuple):
    """A stored set, with all that its answer needs."""

    auction: Auction
    periods: Sequence[Period]
    bid_set: BidSet
    lines: Sequence[BidLine]  # in the order stored


_VERSION = (
    select(BidSet.version)
    .filter_by(auction_id=bindparam("auction_id"), company_id=bindparam("company_id"))
    .order_by(col(BidSet.version).desc())
    .limit(1)
)


def check(auction: Auction, periods: Sequence[Period], lines: Sequence[BidLine]) -> None:
    limits, numbers = finding.rules_of(auction).limits, {period.number for period in periods}
    refuse_any(
        Problem(
            message, rule or limits.rule, f"bids.{place}.{column}", row=place + 1, column=column
        )
        for place, column, message, rule in sorted(
            [*unknown_periods(lines, numbers), *limits.breaches(lines)]
        )
    )


def read_lines(tx: Transaction, auction: Auction, source: bytes | str, name: str) -> list[BidLine]:
    """The valid bids of a file or a paste. Commits, since reading a workbook can take seconds."""
    periods = {period.number for period in finding.periods_of(tx, auction)}
    target = bid_files.Target(
        auction.id,
        auction.direction,
        periods,
        finding.rules_of(auction).limits,
        by_hour=auction.horizon is Horizon.DAILY,
    )
    tx.commit()  # on SQLite, other companies' bids would wait meanwhile
    return bid_files.read_set(source, name, target)


def latest_set(tx: Transaction, auction_id: str, company_id: UUID | None = None) -> BidSet | None:
    """By default, that of the actor's company."""
    company_id = company_id or tx.actor.company
    query = select(BidSet).filter_by(auction_id=auction_id, company_id=company_id)
    return tx.first(query.order_by(col(BidSet.version).desc()))


def replace(
    tx: Transaction, auction_id: str, lines: Sequence[BidLine], based_on: int | None = None
) -> Accepted:
    """Take the set whole or not at all. An empty one withdraws.

    `based_on` is the version that the sender means to replace, 0 for none.
    """
    tx.actor.require(BID)
    tx.lock(Lock.AUCTION, auction_id, shared=True)
    tx.lock(Lock.COMPANY, tx.actor.company)
    auction = tx.get(Auction, auction_id)
    # Bids outlive a postponement, so they can be withdrawn while the gate waits to open again.
    if lines or auction.phase(tx.now) is not Phase.ANNOUNCED or not latest_set(tx, auction_id):
        require_open(auction, tx.now, finding.gate_rule(auction))
    if auction.venue is Venue.EMAIL:
        message = _("This auction is held by e-mail. Send a bid sheet instead.")
        rule = "BG 10/fallback" if auction.rulebook is Rulebook.BG else "RS A5/switch"
        raise Conflict(message, rule=rule)
    arrival = Arrival(tx.actor.company, tx.now, Origin.PARTICIPANT, tx.actor.name)
    return store(tx, auction, arrival, lines, based_on)


def store(
    tx: Transaction,
    auction: Auction,
    arrival: Arrival,
    lines: Sequence[BidLine],
    based_on: int | None = None,
) -> Accepted:
    """For a caller that holds the locks and has checked the gate. Refuses before it writes."""
    earlier = tx.run(_VERSION, auction_id=auction.id, company_id=arrival.company_id)
    withdraws = earlier and not lines  # which even a barred company may
    if not withdraws and (problem := bar(tx, auction, arrival.company_id)):
        raise Forbidden(problem)
    periods = finding.periods_of(tx, auction)
    check(auction, periods, lines)
    version = earlier[0].version if earlier else 0
    if based_on not in (None, version):
        latest = latest_set(tx, auction.id, arrival.company_id)
        raise ChangedMeanwhile(_changed_by(latest), rule="RS 5.1/replace")
    if auction.rulebook is Rulebook.BG:  # BG 13 lists them from the highest price down
        lines = sorted(lines, key=lambda line: (line.period, -line.price))
    bid_set = BidSet(
        auction_id=auction.id, version=version + 1, withdrawn=not lines, **arrival._asdict()
    )
    bid_set.receipt = receipts.issue(tx, auction, bid_set, lines)
    tx.add(bid_set)
    rows = [
        {
            "set_id": bid_set.id,
            "place": place,
            "period": line.period,
            "mw": int(line.mw),
            "price_cents": to_cents(line.price),
        }
        for place, line in enumerate(lines)
    ]
    tx.insert_numbers(BidRow, rows)
    action = "bids.replaced" if lines else "bids.withdrawn"
    archive.record(
        tx, Organisation.MEPSO, action, auction.id, arrival.company_id, version=bid_set.version
    )
    return Accepted(auction, periods, bid_set, lines)


def _changed_by(latest: BidSet | None) -> str:
    if latest is None:
        return _("There is no earlier set to replace.")
    return _(
        "%(who)s changed the company's bids on %(time)s, to version %(version)s. "
        "Nothing was overwritten.",
        who=latest.entered_by,
        time=show_time(latest.received_at, seconds=True),
        version=latest.version,
    )
