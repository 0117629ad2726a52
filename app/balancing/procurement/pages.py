"""A procurement's file, for the office, the general director and the regulator."""

from collections.abc import Callable, Iterator
from datetime import time
from urllib.parse import urlencode

from flask import url_for

from app.balancing.auctions import scheduling
from app.balancing.auctions.bids import bid_input, bid_sets
from app.balancing.auctions.result_tables import bidders_table, capacity_tables
from app.balancing.engine.hours import Hours
from app.balancing.models import Auction, Procurement, Product, Stage
from app.balancing.page_layout import DayPicker, Note, page
from app.balancing.permissions import DECIDE, OVERSEE, RUN
from app.balancing.procurement import appeals, contracts, procuring, steps
from app.balancing.procurement.contract_pages import contracts_table
from app.balancing.procurement.step_pdfs import TITLES, of_step
from app.core.exact import from_cents, show_number
from app.core.i18n import N_, _, translate
from app.core.market_time import DAY, at, day_of, show_deadline, show_month
from app.runtime.access import Organisation
from app.runtime.inputs import M, Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("balancing_procurements", "/balancing", Organisation.MEPSO)

ONE = "/procurements/<procurement_id>"

_NEXT = {
    Stage.APPROVED: N_("It is approved. The balancing office announces the auction."),
    Stage.REJECTED: N_("It is rejected. The balancing office can make a new request."),
    Stage.ANNOUNCED: N_("The auction is announced, and the providers are told."),
    Stage.AWARDED: N_("The result is published. The balancing office has the contracts signed."),
    Stage.ANNULLED: N_("The procurement is annulled."),
}


@pages.page("/procurements", OVERSEE)
def procurement_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Procurement"), "id", link=lambda each: each.path),
        Column(_("Month"), lambda each: show_month(each.month)),
        Column(_("Subject"), "subject"),
        Column(_("Planned funds"), "planned_funds", "EUR"),
        Column(_("Status"), "stage"),
    ]
    new = Action(_("New request"), url_for(".new"), style="primary")
    table = Table("procurements", procuring.listing(tx), columns, empty=_("There are none."))
    return list_page(
        tx, _("Procurements of mFRR"), table, actions=[new] if tx.actor.may(RUN) else []
    )


@pages.form("/procurements/new", RUN)
def new(tx: Transaction) -> Reply:
    values: dict[str, object] = {"month": procuring.first_free_month(tx)}
    for last in procuring.listing(tx).slice(tx, 1).items:
        needs = bid_input.for_reader(last.patterns[:50], {})
        values |= {"subject": last.subject, "planned_funds": last.planned_funds, "needs": needs}
    return form_page(
        tx,
        _("Request to approve a procurement"),
        Form(procuring.Request, values, spare_rows=2),
        _("Send to the general director"),
        lambda given: done(procuring.request(tx, given).path, _("The request is sent.")),
        back=url_for(".procurement_list"),
    )


def _steps_table(tx: Transaction, found: Procurement) -> Table:
    columns = [
        Column(
            _("Document"),
            lambda step: translate(TITLES[step.stage]),
            link=lambda step: f"{found.path}/{step.stage}.pdf",
        ),
        Column(_("Time"), "at"),
        Column(_("By"), "by"),
        Column(_("Remark"), "note"),
    ]
    return Table("steps", steps.taken(tx, found.id).values(), columns, _("Documents (PDF)"))


def _appeals_tables(tx: Transaction, found: Procurement) -> list[Table]:
    """What the director must answer. The regulator reads an appeal only once it is referred."""
    if not tx.actor.may(DECIDE | RUN) or not (upheld := appeals.upheld(tx, found.id)):
        return []
    columns = [
        Column(_("Reference"), "reference"),
        Column(_("Provider"), "company"),
        Column(_("Decided"), "upheld.at"),
        Column(_("Outcome"), "upheld.summary"),
        Column(_("Reasons"), "upheld.reasons"),
    ]
    return [Table("appeals", upheld, columns, _("Upheld appeals"))]


def _actions(tx: Transaction, found: Procurement, auction: Auction | None) -> Iterator[Action]:
    here, stage = found.path, found.stage
    if tx.actor.may(DECIDE):
        if stage is Stage.REQUESTED:
            yield Action(_("Approve"), f"{here}/approve", style="primary")
            yield Action(_("Reject"), f"{here}/reject", style="danger")
        if stage is Stage.CLEARED:
            yield Action(_("Award"), f"{here}/award", style="primary")
        if procuring.can_be_annulled(tx, found):
            yield Action(_("Annul"), f"{here}/annul", style="danger")
        if appeals.upheld(tx, found.id):
            yield Action(_("Let the decision stand"), f"{here}/keep")
    if tx.actor.may(RUN) and stage is Stage.APPROVED:
        yield Action(_("Announce"), f"{here}/announce", style="primary")
    if auction:
        yield Action(_("The auction"), auction.path)
        if tx.actor.may(RUN) and procuring.appeal_due(tx, found.id):
            about = urlencode({"about": auction.path})
            yield Action(_("Record an appeal"), f"/complaints/record?{about}")


def _cost_cents(tx: Transaction, found: Procurement) -> int | None:
    auction = tx.session.get(Auction, found.id)
    if not auction or not auction.cleared_at:
        return None
    return sum(outcome.cents for *_who, outcome in bid_sets.opened(tx, auction))


def _facts(tx: Transaction, found: Procurement) -> list[tuple[str, object]]:
    cost, due = _cost_cents(tx, found), procuring.appeal_due(tx, found.id)
    facts = [
        (_("Month of delivery"), show_month(found.month)),
        (_("Status"), found.stage),
        (_("Planned funds, EUR without VAT"), found.planned_funds),
        (_("Cost, EUR"), None if cost is None else from_cents(cost)),
        (_("Appeals until"), due and show_deadline(due)),
    ]
    return [(label, value) for label, value in facts if value is not None]


@pages.page(ONE, OVERSEE)
def procurement(tx: Transaction, procurement_id: str) -> Reply:
    found, auction = procuring.find(tx, procurement_id), tx.session.get(Auction, procurement_id)
    picker = DayPicker.of(tx, Hours.of_month(found.month))
    month, hourly, chart = capacity_tables(tx, found, picker)
    tables, notes = [*_appeals_tables(tx, found), _steps_table(tx, found), month], list[Note]()
    if found.stage is Stage.AWARDED and (obstacle := appeals.obstacle(tx, found.id)):
        notes.append(("bad", obstacle))
    if auction:
        tables.append(bidders_table(tx, auction))
    if found.stage is Stage.AWARDED:
        tables.append(contracts_table(tx, contracts.listing(tx, found.id)))
    if (over := (_cost_cents(tx, found) or 0) - found.planned_cents) > 0:
        amount = show_number(from_cents(over))
        notes.append(
            ("bad", _("The cost is %(amount)s EUR above the planned funds.", amount=amount))
        )
    return page(
        tx,
        _("Procurement %(name)s", name=found.id),
        *tables,
        intro=found.subject,
        facts=_facts(tx, found),
        actions=_actions(tx, found, auction),
        notes=notes,
        picker=picker,
        hourly=[hourly],
        chart=chart,
    )


@pages.page(f"{ONE}/<stage>.pdf", OVERSEE)
def document(tx: Transaction, procurement_id: str, stage: str) -> Reply:
    return send_file(tx, of_step(tx, procurement_id, stage))


def _taken(found: Procurement) -> Reply:
    return done(found.path, translate(_NEXT[found.stage]))


def _step_page(
    tx: Transaction,
    procurement_id: str,
    label: str,
    form: Form[M],
    take: Callable[[M], Procurement],
    intro: str = "",
) -> Reply:
    found = procuring.find(tx, procurement_id)
    month, *_hourly = capacity_tables(tx, found, DayPicker.of(tx, Hours.of_month(found.month)))
    return form_page(
        tx,
        f"{label}: {found.id}",
        form,
        label,
        lambda given: _taken(take(given)),
        intro=intro,
        facts=_facts(tx, found),
        tables=[*_appeals_tables(tx, found), month],
        back=found.path,
    )


@pages.form(f"{ONE}/approve", DECIDE)
def approve(tx: Transaction, procurement_id: str) -> Reply:
    form = Form(procuring.Remark)
    return _step_page(
        tx, procurement_id, _("Approve"), form, lambda r: procuring.approve(tx, procurement_id, r)
    )


@pages.form(f"{ONE}/reject", DECIDE)
def reject(tx: Transaction, procurement_id: str) -> Reply:
    def take(given: Reason) -> Procurement:
        return procuring.reject(tx, procurement_id, given.reason)

    return _step_page(tx, procurement_id, _("Reject"), Form(Reason), take)


@pages.form(f"{ONE}/announce", RUN)
def announce(tx: Transaction, procurement_id: str) -> Reply:
    latest = scheduling.latest_gate(tx, Product.CAPACITY, procuring.find(tx, procurement_id).month)
    closes_at = min(at(day_of(latest) - DAY, time(12)), at(tx.today + 7 * DAY, time(12)))
    form = Form(scheduling.Gates, {"opens_at": tx.now.replace(second=0), "closes_at": closes_at})
    intro = _("The gate closes by %(time)s.", time=show_deadline(latest))
    return _step_page(
        tx,
        procurement_id,
        _("Announce"),
        form,
        lambda g: procuring.announce(tx, procurement_id, g),
        intro,
    )


@pages.form(f"{ONE}/award", DECIDE)
def award(tx: Transaction, procurement_id: str) -> Reply:
    intro = _("The result is published, and each bidder is told its own.")
    found = procuring.find(tx, procurement_id)
    if (_cost_cents(tx, found) or 0) > found.planned_cents:
        intro = _("The cost is above the planned funds. Say why you award it.")
    form = Form(procuring.Remark)
    return _step_page(
        tx,
        procurement_id,
        _("Award"),
        form,
        lambda r: procuring.award(tx, procurement_id, r),
        intro,
    )


@pages.form(f"{ONE}/annul", DECIDE)
def annul(tx: Transaction, procurement_id: str) -> Reply:
    def take(given: Reason) -> Procurement:
        return procuring.annul(tx, procurement_id, given.reason)

    intro = _("The reason is published, and all bids are void.")
    return _step_page(tx, procurement_id, _("Annul"), Form(Reason), take, intro)


@pages.form(f"{ONE}/keep", DECIDE)
def keep(tx: Transaction, procurement_id: str) -> Reply:
    def take(given: Reason) -> Procurement:
        return appeals.keep_decision(tx, procurement_id, given.reason)

    intro = _("Those who appealed are told your reason, and the contracts can then be signed.")
    return _step_page(tx, procurement_id, _("Let the decision stand"), Form(Reason), take, intro)
