"""A desk's day with gas, a battery and solar, from a capacity bid to the month's invoices.

All figures are worked out here. A euro is 61.5 denars, and VAT is 18%.
"""

import io
from decimal import Decimal
from operator import itemgetter

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from app.exchange.membership.models import Portfolio
from app.formats.table_writer import write_xlsx
from tests.billing.bank import open_books
from tests.capacity.market import bid_by_period, daily, trader
from tests.dayahead.market import send
from tests.desk import sheets
from tests.exchange.exchange import add_portfolio, join, member
from tests.intraday.market import buy
from tests.support.browser import Site, menu, press, serving
from tests.support.databases import on_sqlite

EVE, DAY = "2027-01-27", "2027-01-28"

# By the hour in which it begins: the price at which the rest of the market is balanced. Each MW
# that the desk sells net lowers the price by 0.50.
BALANCED_AT = {3: 55, 12: 60, 18: 150, 19: 110}
# Portfolio, hour, limit and MW.
ORDERS = [
    ("Gas", 3, 80, -40),  # the price is 55 + 5 = 60, so it does not run
    ("Battery", 3, 70, 10),  # pays 600
    ("Battery", 12, 70, 10),  # at 60 - 10 = 50, pays 500
    ("Solar", 12, 20, -30),  # gets 1,500
    ("Gas", 18, 80, -60),  # at 150 - 39 = 111, gets 6,660 for its own 40 MW and 20 imported
    ("Battery", 18, 90, -18),  # gets 1,998
    ("Gas", 19, 80, -20),  # at 110 - 10 = 100, gets 2,000 for the import
]


@pytest.fixture
def market(chromium, portal):
    open_books(portal, "2027-01-01", "2027-03-31")
    portal.set_time(f"{EVE} 09:00")
    with serving(portal) as served:
        opened = Site(chromium, served)
        opened.portal = portal  # which has numbered its people so far
        yield opened
        opened.close()
    assert opened.complaints == []


def open_desk(site):
    user = join(site.portal, trader(site.portal, "Desk"), "Desk")
    with user.tx() as tx:
        tx.get(Portfolio, user.portfolio_id).name = "Gas"
    for name in ("Battery", "Solar"):
        add_portfolio(user, name)
    page = site.visitor(viewport={"width": 1280, "height": 850})
    cookies = user.pages.http.get_cookie(site.portal.app.config["SESSION_COOKIE_NAME"])
    page.context.add_cookies([{"name": cookies.key, "value": cookies.value, "url": site.url}])
    page.goto("/")
    return user, page


def look(site, page, name):
    """Nothing may need scrolling sideways on a laptop."""
    wide = "all => all.filter(it => it.scrollWidth > it.clientWidth + 1).length"
    assert page.locator("html, .scroll").evaluate_all(wide) == 0, name
    site.look(page, f"desk-{name}")


def row(page, table, label):
    """The texts of a row's cells."""
    found = page.locator(f"#{table} tbody tr", has_text=label).first
    found.wait_for()
    return ["".join(text.split()) for text in found.locator("th, td").all_inner_texts()]


def sums(rows, heading, by):
    return {key: sheets.total([r for r in rows if by(r) == key], heading) for key in map(by, rows)}


def win_and_nominate_imports(site, page):
    """20 MW in two hours, at the rival's 4 EUR/MWh: 160 EUR."""
    portal, rival = site.portal, trader(site.portal, "Rival")
    auction = daily(portal, DAY, 30, direction="RS-MK")
    bid_by_period(rival, auction, (19, 20, "4.0"), (20, 20, "4.0"))
    page.goto(f"{auction}/bids")
    for period in (19, 20):
        page.locator(f'[name="hours.{period}.0.mw"]').fill("20")
        page.locator(f'[name="hours.{period}.0.price"]').fill("6")
    press(page, "Submit bids")
    expect(page.locator("h1")).to_have_text("Bids accepted")
    portal.move_to(f"{EVE} 10:00")
    press(page, "Back to the auction")
    assert row(page, "own-result", "18:00–19:00")[1:5] == ["4.00", "20", "20", "80.00"]
    look(site, page, "capacity-result")

    menu(page, "Nominations", exact=True)
    press(page, "Tomorrow, all directions")
    press(page, "Fill with all that is held")
    press(page, "Submit the nominations")
    expect(page.locator("main")).to_contain_text("The nominations are accepted: RS → MK.")
    look(site, page, "nominations")


def edited(download):
    """The downloaded form, with two points in place of the empty row of each order."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(download.path().read_bytes()))
    headings, *blanks = book.get_sheet_by_index(0).to_python()
    steps = {(name, f"{hour:02}:00"): (price, mw) for name, hour, price, mw in ORDERS}
    rows = []
    for name, period, *_empty in blanks:
        if step := steps.get((name, period[:5])):
            price, mw = step
            rows += [[name, period, price, max(mw, 0)], [name, period, price, min(mw, 0)]]
        else:
            rows.append([name, period])
    return write_xlsx(headings, rows)


def trade_day_ahead(site, page, others):
    curves = {h + 1: [(at - 50, 100), (at + 50, -100)] for h, at in BALANCED_AT.items()}
    send(others, curves, DAY)
    menu(page, "Day-ahead orders")
    press(page, "All portfolios")
    with page.expect_download() as download:
        press(page, "Download all orders")
    file = {"name": "orders.xlsx", "mimeType": "", "buffer": edited(download.value)}
    page.get_by_label("The edited file").set_input_files(file)
    press(page, "Show what would change")
    assert row(page, "portfolios", "Battery")[-3:] == ["20.0", "18.0", "1400.00"]
    look(site, page, "orders-draft")
    press(page, "Submit orders")
    expect(page.locator("#portfolios").get_by_role("link", name="Version 1")).to_have_count(3)
    look(site, page, "orders")

    site.portal.move_to(f"{EVE} 10:45")
    page.goto(f"/day-ahead/{DAY}")
    # The price; battery, gas and solar; the net; and what is to pay.
    assert [row(page, "own-result", f"{hour:02}:00–")[1:7] for hour in BALANCED_AT] == [
        ["60.00", "10.0", "0.0", "–", "10.0", "600.00"],
        ["50.00", "10.0", "–", "-30.0", "-20.0", "-1000.00"],
        ["111.00", "-18.0", "-60.0", "–", "-78.0", "-8658.00"],
        ["100.00", "–", "-20.0", "–", "-20.0", "-2000.00"],
    ]
    night = page.locator("#own-result tbody tr", has_text="03:00–04:00")
    expect(night.locator("details span")).to_be_hidden()
    night.locator("summary").click()
    expect(night.get_by_text("Gas:")).to_be_visible()
    look(site, page, "result")


def sell_the_extra_sun(site, page, others):
    """The forecast rises to 34 MW. 4 MW at 48 get 192. Gives the trade's number."""
    site.portal.move_to(f"{DAY} 08:00")
    buy(others, 4, 48, day=DAY, interval=13)
    menu(page, "Your position")
    page.locator("main").get_by_role("link", name="Solar").click()
    press(page, "Paste a forecast")
    page.get_by_label("Forecast, MW").fill("\n".join(["0"] * 12 + ["34"] + ["0"] * 11))
    press(page, "Show what is open")
    press(page, "Sell 4.0 MW")
    page.locator("#field-price").fill("48")
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("Sold 4.0 MWh")
    number = page.locator("#own-trades tbody a").first.inner_text()
    look(site, page, "intraday")
    return int(number)


@on_sqlite
def test_from_a_capacity_bid_to_a_workbook_that_agrees_with_the_invoices(market):
    user, page = open_desk(market)
    others = member(market.portal, "Others", with_rates=False)
    win_and_nominate_imports(market, page)
    trade_day_ahead(market, page, others)
    number = sell_the_extra_sun(market, page, others)

    menu(page, "Your position")
    expect(page.locator(".chart canvas")).to_be_visible()
    look(market, page, "position")
    # Day-ahead, intraday, imports, exports, mFRR and the net.
    assert [row(page, f"position-{DAY}", f"{hour:02}:00–")[1:7] for hour in BALANCED_AT] == [
        ["10.0", "0.0", "0.0", "0.0", "0.0", "10.0"],
        ["-20.0", "-4.0", "0.0", "0.0", "0.0", "-24.0"],
        ["-78.0", "0.0", "20.0", "0.0", "0.0", "-58.0"],
        ["-20.0", "0.0", "20.0", "0.0", "0.0", "0.0"],
    ]

    market.portal.move_to("2027-02-01 18:00")
    page.goto("/month-end?first=2027-01-01&last=2027-02-28")
    look(market, page, "month-end")
    with page.expect_download() as download:
        press(page, "Download the workbook")
    made = sheets.read(download.value.path().read_bytes())

    trades = made["Trades"]
    assert sums(trades, "Amount (EUR)", by=itemgetter("Portfolio")) == {
        "Gas": -6660 - 2000,
        "Battery": 600 + 500 - 1998,
        "Solar": -1500 - 192,
    }
    assert [each["Trade"] for each in trades if each["Segment"] == "Intraday"] == [number]
    assert sheets.total(made["Capacity"], "Amount") == 160
    assert {each["Amount"] for each in made["Control"] if each["Step"] == "Difference"} == {0}

    # Purchases of 1,100 EUR, sales of 12,350 and capacity for 160, in denars with VAT.
    invoiced = {
        ("MEMO", "pays"): Decimal("79827.00"),
        ("MEMO", "gets"): Decimal("-896239.50"),
        ("MEPSO", "pays"): Decimal("11611.20"),
    }
    in_workbook = sums(
        made["Invoices"],
        "Total",
        by=lambda e: (e["Operator"], "pays" if e["Total"] > 0 else "gets"),
    )
    assert in_workbook == invoiced
    issued = user.api.get("/invoices?first=2027-01-01&nettings=false")["items"]
    assert sorted((each["number"], Decimal(each["total"])) for each in issued) == sorted(
        (each["Invoice"], abs(Decimal(str(each["Total"])))) for each in made["Invoices"]
    )
    lines = sums(trades, "Total (MKD)", by=itemgetter("Invoice"))
    memos = [each for each in made["Invoices"] if each["Operator"] == "MEMO"]
    assert lines == sums(memos, "Total", by=itemgetter("Invoice"))
