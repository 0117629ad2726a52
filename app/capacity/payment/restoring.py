"""Giving back a promise that was taken away on a ground that has fallen away."""

from datetime import datetime

from app.capacity.payment import cases, changing, invoicing
from app.capacity.payment.changing import Change
from app.capacity.payment.models import Promise, State
from app.capacity.rights import allocating, giving_back, profiles
from app.core.market_time import DAY, HOUR, at, day_of, next_hour, show_month
from app.core.stored_texts import stored
from app.runtime.transaction import Transaction


def free_from(tx: Transaction, promise: Promise) -> datetime:
    """From when it can be given back without selling a megawatt twice."""
    start = promise.starts_at
    if start <= tx.now:
        start = next_hour(tx.now) if promise.allocated_at else at(tx.today + DAY)
    if start >= promise.ends_at:
        return promise.ends_at
    days = profiles.days_between(day_of(start), day_of(promise.ends_at - HOUR))
    if promise.allocated_at:  # what it had returned, or lost otherwise, does not come back
        needed = allocating.withdrawn_mw(tx, promise.cai, days)
    else:
        needed = dict.fromkeys(days, promise.mw)
    gone = giving_back.days_gone(tx, promise.direction, promise.taken_away_at or tx.now, needed)
    return at(max(gone) + DAY) if gone else start


def is_whole(promise: Promise, since: datetime) -> bool:
    """Whether no hour is lost if it comes back from then."""
    return since <= promise.held_until


def is_given_back(change: Change, since: datetime) -> bool:
    """Nobody is asked to pay for a whole month in order to get a part of it."""
    paid_part = since < change.promise.ends_at and change.state is State.ALLOCATED
    return paid_part or is_whole(change.promise, since)


def was_given_up(tx: Transaction, promise: Promise) -> bool:
    return cases.is_known(tx, f"restore/{promise.id}")


def _leave_to_office(tx: Transaction, promise: Promise, since: datetime, restored: bool) -> None:
    taken = {
        "mw": promise.mw,
        "auction": promise.auction_id,
        "month": show_month(promise.month),
        "text": promise.rule,
    }
    if restored:
        text = stored(
            "%(mw)s MW of %(auction)s for %(month)s were taken away under %(text)s, and the "
            "ground for that has fallen away. They cannot be given back for the days before "
            "%(day)s, as delivery has begun or they are on offer again. Decide on a credit "
            "note or damages.",
            day=day_of(since),
            **taken,
        )
    else:
        text = stored(
            "%(mw)s MW of %(auction)s for %(month)s were taken away under %(text)s, and the "
            "ground for that has fallen away. They cannot be given back, as delivery has "
            "begun or they are on offer again. Decide on a credit note or damages.",
            **taken,
        )
    key = f"restore-part/{promise.id}/{since}" if restored else f"restore/{promise.id}"
    cases.open_once(tx, key, promise.company_id, text)


def restore(tx: Transaction, change: Change) -> bool:
    """Give back what is still free, and say whether anything was. The rest becomes a case."""
    promise, since = change.promise, free_from(tx, change.promise)
    restored = is_given_back(change, since)
    if not is_whole(promise, since):
        _leave_to_office(tx, promise, since, restored)
    if restored:
        changing.move(tx, [change], since)  # at once: the next one must see it taken
        invoicing.invoice_after_all(tx, promise)
        cases.fall_away(tx, f"invoiced/{promise.cai}")
    return restored
