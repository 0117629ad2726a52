from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import urlencode

from flask import request, url_for

from app.capacity import borders
from app.capacity.borders import show_direction
from app.capacity.rights.curtailment import (
    curtailing,
    effects,
    lifting,
    planning,
    records,
    reimbursing,
)
from app.capacity.rights.curtailment.effects import Effect, Total
from app.capacity.rights.curtailment.planning import Plan, Proposal
from app.capacity.rights.curtailment.records import Standing, Status
from app.capacity.rights.models import Curtailment, Lifting
from app.capacity.rights.pages import browsing
from app.capacity.rights.pages.sheets import Row, Sheet
from app.capacity.rights.parties import CURTAIL
from app.core.i18n import _
from app.core.market_time import show_time
from app.runtime.access import ANYONE, Organisation
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Confirmable, Form
from app.runtime.web.rendering import Facts, done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_curtailments", "/capacity/curtailments", Organisation.MEPSO)

_DECIDING = {"direction", "starts_at", "ends_at", "remaining_mw", "ground"}
_PENDING = Status.COMING, Status.IN_FORCE


@pages.page("", ANYONE)
def overview(tx: Transaction) -> Reply:
    columns = [
        Column(_("From"), "curtailment.starts_at", link=lambda each: each.curtailment.path),
        Column(_("Until"), "curtailment.ends_at"),
        Column(_("Direction"), lambda each: show_direction(each.curtailment.direction)),
        Column(_("Remains"), "curtailment.remaining_mw", "MW"),
        Column(_("Curtailed"), "curtailment.curtailed_mwh", "MWh"),
        Column(_("Lifted from"), "lifted_from"),
        Column(_("Given back"), "restored_mwh", "MWh"),
        Column(_("Status"), lambda each: each.status(tx.now)),
        Column(_("Reasons"), "curtailment.reasons"),
    ]
    table = Table("curtailments", records.listing(), columns, "", _("Nothing has been curtailed."))
    new = Action(_("Curtail capacity"), url_for(".curtail"), style="primary")
    actions = [new] if tx.actor.may(CURTAIL) else []
    return list_page(tx, _("Curtailments"), table, actions=actions)


def _effects_table(found: Sequence[Effect], title: str) -> Table:
    columns = [
        Column(_("Holder"), "company.name"),
        Column("CAI", "lot.cai"),
        Column(_("From"), "starts_at"),
        Column(_("Until"), "ends_at"),
        Column(_("Before"), "before_mw", "MW"),
        Column(_("After"), "after_mw", "MW"),
        Column(_("Lost"), "mwh", "MWh"),
        Column(_("Paid at"), "price", "EUR/MWh"),
        Column(_("Amount"), "amount", "EUR"),
    ]
    return Table("effects", found, columns, title)


def _holders_table(
    tx: Transaction,
    found: Sequence[Effect],
    past: Curtailment | None,
    liftings: Sequence[Lifting] = (),
) -> Table:
    rows = effects.by_holder(found)
    columns = [
        Column(_("Holder"), lambda own: own[0].company.name),
        Column(_("Lost"), lambda own: sum(effect.mwh for effect in own), "MWh"),
        Column(_("Reimbursed, without VAT"), lambda own: sum(e.amount for e in own), "EUR"),
    ]
    if past:
        ids = [own[0].company.id for own in rows]
        notes = {each: reimbursing.credit_note(tx, past, each) for each in ids}
        reclaimed = {each: reimbursing.reclaims(tx, liftings, each) for each in ids}

        def number(own: Sequence[Effect]) -> str:
            note = notes[own[0].company.id]
            return note.number if note else _("Follows") if any(e.amount for e in own) else ""

        def link(own: Sequence[Effect]) -> str | None:
            note = notes[own[0].company.id]
            return note.path if note and tx.actor.is_participant else None

        def reclaims(own: Sequence[Effect]) -> str:
            return ", ".join(invoice.number for invoice in reclaimed[own[0].company.id])

        columns.append(Column(_("Credit note"), number, link=link))
        if liftings:
            to_pay = url_for("finance.overview") if tx.actor.is_participant else None
            label = _("Invoice for what came back")
            columns.append(Column(label, reclaims, link=lambda own: reclaims(own) and to_pay))
    return Table(
        "holders",
        rows,
        columns,
        _("By holder"),
        _("No hour has more in use. Confirming keeps auctions from selling more."),
    )


def _restitutions_table(found: Sequence[Effect], title: str) -> Table:
    columns = [
        Column(_("Holder"), "company.name"),
        Column("CAI", "lot.cai"),
        Column(_("From"), "starts_at"),
        Column(_("Until"), "ends_at"),
        Column(_("Power"), "lost_mw", "MW"),
        Column(_("Energy"), "mwh", "MWh"),
        Column(_("To pay back, without VAT"), "amount", "EUR"),
    ]
    empty = _("Nothing: none of the curtailed MW can still be nominated.")
    return Table("restitutions", found, columns, title, empty)


def _lifting_tables(liftings: Sequence[Lifting], own: Sequence[Effect]) -> Iterator[Table]:
    columns = [
        Column(_("Lifted from"), "starts_at"),
        Column(_("Given back"), "restored_mwh", "MWh"),
        Column(_("Published"), "lifted_at"),
        Column(_("Reason"), "reason"),
    ]
    yield Table("liftings", liftings, columns, _("Lifted"))
    if own:
        yield _restitutions_table(own, _("Given back, by holder"))


def _facts(tx: Transaction, standing: Standing) -> Facts:
    found = standing.curtailment
    yield _("Number"), str(found.id)
    yield _("Status"), standing.status(tx.now)
    yield _("From"), found.starts_at
    yield _("Until"), found.ends_at
    if standing.lifted_from:
        yield _("Lifted from"), standing.lifted_from
    yield _("Remains, MW"), found.remaining_mw
    yield _("Curtailed, MWh"), found.curtailed_mwh
    if standing.lifted_from:
        yield _("Given back, MWh"), standing.restored_mwh
    yield _("Ground"), found.ground
    yield _("Requested by"), found.requested_by
    yield _("Published"), found.confirmed_at
    yield _("Suspends daily and intraday auctions"), standing.suspends_auctions
    yield _("Reasons"), found.reasons


def _sheet(name: str, title: str, totals: Sequence[Total], *, marked: bool) -> Sheet:
    rows = [
        Row(
            browsing.day_label(each.day),
            each.day,
            each.lost,
            note=each.source.label,
            curtailed=each.lost if marked else (),
        )
        for each in totals
    ]
    return Sheet(name, title, _("Day"), rows)


@pages.page("/<int:number>", ANYONE)
def curtailment(tx: Transaction, number: int) -> Reply:
    standing = records.find(tx, number)
    found = standing.curtailment
    cuts, liftings = effects.cuts_of(tx, found), records.liftings(tx, found)
    restituted = effects.restituted(tx, found) if liftings else []
    totals, own = effects.totals(cuts), effects.visible(tx, cuts)
    columns = [
        Column(_("Day"), "day"),
        Column(_("Capacity"), "source"),
        Column(_("At most"), "most_mw", "MW"),
        Column(_("Curtailed"), "mwh", "MWh"),
    ]
    tables = [Table("totals", totals, columns, _("Totals"))]
    if own:
        title = _("What you lose") if tx.actor.is_participant else _("Who loses what")
        if standing.lifted_from:
            title = _("As curtailed, before the lifting")
        tables[:0] = [_holders_table(tx, own, found, liftings), _effects_table(own, title)]
    if standing.lifted_from:
        tables[:0] = _lifting_tables(liftings, effects.visible(tx, restituted))
    may_lift = tx.actor.may(CURTAIL) and standing.status(tx.now) in _PENDING
    sheets = [_sheet("hours", _("Curtailed from all holders"), totals, marked=True)]
    if back := effects.totals(restituted):
        sheets.append(_sheet("hours-back", _("Given back"), back, marked=False))
    return render(
        tx,
        "capacity/rights/sheets.html",
        title=_("Curtailment of %(direction)s", direction=show_direction(found.direction)),
        facts=list(_facts(tx, standing)),
        actions=[Action(_("Lift the curtailment"), f"{found.path}/lift")] if may_lift else [],
        sheets=sheets,
        tables=tables,
    )


class LiftingForm(Confirmable, lifting.NewLifting):
    pass


@pages.form("/<int:number>/lift", CURTAIL)
def lift(tx: Transaction, number: int) -> Reply:
    standing = records.find(tx, number)
    found, start = standing.curtailment, lifting.earliest_hour(tx, standing.curtailment)

    form = Form(LiftingForm, without=["confirmed"])

    def act(given: LiftingForm) -> Reply:
        nonlocal start
        if given.starts_at and given.starts_at != start:
            lifting.check(tx, standing, given.starts_at)
            start = given.starts_at
            form.ask(given, _("See below what comes back from that hour, and confirm."))
        lifting.lift(tx, number, given)
        return done(found.path, _("The curtailment is lifted, and the holders are told."))

    def preview() -> Iterator[Table]:
        """Worked out once the form has named its hour."""
        back = effects.effects_of(tx, lifting.coming_back(tx, standing, start))
        heading = _("What comes back if it is lifted from %(start)s", start=show_time(start))
        yield _restitutions_table(back, heading)

    return form_page(
        tx,
        _("Lift the curtailment of %(direction)s", direction=show_direction(found.direction)),
        form,
        _("Lift the curtailment"),
        act,
        intro=_(
            "Rights that can still be nominated go back to their holders, who pay back their "
            "reimbursement. Schedules past their cut-off stay curtailed. To correct a curtailment, "
            "lift it and enter a new one."
        ),
        facts=[(_("From"), found.starts_at), (_("Until"), standing.until)],
        tables=preview(),
        back=found.path,
    )


def _plan_facts(plan: Plan) -> Iterator[tuple[str, object]]:
    yield _("In use at most, MW"), plan.in_use_mw
    yield _("Holders"), len({loss.line.holding.company_id for loss in plan.losses})
    yield _("Curtailed, MWh"), plan.mwh
    yield _("Cost, EUR without VAT"), plan.cost
    yield _("Cuts schedules past their cut-off"), plan.cuts_schedules
    yield _("Suspends daily and intraday auctions"), bool(plan.suspended_days)


@dataclass
class _PreviewTable(Table):
    """A preview is the answer to a POST, so the links to its downloads must carry the proposal."""

    asked: str = ""

    def url(self, **changes: str | None) -> str:
        return f"{super().url(**changes)}&{self.asked}"


def _preview_tables(tx: Transaction, plan: Plan) -> list[Table]:
    found = effects.planned(tx, plan)
    asked = urlencode(plan.proposal.model_dump(mode="json", include=_DECIDING))
    return [
        _PreviewTable(each.name, each.rows, each.columns, each.title, each.empty, asked=asked)
        for each in (_holders_table(tx, found, None), _effects_table(found, _("Who loses what")))
    ]


@pages.form("/new", CURTAIL)
def curtail(tx: Transaction) -> Reply:
    previews: list[Plan] = []

    def act(given: Proposal) -> Reply | None:
        previews.append(planning.plan(tx, given))
        if request.form.get("do") != "confirm":
            return None
        confirmed = curtailing.confirm(tx, given, request.form.get("preview", ""))
        return done(confirmed.path, _("The curtailment is published, and the holders are told."))

    form = Form(Proposal, options={"direction": borders.direction_options(tx)})
    if answer := form.submit(tx, act):
        return answer
    if request.args.keys() >= _DECIDING:
        asked = {name: request.args[name] for name in _DECIDING}
        previews.append(planning.plan(tx, parse(Proposal, asked | {"reasons": "–"})))
    plan = previews[0] if previews else None
    return render(
        tx,
        "capacity/rights/curtail.html",
        title=_("Curtail capacity"),
        form=form,
        fingerprint=plan.fingerprint if plan else None,
        facts=list(_plan_facts(plan)) if plan else [],
        tables=_preview_tables(tx, plan) if plan else [],
    )
