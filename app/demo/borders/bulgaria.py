"""The Bulgarian border: three traders register, and the office sells its half."""

from contextlib import suppress
from datetime import date, datetime, time
from uuid import UUID

from app.capacity import borders
from app.capacity.auctions import calendars
from app.capacity.auctions.products import Announcement, OfferedPeriod
from app.capacity.models import CalendarEntry, Horizon
from app.capacity.registration import contracts
from app.capacity.registration.bulgarian import BG_PROCEDURE, Declarations
from app.core.i18n import N_
from app.core.market_time import DAY, at, day_of, month_end, month_start
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.borders.auctions import LICENSED, agree, announce
from app.demo.cast import OFFICE_EMAIL, Firm, playing
from app.formats.table_writer import Cell, write_csv
from app.participants.applications import applying, deciding, windows
from app.participants.applications.models import Application, Channel
from app.runtime.access import AUCTION_OFFICE
from app.runtime.files import Upload
from app.runtime.holidays import working_days
from app.runtime.inputs import parse
from app.runtime.jobs import Job
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

DIRECTIONS = ("MK-BG", "BG-MK")
NTC_MW = 150
NEWLY_FOUND_MW = 50  # in the one week a month that is auctioned


def _apply(
    tx: Transaction, firm: Firm, year: int, scan: Upload
) -> tuple[Application, dict[str, UUID]]:
    """The form starts from the company's data of its Serbian registration."""
    person = [{"name": firm.manager, "telephone": "+000 000 000", "email": firm.email}]
    answers = {
        "bg-particulars": {
            "director": firm.manager,
            "licence_activity": "trade",
            "licence_number": "INVENTED-0000",
            "licence_until": date(year + 5, 12, 31),
            "auctions": person,
            "schedules": person,
            "schedule_email": f"schedules@{firm.slug}.example",
        },
        "bg-declarations": dict.fromkeys(Declarations.model_fields, True),
    }
    application = applying.start(tx, windows.Choice(procedure=BG_PROCEDURE.key, year=year))
    for key, values in answers.items():
        applying.save_section(
            tx, application.id, key, parse(BG_PROCEDURE.section(key).model, values)
        )
    enclosure = applying.NewEnclosure(file=scan, issued_on=tx.today - 7 * DAY, language="mk")
    documents = {
        each.kind: applying.enclose(tx, application.id, each.kind, enclosure).document_id
        for each in BG_PROCEDURE.documents
    }
    applying.submit(tx, application.id)
    return application, documents


def _opening(year: int) -> datetime:
    return at(date(year - 1, 10, 1), time(8))


def _register(tx: Transaction, key: str) -> None:
    year, firm = int(key.split()[0]), LICENSED[int(key.split()[1])]
    arrived, scan = _opening(year) + DAY, cast.scan("Document for the Bulgarian border")
    tx.lock(Lock.REGISTER)
    with suppress(LookupError, Refusal):  # a visitor may have got there first
        with playing(tx, firm.email):
            application, documents = _apply(tx, firm, year, scan)
        application.submitted_at = arrived  # the invented past
        with playing(tx, OFFICE_EMAIL):
            paper = deciding.Paper(
                received_at=arrived, channel=Channel.COURIER, signed_on=day_of(arrived), copies=1
            )
            deciding.record_paper(tx, application.id, paper)
            for kind, document_id in documents.items():
                deciding.accept_document(tx, application.id, kind, document_id)
            deciding.confirm(tx, application.id)
            own = application.company_id, year
            contracts.record_scan(tx, *own, contracts.MailedScan(received_at=arrived, file=scan))
            contracts.record_originals(tx, *own, contracts.Originals(received_at=arrived, copies=4))


REGISTER = Job(
    "demo.register-bg", N_("Demo: a company registers for Bulgaria"), AUCTION_OFFICE, _register
)


def load_calendar(tx: Transaction, year: int) -> None:
    """And open the year's registration."""
    workday = working_days(tx).on_or_after
    rows: list[list[Cell]] = []
    for month in (date(year, number, 1) for number in range(1, 13)):
        dates = [workday(month_start(month, -1).replace(day=n)) for n in (7, 10, 10, 17, 24, 14)]
        rows.append(["monthly", month, *dates])
        week = month + (14 + -month.weekday() % 7) * DAY  # its third full one
        bid_day, invoice = week - 7 * DAY, month_start(month, 1).replace(day=7)
        dates = [bid_day, bid_day, bid_day + DAY, invoice, invoice + 8 * DAY, bid_day + 3 * DAY]
        rows.append(["weekly", week, *dates])
    content = write_csv(["product", "period", *calendars.DATES, "annex"], rows)
    calendars.load(tx, borders.find(tx, "BG"), Upload(name=f"calendar-{year}.csv", content=content))
    window = windows.NewWindow(procedure=BG_PROCEDURE.key, year=year, opens_at=_opening(year))
    windows.announce(tx, window)
    for place in range(len(LICENSED)):
        REGISTER.schedule(tx, f"{year} {place}", tx.now)


def announce_entry(tx: Transaction, entry: CalendarEntry) -> None:
    weekly = entry.horizon is Horizon.WEEKLY
    last = month_end(entry.month)
    if weekly:
        last = min(entry.month + 6 * DAY, last)
    for direction in DIRECTIONS:
        agree(tx, direction, entry.month, last, NTC_MW + (NEWLY_FOUND_MW if weekly else 0))
        periods = [OfferedPeriod(start=entry.month, end=last)]
        announce(tx, Announcement(direction=direction, horizon=entry.horizon, periods=periods))
