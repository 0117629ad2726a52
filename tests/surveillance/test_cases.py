import io
import json
from zipfile import ZipFile

import pytest

from app.core.refusal import Refusal
from app.exchange.membership.procedure import PROCEDURE
from app.participants.applications.models import Application
from app.runtime.access import Organisation, Role
from app.surveillance.findings import bundling
from tests.dayahead.market import buy, send, standing
from tests.exchange.exchange import iso, operator, refusing_rule
from tests.participants.forms import answers
from tests.support.clients import upload
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text
from tests.surveillance.staff import alerts, ask, bid_alike, decide, open_case, refer


@pytest.fixture
def alert(portal, alpha, beta, analyst):
    bid_alike(alpha, beta)
    portal.move_to("2027-01-12 01:00")
    (found,) = alerts(analyst)
    return f"/surveillance/alerts/{found['id']}"


def all_pages(user, path):
    return json.dumps(user.api.get(f"{path}?limit=1000"))


@on_sqlite
def test_an_alert_is_dismissed_only_with_a_reason_and_can_still_go_into_a_case(analyst, alert):
    assert "Review 1 new alert" in analyst.tasks()
    analyst.api.post(f"{alert}/dismiss", {"reason": " "}, expect=422)
    dismissed = analyst.api.post(f"{alert}/dismiss", {"reason": "One vendor's software"})
    assert (dismissed["status"], dismissed["reason"]) == ("dismissed", "One vendor's software")
    assert analyst.tasks() == {}
    analyst.api.post(f"{alert}/dismiss", {"reason": "Again"}, expect=409)

    case = analyst.api.post(f"{alert}/case", {"text": "It happened again."})
    assert sorted(case["subjects"]) == sorted(dismissed["members"])
    assert [entry["step"] for entry in case["entries"]] == ["opened", "once-dismissed"]
    assert "One vendor's software" in case["entries"][1]["text"]
    analyst.api.post(f"{alert}/case", {"text": "Twice"}, expect=409)


@pytest.mark.rule("MKT 9/investigation")
def test_from_an_alert_to_the_commission(portal, alpha, beta, analyst, judge, regulator, alert):
    case = f"/surveillance/cases/{analyst.api.post(f'{alert}/case', {'text': 'Odd'})['id']}"
    analyst.api.post(f"{case}/notes", {"text": "A private hunch"})
    letter = ask(analyst, case, alpha)
    assert "2027-01-18T16:00:00+01:00" in alpha.tasks().values()
    alpha.api.post(f"{letter}/answers", {"text": "Our owner is Омега.", "file": upload("a;b")})
    assert not any(title.startswith("Answer letter") for title in alpha.tasks())

    referral = refer(analyst, case, alpha, beta, ground="competition")

    assert "Decide on findings about Alpha; Beta" in judge.tasks()
    assert "Read findings about Alpha; Beta" in regulator.tasks()
    file = ZipFile(io.BytesIO(regulator.api.get(f"{referral}/file.zip")))
    text = pdf_text(file.read("findings.pdf"))
    assert "They shared one sheet." in text and "Our owner is Омега." in text
    assert "private hunch" not in text
    assert file.read("answers/1-file.csv") == b"a;b"
    (book,) = (name for name in file.namelist() if name.endswith("book.csv"))
    assert "Beta,61.37,5.0,True" in file.read(book).decode()

    assert any("competition commission" in title for title in analyst.tasks())
    analyst.api.post(f"{referral}/forwarded")
    analyst.api.post(f"{referral}/forwarded", expect=409)
    told = [each["authority"] for each in judge.api.get("/surveillance/disclosures")["items"]]
    assert told == ["Commission for Protection of Competition", "Energy Regulatory Commission"]

    analyst.api.post(f"{case}/close", {"reason": "Referred"})
    analyst.api.post(f"{case}/notes", {"text": "Late"}, expect=409)
    assert analyst.tasks() == {}


@on_sqlite
def test_a_trade_against_the_rules_goes_to_memo_alone(alpha, beta, analyst, judge, regulator):
    case = open_case(analyst, alpha)
    refer(analyst, case, beta, expect=422)
    referral = refer(analyst, case, alpha, ground="rules")
    assert judge.api.get(referral)["names"] == "Alpha"
    regulator.api.get(referral, expect=404)
    assert regulator.mail() == []
    judge.api.get(case, expect=403)


@on_sqlite
@pytest.mark.rule("MKT 8/independent")
def test_operations_staff_learn_nothing_of_a_case(portal, alpha, analyst, judge, monitor):
    desks = operator(portal), portal.office
    lists = "/archive", "/notices", "/jobs", "/work-list"
    assert alpha.api and alpha.pages and all(user.api for user in (analyst, judge, monitor, *desks))
    before = [all_pages(desk, path) for desk in desks for path in lists]

    for watcher, market in ((analyst, "intraday"), (monitor, "capacity")):
        case = open_case(watcher, alpha, market=market)
        letter = ask(watcher, case, alpha)
        ask(watcher, case, alpha, due="2020-01-01 10:00", expect=422)  # refusals are archived too
        alpha.api.post(f"{letter}/answers", {}, expect=422)
        alpha.pages.post(letter, {}, expect=422)
        alpha.api.post(f"{letter}/answers", {"text": "Nobody"})
        referral = refer(watcher, case, alpha)
        if watcher is analyst:
            decide(judge, referral, alpha, "warning", until=iso("2028-01-01 10:00"), expect=422)
            decide(judge, referral, alpha, "warning")
        for desk in desks:
            assert [desk.api.send("GET", p).status_code for p in (case, referral)] == [403, 403]

    monitor.api.post("/settings/surveillance-auctions", {"valid_from": "2027-02-01", "values": {}})

    assert [all_pages(desk, path) for desk in desks for path in lists] == before
    assert [desk.mail() for desk in desks] == [[], []]
    assert not any("Alpha" in mail.subject + mail.body for mail in portal.mail())


@on_sqlite
@pytest.mark.rule("MKT 8/independent")
def test_roles_are_apart(portal, alpha, analyst, judge, monitor):
    exchanges, mepsos = open_case(analyst, alpha), open_case(monitor, alpha, market="mfrr")
    monitor.api.get(exchanges, expect=404)
    analyst.api.get(mepsos, expect=404)
    body = {"title": "T", "market": "capacity", "text": "T"}
    assert analyst.api.post("/surveillance/cases", body, expect=422)["rule"] == "MKT 8/independent"
    decide(analyst, refer(analyst, exchanges, alpha), alpha, "warning", expect=403)
    refer(monitor, mepsos, alpha, ground="rules", expect=422)
    decide(judge, refer(monitor, mepsos, alpha), alpha, "warning", expect=404)
    with pytest.raises(Refusal, match="cannot be held beside"):
        portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR, Role.SANCTIONS)
    with pytest.raises(Refusal, match="cannot be held beside"):
        portal.staff(Organisation.MEPSO, Role.AUCTION_OFFICE, Role.MARKET_MONITOR)


@on_sqlite
@pytest.mark.rule("MKT 8/independent")
def test_an_administrator_at_a_desk_cannot_help_itself_to_the_cases(portal):
    admin = portal.staff(Organisation.MEPSO, Role.STAFF_ADMIN, Role.AUCTION_OFFICE)
    other = portal.staff(Organisation.MEPSO, Role.STAFF_ADMIN, Role.MARKET_MONITOR)
    watching = {"roles": ["staff-admin", "market-monitor"]}
    refused = admin.pages.post(f"/company/people/{admin.id}", watching, expect=422)
    assert "Only an administrator who holds" in refused
    refused = admin.pages.post("/company/credentials/new", watching | {"name": "Peek"}, expect=422)
    assert "Only an administrator who holds" in refused
    other.pages.post(f"/company/people/{admin.id}", watching)
    admin.pages.post("/company/credentials/new", watching | {"name": "Monitoring"})


@on_sqlite
def test_a_letter_does_not_warn_the_companys_traders(alpha, analyst):
    trader, lists = alpha.colleague(Role.BIDDING), ("/notices", "/events", "/work-list")
    assert trader.api
    before = [all_pages(trader, path) for path in lists]
    letter = ask(analyst, open_case(analyst, alpha), alpha)
    assert [all_pages(trader, path) for path in lists] == before
    assert trader.mail() == [] and alpha.mail()[-1].link == letter


@on_sqlite
def test_the_findings_keep_words_as_typed_and_tables_in_english(alpha, analyst, alert):
    case = f"/surveillance/cases/{analyst.api.post(f'{alert}/case', {'text': 'Odd'})['id']}"
    alpha.api.post(f"{ask(analyst, case, alpha)}/answers", {"text": "We sold {nb} MW."})
    referral = refer(analyst, case, alpha)
    analyst.pages.post("/language", {"to": "mk"})
    file = ZipFile(io.BytesIO(analyst.pages.http.get(f"{referral}/file.zip").data))
    text = pdf_text(file.read("findings.pdf"))
    assert "Наоди" in text and "We sold {nb} MW." in text and "1/1" in text
    (steps,) = (name for name in file.namelist() if name.endswith("time-line.csv"))
    assert "The gate closes" in file.read(steps).decode()


@on_sqlite
def test_the_subject_sees_only_what_is_sent_to_it(alpha, beta, analyst, judge):
    case = open_case(analyst, alpha, beta, title="Secret title")
    assert alpha.api.get("/surveillance/letters")["items"] == [] and alpha.mail() == []
    letter, others = ask(analyst, case, alpha), ask(analyst, case, beta)
    decide(judge, refer(analyst, case, alpha), alpha, "none")

    seen = all_pages(alpha, "/surveillance/letters") + all_pages(alpha, "/notices")
    seen += json.dumps(alpha.api.get(letter)) + alpha.pages.get(letter).html
    assert "Who owns you?" in seen and len(alpha.mail()) == 1
    for secret in ("Secret title", "Beta", "hunch", "one sheet", "cartel", case[-36:]):
        assert secret not in seen
    alpha.api.get(others, expect=404)
    alpha.api.get(case, expect=403)
    alpha.colleague(Role.BIDDING).api.get(letter, expect=403)


@pytest.mark.rule("COC 8/sanctions")
def test_a_suspension_cancels_orders_and_ends_by_itself(portal, alpha, analyst, judge, regulator):
    send(alpha, {1: buy(10, 100)})
    referral = refer(analyst, open_case(analyst, alpha), alpha)
    decide(judge, referral, alpha, "suspension", expect=422)

    decide(judge, referral, alpha, "suspension", until=iso("2027-02-11 10:00"))

    assert standing(alpha) == {} and refusing_rule(alpha) == "MKT 21/suspension"
    assert "MEMO has suspended Alpha" in [mail.subject for mail in regulator.mail()]
    assert alpha.api.get("/surveillance/letters")["items"][0]["text"] == "Proven cartel"
    desk = operator(portal)
    assert "cartel" not in all_pages(desk, "/archive") + all_pages(desk, alpha.path)
    (suspension,) = desk.api.get(alpha.path)["suspensions"]
    desk.api.post(f"/exchange/suspensions/{suspension['id']}/lift", expect=409)
    decide(judge, referral, alpha, "warning", expect=409)
    portal.skip_to("2027-02-11 09:59")  # well past the 15 days in which to remedy
    assert refusing_rule(alpha) == "MKT 21/suspension"
    portal.skip_to("2027-02-11 10:00")
    assert refusing_rule(alpha) is None


@on_sqlite
@pytest.mark.rule("COC 8/sanctions")
def test_an_excluded_member_cannot_come_back(portal, alpha, beta, analyst, judge):
    referral = refer(analyst, open_case(analyst, alpha, beta), alpha, beta)
    decide(judge, referral, alpha, "exclusion")
    decide(judge, referral, beta, "warning")

    assert (refusing_rule(alpha), refusing_rule(beta)) == ("MKT 21/leaving", None)
    assert judge.tasks() == {}
    wanted = {"segments": ["intraday"], "expectation": {"daily_mwh": 1, "highest_price": 1}}
    form = answers("Alpha") | {"exchange-participation": wanted}
    with portal.tx() as tx:
        for user, is_barred in ((alpha, True), (beta, False)):
            again = Application(company_id=user.company_id, answers=form)
            rules = [problem.rule for problem in PROCEDURE.objections(tx, again)]
            assert ("COC 8/sanctions" in rules) is is_barred


@on_sqlite
def test_documents_that_do_not_fit_into_the_zip_are_named_and_fetched_apart(
    alpha, analyst, regulator, monkeypatch
):
    monkeypatch.setattr(bundling, "MAX_ZIPPED_BYTES", 10)
    case = open_case(analyst, alpha)
    letter = ask(analyst, case, alpha)
    for content in ("123456", "abcde", "wxyz"):
        alpha.api.post(f"{letter}/answers", {"text": "Here.", "file": upload(content)})
    noted = analyst.api.post(f"{case}/notes", {"text": "Private", "file": upload("hunch")})
    referral = refer(analyst, case, alpha)

    file = ZipFile(io.BytesIO(regulator.api.get(f"{referral}/file.zip")))

    zipped = [file.read(name) for name in file.namelist() if name.startswith("answers/")]
    assert zipped == [b"123456", b"wxyz"]
    assert "file.csv does not fit into this ZIP" in pdf_text(file.read("findings.pdf"))
    left_out = regulator.api.get(referral)["answers"][1]["document_id"]
    assert regulator.api.get(f"{referral}/documents/{left_out}") == b"abcde"
    assert f"{referral}/documents/{left_out}" in regulator.pages.get(referral).html
    regulator.api.get(f"{referral}/documents/{noted['entries'][-1]['document_id']}", expect=404)


def test_cases_are_found_by_reference_status_and_company(alpha, beta, analyst):
    first, second = open_case(analyst, alpha), open_case(analyst, beta)
    reference = analyst.api.post(f"{second}/close", {"reason": "Nothing in it"})["reference"]

    def found(query):
        items = analyst.api.get(f"/surveillance/cases?{query}")["items"]
        return [f"/surveillance/cases/{each['id']}" for each in items]

    assert found("status=open") == found(f"company_id={alpha.company_id}") == [first]
    assert found(f"search={reference}") == [second]
