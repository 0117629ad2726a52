import io
import json
import logging
import re
from dataclasses import replace
from zipfile import ZipFile

import pytest
from sqlmodel import SQLModel

from app.surveillance.whistleblowing import breaches
from tests.exchange.exchange import operator
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text
from tests.surveillance.staff import refer

REPORT, FOLLOW_UP = "/surveillance/breach-reports", "/surveillance/breach-reports/follow-up"
FORM = f"{REPORT}/new"
SENT = {"market": "intraday", "text": "I sit beside Zoran at Alpha", "identity": "Цветанка 070123"}


def only_report(user):
    (found,) = user.api.get("/surveillance/breach-reports")["items"]
    return f"/surveillance/breach-reports/{found['id']}"


@pytest.mark.rule("COC 7/report")
def test_anyone_reports_and_follows_up_with_the_code(portal, analyst, monitor):
    code = re.search(r"(\w{5}-){3}\w{5}", portal.pages.post(FORM, SENT).text)[0]
    report = only_report(analyst)
    assert len(analyst.tasks()) == len(analyst.mail()) == 1
    monitor.api.get(report, expect=404)
    analyst.api.post(f"{report}/messages", {"text": "On which day?"})
    assert analyst.tasks() == {}

    as_typed = code.lower().replace("-", " ").replace("0", "o").replace("a", "а")  # a Cyrillic one
    assert "On which day?" in portal.pages.post(FOLLOW_UP, {"code": as_typed})
    portal.api.post(FOLLOW_UP, {"code": code, "text": "On Monday"})
    assert len(analyst.tasks()) == 1
    analyst.api.post(f"{report}/case", {"text": "Credible"})

    seen = portal.api.post(FOLLOW_UP, {"code": code})
    assert seen["status"] == "taken-up" and "Credible" not in json.dumps(seen)
    assert [m["text"] for m in seen["messages"]] == [SENT["text"], "On which day?", "On Monday"]
    assert "No report has this code" in portal.pages.post(FOLLOW_UP, {"code": "A"}, expect=422)


def everything_stored(portal):
    with portal.tx() as tx:
        tables = SQLModel.metadata.tables.values()
        return {table.name: repr(tx.rows(table.select())) for table in tables}


@on_sqlite
@pytest.mark.rule("COC 7/report")
def test_a_reporter_who_is_signed_in_leaves_no_trace(portal, alpha, analyst, caplog):
    assert alpha.api and alpha.pages.get("/")
    caplog.set_level(logging.DEBUG)
    before = everything_stored(portal)

    alpha.pages.post(FORM, {"market": "intraday"}, expect=422)
    alpha.api.post(REPORT, {"market": "none"}, expect=422)
    code = alpha.api.post(REPORT, SENT)["code"]
    alpha.api.post(FOLLOW_UP, {"code": code, "text": "Zoran again"})

    after = everything_stored(portal)
    changed = {name for name in after if after[name] != before[name]}
    assert changed == {"surveillance_breach_report", "surveillance_breach_message", "attempt_count"}
    written = "".join(after[name] for name in changed) + caplog.text + repr(portal.mail())
    traces = alpha.id.hex, str(alpha.id), str(alpha.company_id), alpha.email, "127.0.0.1"
    assert [each for each in (*traces, code, "Zoran", "Цветанка") if each in written] == []


@on_sqlite
@pytest.mark.rule("COC 7/report")
def test_the_identity_is_in_no_export(portal, alpha, analyst, regulator):
    portal.api.post(REPORT, SENT)
    report = only_report(analyst)
    assert "Цветанка" in analyst.pages.post(f"{report}/identity")
    assert "Цветанка" not in analyst.pages.get(report).html + str(analyst.api.get(report))
    case = f"/surveillance/cases/{analyst.api.post(f'{report}/case', {'text': 'Credible'})['id']}"
    analyst.api.put(f"{case}/subjects", {"subjects": [str(alpha.company_id)]})
    findings = regulator.api.get(f"{refer(analyst, case, alpha)}/file.zip")

    tables = (f"{page}?reports-download=csv" for page in (case, "/surveillance/breach-reports"))
    exports = [analyst.pages.http.get(url).text for url in tables]
    assert all(",Intraday,No,Taken up," in text for text in exports)
    exports += [
        pdf_text(ZipFile(io.BytesIO(findings)).read("findings.pdf")),
        pdf_text(analyst.api.get("/surveillance/monthly-reports/2027-01-01/report.pdf")),
        str(analyst.api.get(case)),
        repr(portal.mail()),
        everything_stored(portal)["archive_entry"],
    ]
    assert "identity-shown" in exports[-1]
    assert not any(word in text for text in exports for word in ("Цветанка", "Zoran"))


@on_sqlite
def test_what_the_form_takes_stays_text(portal, analyst):
    text = "<script>alert(1)</script> {{ 7*7 }} %(x)s '); DROP TABLE person;--\n=1+1"
    code = portal.api.post(REPORT, SENT | {"text": text, "identity": "<b>Me</b>"})["code"]
    report = only_report(analyst)
    pages = portal.pages.post(FOLLOW_UP, {"code": code}), analyst.pages.post(f"{report}/identity")
    assert all("&lt;script&gt;alert(1)&lt;/script&gt; {{ 7*7 }}" in page.html for page in pages)
    assert "<b>Me" not in pages[1].html
    assert analyst.api.get(report)["messages"][0]["text"] == text
    portal.api.post(REPORT, SENT | {"text": "a\0b"}, expect=422)


@on_sqlite
def test_the_form_is_limited_in_size(portal, analyst):
    portal.pages.post(FORM, SENT | {"text": "😀" * 10_000})
    refused = portal.pages.post(FORM, SENT | {"text": "x" * 10_001}, expect=422)
    assert "at most 10000 characters" in refused and "x" * 10_001 in refused
    with portal.counting_queries() as queries:
        portal.api.post(REPORT, SENT | {"text": "x" * 200_000}, expect=413)
    assert queries == []
    assert "too long" in portal.pages.post(FOLLOW_UP, {"code": "x" * 200_000}, expect=413)
    assert only_report(analyst)


@on_sqlite
def test_the_form_is_limited_in_rate(portal, analyst):
    for _n in range(5):
        portal.api.post(REPORT, SENT)
    refused = portal.pages.post(FORM, SENT, expect=429)
    assert "Try again in 60 min" in refused and SENT["text"] in refused
    elsewhere = {"environ_base": {"REMOTE_ADDR": "192.0.2.1"}}  # only a label: nothing is sent
    assert portal.api.http.post(f"/api/v1{REPORT}", json=SENT, **elsewhere).status_code == 201
    assert len(analyst.api.get("/surveillance/breach-reports")["items"]) == 6
    guesses = [portal.api.send("POST", FOLLOW_UP, {"code": str(n)}) for n in range(31)]
    assert [each.status_code for each in guesses] == [422] * 30 + [429]


@on_sqlite
def test_a_flood_from_many_addresses_shuts_nobody_out_and_makes_one_mail_and_task(
    portal, analyst, monkeypatch
):
    monkeypatch.setattr(breaches, "_ALL_REPORTS", replace(breaches._ALL_REPORTS, attempts=4))

    def status(host):  # only a label: nothing is sent
        sender = {"environ_base": {"REMOTE_ADDR": f"192.0.2.{host}"}}
        return portal.api.http.post(f"/api/v1{REPORT}", json=SENT, **sender).status_code

    assert [status(1) for _n in range(8)] == [201] * 5 + [429] * 3  # these three use up nothing
    assert [status(host) for host in (2, 2)] == [201, 429]  # a first report is always taken
    portal.pages.post(FORM, SENT)
    refused = portal.pages.post(FORM, SENT, expect=429)
    assert "yours was not taken" in refused and SENT["text"] in refused
    assert list(analyst.tasks()) == ["Answer 7 reports of breaches"]
    assert len(analyst.mail()) == 1
    waiting = f"{REPORT}?awaits_answer=true"
    analyst.api.post(
        f"{REPORT}/{analyst.api.get(waiting)['items'][0]['id']}/messages", {"text": "?"}
    )
    assert len(analyst.api.get(waiting)["items"]) == 6


@on_sqlite
def test_an_ipv6_network_counts_as_one_address(portal):
    def status(address):  # only a label: nothing is sent
        sender = {"environ_base": {"REMOTE_ADDR": address}}
        return portal.api.http.post(f"/api/v1{REPORT}", json=SENT, **sender).status_code

    assert [status(f"2001:db8::{n}") for n in range(1, 7)] == [201] * 5 + [429]
    assert status("2001:db8:0:1::1") == 201
    assert {status(f"::ffff:192.0.2.{n}") for n in range(1, 7)} == {201}


@on_sqlite
def test_a_report_that_already_waits_is_not_mailed_again(portal, analyst):
    more = portal.api.post(REPORT, SENT) | {"text": "And more"}
    portal.api.post(FOLLOW_UP, more)
    assert len(analyst.mail()) == 1
    analyst.api.post(f"{only_report(analyst)}/messages", {"text": "On which day?"})
    portal.api.post(FOLLOW_UP, more)
    assert len(analyst.mail()) == 2


@on_sqlite
@pytest.mark.rule("COC 7/report")
def test_the_reporters_browser_keeps_nothing_and_asks_for_nothing(portal, alpha):
    code = portal.api.post(REPORT, SENT)
    pages = alpha.pages.get(FORM), alpha.pages.get(FOLLOW_UP), alpha.pages.post(FOLLOW_UP, code)
    for page in pages:
        assert re.search(r'<form class="card[^>]* autocomplete="off"', page.html)
        assert "hx-get" not in page.html
    assert "hx-get" in alpha.pages.get("/").html


@on_sqlite
@pytest.mark.rule("MKT 9/investigation")
def test_memo_asks_for_an_investigation(portal, analyst):
    desk, asked = operator(portal), {"market": "day-ahead", "text": "Look at hour 19."}
    desk.api.post("/surveillance/investigation-requests", asked | {"market": "mfrr"}, expect=422)
    desk.api.post("/surveillance/investigation-requests", asked)
    report = analyst.api.get(only_report(analyst))
    assert (report["from_memo"], report["messages"][0]["text"]) == (True, "Look at hour 19.")
