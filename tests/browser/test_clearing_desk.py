import pytest

from tests.exchange.settlement.house import House, transfers_in
from tests.support.browser import Site, menu, press, serving
from tests.support.databases import on_sqlite


@on_sqlite
def test_two_clerks_pay_out_and_the_statement_confirms_it(site):
    desk = site.persona("Clearing desk")
    menu(desk, "Clearing day")
    site.look(desk, "clearing-day")
    desk.locator("#files tr", has_text="Waits for a second person").get_by_role("link").click()
    press(desk, "Reject")
    desk.get_by_label("Reason").fill("An account has to be checked")
    press(desk, "Reject the file")
    menu(desk, "Pay-outs")
    press(desk, "Prepare a payment file")
    desk.get_by_text("A colleague at the clearing desk has to approve it.").wait_for()
    file_url = desk.url

    second = site.persona("Clearing desk, second person")
    second.get_by_role("link", name="Approve payment file").click()
    press(second, "Approve")
    with second.expect_download() as download:
        press(second, "Download pain.001")
    press(second, "Record it as sent")
    second.get_by_text("do not send it again").wait_for()
    site.look(second, "clearing-file")

    with site.portal.tx() as tx:
        today = tx.today
    made = transfers_in(download.value.path().read_text())
    rows = "".join(f"{today},{text},-{amount},MKD\n" for _iban, amount, text in made)
    statement = f"date,reference,amount,currency\n{rows}".encode()
    desk.goto("/books/statements/new")
    desk.get_by_label("File").set_input_files(
        {"name": "today.csv", "mimeType": "text/csv", "buffer": statement}
    )
    press(desk, "Import")
    desk.get_by_text(f"New lines: {len(made)}, of which 0 to clear by hand").wait_for()
    desk.goto(file_url)
    assert set(desk.locator("#transfers .badge").all_inner_texts()) == {"Paid"}


@pytest.mark.thorough
def test_the_desk_puts_a_rate_a_default_and_the_interest_right(chromium, portal):
    house = House(portal)
    house.rates(d11="60", d12="60", d13="65.1")
    buyer, seller = house.member("Buyer"), house.member("Seller")
    house.trade({buyer: 10, seller: -10})
    house.at("13 09:00")
    house.bank()
    house.trade({seller: 10, buyer: -10})
    house.at("13 13:00")
    house.rates(d13="61.5")
    cookie = house.desk.pages.http.get_cookie(portal.app.config["SESSION_COOKIE_NAME"])

    with serving(portal) as served:
        site = Site(chromium, served)
        desk = site.visitor()
        desk.context.add_cookies([{"name": cookie.key, "value": cookie.value, "url": site.url}])
        desk.goto("/")
        desk.get_by_role("link", name="Reissue the settlement of 2027-01-13").click()
        desk.get_by_label("Reason").fill("65.1 was typed for 61.5")
        site.look(desk, "reissue")
        press(desk, "Reissue")
        desk.get_by_text("The members have their new documents.").wait_for()
        desk.locator("#issued tr", has_text="Seller").get_by_role("link").click()
        desk.get_by_text("Reversed and replaced").first.wait_for()
        site.look(desk, "reissued-netting")

        menu(desk, "Defaults")
        desk.get_by_role("link", name="Buyer").click()
        press(desk, "Annul")
        desk.get_by_label("Reason").fill("The bank credited it to the wrong account")
        site.look(desk, "annul-default")
        press(desk, "Annul")
        desk.get_by_text("Default annulled").wait_for()
        site.look(desk, "annulled-default")

        menu(desk, "Price list")
        press(desk, "Date the interest back")
        desk.get_by_label("Holds from").fill("2027-01-11")
        desk.get_by_label("Interest, percent a year").fill("1,8250")
        press(desk, "Show what changes")
        assert "750.00" in desk.locator("#changes tr", has_text="Seller").inner_text()
        site.look(desk, "date-interest-back")
        press(desk, "Confirm")
        desk.get_by_text("The rate is entered").wait_for()
        site.close()
    assert site.complaints == house.faults() == []
