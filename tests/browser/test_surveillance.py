from playwright.sync_api import expect

from tests.support.browser import menu, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def test_from_an_alert_to_a_sanction_and_from_a_report_to_its_answer(site):
    page = site.persona("Surveillance analyst")
    menu(page, "Alerts")
    site.look(page, "surveillance-alerts")
    page.locator("tr", has_text="Large orders cancelled").get_by_role("link").click()
    expect(page.locator("#book tr.flagged")).to_have_count(4)
    site.look(page, "surveillance-alert")
    page.locator("#time-line tr", has_text="Cancelled").get_by_role("link").last.click()
    expect(page.locator("#book tr.flagged")).to_have_count(1)
    press(page, "Put it in a case")
    page.get_by_label("Note").fill("Three layers, gone within a minute.")
    press(page, "Put it in a case")
    press(page, "Refer findings")
    page.get_by_label("Finding", exact=True).select_option(label="A trade against the rules")
    page.get_by_label("Findings").fill("The offers were never meant to trade.")
    press(page, "Refer them")
    press(page, "Open its case")
    site.look(page, "surveillance-case")

    judge = site.persona("Sanctions at MEMO")
    judge.get_by_role("link", name="Decide on findings about Morava Volt").click()
    press(judge, "Decide")
    judge.get_by_label("Decision").select_option(label="Written warning")
    judge.get_by_label("Reasons").fill("A first breach.")
    site.look(judge, "surveillance-decision")
    press(judge, "Decide")
    expect(judge.locator("#decisions")).to_contain_text("Written warning")
    press(judge, "Record it as quashed")
    judge.get_by_label("The regulator's ruling").fill("Decision 7: not proven.")
    site.look(judge, "surveillance-quashing")
    press(judge, "Record it as quashed")
    expect(judge.locator("#decisions")).to_contain_text("Decision 7: not proven.")

    visitor = site.visitor()
    menu(visitor, "Report a breach")
    visitor.get_by_label("Market", exact=True).select_option(label="Intraday")
    visitor.get_by_label("What happened").fill("They do it every evening.")
    site.look(visitor, "surveillance-report")
    press(visitor, "Send the report")
    code = visitor.locator("#code").inner_text()
    press(visitor, "Follow up a report")
    visitor.get_by_label("Your code").fill(code)
    press(visitor, "Show my report")
    visitor.get_by_label("Add to your report").fill("And at weekends.")
    press(visitor, "Send")
    expect(visitor.locator(".entry")).to_have_count(2)
    site.look(visitor, "surveillance-follow-up")
