from collections.abc import Callable, Iterator
from functools import partial
from uuid import UUID

from flask import request, url_for
from sqlmodel import col, select

from app.billing.models import Invoice
from app.core.exact import from_cents
from app.core.i18n import _
from app.exchange.defaults import annulling, cases, measures
from app.exchange.defaults.models import Default, Event
from app.exchange.membership import members
from app.exchange.membership.seats import Denial
from app.exchange.permissions import READ_MONEY, SETTLE
from app.exchange.settlement.models import PATH
from app.exchange.settlement.tables import denars
from app.exchange.steps import step
from app.runtime.access import Organisation
from app.runtime.inputs import M, Reason
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("clearing_defaults", f"{PATH}/defaults", Organisation.MEMO)

ONE = "/<uuid:default_id>"


@pages.page("", READ_MONEY)
def default_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Member"), "member", link=lambda row: row.default.path),
        Column(_("Event"), "default.event"),
        Column(_("Since"), "default.opened_at"),
        Column(_("Ended"), "default.closed_at"),
        Column(_("Annulled"), "default.annulled"),
    ]
    table = Table("defaults", cases.listing(tx), columns, empty=_("There are none."))
    actions = [Action(_("Declare a default"), url_for(".declare"))] * tx.actor.may(SETTLE)
    return list_page(tx, _("Defaults"), table, actions=actions)


@pages.form("/new", SETTLE)
def declare(tx: Transaction) -> Reply:
    values = {"company_id": request.args.get("company_id"), "event": Event.PAYMENT}
    form = Form(measures.Declaration, values, {"company_id": members.choices(tx)})
    intro = _(
        "A late payment is found by itself, once the statements prove it. Until then nothing is "
        "drawn or charged for it. Any other event costs a penalty for each day from today."
    )
    title, back = _("Declare a default"), url_for(".default_list")
    return form_page(
        tx,
        title,
        form,
        title,
        lambda given: done(measures.declare(tx, given).path, _("The member has been told.")),
        intro=intro,
        back=back,
    )


def _actions(tx: Transaction, shown: Default, may_end: bool) -> Iterator[Action]:
    here = shown.path
    yield Action(_("Collateral"), f"/exchange/members/{shown.company_id}/collateral")
    yield Action(_("Warn"), f"{here}/warning")
    if cases.arrears(tx, shown):
        yield Action(_("Charge interest"), f"{here}/interest", post=True)
    if not shown.is_remedied:
        yield Action(_("Record the remedy"), f"{here}/remedy")
    if not measures.suspensions(tx, shown):
        yield Action(_("Suspend"), f"{here}/suspension", style="danger")
    if may_end:
        yield Action(_("End the default"), f"{here}/end", post=True, style="primary")


@pages.page(ONE, READ_MONEY)
def default(tx: Transaction, default_id: UUID) -> Reply:
    shown = cases.find(tx, default_id)
    steps = cases.steps(tx, shown)
    named = select(Invoice).filter_by(books=Organisation.MEMO, company_id=shown.company_id)
    named = named.where(col(Invoice.number).in_([each.text for each in steps]))
    paths = {each.number: each.path for each in tx.all(named)}
    columns = [
        Column(_("When"), "at"),
        Column(_("Step"), "measure"),
        denars(_("Amount"), "cents"),
        Column(_("Details"), "text", link=lambda each: paths.get(each.text)),
        Column(_("By"), "by"),
    ]
    tables, actions = [Table("steps", steps, columns, _("What happened"))], []
    if not shown.closed_at:
        left = list(measures.conditions(tx, shown))
        empty = _("All is done. MEMO's clearing desk can end the default.")
        tables.insert(
            0, Table("conditions", left, [Column(_("To do"), str)], _("The way back"), empty)
        )
        actions = list(_actions(tx, shown, not left)) if tx.actor.may(SETTLE) else []
    if tx.actor.may(SETTLE) and not shown.annulled:
        actions.insert(0, Action(_("Annul"), f"{shown.path}/annulment"))
    facts = [
        (_("Event"), shown.event),
        (_("Since"), shown.opened_at),
        (_("Unpaid, MKD"), from_cents(sum(debt.cents for debt in cases.unpaid(tx, shown)))),
        (_("Annulled") if shown.annulled else _("Ended"), shown.closed_at),
    ]
    name = members.company(tx, members.find(tx, shown.company_id)).name
    title = _("Default of %(company)s", company=name)
    return list_page(tx, title, *tables, facts=facts, actions=actions)


def _step(
    tx: Transaction,
    default_id: UUID,
    title: str,
    model: type[M],
    use_case: Callable[[Transaction, UUID, M], object],
    intro: str = "",
) -> Reply:
    back, act = cases.find(tx, default_id).path, partial(use_case, tx, default_id)
    return step(tx, title, model, act, back, _("It is recorded."), intro=intro)


@pages.form(f"{ONE}/warning", SETTLE)
def warn(tx: Transaction, default_id: UUID) -> Reply:
    return _step(tx, default_id, _("Warn"), Reason, measures.warn)


@pages.form(f"{ONE}/suspension", SETTLE)
def suspend(tx: Transaction, default_id: UUID) -> Reply:
    intro = _("Its open orders are cancelled. Ending the default lifts the suspension.")
    return _step(tx, default_id, _("Suspend"), Denial, measures.suspend, intro)


@pages.form(f"{ONE}/remedy", SETTLE)
def remedy(tx: Transaction, default_id: UUID) -> Reply:
    intro = _("The penalty for the event ends with today.")
    return _step(tx, default_id, _("Record the remedy"), Reason, measures.record_remedy, intro)


@pages.action(f"{ONE}/interest", SETTLE)
def charge_interest(tx: Transaction, default_id: UUID) -> Reply:
    measures.charge_interest(tx, default_id)
    return done(cases.find(tx, default_id).path, _("The member has been told."))


@pages.action(f"{ONE}/end", SETTLE)
def end(tx: Transaction, default_id: UUID) -> Reply:
    measures.end(tx, default_id)
    return done(cases.find(tx, default_id).path, _("The member has been told."))


@pages.form(f"{ONE}/annulment", SETTLE)
def annul(tx: Transaction, default_id: UUID) -> Reply:
    shown = cases.find(tx, default_id)

    def act(given: Reason) -> Reply:
        annulling.annul(tx, default_id, given.reason, previewing.confirmed())
        return done(shown.path, _("The member has been told."))

    columns = [
        Column(_("What"), "what"),
        Column(_("Reference"), "reference"),
        denars(_("Amount"), "cents"),
    ]
    effects = annulling.effects_of(tx, default_id)
    table = Table("effects", effects, columns, _("What changes"), _("Nothing was taken."))
    name = members.company(tx, members.find(tx, shown.company_id)).name
    return form_page(
        tx,
        _("Annul the default of %(company)s", company=name),
        previewing.form_for(Reason, effects),
        _("Annul"),
        act,
        intro=_("For a default that was found in error. This cannot be undone."),
        back=shown.path,
        tables=[table],
    )
