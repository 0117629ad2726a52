import html
import re

import pytest

from app.runtime import outbox
from tests.balancing.market import DAY, ENERGY, problems, winter
from tests.support.databases import on_sqlite


@pytest.fixture
def day(market):
    market.list_day()
    return market


def calls(plan):
    return {call["unit"]: call["called_mw"] for call in plan["calls"] if call["called_mw"]}


def called(market, hour=9):
    found = market.dispatcher.api.get(f"/balancing/merit-order-lists/{DAY}")["items"][2 * hour]
    return [(s["starts_at"][11:16], s["ends_at"][11:16], s["mw"]) for s in found["called"]]


@pytest.mark.rule("FRR 11/activation")
def test_start_change_and_end_follow_the_list_and_are_recorded_to_the_minute(day):
    plan = day.plan(45)[1]
    assert (calls(plan), plan["cost"]) == ({"Dam": 30, "Gas": 15}, "3500.00")  # for 50 minutes
    assert called(day) == []

    sent = len(day.portal.mail())
    steps = [day.call(45)]
    assert len(day.portal.runtime.mailer) == sent  # the dispatcher has not waited for mail
    assert outbox.deliver(day.portal.runtime, urgent_only=True) == 4
    assert day.alpha.mail()[-1].subject == f"mFRR: 30 MW up in all, {DAY} 09:10–10:00"
    assert "Dam: 30 MW at 90.00 EUR/MWh" in day.portal.mail("room@alpha.example")[-1].body
    day.portal.set_time(f"{DAY} 09:25:59")
    steps.append(day.call(35))
    day.portal.set_time(f"{DAY} 09:41")
    steps.append(day.call(0))

    assert [step["change"] for step in steps] == ["start", "change", "end"]
    assert called(day) == [("09:10", "09:25", 45), ("09:25", "09:41", 35)]
    # The dearer bid is released first, and only its provider hears of it.
    told = [
        [r["mw"] for r in user.api.get("/balancing/activation-requests")["items"]]
        for user in (day.alpha, day.beta)
    ]
    assert told == [[0, 30], [0, 5, 15]]
    for path, count in (("activations", 3), ("activation-requests", 5)):
        on = (f"/balancing/{path}?day={each}" for each in ("2027-01-31", DAY, "2027-02-02"))
        assert [len(day.dispatcher.api.get(url)["items"]) for url in on] == [0, count, 0]
    assert "change nothing" in problems(day.call(0, expect=409))[0][0]
    assert day.dispatcher.api.get(f"{ENERGY}/energy")["items"][18]["activated_mwh"] is None
    day.portal.set_time(f"{DAY} 10:00")
    hour = day.dispatcher.api.get(f"{ENERGY}/energy")["items"][18]
    assert [hour[n] for n in ("activated_mwh", "average_price", "marginal_price")] == [
        "20.583",
        "92.47",
        "100.00",
    ]


@on_sqlite
def test_down_is_called_from_the_highest_price_and_a_shortfall_is_shown(day):
    plan = day.plan(25, "down", hour="10:00")[1]
    assert (calls(plan), plan["cost"]) == ({"Gas": 20, "Dam": 5}, "-1300.00")
    assert day.plan(100)[1]["shortfall_mw"] == 10
    assert day.call(100)["called_mw"] == 90


@on_sqlite
def test_a_request_waits_in_the_work_list_until_it_is_acknowledged(day):
    day.call(10)
    (request,) = day.alpha.api.get("/balancing/activation-requests?waiting=true")["items"]
    path = f"/balancing/activation-requests/{request['id']}"
    assert "Acknowledge the request for 10 MW, 09:10–10:00" in day.alpha.tasks()
    assert "Requests not acknowledged: 1" in day.dispatcher.pages.get("/balancing/dispatch")
    assert "Alpha has not acknowledged 10 MW, 09:10–10:00" in day.dispatcher.tasks()
    day.beta.api.post(f"{path}/acknowledge", expect=404)

    day.alpha.pages.post(f"{path}/acknowledge")
    day.portal.set_time(f"{DAY} 09:12")

    again = day.dispatcher.api.post(f"{path}/acknowledge")
    assert (again["acknowledged_at"], again["acknowledged_by"]) == (
        winter(f"{DAY} 09:10"),
        "Alpha's trader",
    )
    assert "not acknowledged" not in day.dispatcher.pages.get("/balancing/dispatch")


@on_sqlite
def test_a_provider_is_shown_the_request_that_holds_and_acknowledges_the_earlier_with_it(day):
    day.call(10)
    day.portal.set_time(f"{DAY} 09:12")
    day.call(25)
    day.call(5, from_minute=40)

    page = day.alpha.pages.get("/balancing/activations")

    assert "Called now ▲ Up 25 MW" in page
    assert re.findall(r"Dam: (\d+) MW", page.text) == ["5", "25"]
    newest, middle, _first = day.alpha.api.get("/balancing/activation-requests")["items"]
    day.alpha.api.post(f"/balancing/activation-requests/{middle['id']}/acknowledge")
    assert day.alpha.api.get("/balancing/activation-requests?waiting=true")["items"] == [newest]


@on_sqlite
@pytest.mark.rule("FRR 11/outage")
def test_a_unit_that_is_out_is_skipped_and_a_late_notice_is_marked(day):
    need, seen = day.plan(45)
    assert day.absent(day.alpha, "Dam", f"{DAY} 09:30", f"{DAY} 10:30")["late"]
    in_time = day.absent(day.alpha, "Weir", f"{DAY} 11:00", f"{DAY} 13:00")
    assert not in_time["late"]

    day.dispatcher.api.post(
        "/balancing/activations", need | {"preview": seen["preview"]}, expect=409
    )

    assert calls(day.plan(45)[1]) == calls(day.plan(45, hour="10:00")[1]) == {"Gas": 40, "Weir": 5}
    assert calls(day.plan(90, hour="11:00")[1]) == {"Dam": 30, "Gas": 40}
    day.alpha.api.post(f"/balancing/absences/{in_time['id']}/lift")
    assert day.plan(90, hour="11:00")[1]["called_mw"] == 90
    day.absent(day.alpha, "Dam", f"{DAY} 08:00", f"{DAY} 10:00", expect=422)
    day.absent(day.beta, "Dam", f"{DAY} 12:00", f"{DAY} 13:00", expect=422)


@on_sqlite
def test_the_dispatcher_is_alerted_when_a_called_unit_goes_out(day):
    day.call(10)
    day.absent(day.dispatcher, "Dam", f"{DAY} 09:10", f"{DAY} 10:00")
    assert "Called, but out: Dam." in day.dispatcher.pages.get("/balancing/dispatch")
    day.call(10)
    assert day.alpha.api.get("/balancing/activation-requests")["items"][0]["mw"] == 0
    assert day.beta.api.get("/balancing/activation-requests")["items"][0]["mw"] == 10


@on_sqlite
@pytest.mark.rule("FRR 11/activation")
def test_only_a_call_by_another_channel_is_recorded_afterwards(day):
    day.absent(day.alpha, "Dam", f"{DAY} 09:00", f"{DAY} 10:00")
    past = {"from_minute": 2, "until_minute": 8}
    day.plan(10, expect=409, **past)
    day.plan(10, hour="08:00", expect=409)
    day.plan(10, hour="08:30", expect=422)
    day.plan(10, channel="telephone", expect=422, **past)

    day.call(10, channel="telephone", note="The network was down", **past)

    assert called(day) == [("09:02", "09:08", 10)]
    # The outage was not known then.
    assert day.alpha.api.get("/balancing/activation-requests")["items"][0]["channel"] == "telephone"


@on_sqlite
def test_the_screen_shows_a_colleagues_call_instead_of_confirming_over_it(day):
    pages = day.dispatcher.pages
    typed = {"hour": "2027-02-01T08:00Z", "direction": "up", "mw": "45"}
    shown = pages.get("/balancing/dispatch?hour=2027-02-01T08:00Z&direction=up&mw=45")
    assert "MEPSO pays 3 500.00 EUR" in shown
    live = html.unescape(re.search(r'hx-get="(/balancing/dispatch/live[^"]+)', shown.html)[1])
    assert pages.http.get(live, headers={"HX-Request": "true"}).text == ""
    day.call(20)
    assert "09:10–10:00 · 20 MW" in pages.http.get(live, headers={"HX-Request": "true"}).text

    stale = pages.post(
        "/balancing/dispatch", typed | {"preview": shown.value("preview")}, expect=409
    )

    assert "last set it to 20 MW" in stale
    assert "20 → 45 MW" in stale
    assert "45 MW in all" in pages.post(
        "/balancing/dispatch", typed | {"preview": stale.value("preview")}
    )
    day.portal.set_time(f"{DAY} 09:50")
    assert "Nothing is called for the next" in pages.get("/balancing/dispatch")
    day.portal.set_time(f"{DAY} 10:00")
    assert pages.http.get(live).headers["HX-Redirect"] == "/balancing/dispatch"


@on_sqlite
def test_the_screen_is_brought_up_to_date_as_soon_as_an_outage_is_lifted(day):
    outage = day.absent(day.beta, "Gas", f"{DAY} 11:00", f"{DAY} 12:00")
    shown = day.dispatcher.pages.get("/balancing/dispatch?hour=2027-02-01T10:00Z")
    live = html.unescape(re.search(r'hx-get="(/balancing/dispatch/live[^"]+)', shown.html)[1])
    assert "On the list 50 MW" in shown

    day.beta.api.post(f"/balancing/absences/{outage['id']}/lift")

    assert "90 MW" in day.dispatcher.pages.http.get(live, headers={"HX-Request": "true"}).text


@on_sqlite
def test_a_call_recorded_afterwards_does_not_undo_a_later_one(day):
    day.call(45)
    day.portal.set_time(f"{DAY} 09:30")
    phoned = {"channel": "telephone", "note": "The network was down"}

    refused = day.plan(10, from_minute=2, expect=409, **phoned)[1]

    assert "holds from minute 10" in problems(refused)[0][0]
    day.call(10, from_minute=2, until_minute=10, **phoned)
    day.call(0, from_minute=25, **phoned)  # this one came after the portal's, so it ends it
    assert called(day) == [("09:02", "09:10", 10), ("09:10", "09:25", 45)]


def test_an_expired_request_leaves_the_work_list_and_stops_looking_live(day):
    day.call(10, until_minute=30)
    task, path = "Acknowledge the request for 10 MW, 09:10–09:30", "/balancing/activation-requests"
    day.portal.set_time(f"{DAY} 09:29")
    assert task in day.alpha.tasks()
    assert "/acknowledge" in day.alpha.pages.get("/balancing/activations").html

    day.portal.set_time(f"{DAY} 09:30")

    assert task not in day.alpha.tasks()
    assert day.alpha.api.get(f"{path}?waiting=true")["items"] == []
    (request,) = day.alpha.api.get(path)["items"]
    assert request["status"] == "expired"
    for page in ("/balancing/activations", f"{path}/{request['id']}"):
        shown = day.alpha.pages.get(page)
        assert "Expired without acknowledgement" in shown and "/acknowledge" not in shown.html
    assert "/acknowledge" not in day.dispatcher.pages.get("/balancing/dispatch").html
