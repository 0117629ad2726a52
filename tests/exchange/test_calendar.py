from datetime import date
from importlib import import_module
from pathlib import Path

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlmodel import select

from app import migrations
from app.exchange.market import calendar
from app.exchange.market.models import PaymentStop
from app.runtime import archive, holidays
from app.runtime.models import Holiday


def days_off(working, first, last):
    days = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
    return " ".join(f"{day:%m-%d}" for day in days if day.weekday() < 5 and day not in working)


@pytest.mark.rule("MKT 6/calendar")
def test_clearing_rests_on_the_days_that_memo_announced_for_2026(portal):
    with portal.tx() as tx:
        found = days_off(calendar.working_days(tx), date(2026, 1, 1), date(2026, 4, 30))
    assert found == "01-01 01-06 01-07 01-19 03-20 04-10 04-13"


@pytest.mark.rule("RS A6/holidays")
def test_the_auction_office_rests_on_the_two_orthodox_fridays_and_not_on_epiphany(portal):
    with portal.tx() as tx:
        found = days_off(holidays.working_days(tx), date(2026, 1, 1), date(2026, 6, 30))
    assert found == "01-01 01-07 03-20 04-10 04-13 05-01 05-25 05-29"


def test_an_installation_gets_the_coming_days_but_none_that_was_removed(portal):
    (path,) = Path(migrations.__file__).parent.glob("versions/*_orthodox_days_off.py")
    with portal.tx() as tx:
        tx.session.delete(tx.get(Holiday, date(2025, 4, 18)))  # a Good Friday that is over
        tx.add(Holiday(day=date(2099, 1, 1), name="New Year's Day"))
        archive.record(tx, None, "holiday.removed", date(2099, 5, 29))
        tx.add(PaymentStop(day=date(2099, 1, 6), reason="Closed"))
        calendar.resume_payments(tx, date(2099, 1, 6))
        tx.session.flush()

        with Operations.context(MigrationContext.configure(tx.session.connection())):
            import_module(f"app.migrations.versions.{path.stem}").upgrade()

        assert tx.session.get(Holiday, date(2025, 4, 18)) is None
        assert [each.name for each in holidays.of_year(tx, 2099)][1:] == ["Good Friday"]
        stops = tx.all(select(PaymentStop.day).where(PaymentStop.day > date(2099, 1, 1)))
        assert sorted(stops) == [date(2099, 1, 19), date(2099, 8, 28)]
