import pytest

from app.capacity.auctions.bids import bid_files
from app.runtime.access import Role
from tests.capacity.market import CLOSES, announce, bid, standing
from tests.support.clients import attached, upload
from tests.support.samples import xlsx


def grid(*bids, do="submit", based_on=0, **more):
    cells = {
        f"bids.{row}.{column}": text
        for row, pair in enumerate(bids)
        for column, text in zip(("mw", "price"), pair, strict=True)
    }
    return cells | {"do": do, "based_on": based_on} | more


def test_typed_bids_give_a_receipt_with_the_most_that_they_can_cost(auction, alpha):
    typed = ("10", " 2,5 "), ("", ""), ("20", "1.2")
    # 25 MW at 1.2 for March's 743 hours is more than 10 MW at 2.5.
    assert "22 290.00 EUR" in alpha.pages.post(f"{auction}/bids", grid(*typed, do="check"))
    assert standing(alpha, auction) == []

    page = alpha.pages.post(f"{auction}/bids", grid(*typed))

    assert "Bids accepted" in page
    assert "22 290.00" in page
    assert standing(alpha, auction) == [(10, "2.5"), (20, "1.2")]


def test_a_refused_grid_names_row_column_and_rule_and_keeps_what_was_typed(auction, alpha):
    page = alpha.pages.post(f"{auction}/bids", grid(("10", "2,5"), ("-5", "1")), expect=422)
    assert "row 2, column MW: A bid is a whole 1 to 20 MW, not -5. (RS 6.1/bid)" in page
    assert (page.value("bids.0.price"), page.value("bids.1.mw")) == ("2,5", "-5")
    alpha.pages.post(f"{auction}/bids", grid(), expect=422)
    assert alpha.api.get(f"{auction}/bids")["version"] == 0


def test_a_late_grid_is_refused_and_still_shown(portal, auction, alpha):
    portal.set_time(CLOSES)
    page = alpha.pages.post(f"{auction}/bids", grid(("10", "2.5")), expect=409)
    assert "The gate closed on 2027-02-09 13:00:00" in page
    assert page.value("bids.0.mw") == "10"


def test_a_paste_or_file_fills_the_grid_and_sends_nothing(auction, alpha):
    file = attached(xlsx([["mw", "price"], [10, 2.5]]), "bids.xlsx")
    for source in ({"text": "10\t2,5\n"}, {"text": "price;mw\n2,5;10"}, {"file": file}):
        page = alpha.pages.post(f"{auction}/bids", grid(do="load", **source))
        assert (page.value("bids.0.mw"), page.value("bids.0.price")) == ("10", "2.5")
    assert standing(alpha, auction) == []

    page = alpha.pages.post(
        f"{auction}/bids", grid(("7", "1"), do="load", text="1,2,5"), expect=422
    )
    assert page.value("bids.0.mw") == "7"


def test_a_colleagues_change_is_not_overwritten_unseen(auction, alpha):
    colleague = alpha.colleague(Role.BIDDING, name="Boris")
    colleague.pages.post(f"{auction}/bids", grid(("5", "1.0")))

    page = alpha.pages.post(f"{auction}/bids", grid(("10", "2.5")), expect=409)

    assert "Boris changed the company's bids" in page
    assert standing(alpha, auction) == [(5, "1.0")]
    alpha.pages.post(f"{auction}/bids", grid(("10", "2.5"), based_on=page.value("based_on")))
    colleague.pages.post(f"{auction}/bids/withdraw/1", expect=409)
    assert standing(alpha, auction) == [(10, "2.5")]
    assert alpha.pages.get(f"{auction}/bids?from=1").value("bids.0.mw") == "5"


def test_a_price_far_above_the_history_asks_for_confirmation(portal, auction, alpha):
    bid(alpha, auction, (20, "2.0"), (20, "2.0"))
    portal.move_to(CLOSES)
    later = announce(portal, closes="2027-02-20 13:00")
    alpha.pages.post(f"{later}/bids", grid(("5", "10.0")))

    page = alpha.pages.post(f"{later}/bids", grid(("5", "10.1"), based_on=1), expect=422)
    assert "This direction's highest recent price is 2.00 EUR" in page
    confirmed = {"meant": page.value("meant"), "based_on": 1}
    alpha.pages.post(f"{later}/bids", grid(("5", "101"), **confirmed), expect=422)
    alpha.pages.post(f"{later}/bids", grid(("5", "10.1"), **confirmed))

    assert standing(alpha, later) == [(5, "10.1")]
    assert len(bid(alpha, later, (5, "101"))["warnings"]) == 1


def test_with_several_periods_each_row_must_name_one(portal, auction, alpha):
    days = [{"start": f"2027-03-0{n}", "end": f"2027-03-0{n}", "offered_mw": 10} for n in (1, 2)]
    split = announce(portal, periods=days)
    assert "Choose a period" in alpha.pages.post(f"{split}/bids", grid(("5", "1")), expect=422)
    alpha.pages.post(f"{split}/bids", grid(("5", "1")) | {"bids.0.period": "2"})
    assert alpha.api.get(f"{split}/bids")["bids"][0]["period"] == 2


def test_submitting_with_a_file_or_paste_shows_it_and_sends_nothing(auction, alpha):
    for source in ({"file": attached("mw,price\n10,2.5")}, {"text": "10\t2,5"}):
        page = alpha.pages.post(f"{auction}/bids", grid(("7", "1"), **source))
        assert "not sent yet" in page
        assert page.value("bids.0.mw") == "10"
    assert standing(alpha, auction) == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("mw,price\n5,1.5", "The header row lacks: period."),
        ("period,mw,price,direction\n1,5,1.5,MK → RS\n2,5,1.5,RS-MK", "row 3, column direction"),
        ("period,mw,price,auction\n1,5,1.5,MKRS-M-202703-1", "must be for MKRS-M-202703-2"),
        ("period,mw,price,participant\n1,5,1.5,A\n1,5,1.5,B", "row 3, column participant"),
        ("period,mw,price (MKD/MWh)\n1,5,1.5", "It must be in EUR/MWh"),
    ],
)
def test_a_file_meant_for_something_else_is_refused(portal, auction, alpha, content, cause):
    days = [{"start": f"2027-03-0{n}", "end": f"2027-03-0{n}", "offered_mw": 10} for n in (1, 2)]
    path = f"{announce(portal, periods=days)}/bids/file"
    assert cause in alpha.api.put(path, {"file": upload(content)}, expect=422)["detail"]


def test_reading_a_file_holds_up_nobody_elses_bid(auction, alpha, beta, monkeypatch):
    read_set, robot = bid_files.read_set, beta.api

    def slowly(*arguments):
        robot.put(f"{auction}/bids", {"bids": [{"mw": 5, "price": "1.0"}]})
        return read_set(*arguments)

    monkeypatch.setattr(bid_files, "read_set", slowly)
    alpha.api.put(f"{auction}/bids/file", {"file": upload("mw,price\n10,2.5")})
    assert (standing(alpha, auction), standing(beta, auction)) == ([(10, "2.5")], [(5, "1.0")])


def test_the_live_cost_names_the_row_as_it_is_on_the_screen(auction, alpha):
    typed = grid(("", ""), ("25", "1"), csrf_token=alpha.pages.csrf_token())
    answer = alpha.pages.http.post(
        f"{auction}/bids/cost", data=typed, headers={"HX-Request": "true"}
    )
    assert "row 2, column MW" in answer.text
