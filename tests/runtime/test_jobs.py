from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlmodel import select

from app.runtime import archive, jobs, scheduler
from app.runtime.access import OFFICE
from app.runtime.jobs import Job
from app.runtime.models import ArchiveEntry


@pytest.fixture
def broken():
    return set()


@pytest.fixture
def job(broken):
    def run(tx, key):
        archive.record(tx, None, "test.ran", key)
        if key in broken:
            raise ValueError("secret 777.7")

    return Job("test", "Test", OFFICE, run)


def with_job(portal, job, **minutes_from_now):
    portal = portal.reconfigured(all_parts=[*portal.runtime.all_parts, job])
    with portal.tx() as tx:
        for key, minutes in minutes_from_now.items():
            job.schedule(tx, key, tx.now + timedelta(minutes=minutes))
    return portal


def ran(portal):
    with portal.tx() as tx:
        return tx.all(select(ArchiveEntry.subject).filter_by(action="test.ran").order_by("id"))


def test_late_and_parallel_schedulers_run_each_job_once_in_order_of_due_time(portal, job):
    portal = with_job(portal, job, c=3, a=1, future=61, b=2, d=60)
    portal.clock.now += timedelta(hours=1)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(scheduler.tick, [portal.runtime] * 3))
    assert ran(portal) == ["a", "b", "c", "d"]


def test_a_failing_job_is_undone_shown_and_retried_and_stops_no_other(portal, job, broken):
    portal = with_job(portal, job, a=-2, b=-1)
    broken.add("a")
    assert jobs.run_due(portal.runtime) == 2

    assert ran(portal) == ["b"]
    assert "Failed: Test, a. ValueError" in portal.office.tasks()
    broken.clear()
    assert jobs.run_due(portal.runtime) == 0
    portal.clock.now += timedelta(minutes=1)
    jobs.run_due(portal.runtime)
    assert ran(portal) == ["b", "a"]
    assert not any("Failed" in title for title in portal.office.tasks())


def test_a_daily_job_runs_once_for_each_day_missed(portal):
    nightly = jobs.daily(
        "test", "Test", OFFICE, lambda tx, day: archive.record(tx, None, "test.ran", day)
    )
    portal = with_job(portal, nightly)
    scheduler.tick(portal.runtime)
    portal.set_time("2027-01-14 00:59")
    scheduler.tick(portal.runtime)
    assert ran(portal) == ["2027-01-11", "2027-01-12", "2027-01-13"]


def test_a_round_that_is_out_of_time_leaves_the_rest_due(portal, job):
    portal = with_job(portal, job, a=0)
    assert scheduler.tick(portal.runtime, seconds=0).jobs_attempted == 0
    scheduler.tick(portal.runtime)
    assert ran(portal) == ["a"]
