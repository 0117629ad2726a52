"""The numbers of the rules on use and transfer, as dated settings."""

from datetime import time

from pydantic import Field

from app.core.i18n import N_
from app.runtime.access import AUCTION_OFFICE
from app.runtime.inputs import Input, TimeOfDay, Whole
from app.runtime.settings import Setting


class TransferRules(Input):
    closes: TimeOfDay = Field(default=time(12), title=N_("Transfers close at"))
    confirm_hours: Whole = Field(default=4, ge=1, le=72, title=N_("Hours to confirm a transfer"))
    answer_days: Whole = Field(
        default=1, ge=1, le=10, title=N_("Working days for the office to answer a request")
    )


class SerbianRules(TransferRules):
    closes_days: Whole = Field(
        default=3, ge=2, le=30, title=N_("Transfers close, days before the first day of use")
    )
    opens_days: Whole = Field(
        default=6, ge=2, le=60, title=N_("Transfers open, days before the month")
    )
    opens: TimeOfDay = Field(default=time(12), title=N_("Transfers open at"))
    backup_days: Whole = Field(
        default=3, ge=2, le=30, title=N_("Written requests close, working days before use")
    )
    backup_closes: TimeOfDay = Field(default=time(15), title=N_("Written requests close at"))
    credit_note_day: Whole = Field(
        default=10, ge=1, le=28, title=N_("A credit note is due by this day of the next month")
    )


class BulgarianRules(TransferRules):
    returns_close: TimeOfDay = Field(
        default=time(10), title=N_("Returns close on Monday of the week before at")
    )
    first_come_closes: TimeOfDay = Field(default=time(9), title=N_("First-come requests close at"))


class NominationRules(Input):
    long_term: TimeOfDay = Field(
        default=time(8), title=N_("Cut-off on the day before: yearly, monthly and weekly rights")
    )
    day_ahead: TimeOfDay = Field(
        default=time(15, 30), title=N_("Cut-off on the day before: daily and first-come rights")
    )
    intraday_minutes: Whole = Field(
        default=45, ge=0, le=600, title=N_("Cut-off for intraday rights, minutes before the hour")
    )


RS_RIGHTS = Setting(
    "rs-rights", N_("Serbian border: transfers and curtailment"), SerbianRules, AUCTION_OFFICE
)
BG_RIGHTS = Setting(
    "bg-rights",
    N_("Bulgarian border: transfers, returns and first-come"),
    BulgarianRules,
    AUCTION_OFFICE,
)
NOMINATIONS = Setting("nominations", N_("Nominations of capacity"), NominationRules, AUCTION_OFFICE)
