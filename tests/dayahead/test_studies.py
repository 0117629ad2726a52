"""MEMO's coupling study."""

import pytest

from app.dayahead.studies import working
from tests.dayahead.blocks import SLOPE, block, cleared
from tests.dayahead.market import DAY, prices, problem, send, set_terms
from tests.exchange.exchange import operator
from tests.support.clients import attached, upload

STUDIES = "/day-ahead/studies"
CURVES = "zone,participant,period,price,quantity\nGR,all,1,20,0\nGR,all,1,20,-500\n"
LINKS = "from,to,period,mw\nGR,MK,1,30\nmk,gr,1,30\n"


def start(portal, curves=CURVES, links=LINKS, expect=201):
    files = {"curves": upload(curves, "curves.csv"), "links": upload(links, "links.csv")}
    return operator(portal).api.post(STUDIES, {"day": DAY, "title": "GR", **files}, expect=expect)


@pytest.fixture
def day(portal, alpha, beta):
    set_terms(portal, max_blocks=8)
    cleared(portal, alpha, beta, block("secret", 70, {1: 10}))


def test_a_study_gives_prices_flows_income_and_welfare_and_binds_nobody(portal, day, alpha):
    path = f"{STUDIES}/{start(portal)['id']}"
    office = operator(portal)
    portal.move_to("2027-01-11 11:00")  # the scheduler leaves it to the worker
    assert (office.api.get(path)["status"], office.api.get(path)["result"]) == ("waiting", None)
    working.work(portal.runtime)
    result = office.api.get(path)["result"]
    first = {each["zone"]: each for each in result["prices"] if each["period"] == 1}
    assert (first["MK"]["apart"], first["MK"]["coupled"]) == ("55.10", "40.10")
    assert (first["GR"]["coupled"], first["GR"]["net_export"]) == ("20.00", "30.0")
    assert [flow["mw"] for flow in result["flows"]] == ["30.0", "0.0"]
    # 30 MW bought at 20 take the place of a slope from 55.10 down to 40.10.
    assert (result["congestion_income"], result["welfare_gained"]) == ("603.00", "828.00")
    assert prices(portal) == {1: ("55.10", "10.0")}
    page = office.pages.get(path)
    assert "Welfare gained, EUR 828.00" in page and page.html.count("data-chart") == 3
    assert not any(word in f"{page.html}{result}" for word in ("secret", "Alpha"))
    assert "603.00" in office.pages.http.get(f"{path}?study-flows-download=csv").text
    alpha.api.get(path, expect=403)


def test_wrong_files_are_refused_at_once(portal, day):
    for curves, links, cause in [
        (CURVES.replace("GR", "mk"), LINKS, "a zone other than MK"),
        (CURVES.replace("zone,", "").replace("GR,", ""), LINKS, "a zone other than MK"),
        (CURVES.partition("\n")[0], LINKS, "a zone other than MK"),
        (CURVES.replace("all,1", "all,25"), LINKS, "1 to 24"),
        (CURVES.replace("-500", "500"), LINKS, "A purchase cannot grow"),
        (CURVES, LINKS.replace("GR", "RS"), "no zone “RS”"),
        (CURVES, "from,to,period,mw\n", "no rows"),
    ]:
        assert cause in problem(start(portal, curves, links, 422))[1]
    assert operator(portal).api.get(STUDIES)["items"] == []


def test_a_sealed_book_cannot_be_studied(portal, alpha):
    send(alpha, {1: SLOPE})
    start(portal, expect=409)


def test_a_study_that_keeps_breaking_off_fails(portal, day, monkeypatch):
    monkeypatch.setattr("app.dayahead.engine.study.compare", lambda *_all: 1 / 0)
    files = {"curves": attached(CURVES), "links": attached(LINKS)}
    page = operator(portal).pages.post(f"{STUDIES}/new", {"day": DAY, "title": "GR", **files})
    assert "once it is calculated" in page
    working.work(portal.runtime)
    assert "broke off 3 times" in operator(portal).pages.get(page.path)
