from playwright.sync_api import expect

from app.demo import cast
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def test_the_office_rejects_an_annex_by_mistake_and_takes_that_back(site):
    office = site.portal.user(cast.OFFICE_EMAIL).api
    promises = office.get("/capacity/promises?limit=1000")["items"]
    won = [p for p in promises if p["state"] == "allocated" and "BG" in p["direction"]][-1]
    annex = next(
        each
        for each in office.get("/capacity/annexes?limit=1000")["items"]
        if (each["auction_id"], each["company_id"]) == (won["auction_id"], won["company_id"])
    )
    page = site.persona("Auction office")
    page.goto(f"/capacity/annexes/{annex['id']}")
    page.get_by_role("link", name="Reject the scan").click()
    expect(page.locator(".facts")).to_contain_text("instead of Allocated")
    site.look(page, "annex-reject")
    page.get_by_label("Reason").fill("No seal")
    press(page, "Reject")
    site.look(page, "annex-rejected")
    page.get_by_role("link", name="Take the rejection back").click()
    expect(page.locator(".facts")).to_contain_text("Allocated instead of")
    site.look(page, "annex-accept")
    press(page, "Accept")
    assert office.get("/capacity/promises?limit=1000")["items"] == promises

    menu(page, "Arrears")
    site.look(page, "arrears")
    page.get_by_role("link", name="Lift the bar").first.click()
    page.get_by_label("Reason").fill("The regulator's decision 7")
    page.get_by_label("has quashed the bar").check()
    site.look(page, "bar-lift")
    press(page, "Lift the bar")
    expect(page.locator("main")).to_contain_text("The bar is lifted")


def test_the_office_replaces_a_loaded_schedule_and_puts_it_back(site):
    with site.portal.tx() as tx:
        today = tx.today
    page = site.persona("Auction office")
    page.goto(f"/capacity/schedules/RS-MK/{today}")
    page.get_by_role("link", name="It confirms ours").click()
    site.look(page, "schedule-confirm")
    press(page, "It confirms ours")
    expect(page.locator("main").get_by_role("alert")).to_contain_text("This replaces")
    page.get_by_label("Yes, replace it").check()
    press(page, "It confirms ours")
    expect(page.locator("#lines")).not_to_contain_text("differs")
    page.get_by_role("button", name="Put back").first.click()
    expect(page.locator("#lines")).to_contain_text("differs")
    site.look(page, "schedule-put-back")
