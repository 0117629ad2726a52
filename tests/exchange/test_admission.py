from uuid import UUID

import pytest

from app.core.refusal import Refusal
from app.demo.cast import invented_eic
from app.exchange.market.models import Product
from tests.capacity.market import trader as registered_for_capacity
from tests.exchange.exchange import desk, enter_rates, iso, refusing_rule, reserve, subjects
from tests.participants import forms
from tests.support.clients import upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

EIC = invented_eic("Alpha")
TITLE = "Membership of the power exchange"
START = {"segments": ["day-ahead"], "authorised": True, "connected": True}


@pytest.fixture
def applicant(portal):
    enter_rates(portal)
    return registered_for_capacity(portal, "Alpha")


def started(user):
    return f"/applications/{user.api.post('/applications', {'procedure': 'exchange'})['id']}"


def submitted(user, **participation):
    path = started(user)
    expectation = {"daily_mwh": "10", "highest_price": "100"}
    sections = {
        "exchange-participation": {"segments": ["day-ahead"], "expectation": expectation}
        | participation,
        "exchange-declarations": dict.fromkeys(("accepts_rules", "secure", "truthful"), True),
    }
    for key, answers in sections.items():
        user.api.put(f"{path}/sections/{key}", {"answers": answers})
    for kind in ("extract", "agreement"):
        user.api.post(f"{path}/enclosures/{kind}", forms.extract())
    user.api.post(f"{path}/submit")
    return path


def reviewed(operator, user, **participation):
    path = submitted(user, **participation)
    for each in operator.api.post(f"{path}/paper", forms.paper(copies=1))["enclosures"]:
        operator.api.post(f"{path}/enclosures/{each['kind']}/accept/{each['document_id']}")
    return path


def put_on(operator, key, eic=EIC):
    operator.api.post(f"/party-lists/{key}", {"eic": eic, "name": "Listed"})


def admitted(operator, user):
    path = reviewed(operator, user)
    put_on(operator, "bilateral")
    put_on(operator, "balance")
    operator.api.post(f"{path}/confirm")
    user.portfolio_id = UUID(user.api.get("/exchange/membership")["portfolios"][0]["id"])
    user.path = f"/exchange/members/{user.company_id}"
    return path


def certified(operator, user):
    named = {"person_id": str(user.id), "issuer": "MEMO", "certificate": "7"}
    operator.api.post(f"/exchange/traders/{user.api.post('/exchange/traders', named)['id']}/accept")


@on_sqlite
@pytest.mark.rule("MKT 18/people")
def test_a_known_company_types_neither_itself_nor_its_people_again(applicant):
    path = started(applicant)
    answers = applicant.api.get(path)["answers"]
    ana = {"name": "Ана Петровска", "telephone": "+389 2 000 000", "email": "ana@example.com"}
    assert answers["exchange-people"] == {"signing": [ana], "bidding": [ana], "finance": [ana]}
    assert (answers["company"]["eic"], answers["company"]["register_number"]) == (EIC, "7000001")
    assert set(answers) == {"company", "exchange-people"}
    nobody = {"answers": answers["exchange-people"] | {"finance": []}}
    applicant.api.put(f"{path}/sections/exchange-people", nobody, expect=422)


@on_sqlite
@pytest.mark.rule("MKT 16/documents")
def test_the_extract_is_at_most_six_months_old_and_the_agreement_does_not_age(applicant):
    path = f"{started(applicant)}/enclosures"
    applicant.api.post(f"{path}/extract", forms.extract("2026-07-10"), expect=422)
    applicant.api.post(f"{path}/extract", forms.extract("2026-07-11"), expect=201)
    applicant.api.post(f"{path}/extract", forms.extract(language="sr"), expect=422)
    assert "Signed participation agreement: not uploaded" in str(
        applicant.api.post(path.replace("enclosures", "submit"), expect=422)
    )
    applicant.api.post(f"{path}/agreement", forms.extract("2025-01-01", language="translated"))


@pytest.mark.rule("MKT 15/conditions")
def test_admission_needs_the_register_and_a_balance_responsible_party(portal, operator, applicant):
    other = invented_eic("Balancer")
    path = reviewed(operator, applicant, balance_party=other)
    put_on(operator, "balance", other)
    assert "not in the register" in str(operator.api.post(f"{path}/confirm", expect=409))
    put_on(operator, "bilateral")
    operator.api.delete(f"/party-lists/balance/{other}")
    put_on(operator, "balance")
    assert other in str(operator.api.post(f"{path}/confirm", expect=409))
    put_on(operator, "balance", other)
    portal.office.api.post(f"{path}/confirm", expect=404)
    operator.api.post(f"{path}/confirm")
    membership = applicant.api.get("/exchange/membership")
    assert (membership["code"], membership["balance_party"]) == ("M0001", other)
    why = "Trading cannot start yet. The member has no certified trader."
    assert why in applicant.pages.get("/exchange/membership")


@pytest.mark.rule("MKT 15/conditions")
@pytest.mark.rule("MKT 17/decision")
@pytest.mark.rule("MKT 14/segments")
def test_trading_starts_on_notice_at_the_stated_time_and_only_in_the_segment(
    portal, operator, applicant
):
    admitted(operator, applicant)
    listed = {"name": "Alpha", "eic": EIC, "country": "MK", "segments": ["day-ahead"]}
    assert portal.api.get("/exchange/public-members")["items"] == [listed]
    start = f"{applicant.path}/start"
    assert "no certified trader" in str(operator.api.post(start, START, expect=422))
    certified(operator, applicant)
    operator.api.post(start, START | {"connected": False}, expect=422)
    operator.api.post(start, START | {"segments": ["intraday"]}, expect=409)
    assert refusing_rule(applicant) == "MKT 17/decision"
    operator.api.post(start, START | {"starts_at": iso("2027-01-12 08:00")})
    portal.set_time("2027-01-12 07:59")
    assert refusing_rule(applicant) == "MKT 17/decision"
    portal.set_time("2027-01-12 08:00")
    assert refusing_rule(applicant) is None
    assert refusing_rule(applicant, Product.INTRADAY) == "MKT 14/segments"
    applicant.api.post("/exchange/membership/join", {"segments": ["intraday"]})
    assert "Let Alpha start trading" in operator.tasks()
    operator.api.post(start, START | {"segments": ["intraday"]})
    assert refusing_rule(applicant, Product.INTRADAY) is None


@pytest.mark.rule("MKT 17/decision")
def test_an_answer_in_time_gives_memo_five_working_days_again(portal, operator, applicant):
    path = reviewed(operator, applicant)
    decide = "Decide on the application of Alpha"
    assert operator.tasks()[decide] == "2027-01-19T00:00:00+01:00"
    operator.api.post(
        f"{path}/inquiry", {"text": "Your licence", "due_at": iso("2027-01-20 12:00")}
    )
    assert decide not in operator.tasks()
    assert applicant.tasks()[f"Supply what is missing: {TITLE}"] == "2027-01-20T12:00:00+01:00"
    assert "Your licence" in applicant.pages.get(path)
    operator.api.post(f"{path}/confirm", expect=409)
    portal.move_to("2027-01-20 11:59")
    applicant.api.post(f"{path}/answer", {"text": "Here", "scan": upload(PDF, "licence.pdf")})
    portal.move_to("2027-01-21 09:00")
    found = operator.api.get(path)
    assert (found["status"], found["decision_due_at"]) == ("received", "2027-01-28T00:00:00+01:00")
    assert operator.api.get(f"{path}/documents/{found['inquiries'][0]['scan_id']}") == PDF


@pytest.mark.rule("MKT 17/decision")
def test_without_an_answer_the_application_is_dismissed(portal, operator, applicant):
    path = reviewed(operator, applicant)
    operator.api.post(
        f"{path}/inquiry", {"text": "Your licence", "due_at": iso("2027-01-20 12:00")}
    )
    portal.set_time("2027-01-20 12:00")
    applicant.api.post(f"{path}/answer", {"text": "Late"}, expect=409)
    portal.move_to("2027-01-20 12:00")
    assert applicant.api.get(path)["status"] == "dismissed"
    assert subjects(applicant)[-1] == f"Application dismissed: {TITLE}"
    assert applicant.api.get(started(applicant))["answers"]["exchange-participation"]


@on_sqlite
def test_a_paper_of_an_earlier_version_of_the_form_is_not_recorded(portal, operator, applicant):
    path = submitted(applicant)
    printed = operator.pages.get(f"{path}/paper").value("submitted_at")
    assert printed == "2027-01-11 10:00:00"
    portal.set_time("2027-01-11 10:00:01")
    applicant.api.post(f"{path}/reopen")
    applicant.api.post(f"{path}/submit")
    paper = forms.paper(copies=1, submitted_at=iso(printed))
    assert "another version" in str(operator.api.post(f"{path}/paper", paper, expect=409))
    operator.api.post(f"{path}/paper", paper | {"submitted_at": iso("2027-01-11 10:00:01")})


@pytest.mark.rule("MKT 21/leaving")
def test_a_company_that_has_left_applies_anew_and_keeps_its_number(portal, operator, applicant):
    first = admitted(operator, applicant)
    applicant.api.post("/applications", {"procedure": "exchange"}, expect=409)
    applicant.api.post("/exchange/membership/leave", {"segments": ["day-ahead"]})
    assert applicant.api.get(first)["status"] == "ended"
    assert portal.api.get("/exchange/public-members")["items"] == []
    applicant.api.post("/exchange/membership/join", {"segments": ["day-ahead"]}, expect=409)
    admitted(operator, applicant)
    again = applicant.api.get("/exchange/membership")
    assert (again["code"], again["segments"]) == ("M0001", {"day-ahead": "waiting"})


@on_sqlite
@pytest.mark.rule("CLR 9/initial")
def test_no_purchase_is_taken_before_the_initial_collateral_that_the_application_set(
    portal, operator, applicant
):
    admitted(operator, applicant)
    assert applicant.api.get("/exchange/limit")["initial_eur"] == "3000.00"
    assert {"Lodge the initial collateral", "Name a trader for the exchange"} <= set(
        applicant.tasks()
    )
    certified(operator, applicant)
    operator.api.post(f"{applicant.path}/start", START)
    deposits = f"{applicant.path}/deposits"
    # 3 x 10 MWh x 100 EUR at 61.5 are 184,500 MKD.
    desk(portal).api.post(deposits, {"amount": "184499.99", "reference": "1"})
    with pytest.raises(Refusal, match="CLR 9/initial"):
        reserve(applicant, "0.01")
    desk(portal).api.post(deposits, {"amount": "0.01", "reference": "2"})
    reserve(applicant, 2460)
    assert applicant.api.get("/exchange/limit")["free_eur"] == "0.00"
