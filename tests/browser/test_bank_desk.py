"""The bookkeepers' work on statements and payments, in both languages."""

from contextlib import contextmanager

import pytest

from app.core.i18n import speaking, translate
from tests.billing.bank import open_books, unpaid
from tests.capacity.market import trader
from tests.capacity.payment.winning import load_calendar, monthly, states, win
from tests.exchange.exchange import limit
from tests.exchange.settlement.house import House, netting
from tests.support.browser import Site, menu, press, serving

pytestmark = [pytest.mark.thorough, pytest.mark.parametrize("language", ["en", "mk"])]


@contextmanager
def at_the_desk(chromium, portal, clerk, language):
    """The clerk's page and a camera. `translate` gives the words that the page uses."""
    cookie = clerk.pages.http.get_cookie(portal.app.config["SESSION_COOKIE_NAME"])
    with serving(portal) as served:
        site = Site(chromium, served)
        page = site.visitor(locale=language)
        page.context.add_cookies([{"name": cookie.key, "value": cookie.value, "url": site.url}])
        page.goto("/")
        if page.locator("html").get_attribute("lang") != language:
            page.locator("button[lang=mk]").click()
        with speaking(language):
            yield page, lambda name: site.look(page, f"bank-{language}-{name}")
        site.close()
    assert site.complaints == []


def see(page, text):
    page.get_by_text(translate(text)).first.wait_for()


def fill(page, **values):
    for name, value in values.items():
        page.locator(f"#field-{name}").fill(value)


def test_the_desk_confirms_a_day_moves_a_payment_and_places_a_deposit(chromium, portal, language):
    house = House(portal)
    house.rates(**{f"d{day}": "60" for day in range(11, 16)})
    buyer, other, seller = (house.member(name) for name in ("Buyer", "Other", "Seller"))
    house.trade({buyer: 10, other: 10, seller: -20})
    house.at("14 09:00")
    wrong = 12, "70800.00", netting(other)["reference"], "Buyer"
    house.statement(11, 12, wrong, (12, "5000.00", "More collateral", "Seller"))

    with at_the_desk(chromium, portal, house.desk, language) as (page, look):
        look("home")
        menu(page, translate("Bank statements"))
        look("missing-days")
        page.locator("#missing tbody").get_by_role("link").last.click()
        fill(page, opening="75 800,00", closing="75 800,00", movements="0")
        look("confirm-days")
        press(page, translate("Confirm"))
        see(page, "These days are covered.")

        menu(page, translate("Payments"))
        look("payments")
        page.locator("#cleared tr", has_text="Buyer").get_by_role("link").click()
        look("payment")
        press(page, translate("Move the payment"))
        fill(page, reason="It quoted the wrong number", number=netting(buyer)["reference"])
        look("move")
        press(page, translate("Show what changes"))
        page.locator("#changes").wait_for()
        look("move-shown")
        press(page, translate("Confirm"))
        see(page, "The payment is moved.")

        menu(page, translate("Payments"))
        page.locator("#waiting tr", has_text="Seller").get_by_role("link").last.click()
        look("waiting")
        press(page, translate("Deposit, transfer or charge"))
        target = page.locator("#field-target")
        target.select_option(target.locator("option", has_text="Seller").get_attribute("value"))
        look("put")
        press(page, translate("Book"))
        see(page, "The payment is cleared.")
    assert [netting(user)["open_mkd"] for user in (buyer, other)] == ["0.00", "70800.00"]
    assert limit(seller, "cash_mkd") == "7505000.00"


def test_finance_chooses_what_a_full_credit_note_does(chromium, portal, language):
    portal.set_time("2027-02-04 10:00")
    alpha = trader(portal, "Alpha", country="RS")
    clerk = open_books(portal, "2027-02-01", "2027-03-31")
    load_calendar(portal)
    win(portal, alpha, monthly(portal, "2027-03", "2027-02-09"))
    portal.move_to("2027-02-12 10:00")
    (invoice,) = unpaid(portal, alpha)

    with at_the_desk(chromium, portal, clerk, language) as (page, look):
        page.goto(f"/books/invoices/{invoice.id}/credit")
        look("credit")
        fill(page, reason="The auction's result was wrong")
        press(page, translate("Issue"))
        page.locator("#problem-remedy").wait_for()
        look("credit-unchosen")
        page.locator("#field-remedy").select_option("withdraw")
        press(page, translate("Issue"))
        see(page, "The credit note is issued and sent.")
    assert states(alpha) == ["taken-away"]
