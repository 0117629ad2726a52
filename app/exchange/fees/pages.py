from datetime import date
from functools import partial

from flask import request, url_for

from app.core.i18n import _
from app.exchange.fees import backdating, services
from app.exchange.fees.models import Fee
from app.exchange.fees.prices import PRICES, PRICES_PATH
from app.exchange.membership import members
from app.exchange.permissions import SETTLE
from app.exchange.rules import DEPOSIT_INTEREST
from app.exchange.settlement.models import PATH
from app.exchange.settlement.nettings import OneDay
from app.exchange.settlement.tables import denars
from app.exchange.steps import step
from app.runtime.access import ANYONE, Organisation
from app.runtime.inputs import Input, parse
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("clearing_fees", PATH, Organisation.MEMO)


def _services(tx: Transaction) -> Table:
    columns = [
        Column(_("Day"), "service.day"),
        Column(_("Member"), "member"),
        Column(_("Fee"), "service.fee"),
        Column(_("Quantity"), "service.quantity"),
        Column(_("Description"), "service.text"),
        Column(_("By"), "service.by"),
    ]
    title = _("Services paid by the piece")
    return Table("services", services.listing(tx), columns, title, _("There are none."))


@pages.page("/price-list", ANYONE)
def price_list(tx: Transaction) -> Reply:
    form = Form(OneDay)
    day: date = form.filter().day or tx.today
    prices = PRICES.in_force(tx, day)
    columns = [Column(_("Fee"), lambda fee: fee), Column(_("Price"), prices.price, "MKD")]
    tables, actions = [Table("prices", list(Fee), columns, _("Prices without VAT"))], []
    if prices.discounts:
        columns = [
            Column(_("Name"), "name"),
            Column(_("Fee"), "fee"),
            Column(_("Percent"), "percent"),
            Column(
                _("For"),
                lambda each: (
                    f"M{each.member_number:04}" if each.member_number else _("All members")
                ),
            ),
        ]
        tables.append(Table("discounts", prices.discounts, columns, _("Discounts")))
    if tx.actor.may(SETTLE):
        tables.append(_services(tx))
        actions = [
            Action(_("Change the prices"), f"/office/settings/{PRICES.key}"),
            Action(_("Record a service"), url_for(".record_service")),
            Action(_("Date the interest back"), url_for(".interest_rate")),
        ]
    changes = [version.valid_from for version in PRICES.versions(tx)]
    facts = [
        (_("Holds from"), max((each for each in changes if each <= day), default=None)),
        (_("Next change"), min((each for each in changes if each > day), default=None)),
        (_("The regulator's approval"), prices.approval),
        (_("Interest on deposits, percent a year"), DEPOSIT_INTEREST.in_force(tx, day).percent),
    ]
    intro = _(
        "Fees are invoiced on each month's first working day: transactions for the month before, "
        "and a quarter of the yearly fees at the start of each quarter."
    )
    return list_page(
        tx, _("Price list"), *tables, intro=intro, facts=facts, actions=actions, filters=form
    )


@pages.form("/services/new", SETTLE)
def record_service(tx: Transaction) -> Reply:
    act, options = partial(services.record, tx), {"company_id": members.choices(tx)}
    title, message = _("Record a service"), _("It goes on the next invoice of fees.")
    return step(tx, title, services.NewService, act, PRICES_PATH, message, options=options)


@pages.form("/deposit-interest", SETTLE)
def interest_rate(tx: Transaction) -> Reply:
    def act(given: backdating.LateRate) -> Reply:
        backdating.changes_by(tx, given)
        return done(url_for(".date_back", **given.model_dump(mode="json")))

    form = Form(backdating.LateRate, {"percent": DEPOSIT_INTEREST.in_force(tx).percent})
    intro = _("For a rate that was agreed with the bank earlier, and is entered late.")
    title = _("Date the interest back")
    return form_page(tx, title, form, _("Show what changes"), act, intro=intro, back=PRICES_PATH)


@pages.form("/deposit-interest/confirm", SETTLE)
def date_back(tx: Transaction) -> Reply:
    given = {name: request.args.get(name) for name in backdating.LateRate.model_fields}
    if not all(given.values()):
        return done(url_for(".interest_rate"))
    wanted = parse(backdating.LateRate, given)

    def act(_given: Input) -> Reply:
        backdating.date_back(tx, wanted, previewing.confirmed())
        return done(PRICES_PATH, _("The rate is entered, and the corrections are booked."))

    columns = [
        Column(_("Member"), "name"),
        denars(_("Earned so far"), "before_cents"),
        denars(_("At the new rate"), "after_cents"),
        denars(_("Booked now, before tax"), "booked_cents"),
    ]
    changes = backdating.changes_by(tx, wanted)
    return form_page(
        tx,
        _("Date the interest back"),
        previewing.form_for(Input, changes),
        _("Confirm"),
        act,
        intro=_("What is not booked now goes with the next payment of interest."),
        facts=[
            (_("Interest, percent a year"), wanted.percent),
            (_("Holds from"), wanted.valid_from),
            (_("Next change"), backdating.next_change(tx, wanted)),
        ],
        back=url_for(".interest_rate"),
        tables=[Table("changes", changes, columns, _("What changes"), _("There are none."))],
    )
