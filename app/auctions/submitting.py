"""An owner replaces or withdraws its set.

A set takes the auction's lock shared and its company's alone, is judged by the time at which it
arrived, and is stored, all in one transaction. Closing takes the auction's lock alone. So a set is
either among the commitments, or was refused.
"""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple

from app.auctions import closing, sets
from app.auctions.market import A, Arrival, AuctionMarket, B, Checked, S
from app.auctions.models import SignedSet
from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Conflict, Refusal
from app.proofs import publishing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class ChangedMeanwhile(Conflict):
    """Another set has replaced the one that the sender was looking at."""


class NotStored(Refusal):
    """We lost a set that came in time. As any such failure, it holds an uncleared auction."""

    status = 503


class Accepted(NamedTuple, Generic[A, S]):
    auction: A
    signed: S


def make_way(tx: Transaction) -> None:
    """End a transaction that has only read, before a handler parses a file.

    A workbook can take seconds, and on SQLite everybody else's bids would wait that long.
    """
    tx.commit()


def submit(
    tx: Transaction,
    market: AuctionMarket[A, S, B],
    auction_id: str,
    arrival: Arrival,
    bids: B,
    based_on: int | None = None,
    *,
    find: Callable[[], A] | None = None,
) -> Accepted[A, S]:
    """Take a set whole or not at all. An empty one withdraws.

    `based_on` is the version that the sender means to replace, 0 for none. `find` gives the auction
    once the locks are held, in a market whose auctions get their row with the first set.
    """
    with tx.locking_at_once():
        market.lock(tx, auction_id, shared=True)
        tx.lock(Lock.COMPANY, arrival.company_id)
    auction = find() if find else market.get(tx, auction_id)
    market.require_open(tx, auction, arrival, bids)
    _require_book_open(tx, market, auction, arrival)
    earlier, version = _place(tx, market, auction, arrival)
    checked = market.check(tx, auction, arrival, bids, earlier)
    is_stale = based_on not in (None, earlier.version if earlier else 0)
    is_overtaken = earlier and earlier.received_at > arrival.at  # while it waited in a queue
    if is_stale or is_overtaken:
        raise ChangedMeanwhile(_changed_by(earlier), rule=market.rules(auction).replace)
    return Accepted(auction, _sign(tx, market, auction, arrival, checked, version))


def enter(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, arrival: Arrival, bids: B
) -> S:
    """Check and store bids that came another way, such as by e-mail.

    The caller holds the locks, and has judged the time of arrival by its own rules.
    """
    earlier, version = _place(tx, market, auction, arrival)
    checked = market.check(tx, auction, arrival, bids, earlier)
    return _sign(tx, market, auction, arrival, checked, version)


def impose(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, arrival: Arrival, checked: Checked
) -> S:
    """Store a set that the operator makes itself, such as a cancellation. It holds the locks."""
    _earlier, version = _place(tx, market, auction, arrival)
    return _sign(tx, market, auction, arrival, checked, version)


def _require_book_open(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, arrival: Arrival
) -> None:
    if tx.now >= auction.closes_at and closing.is_closed(tx, market, auction):
        message = _(
            "This arrived in time, on %(time)s, but the book had closed before it could be stored. "
            "The refusal is archived: cite it in a complaint.",
            time=show_time(arrival.at, seconds=True),
        )
        raise NotStored(message, rule=market.rules(auction).gate)


def _place(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, arrival: Arrival
) -> tuple[S | None, int]:
    """The set that this one would replace, and the version that it would get."""
    if last := sets.latest(tx, market.sets, arrival.owner, *market.rounds(auction)):
        return last if last.auction_id == auction.id else None, last.version + 1
    return None, 1


def _changed_by(latest: SignedSet | None) -> str:
    if latest is None:
        return _("There is no earlier set to replace.")
    return _(
        "%(who)s changed the company's bids on %(time)s, to version %(version)s. "
        "Nothing was overwritten.",
        who=latest.entered_by,
        time=show_time(latest.received_at, seconds=True),
        version=latest.version,
    )


def _sign(
    tx: Transaction,
    market: AuctionMarket[A, S, B],
    auction: A,
    arrival: Arrival,
    checked: Checked,
    version: int,
) -> S:
    receipt = publishing.issue_receipt(
        tx,
        market.name,
        auction.id,
        arrival.company_id,
        version=version,
        received_at=arrival.at,
        bids=checked.written,
        part=str(arrival.part or ""),
    )
    columns: dict[str, Any] = {
        "auction_id": auction.id,
        "company_id": arrival.company_id,
        market.sets.owned_by: arrival.owner,
        "version": version,
        "received_at": arrival.at,
        "entered_by": arrival.entered_by,
        "sender_id": arrival.sender_id,
        "receipt": receipt,
    }
    columns |= {**arrival.columns, **checked.columns}
    signed = market.sets(**columns)
    market.store(tx, auction, signed, checked.written)
    market.record_set(tx, auction, signed)
    return signed
