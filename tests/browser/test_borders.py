from playwright.sync_api import expect

from app.demo import cast
from tests.support.browser import menu, paste, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def cell(page, hour, bid, column):
    return page.get_by_label(f"{hour:02}:00–{hour + 1:02}:00, bid {bid}, {column}")


def test_a_trader_changes_its_standing_bids_in_a_daily_auction(site):
    site.portal.move_to("2027-02-18 09:10")
    page = site.persona("Trader and administrator")
    menu(page, "Standing bids")
    site.look(page, "standing")
    press(page, "Change RS → MK")
    site.look(page, "standing-form")
    menu(page, "Auctions")
    site.look(page, "auctions")
    row = page.get_by_role("row", name="RS → MK · Daily · 2027-02-19")
    row.get_by_role("link", name="Bid").click()
    expect(cell(page, 0, 1, "MW")).not_to_have_value("")

    paste(cell(page, 22, 2, "MW"), "1\t1\n2\t2\n3\t3\n")
    expect(page.get_by_text("Nothing was pasted")).to_be_visible()
    paste(cell(page, 0, 2, "MW"), "5\t0,3\n\t\n25\t0,4\n")
    expect(page.locator("#cost")).to_contain_text("02:00–03:00, bid 2, MW: A bid is a whole")
    press(page, "Check")
    site.look(page, "hours-refused")
    cell(page, 2, 2, "MW").fill("6")
    cell(page, 22, 4, "MW").fill("7")
    page.keyboard.press("Control+d")
    page.keyboard.press("Enter")
    page.keyboard.type("0,9")
    page.keyboard.press("Control+d")
    expect(page.locator("#cost")).to_contain_text("The most it can cost")
    site.look(page, "hours")
    press(page, "Submit bids")

    expect(page.get_by_role("heading", name="Bids accepted")).to_be_visible()
    auction = "/capacity/auctions/RSMK-D-20270219-1"
    bids = site.portal.user(cast.OWN.email).api.get(f"{auction}/bids")["bids"]
    added = [(b["period"], b["mw"], b["price"]) for b in bids if b["mw"] < 10]
    assert added == [(1, 5, "0.3"), (3, 6, "0.4"), (23, 7, "0.9"), (24, 7, "0.9")]
    site.portal.move_to("2027-02-18 10:00")
    page.goto(auction)
    expect(page.get_by_role("heading", name="Your result")).to_be_visible()
    site.look(page, "daily-result")


def test_the_office_records_an_ntc_and_announces_what_it_leaves(site):
    office = site.persona("Auction office")
    site.look(office, "office-home")
    menu(office, "Available capacity")
    press(office, "Record an NTC")
    office.get_by_label("Direction").select_option("BG-MK")
    values = {"First day": "2027-04-01", "Last day": "2027-04-30", "MEPSO's TTC, MW": "301"}
    for label, text in (values | {"TRM, MW": "100", "The neighbour's NTC, MW": "250"}).items():
        office.get_by_label(label).fill(text)
    press(office, "Record")
    expect(office.get_by_text("The agreed NTC is 201 MW.")).to_be_visible()
    site.look(office, "available")
    menu(office, "Home")
    office.get_by_role("link", name="Announce the auction BG → MK · Monthly · 2027-04").click()
    site.look(office, "announce")
    press(office, "Announce")

    expect(office.locator("#periods tbody td").last).to_have_text("100")
    site.look(office, "announced")
    for name, path in {
        "borders": "/office/settings/borders",
        "contracts": "/capacity/contracts",
        "import": "/capacity/regional-results",
        "regional": "/capacity/auctions/GRMK-M-202703-1",
    }.items():
        assert office.goto(path).ok
        site.look(office, name)


def test_a_visitor_sees_prices_and_todays_capacity_and_gets_the_feed(site):
    page = site.visitor()
    menu(page, "Public results")
    expect(page.locator(".chart canvas")).to_have_count(2)
    site.look(page, "results")
    page.goto("/capacity/available?direction=RS-MK&horizon=daily")
    expect(page.get_by_role("columnheader", name="Sold daily")).to_be_visible()
    site.look(page, "available-daily")
    menu(page, "Calendar")
    site.look(page, "calendar")
    with page.expect_download() as download:
        press(page, "iCalendar feed")
    assert download.value.path().read_bytes().startswith(b"BEGIN:VCALENDAR")
