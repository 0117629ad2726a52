"""The orders of all portfolios in one view and one file."""

import html
import re
from dataclasses import replace
from datetime import date

import pytest

from app.core.refusal import Forbidden, NotFound
from app.dayahead.auctions import finding
from app.dayahead.orders.together import sending
from app.runtime.access import Reach
from tests.dayahead.blocks import block, send_blocks
from tests.dayahead.market import AUCTION, CLOSES, DAY, body, buy, problem, sell, send, set_terms
from tests.exchange.exchange import add_portfolio, member
from tests.support.clients import attached, upload

HEADER = "portfolio,period,price,quantity\n"
PAGE = f"/day-ahead/orders/{DAY}/all"


@pytest.fixture
def solar(alpha):
    return add_portfolio(alpha, "Solar")


def rows(name, period, curve):
    return "".join(f"{name},{period},{price},{mw}\n" for price, mw in curve)


def send_file(user, content, expect=200, day=DAY, name="orders.csv", **more):
    path = f"/day-ahead/auctions/{day}/orders/file"
    return user.api.post(path, {"file": upload(content, name), **more}, expect=expect)


def effects(answer):
    return {each["portfolio"]: each["effect"] for each in answer["items"]}


def standing(user):
    """Each portfolio's version, and the periods of its curves."""
    listed = user.api.get(f"{AUCTION}/orders")["items"]
    return {e["portfolio"]: (e["version"], [o["period"] for o in e["orders"]]) for e in listed}


def test_a_file_gives_each_portfolio_a_receipt_and_leaves_the_absent_one(alpha, solar):
    add_portfolio(alpha, "Total")
    send(alpha, {1: buy(5, 50)})
    text = HEADER + rows("solar", 12, sell(8, 1)) + rows("Total", "18:00", sell(3, 90))

    sent = send_file(alpha, text)

    assert effects(sent) == {"Main": "left", "Solar": "replaced", "Total": "replaced"}
    assert len({each["receipt"] for each in sent["items"]} - {None}) == 3
    assert standing(alpha) == {"Main": (1, [1]), "Solar": (1, [12]), "Total": (1, [19])}
    assert effects(send_file(alpha, text))["Solar"] == "same"
    assert effects(send_file(alpha, HEADER + "Solar,Withdraw,,\n"))["Solar"] == "withdrawn"
    assert standing(alpha) == {"Main": (1, [1]), "Solar": (2, []), "Total": (1, [19])}


@pytest.mark.parametrize(
    ("more", "place", "cause"),
    [
        ("Wind,1,5,0\n", (4, "portfolio"), "no open portfolio named “Wind”"),
        ("Main,1,,\n", (4, "period"), "its rows are empty"),
        ("Main,1,50,\n", (4, "quantity"), "The cell is empty"),
        (rows("Main", 25, buy(1, 5)), (4, "period"), "no interval"),
        ("Solar,withdraw,,\n", (4, "period"), "orders in this file too"),
    ],
)
def test_one_mistake_refuses_the_whole_file(alpha, solar, more, place, cause):
    send(alpha, {1: buy(5, 50)})
    first = send_file(alpha, HEADER + rows("Solar", 2, sell(8, 1)) + more, 422)["errors"][0]
    assert (first["row"], first["column"]) == place
    assert cause in first["message"]
    assert standing(alpha) == {"Main": (1, [1]), "Solar": (0, [])}


def test_only_the_whole_must_fit_the_limit_and_if_it_does_not_nothing_is_stored(portal):
    user = member(portal, "Small", limit_eur=1000)
    solar = add_portfolio(user, "Solar")
    send(user, {1: buy(9, 100)}, portfolio=solar)

    too_much = HEADER + rows("Main", 2, buy(10, 100)) + rows("Solar", 3, buy(1, 100))
    refused = user.api.send("POST", f"{AUCTION}/orders/file", {"file": upload(too_much)})
    assert problem(refused.json)[1].startswith("Main: ")
    assert standing(user) == {"Main": (0, []), "Solar": (1, [1])}
    assert user.api.get("/exchange/limit")["free_eur"] == "100.00"

    send_file(user, HEADER + rows("Main", 2, buy(9, 100)) + rows("Solar", 3, buy(1, 100)))
    assert standing(user) == {"Main": (1, [2]), "Solar": (2, [3])}


@pytest.mark.parametrize(
    ("day", "minutes", "kind"),
    [("2027-03-28", 60, "xlsx"), ("2027-10-31", 60, "csv"), ("2027-10-31", 15, "xlsx")],
)
def test_a_download_is_taken_back_unchanged(portal, alpha, day, minutes, kind):
    set_terms(portal, max_blocks=5, minutes=minutes)
    portal.set_time(f"{day[:8]}{int(day[8:]) - 1} 08:00")
    odd, _empty = add_portfolio(alpha, "=Солар"), add_portfolio(alpha, "Wind")
    send(alpha, {n: buy(n, "5.25") for n in range(1, 24)}, day)
    send(alpha, {23: sell(1500, 1)}, day, odd)
    family = block("a", 50, {2: 1, 3: 1, 4: 2}), block("b", 40, {5: 1}, parent="a")
    send_blocks(alpha, *family, day=day)

    content = alpha.api.get(f"/day-ahead/auctions/{day}/orders/file?format={kind}")

    sent = send_file(alpha, content, day=day, name=f"orders.{kind}")
    assert effects(sent) == {"Main": "same", "=Солар": "same", "Wind": "left"}


def test_blocks_are_replaced_only_by_a_file_with_their_column(portal, alpha):
    set_terms(portal, max_blocks=5)
    send_blocks(alpha, block("old", 50, {2: 1}))

    def blocks_after(text):
        return [each["name"] for each in send_file(alpha, text)["items"][0]["blocks"]]

    assert blocks_after(HEADER + rows("Main", 1, buy(5, 50))) == ["old"]
    assert blocks_after(f"{HEADER[:-1]},block\nMain,08:00-20:00,70,-5,new\n") == ["new"]


def test_the_page_shows_a_block_that_would_go(portal, alpha):
    set_terms(portal, max_blocks=5)
    send_blocks(alpha, block("gas", 50, {2: 1}), block("kept", 40, {3: 1}))
    text = f"{HEADER[:-1]},block\nMain,3,40,1,kept\nMain,9,70,-5,new\n"

    shown = alpha.pages.post(PAGE, {"text": text})

    marked = re.findall("<(ins|del)>(gas|kept|new)<", shown.html)
    assert marked == [("ins", "new"), ("del", "gas")]


def test_a_program_sends_several_portfolios_as_one(portal, alpha, beta, solar):
    def post(*own, expect=200):
        return alpha.api.post(f"{AUCTION}/orders", {"portfolios": list(own)}, expect=expect)

    main = body({1: buy(5, 50)}, portfolio_id=str(alpha.portfolio_id))
    other = body({2: sell(5, 10)}, portfolio_id=str(solar))
    wrong = post(main, other | body({2: [(10, 0), (20, 5)]}), expect=422)["errors"][0]
    assert wrong["field"] == "portfolios.1.orders.0.points.1.quantity"
    post(main, main, expect=422)
    post(main, other | {"portfolio_id": str(beta.portfolio_id)}, expect=404)
    post(main, other | {"based_on": 1}, expect=409)
    assert standing(alpha) == {"Main": (0, []), "Solar": (0, [])}
    assert effects(post(main, other)) == {"Main": "replaced", "Solar": "replaced"}
    portal.set_time(CLOSES)
    assert problem(post(main | body({}), expect=409))[0] == "OPS 5/gate"


def test_a_trader_sees_and_changes_only_the_portfolios_that_are_theirs(portal, alpha, solar):
    hidden, main = add_portfolio(alpha, "Gas"), alpha.portfolio_id
    reach = Reach(read=frozenset({main, solar}), trade=frozenset({solar}))
    new = sending.Wanted({1: [(100, 0), (100, -10)]})
    with portal.tx(replace(alpha.actor, reach=reach)) as tx:
        auction = finding.of_day(tx, date.fromisoformat(DAY))
        found = sending.entries(tx, auction, {main: sending.Wanted({}), solar: new})
        assert [(e.portfolio.name, e.effect) for e in found] == [
            ("Main", "same"),
            ("Solar", "replaced"),
        ]
        for key, refusal in ((main, Forbidden), (hidden, NotFound)):
            with pytest.raises(refusal):
                sending.send(tx, auction.day, {solar: new, key: new})


def test_the_page_sends_what_it_showed_unless_a_colleague_came_first(alpha, solar):
    send(alpha, {1: buy(5, 50), 2: buy(6, 50)})
    add_portfolio(alpha, "Wind")
    text = HEADER + rows("Main", 1, buy(5, 50)) + rows("Solar", 12, sell(8, 1))

    shown = alpha.pages.post(PAGE, {"file": attached(text)})

    assert "Main New orders Version 1 1 5.0 0.0 250.00" in shown
    assert "Wind Not named: stays as it is" in shown
    assert "6.0 @ 50.00" in html.unescape(re.search("<del>.*</del>", shown.html)[0])
    assert standing(alpha)["Solar"] == (0, [])
    send(alpha, {3: buy(1, 50)})
    stale = alpha.pages.post(PAGE, {"draft": shown.value("draft")}, expect=409)
    assert "Main: Its orders have changed meanwhile" in stale
    assert standing(alpha)["Solar"] == (0, [])

    draft = alpha.pages.post(PAGE, {"text": text}).value("draft")
    alpha.pages.post("/day-ahead/orders/2027-01-13/all", {"draft": draft}, expect=409)
    assert "a receipt for each: Main, Solar." in alpha.pages.post(PAGE, {"draft": draft})
    assert standing(alpha) == {"Main": (3, [1]), "Solar": (1, [12]), "Wind": (0, [])}


def test_the_page_asks_about_an_unusual_order_and_the_api_warns(alpha, solar):
    text = HEADER + rows("Main", 1, buy(5, 50)) + rows("Solar", 12, sell(5000, 1))
    draft = alpha.pages.post(PAGE, {"text": text}).value("draft")

    asked = alpha.pages.post(PAGE, {"draft": draft}, expect=422)

    assert "NOT submitted. Is this what you mean? Solar: " in asked
    assert standing(alpha) == {"Main": (0, []), "Solar": (0, [])}
    answer = {"draft": asked.value("draft"), "meant": asked.value("meant")}
    other = alpha.pages.post(PAGE, {"text": text.replace("5000", "6000")}).value("draft")
    alpha.pages.post(PAGE, answer | {"draft": other}, expect=422)
    alpha.pages.post(PAGE, answer)
    assert standing(alpha) == {"Main": (1, [1]), "Solar": (1, [12])}
    sent = send_file(alpha, text.replace("5000", "6000"))["items"]
    assert [bool(each["warnings"]) for each in sent] == [False, True]
