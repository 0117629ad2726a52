"""The log of activations, and the requests that providers acknowledge."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from urllib.parse import urlencode
from uuid import UUID

from flask import Response, request, url_for

from app.balancing import documents
from app.balancing.dispatch import activation_requests, dispatching
from app.balancing.dispatch.activation_requests import ACKNOWLEDGE, Requested, Status
from app.balancing.dispatch.pages import stamp
from app.balancing.engine.hours import show_clock
from app.balancing.page_layout import DayFilter, page
from app.balancing.permissions import EITHER_SIDE
from app.core.i18n import _, pgettext
from app.core.market_time import day_of
from app.runtime.access import Organisation
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, is_htmx, list_page, local_url
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("balancing_activations", "/balancing", Organisation.MEPSO)

ONE = "/activation-requests/<uuid:activation_request_id>"


def _activations_table(tx: Transaction, day: date | None) -> Table:
    columns = [
        Column(_("Day"), lambda each: day_of(each.hour)),
        Column(_("Time"), lambda each: show_clock(each.starts_at, each.ends_at)),
        Column(_("Direction"), "direction"),
        Column(_("Step"), "change"),
        Column(_("Need"), "need_mw", "MW"),
        Column(pgettext("activation", "Called"), "called_mw", "MW"),
        Column(_("Channel"), "channel"),
        Column(_("Recorded"), "recorded_at", seconds=True),
        Column(_("By"), "recorded_by"),
        Column(_("Remark"), "note"),
    ]
    return Table(
        "activations",
        dispatching.activations(tx, day),
        columns,
        _("Activations"),
        _("There are none."),
    )


def _requests_table(tx: Transaction, rows: Listing[Requested]) -> Table:
    columns = [
        Column(_("Day"), lambda row: day_of(row.activation.hour)),
        Column(
            _("Time"),
            lambda r: show_clock(r.activation.starts_at, r.activation.ends_at),
            link=lambda r: r.request.path,
        ),
        *([] if tx.actor.is_participant else [Column(_("Provider"), lambda row: row.company)]),
        Column(_("Direction"), lambda row: row.activation.direction),
        Column(_("Total"), lambda row: row.request.mw, "MW"),
        Column(_("Sent"), lambda row: row.activation.recorded_at, seconds=True),
        Column(_("Status"), lambda row: row.status(tx.now)),
        Column(_("Acknowledged"), lambda row: row.request.acknowledged_at, seconds=True),
        Column(_("By"), lambda row: row.request.acknowledged_by),
    ]
    return Table("requests", rows, columns, _("Activation requests"), _("There are none."))


@pages.page("/activations", EITHER_SIDE)
def requests(tx: Transaction) -> Reply:
    seen, own = stamp(tx), tx.actor.is_participant
    if is_htmx() and request.args.get("seen") == seen:
        return Response(status=204)
    filters = Form(DayFilter)
    day = filters.filter().day
    return page(
        tx,
        _("Activations of mFRR"),
        *([] if own else [_activations_table(tx, day)]),
        _requests_table(tx, activation_requests.listing(tx, day)),
        filters=filters,
        template="balancing/activations.html",
        intro=_("Keep this page open: a new request appears within seconds.") if own else "",
        block="live",
        is_update=is_htmx(),
        waiting=activation_requests.live(tx) if own else [],
        calls=activation_requests.own_calls(tx) if own else {},
        may_acknowledge=tx.actor.may(ACKNOWLEDGE),
        live_url=f"{request.path}?{urlencode(request.args.to_dict() | {'seen': seen})}",
        show_clock=show_clock,
        day_of=day_of,
    )


def _actions(tx: Transaction, found: Requested) -> Iterator[Action]:
    here = found.request.path
    if tx.actor.may(ACKNOWLEDGE) and found.status(tx.now) is Status.WAITING:
        yield Action(_("Acknowledge"), f"{here}/acknowledge", post=True, style="primary")
    yield Action(_("Activation (XML)"), f"{here}/activation.xml")


@pages.page(ONE, EITHER_SIDE)
def one_request(tx: Transaction, activation_request_id: UUID) -> Reply:
    asked, called, name = found = activation_requests.find(tx, activation_request_id)
    columns = [
        Column(_("Unit"), lambda line: line["unit"]),
        Column(_("EIC"), lambda line: line["unit_eic"]),
        Column(_("Rank"), lambda line: line["rank"]),
        Column(pgettext("activation", "Called"), lambda line: line["mw"], "MW"),
        Column(_("Price"), lambda line: Decimal(line["price"]), "EUR/MWh"),
    ]
    facts = [
        (_("Provider"), name),
        (_("Status"), found.status(tx.now)),
        (_("Day"), day_of(called.hour)),
        (_("Time"), show_clock(called.starts_at, called.ends_at)),
        (_("Direction"), called.direction),
        (_("Total, MW"), asked.mw),
        (_("Channel"), called.channel),
        (_("Dispatcher"), called.recorded_by),
        (_("Acknowledged"), asked.acknowledged_at),
    ]
    return list_page(
        tx,
        _("Activation request"),
        Table("lines", asked.lines, columns),
        intro=_("It replaces earlier requests for these minutes. 0 MW releases a bid.")
        if tx.now < called.ends_at
        else _("Its time is over, so it asks for nothing any more."),
        facts=facts,
        actions=_actions(tx, found),
    )


@pages.action(f"{ONE}/acknowledge", ACKNOWLEDGE)
def acknowledge(tx: Transaction, activation_request_id: UUID) -> Reply:
    activation_requests.acknowledge(tx, activation_request_id)
    back = local_url(request.args.get("back"), url_for(".requests"))
    return done(back, _("The request is acknowledged."))


@pages.page(f"{ONE}/activation.xml", EITHER_SIDE)
def activation_document(tx: Transaction, activation_request_id: UUID) -> Reply:
    return send_file(tx, documents.activation(tx, activation_request_id))
