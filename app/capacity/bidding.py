"""A participant replaces or withdraws its bids.

A bid takes the auction's lock shared, then reads the clock, checks the gate and is stored, all in
one transaction. Clearing takes that lock alone. So a set is either in the result or was refused.
"""

from collections.abc import Sequence
from uuid import UUID

from sqlmodel import col, select

from app.capacity import auctions, bid_files, hooks, receipts
from app.capacity.bid_files import MW, PERIOD, PRICE
from app.capacity.borders import BORDERS
from app.capacity.limits import BidLine, unknown_periods
from app.capacity.models import Auction, BidRow, BidSet, Phase
from app.core.exact import to_cents
from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Forbidden, Problem, Refusal, refuse_any
from app.formats.table_reader import read_table
from app.participants.applications import dossiers
from app.runtime import archive
from app.runtime.access import Organisation, Right, Role
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

BID = Right.of(Role.BIDDING)

MAX_FILE_ROWS = 10_000


class ChangedMeanwhile(Conflict):
    """A colleague's set has replaced the one that the sender was looking at."""


def bar(tx: Transaction, auction: Auction, company_id: UUID) -> Problem | None:
    """Why this company cannot take part in this auction, if it cannot."""
    year = auction.first_day.year
    registration = dossiers.registration(tx, company_id, BORDERS[auction.border].procedure, year)
    if registration is None or registration.received_at is None:
        message = _(
            "Your company is not registered for this border's auctions of %(year)s.", year=year
        )
        return Problem(message, "RS 3.1/window")
    if registration.received_at >= auction.registration_closes_at:
        message = _(
            "Your registration form arrived on %(arrived)s. "
            "For this auction it was due before %(due)s.",
            arrived=show_time(registration.received_at),
            due=show_time(auction.registration_closes_at),
        )
        return Problem(message, "RS 3.1/deadline")
    others = (each.problem(tx, auction, company_id) for each in tx.runtime.parts(hooks.Bar))
    return next(filter(None, others), None)


def _require_open(tx: Transaction, auction: Auction) -> None:
    match auction.phase(tx.now):
        case Phase.OPEN:
            return
        case Phase.ANNOUNCED:
            message = _("Bidding opens on %(time)s.", time=show_time(auction.opens_at))
        case Phase.CANCELLED:
            message = _("The auction is cancelled.")
        case _:
            message = _(
                "The gate closed on %(closed)s, and this arrived on %(now)s.",
                closed=show_time(auction.closes_at, seconds=True),
                now=show_time(tx.now, seconds=True),
            )
    raise Conflict(message, rule="RS 6.1/gate")


def check(tx: Transaction, auction: Auction, lines: Sequence[BidLine]) -> None:
    limits = auctions.rules_of(auction).limits
    periods = {period.number for period in auctions.periods_of(tx, auction)}
    refuse_any(
        Problem(message, limits.rule, f"bids.{place}.{column}", row=place + 1, column=column)
        for place, column, message in sorted(
            [*unknown_periods(lines, periods), *limits.breaches(lines)]
        )
    )


def read_lines(tx: Transaction, auction: Auction, source: bytes | str, name: str) -> list[BidLine]:
    """The valid bids of a file or a paste. A mistake is named by the source's own row."""
    bare = [("mw", "price"), ("period", "mw", "price")]
    periods = {period.number for period in auctions.periods_of(tx, auction)}
    if len(periods) == 1:
        bare.pop()  # or 1,2,5 could be taken for three cells
    table = read_table(source, name, [PERIOD, MW, PRICE], bare=bare, max_rows=MAX_FILE_ROWS)
    if not table:
        raise Refusal(Problem(_("There are no bids below the header."), file=name))
    lines, limits = bid_files.lines_of(table), auctions.rules_of(auction).limits
    breaches = sorted([*unknown_periods(lines, periods), *limits.breaches(lines)])
    bid_files.refuse_breaches(table, breaches, limits.rule)
    return lines


def latest_set(tx: Transaction, auction_id: str) -> BidSet | None:
    query = select(BidSet).filter_by(auction_id=auction_id, company_id=tx.actor.company)
    return tx.first(query.order_by(col(BidSet.version).desc()))


def replace(
    tx: Transaction, auction_id: str, lines: Sequence[BidLine], based_on: int | None = None
) -> BidSet:
    """Take the set whole or not at all. An empty one withdraws.

    `based_on` is the version that the sender means to replace, 0 for none.
    """
    tx.actor.require(BID)
    tx.lock(Lock.AUCTION, auction_id, shared=True)
    tx.lock(Lock.COMPANY, tx.actor.company)
    auction = tx.get(Auction, auction_id)
    _require_open(tx, auction)
    earlier = latest_set(tx, auction_id)
    withdraws = earlier and not lines  # which even a barred company may
    if not withdraws and (problem := bar(tx, auction, tx.actor.company)):
        raise Forbidden(problem)
    check(tx, auction, lines)
    version = earlier.version if earlier else 0
    if based_on not in (None, version):
        raise ChangedMeanwhile(_changed_by(earlier), rule="RS 5.1/replace")
    bid_set = BidSet(
        auction_id=auction_id,
        company_id=tx.actor.company,
        version=version + 1,
        received_at=tx.now,
        entered_by=tx.actor.name,
        withdrawn=not lines,
        receipt="",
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
    tx.insert(BidRow, rows)
    action = "bids.replaced" if lines else "bids.withdrawn"
    archive.record(tx, Organisation.MEPSO, action, auction_id, version=bid_set.version)
    return bid_set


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
