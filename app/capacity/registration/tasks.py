"""The yearly contract in the work lists."""

from collections.abc import Callable, Iterator
from datetime import date, datetime

from app.capacity.registration import contracts
from app.core.i18n import _
from app.runtime.transaction import Transaction
from app.runtime.work import Task

YEARS = 2  # this one and the next


def _next_due(
    tx: Transaction, year: int, due: Callable[[Transaction, date], datetime]
) -> datetime | None:
    """The deadline of the first month of that year that is not lost yet."""
    deadlines = (due(tx, date(year, month, 1)) for month in range(1, 13))
    return next((deadline for deadline in deadlines if deadline > tx.now), None)


def for_participant(tx: Transaction) -> Iterator[Task]:
    for _company, contract in contracts.listing(tx).slice(tx, YEARS).items:
        year = contract.year
        if not contract.scan_received_at and (due := _next_due(tx, year, contracts.scan_due)):
            title = _("Send the scan of the %(year)s contract for the Bulgarian border", year=year)
            yield Task(title, f"{contracts.PATH}/{year}/send", due, contracts.RULE)
        if not contract.originals_received_at and (
            due := _next_due(tx, year, contracts.originals_due)
        ):
            title = _("Deliver the originals of the %(year)s contract to MEPSO", year=year)
            yield Task(title, contracts.PATH, due, contracts.RULE)
