import html
import json
import re
from datetime import date

import icalendar
import pytest

from app.formats.dates import parse_instant
from tests.capacity.market import CLOSES, OPENS, announce, bid, daily
from tests.capacity.test_bulgarian import load

pytestmark = pytest.mark.rule("XB 8/publish")


def events(portal, query=""):
    response = portal.pages.http.get(f"/capacity/calendar.ics{query}")
    assert response.mimetype == "text/calendar"
    found = icalendar.Calendar.from_ical(response.data).events
    assert len({event["uid"] for event in found}) == len(found)
    return {str(event["summary"]): event for event in found}


def test_the_feed_follows_the_calendar_and_then_the_announced_auctions(portal):
    load(portal)
    planned = "Bidding: MK – BG · Monthly · 2027-03"
    assert events(portal)[planned].start == parse_instant("2027-02-10 09:00")
    assert events(portal)["Payment due: MK – BG · Monthly · 2027-03"].start == date(2027, 2, 24)

    out, back = (announce(portal, direction=name) for name in ("MK-BG", "BG-MK"))
    daily(portal, offered_mw=10)
    uid = events(portal)["Bidding: MK → BG · Monthly · 2027-03"]["uid"]
    later = {"opens_at": OPENS, "closes_at": "2027-02-11 13:00", "reason": "Storm"}
    portal.office.pages.post(f"{out}/postpone", later)
    portal.office.api.post(f"{back}/cancel", {"reason": "Outage"})

    found = events(portal)
    moved = found["Bidding: MK → BG · Monthly · 2027-03"]
    assert (moved["uid"], moved.end) == (uid, parse_instant("2027-02-11 13:00"))
    assert found["Bidding: BG → MK · Monthly · 2027-03"]["status"] == "CANCELLED"
    assert planned not in found
    assert events(portal, "?border=RS") == {}


def test_a_chart_shows_a_price_of_zero_but_none_where_nothing_was_sold(portal, alpha):
    months = [announce(portal, start=f"2027-0{m}-01", end=f"2027-0{m}-28") for m in (3, 4, 5)]
    portal.set_time(OPENS)
    bid(alpha, months[0], (20, "2.5"), (20, "1.5"))
    bid(alpha, months[1], (20, "2.5"))
    portal.move_to(CLOSES)

    (chart,) = re.findall(r"data-chart='([^']*)'", portal.pages.get("/capacity/results").html)

    assert json.loads(html.unescape(chart))["data"][1] == [1.5, 0]


def test_results_are_narrowed_alike_on_the_page_in_its_download_and_by_api(portal):
    announce(portal)
    announce(portal, direction="RS-MK")
    announce(portal, direction="RS-MK", start="2027-04-01", end="2027-04-30")
    daily(portal, "2027-02-10", 10)
    portal.set_time(OPENS)
    portal.move_to(CLOSES)
    path = "/capacity/results?direction=RS-MK&horizon=monthly&last_day=2027-03-31"

    download = portal.pages.http.get(f"{path}&results-download=csv").text

    for text in (portal.pages.get(path).text, download, str(portal.api.get(path))):
        assert set(re.findall(r"[A-Z]{4}-[A-Z]-\d+-1", text)) == {"RSMK-M-202703-1"}
    hours = portal.pages.http.get("/capacity/results?hourly-results-download=csv").text
    assert len(hours.splitlines()) == 1 + 24
