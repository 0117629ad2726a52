import re
from datetime import datetime, timedelta

import pytest

from app.core.market_time import month_end, month_start
from app.demo import balancing, cast, directory
from app.demo.seeding import seed
from app.formats.dates import parse_instant
from tests.support.databases import on_sqlite
from tests.support.demo import demo_runtime, running_demo
from tests.support.portal import Portal


@pytest.mark.thorough
def test_the_interfaces_hold_on_a_real_demo_and_a_restart_keeps_everything(tmp_path):
    with running_demo(tmp_path, "--participants", 9) as demo:
        api, listed = f"{demo.url}/api/v1", demo.directory["participants"]
        office, traders = demo.session(demo.directory["office"]), list(map(demo.session, listed))
        now = datetime.fromisoformat(office.get(f"{api}/simulation/clock").json()["now"])
        month, closes_at = month_start(now.date(), 2), now + timedelta(hours=2)
        announcement = {
            "direction": "MK-RS",
            "horizon": "monthly",
            "periods": [{"start": str(month), "end": str(month_end(month)), "offered_mw": 85}],
            "opens_at": now.isoformat(),
            "closes_at": closes_at.isoformat(),
        }
        created = office.post(f"{api}/capacity/auctions", json=announcement)
        assert created.status_code == 201
        path = f"/api/v1/capacity/auctions/{created.json()['id']}"
        for trader in traders:
            assert trader.put(
                f"{demo.url}{path}/bids", json={"bids": [{"mw": 10, "price": "2.5"}]}
            ).ok
        assert office.post(f"{api}/simulation/clock", json={"now": closes_at.isoformat()}).ok
        assert traders[0].put(f"{demo.url}{path}/bids", json={"bids": []}).status_code == 409

    with running_demo(tmp_path) as demo:
        assert demo.directory["participants"] == listed
        office = demo.session(demo.directory["office"])
        (result,) = office.get(f"{demo.url}{path}/result").json()["periods"]
        assert (result["price"], result["requested_mw"], result["allocated_mw"]) == ("2.5", 90, 85)
        later = office.get(f"{demo.url}/api/v1/simulation/clock").json()["now"]
        assert datetime.fromisoformat(later) > closes_at


def assert_alive(demo):
    office = demo.user(cast.OFFICE_EMAIL)
    assert len(demo.api.get("/capacity/results")["items"]) >= 10
    assert any(title.startswith("Bid in") for title in demo.user(cast.OWN.email).tasks())
    assert f"Decide on the application of {cast.APPLICANT.name}" in office.tasks()
    assert [job for job in office.api.get("/jobs?limit=1000")["items"] if job["attempts"]] == []


def test_the_demo_opens_on_a_living_market(demo):
    assert_alive(demo)


def test_the_demo_has_an_appeal_and_a_lowered_offer(demo):
    complaints = demo.user(balancing.OFFICE_EMAIL).api.get("/complaints")["items"]
    assert [each["status"] for each in complaints if each["kind"] == "appeal"] == ["open"]
    (period,) = demo.api.get("/capacity/auctions/MKRS-M-202706-1")["periods"]
    assert 0 < period["offered_mw"] < 50


@pytest.mark.parametrize("now", ["2027-01-01 00:10", "2027-10-31 23:30"])
@pytest.mark.thorough
def test_the_demo_can_be_made_on_an_awkward_day(sqlite_databases, tmp_path, now):
    runtime = demo_runtime(tmp_path, sqlite_databases.create(), parse_instant(now))
    seed(runtime, runtime.clock.now)
    directory.write(runtime, 1)
    assert_alive(Portal(runtime))


@on_sqlite
@pytest.mark.thorough
def test_the_market_goes_on_as_the_clock_is_moved(demo):
    office = demo.user(cast.OFFICE_EMAIL)
    assert "It is now" in demo.pages.post("/demo/clock/step")
    office.api.post("/simulation/clock", {"now": "2027-02-01T00:00:00Z"}, expect=422)

    office.api.post("/simulation/clock", {"now": "2027-03-15T00:00:00Z"})

    (april,) = demo.api.get("/capacity/auctions/MKRS-M-202704-1/result")["periods"]
    assert april["participants"] == len(cast.RIVALS) - 1  # the one who never pays is barred


@on_sqlite
def test_a_persona_reads_the_visitors_language(demo):
    browser = demo.app.test_client()
    browser.environ_base["HTTP_ACCEPT_LANGUAGE"] = "mk"
    token = re.search(r'name="csrf_token" value="([^"]+)', browser.get("/demo").text)[1]
    given = {"email": cast.OWN.email, "csrf_token": token}
    home = browser.post("/demo/sign-in", data=given, follow_redirects=True).text
    assert cast.OWN.name in home
    assert '<html lang="mk"' in home
