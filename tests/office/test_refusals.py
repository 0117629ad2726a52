import base64
import json

import pytest

from app.runtime.access import Organisation, Role
from app.runtime.web import refused
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader
from tests.support.clients import attached
from tests.support.databases import on_sqlite

KEPT = "/refused-submissions"


@pytest.fixture
def auction(portal):
    path = announce(portal)
    portal.set_time(OPENS)
    return path


def newest(user):
    return f"{KEPT}/{user.api.get(KEPT)['items'][0]['reference']}"


@pytest.mark.rule("RS 12.2/archive")
@pytest.mark.rule("RS 12.3/confidential")
def test_a_refused_bid_is_kept_as_it_came_and_sealed_until_the_clearing(portal, auction):
    alpha, beta, office = trader(portal), trader(portal, "Beta"), portal.office
    sent = b'{ "bids": [{"mw": 10, "price": "77.77"}] }'
    answer = alpha.api.http.put(f"/api/v1{auction}/bids", data=sent, headers=alpha.api.headers)
    assert answer.status_code == 422
    kept = newest(alpha)

    assert alpha.api.get(f"{kept}/content") == sent
    assert "77.77 is not one" in alpha.pages.get(kept)
    assert beta.api.get(KEPT)["items"] == []
    beta.api.get(f"{kept}/content", expect=404)
    (listed,) = office.api.get(KEPT)["items"]
    (entry,) = office.api.get("/archive?search=refused")["items"]
    assert (listed["company"], listed["rules"]) == ("Alpha", ["RS 6.1/bid"])
    assert entry["details"]["submission"] == listed["reference"]
    for page in (kept, "/office/refused-submissions", "/office/archive"):
        assert "77.77" not in office.pages.get(page).html
    for path in (kept, f"{kept}/content"):
        office.api.get(path, expect=403)
    office.pages.get(f"{kept}/content", expect=403)

    portal.move_to(CLOSES)

    assert office.api.get(f"{kept}/content") == sent
    exchange = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)
    exchange.api.get(kept, expect=404)


@on_sqlite
def test_a_refused_form_is_kept_with_its_file_and_without_its_token(portal, auction):
    alpha = trader(portal)
    portal.set_time(CLOSES)
    form = {"bids.0.mw": "10", "bids.0.price": "2,5", "file": attached("mw;price\n99;2", "b.csv")}
    data = {"csrf_token": alpha.pages.csrf_token()} | form
    alpha.pages.http.post(f"{auction}/bids", data=data)

    kept = json.loads(alpha.api.get(f"{newest(alpha)}/content"))

    assert kept["fields"] == {"bids.0.mw": ["10"], "bids.0.price": ["2,5"]}
    assert "row 1 mw: 10 · price: 2,5" in alpha.pages.get(newest(alpha))
    assert kept["files"] == [
        {"name": "b.csv", "content": base64.b64encode(b"mw;price\n99;2").decode()}
    ]


@on_sqlite
def test_no_other_refusal_keeps_its_content(portal):
    alpha = portal.company()
    alpha.api.post("/company/credentials", {"name": "secret"}, expect=422)
    assert alpha.api.get(KEPT)["items"] == []


@on_sqlite
def test_a_robot_in_a_loop_fills_no_disk_and_can_still_bid(portal, auction, monkeypatch):
    monkeypatch.setattr(refused, "MAX_KEPT_AN_HOUR", 2)
    alpha = trader(portal)
    alpha.api.put(f"{auction}/bids", {"bids": "x" * 2 * refused.MAX_KEPT_BYTES}, expect=422)
    assert len(alpha.api.get(f"{newest(alpha)}/content")) == refused.MAX_KEPT_BYTES
    for _attempt in range(3):
        bid(alpha, auction, (99, "2.5"), expect=422)

    assert len(alpha.api.get(KEPT)["items"]) == 2
    assert len(portal.office.api.get("/archive?search=refused")["items"]) == 4
    bid(alpha, auction, (10, "2.5"))


@on_sqlite
@pytest.mark.rule("RS 12.3/confidential")
def test_bids_sent_to_a_cleared_auction_stay_sealed_while_they_could_be_for_another(
    portal, auction
):
    alpha = trader(portal)
    announce(portal, direction="RS-MK", closes="2027-02-09 15:00")
    portal.move_to(CLOSES)
    bid(alpha, auction, (10, "77.7"), expect=409)
    kept = newest(alpha)

    portal.office.api.get(f"{kept}/content", expect=403)
    assert "77.7" not in portal.office.pages.get(kept).html

    portal.move_to("2027-02-09 15:00")
    announce(portal, opens="2027-02-10 09:00", closes="2027-02-10 13:00")  # holds nothing up
    assert "77.7" in portal.office.pages.get(kept)


@on_sqlite
def test_a_refusal_shows_what_was_typed_and_its_reasons_in_the_readers_language(portal, auction):
    alpha = trader(portal)
    form = {"bids.0.mw": "10", "bids.0.price": "2,55", "bids.1.mw": "", "do": "submit"}
    alpha.pages.post(f"{auction}/bids", form, expect=422)
    alpha.pages.post("/language", {"to": "mk"})

    page = alpha.pages.get(newest(alpha))

    assert "ред 1 mw: 10 · price: 2,55" in page
    assert "0,1 EUR/MWh" in page and "Prices go" not in page
    assert "Prices go in steps of 0.1" in alpha.api.get(newest(alpha))["problems"][0]
