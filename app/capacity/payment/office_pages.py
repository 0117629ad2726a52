"""Arrears, and what the office does about them."""

from collections.abc import Callable
from uuid import UUID

from flask import url_for
from sqlmodel import col, select

from app.capacity.payment import cases, effects, measures, overviews
from app.capacity.payment.overviews import InstalmentRow
from app.capacity.payment.pages import invoice_column
from app.capacity.payment.terms import MEPSO_STAFF
from app.core.i18n import _
from app.core.market_time import show_month
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import M, Reason
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_arrears", cases.PAGE, Organisation.MEPSO)


def _cases(tx: Transaction) -> Table:
    def close(row: cases.CaseRow) -> list[Action]:
        url = url_for(".close", case_id=row.case.id)
        return [] if row.case.closed_at else [Action(_("Close"), url)]

    columns = [
        Column(_("Since"), "case.opened_at"),
        Column(_("Company"), "company.name"),
        Column(_("What happened"), "case.text"),
        Column(_("Outcome"), "case.outcome"),
    ]
    empty = _("Nothing needs a decision.")
    return Table("cases", cases.listing(tx), columns, _("For your decision"), empty, close)


def _late(tx: Transaction) -> Table:
    def pardon(row: InstalmentRow) -> list[Action]:
        may = tx.actor.may(AUCTION_OFFICE) and measures.may_be_pardoned(row.instalment)
        url = url_for(".pardon", instalment_id=row.instalment.id)
        return [Action(_("Lift the bar"), url)] if may else []

    columns = [
        Column(_("Company"), "company"),
        invoice_column(tx),
        Column(_("For"), "invoice.title"),
        Column(_("Last day"), "instalment.last_day"),
        Column(_("Cure by"), "instalment.cure_by"),
        Column(_("Open"), "open"),
        Column(_("Currency"), "invoice.currency"),
        Column(_("Status"), "instalment.stage"),
        Column(_("Waits for"), lambda row: overviews.awaited(tx, row)),
    ]
    late, empty = overviews.instalments(tx, late=True), _("Everyone has paid in time.")
    return Table("late", late, columns, _("Late instalments"), empty, pardon)


def _ended(tx: Transaction) -> Table:
    def reinstate(row: measures.TerminationRow) -> list[Action]:
        url = url_for(".reinstate", termination_id=row.termination.id)
        may = tx.actor.may(AUCTION_OFFICE) and not row.termination.lifted_at
        return [Action(_("Take back"), url)] if may else []

    columns = [
        Column(_("Company"), "company.name"),
        Column(_("Year"), lambda row: str(row.termination.year)),
        Column(_("Ended"), "termination.ended_at"),
        Column(_("Reason"), "termination.reason"),
        Column(_("Taken back"), "termination.lifted_at"),
    ]
    title = _("Contracts ended by the office")
    return Table(
        "ended", measures.terminations(tx), columns, title, _("There are none."), reinstate
    )


@pages.page("", MEPSO_STAFF)
def overview(tx: Transaction) -> Reply:
    end = Action(_("End a contract"), url_for(".terminate"), style="danger")
    return list_page(
        tx,
        _("Arrears for capacity"),
        _cases(tx),
        _late(tx),
        _ended(tx),
        intro=_(
            "Losses, suspensions and returns follow from the payments by themselves. Nothing is "
            "taken away until the bank's statements prove that a payment is missing."
        ),
        actions=[end] if tx.actor.may(AUCTION_OFFICE) else [],
    )


@pages.form("/terminate", AUCTION_OFFICE)
def terminate(tx: Transaction) -> Reply:
    def act(given: measures.Ending) -> Reply:
        effect = effects.of_ending(tx, measures.ending(tx, given))
        shown = [previewing.in_sentences(effect)]
        if asking := previewing.ask_first(tx, title, form, effect, shown, cases.PAGE):
            return asking
        measures.terminate(tx, given, previewing.confirmed())
        return done(cases.PAGE, _("The contract is ended, and the company is told."))

    admitted = select(Company).where(col(Company.eic).is_not(None)).order_by(col(Company.name))
    options = {"company_id": {str(each.id): each.name for each in tx.all(admitted)}}
    form = Form(measures.Ending, {"year": tx.today.year}, options)
    intro = _(
        "The company can no longer bid under the Serbian rules, and loses the capacity that it has "
        "not paid for. The finance office can invoice costs and any loss on re-auctioning."
    )
    title = _("End a contract")
    return form_page(tx, title, form, _("Show what changes"), act, intro=intro, back=cases.PAGE)


def _lifting(
    tx: Transaction,
    title: str,
    model: type[M],
    lift: Callable[[M, str | None], object],
    effect: list[str],
    subject: str,
    back: str = cases.PAGE,
) -> Reply:
    def act(given: M) -> Reply:
        lift(given, previewing.confirmed())
        return done(back, _("The bar is lifted, and the company is told."))

    facts = [(_("For"), subject), (_("What will change"), " ".join(effect))]
    form = previewing.form_for(model, effect)
    return form_page(tx, title, form, title, act, facts=facts, back=back)


@pages.form("/terminations/<uuid:termination_id>/reinstate", AUCTION_OFFICE)
def reinstate(tx: Transaction, termination_id: UUID) -> Reply:
    ended = measures.in_force(tx, termination_id)
    return _lifting(
        tx,
        _("Take back the ending of a contract"),
        Reason,
        lambda given, preview: measures.reinstate(tx, termination_id, given.reason, preview),
        effects.of_reinstating(tx, ended),
        str(ended.year),
    )


@pages.form("/instalments/<uuid:instalment_id>/pardon", AUCTION_OFFICE)
def pardon(tx: Transaction, instalment_id: UUID) -> Reply:
    instalment = measures.barring(tx, instalment_id)
    return _lifting(
        tx,
        _("Lift the bar"),
        measures.Pardon,
        lambda given, preview: measures.pardon(tx, instalment_id, given, preview),
        effects.of_pardon(tx, instalment),
        f"{instalment.scheme.label}, {show_month(instalment.month)}",
    )


@pages.form("/annexes/<uuid:annex_id>/pardon", AUCTION_OFFICE)
def pardon_annex(tx: Transaction, annex_id: UUID) -> Reply:
    annex = measures.barring_annex(tx, annex_id)
    return _lifting(
        tx,
        _("Lift the bar"),
        Reason,
        lambda given, preview: measures.pardon_annex(tx, annex_id, given.reason, preview),
        effects.of_pardon(tx, annex),
        annex.auction_id,
        annex.path,
    )


@pages.form("/cases/<uuid:case_id>/close", MEPSO_STAFF)
def close(tx: Transaction, case_id: UUID) -> Reply:
    def act(given: Reason) -> Reply:
        cases.close(tx, case_id, given.reason)
        return done(cases.PAGE, _("That is recorded."))

    return form_page(tx, _("Close the case"), Form(Reason), _("Confirm"), act, back=cases.PAGE)
