from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from uuid import UUID

from flask import request, url_for

from app.capacity.borders import show_direction
from app.capacity.rights import parties, statements
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.models import TransferStatus
from app.capacity.rights.pages.browsing import ChosenCai
from app.capacity.rights.pages.calendar import day_path, positions_table
from app.capacity.rights.parties import READ, TRADE
from app.capacity.rights.regimes import regime_of, regimes
from app.capacity.rights.statements import Position
from app.capacity.rights.transfers import agreeing, blanks, deciding, records, terms, written
from app.capacity.rights.transfers.records import Case, Stretch
from app.core.i18n import _, translate
from app.core.market_time import DAY, show_deadline, show_time
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation, Permission, Role
from app.runtime.inputs import Reason
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Countdown, Table

pages = Pages("capacity_transfers", "/capacity/transfers", Organisation.MEPSO)

ONE = "/<uuid:transfer_id>"

_COMPLAIN = Permission.of(Role.ADMIN, Role.BIDDING, Role.FINANCE)


def _cases_table(
    tx: Transaction, name: str, cases: Listing[Case] | Sequence[Case], title: str, empty: str
) -> Table:
    def sides(case: Case) -> str:
        if tx.actor.company_id == case.transferor.id:
            return _("To %(company)s", company=case.transferee.name)
        if tx.actor.company_id == case.transferee.id:
            return _("From %(company)s", company=case.transferor.name)
        return f"{case.transferor.name} → {case.transferee.name}"

    columns = [
        Column(_("Transfer"), "transfer.reference", link=lambda case: case.transfer.path),
        Column(_("Parties"), sides),
        Column("CAI", "lot.cai"),
        Column(_("First day"), "transfer.first_day"),
        Column(_("Last day"), "transfer.last_day"),
        Column(_("Power"), "mw", "MW"),
        Column(_("Status"), lambda case: case.transfer.status_at(tx.now)),
        Column(_("On behalf"), lambda case: bool(case.transfer.received_at)),
    ]
    return Table(name, cases, columns, title, empty)


@pages.page("", READ)
def overview(tx: Transaction) -> Reply:
    actions = []
    if tx.actor.may(TRADE):
        actions = [Action(_("Offer a transfer"), url_for(".offer"), style="primary")]
    elif tx.actor.may(AUCTION_OFFICE):
        actions = [
            Action(_("Enter a written request"), url_for(".enter"), style="primary"),
            Action(_("Announce the backup procedure"), url_for(".announce_backup")),
        ]
    actions += [Action(translate(form.title), form.path) for form in blanks.BLANK_FORMS]
    table = _cases_table(tx, "transfers", records.listing(tx), "", _("There are no transfers yet."))
    return list_page(tx, _("Transfers"), table, actions=actions)


@pages.page("/request.pdf", ANYONE)
def request_form(tx: Transaction) -> Reply:
    return send_file(tx, blanks.request_form(tx, Form(blanks.WhichForm).filter().rulebook))


def _free_table(tx: Transaction, position: Position, days: Sequence[date]) -> Table:
    free = terms.free_mw(tx, tx.actor.company, position.lot, position.first_day, position.last_day)
    groups = [(mw, list(alike)) for mw, alike in groupby(days, lambda day: free.get(day, 0))]
    rows = [Stretch(alike[0], alike[-1], mw) for mw, alike in groups]
    columns = [
        Column(_("From"), "first_day"),
        Column(_("To"), "last_day"),
        Column(_("Held all day and not offered"), "mw", "MW"),
    ]
    return Table("free", rows, columns, _("Free to transfer"), _("All its days have closed."))


def _offer_form(tx: Transaction, position: Position) -> Reply:
    def act(given: terms.Offer) -> Reply:
        case = agreeing.offer(tx, given)
        return done(case.transfer.path, _("The offer is made, and the MW are reserved."))

    lot, regime = position.lot, regime_of(tx, position.lot.direction)
    windows = terms.Windows(tx, regime)
    days = [each.day for each in position.days if tx.now < windows.closes(each.day)]
    facts: list[tuple[str, object]] = [(_("Direction"), show_direction(lot.direction))]
    if days:
        facts += [(_("Earliest first day"), days[0]), (_("For it, until"), windows.closes(days[0]))]
    opens = windows.opens(position.first_day)
    if opens and tx.now < opens and request.method == "GET":
        return list_page(
            tx,
            _("Offer a transfer"),
            _free_table(tx, position, days),
            intro=_("Transfers for that month open on %(time)s.", time=show_time(opens)),
            facts=[("CAI", lot.cai), *facts],
            actions=[Action(_("Choose other capacity"), request.path)],
        )
    others = parties.registered(tx, lot.direction, position.first_day.year)
    form = Form(
        terms.Offer,
        {"cai": lot.cai, "days": [{"first_day": days[0], "last_day": days[-1]}] if days else []},
        options={
            "cai": {lot.cai: lot.cai},
            "transferee": parties.options(c for c in others if c.id != tx.actor.company),
        },
    )
    intro = _(
        "The transferee has up to %(hours)s hours to confirm, and until then you can withdraw. "
        "The duty to pay stays with you.",
        hours=terms.rules_of(tx, regime).confirm_hours,
    )
    return form_page(
        tx,
        _("Offer a transfer"),
        form,
        _("Offer"),
        act,
        intro=intro,
        facts=facts,
        tables=[_free_table(tx, position, days)],
        back=url_for(".overview"),
    )


@pages.form("/new", TRADE)
def offer(tx: Transaction) -> Reply:
    by_direction, cai = regimes(tx), Form(ChosenCai).filter().cai
    found = [
        each
        for each in statements.coming_positions(tx, tx.today + DAY)
        if each.lot.source in by_direction[each.lot.direction].transferable
    ]
    for position in found:
        if position.lot.cai == cai:
            return _offer_form(tx, position)
    empty = _("You hold no paid yearly or monthly capacity for the coming days.")
    table = positions_table(tx, found, _("Choose the capacity"), empty)
    return list_page(tx, _("Offer a transfer"), table)


def _facts(tx: Transaction, case: Case) -> Facts:
    transfer = case.transfer
    yield _("Status"), transfer.status_at(tx.now)
    yield _("Transferor"), f"{case.transferor.name}\n{case.transferor.eic}"
    yield _("Transferee"), f"{case.transferee.name}\n{case.transferee.eic}"
    yield _("Direction"), show_direction(case.lot.direction)
    yield "CAI", case.lot.cai
    if transfer.received_at:
        arrived = _("arrived on %(time)s", time=show_time(transfer.received_at))
        yield _("Entered on the parties' behalf"), arrived
    if transfer.is_pending(tx.now):
        if transfer.answer_due_at:
            yield _("The office answers by"), show_deadline(transfer.answer_due_at)
        yield _("Lapses on"), transfer.lapses_at
        yield _("Time left"), Countdown(transfer.lapses_at)


def _actions(tx: Transaction, case: Case) -> Iterator[Action]:
    path, status = case.transfer.path, case.transfer.status_at(tx.now)
    if tx.actor.may(TRADE) and status is TransferStatus.OFFERED:
        if tx.actor.company == case.transferee.id:
            yield Action(_("Confirm"), f"{path}/confirm", post=True, style="primary")
            yield Action(_("Decline"), f"{path}/decline", post=True, style="danger")
        else:
            yield Action(_("Withdraw"), f"{path}/withdraw", post=True, style="danger")
    is_ahead = case.transfer.last_day >= CutOffs(tx).first_open_day()
    holds = status is TransferStatus.EFFECTIVE and tx.actor.company_id == case.transferee.id
    if holds and is_ahead and tx.actor.may(TRADE):
        yield Action(_("Pass on"), url_for(".offer", cai=case.lot.cai))
    if tx.actor.may(AUCTION_OFFICE):
        if status is TransferStatus.REQUESTED:
            yield Action(_("Approve"), f"{path}/approve", post=True, style="primary")
        if status in deciding.REJECTABLE and is_ahead:
            yield Action(_("Reject"), f"{path}/reject", style="danger")
    if case.transfer.scan_id:
        yield Action(_("Scan of the request"), f"{path}/scan")
    if tx.actor.may(_COMPLAIN):
        yield Action(_("Complain"), f"/complaints/new?about={path}")


def _days_table(case: Case) -> Table:
    columns = [
        Column(_("From"), "first_day", link=lambda s: day_path(case.lot.direction, s.first_day)),
        Column(_("To"), "last_day"),
        Column(_("Power"), "mw", "MW"),
        Column(_("Energy"), "mwh", "MWh"),
    ]
    return Table("days", case.stretches, columns, _("Days"))


@pages.page(ONE, READ)
def transfer(tx: Transaction, transfer_id: UUID) -> Reply:
    case = records.find(tx, transfer_id)
    columns = [
        Column(_("When"), "at", seconds=True),
        Column(_("Status"), "status"),
        Column(_("By"), "by"),
        Column(_("Reason"), "reason"),
    ]
    offered = case.transfer.status_at(tx.now) is TransferStatus.OFFERED
    return list_page(
        tx,
        _("Transfer %(name)s", name=case.transfer.reference),
        _days_table(case),
        Table("steps", records.steps(tx, case.transfer), columns, _("History")),
        intro=_("Once confirmed, it cannot be changed or withdrawn.") if offered else "",
        facts=_facts(tx, case),
        actions=_actions(tx, case),
    )


@pages.page(f"{ONE}/scan", READ)
def scan(tx: Transaction, transfer_id: UUID) -> Reply:
    return send_file(tx, records.scan(tx, transfer_id))


def _told(case: Case) -> Reply:
    status = case.transfer.status.label
    return done(case.transfer.path, _("%(status)s. Both parties are told.", status=status))


@pages.action(f"{ONE}/confirm", TRADE)
def confirm(tx: Transaction, transfer_id: UUID) -> Reply:
    return _told(agreeing.confirm(tx, transfer_id))


@pages.action(f"{ONE}/decline", TRADE)
def decline(tx: Transaction, transfer_id: UUID) -> Reply:
    return _told(agreeing.decline(tx, transfer_id))


@pages.action(f"{ONE}/withdraw", TRADE)
def withdraw(tx: Transaction, transfer_id: UUID) -> Reply:
    return _told(agreeing.withdraw(tx, transfer_id))


@pages.action(f"{ONE}/approve", AUCTION_OFFICE)
def approve(tx: Transaction, transfer_id: UUID) -> Reply:
    return _told(deciding.approve(tx, transfer_id))


@pages.form(f"{ONE}/reject", AUCTION_OFFICE)
def reject(tx: Transaction, transfer_id: UUID) -> Reply:
    def act(given: Reason) -> Reply:
        count = len(deciding.reject(tx, transfer_id, given.reason))
        message = _("Transfers rejected: %(count)s. All their parties are told.", count=count)
        return done(case.transfer.path, message)

    case = records.find(tx, transfer_id)
    title, empty = _("Rejected with it"), _("No other transfer depends on it.")
    return form_page(
        tx,
        _("Reject transfer %(name)s", name=case.transfer.reference),
        Form(Reason),
        _("Reject"),
        act,
        intro=_("Capacity that has moved goes back, for the days that can still be nominated."),
        facts=_facts(tx, case),
        tables=[_cases_table(tx, "dependants", deciding.falling_with(tx, case), title, empty)],
        back=case.transfer.path,
    )


@pages.form("/written", AUCTION_OFFICE)
def enter(tx: Transaction) -> Reply:
    companies = parties.options(parties.admitted(tx))
    return form_page(
        tx,
        _("Enter a written request"),
        Form(written.WrittenRequest, options={"transferor": companies, "transferee": companies}),
        _("Enter"),
        lambda given: _told(written.enter(tx, given)),
        intro=_("A late or incomplete request is kept as rejected, and both parties are told."),
        back=url_for(".overview"),
    )


@pages.form("/backup", AUCTION_OFFICE)
def announce_backup(tx: Transaction) -> Reply:
    def act(given: written.Backup) -> Reply:
        written.announce_backup(tx, given)
        return done(back, _("All participants are told."))

    back, title = url_for(".overview"), _("Announce the backup procedure")
    intro = _("Tells all participants to send their transfers by e-mail, as joint requests.")
    return form_page(tx, title, Form(written.Backup), _("Announce"), act, intro=intro, back=back)
