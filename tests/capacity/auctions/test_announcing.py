import pytest

from tests.capacity.market import CLOSES, OPENS, agree_ntc, announce, announcement, bid, standing
from tests.support.clients import attached, upload
from tests.support.needs import conformance_data

HEADER = "product,period,offer_published,bid_day,results,invoice,due\n"
MARCH = "monthly,2027-03,2027-02-04,2027-02-09,2027-02-10,2027-02-12,2027-02-22"


@pytest.mark.rule("RS 2.2/products")
def test_an_announcement_gives_periods_offer_and_a_unique_identifier(portal, alpha):
    halves = [
        {"start": "2027-03-01", "end": "2027-03-14", "offered_mw": 100},
        {"start": "2027-03-15", "end": "2027-03-31", "offered_mw": 50},
    ]
    paths = [
        announce(portal, periods=halves),
        announce(portal),
        announce(portal, direction="RS-MK", horizon="yearly", start="2028-01-01", end="2028-12-31"),
    ]

    names = [path.rpartition("/")[2] for path in paths]
    assert names == ["MKRS-M-202703-1", "MKRS-M-202703-2", "RSMK-Y-2028-1"]
    periods = portal.api.get(paths[0])["periods"]
    assert [(p["hours"], p["offered_mw"]) for p in periods] == [(336, 100), (407, 50)]
    assert "2027-03-15 to 2027-03-31: 50 MW" in alpha.mail()[0].body


@pytest.mark.rule("RS 2.2/products")
@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"end": "2027-04-01"}, "periods.0.end"),
        ({"start": "2027-03-31", "end": "2027-03-30"}, "periods.0.end"),
        ({"periods": announcement()["periods"] * 2}, "periods.1.start"),
        ({"offered_mw": -1}, "periods.0.offered_mw"),
        ({"direction": "MK-XX"}, "direction"),
        ({"closes": OPENS}, "closes_at"),
        ({"closes": "2027-03-01 00:01"}, "closes_at"),
        ({"opens": "2027-01-01 09:00", "closes": "2027-01-11 10:00"}, "closes_at"),
        ({"closes_at": "2027-02-09T13:00"}, "closes_at"),
        ({"opens": None}, "opens_at"),
    ],
)
def test_a_wrong_announcement_is_refused_by_field(portal, changes, field):
    refusal = portal.office.api.post("/capacity/auctions", announcement(**changes), expect=422)
    assert refusal["errors"][0]["field"] == field


@pytest.mark.rule("RS A3/calendar")
def test_the_real_calendar_loads(portal):
    content = conformance_data("rs-calendar-2024.csv").read_bytes()
    for _twice in range(2):
        portal.office.pages.post("/capacity/calendar/load", {"file": attached(content)})

    entries = portal.api.get("/capacity/calendar?year=2024")["items"]
    assert len(entries) == 24
    october = next(e for e in entries if (e["horizon"], e["month"]) == ("monthly", "2024-10-01"))
    dates = [october[name] for name in HEADER.strip().split(",")[2:]]
    assert dates == ["2024-09-04", "2024-09-06", "2024-09-06", "2024-09-11", "2024-09-20"]


@pytest.mark.rule("RS A3/calendar")
@pytest.mark.rule("RS 6.1/gate")
def test_the_calendar_sets_the_offices_deadlines_and_the_gate(portal):
    portal.office.api.post("/capacity/calendar", {"file": upload(HEADER + MARCH)})
    task = "Announce the auction MK → RS · Monthly · 2027-03"
    assert portal.office.tasks()[task] == "2027-02-05T00:00:00+01:00"

    auction = portal.api.get(announce(portal, opens=None, closes=None))

    assert auction["opens_at"] == "2027-02-09T09:00:00+01:00"
    assert auction["closes_at"] == "2027-02-09T13:00:00+01:00"
    assert task not in portal.office.tasks()
    portal.set_time(CLOSES)
    late = portal.office.tasks()["The result of MKRS-M-202703-1 is not published yet"]
    assert late == "2027-02-10T17:00:00+01:00"


def test_a_calendar_with_a_wrong_row_is_refused_whole(portal):
    content = f"{HEADER}{MARCH}\n{MARCH.replace('2027-03', '2027-04').replace('02-22', '02-11')}"
    refusal = portal.office.api.post("/capacity/calendar", {"file": upload(content)}, expect=422)
    assert "row 3, column due: It is before invoice." in refusal["detail"]
    assert portal.api.get("/capacity/calendar")["items"] == []


@pytest.mark.rule("RS 8.2/instalments")
@pytest.mark.parametrize("product", ["monthly", "yearly"])
def test_a_calendar_row_that_falls_due_once_delivery_has_begun_is_refused(portal, product):
    def load(due, expect):
        content = HEADER + MARCH.replace("monthly", product).replace("02-22", due)
        return portal.office.api.post(
            "/capacity/calendar", {"file": upload(content)}, expect=expect
        )

    assert "row 2, column due: This capacity is paid in advance" in load("03-01", 422)["detail"]
    load("02-28", None)


@pytest.mark.rule("RS 5.1/postpone")
def test_postponing_moves_the_gate_keeps_the_bids_and_tells_everyone(portal, auction, alpha, beta):
    bid(alpha, auction, (10, "2.5"))
    times = {"opens_at": OPENS, "closes_at": "2027-02-10 11:00", "reason": "Network failure"}
    portal.office.pages.post(f"{auction}/postpone", times)

    assert "2027-02-10 11:00" in beta.mail()[-1].body
    assert "Network failure" in portal.pages.get("/notices")
    portal.move_to("2027-02-10 10:59")
    bid(beta, auction, (5, "1.0"))
    portal.move_to("2027-02-10 11:00")
    assert portal.api.get(f"{auction}/result")["periods"][0]["allocated_mw"] == 15
    portal.office.pages.post(f"{auction}/postpone", times, expect=409)


def test_a_cancelled_auction_takes_no_bid_and_has_no_result(portal, auction, alpha):
    bid(alpha, auction, (10, "2.5"))
    portal.office.api.post(f"{auction}/cancel", {"reason": "Line outage"})

    bid(alpha, auction, (5, "2.5"), expect=409)
    portal.move_to(CLOSES)
    portal.api.get(f"{auction}/result", expect=404)
    portal.office.api.get(f"{auction}/all-bids", expect=403)
    assert "Line outage" in alpha.mail()[-1].body
    assert standing(alpha, auction) == [(10, "2.5")]


@pytest.mark.rule("RS 6.2/leftover")
def test_unsold_yearly_capacity_is_offered_once_in_each_month(portal, alpha):
    yearly = announce(portal, horizon="yearly", offered_mw=50, end="2027-12-31")
    portal.set_time(OPENS)
    bid(alpha, yearly, (20, "1.0"))
    portal.move_to(CLOSES)

    def offered(**changes):
        path = announce(portal, closes="2027-02-20 13:00", **{"add_unsold": True} | changes)
        return portal.api.get(path)["periods"][0]["offered_mw"]

    assert offered(add_unsold=False) == 25  # a technical limit
    assert offered(direction="RS-MK") == 25
    assert offered(start="2027-03-20") == 55
    assert offered() == 25
    assert offered(start="2027-04-01", end="2027-04-30") == 55


def test_an_auction_keeps_the_settings_that_it_was_announced_with(portal, auction, alpha):
    change = {"valid_from": "2027-02-09", "values": {"max_mw": 50, "price_decimals": 2}}
    portal.office.api.post("/settings/rs-auctions", change)

    bid(alpha, auction, (50, "1.25"), expect=422)
    assert bid(alpha, announce(portal), (50, "1.25"))["bids"][0]["price"] == "1.25"


def test_the_page_asks_before_announcing_the_same_product_again(portal):
    for direction in ("MK-RS", "RS-MK"):
        agree_ntc(portal, 30, direction)
    announce(portal)
    form = {"direction": "MK-RS", "horizon": "monthly", "opens_at": OPENS, "closes_at": CLOSES}
    form |= {
        "periods.0.start": "2027-03-31",
        "periods.0.end": "2027-03-31",
        "periods.0.offered_mw": 5,
    }

    page = portal.office.pages.post("/capacity/announce", form, expect=422)

    assert "This overlaps MKRS-M-202703-1" in page
    assert 'name="confirmed"' in page.html
    portal.office.pages.post("/capacity/announce", form | {"direction": "RS-MK"})
    portal.office.pages.post("/capacity/announce", form | {"confirmed": "on"})


def test_the_page_asks_before_bringing_a_gate_forward(portal, auction):
    times = {"opens_at": OPENS, "closes_at": "2027-02-09 12:59", "reason": "Typing mistake"}
    assert "earlier than" in portal.office.pages.post(f"{auction}/postpone", times, expect=422)
    portal.office.pages.post(f"{auction}/postpone", times | {"confirmed": "on"})
    assert portal.api.get(auction)["closes_at"] == "2027-02-09T12:59:00+01:00"


def test_bids_can_be_withdrawn_while_a_postponed_gate_waits(portal, auction, alpha, beta):
    bid(alpha, auction, (10, "2.5"))
    times = {"opens_at": "2027-02-11 09:00", "closes_at": "2027-02-11 13:00", "reason": "Storm"}
    portal.office.pages.post(f"{auction}/postpone", times)

    bid(alpha, auction, (5, "2.5"), expect=409)
    bid(beta, auction, expect=409)
    assert "Withdraw" in alpha.pages.get(f"{auction}/bids")
    assert bid(alpha, auction)["bids"] == []
