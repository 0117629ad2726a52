import gzip
import json
import re
import sys
import time
from types import SimpleNamespace

import pytest
import requests
from click.testing import CliRunner
from flask import Flask, Response, request
from sqlalchemy.event import listen
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

from app.cli import vardar
from app.core.refusal import Refusal
from app.formats.dates import parse_instant
from app.formats.table_reader import Column, read_table
from app.formats.table_writer import XLSX
from app.runtime import migrate, outbox, uptime
from app.runtime.gateway import gateway_handler
from app.runtime.models import ClockOffset
from app.runtime.transaction import RECEIVED
from app.runtime.uptime import Heartbeat
from functions.running import logged
from functions.waking import URGENT_MAIL, Function
from tests.capacity.market import CLOSES, OPENS, announce, trader, won
from tests.functions.events import CONTEXT, SCHEDULE_EVENT, body_of, cold_start, http_event
from tests.support.clients import attached
from tests.support.databases import on_sqlite
from tests.support.samples import PDF, xlsx


@pytest.fixture
def functions(portal, monkeypatch):
    """The environment of the functions, on the portal's database and clock."""
    config = portal.runtime.config
    monkeypatch.setenv("VARDAR_URL", "https://vardar.example")
    monkeypatch.setenv("VARDAR_DATA", str(config.data))
    monkeypatch.setenv("VARDAR_MAIL", "folder")
    monkeypatch.setenv("VARDAR_DATABASE_URL", config.database_url)
    monkeypatch.setenv("VARDAR_SECRET_KEY", config.secret_key)
    monkeypatch.setattr("app.runtime.transaction.DatabaseClock", lambda: portal.clock)
    cold_start("migrate")({}, CONTEXT)
    return cold_start("web"), cold_start("scheduler")


def test_an_auction_runs_through_the_functions(portal, functions):
    web, scheduler = functions
    alpha, auction = trader(portal), announce(portal)
    portal.set_time(f"{OPENS[:10]} 09:01")  # the request arrives a moment before the clock is read
    body = json.dumps({"bids": [{"mw": 10, "price": "2.5"}]}).encode()

    answer = web(http_event("PUT", f"/api/v1{auction}/bids", body, alpha.api.headers), CONTEXT)
    assert answer["statusCode"] == 200
    portal.set_time(f"{CLOSES[:10]} 13:01")
    scheduler(SCHEDULE_EVENT, CONTEXT)
    mails = [path.read_text() for path in (portal.runtime.config.data / "mail").iterdir()]
    assert sum("Subject: Your result" in mail for mail in mails) == 1
    assert scheduler(SCHEDULE_EVENT, CONTEXT) == {"jobs_attempted": 0, "mails_sent": 0}

    assert won(alpha, auction) == [10]
    download = body_of(web(http_event("GET", f"{auction}?result-download=xlsx"), CONTEXT))
    assert read_table(download, "result", [Column("promised")]).wholes("promised") == [10]


def test_a_signed_in_person_uploads_a_file_through_the_gateway(portal, functions):
    web, _scheduler = functions
    alpha, auction = trader(portal), announce(portal)
    cookies = ["other=1", f"__Host-vardar={alpha.pages.http.get_cookie('vardar').value}"]
    page = web(http_event("GET", f"{auction}/bids", cookies=cookies), CONTEXT)
    form = {
        "csrf_token": re.search(r'name="csrf_token" value="([^"]+)"', page["body"])[1],
        "do": "load",
        "file": FileStorage(*attached("Количина;Цена\n17;2,5".encode("cp1251"))),
    }
    boundary, body = encode_multipart(form)
    headers = {"content-type": f'multipart/form-data; boundary="{boundary}"'}
    cookies[1] = page["cookies"][0].partition(";")[0]

    answer = web(http_event("POST", f"{auction}/bids", body, headers, cookies), CONTEXT)

    assert answer["statusCode"] == 200
    assert 'value="17"' in answer["body"]


@pytest.mark.parametrize(
    ("content", "media_type"),
    [(PDF, "application/pdf"), (xlsx([[1]]), XLSX), ("Охрид".encode("cp1251"), "text/csv")],
    ids=["pdf", "xlsx", "cp1251"],
)
def test_bytes_and_several_cookies_pass_both_ways(content, media_type):
    echo = Flask("echo")

    @echo.post("/")
    def answer():
        response = Response(request.get_data(), mimetype=media_type)
        for name, value in request.cookies.items():
            response.set_cookie(name, value)
        return response

    event = http_event("POST", "/", content, cookies=["a=1", "b=2"])
    answered = gateway_handler(echo)(event, CONTEXT)

    assert answered["isBase64Encoded"]
    assert body_of(answered) == content
    assert answered["cookies"] == ["a=1; Path=/", "b=2; Path=/"]


@on_sqlite
def test_only_health_checks_through_the_gateway_are_signs_of_life(portal, functions, monkeypatch):
    web, _scheduler = functions
    monkeypatch.setattr(Heartbeat, "SECONDS_BETWEEN_BEATS", 0)

    def is_down_after(path, *times):
        for time_of_day in times:
            portal.set_time(f"{CLOSES[:10]} {time_of_day}")
            web(http_event("GET", path), CONTEXT)
        with portal.tx() as tx:
            return uptime.down_since(tx, parse_instant(CLOSES)) is not None

    assert not is_down_after("/healthz", "12:56", "12:57")
    assert is_down_after("/api/v1/clock", "12:58", "12:59", "13:00")


def test_a_request_arrives_at_the_gateways_time_but_not_before_lambda_had_it():
    app, waits = Flask("waits"), []

    @app.get("/")
    def note():
        waits.append(time.monotonic() - request.environ[RECEIVED])
        return ""

    def ask(handler, seconds_ago):
        event = http_event("GET", "/")
        event["requestContext"]["timeEpoch"] = 1000 * (time.time() - seconds_ago)
        handler(event, CONTEXT)
        return waits.pop()

    cold = gateway_handler(app, started=time.time() - 15)
    assert 5 <= ask(cold, 5) < 10
    assert ask(cold, 25) < 5  # warm, so only a slow body can have taken that long
    assert 5 <= ask(gateway_handler(app, started=time.time() - 5), 25) < 10


@on_sqlite
def test_the_web_function_wakes_the_scheduler_for_urgent_mail(portal, functions):
    _web, scheduler = functions
    with portal.tx() as tx:
        outbox.queue(tx, "later@example.com", "Ordinary", "")
        tx.mail_is_urgent = True
        outbox.queue(tx, "now@example.com", "Urgent", "")
    calls, function = [], Function("scheduler", URGENT_MAIL)
    function._client = SimpleNamespace(invoke=lambda **call: calls.append(call))

    function.wake()
    (call,) = calls
    scheduler(json.loads(call["Payload"]), CONTEXT)

    assert call["InvocationType"] == "Event"
    (mail,) = (portal.runtime.config.data / "mail").iterdir()
    assert "Subject: Urgent" in mail.read_text()


@on_sqlite
def test_no_function_works_on_a_demos_database(portal, functions):
    with portal.tx() as tx:
        tx.add(ClockOffset())
    for handler in *functions, cold_start("grid"), cold_start("migrate"):
        with pytest.raises(Refusal, match="holds a demo"):
            handler(http_event("GET", "/healthz"), CONTEXT)


def test_in_lambda_a_missing_setting_stops_the_start(monkeypatch):
    monkeypatch.setenv("AWS_LAMBDA_FUNCTION_NAME", "web")
    with pytest.raises(Refusal, match="VARDAR_SECRET_KEY and VARDAR_BUCKET"):
        cold_start("web")


def test_lambda_is_never_handed_a_faults_text():
    with pytest.raises(RuntimeError, match=r"^ValueError$") as raised:
        logged(lambda _event, _context: int("a bid"))({}, CONTEXT)
    assert raised.value.__context__ is None


@on_sqlite
def test_behind_a_cdn_a_static_file_is_kept_only_under_its_own_version(portal):
    behind = portal.reconfigured(static_url="https://cdn.example")
    page = behind.pages.http.get("/")
    (path,) = re.findall(r'"https://cdn.example(/\w+/vardar.css)"', page.text)
    assert "script-src 'self' https://cdn.example;" in page.headers["Content-Security-Policy"]

    kept = behind.pages.http.get(f"/static{path}").headers
    assert (kept["Cache-Control"][-9:], kept["Access-Control-Allow-Origin"]) == ("immutable", "*")
    assert behind.pages.http.get("/static/older/vardar.css").headers["Cache-Control"] == "no-cache"
    assert behind.pages.http.get("/static/older/none.css").status_code == 404


def set_revision(portal, revision):
    with portal.runtime.engine.begin() as connection:
        before = migrate.revision_of(connection)
        connection.exec_driver_sql(f"UPDATE alembic_version SET version_num = '{revision}'")
    return before


@pytest.mark.parametrize("revision", ["0001", "9999"])
def test_no_function_works_on_tables_of_another_version(portal, functions, revision):
    web, scheduler = functions
    fitting = set_revision(portal, revision)
    try:
        for path in "/api/v1/clock", "/", "/healthz":
            assert web(http_event("GET", path), CONTEXT)["statusCode"] == 503
        for handler in scheduler, cold_start("grid"):
            with pytest.raises(Refusal, match="being upgraded"):
                handler(SCHEDULE_EVENT, CONTEXT)
    finally:
        set_revision(portal, fitting)

    assert web(http_event("GET", "/api/v1/clock"), CONTEXT)["statusCode"] == 200
    engine, statements = sys.modules["functions.web"].runtime.engine, []
    listen(engine, "before_cursor_execute", lambda *call: statements.append(str(call)))
    web(http_event("GET", "/api/v1/holidays"), CONTEXT)
    assert statements and not any("alembic_version" in each for each in statements)


@on_sqlite
@pytest.mark.parametrize(("encoding", "status"), [("cp1251", 415), ("utf-16", 415), ("utf-8", 422)])
def test_a_body_that_the_gateway_has_damaged_is_refused(portal, functions, encoding, status):
    web, _scheduler = functions
    sent = f'<?xml version="1.0" encoding="{encoding}"?><a>Охрид</a>'.encode(encoding)
    whole = http_event("POST", "/api/v1/entsoe-documents", sent, trader(portal).api.headers)
    as_text = whole | {"body": sent.decode(errors="replace"), "isBase64Encoded": False}

    assert web(as_text, CONTEXT)["statusCode"] == status
    assert web(whole, CONTEXT)["statusCode"] == 422  # it is read, and is no ENTSO-E document


@on_sqlite
def test_no_answer_is_larger_than_lambda_allows(functions, bucket, monkeypatch):
    monkeypatch.setenv("VARDAR_BUCKET", bucket)
    web = cold_start("web")
    content = json.dumps(["a"] * 1_000_000).encode()  # 5 MB, and 7 once its quotes are escaped
    sys.modules["functions.web"].portal.add_url_rule(
        "/large", "large", lambda: Response(content, mimetype="application/json")
    )

    packed = web(http_event("GET", "/large", headers={"accept-encoding": "gzip"}), CONTEXT)
    moved = web(http_event("GET", "/large"), CONTEXT)

    assert max(len(json.dumps(answer)) for answer in (packed, moved)) < 6 * 1024**2
    assert packed["headers"]["content-encoding"] == "gzip"
    assert gzip.decompress(body_of(packed)) == content
    assert moved["statusCode"] == 303
    assert requests.get(moved["headers"]["location"]).content == content


@on_sqlite
@pytest.mark.parametrize("by", ["function", "tick"])
def test_the_web_function_announces_a_job_and_a_worker_does_it(portal, functions, monkeypatch, by):
    woken = []
    monkeypatch.setenv("VARDAR_JOB_FUNCTION", "long-work")
    monkeypatch.setattr(Function, "wake", lambda function: woken.append(function.name))
    event = http_event("POST", "/api/v1/seals/check/jobs", headers=portal.office.api.headers)
    job = json.loads(body_of(cold_start("web")(event, CONTEXT)))
    assert (job["status"], woken) == ("waiting", ["long-work"])

    if by == "function":
        cold_start("long_work")(SCHEDULE_EVENT, CONTEXT)
    else:
        assert CliRunner().invoke(vardar, ["tick"]).exit_code == 0

    assert portal.office.api.get(f"/background-jobs/{job['id']}")["status"] == "done"
