"""In the demo, a trader's slips are held, and its company's hard limits refuse."""

from playwright.sync_api import expect

from tests.support.browser import menu, press
from tests.support.databases import on_sqlite

DAY = "2027-02-17"
HELD = "NOT submitted"


@on_sqlite
def test_slips_are_held_until_they_are_answered(site):
    page = site.persona("Trader and administrator", viewport={"width": 1280, "height": 850})
    page.goto(f"/intraday?day={DAY}&interval=18&side=sell")
    answer, meant = page.locator("#answer"), page.locator("#meant")
    page.locator("#field-quantity").fill("500")
    page.locator("#field-price").fill("7.79")
    for _twice in range(2):
        with page.expect_response(lambda response: response.request.method == "POST"):
            page.keyboard.press("Enter")
        expect(page.locator("#ticket")).not_to_have_attribute("aria-busy", "true")
        expect(answer).to_contain_text(HELD)
    expect(answer).to_contain_text("Selling 500 MW")
    site.look(page, "ticket")
    page.locator("#field-quantity").fill("1")
    expect(meant).to_be_hidden()
    page.keyboard.press("Enter")
    expect(meant).to_be_visible()
    page.keyboard.press("Control+Enter")
    expect(answer).to_contain_text("Sold 1.0 MWh")

    page.goto("/day-ahead/orders")
    press(page, "Clear")
    for cell, text in (("0-0", "0.10"), ("0-1", "1000"), ("12-0", "-5000"), ("12-1", "-5000")):
        page.locator(f"#cell-{cell}").fill(text)
    press(page, "Submit orders")
    expect(page.locator(".question")).to_contain_text("Selling 5")
    site.look(page, "grid")
    press(page, "Submit as it is")
    expect(page.locator("h1")).to_have_text("Orders accepted")

    page.goto("/company/credentials/new")
    page.locator('[name="name"]').fill("Twin")
    page.locator('[name="roles"][value="read-only"]').check()
    with page.expect_navigation():
        page.locator("main form .primary").click()
    page.go_back()
    expect(page.locator('[name="name"]')).to_have_value("Twin")
    page.locator("main form .primary").click()
    expect(page.locator("main .note.bad")).to_contain_text("already been sent")

    menu(page, "Hard limits")
    press(page, "Change")
    page.locator('[name="capacity.max_buy_price"]').fill("995")
    site.look(page, "change-limits")
    press(page, "Save")
    site.look(page, "limits")

    page.goto("/capacity/standing-bids/MK-RS")
    page.locator('[name="bids.0.mw"]').fill("5")
    page.locator('[name="bids.0.price"]').fill("999")
    press(page, "Save")
    expect(page.locator("main .note.bad")).to_contain_text("hard limit of 995.00 EUR")
    page.locator('[name="bids.0.price"]').fill("990")
    for _twice in range(2):
        with page.expect_navigation():
            page.locator('[name="last_day"]').press("Enter")
        expect(page.locator(".question")).to_contain_text(HELD)
    site.look(page, "standing")
    page.get_by_text("Македонски").click()
    page.locator('[name="bids.0.mw"]').fill("5")
    page.locator('[name="bids.0.price"]').fill("990")
    press(page, "Зачувај")
    expect(page.locator(".question")).to_contain_text("Цената од 990,00 EUR е далеку над")
    site.look(page, "standing-mk")
