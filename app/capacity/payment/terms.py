"""The numbers of the payment rules, and the dates that follow from them."""

from datetime import date, timedelta

from pydantic import Field

from app.billing.permissions import OFFICE_FINANCE
from app.capacity.auctions import calendars
from app.capacity.models import Auction, CalendarEntry, Horizon, Rulebook, Venue
from app.capacity.payment.models import Instalment, Scheme
from app.core.i18n import N_
from app.core.market_time import DAY, day_of, month_start
from app.runtime.access import AUCTION_OFFICE
from app.runtime.holidays import working_days
from app.runtime.inputs import Input, Whole
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction

MEPSO_STAFF = AUCTION_OFFICE | OFFICE_FINANCE

# Where the calendar has no entry: about as in the calendar of 2024.
YEARLY_INVOICE_LEAD = timedelta(days=45)
USUAL_OFFER_DAY = 5


class PaymentTerms(Input):
    grace_days: Whole = Field(
        default=2, ge=0, le=20, title=N_("Working days after the due date until a promise is lost")
    )
    daily_return_days: Whole = Field(
        default=3, ge=0, le=20, title=N_("Working days from paying arrears to a daily auction")
    )
    least_working_days: Whole = Field(
        default=3, ge=0, le=20, title=N_("Working days left to pay an invoice that is issued late")
    )
    days_to_pay: Whole = Field(
        default=8, ge=1, le=60, title=N_("Days to pay, where the calendar has no due date")
    )
    bulgarian_lead_days: Whole = Field(
        default=8, ge=1, le=28, title=N_("Bulgarian rules: days from the invoice to its month")
    )


PAYMENT_TERMS = Setting("capacity-payment", N_("Capacity: payment"), PaymentTerms, MEPSO_STAFF)


def terms_of(instalment: Instalment) -> PaymentTerms:
    return PaymentTerms.model_validate(instalment.terms)


def scheme_of(auction: Auction) -> Scheme:
    if auction.venue is Venue.REGIONAL:
        return Scheme.ELSEWHERE
    if auction.horizon.is_hourly:
        return Scheme.HOURLY
    if auction.rulebook is Rulebook.BG:
        return Scheme.BG_WEEKLY if auction.horizon is Horizon.WEEKLY else Scheme.BG_MONTHLY
    return Scheme.RS_YEARLY if auction.horizon is Horizon.YEARLY else Scheme.RS_MONTHLY


def calendar_entry(tx: Transaction, auction: Auction, month: date) -> CalendarEntry | None:
    """The published dates for this month of the auction, or for its week."""
    first_day = auction.first_day if auction.horizon is Horizon.WEEKLY else month
    return calendars.entry_for(tx, auction.border, auction.horizon, first_day)


def planned_dates(
    tx: Transaction, auction: Auction, month: date, terms: PaymentTerms
) -> tuple[date, date]:
    """When this month of the auction is invoiced, and when that falls due."""
    scheme, to_pay = scheme_of(auction), timedelta(days=terms.days_to_pay)
    entry = calendar_entry(tx, auction, month)
    if scheme in (Scheme.HOURLY, Scheme.BG_WEEKLY):
        following = month_start(month, 1)
        if entry and entry.invoice >= following:
            return entry.invoice, entry.due
        invoice_on = working_days(tx).on_or_after(following)
        return invoice_on, max(invoice_on + to_pay, entry.due if entry else date.min)
    bid_day = day_of(auction.closes_at)
    if entry and entry.invoice >= bid_day:
        invoice_on, due_on = entry.invoice, entry.due
    else:
        invoice_on = bid_day + DAY
        if auction.horizon is Horizon.YEARLY:
            invoice_on = max(invoice_on, month - YEARLY_INVOICE_LEAD)
        due_on = working_days(tx).on_or_after(invoice_on + to_pay)
    if scheme is Scheme.BG_MONTHLY:
        invoice_on = max(bid_day, min(invoice_on, month - terms.bulgarian_lead_days * DAY))
        due_on = max(invoice_on, min(due_on, max(month, auction.first_day) - DAY))
    return invoice_on, due_on


def day_before_offer(tx: Transaction, border: str, month: date) -> date:
    """The day before 1M, on which a month's offered capacity is published."""
    entry = calendars.entry_for(tx, border, Horizon.MONTHLY, month)
    usual = month_start(month, -1).replace(day=USUAL_OFFER_DAY)
    return (entry.offer_published if entry else usual) - DAY
