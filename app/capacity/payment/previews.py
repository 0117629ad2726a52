"""What rejecting or accepting an annex would change. Nothing here writes."""

from collections.abc import Iterator
from dataclasses import replace

from sqlmodel import col, select

from app.capacity.payment import restoring, rulings, verdicts
from app.capacity.payment.changing import Change
from app.capacity.payment.models import Annex, Promise, State
from app.capacity.rights.models import Lot, Transfer
from app.capacity.rights.transfers.deciding import REJECTABLE
from app.core.i18n import _
from app.core.market_time import next_hour, show_time
from app.runtime.access import AUCTION_OFFICE
from app.runtime.transaction import Transaction


def _transfers(tx: Transaction, promise: Promise, *, revived: bool) -> str:
    query = select(Transfer).join(Lot).where(Lot.cai == promise.cai, Transfer.last_day > tx.today)
    which = col(Transfer.revivable).is_(True) if revived else col(Transfer.status).in_(REJECTABLE)
    return ", ".join(each.reference for each in tx.all(query.where(which)))


def _sentences(tx: Transaction, change: Change) -> Iterator[str]:
    promise, since = change.promise, max(change.promise.starts_at, next_hour(tx.now))
    if promise.state is State.TAKEN_AWAY:
        since = restoring.free_from(tx, promise)
        if restoring.was_given_up(tx, promise) or not restoring.is_given_back(change, since):
            yield _("%(cai)s cannot be given back: it is over, or sold again.", cai=promise.cai)
            return
    yield _(
        "%(cai)s, from %(time)s: %(after)s instead of %(before)s.",
        cai=promise.cai,
        time=show_time(since),
        after=change.state.label,
        before=promise.state.label,
    )
    if promise.state is State.ALLOCATED:
        yield _("Its nominations are set to zero.")
        if names := _transfers(tx, promise, revived=False):
            yield _("These transfers are rejected: %(names)s.", names=names)
    elif change.state is State.ALLOCATED and promise.allocated_at:
        yield _("Its nominations are put back.")
        if names := _transfers(tx, promise, revived=True):
            yield _("These transfers come back: %(names)s.", names=names)


def of_annex(tx: Transaction, annex: Annex, changed: Annex) -> list[str]:
    """In sentences, what follows if the annex becomes as `changed`."""
    tx.actor.require(AUCTION_OFFICE)
    facts = rulings.facts_of(tx, annex.company_id, verdicts.record_of(tx, annex.company_id))
    changes = replace(facts, annexes={**facts.annexes, annex.auction_id: changed}).changes()
    own = (each for each in changes if each.promise.auction_id == annex.auction_id)
    found = [sentence for each in own for sentence in _sentences(tx, each)]
    if changed.missed(tx.now) != annex.missed(tx.now) and not annex.pardoned_at:
        found.append(
            _("The company is suspended from later auctions.")
            if changed.missed(tx.now)
            else _("The company's suspension from later auctions ends.")
        )
    return list(dict.fromkeys(found))
