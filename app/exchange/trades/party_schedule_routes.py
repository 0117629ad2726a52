"""The page and the API on which a balance responsible party and MEMO see where they differ."""

from datetime import date
from decimal import Decimal
from uuid import UUID

from flask import url_for
from pydantic import Field

from app.core.i18n import N_, _
from app.core.market_time import DAY
from app.exchange.permissions import READ_TOTALS
from app.exchange.trades import party_schedules
from app.exchange.trades.party_schedules import PATH, SEND, Comparison
from app.exchange.trades.schedule_input import SentSchedule
from app.participants.models import Company
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Input
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("exchange_schedules", PATH, Organisation.MEMO)
api = Api("exchange_schedules", PATH, Organisation.MEMO)


class ChosenDay(Input):
    day: Day | None = Field(default=None, title=N_("Delivery day"))


class DeliveryDay(Input):
    day: Day = Field(title=N_("Delivery day"))


class ScheduleForm(SentSchedule, DeliveryDay):
    pass


class DifferenceOut(Output):
    member: str = Field(description="Its EIC.")
    starts_at: Time
    ends_at: Time
    party_mw: Decimal = Field(description="A purchase is positive.")
    memo_mw: Decimal = Field(description="This figure prevails.")


class PartyScheduleOut(Output):
    company_id: UUID
    party: str
    delivery_day: date
    version: int
    at: Time
    differences: list[DifferenceOut] = Field(description="From MEMO's latest nomination.")


def _tables(tx: Transaction, found: list[Comparison]) -> list[Table]:
    party = [] if tx.actor.is_participant else [Column(_("Balance responsible party"), "party")]
    sent = [
        *party,
        Column(_("Version"), "schedule.version"),
        Column(_("Sent"), "schedule.at"),
        Column(_("By"), "schedule.sent_by"),
        Column(_("Agrees with MEMO's"), lambda each: not each.differences),
    ]
    schedules = Table("schedules", found, sent, _("Schedules"), _("None is sent for this day."))
    columns = [
        *party,
        Column(_("Member"), "member"),
        Column(_("From"), "starts_at"),
        Column(_("Until"), "ends_at"),
        Column(_("The party's figure"), "party_mw", "MW"),
        Column(_("MEMO's figure, which prevails"), "memo_mw", "MW"),
        Column(_("Difference"), "difference_mw", "MW"),
    ]
    rows = [difference for each in found for difference in each.differences]
    differences = Table("differences", rows, columns, _("Differences"), _("There are none."))
    return [schedules, differences] if found else [schedules]


@pages.page("", READ_TOTALS)
def overview(tx: Transaction) -> Reply:
    filters = Form(ChosenDay)
    day = filters.filter().day or tx.today
    filters.values = {"day": day, **filters.values}
    actions = [
        Action(_("Day before"), party_schedules.path(day - DAY)),
        Action(_("Day after"), party_schedules.path(day + DAY)),
    ]
    if tx.actor.may(SEND) and party_schedules.members_of(
        tx, tx.get(Company, tx.actor.company), tx.today
    ):
        actions.append(Action(_("Send a schedule"), url_for(".new", day=day), style="primary"))
    intro = _(
        "A balance responsible party can send what it nominates of its members' trades on the "
        "exchange. Where that differs from MEMO's nomination, MEMO's figure prevails."
    )
    title, found = _("Schedules for %(day)s", day=day), party_schedules.comparisons(tx, day)
    return list_page(tx, title, *_tables(tx, found), intro=intro, actions=actions, filters=filters)


@pages.form("/new", SEND)
def new(tx: Transaction) -> Reply:
    def act(sent: ScheduleForm) -> Reply:
        differs = party_schedules.send(tx, sent.day, sent).differences
        message = _("It differs from MEMO's.") if differs else _("It agrees with MEMO's.")
        return done(party_schedules.path(sent.day), message)

    day = Form(ChosenDay).filter().day or tx.today + DAY
    form = Form(ScheduleForm, {"day": day}, without=["positions"])
    intro = _("It replaces your last one for that day. A member that it does not name has zeros.")
    return form_page(tx, _("Send a schedule"), form, _("Send"), act, intro=intro, back=PATH)


def _out(found: Comparison) -> PartyScheduleOut:
    differences = [DifferenceOut.of(each) for each in found.differences]
    return PartyScheduleOut.of(found.schedule, party=found.party, differences=differences)


@api.on("GET", "/<date:day>", READ_TOTALS)
def party_schedule_list(tx: Transaction, day: date) -> Items[PartyScheduleOut]:
    """Where a balance responsible party's schedule differs from MEMO's. MEMO gets every party's.

    The latest version of each is compared. The list is empty until a schedule is sent for the day.
    """
    return Items(items=[_out(each) for each in party_schedules.comparisons(tx, day)])


@api.on("PUT", "/<date:day>", SEND)
def send_party_schedule(tx: Transaction, day: date, body: SentSchedule) -> PartyScheduleOut:
    """Send a balance responsible party's schedule of its members' trades on the exchange.

    It becomes a new version unless it equals the last, and the answer compares it with MEMO's
    figures. The day must be yesterday, today or tomorrow (409). 403 if the company is balance
    responsible for no member.
    """
    return _out(party_schedules.send(tx, day, body))
