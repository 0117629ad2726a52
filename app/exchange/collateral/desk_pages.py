"""The clearing desk's pages."""

from collections.abc import Callable
from functools import cache, partial
from uuid import UUID

from flask import url_for

from app.core.exact import from_cents
from app.core.i18n import _
from app.exchange.collateral import calls, deposits, guarantees, limits, tables, withdrawals
from app.exchange.collateral.models import Guarantee, Withdrawal
from app.exchange.collateral.pages import limit_facts
from app.exchange.membership import members
from app.exchange.membership.office_pages import ONE, member_step
from app.exchange.notifying import money
from app.exchange.payouts import accounts
from app.exchange.permissions import MEMO_STAFF, SETTLE
from app.exchange.steps import refusal, step
from app.runtime.access import Organisation
from app.runtime.inputs import Input, M
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import Facts, done, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("exchange_desk", "/exchange", Organisation.MEMO)

BELOW = "/collateral"
GUARANTEE = "/guarantees/<uuid:guarantee_id>"
WITHDRAWAL = "/withdrawals/<uuid:withdrawal_id>"


def _back(company_id: UUID) -> str:
    return url_for(".collateral", company_id=company_id)


def _facts(tx: Transaction, about: Guarantee | Withdrawal) -> Facts:
    yield _("Member"), members.company(tx, members.find(tx, about.company_id)).name
    yield _("Amount, MKD"), from_cents(about.cents)


@pages.page("/collateral", MEMO_STAFF)
def overview(tx: Transaction) -> Reply:
    limit_of = cache(partial(limits.limit_of, tx))

    def amount(label: str, name: str, unit: str) -> Column:
        return Column(label, lambda row: from_cents(getattr(limit_of(row.company.id), name)), unit)

    columns = [
        Column(_("Number"), "member.code"),
        Column(_("Member"), "company.name", link=lambda row: _back(row.company.id)),
        amount(_("Cash"), "cash_cents", "MKD"),
        amount(_("Guarantees"), "guaranteed_cents", "MKD"),
        amount(_("Unpaid, net"), "unpaid_cents", "EUR"),
        amount(_("Trading limit"), "limit_cents", "EUR"),
    ]
    table = Table("collateral", members.listing(tx), columns, empty=_("There are no members yet."))
    return list_page(tx, _("Members' collateral"), table)


@pages.page(f"{ONE}/collateral", MEMO_STAFF)
def collateral(tx: Transaction, company_id: UUID) -> Reply:
    member = members.find(tx, company_id)
    limit = limits.limit_of(tx, company_id)
    steps = {
        ".set_ceiling": _("Bound the limit"),
        ".call": _("Call for more"),
        ".use": _("Use for a debt"),
        ".correct": _("Correct the deposit"),
        ".receive": _("Book a deposit"),
    }
    if not deposits.open_debts(tx, company_id):
        del steps[".use"]
    actions = [Action(label, url_for(name, company_id=company_id)) for name, label in steps.items()]
    return list_page(
        tx,
        members.company(tx, member).name,
        tables.calculation(limit, with_orders=False),
        *tables.lodged(tx, company_id),
        intro=str(limit.obstacle or ""),
        facts=[(_("Member number"), member.code), *limit_facts(limit)],
        actions=[Action(_("Membership"), member.path), *(actions if tx.actor.may(SETTLE) else [])],
    )


@pages.form(f"{ONE}/deposits", SETTLE)
def receive(tx: Transaction, company_id: UUID) -> Reply:
    title, act = _("Book a deposit"), deposits.receive
    intro = _("A statement's line with the same bank reference replaces this booking.")
    return member_step(tx, company_id, title, deposits.Receipt, act, BELOW, intro=intro)


@pages.form(f"{ONE}/deposits/correction", SETTLE)
def correct(tx: Transaction, company_id: UUID) -> Reply:
    title, intro = _("Correct the deposit"), _("This takes off what was booked by mistake.")
    act = deposits.correct
    return member_step(tx, company_id, title, deposits.Correction, act, BELOW, intro=intro)


@pages.form(f"{ONE}/deposits/use", SETTLE)
def use(tx: Transaction, company_id: UUID) -> Reply:
    owed = {
        str(debt.invoice.id): f"{debt.invoice.number}: {money(debt.cents)} MKD"
        for debt in deposits.open_debts(tx, company_id)
    }
    intro = "" if owed else _("The member has no open invoice in MEMO's books.")
    options = {"options": {"invoice_id": owed}, "intro": intro}
    title = _("Use for a debt")
    return member_step(tx, company_id, title, deposits.Use, deposits.use, BELOW, **options)


@pages.form(f"{ONE}/collateral-calls", SETTLE)
def call(tx: Transaction, company_id: UUID) -> Reply:
    return member_step(tx, company_id, _("Call for more"), calls.NewCall, calls.call, BELOW)


@pages.action("/collateral-calls/<uuid:call_id>/lift", SETTLE)
def lift_call(tx: Transaction, call_id: UUID) -> Reply:
    return done(_back(calls.lift(tx, call_id).company_id), _("The member has been told."))


@pages.form(f"{ONE}/ceiling", SETTLE)
def set_ceiling(tx: Transaction, company_id: UUID) -> Reply:
    intro = _("Shortly before the day-ahead book closes, a change waits until it has closed.")
    title, act = _("Bound the limit"), limits.set_ceiling
    cents = limits.limit_of(tx, members.find(tx, company_id).company_id).ceiling_cents
    options = {"intro": intro, "values": {"amount": None if cents is None else from_cents(cents)}}
    return member_step(tx, company_id, title, limits.NewCeiling, act, BELOW, **options)


@pages.action(f"{GUARANTEE}/accept", SETTLE)
def accept(tx: Transaction, guarantee_id: UUID) -> Reply:
    company_id = guarantees.accept(tx, guarantee_id).company_id
    return done(_back(company_id), _("The member has been told."))


@pages.form(f"{GUARANTEE}/refuse", SETTLE)
def refuse(tx: Transaction, guarantee_id: UUID) -> Reply:
    found, act = guarantees.find(tx, guarantee_id), partial(guarantees.refuse, tx, guarantee_id)
    return refusal(tx, _("Refuse the guarantee"), act, _back(found.company_id), _facts(tx, found))


def _guarantee_step(
    tx: Transaction,
    guarantee_id: UUID,
    title: str,
    model: type[M],
    use_case: Callable[[Transaction, UUID, M], object],
    intro: str,
) -> Reply:
    found, act = guarantees.find(tx, guarantee_id), partial(use_case, tx, guarantee_id)
    back, told = _back(found.company_id), _("The member has been told.")
    return step(tx, title, model, act, back, told, intro=intro, facts=_facts(tx, found))


@pages.form(f"{GUARANTEE}/demand", SETTLE)
def demand(tx: Transaction, guarantee_id: UUID) -> Reply:
    title, intro = _("Announce the call"), _("This tells the member. Then write to the bank.")
    act = guarantees.announce_demand
    return _guarantee_step(tx, guarantee_id, title, guarantees.Demand, act, intro)


@pages.form(f"{GUARANTEE}/demand/withdraw", SETTLE)
def withdraw_demand(tx: Transaction, guarantee_id: UUID) -> Reply:
    found = guarantees.find(tx, guarantee_id)
    act = partial(guarantees.withdraw_demand, tx, guarantee_id)
    return refusal(tx, _("Withdraw the call"), act, _back(found.company_id), _facts(tx, found))


@pages.form(f"{GUARANTEE}/payment", SETTLE)
def record_payment(tx: Transaction, guarantee_id: UUID) -> Reply:
    title, intro = _("Book the bank's payment"), _("It goes to the member's deposit.")
    return _guarantee_step(
        tx, guarantee_id, title, guarantees.BankPayment, guarantees.record_payment, intro
    )


@pages.form(f"{WITHDRAWAL}/accept", SETTLE)
def accept_withdrawal(tx: Transaction, withdrawal_id: UUID) -> Reply:
    found = tx.get(Withdrawal, withdrawal_id)
    facts = list(_facts(tx, found))
    if found.guarantee_id:
        facts.append((_("Number"), tx.get(Guarantee, found.guarantee_id).reference))
        intro = _("It leaves the member's collateral at once.")
        message = _("Now return the original.")
    else:
        account = accounts.current(tx, found.company_id)
        facts.append((_("Pay to"), account.iban if account else _("No approved bank account")))
        intro = _("It is paid with a payment file, which a second person approves.")
        message = _("Now prepare a payment file, under Pay-outs.")
    return step(
        tx,
        _("Give it back"),
        Input,
        lambda _nothing: withdrawals.accept(tx, withdrawal_id),
        _back(found.company_id),
        message,
        intro=intro,
        facts=facts,
    )


@pages.form(f"{WITHDRAWAL}/refuse", SETTLE)
def refuse_withdrawal(tx: Transaction, withdrawal_id: UUID) -> Reply:
    found, act = tx.get(Withdrawal, withdrawal_id), partial(withdrawals.refuse, tx, withdrawal_id)
    return refusal(tx, _("Refuse the request"), act, _back(found.company_id), _facts(tx, found))
