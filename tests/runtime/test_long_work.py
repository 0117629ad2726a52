"""Background jobs, through the pages and API of the work that uses them."""

import io
import json
import threading
from datetime import timedelta
from types import SimpleNamespace
from zipfile import ZipFile

import pytest
from sqlmodel import select

from app.billing import long_jobs, statements
from app.billing.models import Payment
from app.capacity.auctions.closing import CLEAR
from app.desk.month_end import routes as month_end
from app.participants.models import ApiCredential, Person
from app.proofs.seals import sealing
from app.runtime import background, scheduler
from app.runtime.access import Organisation, Role
from app.runtime.gateway import gateway_handler
from app.runtime.long_work import asking, progress, working
from app.runtime.migrate import bring_up
from app.runtime.web import long_tables
from app.surveillance.reporting import exports
from tests.billing.bank import invoice_to, open_books
from tests.capacity.market import trader
from tests.exchange.exchange import member, trade
from tests.functions.events import http_event
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text

DAYS = {"first_day": "2027-01-12", "last_day": "2027-01-12"}
EXPORT = "/surveillance/orders-and-trades"
LINES = "date,reference,amount,currency\n2027-01-08,One,10.00,EUR\n2027-01-08,Two,20.00,EUR\n"


class Killed(BaseException):
    """Like the end of a process, it gets past the worker's own handling."""


@pytest.fixture
def clerk(portal):
    return open_books(portal, "2027-01-01", "2027-01-31")


@pytest.fixture
def traded(portal):
    alpha, beta = member(portal, "Alpha"), member(portal, "Beta")
    trade(portal, [(alpha, "10"), (beta, "-10")])
    return alpha


def start(user, path, body=None):
    job = user.api.post(f"{path}/jobs", body, expect=202)
    assert job["status"] == "waiting"
    return job["url"].removeprefix("/api/v1")


def start_import(clerk, content=LINES):
    return start(clerk, "/books/statements", {"file": upload(content)})


def booked(portal):
    with portal.tx() as tx:
        return sorted(tx.all(select(Payment.cents)))


def finished_file(portal, user, page):
    """Follow a job's page to its file."""
    assert page.path.startswith("/background-jobs/") and "Waiting" in page
    assert working.work(portal.runtime) == 1
    assert "is ready" in user.pages.get(page.path)
    return user.pages.http.get(f"{page.path}/file").data


def test_only_who_asked_gets_the_export_and_it_is_the_one_given_at_once(portal, traded):
    regulator = portal.staff(Organisation.REGULATOR, Role.REGULATOR)
    job = start(regulator, EXPORT, DAYS)
    assert start(regulator, EXPORT, DAYS) == job
    regulator.api.get(f"{job}/file", expect=409)

    assert working.work(portal.runtime) == 1

    done = regulator.api.get(job)
    assert (done["status"], done["percent"]) == ("done", 100)
    at_once = regulator.api.get(f"{EXPORT}.zip?first_day=2027-01-12&last_day=2027-01-12")
    later = regulator.api.get(done["file_url"].removeprefix("/api/v1"))
    first, second = (ZipFile(io.BytesIO(each)).read("trades.csv") for each in (at_once, later))
    assert first == second and b"Beta" in first
    for other in (regulator.colleague(Role.REGULATOR), portal.office, traded):
        assert other.api.get("/background-jobs")["items"] == []
        other.api.get(f"{job}/file", expect=404)
        other.pages.get(job, expect=404)


@on_sqlite
def test_pages_answer_at_once_until_the_work_is_large(portal, clerk, traded, monkeypatch):
    analyst = portal.staff(Organisation.SURVEILLANCE, Role.ANALYST)
    invoice = invoice_to(portal, trader(portal, "Gamma", country="RS"), by_post=True)
    export = f"{EXPORT}?first_day=2027-01-12&last_day=2027-01-12"
    originals = f"/books/originals/up-to/{invoice.id}/pdf"
    archive = "/office/archive?archive-search=invoice&archive-download=csv"
    files = {}
    for user, url, module, limit in (
        (analyst, export, exports, "ROWS_AT_ONCE"),
        (traded, "/month-end/workbook.xlsx?first=2027-01-01", month_end, "TRADES_AT_ONCE"),
        (clerk, originals, long_jobs, "ORIGINALS_AT_ONCE"),
    ):
        assert "Content-Disposition" in user.pages.http.get(url).headers
        monkeypatch.setattr(module, limit, 0)
        files[module] = finished_file(portal, user, user.pages.get(url))
    assert b"Beta" in ZipFile(io.BytesIO(files[exports])).read("trades.csv")
    assert "xl/workbook.xml" in ZipFile(io.BytesIO(files[month_end])).namelist()
    assert invoice.number in pdf_text(files[long_jobs])

    at_once = portal.office.pages.http.get(archive).data
    monkeypatch.setattr(long_tables, "ROWS_AT_ONCE", 1)
    assert at_once.count(b"\n") > 2
    assert finished_file(portal, portal.office, portal.office.pages.get(archive)) == at_once
    assert ".csv" in portal.office.pages.get("/background-jobs")


@on_sqlite
def test_a_request_that_lambda_is_about_to_end_names_its_job(portal, clerk, traded, monkeypatch):
    regulator = portal.staff(Organisation.REGULATOR, Role.REGULATOR)
    statement = json.dumps({"file": upload(LINES)}).encode()
    export = f"{EXPORT}.zip?first_day=2027-01-12&last_day=2027-01-12"
    requests = (
        (clerk, "POST", "/books/statements", statement, "/books/statements"),
        (regulator, "GET", export, b"", EXPORT),
        (traded, "GET", "/month-end/workbook.xlsx?first=2027-01-01", b"", "/month-end"),
    )

    def answers(milliseconds):
        context = SimpleNamespace(get_remaining_time_in_millis=lambda: milliseconds)
        for user, method, path, body, job in requests:
            event = http_event(method, f"/api/v1{path}", body, user.api.headers)
            yield gateway_handler(portal.app)(event, context), f"/api/v1{job}/jobs"

    for answer, job in answers(500):
        assert answer["statusCode"] == 413 and job in answer["body"]
    assert booked(portal) == []
    assert [answer["statusCode"] for answer, _job in answers(29_000)] == [201, 200, 200]

    monkeypatch.setattr(exports, "MAX_ROWS", 1)
    assert f"/api/v1{EXPORT}/jobs" in regulator.api.get(export, expect=413)["detail"]


@on_sqlite
def test_a_long_statement_is_imported_from_its_page(portal, clerk, monkeypatch):
    monkeypatch.setattr(long_jobs, "STATEMENT_BYTES_AT_ONCE", 10)
    page = clerk.pages.post("/books/statements/new", {"file": attached(LINES)})
    assert booked(portal) == []
    working.work(portal.runtime)
    assert booked(portal) == [1000, 2000]
    assert "New lines: 2, of which 2 to clear by hand" in clerk.pages.get(page.path)
    polled = clerk.pages.http.get(page.path, headers={"HX-Request": "true"})
    assert polled.headers["HX-Refresh"] == "true"


def test_a_refused_statement_names_its_row_and_books_nothing(portal, clerk):
    job = start_import(clerk, LINES + "2027-01-08,Three,lots,EUR\n")
    working.work(portal.runtime)
    failed = clerk.api.get(job)
    assert (failed["status"], failed["problems"][0]["row"], booked(portal)) == ("failed", 4, [])


@pytest.mark.parametrize("fault", [ZeroDivisionError, Killed])
def test_a_fault_or_crash_while_booking_is_shown_and_undone(portal, clerk, monkeypatch, fault):
    def after_the_lines(*_arguments):
        raise fault("Secret")

    monkeypatch.setattr(statements.matching, "announce", after_the_lines)
    job = start_import(clerk)
    if fault is Killed:
        with pytest.raises(Killed):
            working.work(portal.runtime)
        assert clerk.api.get(job)["status"] == "running"
        assert not working.is_wanted(portal.runtime)
        portal.clock.real += timedelta(minutes=2, seconds=1)
        assert working.is_wanted(portal.runtime)
    working.work(portal.runtime)

    (problem,) = clerk.api.get(job)["problems"]
    assert problem["message"].startswith("The job broke off, and nothing was changed.")
    assert booked(portal) == []


def test_a_worker_that_was_taken_for_crashed_stores_nothing(portal, clerk, monkeypatch):
    read = long_jobs.read_statements

    def slowly(*given):
        portal.clock.real += timedelta(minutes=3)
        working.work(portal.runtime)  # another worker; it could not write if reading held a lock
        return read(*given)

    monkeypatch.setattr(progress, "SECONDS_BETWEEN_SIGNS", 600)
    monkeypatch.setattr(long_jobs, "read_statements", slowly)
    job = start_import(clerk)
    working.work(portal.runtime)
    assert (clerk.api.get(job)["status"], booked(portal)) == ("failed", [])


def test_progress_shows_while_the_job_holds_the_books(portal, clerk, monkeypatch):
    job, seen, signed = start_import(clerk), [], threading.Event()
    put = portal.runtime.storage.put

    def noting(key, content):
        put(key, content)
        if b'"percent":99' in content:
            signed.set()

    def look(*_arguments):
        assert signed.wait(10)
        seen.append(clerk.api.get(job)["percent"])

    monkeypatch.setattr(progress, "SECONDS_BETWEEN_SIGNS", 0.01)
    monkeypatch.setattr(portal.runtime.storage, "put", noting)
    monkeypatch.setattr(statements.matching, "announce", look)
    working.work(portal.runtime)
    assert (seen, clerk.api.get(job)["result"]["new_lines"]) == ([99], 2)


def test_an_import_waits_for_a_near_gate_and_lets_a_download_pass(portal, clerk):
    with portal.tx() as tx:
        CLEAR.schedule(tx, "MKRS-M-202703-1", tx.now + timedelta(minutes=4))
    job, check = start_import(clerk), start(portal.office, "/seals/check")
    working.work(portal.runtime)
    assert (clerk.api.get(job)["status"], portal.office.api.get(check)["status"]) == (
        "waiting",
        "done",
    )
    with portal.tx() as tx:
        CLEAR.cancel(tx, "MKRS-M-202703-1")
    working.work(portal.runtime)
    assert booked(portal) == [1000, 2000]


@on_sqlite
def test_whoever_loses_the_right_neither_imports_nor_fetches(portal, clerk):
    start_import(clerk)
    page = portal.office.pages.post("/office/seals/check-all")
    with portal.tx() as tx:
        tx.first(select(ApiCredential).filter_by(name="Robot")).revoked_at = tx.now
    working.work(portal.runtime)
    assert booked(portal) == []
    assert "Everything sealed is as it was" in portal.office.pages.get(page.path)
    with portal.tx() as tx:
        tx.get(Person, portal.office.id).roles = [Role.STAFF_ADMIN]
    portal.office.pages.get(page.path, expect=404)


@on_sqlite
def test_the_check_of_all_seals_finds_a_changed_row(portal, clerk):
    sealing.catch_up(portal.runtime)
    with portal.runtime.engine.begin() as database:
        database.exec_driver_sql("DROP TRIGGER archive_entry_no_update")
        database.exec_driver_sql("UPDATE archive_entry SET subject = 'Forged' WHERE id = 1")
    try:
        job = start(portal.office, "/seals/check")
        working.work(portal.runtime)
    finally:
        with portal.runtime.engine.begin() as database:
            bring_up(database)
    assert portal.office.api.get(f"{job}/file") == b"archive_entry 1 was changed after seal 1."


@on_sqlite
def test_a_result_is_discarded_after_a_day(portal, traded):
    start(traded, "/month-end")
    working.work(portal.runtime)
    for later, kept in (timedelta(hours=23), True), (timedelta(hours=2), False):
        portal.clock.real += later
        with portal.tx() as tx:
            asking.discard_old(tx)
        assert any(portal.runtime.storage.list_keys("downloads/")) == kept


@on_sqlite
@pytest.mark.thorough
def test_a_server_does_a_job_in_a_process_of_its_own(portal, clerk):
    job = start_import(clerk)
    for worker in portal.runtime.parts(scheduler.Worker):
        background._start_if_waiting(worker, portal.runtime)
    assert (clerk.api.get(job)["status"], booked(portal)) == ("done", [1000, 2000])
