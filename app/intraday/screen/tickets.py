"""The screen's ticket: an order whose `valid_until` may be a time of day alone."""

import re
from datetime import time
from secrets import token_hex

from pydantic import Field

from app.core.i18n import N_
from app.core.market_time import at
from app.intraday.orders.bodies import NewOrder
from app.runtime.inputs import Line, parse
from app.runtime.transaction import Transaction

_TIME_OF_DAY = re.compile(r"(?P<hour>[01]?[0-9]|2[0-3]):(?P<minute>[0-5][0-9])")


class Ticket(NewOrder):
    valid_until: Line | None = Field(default=None, title=N_("Valid until"))  # type: ignore[assignment]


def new_reference() -> str:
    """A reference for one ticket, so that a ticket sent twice is entered once."""
    return f"screen-{token_hex(6)}"


def order_of(tx: Transaction, ticket: Ticket) -> NewOrder:
    """A time of day means today's while that is to come, and otherwise the delivery day's."""
    values = dict(ticket)
    if found := _TIME_OF_DAY.fullmatch(ticket.valid_until or ""):
        clock = time(int(found["hour"]), int(found["minute"]))
        values["valid_until"] = at(tx.today if at(tx.today, clock) > tx.now else ticket.day, clock)
    return parse(NewOrder, values)
