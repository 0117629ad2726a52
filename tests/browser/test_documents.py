from playwright.sync_api import expect

from app.demo import cast
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

pytestmark = on_sqlite


def test_a_trader_fetches_a_schedule_and_sends_it_back_twice(site):
    page = site.persona("Trader and administrator")
    menu(page, "ENTSO-E documents")
    page.get_by_label("Delivery day").fill("2027-02-20")
    page.get_by_label("Delivery day").press("Enter")
    expect(page.locator("main")).to_contain_text("For 2027-02-20")
    site.look(page, "documents")
    with page.expect_download() as download:
        page.get_by_role("link", name="Your nominations").click()
    for outcome in ("The document is accepted", "send a higher version"):
        menu(page, "ENTSO-E documents")
        press(page, "Send a document")
        page.locator("input[type=file]").set_input_files(download.value.path())
        press(page, "Send")
        expect(page.locator("main")).to_contain_text(outcome)
    site.look(page, "acknowledgement")
    menu(page, "Bid sheets")
    page.locator("main tbody a").first.click()
    expect(page.locator("main")).to_contain_text("not a whole number within the limits")
    site.look(page, "own-sheet")


def test_the_office_enters_a_sheet_and_reads_the_statement(site):
    firm, page = cast.RIVALS[2], site.persona("Auction office")
    page.get_by_role("link", name="Enter the sheets of").click()
    site.look(page, "auction-by-email")
    press(page, "Enter a bid sheet")
    page.get_by_label("Participant").select_option(firm.eic)
    page.get_by_label("Signed by", exact=True).fill(firm.manager)
    page.get_by_label("The e-mail arrived").fill("2027-02-17 10:20")
    scan = {"name": "sheet.pdf", "mimeType": "application/pdf", "buffer": PDF}
    page.get_by_label("Scan of the signed sheet").set_input_files(scan)
    page.locator("[name='bids.0.mw']").fill("12")
    page.locator("[name='bids.0.price']").fill("1,3")
    site.look(page, "enter-sheet")
    press(page, "Enter on the participant's behalf")
    expect(page.locator("main")).to_contain_text("Status: Counts")
    expect(page.locator("main")).to_contain_text("sealed until the gate closes")
    menu(page, "Auction income")
    expect(page.locator("main")).to_contain_text("new protection relays")
    site.look(page, "income")
