import pytest

from app.demo.cast import invented_eic
from tests.capacity.auctions.fallback.office import SWITCH, enter, standings, withdraw
from tests.capacity.market import CLOSES, OPENS, announce, bid, for_bulgaria, standing, won
from tests.support.clients import upload
from tests.support.databases import on_sqlite
from tests.support.samples import xlsx

pytestmark = [on_sqlite, pytest.mark.rule("BG 10/fallback")]

HEADINGS = [
    *("allo-cation type (Y)", "trader_name", "trader_EIC", "bid_ID"),
    *("requested\ncapacity\nMW", "offered\nprice EUR/MWh", "from_date", "to_date"),
]


@pytest.fixture
def auction(portal, alpha):
    for_bulgaria(portal, alpha)
    halves = [("2027-03-01", "2027-03-15"), ("2027-03-16", "2027-03-31")]
    periods = [{"start": start, "end": end, "offered_mw": 25} for start, end in halves]
    path = announce(portal, direction="MK-BG", periods=periods)
    portal.set_time("2027-02-09 12:00")
    return path


def request(*bids, name="Alpha", days=("16.03.2027", "31.03.2027")):
    rows = [["M", name, invented_eic(name), f"B{n}", *b, *days] for n, b in enumerate(bids, 1)]
    titles = [["##C MEPSO Transmission Capacity Request"], ["##BIDS"]]
    return upload(xlsx([*titles, HEADINGS, *rows]), "request.xlsx")


@pytest.mark.rule("BG 11/rounding")
def test_wrong_formats_are_rounded_half_up_and_shown_beside_the_originals(portal, auction, alpha):
    table = request((10.5, 2.25), (10.49, 1.24), (20.5, 5), (1, 0.04), (0.5, 0.05), (3, 2.34))

    sheet = enter(portal, auction, table=table)

    assert standing(alpha, auction) == [(11, "2.3"), (10, "1.2"), (1, "0.1")]
    own = alpha.api.get(f"/capacity/sheets/{sheet['id']}")["bids"]
    assert [each["flaw"] for each in own] == [None, None, "mw", "price", None, "same-price"]
    assert "B1 2 10.5 2.25 11 2.3" in alpha.pages.get(f"/capacity/sheets/{sheet['id']}")
    assert "rounded ones bind" in alpha.mail()[-1].body


def test_a_request_outside_the_window_is_rejected(portal, auction, alpha):
    portal.office.api.post(f"{auction}/by-email", SWITCH)
    portal.move_to("2027-02-09 14:00")
    times = "2027-02-09 08:59:59", OPENS, "2027-02-09 12:59:59", CLOSES
    entered = [
        enter(portal, auction, table=request((n, 1)), at=at) for n, at in enumerate(times, 1)
    ]

    assert [sheet["defects"] for sheet in entered] == [["early"], [], [], ["late"]]
    portal.office.api.post(f"{auction}/clear")
    portal.move_to("2027-02-09 14:01")
    assert won(alpha, auction) == [3]


def test_the_last_to_arrive_binds_be_it_by_mail_or_in_the_portal(portal, auction, alpha):
    portal.set_time("2027-02-09 10:30")
    bid(alpha, auction, (7, "7"))
    portal.set_time("2027-02-09 12:00")
    enter(portal, auction, table=request((1, 1)), at="2027-02-09 10:00")
    assert standing(alpha, auction) == [(7, "7.0")]

    typo = enter(portal, auction, table=request((2, 2)), at="2027-02-09 11:00")
    assert (standings(alpha), standing(alpha, auction)) == (["replaced", "counts"], [(2, "2.0")])

    portal.office.api.post(f"/capacity/sheets/{typo['id']}/strike-out", {"reason": "Wrong auction"})
    assert standing(alpha, auction) == [(7, "7.0")]
    assert alpha.api.get(f"{auction}/bids")["received_at"] == "2027-02-09T10:30:00+01:00"


def test_a_withdrawn_request_does_not_bring_back_the_one_it_replaced(portal, auction, alpha):
    enter(portal, auction, table=request((1, 1)), at="2027-02-09 10:00")
    later = enter(portal, auction, table=request((2, 2)), at="2027-02-09 11:00")
    withdraw(portal, later, "2027-02-09 11:30")
    assert (standings(alpha), standing(alpha, auction)) == (["replaced", "withdrawn"], [])


def test_a_table_that_cannot_be_entered_names_its_cell(portal, auction):
    for table, column in ((request((1, 1), name="Beta"), "eic"), (request(("ten", 1)), "mw")):
        (error,) = enter(portal, auction, table=table, expect=422)["errors"]
        assert (error["row"], error["column"]) == (4, column)


def test_the_blank_request_is_read_once_filled_in(portal, auction, alpha):
    blank = alpha.api.get(f"{auction}/blank-sheet")
    enter(portal, auction, table=upload(blank.replace(b",21,,,", b",21,5,1.5,")))
    (only,) = alpha.api.get(f"{auction}/bids")["bids"]
    assert (only["period"], only["mw"], only["price"]) == (2, 5, "1.5")
