"""Reads the figures of a member's `Limit`. Every order needs them, so they come in one query."""

from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy import BigInteger, ColumnElement, Uuid, bindparam, cast
from sqlmodel import col, func, select

from app.billing import debts, ledger, rates
from app.billing.models import Account, Currency, Invoice, InvoiceKind, Posting
from app.core.market_time import DAY
from app.exchange.collateral.formula import Limit
from app.exchange.collateral.models import Ceiling, ClearingAccount, Decision, Exposure, Guarantee
from app.exchange.market import calendar
from app.exchange.rules import COLLATERAL, SETTLEMENT
from app.exchange.settlement.models import IS_OPEN, Netting
from app.runtime import lookups
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

# No payment lies this far after its trade, so a later expiry needs no look at the calendar.
_SURELY_PAID_WITHIN = 60 * DAY

_MEMBER = bindparam("member", type_=Uuid)


def _sum(cents: Any, *conditions: Any) -> ColumnElement[int]:
    whole = cast(func.coalesce(func.sum(cents), 0), BigInteger)
    return select(whole).where(*conditions).correlate(None).scalar_subquery()


_CASH = select(-ledger.total()).filter_by(
    books=Organisation.MEMO, account=Account.DEPOSITS, currency=Currency.MKD
)
_INVOICED = _sum(
    debts.open_cents(),
    Invoice.company_id == _MEMBER,
    Invoice.books == Organisation.MEMO,
    Invoice.currency == Currency.MKD,
    ~col(Invoice.netted),
    col(Invoice.kind).not_in([InvoiceKind.NET_DEBT, InvoiceKind.NET_CLAIM]),
    debts.open_cents() > 0,
)
_CEILING = (
    select(Ceiling.cents)
    .where(Ceiling.company_id == _MEMBER, Ceiling.effective_at <= bindparam("now"))
    .order_by(col(Ceiling.id).desc())
    .limit(1)
)
_BILLED = _sum(Netting.unpaid_cents, Netting.company_id == _MEMBER, IS_OPEN)
_COUNTS = (
    (col(Guarantee.company_id) == _MEMBER)
    & (col(Guarantee.status) == Decision.ACCEPTED)
    & (col(Guarantee.lapses_on) > bindparam("day"))
)
# One row for each guarantee that counts, or one row without a guarantee.
_FIGURES = (
    select(col(ClearingAccount.initial_cents), col(ClearingAccount.lodged_at))
    .add_columns(
        _CASH.where(Posting.company_id == _MEMBER).scalar_subquery().label("cash"),
        (col(ClearingAccount.unbilled_cents) + _BILLED).label("unpaid"),
        (col(ClearingAccount.accrued_cents) + _INVOICED).label("charges"),
        _sum(Exposure.cents, Exposure.company_id == _MEMBER).label("reserved"),
        _CEILING.scalar_subquery().label("ceiling"),
        rates.LAST_KNOWN_UNITS.scalar_subquery().label("rate"),
        (col(Guarantee.cents) - col(Guarantee.drawn_cents)).label("guaranteed"),
        col(Guarantee.expires_on),
    )
    .select_from(ClearingAccount)
    .outerjoin(Guarantee, _COUNTS)
    .where(col(ClearingAccount.company_id) == _MEMBER)
)


def _outlasts_payment(tx: Transaction, expires_on: date, trading_day: date) -> bool:
    """Whether a guarantee can still be called once a statement shows this day's trades unpaid."""
    if expires_on > trading_day + _SURELY_PAID_WITHIN:
        return True
    working, rules = calendar.working_days(tx), SETTLEMENT.in_force(tx, trading_day)
    issued_on = working.add(trading_day, 1)  # a trade after the cut-off waits for the next issue
    return expires_on >= working.add(issued_on, rules.pay_in_days + 1)


def limit_of(tx: Transaction, company_id: UUID, trading_day: date | None = None) -> Limit:
    """Today's limit or, for a later day, today's figures with the guarantees that count then."""
    return _limit_on(tx, company_id, trading_day or tx.today)


@lookups.shared
def _limit_on(tx: Transaction, company_id: UUID, day: date) -> Limit:
    tx.session.flush()
    asked = {"member": company_id, "day": day, "now": tx.now}
    rows = tx.session.connection().execute(_FIGURES, asked).all()
    figures = rows[0]
    return Limit(
        cash_cents=figures.cash,
        guaranteed_cents=sum(
            row.guaranteed
            for row in rows
            if row.guaranteed and _outlasts_payment(tx, row.expires_on, day)
        ),
        haircut_percent=COLLATERAL.in_force(tx, day).haircut_percent,
        rate=rates.of_units(figures.rate),
        unpaid_cents=figures.unpaid,
        reserved_cents=figures.reserved,
        initial_cents=figures.initial_cents,
        was_lodged=figures.lodged_at is not None,
        ceiling_cents=figures.ceiling,
        charges_cents=figures.charges,
    )
