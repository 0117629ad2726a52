import json
import re

import pytest
from flask import Flask, Response, request
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

from app.formats.table_reader import Column, read_table
from app.formats.table_writer import XLSX
from app.runtime.gateway import gateway_handler
from tests.capacity.market import CLOSES, OPENS, announce, trader, won
from tests.functions.events import CONTEXT, SCHEDULE_EVENT, body_of, cold_start, http_event
from tests.support.clients import attached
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
    portal.set_time(OPENS)
    body = json.dumps({"bids": [{"mw": 10, "price": "2.5"}]}).encode()

    answer = web(http_event("PUT", f"/api/v1{auction}/bids", body, alpha.api.headers), CONTEXT)
    assert answer["statusCode"] == 200
    portal.set_time(CLOSES)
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
