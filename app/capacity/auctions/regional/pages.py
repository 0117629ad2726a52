from collections.abc import Sequence
from typing import Any, NamedTuple

from flask import request, url_for

from app.capacity import borders
from app.capacity.auctions import finding
from app.capacity.auctions.regional import importing
from app.capacity.auctions.regional.importing import RegionalResult
from app.capacity.auctions.regional.reading import PeriodRead, Win
from app.capacity.borders import Mode
from app.capacity.models import Auction
from app.core.i18n import _
from app.runtime import files
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Column, Table

pages = Pages("capacity_regional", "/capacity", Organisation.MEPSO)


class _Winner(NamedTuple):
    period: PeriodRead
    eic: str
    win: Win


def _preview(tx: Transaction, periods: Sequence[PeriodRead]) -> Table:
    names = {eic: company.name for eic, company in importing.accounts(tx, periods).items()}
    columns = [
        Column(_("From"), "period.starts_at"),
        Column(_("Until"), "period.ends_at"),
        Column(_("Price"), "period.figures.price", "EUR/MWh"),
        Column(_("EIC"), "eic"),
        Column(_("Company"), lambda row: names.get(row.eic, _("No admitted company has this EIC"))),
        Column(_("Won"), "win.mw", "MW"),
        Column("CAI", "win.cai"),
    ]
    rows = [_Winner(period, eic, win) for period in periods for eic, win in period.wins.items()]
    return Table(
        "preview", rows, columns, _("Winners"), _("Nobody won capacity."), downloadable=False
    )


@pages.form("/regional-results", AUCTION_OFFICE)
def import_result(tx: Transaction) -> Reply:
    checked: dict[str, Any] = {"checked": None}

    def act(given: RegionalResult) -> Reply | None:
        if request.form.get("do") == "import":
            return done(importing.import_result(tx, given).path, _("The result is imported."))
        preview = _preview(tx, importing.check(tx, given))
        checked.update(tables=[preview], checked=files.set_aside(tx, given.file))
        form.without = ["file"]
        return None

    annulled = tx.session.get(Auction, request.args.get("again", ""))
    options = {"direction": borders.direction_options(tx, Mode.REGIONAL)}
    form = Form(RegionalResult, annulled.model_dump() if annulled else {}, options)
    title = _("Import a regional office's result")
    return form.submit(tx, act) or render(
        tx, "capacity/regional.html", title=title, form=form, **checked
    )


@pages.form("/auctions/<auction_id>/annul", AUCTION_OFFICE)
def annul(tx: Transaction, auction_id: str) -> Reply:
    auction = tx.get(Auction, auction_id)

    def act(given: Reason) -> Reply:
        importing.annul(tx, auction_id, given.reason)
        again = url_for(".import_result", again=auction_id)
        return done(again, _("The import is annulled, and its winners are told."))

    intro = _(
        "Its capacity is withdrawn from the winners, and their nominations of it are set to zero. "
        "The right result can then be imported under the same name."
    )
    return form_page(
        tx,
        _("Annul the import of %(auction)s", auction=auction_id),
        Form(Reason),
        _("Annul the import"),
        act,
        intro=intro,
        facts=[(_("Product"), finding.title(auction))],
        back=auction.path,
    )
