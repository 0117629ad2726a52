from playwright.sync_api import expect

from app.core.market_time import DAY
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def test_the_office_corrects_an_arrival_and_a_trader_finds_documents_and_differences(site):
    office = site.persona("Auction office")
    menu(office, "Bulgarian contracts")
    site.look(office, "contracts")
    office.locator("#contracts").get_by_role("link", name="Open").first.click()
    office.get_by_role("link", name="Correct the originals' arrival").click()
    office.get_by_label("Arrived").fill("")
    office.get_by_label("Reason").fill("They are another company's.")
    site.look(office, "correction")
    press(office, "Show what changes")
    expect(office.locator("#effects")).to_contain_text("No capacity on the Bulgarian border")
    site.look(office, "correction-preview")
    press(office, "Confirm")
    expect(office.get_by_role("link", name="Record the originals").first).to_be_visible()

    trader = site.persona("Trader and administrator")
    menu(trader, "Documents", exact=True)
    site.look(trader, "documents")
    trader.get_by_role("link", name="Text of the bank guarantee").click()
    expect(trader.locator("#versions")).to_contain_text("Not yet in force")
    site.look(trader, "document-versions")
    with site.portal.tx() as tx:
        yesterday = tx.today - DAY
    trader.goto(f"/exchange/party-schedules?day={yesterday}")
    expect(trader.locator("#differences")).to_contain_text("2.5")
    site.look(trader, "schedule-differences")
