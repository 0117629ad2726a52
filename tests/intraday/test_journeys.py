"""A trader at the screen, the example robot, and the demo's invented traders."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from app.demo import cast
from app.demo import intraday as invented
from tests.intraday import market
from tests.support.browser import menu
from tests.support.databases import on_sqlite

DAY = "2027-02-17"


@on_sqlite
@pytest.mark.journey
def test_a_trader_trades_by_mouse_and_keys_while_the_book_moves(site):
    expect.set_options(timeout=30_000)  # a busy machine is slow to answer
    page = site.persona("Trader and administrator")
    menu(page, "Intraday trading")
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    answer, own = page.locator("#answer"), page.locator("#own-orders tbody tr")
    quantity, price = page.locator("#field-quantity"), page.locator("#field-price")

    offer = page.locator(f"#row-{DAY}-18 [data-take=buy]")
    offer.click()
    expect(price).to_have_value(offer.inner_text())
    page.keyboard.type("1\n")
    expect(answer).to_contain_text("Bought 1.0 MWh at an average of")
    expect(page.locator("#own-trades tbody tr").first).to_contain_text("17:00–18:00")

    page.keyboard.press("ArrowDown")
    expect(page.locator("#chosen")).to_contain_text("18:00–19:00")
    page.keyboard.type("s2")
    page.keyboard.press("Tab")
    page.keyboard.type("50")
    rival = site.portal.user(cast.RIVALS[2].email)
    rival.pages.post("/intraday", market.body("sell", 7, "444.44", day=DAY, interval=19))
    expect(page.locator("#depth")).to_contain_text("444.44")
    expect(price).to_be_focused()
    page.keyboard.type("0,0001\n")
    expect(answer).to_contain_text("OPS 11/limit-order")
    expect(quantity).to_have_value("2")
    price.fill("500")
    page.keyboard.press("Enter")
    expect(own).to_have_count(3)
    site.look(page, "intraday")

    own.last.get_by_text("Change").click()
    page.keyboard.type("499\n")
    expect(own.last).to_contain_text("499.00")
    own.last.get_by_text("Cancel").click()
    expect(own).to_have_count(2)
    page.get_by_text("Cancel all").click()
    expect(answer).to_have_text("Orders cancelled: 2.")
    expect(own).to_have_count(0)

    page.get_by_role("radio", name="Sell").click()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#chosen")).to_contain_text("19:00–20:00")
    page.locator("#field-type").select_option("ioc")
    quantity.fill("1")
    price.fill("1")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Submit as it is").click()
    expect(answer).to_contain_text("Sold 1.0 MWh")
    expect(page.locator("#field-type")).to_have_value("limit")

    portfolio = page.locator("#field-portfolio_id")
    (chosen,) = portfolio.select_option(index=1)
    name = portfolio.locator("option:checked").inner_text()
    page.reload()
    expect(portfolio).to_have_value(chosen)
    menu(page, "Intraday trading")
    expect(portfolio).to_have_value(chosen)
    expect(page.locator("#market")).to_contain_text(f"portfolio {name}")
    rival.pages.post("/intraday", market.body("buy", 1, "45.5", day=DAY, interval=22, length=2))
    expect(page.locator("#blocks")).to_contain_text("45.50")

    page.get_by_text("Paste a basket of orders").click()
    page.locator("#field-rows").fill("20:00\tsell\t2\t500\n21:00\tsell\t3,5\t510\n")
    page.get_by_text("Check the orders").click()
    expect(page.locator("#basket tbody tr").last).to_contain_text("21:00–22:00")
    expect(page.locator("main")).to_contain_text(name)
    site.look(page, "intraday-basket")
    page.get_by_text("Send these orders").click()
    expect(page.get_by_text("In the book: 2.")).to_be_visible()
    menu(page, "Intraday trading")
    operator = site.portal.user("operator@memo.example")
    basket_order = operator.api.get("/intraday/orders?search=screen-&status=open")["items"][0]
    operator.api.post(f"/intraday/orders/{basket_order['id']}/withdraw", {"reason": "Asked."})
    expect(page.locator("#own-orders")).to_contain_text("Withdrawn by MEMO")
    expect(page.locator(f"#row-{DAY}-18 td").nth(7)).to_have_text(re.compile(r"\d+\.\d\d"))
    page.set_viewport_size({"width": 1280, "height": 800})
    portfolio.select_option(index=0)
    expect(page.locator("#market")).not_to_contain_text(f"portfolio {name}")
    site.look(page, "intraday-withdrawn")
    for pane in page.locator(".desk .scroll").all():
        assert pane.evaluate("pane => pane.scrollWidth <= pane.clientWidth")

    page.route("**/panels?*", lambda route: route.fulfill(status=429))
    expect(page.get_by_text("No contact with the server.")).to_be_visible()
    page.unroute("**/panels?*")
    expect(page.get_by_text("Live", exact=True)).to_be_visible()


@on_sqlite
def test_the_example_robot_buys_in_the_demo(site, tmp_path):
    directory = json.loads((site.portal.runtime.config.data / "demo.json").read_text())
    (tmp_path / "served.json").write_text(json.dumps(directory | {"url": site.url}))
    robot = Path(__file__).parents[2] / "examples" / "intraday_robot.py"
    options = [tmp_path / "served.json", "--pause=0", "--patience=2", "--mw=1.5"]
    said = subprocess.check_output([sys.executable, robot, *options], text=True).splitlines()
    assert ": 1.5 MW at " in said[-2]
    assert said[-1] == "The order is filled."


@on_sqlite
def test_invented_traders_fill_the_book_after_a_jump_and_never_meet_themselves(demo):
    demo.skip_to("2027-02-18 00:10")
    for second in range(12):
        demo.set_time(f"2027-02-18 00:10:{second:02}")
        with demo.tx() as tx:
            invented.move(tx)
    operator = demo.user("operator@memo.example")
    quotes = [
        q for q in operator.api.get("/intraday/intervals")["items"] if q["phase"] == "continuous"
    ]
    assert len(quotes) == 22
    assert all(float(q["bid"]["price"]) < float(q["ask"]["price"]) for q in quotes)
    replay = operator.api.get("/intraday/days/2027-02-18/replay")
    assert replay["same_trades"]
    assert replay["trades"] > 0
    assert operator.api.get("/intraday/orders?status=self-trade&day=2027-02-18")["items"] == []

    # The next interval is in its balancing phase, where the invented TSO has an order.
    trader = demo.user(cast.OWN.email)
    (offer,) = operator.api.get("/intraday/days/2027-02-18/book?interval=2")["entries"]
    assert (offer["side"], offer["quantity"]) == ("sell", "15.0")
    taking = market.body("buy", 1, offer["price"], day="2027-02-18", interval=2)
    told = f"Bought 1.0 MWh at an average of {offer['price']} EUR/MWh."
    assert told in trader.pages.post("/intraday", taking)
