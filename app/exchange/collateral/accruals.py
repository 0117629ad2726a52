"""Fees, penalties and negative interest that have arisen, but are on no invoice yet.

Counting them takes too long for every order, so the limit reads the last count. It is renewed
each night, after each of the member's documents, and before any money or guarantee goes back.
"""

from dataclasses import replace
from datetime import date
from uuid import UUID

from sqlmodel import delete, select

from app.billing import invoices
from app.billing.models import Invoice
from app.core.i18n import N_
from app.exchange.collateral import limits
from app.exchange.collateral.formula import Limit
from app.exchange.collateral.models import ClearingAccount, Exposure
from app.exchange.defaults import penalty
from app.exchange.fees import interest, invoicing
from app.exchange.membership import members
from app.exchange.membership.models import Member
from app.exchange.permissions import SETTLE
from app.runtime.access import Organisation
from app.runtime.jobs import Job, daily
from app.runtime.transaction import Transaction


def _count(tx: Transaction, company_id: UUID) -> int:
    member = tx.get(Member, company_id)
    earned = sum(stretch.cents for stretch in interest.accrued(tx, member, tx.today))
    fees = invoicing.uninvoiced_cents(tx, member)
    return max(fees, 0) + penalty.uninvoiced_cents(tx, company_id) + max(-earned, 0)


def exact_limit(tx: Transaction, company_id: UUID) -> Limit:
    """The limit as a new count would make it. Nothing is stored."""
    limit = limits.limit_of(tx, company_id)
    since = _count(tx, company_id) - tx.get(ClearingAccount, company_id).accrued_cents
    return replace(limit, charges_cents=limit.charges_cents + since)


def recount(tx: Transaction, company_id: UUID) -> None:
    """The caller holds the member's lock."""
    tx.get(ClearingAccount, company_id).accrued_cents = _count(tx, company_id)


def _recount(tx: Transaction, key: str) -> None:
    company_id = members.for_change(tx, SETTLE, UUID(key)).company_id
    recount(tx, company_id)
    tx.session.exec(delete(Exposure).filter_by(company_id=company_id, cents=0))


RECOUNT = Job("clearing.recount", N_("Count a member's uninvoiced charges"), SETTLE, _recount)


def _recount_all(tx: Transaction, day: date) -> None:
    if day == tx.today:
        for company_id in tx.all(select(Member.company_id)):
            RECOUNT.schedule(tx, company_id, tx.now)


NIGHTLY = daily("clearing.recount-all", N_("Count uninvoiced charges"), SETTLE, _recount_all)


@invoices.issued.connect
def _after_invoice(tx: Transaction, invoice: Invoice) -> None:
    """The books are locked, so the member's lock has to wait for a transaction of its own."""
    ours = invoice.books is Organisation.MEMO and not invoice.netted
    if ours and members.lookup(tx, invoice.company_id):
        RECOUNT.schedule(tx, invoice.company_id, tx.now)
