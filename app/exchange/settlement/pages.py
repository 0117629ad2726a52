"""The member's pages: what is coming, and each amount down to its trades."""

from collections.abc import Iterator, Sequence
from datetime import date
from uuid import UUID

from flask import url_for

from app.billing import reports
from app.billing.terms import ISSUERS
from app.core.exact import from_cents
from app.core.i18n import _
from app.exchange.defaults import cases
from app.exchange.fees import interest
from app.exchange.membership import members
from app.exchange.membership.pages import not_a_member
from app.exchange.payouts import accounts
from app.exchange.permissions import FUND, READ_MONEY, SETTLE, TRADE
from app.exchange.settlement import documents, forecast, nettings
from app.exchange.settlement.forecast import Flow
from app.exchange.settlement.models import PATH, Side
from app.exchange.settlement.nettings import OneDay, Row
from app.exchange.settlement.tables import denars, netting_columns
from app.exchange.trades.reading import PATH as TRADES_PATH
from app.runtime.access import WHOLE_COMPANY, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("clearing", PATH, Organisation.MEMO)

ONE = "/nettings/<uuid:netting_id>"


def _flows(flows: Sequence[Flow], title: str = "") -> Table:
    columns = [
        Column(_("Due"), "due_at"),
        Column(_("For"), "title", link=lambda flow: flow.path),
        Column(_("Reference"), "reference"),
        denars(_("You pay"), lambda flow: flow.cents if flow.cents > 0 else None),
        denars(_("You receive"), lambda flow: -flow.cents if flow.cents < 0 else None),
        Column(_("Status"), "status"),
    ]
    return Table("outlook", flows, columns, title, _("Nothing is due either way."))


def home_panel(tx: Transaction) -> Table:
    member = members.lookup(tx, tx.actor.company)
    return _flows(forecast.of_member(tx, member) if member else [], _("To pay and receive"))


@pages.page("/outlook", WHOLE_COMPANY)
def outlook(tx: Transaction) -> Reply:
    title = _("To pay and receive")
    if not (member := members.lookup(tx, tx.actor.company)):
        return not_a_member(tx, title)
    flows = forecast.of_member(tx, member)
    account = accounts.current(tx, member.company_id)
    accrued = sum(each.cents for each in interest.accrued(tx, member, tx.today))
    facts = [
        (_("You pay, MKD"), from_cents(sum(max(flow.cents, 0) for flow in flows))),
        (_("You receive, MKD"), from_cents(sum(max(-flow.cents, 0) for flow in flows))),
        (_("Interest accrued on the deposit, MKD"), from_cents(accrued)),
        (_("Pay to"), ISSUERS[Organisation.MEMO].in_force(tx).mkd_account),
        (_("You are paid to"), account.iban if account else _("No approved bank account")),
    ]
    intro = _(
        "Each working day's trades are netted into one amount. Pay it exactly, with its reference. "
        "An estimate uses the latest middle rate, and includes VAT."
    )
    default = cases.open_of(tx, member.company_id)
    return list_page(
        tx,
        title,
        _flows(flows),
        intro=intro,
        facts=facts,
        actions=[Action(_("You are in default"), default.path, style="danger")] if default else [],
    )


@pages.page("/nettings", READ_MONEY)
def netting_list(tx: Transaction) -> Reply:
    form = Form(OneDay)
    empty = _("Documents are issued on each working day on which trades wait.")
    table = Table(
        "nettings", nettings.of_day(tx, form.filter().day), netting_columns(tx), "", empty
    )
    intro = _("A positive net amount is paid by the member, and a negative one by MEMO.")
    return list_page(tx, _("Settlement documents"), table, intro=intro, filters=form)


def _facts(tx: Transaction, row: Row) -> Facts:
    netting = row.netting
    yield _("Status"), row.standing(tx)
    yield _("Member"), f"{row.name} ({row.member.code})"
    yield _("Obligations, MKD"), from_cents(netting.purchases_cents)
    yield _("Claims, MKD"), from_cents(netting.sales_cents)
    yield _("Netted, MKD"), from_cents(netting.netted_cents)
    result = _("Net claim, MKD") if netting.total_cents < 0 else _("Net obligation, MKD")
    yield result, from_cents(abs(netting.total_cents))
    if netting.open_cents not in (0, netting.total_cents):
        yield _("Open, MKD"), from_cents(netting.open_cents * row.document.kind.sign)
    yield _("Due"), nettings.deadline(tx, netting)
    yield _("Reference"), row.document.number
    yield _("Account"), netting.bank_account if netting.total_cents < 0 else row.document.pay_to
    yield _("Objections until"), netting.objections_until


def _actions(tx: Transaction, row: Row) -> Iterator[Action]:
    netting = row.netting
    if tx.actor.may(FUND | TRADE):
        label = _("Object") if tx.now < netting.objections_until else _("Complain")
        yield Action(label, f"/complaints/new?about={netting.path}")
    if tx.actor.may(SETTLE):
        yield Action(_("Reissue"), url_for("clearing_desk.reissue", day=netting.day))
    parts = documents.spreadsheets(netting)
    for part in range(1, parts + 1):
        label = _("Spreadsheet %(part)s", part=part) if parts > 1 else _("Spreadsheet")
        yield Action(label, url_for(".xlsx", netting_id=netting.id, part=part))
    yield Action(_("PDF"), url_for(".pdf", netting_id=netting.id), style="primary")


def _invoices(tx: Transaction, row: Row) -> Iterator[Table]:
    columns = [
        Column(_("Number"), "number", link=lambda invoice: invoice.path),
        Column(_("Kind"), "kind"),
        Column(_("For"), "title"),
        Column(_("Middle rate"), "rate"),
        denars(_("Without VAT"), "net_cents"),
        denars(_("VAT"), "vat_cents"),
    ]
    adds = denars(_("Adds to the net amount"), lambda each: each.kind.sign * each.total_cents)
    yield Table("invoices", nettings.invoices(tx, row), [*columns, adds], _("Invoices"))
    if replaced := nettings.replaced(tx, row):
        yield Table("replaced", replaced, columns, _("Reversed and replaced"))


def _side(row: Row, side: Side) -> Table:
    columns = [
        Column(_("No."), "settled.position"),
        Column(_("Group"), "group"),
        Column(
            _("Trade"),
            lambda line: str(line.trade.id),
            link=lambda line: f"{TRADES_PATH}/{line.trade.id}",
        ),
        Column(_("Delivery"), "trade.starts_at"),
        Column(_("Price"), "trade.price", "EUR/MWh"),
        Column(_("Middle rate"), "invoice.rate"),
        Column(_("Price"), "price", "MKD/MWh"),
        Column(_("Energy"), "mwh", "MWh"),
        Column(_("VAT base"), "net", "MKD"),
        Column(_("VAT"), "vat", "MKD"),
        Column(_("Total"), "total", "MKD"),
    ]
    lines = nettings.lines(row.netting, side)
    return Table(side.value, lines, columns, side.label, _("There are none."))


def _movements(tx: Transaction, row: Row) -> Table:
    columns = [
        Column(_("Day"), "day"),
        Column(_("What"), "text"),
        denars(_("Amount"), "cents"),
    ]
    return Table("movements", reports.movements(tx, row.document), columns, _("Movements"))


def _reports(tx: Transaction, row: Row) -> Table:
    def actions(day: date) -> list[Action]:
        pdf = url_for(".report", company_id=row.member.company_id, day=day)
        return [Action(_("Trades"), f"{TRADES_PATH}?day={day}"), Action(_("PDF"), pdf)]

    columns = [Column(_("Delivery day"), lambda day: day)]
    days = nettings.delivery_days(tx, row.netting)
    return Table("reports", days, columns, _("Clearing reports"), actions=actions)


@pages.page(ONE, READ_MONEY)
def netting(tx: Transaction, netting_id: UUID) -> Reply:
    row = nettings.find(tx, netting_id)
    return list_page(
        tx,
        _("Settlement of %(day)s", day=row.netting.day),
        *_invoices(tx, row),
        _movements(tx, row),
        *(_side(row, side) for side in Side),
        _reports(tx, row),
        facts=_facts(tx, row),
        actions=_actions(tx, row),
    )


@pages.page(f"{ONE}/pdf", READ_MONEY)
def pdf(tx: Transaction, netting_id: UUID) -> Reply:
    return send_file(tx, documents.as_pdf(tx, nettings.find(tx, netting_id)))


@pages.page(f"{ONE}/xlsx", READ_MONEY)
def xlsx(tx: Transaction, netting_id: UUID) -> Reply:
    part = Form(documents.Part).filter().part
    return send_file(tx, documents.as_xlsx(tx, nettings.find(tx, netting_id), part))


@pages.page("/members/<uuid:company_id>/reports/<date:day>", READ_MONEY)
def report(tx: Transaction, company_id: UUID, day: date) -> Reply:
    return send_file(tx, documents.clearing_report(tx, members.find(tx, company_id), day))
