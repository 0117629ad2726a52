from datetime import date, datetime, timedelta
from time import monotonic

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import insert, text
from sqlalchemy.exc import IntegrityError
from sqlmodel import SQLModel, select

from app.runtime import archive
from app.runtime.clock import MovableClock
from app.runtime.locks import Lock
from app.runtime.migrate import migrate
from app.runtime.models import ArchiveEntry, ClockOffset, Holiday


def test_the_migrations_give_the_tables_of_the_models(portal):
    migrate(portal.runtime)  # a second time changes nothing
    with portal.runtime.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), SQLModel.metadata) == []


@pytest.mark.parametrize(
    "change", ["UPDATE archive_entry SET action = ''", "DELETE FROM archive_entry"]
)
def test_the_database_refuses_to_change_an_append_only_table(portal, change):
    with portal.tx() as tx:
        archive.record(tx, None, "something.done", "subject")
    with pytest.raises(IntegrityError, match="append-only"), portal.tx() as tx:
        tx.session.exec(text(change))


def test_the_two_half_past_twos_of_october_stay_apart(portal):
    for offset in ("+02:00", "+01:00"):
        portal.clock.now = datetime.fromisoformat(f"2026-10-25 02:30{offset}")
        with portal.tx() as tx:
            archive.record(tx, None, "something.done", "subject")
    with portal.tx() as tx:
        stored = [instant.isoformat() for instant in tx.all(select(ArchiveEntry.at).order_by("id"))]
    assert stored == ["2026-10-25T00:30:00+00:00", "2026-10-25T01:30:00+00:00"]


def test_locks_out_of_order_are_a_fault_even_when_nothing_races(portal):
    with portal.tx() as tx:
        tx.lock(Lock.AUCTION, "a", shared=True)
        tx.lock(Lock.COMPANY, "c")
        tx.lock(Lock.AUCTION, "a", shared=True)
        for key in ("a", "b"):
            with pytest.raises(RuntimeError, match="out of order"):
                tx.lock(Lock.AUCTION, key)


def test_the_clock_is_read_anew_after_a_lock(portal):
    with portal.tx() as tx:
        before = tx.now
        portal.set_time("2027-01-11 10:01")
        assert tx.now == before
        tx.lock(Lock.AUCTION, "a")
        assert tx.now == portal.clock.now


def test_reading_the_databases_clock_stores_no_half_changed_row(portal):
    with portal.reconfigured(clock=MovableClock()).tx() as tx:
        tx.add(ClockOffset())
        holiday = tx.first(select(Holiday))
        holiday.name = None
        holiday.name = f"Renamed in {tx.now.year}"
    with portal.tx() as tx:
        assert tx.get(Holiday, holiday.day).name.startswith("Renamed")


def test_a_failed_statement_names_no_value(portal):
    with pytest.raises(IntegrityError) as raised, portal.tx() as tx:
        tx.run(insert(Holiday), day=date(2027, 1, 1), name="77.77")
    assert "77.77" not in str(raised.value)


def test_the_time_of_arrival_precedes_every_wait_and_never_changes(portal):
    arrived = portal.clock.now - timedelta(seconds=40)
    with portal.runtime.transaction(received=monotonic() - 40) as tx:
        noted = tx.arrived_at
        portal.set_time("2027-01-11 10:01")
        tx.lock(Lock.AUCTION, "a")
        tx.commit()
        assert tx.arrived_at == noted
    assert arrived - timedelta(seconds=10) < noted <= arrived
