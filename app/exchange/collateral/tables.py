"""A member's limit and collateral in tables. MEMO's staff do not see what open orders use."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from flask import url_for

from app.billing.models import Posting
from app.core.exact import from_cents
from app.core.i18n import _, pgettext
from app.exchange.collateral import calls, duplicate_deposits, holdings, limits, withdrawals
from app.exchange.collateral.formula import Limit
from app.exchange.collateral.guarantee_corrections import GUARANTEE
from app.exchange.collateral.guarantee_payments import PAYMENT
from app.exchange.collateral.models import CollateralCall, Decision, Guarantee, Withdrawal
from app.exchange.permissions import FUND, SETTLE
from app.runtime.transaction import Transaction
from app.runtime.web.tables import Action, Column, Table


def _amount(label: str, attribute: str, unit: str = "MKD") -> Column:
    return Column(label, lambda row: from_cents(getattr(row, attribute)), unit)


class _Step(NamedTuple):
    label: str
    eur_cents: int | None = None
    mkd_cents: int | None = None


def _steps(limit: Limit, *, with_orders: bool) -> Iterator[_Step]:
    yield _Step(_("Cash deposit"), mkd_cents=limit.cash_cents)
    yield _Step(_("Guarantees that count today"), mkd_cents=limit.guaranteed_cents)
    if limit.charges_cents:
        label = _("Less fees and penalties, invoiced or not")
        yield _Step(label, mkd_cents=-limit.charges_cents)
    label = _(
        "Collateral less %(percent)s%%, at the middle rate of %(rate)s",
        percent=limit.haircut_percent,
        rate=limit.rate or "?",
    )
    yield _Step(label, limit.cover_cents)
    yield _Step(_("Less unpaid purchases, net of sales"), -limit.obligations_cents)
    if limit.ceiling_cents is not None:
        yield _Step(_("MEMO allows at most"), limit.ceiling_cents)
    yield _Step(_("Trading limit"), limit.limit_cents)
    if with_orders:
        yield _Step(_("Less open orders"), -limit.reserved_cents)
        yield _Step(_("Free for new orders"), limit.free_cents)


def calculation(limit: Limit, *, with_orders: bool) -> Table:
    def shown(cents: int | None) -> Decimal | None:
        return None if cents is None else from_cents(cents)

    columns = [
        Column(_("Step"), "label"),
        Column(_("Lodged"), lambda step: shown(step.mkd_cents), "MKD"),
        Column(pgettext("trading", "Limit"), lambda step: shown(step.eur_cents), "EUR"),
    ]
    steps = list(_steps(limit, with_orders=with_orders))
    return Table("calculation", steps, columns, _("How the limit is worked out"))


def exposures(company_id: UUID) -> Table:
    columns = [
        Column(_("Orders"), "exposure.title", link=lambda use: use.exposure.link),
        Column(_("Portfolio"), "portfolio"),
        Column(_("Could cost"), lambda use: from_cents(use.exposure.cents), "EUR"),
    ]
    title, empty = _("What uses the limit"), _("No open order can cost you anything.")
    return Table("exposures", limits.exposures(company_id), columns, title, empty)


def _calls(tx: Transaction, company_id: UUID) -> Table:
    def actions(row: CollateralCall) -> list[Action]:
        lift = Action(_("Lift"), url_for("exchange_desk.lift_call", call_id=row.id), post=True)
        return [lift] if tx.actor.may(SETTLE) else []

    columns = [
        Column(_("Called"), "called_at"),
        _amount(_("More"), "cents"),
        _amount(_("Collateral must reach"), "level_cents"),
        Column(_("Due"), "due_at"),
        Column(_("Met"), "met_at"),
        Column(_("Reason"), "reason"),
    ]
    rows = calls.standing(tx, company_id)
    return Table("calls", rows, columns, _("Calls for collateral"), actions=actions)


def _guarantees(tx: Transaction, company_id: UUID) -> Table:
    def actions(row: Guarantee) -> list[Action]:
        def link(label: str, endpoint: str, style: str = "", *, post: bool = False) -> Action:
            return Action(label, url_for(endpoint, guarantee_id=row.id), post, style)

        held = row.status is Decision.ACCEPTED
        if tx.actor.may(FUND) and held:
            return [link(_("Ask for it back"), "exchange_collateral.ask_for_guarantee")]
        if tx.actor.may(SETTLE) and row.status is Decision.PENDING:
            accept = link(_("Accept"), "exchange_desk.accept", "primary", post=True)
            return [accept, link(_("Refuse"), "exchange_desk.refuse")]
        if tx.actor.may(SETTLE) and held:
            paid = [
                link(_("The bank has paid"), "exchange_desk.record_payment"),
                link(_("Withdraw the call"), "exchange_desk.withdraw_demand"),
            ]
            return [
                link(_("Call"), "exchange_desk.demand"),
                *(paid if row.announced_cents else []),
                Action(pgettext("button", "Correct"), GUARANTEE.link(row.id)),
            ]
        return []

    def scan(row: Guarantee) -> str | None:
        return url_for("exchange_collateral.scan", guarantee_id=row.id) if row.scan_id else None

    columns = [
        Column(_("Number"), "reference", link=scan),
        Column(_("Bank"), "bank"),
        _amount(_("Amount"), "cents"),
        _amount(pgettext("guarantee", "Called"), "drawn_cents"),
        _amount(_("To be called"), "announced_cents"),
        Column(_("Stops counting"), "lapses_on"),
        Column(_("Expires"), "expires_on"),
        Column(_("Status"), lambda row: row.status_on(tx.today)),
    ]
    rows = holdings.guarantees(tx, company_id)
    return Table("guarantees", rows, columns, _("Bank guarantees"), _("There are none."), actions)


def _withdrawals(tx: Transaction, company_id: UUID) -> Table:
    def actions(row: Withdrawal) -> list[Action]:
        if row.status not in (Decision.PENDING, Decision.ACCEPTED) or not tx.actor.may(SETTLE):
            return []
        url = url_for("exchange_desk.refuse_withdrawal", withdrawal_id=row.id)
        refuse = Action(_("Refuse"), url)
        url = url_for("exchange_desk.accept_withdrawal", withdrawal_id=row.id)
        accept = Action(_("Accept"), url, style="primary")
        return [accept, refuse] if row.status is Decision.PENDING else [refuse]

    def what(row: Withdrawal) -> str:
        return tx.get(Guarantee, row.guarantee_id).reference if row.guarantee_id else _("Cash")

    columns = [
        Column(_("Asked"), "asked_at"),
        Column(_("For"), what),
        _amount(_("Amount"), "cents"),
        Column(_("Status"), "status"),
        Column(_("Reason"), "reason"),
    ]
    rows = withdrawals.of_member(tx, company_id)
    return Table("withdrawals", rows, columns, _("Requests for collateral back"), actions=actions)


def _movement_columns() -> list[Column]:
    return [
        Column(_("Day"), "day"),
        Column(_("Text"), "text"),
        Column(_("Amount"), lambda posting: from_cents(-posting.cents), "MKD"),
    ]


def _payments_to_correct(tx: Transaction, company_id: UUID) -> Table:
    """What the desk has booked under guarantees, until a statement confirms it."""

    def actions(row: Posting) -> list[Action]:
        return [Action(pgettext("button", "Correct"), PAYMENT.link(row.entry))]

    held = holdings.guarantees(tx, company_id) if tx.actor.may(SETTLE) else []
    rows = [
        booking
        for guarantee in held
        if guarantee.drawn_cents
        for booking in duplicate_deposits.booked_under(tx, guarantee)
        if not duplicate_deposits.replacing_line(tx, booking)
    ]
    title = _("Payments under guarantees that no statement has confirmed")
    return Table("guarantee-payments", rows, _movement_columns(), title, actions=actions)


def lodged(tx: Transaction, company_id: UUID) -> list[Table]:
    columns = _movement_columns()
    empty = _("Money appears here once MEMO has booked it.")
    cash = Table("deposit", holdings.movements(company_id), columns, _("Cash sub-account"), empty)
    others = (
        make(tx, company_id) for make in (_calls, _withdrawals, _guarantees, _payments_to_correct)
    )
    return [*(table for table in others if table.rows or table.empty), cash]
