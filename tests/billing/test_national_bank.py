"""Against a server on this machine."""

import json
import threading
import time
from contextlib import suppress
from datetime import date
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from app.billing import national_bank, rates
from app.core.refusal import Refusal
from tests.billing.bank import invoice_to, open_books
from tests.support.databases import on_sqlite
from tests.support.needs import conformance_data

pytestmark = pytest.mark.rule("RS 8.1/currency")


def reply(*days, rate=61.695):
    rows = [
        {"datum": f"2027-01-{day}T00:00:00", "oznaka": code, "nomin": 1, "sreden": value}
        for day in days
        for code, value in (("USD", 53.1), ("EUR", rate))
    ]
    return json.dumps(rows).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        bank = self.server
        bank.asked.append(self.path)
        time.sleep(bank.delay)
        with suppress(OSError):
            self.send_response(bank.status)
            self.send_header("Content-Length", str(len(bank.body) + bank.withheld))
            self.end_headers()
            for start in range(0, len(bank.body), 10):
                self.wfile.write(bank.body[start : start + 10])
                time.sleep(bank.trickle)

    def log_message(self, *_arguments):
        pass


@pytest.fixture
def bank():
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    vars(server).update(asked=[], status=200, body=reply(10, 11), delay=0, trickle=0, withheld=0)
    server.url = f"http://127.0.0.1:{server.server_port}/rates"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def known(portal):
    with portal.tx() as tx:
        found = rates.between(tx, date(2027, 1, 9), date(2027, 2, 1))
    return {day.day: str(rate) for day, rate in found.items()}


def test_the_bank_s_real_replies_are_read():
    whole = conformance_data("formats/rates/nbrm-2026-05-30.json").read_bytes()
    assert national_bank.read_reply(whole) == {date(2026, 5, 30): Decimal("61.695")}
    long = conformance_data("formats/rates/nbrm-2026-03-01-to-05-29-eur.json").read_bytes()
    days = sorted(national_bank.read_reply(long))
    assert (len(days), days[0], days[-1]) == (90, date(2026, 3, 1), date(2026, 5, 29))


@on_sqlite
def test_the_night_fetches_the_missing_days_and_only_those(portal, bank):
    open_books(portal, "2027-01-09", "2027-01-09")
    bank.body = reply("09", 10, 11, 12)
    portal.reconfigured(rates_url=bank.url).move_to("2027-01-11 11:00")
    assert bank.asked == ["/rates?StartDate=10.01.2027&EndDate=11.01.2027&format=json"]
    assert known(portal) == {9: "61.5000", 10: "61.6950", 11: "61.6950"}


@on_sqlite
@pytest.mark.parametrize(
    ("behaviour", "cause"),
    [
        ({"body": b"[]"}, "none for 2027-01-11"),
        ({"body": reply(10)}, "none for 2027-01-11"),
        ({"body": b""}, "cannot be read"),
        ({"body": b"<html>Maintenance</html>"}, "cannot be read"),
        ({"body": b"{}"}, "cannot be read"),
        ({"body": reply(11)[:-9]}, "cannot be read"),
        ({"body": reply(11, rate=0)}, "cannot be read"),
        ({"body": reply(11, rate=None)}, "cannot be read"),
        ({"body": reply(11, rate=float("nan"))}, "cannot be read"),
        ({"status": 503}, "status 503"),
        ({"withheld": 5}, "did not answer"),
        ({"delay": 3}, "did not answer"),
        ({"trickle": 0.1}, "too slow"),
    ],
)
def test_an_empty_late_or_broken_reply_gives_no_rate(portal, bank, monkeypatch, behaviour, cause):
    if {"delay", "trickle"} & set(behaviour):
        monkeypatch.setattr(national_bank, "TIMEOUT_SECONDS", 1.0)
    vars(bank).update(behaviour)
    object.__setattr__(portal.runtime.config, "rates_url", bank.url)
    with pytest.raises(Refusal, match=cause), portal.tx() as tx:
        national_bank.fetch(tx)
    assert known(portal) == {}


@on_sqlite
def test_an_invoice_waits_until_the_bank_answers(portal, bank, resident):
    clerk, connected = (
        open_books(portal, last="2027-01-10"),
        portal.reconfigured(rates_url=bank.url),
    )
    bank.status = 500
    connected.move_to("2027-01-11 10:00")
    assert invoice_to(portal, resident) is None
    assert any("Fetch the middle rate" in title for title in clerk.tasks())
    bank.status = 200
    connected.move_to("2027-01-11 10:02")
    assert resident.api.get("/invoices")["items"][0]["rate"] == "61.6950"


@on_sqlite
def test_the_demo_never_asks(portal, bank):
    portal.reconfigured(rates_url=bank.url, demo=True).move_to("2027-01-13 10:00")
    assert bank.asked == []
