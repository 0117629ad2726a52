"""Annexes and cases in the work lists."""

from collections.abc import Iterator

from sqlmodel import col, select

from app.capacity.payment import cases
from app.capacity.payment.models import Annex, Case
from app.core.i18n import _
from app.participants.models import Company
from app.runtime.transaction import Transaction
from app.runtime.work import Task


def for_office(tx: Transaction) -> Iterator[Task]:
    waiting = select(Company.name).join(Case).where(col(Case.closed_at).is_(None))
    for name in tx.all(waiting.distinct()):
        yield Task(_("A decision is needed on %(company)s", company=name), cases.PAGE)


def annexes_to_check(tx: Transaction) -> Iterator[Task]:
    """Each is due halfway to the annex's own deadline, which leaves time to send another scan."""
    query = select(Annex, Company.name).join(Company).where(Annex.due_at > tx.now)
    for annex, name in tx.rows(query.where(col(Annex.checked_at).is_(None))):
        if annex.returned_at:
            title = _(
                "Check the annex of %(company)s for %(auction)s",
                company=name,
                auction=annex.auction_id,
            )
            due_at = annex.returned_at + (annex.due_at - annex.returned_at) / 2
            yield Task(title, annex.path, due_at, annex.rule)


def for_signer(tx: Transaction) -> Iterator[Task]:
    own = select(Annex).filter_by(company_id=tx.actor.company, returned_at=None)
    for annex in tx.all(own.where(Annex.due_at > tx.now)):
        title = _("Return the signed annex for %(auction)s", auction=annex.auction_id)
        yield Task(title, annex.path, annex.due_at, annex.rule)
