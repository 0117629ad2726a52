import pytest

from app.runtime.access import Role
from tests.capacity.market import CLOSES, OPENS, announce, bid, standing, trader, won
from tests.support.clients import upload
from tests.support.samples import xls, xlsx


@pytest.mark.rule("RS 6.1/bid")
def test_a_set_within_the_limits_is_acknowledged(auction, alpha):
    answer = bid(alpha, auction, (1, "0.1"), (20, "2.50"), *[(1, "1")] * 18)

    assert answer["bids"][:2] == [
        {"period": 1, "mw": 1, "price": "0.1"},
        {"period": 1, "mw": 20, "price": "2.5"},
    ]
    assert answer["received_at"] == "2027-02-09T09:00:00+01:00"
    assert answer["receipt"]
    assert alpha.api.get(f"{auction}/bids") == answer


@pytest.mark.rule("RS 6.1/bid")
@pytest.mark.rule("RS 5.1/replace")
def test_a_set_with_one_wrong_bid_is_refused_whole_and_the_earlier_stands(auction, alpha):
    bid(alpha, auction, (7, "7.0"))
    wrong_mw = [(mw, "1") for mw in (0, -5, 21, 1.5)]
    wrong_price = [(1, price) for price in ("0", "-1", "0.05", "1.25", "1000000.1")]
    for column, wrong_bids in (("mw", wrong_mw), ("price", wrong_price)):
        for wrong in wrong_bids:
            (error,) = bid(alpha, auction, (5, "1"), wrong, expect=422)["errors"]
            assert (error["row"], error["column"], error["rule"]) == (2, column, "RS 6.1/bid")
    assert bid(alpha, auction, *[(1, "1")] * 21, expect=422)["errors"][0]["row"] == 21
    for junk in (True, None, "NaN", "ten", [1], 1e300):
        bid(alpha, auction, (junk, "1"), expect=422)
        bid(alpha, auction, (1, junk), expect=422)
    alpha.api.put(f"{auction}/bids", {"bids": [{"period": 2, "mw": 1, "price": "1"}]}, expect=422)
    alpha.api.put(f"{auction}/bids", {}, expect=422)

    assert standing(alpha, auction) == [(7, "7.0")]


@pytest.mark.rule("RS 6.1/gate")
@pytest.mark.parametrize(
    ("time", "status"),
    [("08:59:59.999999", 409), ("09:00", 200), ("12:59:59.999999", 200), ("13:00", 409)],
)
def test_the_gate_includes_its_opening_and_excludes_its_closing(
    portal, auction, alpha, time, status
):
    portal.set_time(f"2027-02-09 {time}")
    bid(alpha, auction, (5, "1.0"), expect=status)
    assert len(standing(alpha, auction)) == (status == 200)
    assert f"2027-02-09 {time[:5]}" in alpha.pages.get("/").html.partition("data-now")[2][:80]


@pytest.mark.rule("RS 5.1/replace")
@pytest.mark.rule("RS 4.2/remainder")
def test_the_last_set_binds_and_takes_a_new_time_stamp(portal, auction, alpha, beta):
    bid(alpha, auction, (20, "9.0"))
    portal.set_time("2027-02-09 10:00")
    bid(beta, auction, (20, "2.0"))
    portal.set_time("2027-02-09 11:00")
    bid(alpha, auction, (20, "2.0"))
    portal.move_to(CLOSES)

    assert (won(beta, auction), won(alpha, auction)) == ([13], [12])
    versions = alpha.api.get(f"{auction}/bids/versions")["items"]
    assert [each["received_at"][11:16] for each in versions] == ["11:00", "09:00"]
    assert alpha.api.get(f"{auction}/bids/versions/1")["bids"] == [
        {"period": 1, "mw": 20, "price": "9.0"}
    ]
    alpha.api.delete(f"{auction}/bids", expect=409)


def test_withdrawn_bids_take_no_part(portal, auction, alpha):
    bid(alpha, auction, (20, "9.0"))
    assert alpha.api.delete(f"{auction}/bids")["bids"] == []
    portal.move_to(CLOSES)
    result = portal.api.get(f"{auction}/result")["periods"][0]
    assert (result["requested_mw"], result["participants"]) == (0, 0)


def test_a_program_can_refuse_to_overwrite_a_colleague(auction, alpha):
    bid(alpha, auction, (5, "1.0"), based_on=0)
    bid(alpha, auction, (6, "1.0"), based_on=0, expect=409)
    bid(alpha, auction, (7, "1.0"), based_on=1)


@pytest.mark.rule("RS 3.1/deadline")
@pytest.mark.rule("RS A6/holidays")
def test_the_form_is_due_by_noon_seven_working_days_before(portal):
    # Counting back from Tuesday 9 February, with a holiday on the 3rd, gives Thursday 28 January.
    portal.office.api.post("/holidays", {"day": "2027-02-03", "name": "Election"})
    auction = announce(portal)
    portal.set_time(OPENS)

    bid(trader(portal, "Early", arrived="2027-01-28 11:59"), auction, (5, "1.0"))
    late = trader(portal, "Late", arrived="2027-01-28 12:00")
    assert bid(late, auction, (5, "1.0"), expect=403)["rule"] == "RS 3.1/deadline"
    assert "it was due before 2027-01-28 12:00" in late.pages.get(f"{auction}/bids")


@pytest.mark.rule("RS 3.1/window")
def test_a_registration_holds_for_one_year_of_delivery(portal, auction):
    for outsider in (trader(portal, "LastYear", year=2026), portal.company("Unregistered")):
        assert "not registered" in bid(outsider, auction, (5, "1.0"), expect=403)["detail"]
        assert not any(title.startswith("Bid in") for title in outsider.tasks())


def test_only_the_bidding_role_bids_and_all_colleagues_read(auction, alpha):
    assert alpha.tasks() == {
        "Bid in MK → RS · Monthly · 2027-03 (MKRS-M-202703-1)": "2027-02-09T13:00:00+01:00"
    }
    bid(alpha, auction, (5, "1.0"))
    assert alpha.tasks() == {}
    reader = alpha.colleague(Role.READ_ONLY, Role.FINANCE, Role.ADMIN)
    bid(reader, auction, (6, "1.0"), expect=403)
    reader.pages.post(f"{auction}/bids", {"do": "submit"}, expect=403)
    assert standing(reader, auction) == [(5, "1.0")]


def test_a_file_of_any_kind_gives_the_same_bids(auction, alpha):
    rows = [["MW", "Price (EUR/MWh)"], [10, 2.5], [5, 0.3]]
    text = "Понуди\nMW;Цена\n10;2,5\n5;0,3\n"
    for content in (xlsx(rows), xls(rows), text.encode("cp1251"), text.encode("utf-8-sig")):
        alpha.api.delete(f"{auction}/bids")
        alpha.api.put(f"{auction}/bids/file", {"file": upload(content)})
        assert standing(alpha, auction) == [(10, "2.5"), (5, "0.3")]

    wrong = {"file": upload("Title\nmw,price\n5,1\n-5,1", "bids.csv")}
    refusal = alpha.api.put(f"{auction}/bids/file", wrong, expect=422)
    assert refusal["detail"].startswith("bids.csv, row 4, column mw: A bid is a whole 1 to 20 MW")
    alpha.api.put(f"{auction}/bids/file", {"file": upload("mw,price")}, expect=422)
    assert standing(alpha, auction) == [(10, "2.5"), (5, "0.3")]


@pytest.mark.rule("RS 12.3/confidential")
def test_until_clearing_a_bid_shows_to_nobody_but_its_owner(portal, auction, alpha, beta, caplog):
    caplog.set_level("INFO", "app")
    bid(alpha, auction, (17, "777.7"))
    bid(alpha, auction, (17, "777.77"), expect=422)
    portal.set_time(CLOSES)

    seen = [caplog.text, str(portal.mail())]
    for user in (portal, beta, portal.office):
        for path in ("", "/bids", "/bids/versions/1", "/bidders", "/all-bids", "/result"):
            seen += [
                user.api.send("GET", auction + path).text,
                user.pages.http.get(auction + path).text,
            ]
        seen += [user.api.send("GET", "/archive").text, user.api.send("GET", "/notices").text]
    assert not any("777.7" in text for text in seen)
    assert [each["company"] for each in portal.office.api.get(f"{auction}/bidders")["items"]] == [
        "Alpha"
    ]

    portal.move_to(CLOSES)
    assert "777.7" in portal.office.pages.get(auction)
    assert "777.7" not in beta.pages.get(auction)
