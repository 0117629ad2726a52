"""Promises and annexes, for their holder and for the office."""

from collections.abc import Iterator
from uuid import UUID

from flask import url_for

from app.billing.models import Invoice
from app.billing.permissions import EITHER_SIDE
from app.capacity.models import Auction
from app.capacity.payment import annex_arrivals, annexes, effects, overviews
from app.capacity.payment.annex_pdf import pdf_of
from app.capacity.payment.models import Annex
from app.core.i18n import _
from app.participants.models import Company
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Input, Reason
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_payment", "/capacity", Organisation.MEPSO)


def invoice_column(tx: Transaction) -> Column:
    def link(invoice: Invoice | None) -> str | None:
        return invoice.path if invoice and tx.actor.may(EITHER_SIDE) else None

    return Column(
        _("Invoice"), lambda row: row.invoice and row.invoice.number, link=lambda r: link(r.invoice)
    )


def _promise_columns(tx: Transaction) -> list[Column]:
    return [
        *([] if tx.actor.is_participant else [Column(_("Company"), "company")]),
        Column(
            _("CAI"), "promise.cai", link=lambda r: f"/capacity/auctions/{r.promise.auction_id}"
        ),
        Column(_("From"), "first_day"),
        Column(_("To"), "last_day"),
        Column(_("Capacity"), "promise.mw", "MW"),
        Column(_("Price"), "promise.price", "EUR/MWh"),
        Column(_("Fee"), "fee", "EUR"),
        Column(_("Invoice day"), lambda r: r.invoice.issued_on if r.invoice else r.invoice_on),
        invoice_column(tx),
        Column(_("Status"), "promise.state"),
    ]


@pages.page("/promises", overviews.READER)
def promise_list(tx: Transaction) -> Reply:
    columns, empty = _promise_columns(tx), _("There are none.")
    intro = _(
        "A result is a promise. It becomes allocated capacity when its month is paid for and, "
        "under the Bulgarian rules, its annex is signed. Daily and intraday capacity is allocated "
        "at once, and invoiced after the month."
    )
    return list_page(
        tx,
        _("Promised capacity"),
        Table("coming", overviews.promises(tx, past=False), columns, _("Now and to come"), empty),
        Table("past", overviews.promises(tx, past=True), columns, _("Past"), empty),
        intro=intro,
    )


def auction_panel(tx: Transaction, auction: Auction) -> Iterator[Table]:
    if auction.cleared_at and not auction.horizon.is_hourly and tx.actor.may(overviews.READER):
        own = overviews.promises(tx, auction_id=auction.id)
        if own.slice(tx, 1).items:
            yield Table("promises", own, _promise_columns(tx), _("Promises and payment"))


@pages.page("/annexes", annexes.READER)
def annex_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Auction"), "annex.auction_id", link=lambda row: row.annex.path),
        *([] if tx.actor.is_participant else [Column(_("Company"), "company.name")]),
        Column(_("Sent by MEPSO"), "annex.sent_at"),
        Column(_("Due before"), "annex.deadline"),
        Column(_("Returned"), "annex.returned_at"),
        Column(_("Checked"), "annex.checked_at"),
        Column(_("Status"), lambda row: row.annex.status(tx.now)),
    ]
    empty = _("A winner on the Bulgarian border gets an annex to sign. There are none.")
    return list_page(
        tx, _("Contract annexes"), Table("annexes", annexes.listing(tx), columns, empty=empty)
    )


def _annex_actions(tx: Transaction, annex: Annex) -> Iterator[Action]:
    if annex.signed_copy_id:
        yield Action(_("MEPSO's signed copy"), url_for(".annex_signed_copy", annex_id=annex.id))
    yield Action(_("The annex as PDF"), url_for(".annex_pdf", annex_id=annex.id))
    if annex.scan_id:
        yield Action(_("The returned scan"), url_for(".annex_scan", annex_id=annex.id))
    if tx.actor.may(AUCTION_OFFICE):
        yield from _office_actions(tx, annex)


def _office_actions(tx: Transaction, annex: Annex) -> Iterator[Action]:
    send = url_for(".send_signed", annex_id=annex.id)
    if not annex.sent_at:
        yield Action(_("Send the signed copy"), send, style="primary")
    elif not annex.missed(tx.now):
        yield Action(_("Send another copy"), send)
    accept = url_for(".accept", annex_id=annex.id)
    if annex.returned_at and not annex.checked_at:
        yield Action(_("The scan is in order"), accept, post=True, style="primary")
    elif annex.scan_arrived_at and not annex.returned_at:
        yield Action(_("Take the rejection back"), accept)
    if annex.scan_arrived_at:
        yield Action(_("Correct the arrival"), annex_arrivals.ARRIVAL.link(annex.id))
    if annex.missed(tx.now) and not annex.pardoned_at:
        yield Action(_("Lift the bar"), url_for("capacity_arrears.pardon_annex", annex_id=annex.id))
    if annex.returned_at:
        yield Action(_("Reject the scan"), url_for(".reject", annex_id=annex.id), style="danger")


@pages.form("/annexes/<uuid:annex_id>", annexes.READER)
def annex(tx: Transaction, annex_id: UUID) -> Reply:
    shown, office = annexes.find(tx, annex_id), tx.actor.may(AUCTION_OFFICE)

    def act(given: annexes.SignedScan) -> Reply:
        return done(annexes.hand_in(tx, annex_id, given).path, _("The signed annex is in."))

    title = _("Annex for %(auction)s", auction=shown.auction_id)
    facts = [
        (_("Status"), shown.status(tx.now)),
        (_("Company"), tx.get(Company, shown.company_id).name),
        (_("Sent by MEPSO"), shown.sent_at),
        (_("Due before"), shown.deadline),
        (_("Returned"), shown.returned_at),
        (_("Checked"), shown.checked_at),
        *([(_("Bar lifted"), shown.pardoned_at)] if shown.pardoned_at else []),
        *([(_("Last scan rejected"), shown.rejection)] if shown.rejection else []),
    ]
    actions = _annex_actions(tx, shown)
    may_sign = office or (tx.actor.may(annexes.SIGNER) and not shown.missed(tx.now))
    if shown.returned_at or not may_sign:
        return list_page(tx, title, facts=facts, actions=actions)
    form = Form(annexes.SignedScan, without=() if office else ("received_at",))
    intro = _("Print it, sign and seal it, and upload the scan as PDF, PNG or JPEG.")
    if not shown.sent_at:
        intro = _("No deadline runs until MEPSO has sent its signed copy.") + " " + intro
    return form_page(tx, title, form, _("Hand in"), act, intro=intro, facts=facts, actions=actions)


@pages.form("/annexes/<uuid:annex_id>/send", AUCTION_OFFICE)
def send_signed(tx: Transaction, annex_id: UUID) -> Reply:
    shown = annexes.find(tx, annex_id)

    def act(given: FileInput) -> Reply:
        annexes.send_signed(tx, annex_id, given.file)
        return done(url_for(".annex_list"), _("The signed copy is sent."))

    return form_page(
        tx,
        _("Send the signed copy"),
        Form(FileInput),
        _("Send"),
        act,
        intro=_("Print the annex, have it signed for MEPSO, and upload the scan."),
        facts=[
            (_("Company"), tx.get(Company, shown.company_id).name),
            (_("Auction"), shown.auction_id),
            (_("To be returned before"), annexes.due_if_sent_now(tx, shown)),
        ],
        actions=[Action(_("The annex as PDF"), url_for(".annex_pdf", annex_id=annex_id))],
        back=shown.path,
    )


@pages.page("/annexes/<uuid:annex_id>/signed-copy", annexes.READER)
def annex_signed_copy(tx: Transaction, annex_id: UUID) -> Reply:
    return send_file(tx, annexes.signed_copy_of(tx, annexes.find(tx, annex_id)))


@pages.page("/annexes/<uuid:annex_id>/pdf", annexes.READER)
def annex_pdf(tx: Transaction, annex_id: UUID) -> Reply:
    return send_file(tx, pdf_of(tx, annexes.find(tx, annex_id)))


@pages.page("/annexes/<uuid:annex_id>/scan", annexes.READER)
def annex_scan(tx: Transaction, annex_id: UUID) -> Reply:
    return send_file(tx, annexes.scan_of(tx, annexes.find(tx, annex_id)))


def _preview(tx: Transaction, annex: Annex, sentences: list[str]) -> Facts:
    yield _("Company"), tx.get(Company, annex.company_id).name
    yield _("Auction"), annex.auction_id
    yield _("Arrived"), annex.scan_arrived_at
    yield _("What will change"), " ".join(sentences) or _("No capacity changes hands.")


@pages.form("/annexes/<uuid:annex_id>/reject", AUCTION_OFFICE)
def reject(tx: Transaction, annex_id: UUID) -> Reply:
    shown = annexes.find(tx, annex_id)
    effect = effects.of_scan(tx, shown)

    def act(given: Reason) -> Reply:
        annexes.reject(tx, annex_id, given.reason, previewing.confirmed())
        return done(shown.path, _("The scan is rejected, and the company is told."))

    return form_page(
        tx,
        _("Reject the scan"),
        previewing.form_for(Reason, effect),
        _("Reject"),
        act,
        intro=_(
            "The annex then counts as not returned. After its deadline that costs the capacity."
        ),
        facts=_preview(tx, shown, effect.if_rejected),
        back=shown.path,
    )


@pages.form("/annexes/<uuid:annex_id>/accept", AUCTION_OFFICE)
def accept(tx: Transaction, annex_id: UUID) -> Reply:
    shown = annexes.find(tx, annex_id)
    effect = effects.of_scan(tx, shown)

    def act(_given: Input) -> Reply:
        annexes.accept(tx, annex_id, previewing.confirmed())
        return done(shown.path, _("The scan is accepted."))

    return form_page(
        tx,
        _("Accept the scan"),
        previewing.form_for(Input, effect),
        _("Accept"),
        act,
        facts=_preview(tx, shown, effect.if_accepted),
        back=shown.path,
    )
