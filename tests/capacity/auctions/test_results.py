import pytest

from app.demo.cast import invented_eic
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader, won


@pytest.mark.rule("RS 6.3/publish")
def test_at_the_gate_the_result_is_published_and_each_bidder_told(portal, auction, alpha, beta):
    loser, idle = trader(portal, "Loser"), trader(portal, "Idle")
    bid(alpha, auction, (15, "3.0"), (10, "2.0"))
    bid(beta, auction, (20, "2.0"))
    bid(loser, auction, (5, "1.9"))
    portal.move_to("2027-02-09 12:59:59")
    portal.api.get(f"{auction}/result", expect=404)

    portal.move_to(CLOSES)

    (result,) = portal.api.get(f"{auction}/result")["periods"]
    figures = (
        "offered_mw",
        "requested_mw",
        "allocated_mw",
        "price",
        "participants",
        "winners",
        "bids",
    )
    assert [result[name] for name in figures] == [25, 50, 25, "2.0", 3, 2, 4]
    assert result["winner_list"] == [{"name": n, "eic": invented_eic(n)} for n in ("Alpha", "Beta")]
    assert "25 50 25 2.00 3 2 4" in portal.pages.get(auction)
    assert [won(user, auction) for user in (alpha, beta, loser)] == [[15, 4], [6], [0]]
    for user, mw in ((alpha, 19), (beta, 6), (loser, 0)):
        (mail,) = [mail for mail in user.mail() if "Your result" in mail.subject]
        assert f"you won {mw} MW. The price is 2.00 EUR/MWh" in mail.body
    assert not any("Your result" in mail.subject for mail in idle.mail())
    (own,) = alpha.api.get("/capacity/own-results")["items"]
    assert (own["own_mw"], own["own_cost"]) == (19, "28234.00")  # 19 MW × 2.0 × 743 h


@pytest.mark.rule("RS 4.2/price")
def test_each_period_clears_alone_and_zero_is_shown_as_a_price(portal, alpha):
    days = [{"start": f"2027-03-0{n}", "end": f"2027-03-0{n}", "offered_mw": 15} for n in (1, 2, 3)]
    auction = announce(portal, periods=days)
    portal.set_time(OPENS)
    bids = [{"period": 1, "mw": 20, "price": "4.0"}, {"period": 2, "mw": 15, "price": "4.0"}]
    alpha.api.put(f"{auction}/bids", {"bids": bids})
    portal.move_to(CLOSES)

    periods = portal.api.get(f"{auction}/result")["periods"]
    assert [(p["price"], p["allocated_mw"]) for p in periods] == [
        ("4.0", 15),
        ("0.00", 15),
        ("0.00", 0),
    ]
    download = portal.pages.http.get(f"{auction}?result-download=csv").text
    assert "2027-03-02,2027-03-02,15,15,15,0.00,1,1,1" in download


def test_a_pages_queries_do_not_grow_with_its_rows(portal, auction, alpha):
    def grow(number):
        past = announce(portal, closes=f"2027-02-{10 + number} 13:00")
        announce(portal, closes="2027-02-28 13:00")
        rival = trader(portal, f"Rival{number}")
        alpha.colleague(*alpha.actor.roles)
        for user in (alpha, rival):
            bid(user, past, (20, "2.0"))
            bid(user, staying, *[(1, "1.0")] * (number + 1))
        portal.move_to(f"2027-02-{10 + number} 13:00")

    def queries():
        counts = {}
        for user, paths in ((alpha, shared + own), (portal.office, shared + offices)):
            for path in paths:
                client = user.pages
                with portal.counting_queries() as statements:
                    client.get(path)
                counts[user.email, path] = len(statements)
        return counts

    staying = announce(portal, closes="2027-02-28 13:00")
    shared = ["/", "/notices", "/applications", "/capacity/auctions", "/capacity/results", staying]
    own = [f"{staying}/bids", "/capacity/own-results", "/company/people"]
    offices = ["/office/companies", "/office/archive", "/office/scheduler"]
    grow(0)
    few = queries()
    for number in range(1, 5):
        grow(number)
    assert queries() == few
