"""In sentences, what a step of the office would change. Nothing here writes."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.capacity.payment import instalment_notices, restoring, rulings, verdicts
from app.capacity.payment.changing import Change
from app.capacity.payment.models import Annex, Instalment, Promise, State, Termination
from app.capacity.rights.models import Lot, Transfer
from app.capacity.rights.transfers.deciding import REJECTABLE
from app.core.i18n import _
from app.core.market_time import next_hour, show_time
from app.participants.models import Company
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


def _facts(tx: Transaction, company_id: UUID) -> rulings.Facts:
    tx.actor.require(AUCTION_OFFICE)
    return rulings.facts_of(tx, company_id, verdicts.record_of(tx, company_id))


class OfScan(NamedTuple):
    if_accepted: list[str]
    if_rejected: list[str]


def of_scan(tx: Transaction, annex: Annex) -> OfScan:
    return OfScan(if_returned(tx, annex, annex.scan_arrived_at), if_returned(tx, annex, None))


def if_returned(tx: Transaction, annex: Annex, returned_at: datetime | None) -> list[str]:
    facts = _facts(tx, annex.company_id)
    changed = Annex(**annex.model_dump(exclude={"returned_at"}), returned_at=returned_at)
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


def _under(tx: Transaction, facts: rulings.Facts, ended: list[Termination]) -> list[str]:
    changes = replace(facts, terminations=ended).changes()
    found = dict.fromkeys(sentence for each in changes for sentence in _sentences(tx, each))
    return list(found) or [_("No capacity changes hands.")]


def of_ending(tx: Transaction, ended: Termination) -> list[str]:
    """`ended` is not stored yet."""
    facts = _facts(tx, ended.company_id)
    barred = _(
        "%(company)s cannot bid under the Serbian rules for %(year)s.",
        company=tx.get(Company, ended.company_id).name,
        year=str(ended.year),
    )
    unpaid = replace(facts, record=facts.record.presuming_the_worst())
    proof = _("What is invoiced is taken only once statements prove that it was unpaid today.")
    return [barred, *_under(tx, unpaid, [*facts.terminations, ended]), proof]


def _may_bid(tx: Transaction, company_id: UUID) -> str:
    name = tx.get(Company, company_id).name
    return _("%(company)s can bid again, unless another bar stands.", company=name)


def of_reinstating(tx: Transaction, ended: Termination) -> list[str]:
    facts = _facts(tx, ended.company_id)
    others = [each for each in facts.terminations if each.id != ended.id]
    return [_may_bid(tx, ended.company_id), *_under(tx, facts, others)]


def of_pardon(tx: Transaction, barred: Instalment | Annex) -> list[str]:
    tx.actor.require(AUCTION_OFFICE)
    if isinstance(barred, Annex):
        lifted = _("The company's suspension from later auctions ends.")
    else:
        told = str(instalment_notices.consequence(barred))
        lifted = _("The bar ends of which the company was told: %(told)s", told=told)
    return [lifted, _may_bid(tx, barred.company_id), _("Its debt and any loss of capacity stand.")]
