"""The clearing desk's pages: the day, and reissuing its settlement."""

from collections.abc import Iterator
from datetime import date

from flask import url_for

from app.core.exact import from_cents
from app.core.i18n import N_, Labelled, _
from app.core.market_time import show_time
from app.exchange.defaults import cases
from app.exchange.market import calendar
from app.exchange.notifying import money
from app.exchange.payouts.pages import file_table, owed_table
from app.exchange.permissions import SETTLE
from app.exchange.settlement import desk, reissuing, runs
from app.exchange.settlement.desk import DeskDay
from app.exchange.settlement.models import PATH
from app.exchange.settlement.nettings import OneDay, Row, Standing
from app.exchange.settlement.tables import denars, netting_columns
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("clearing_desk", PATH, Organisation.MEMO)


class Agreement(Labelled):
    AGREES = "agrees", N_("Agrees"), "good"
    DIFFERS = "differs", N_("Differs"), "bad"
    UNKNOWN = "unknown", N_("No balance to compare"), "wait"


def _agreement(differences: list[int | None]) -> Agreement:
    if any(differences):
        return Agreement.DIFFERS
    return Agreement.AGREES if differences and None not in differences else Agreement.UNKNOWN


def _facts(tx: Transaction, day: DeskDay) -> Facts:
    members = len(day.issued) + sum(each.day == day.day for each, _name in day.unissued)
    late = [row for row in day.pay_ins if row.standing(tx) is Standing.LATE]
    paid = sum(row.netting.open_cents <= 0 for row in day.pay_ins)
    yield _("Day"), day.day
    yield (
        _("Issued"),
        _("%(part)s of %(all)s", part=len(day.issued), all=members) if day.run else None,
    )
    yield _("Paid in"), _("%(part)s of %(all)s", part=paid, all=len(day.pay_ins))
    yield _("Late, MKD"), from_cents(sum(row.netting.open_cents for row in late))
    yield _("In clearing, MKD"), from_cents(day.fund_cents)
    yield _("Ledger and bank"), _agreement([each.difference_cents for each in day.bank])
    if day.run and day.run.rounding_cents is not None:
        yield _("Rounding, MKD"), from_cents(day.run.rounding_cents)


def _pay_ins(tx: Transaction, day: DeskDay) -> Table:
    defaults = {each.company_id: each for each in cases.all_open(tx)}

    def actions(row: Row) -> list[Action]:
        if default := defaults.get(row.member.company_id):
            return [Action(_("See the default"), default.path)]
        declare = url_for("clearing_defaults.declare", company_id=row.member.company_id)
        return [Action(_("Declare a default"), declare)] * (row.standing(tx) is Standing.LATE)

    columns = [
        Column(_("Reference"), "document.number", link=lambda row: row.netting.path),
        Column(_("Member"), "name"),
        Column(_("Due"), "netting.due_at"),
        denars(_("Amount"), "netting.total_cents"),
        denars(_("Open"), "netting.open_cents"),
        Column(_("Status"), lambda row: row.standing(tx)),
    ]
    rows = sorted(day.pay_ins, key=lambda row: -row.netting.open_cents)
    return Table("pay-ins", rows, columns, _("Pay-ins"), _("Nothing is due."), actions)


def _tables(tx: Transaction, day: DeskDay) -> Iterator[Table]:
    if day.unissued:
        columns = [
            Column(_("Day"), "part.day"),
            Column(
                _("Member"), "member", link=lambda row: f"/exchange/members/{row.part.company_id}"
            ),
            Column(_("Reason"), lambda row: row.part.reason or _("It is being issued.")),
        ]
        yield Table("unissued", day.unissued, columns, _("Not issued yet"))
    yield _pay_ins(tx, day)
    yield owed_table(day.owed)
    if day.files:
        yield file_table(day.files)
    empty = _("Nothing is issued for this day.")
    if day.day == tx.today and tx.now < runs.cut_off(tx) and tx.today in calendar.working_days(tx):
        empty = _("Today's documents are issued at %(time)s.", time=show_time(runs.cut_off(tx)))
    yield Table("issued", day.issued, netting_columns(tx), _("Issued"), empty)
    columns = [
        Column(_("Account"), lambda each: f"{each.bank_account} {each.currency}".strip()),
        Column(_("Last statement"), "day"),
        *(
            Column(label, denars(label, name).value)
            for label, name in (
                (_("The bank's closing balance"), "bank_cents"),
                (_("By the ledger"), "ledger_cents"),
                (_("Difference"), "difference_cents"),
            )
        ),
        Column(_("Status"), lambda each: _agreement([each.difference_cents])),
    ]
    yield Table("bank", day.bank, columns, _("Ledger and bank"), _("None is imported yet."))


@pages.page("/desk", SETTLE)
def today(tx: Transaction) -> Reply:
    form = Form(OneDay)
    day = desk.of_day(tx, form.filter().day or tx.today)
    actions = [
        Action(_("Members' collateral"), url_for("exchange_desk.overview")),
        Action(_("Upload a statement"), url_for("bank.upload")),
    ]
    if day.unissued or runs.is_due(tx):
        actions.append(Action(_("Try to issue again"), url_for(".try_again"), post=True))
    if day.run:
        actions.append(Action(_("Reissue"), day.run.reissue_path))
    if any(each.payable_cents for each in day.owed):
        prepare = url_for("clearing_payouts.prepare")
        actions.append(Action(_("Prepare a payment file"), prepare, post=True, style="primary"))
    intro = ""
    if day.missing_cents:
        intro = _(
            "VAT and rounding leave clearing %(amount)s MKD short. Pay that in, and book the "
            "statement's line as own money for clearing.",
            amount=money(day.missing_cents),
        )
    title, facts = _("Clearing day"), _facts(tx, day)
    return list_page(
        tx, title, *_tables(tx, day), intro=intro, facts=facts, actions=actions, filters=form
    )


@pages.action("/desk/retry", SETTLE)
def try_again(tx: Transaction) -> Reply:
    runs.try_again(tx)
    return done(runs.DESK_PATH, _("What can be issued will be, within a minute."))


@pages.form("/runs/<date:day>/reissue", SETTLE)
def reissue(tx: Transaction, day: date) -> Reply:
    plan, back = reissuing.plan_for(tx, day), url_for(".today", day=day)
    columns = [
        Column(_("Member"), "company.name", link=lambda change: change.netting.path),
        denars(_("As issued"), "before_cents"),
        denars(_("As reissued"), "after_cents"),
        denars(_("Paid in"), "paid_cents"),
        Column(_("Due"), "due_at"),
    ]
    table = Table("changes", plan.changes, columns, _("What changes"))
    facts = [
        (_("Middle rate as issued"), plan.rate_before),
        (_("Middle rate as reissued"), plan.rate_after),
        (_("Cancellations taken in"), plan.cancellations),
    ]
    title = _("Reissue the settlement of %(day)s", day=day)
    actions = [Action(_("Correct the middle rate"), "/books/rates")]
    if plan.obstacle:
        return list_page(tx, title, intro=plan.obstacle, facts=facts, actions=actions)

    def act(given: Reason) -> Reply:
        reissuing.reissue(tx, day, given.reason, previewing.confirmed())
        return done(back, _("The members have their new documents."))

    intro = _(
        "These members' invoices are reversed, and they get new ones with a new reference. "
        "What they pay under the old reference counts for the new one."
    )
    return form_page(
        tx,
        title,
        previewing.form_for(Reason, plan.effect),
        _("Reissue"),
        act,
        intro=intro,
        facts=facts,
        back=back,
        tables=[table],
        actions=actions,
    )
