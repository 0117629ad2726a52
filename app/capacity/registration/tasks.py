"""The yearly contract in the work lists."""

from collections.abc import Callable, Iterator
from datetime import date, datetime

from sqlmodel import select

from app.capacity.registration import blanks, contracts
from app.capacity.registration.bulgarian import BG_PROCEDURE
from app.core.i18n import _
from app.participants.applications.models import Application, Status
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


def for_office(tx: Transaction) -> Iterator[Task]:
    registered = select(Application.year).filter_by(
        procedure=BG_PROCEDURE.key, status=Status.CONFIRMED
    )
    for year in sorted(set(tx.all(registered.distinct())) - blanks.years(tx)):
        if due := _next_due(tx, year, contracts.scan_due):
            title = _("Publish the %(year)s contract for the Bulgarian border", year=year)
            yield Task(title, f"{contracts.PATH}/blanks?year={year}", due, contracts.RULE)
