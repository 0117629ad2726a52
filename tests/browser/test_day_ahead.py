"""A trader's morning on the day-ahead market, in Chromium."""

import pytest
from playwright.sync_api import expect

from app.demo import cast
from app.demo.members import OPERATOR_EMAIL
from app.demo.scenes import Persona
from tests.dayahead.market import set_terms
from tests.support.browser import menu, paste, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def trader(site, **options):
    label = next(p.label for p in site.portal.runtime.parts(Persona) if p.email == cast.OWN.email)
    page = site.persona(label, **options)
    menu(page, "Day-ahead orders")
    return page


@pytest.mark.journey
def test_a_trader_pastes_a_days_grid_and_reads_its_result(site):
    page = trader(site)
    expect(page.locator("h1")).to_contain_text("Orders for 2027-02-18")
    site.look(page, "day-ahead-empty")
    rows = [f"{hour + 1}\t{20 + hour}\t{20 + hour}\t-5,5" for hour in range(24)]
    rows[6] = "7\t26\t62\t-5,5"
    paste(page.locator("#cell-3-2"), "\r\n".join(["Hour\t50\t400\t900", *rows]) + "\r\n")

    wrong = page.locator("#cell-7-1")
    expect(wrong).to_have_attribute("aria-invalid", "true")
    expect(page.locator(".mistakes")).to_contain_text("Interval 7, point 2: A purchase cannot grow")
    site.look(page, "day-ahead-mistake")
    page.locator(".mistakes a").click()
    expect(wrong).to_be_focused()
    wrong.fill("26")
    expect(page.locator("[aria-invalid]")).to_have_count(0)
    expect(page.locator(".sums")).to_contain_text("24 / 24")
    expect(page.locator("#curve-7 polyline")).to_be_visible()
    expect(page.locator("#curve-1")).to_be_hidden()
    site.look(page, "day-ahead-grid")

    press(page, "Submit orders")
    expect(page.locator("h1")).to_have_text("Orders accepted")
    site.look(page, "day-ahead-receipt")
    site.portal.move_to("2027-02-17 10:45")
    press(page, "The auction")
    seventh = page.locator("#own-result tbody tr").nth(6)
    expect(seventh).to_contain_text("your curve buys 26.0 MW. All of it traded")
    price = site.portal.api.get("/day-ahead/auctions/2027-02-18/result/7")["price"]
    expect(seventh).to_contain_text(price)
    expect(page.locator(".chart canvas")).to_have_count(2)
    site.look(page, "day-ahead-result")
    seventh.get_by_role("link", name="06:00–07:00").click()
    expect(page.locator("polyline.supply")).to_be_visible()
    site.look(page, "day-ahead-interval")
    page.go_back()
    press(page, "Check the proof")
    expect(page.locator("main")).to_contain_text("proof holds")
    for label in ("Day-ahead prices", "Day-ahead auction"):
        menu(page, label)
        expect(page.locator(".chart canvas")).to_be_visible()
        site.look(page, label.lower().replace(" ", "-"))


def test_the_grid_is_worked_by_keyboard_and_takes_blocks(site):
    site.portal.exchange_operator = site.portal.user(OPERATOR_EMAIL)
    set_terms(site.portal, "2027-03-28", minutes=15)
    page = trader(site)
    page.goto("/day-ahead/orders/2027-03-28")
    expect(page.locator(".sheet tbody tr")).to_have_count(92)
    page.locator("#cell-1-1").click()
    for text, key in [("8", "ArrowRight"), ("0", "Enter"), ("", "Control+d")]:
        page.keyboard.type(text)
        page.keyboard.press(key)
    expect(page.locator("#cell-2-2")).to_be_focused()
    expect(page.locator("#cell-2-1")).to_have_value("8")
    expect(page.locator("#cell-2-1").locator("xpath=../../td[last()]")).to_have_text("100.00")
    press(page, "Fill down")
    expect(page.locator(".sums")).to_contain_text("92 / 92")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator(".sums")).to_contain_text("2 / 92")

    paste(page.locator("#cell-0-4"), "200\t300\t400\t500\n-1\t-2\t-3\t-4\n")
    expect(page.locator("#cell-1-7")).to_have_value("-4")
    expect(page.locator("#cell-92-8")).to_be_editable()
    expect(page.locator(".sums")).to_contain_text("Sells at most1.000 MWh")
    site.look(page, "day-ahead-quarters")
    page.get_by_role("button", name="Copy that day").click()
    expect(page.locator("#cell-0-0")).not_to_have_value("0.10")
    expect(page.locator(".sums")).to_contain_text("92 / 92")
    page.set_viewport_size({"width": 420, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 420
    site.look(page, "day-ahead-phone")


def test_without_javascript_each_intervals_curve_is_a_click_away(site):
    page = trader(site, java_script_enabled=False)
    press(page, "Copy that day")
    expect(page.locator("#curve-1")).to_be_visible()
    page.get_by_role("link", name="08:00–09:00").click()
    expect(page.locator("#curve-9")).to_be_visible()
    expect(page.locator("#curve-1")).to_be_hidden()
    press(page, "Submit orders")
    expect(page.locator("h1")).to_have_text("Orders accepted")


def test_a_paste_with_headings_keeps_the_other_hours_and_can_be_undone(site):
    page = trader(site)
    page.locator("#cell-1-0").fill("5")
    page.locator("#cell-1-4").fill("5")
    paste(page.locator("#cell-2-0"), "Hour\t0.10\t1000\n2\t7\t7\n")
    expect(page.locator(".sums")).to_contain_text("2 / 24")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator(".sums")).to_contain_text("1 / 24")
    expect(page.locator("#cell-1-4")).to_have_value("5")


def test_a_trader_enters_a_batterys_cycle_and_reads_its_result(site):
    page = trader(site)
    page.get_by_text("Add a ready shape").click()
    page.locator("#field-shape").select_option("cycle")
    typed = {"mw": "10", "limit_price": "100", "hours": "02:00-04:00", "sale_hours": "18:00-20:00"}
    for name, text in (typed | {"sale_mw": "9", "sale_price": "90"}).items():
        page.locator(f"#field-{name}").fill(text)
    site.look(page, "blocks-shape")
    press(page, "Add the shape")
    expect(page.locator("#block-2-quantity")).to_have_value("-9.0")
    expect(page.locator(".sums")).to_contain_text("Most it can cost380.00 EUR")
    paste(page.locator("#block-3-block"), "cheap\t9-20\t1\t5\nspare\t25\t1\t5\n")
    expect(page.locator("#block-4-period")).to_have_attribute("aria-invalid", "true")
    site.look(page, "blocks-mistake")
    page.get_by_role("button", name="Empty row 4").click()
    expect(page.locator(".sums")).to_contain_text("3 / 20")
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size({"width": 1280, "height": 800})
    press(page, "Submit orders")
    expect(page.locator("h1")).to_have_text("Orders accepted")
    site.look(page, "blocks-receipt")
    site.portal.move_to("2027-02-17 10:45")
    press(page, "The auction")
    purchase, sale, cheap = (page.locator("#own-blocks tbody tr").nth(n) for n in range(3))
    expect(purchase).to_contain_text("its loop gains")
    expect(sale).to_contain_text("-18.0")
    expect(cheap).to_contain_text("is beyond your limit of 1.00")
    site.look(page, "blocks-result")
    press(page, "Check the proof")
    expect(page.locator("main")).to_contain_text("proof holds")


def test_the_operator_reads_the_demos_coupling_study(site):
    personas = site.portal.runtime.parts(Persona)
    page = site.persona(next(each.label for each in personas if each.email == OPERATOR_EMAIL))
    menu(page, "Coupling studies")
    page.get_by_role("link", name="Coupling with two invented neighbours").click()
    expect(page.locator(".chart canvas")).to_have_count(3)
    site.look(page, "coupling-study")
