"""Arrears, and what the office does about them."""

from collections.abc import Callable
from uuid import UUID

from flask import url_for
from sqlmodel import col, select

from app.capacity.payment import cases, measures, overviews
from app.capacity.payment.models import Case, Termination
from app.capacity.payment.overviews import InstalmentRow
from app.capacity.payment.pages import invoice_column
from app.capacity.payment.terms import MEPSO_STAFF
from app.core.i18n import _
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_arrears", cases.PAGE, Organisation.MEPSO)


def _cases(tx: Transaction) -> Table:
    def close(row: tuple[Case, Company]) -> list[Action]:
        url = url_for(".close", case_id=row[0].id)
        return [] if row[0].closed_at else [Action(_("Close"), url)]

    columns = [
        Column(_("Since"), lambda row: row[0].opened_at),
        Column(_("Company"), lambda row: row[1].name),
        Column(_("What happened"), lambda row: row[0].text),
        Column(_("Outcome"), lambda row: row[0].outcome),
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
        Column(_("Due"), "invoice.due_on"),
        Column(_("Last day"), "instalment.last_day"),
        Column(_("Cure by"), "instalment.cure_by"),
        Column(_("Open"), "open"),
        Column(_("Currency"), "invoice.currency"),
        Column(_("Status"), "instalment.stage"),
    ]
    late, empty = overviews.instalments(tx, late=True), _("Everyone has paid in time.")
    return Table("late", late, columns, _("Late instalments"), empty, pardon)


def _ended(tx: Transaction) -> Table:
    def reinstate(row: tuple[Termination, Company]) -> list[Action]:
        url = url_for(".reinstate", termination_id=row[0].id)
        may = tx.actor.may(AUCTION_OFFICE) and not row[0].lifted_at
        return [Action(_("Take back"), url)] if may else []

    columns = [
        Column(_("Company"), lambda row: row[1].name),
        Column(_("Year"), lambda row: str(row[0].year)),
        Column(_("Ended"), lambda row: row[0].ended_at),
        Column(_("Reason"), lambda row: row[0].reason),
        Column(_("Taken back"), lambda row: row[0].lifted_at),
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
            "Warnings, losses, suspensions and returns follow from the payments by themselves."
        ),
        actions=[end] if tx.actor.may(AUCTION_OFFICE) else [],
    )


@pages.form("/terminate", AUCTION_OFFICE)
def terminate(tx: Transaction) -> Reply:
    def act(given: measures.Ending) -> Reply:
        measures.terminate(tx, given)
        return done(cases.PAGE, _("The contract is ended, and the company is told."))

    admitted = select(Company).where(col(Company.eic).is_not(None)).order_by(col(Company.name))
    options = {"company_id": {str(each.id): each.name for each in tx.all(admitted)}}
    form = Form(measures.Ending, {"year": tx.today.year}, options)
    intro = _(
        "The company can no longer bid under the Serbian rules, and loses the capacity that it has "
        "not paid for. The finance office can invoice costs and any loss on re-auctioning."
    )
    title = _("End a contract")
    return form_page(tx, title, form, _("End the contract"), act, intro=intro, back=cases.PAGE)


def _with_reason(tx: Transaction, title: str, decide: Callable[[str], object]) -> Reply:
    def act(given: Reason) -> Reply:
        decide(given.reason)
        return done(cases.PAGE, _("That is recorded."))

    return form_page(tx, title, Form(Reason), _("Confirm"), act, back=cases.PAGE)


@pages.form("/terminations/<uuid:termination_id>/reinstate", AUCTION_OFFICE)
def reinstate(tx: Transaction, termination_id: UUID) -> Reply:
    title = _("Take back the ending of a contract")
    return _with_reason(tx, title, lambda reason: measures.reinstate(tx, termination_id, reason))


@pages.form("/instalments/<uuid:instalment_id>/pardon", AUCTION_OFFICE)
def pardon(tx: Transaction, instalment_id: UUID) -> Reply:
    title = _("Lift the bar for late payment of weekly capacity")
    return _with_reason(tx, title, lambda reason: measures.pardon(tx, instalment_id, reason))


@pages.form("/cases/<uuid:case_id>/close", MEPSO_STAFF)
def close(tx: Transaction, case_id: UUID) -> Reply:
    return _with_reason(tx, _("Close the case"), lambda reason: cases.close(tx, case_id, reason))
