"""Annexes and cases in the work lists."""

from collections.abc import Iterator
from datetime import datetime

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.capacity.payment import cases
from app.capacity.payment.models import Annex, Case
from app.core.i18n import _
from app.core.market_time import month_start
from app.participants.models import Company
from app.runtime.transaction import Transaction
from app.runtime.work import Task


def for_office(tx: Transaction) -> Iterator[Task]:
    waiting = select(Company.name).join(Case).where(col(Case.closed_at).is_(None))
    for name in tx.all(waiting.distinct()):
        yield Task(_("A decision is needed on %(company)s", company=name), cases.PAGE)


def _halfway(since: datetime, due_at: datetime) -> datetime:
    """The office's own time to act, which leaves the winner the other half."""
    return since + (max(since, due_at) - since) / 2


def _unsent(tx: Transaction) -> ColumnElement[bool]:
    return col(Annex.sent_at).is_(None) & (col(Annex.month) >= month_start(tx.today))


def annexes_for_office(tx: Transaction) -> Iterator[Task]:
    unsent = _unsent(tx)
    unchecked = col(Annex.checked_at).is_(None) & (col(Annex.due_at) > tx.now)
    for annex, name in tx.rows(select(Annex, Company.name).join(Company).where(unsent | unchecked)):
        named = {"company": name, "auction": annex.auction_id}
        if not annex.sent_at:
            title = _("Sign and send the annex of %(company)s for %(auction)s", **named)
            due_at = _halfway(annex.drawn_up_at, annex.due_at)
            yield Task(title, f"{annex.path}/send", due_at, annex.rule)
        if annex.returned_at and not annex.checked_at:
            title = _("Check the annex of %(company)s for %(auction)s", **named)
            yield Task(title, annex.path, _halfway(annex.returned_at, annex.due_at), annex.rule)


def for_signer(tx: Transaction) -> Iterator[Task]:
    own = select(Annex).filter_by(company_id=tx.actor.company, returned_at=None)
    for annex in tx.all(own.where(_unsent(tx) | (col(Annex.due_at) > tx.now))):
        title = _("Return the signed annex for %(auction)s", auction=annex.auction_id)
        yield Task(title, annex.path, annex.deadline, annex.rule)
