import re

from playwright.sync_api import expect

from app.demo import cast
from tests.support.browser import menu, paste, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite

DAY = "2027-02-26"


def imports(site, firm, day=DAY):
    """What the firm holds from Serbia in each hour of the day."""
    path = f"/capacity/rights?first_day={day}&last_day={day}&direction=RS-MK"
    rows = [each["mw"] for each in site.portal.user(firm.email).api.get(path)["items"]]
    return [sum(mw) for mw in zip([0] * 24, *rows, strict=True)]


def test_a_transfer_between_two_companies_which_the_taker_then_nominates(site):
    giver, taker = cast.OWN, cast.RIVALS[0]
    before = {firm: imports(site, firm) for firm in (giver, taker)}
    page = site.persona("Trader and administrator")
    menu(page, "Rights")
    site.look(page, "rights-month")
    page.locator("#positions tr", has_text="RS → MK").get_by_role(
        "link", name="Transfer"
    ).first.click()
    page.get_by_label("Transferee").select_option(taker.eic)
    page.get_by_label("First day 1").fill(DAY)
    page.get_by_label("MW 1").fill("500")
    press(page, "Offer")
    expect(page.locator("main").get_by_role("alert")).to_contain_text(f"On {DAY} only")
    site.look(page, "transfer-refused")
    page.get_by_label("MW 1").fill("2")
    press(page, "Offer")
    name = re.search(r"T-\w+", page.locator("h1").inner_text())[0]

    other = site.persona("Another trader")
    other.get_by_role("link", name=f"Confirm or decline transfer {name}").click()
    site.look(other, "transfer-offered")
    press(other, "Confirm")
    expect(other.locator(".facts")).to_contain_text("In effect")
    other.get_by_role("link", name=DAY).click()
    expect(other.locator("#origin")).to_contain_text(f"Transferred from {giver.name}")
    site.look(other, "rights-day")

    assert imports(site, giver) == [mw - 2 for mw in before[giver]]
    assert imports(site, taker) == [mw + 2 for mw in before[taker]]

    press(other, "Nomination")
    paste(other.locator("[data-grid] input").first, "1\n2\n1")
    site.look(other, "nomination")
    press(other, "Submit the nomination")
    expect(other.locator("#versions")).to_contain_text(re.compile(r"\b4\s*$"))
    for label in "Nominations", "Transfers":
        menu(page, label)
        site.look(page, label.lower())
    page.goto("/capacity/first-come")
    site.look(page, "first-come")
    expect(page.locator("#requests")).to_contain_text("BG → MK")


def test_the_office_previews_and_confirms_a_curtailment(site):
    before = imports(site, cast.OWN)
    office = site.persona("Auction office")
    menu(office, "Curtailments")
    press(office, "Curtail capacity")
    office.get_by_label("Direction").select_option("RS-MK")
    office.get_by_label("From", exact=True).fill(f"{DAY} 08:00")
    office.get_by_label("Until").fill(f"{DAY} 12:00")
    office.get_by_label("Capacity that remains").fill("0")
    office.get_by_label("Ground").select_option("emergency")
    office.get_by_label("Reasons").fill("Ice on the line.")
    press(office, "Preview")
    expect(office.locator("#holders")).to_contain_text(cast.OWN.name)
    site.look(office, "curtailment-preview")
    assert imports(site, cast.OWN) == before

    press(office, "Confirm the curtailment")

    expect(office.locator("h1")).to_have_text("Curtailment of RS → MK")
    assert imports(site, cast.OWN) == [*before[:8], 0, 0, 0, 0, *before[12:]]
    site.portal.move_to("2027-02-17 10:21")
    visitor = site.visitor()
    menu(visitor, "Curtailments")
    visitor.get_by_role("link", name=f"{DAY} 08:00").click()
    expect(visitor.locator("main")).to_contain_text("Ice on the line.")
    expect(visitor.locator("main")).not_to_contain_text(cast.OWN.name)
    holder = site.persona("Trader and administrator")
    holder.goto(visitor.url)
    site.look(holder, "curtailment")
    holder.locator("#holders tbody a").click()
    expect(holder.locator("h1")).to_contain_text("Credit note")
    menu(office, "Schedules")
    office.locator("tr", has_text="RS → MK").get_by_role("link", name="2027-02-17").click()
    site.look(office, "schedules")
