"""A time of arrival that the office types by hand, and the check that it can be true."""

from datetime import datetime

from pydantic import Field

from app.core.i18n import N_, _
from app.core.market_time import show_time
from app.core.refusal import Refusal
from app.runtime.inputs import Input, Instant
from app.runtime.transaction import Transaction


class ArrivalTime(Input):
    received_at: Instant = Field(
        title=N_("Arrived"), description=N_("Deadlines count from this time.")
    )


def require_possible(
    tx: Transaction,
    arrived: datetime,
    *,
    since: datetime | None,
    recorded_at: datetime | None = None,
    field: str = "received_at",
) -> None:
    """Refuse a time in the future, or before `since`, which is when the thing it answers began.

    A correction passes `recorded_at`: whatever the office held by then cannot have come later.
    """
    if arrived > tx.now:
        message = _("The time of arrival is in the future.")
    elif since and arrived < since.replace(second=0, microsecond=0):  # it is typed to the minute
        message = _("It cannot have arrived before %(time)s.", time=show_time(since))
    elif recorded_at and arrived > recorded_at:
        message = _("It was here already on %(time)s.", time=show_time(recorded_at))
    else:
        return
    raise Refusal(message, field=field)
