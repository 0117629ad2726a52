"""The member's page of its limit and collateral."""

from functools import partial
from uuid import UUID

from flask import url_for

from app.billing.terms import ISSUERS
from app.core.exact import from_cents
from app.core.i18n import _
from app.exchange.collateral import guarantees, initial, limits, tables, withdrawals
from app.exchange.collateral.calls import Sum
from app.exchange.collateral.formula import Limit
from app.exchange.collateral.holdings import PATH
from app.exchange.membership import members
from app.exchange.membership.pages import not_a_member
from app.exchange.membership.procedure import Expectation
from app.exchange.permissions import FUND, READ_TOTALS
from app.exchange.rules import COLLATERAL
from app.exchange.steps import step
from app.participants.publications.models import PublicationKind
from app.participants.publications.routes import link_to
from app.runtime.access import WHOLE_COMPANY, Organisation
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction
from app.runtime.web.rendering import Facts, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action

pages = Pages("exchange_collateral", "/exchange", Organisation.MEMO)


def limit_facts(limit: Limit) -> Facts:
    yield _("Trading limit, EUR"), from_cents(limit.limit_cents)
    yield _("Collateral, MKD"), from_cents(limit.collateral_cents)
    if limit.initial_mkd_cents is not None:
        yield _("Initial collateral, MKD"), from_cents(limit.initial_mkd_cents)


@pages.page("/limit", WHOLE_COMPANY)
def limit_page(tx: Transaction) -> Reply:
    title = _("Limit and collateral")
    if not (member := members.lookup(tx, tx.actor.company)):
        return not_a_member(tx, title)
    limit = limits.limit_of(tx, member.company_id)
    actions = [
        Action(_("Set the initial collateral"), url_for(".set_initial")),
        Action(_("Ask for cash back"), url_for(".ask_for_cash")),
        Action(_("Offer a guarantee"), url_for(".offer"), style="primary"),
    ]
    paying = _(
        "To add cash, pay MKD to MEMO, quoting %(code)s.",
        code=member.deposit_reference,
    )
    return list_page(
        tx,
        title,
        tables.calculation(limit, with_orders=True),
        tables.exposures(member.company_id),
        *tables.lodged(tx, member.company_id),
        intro=f"{limit.obstacle or ''} {paying}",
        facts=[
            (_("Free for new orders, EUR"), from_cents(limit.free_cents)),
            *limit_facts(limit),
            (_("Pay to"), ISSUERS[Organisation.MEMO].in_force(tx).mkd_account),
        ],
        actions=actions if tx.actor.may(FUND) else [],
    )


@pages.form("/limit/initial", FUND)
def set_initial(tx: Transaction) -> Reply:
    intro = _(
        "It is %(factor)s times the volume times the price. If you raise it above your collateral, "
        "you can buy nothing until you have lodged the rest.",
        factor=COLLATERAL.in_force(tx).initial_factor,
    )
    title, act = _("Set the initial collateral"), partial(initial.change, tx)
    facts = limit_facts(limits.limit_of(tx, members.find(tx).company_id))
    return step(tx, title, Expectation, act, PATH, _("Saved."), intro=intro, facts=facts)


@pages.form("/limit/guarantees/new", FUND)
def offer(tx: Transaction) -> Reply:
    act, message = partial(guarantees.offer, tx), _("It counts once MEMO has accepted it.")
    text = [link_to(PublicationKind.GUARANTEE_TEXT)]
    title = _("Offer a guarantee")
    return step(tx, title, guarantees.NewGuarantee, act, PATH, message, actions=text)


@pages.page("/guarantees/<uuid:guarantee_id>/scan", READ_TOTALS)
def scan(tx: Transaction, guarantee_id: UUID) -> Reply:
    return send_file(tx, guarantees.scan(tx, guarantee_id))


@pages.form("/limit/withdrawal", FUND)
def ask_for_cash(tx: Transaction) -> Reply:
    free = withdrawals.free_cash_cents(tx, members.find(tx).company_id)
    facts = [(_("You can ask for up to, MKD"), from_cents(free))]
    act, message = partial(withdrawals.ask_for_cash, tx), _("The request is with MEMO.")
    return step(tx, _("Ask for cash back"), Sum, act, PATH, message, facts=facts)


@pages.form("/limit/guarantees/<uuid:guarantee_id>/withdrawal", FUND)
def ask_for_guarantee(tx: Transaction, guarantee_id: UUID) -> Reply:
    return step(
        tx,
        _("Ask for the guarantee back"),
        Input,
        lambda _nothing: withdrawals.ask_for_guarantee(tx, guarantee_id),
        PATH,
        _("The request is with MEMO."),
        facts=[(_("Number"), guarantees.find(tx, guarantee_id).reference)],
    )
