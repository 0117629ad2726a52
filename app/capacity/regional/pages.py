from collections.abc import Sequence

from flask import request

from app.capacity import borders
from app.capacity.borders import Mode
from app.capacity.regional import importing
from app.capacity.regional.importing import RegionalResult
from app.capacity.regional.reading import PeriodRead
from app.core.i18n import _
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Column, Table

pages = Pages("capacity_regional", "/capacity", Organisation.MEPSO)


def _preview(tx: Transaction, periods: Sequence[PeriodRead]) -> Table:
    names = {eic: company.name for eic, company in importing.accounts(tx, periods).items()}
    columns = [
        Column(_("From"), lambda row: row[0].starts_at),
        Column(_("Until"), lambda row: row[0].ends_at),
        Column(_("Price"), lambda row: row[0].figures.price, "EUR/MWh"),
        Column(_("EIC"), lambda row: row[1]),
        Column(_("Company"), lambda row: names.get(row[1], _("No account in the portal"))),
        Column(_("Won"), lambda row: row[0].wins[row[1]].mw, "MW"),
    ]
    rows = [(period, eic) for period in periods for eic in period.wins]
    title = _("The file is in order. Choose it again to import it.")
    return Table("preview", rows, columns, title, _("Nobody won capacity."))


@pages.form("/regional-results", AUCTION_OFFICE)
def take_over(tx: Transaction) -> Reply:
    previews = []

    def act(given: RegionalResult) -> Reply | None:
        if request.form.get("do") == "import":
            return done(importing.take_over(tx, given).path, _("The result is imported."))
        previews.append(_preview(tx, importing.check(tx, given)))
        return None

    form = Form(RegionalResult, options={"direction": borders.direction_options(tx, Mode.REGIONAL)})
    title = _("Import a regional office's result")
    return form.submit(tx, act) or render(
        tx, "capacity/regional.html", title=title, form=form, tables=previews
    )
