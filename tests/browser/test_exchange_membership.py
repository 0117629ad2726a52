from playwright.sync_api import expect

from app.demo import cast
from app.demo.members import NEWCOMER
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def fill(page, values):
    for label, text in values.items():
        page.get_by_label(label).first.fill(text)


def task(page, title):
    page.goto("/")
    page.get_by_role("link", name=title).first.click()


def test_a_newcomer_is_admitted_names_a_trader_and_lodges_collateral(site):
    operator, newcomer = (
        site.persona("Exchange operator"),
        site.persona("Applicant to the exchange"),
    )
    site.look(operator, "operator-home")
    task(operator, f"Decide on the application of {NEWCOMER.name}")
    press(operator, "Ask for what is missing")
    fill(operator, {"What is missing": "Who owns the company?"})
    press(operator, "Ask")
    task(newcomer, "Supply what is missing")
    site.look(newcomer, "application-incomplete")
    press(newcomer, "Supply what is missing")
    fill(newcomer, {"Answer": "Igor does."})
    press(newcomer, "Send")
    operator.reload()
    press(operator, "Confirm")

    task(newcomer, "Name a trader")
    press(newcomer, "Name a trader")
    newcomer.get_by_label("Person").select_option(label=NEWCOMER.manager)
    fill(newcomer, {"Examined by": "MEMO", "Number of the certificate": "77"})
    site.look(newcomer, "name-trader")
    press(newcomer, "Name a trader")
    task(operator, "Check a trader's certificate")
    site.look(operator, "member-for-operator")
    press(operator, "Accept")
    press(operator, "Start trading")
    for label in ("It has its trading authorisations", "Its technical access works"):
        operator.get_by_label(label).check()
    press(operator, "Start trading")
    newcomer.reload()
    expect(newcomer.locator("#segments .badge")).to_have_text(["Active", "Active"])
    site.look(newcomer, "membership")

    task(newcomer, "Lodge the initial collateral")
    expect(newcomer.locator("main")).to_contain_text("CLR 9/initial")
    press(newcomer, "Offer a guarantee")
    guarantee = {
        "Amount, MKD": "30 000 000",
        "Bank": "Банка",
        "Number": "G-7",
        "Expires on": "2028-01-31",
    }
    fill(newcomer, guarantee)
    newcomer.get_by_label("It is unconditional").check()
    site.look(newcomer, "guarantee")
    press(newcomer, "Offer a guarantee")
    desk = site.persona("Clearing desk")
    task(desk, f"Decide on a guarantee of {NEWCOMER.name}")
    site.look(desk, "collateral-for-desk")
    press(desk, "Accept")
    menu(desk, "Members' collateral")
    site.look(desk, "collateral-overview")
    newcomer.reload()
    expect(newcomer.locator("main")).not_to_contain_text("CLR 9/initial")
    expect(newcomer.locator("#calculation")).to_contain_text("30 000 000.00")


def test_a_trader_finds_its_trades_and_memo_cancels_one(site):
    trader, operator = site.persona("Trader and administrator"), site.persona("Exchange operator")
    for label in (
        "Limit and collateral",
        "Products",
        "Market notices",
        "Clearing calendar",
        "Trades",
    ):
        menu(trader, label, exact=True)
        site.look(trader, label.lower().replace(" ", "-"))
    trader.locator("#trades tbody a").first.click()
    press(trader, "Ask MEMO to cancel it")
    fill(trader, {"Reason": "A slipped decimal mark"})
    press(trader, "Ask MEMO to cancel the trade")
    task(operator, f"Decide whether to cancel a trade of {cast.OWN.name}")
    press(operator, "Cancel the trade")
    operator.get_by_label("Ground").select_option("error")
    fill(operator, {"Reason": "The price was obviously wrong."})
    press(operator, "Cancel the trade")
    trader.reload()
    expect(trader.locator("#reversals")).to_contain_text("The price was obviously wrong.")
    site.look(trader, "trade-cancelled")
