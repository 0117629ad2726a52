import re

import pyotp
import pytest
import requests
from playwright.sync_api import expect

from app.demo.cast import invented_eic
from tests.support.browser import menu, paste, press
from tests.support.databases import on_sqlite
from tests.support.samples import PDF, pdf_text

pytestmark = on_sqlite

EIC = invented_eic("Ilinden")


def fill(page, values):
    for label, text in values.items():
        page.get_by_label(label, exact=True).fill(text)


def sign_up(site):
    page = site.visitor()
    site.look(page, "home")
    page.get_by_role("link", name="Sign up").click()
    fill(page, {"Company": "Ilinden", "Your name": "Iva", "E-mail address": "iva@ilinden.example"})
    press(page, "Sign up")
    menu(page, "Mailbox")
    page.get_by_role("link", name="/password/").first.click()
    page.get_by_label("New password").fill("correct horse battery")
    press(page, "Continue")
    site.look(page, "authenticator")
    code = pyotp.TOTP(page.locator("#key").inner_text()).at(site.portal.clock.real)
    page.get_by_label("Code", exact=True).fill(code)
    press(page, "Continue")
    press(page, "I have kept them")
    return page


def apply(site, page):
    page.get_by_role("link", name="Apply to take part").click()
    press(page, "Apply")
    press(page, "Fill in")
    fill(
        page,
        {"Name of the company": "Илинден Енерџи", "EIC": EIC[:-1], "Official address": "Skopje"},
    )
    press(page, "Save")
    expect(page.locator("main").get_by_role("alert")).to_be_focused()
    site.look(page, "form-errors")
    page.get_by_label("Country").select_option("MK")
    fill(
        page,
        {
            "EIC": EIC,
            "Company register number": "1",
            "Legal representatives": "Iva",
            "VAT number": "MK1",
        },
    )
    press(page, "Save")
    press(page, "Fill in")
    for cell in page.get_by_label("Name 1").all():
        paste(cell, "Iva\t+389 2 000\t\t\tiva@ilinden.example")
    for label in ("Postal address for the registration form", "Postal address for invoices"):
        page.get_by_label(label).fill("Skopje")
    page.get_by_label("E-mail address for invoices").fill("pay@ilinden.example")
    site.look(page, "attachment")
    press(page, "Save")
    press(page, "Fill in")
    for box in page.get_by_role("checkbox").all():
        box.check()
    press(page, "Save")
    press(page, "Upload")
    large = {"name": "extract.pdf", "mimeType": "application/pdf", "buffer": PDF.ljust(2 * 1024**2)}
    page.get_by_label("Scan").set_input_files(large)
    page.get_by_label("Date of issue").fill("1.2.2027")
    page.get_by_label("Language").select_option("mk")
    press(page, "Upload")
    press(page, "Submit")
    site.look(page, "application")
    with page.expect_download() as download:
        press(page, "Print the form")
    assert "Илинден Енерџи" in pdf_text(download.value.path().read_bytes())


def admit(site, office):
    site.look(office, "office-home")
    menu(office, "Eligibility lists")
    office.get_by_role("link", name="MEPSO: registered").click()
    press(office, "Enter a company")
    fill(office, {"EIC": EIC, "Name": "Ilinden"})
    press(office, "Save")
    menu(office, "Registration")
    office.get_by_role("row", name="Ilinden").get_by_role("link").click()
    press(office, "Record the signed form")
    office.get_by_label("How it came").select_option("courier")
    office.get_by_label("Date of the signature").fill("2027-02-17")
    press(office, "Record")
    site.look(office, "office-application")
    press(office, "Accept")
    press(office, "Confirm")
    expect(office.get_by_role("status")).to_contain_text("confirmed")


@pytest.mark.journey
def test_a_new_company_goes_from_sign_up_to_a_won_auction(site):
    page = sign_up(site)
    apply(site, page)
    office = site.persona("Auction office")
    admit(site, office)
    office.goto("/")
    office.get_by_role("link", name="Announce the auction MK → RS · Monthly · 2027-04").click()
    office.get_by_label("Offered MW 1").fill("25")
    office.get_by_label("Add unsold").uncheck()  # the demo has some that was taken away
    site.look(office, "announce")
    press(office, "Announce")
    auction = office.url.removeprefix(site.url)
    site.portal.skip_to(site.portal.api.get(auction)["opens_at"])

    page.goto("/")
    site.look(page, "trader-home")
    page.get_by_role("link", name="Bid in MK → RS").first.click()
    paste(page.get_by_label("MW 1", exact=True), "20\t3,0\n10\t2,55\n")
    expect(page.locator("#cost")).to_contain_text("row 2, column Price")
    page.get_by_label("Price, EUR/MWh 2").fill("2,5")
    expect(page.locator("#cost")).to_contain_text(re.compile(r"45\s000\.00 EUR"))  # 25 × 2.5 × 720
    expect(page.locator("dd [data-countdown]")).to_have_text(re.compile(r"3 h 5\d min"))
    site.look(page, "bids")
    press(page, "Submit bids")
    expect(page.get_by_role("heading", level=1)).to_have_text("Bids accepted")
    site.look(page, "receipt")

    # The same bid through the API.
    menu(page, "API credentials")
    press(page, "Create a credential")
    page.get_by_label("Name").fill("Robot")
    page.get_by_label("Bidding").check()
    press(page, "Create")
    basic = tuple(page.locator("dd").all_inner_texts()[:2])
    token = requests.post(
        f"{site.url}/oauth/token", {"grant_type": "client_credentials"}, auth=basic
    )
    bearer = {"Authorization": f"Bearer {token.json()['access_token']}"}
    bids = {"bids": [{"mw": 20, "price": "3.0"}, {"mw": 10, "price": "2.5"}]}
    assert requests.put(f"{site.url}/api/v1{auction}/bids", json=bids, headers=bearer).ok

    site.portal.move_to(site.portal.api.get(auction)["opens_at"].replace("T09:00", "T12:59"))
    page.goto(auction)
    page.get_by_role("button", name="Move the clock to the next event").click()
    expect(page.locator("#own-result tbody")).to_contain_text(
        re.compile(r"2\.50\s*25\s*\d+\s*45\s000\.00")
    )
    site.look(page, "result")
    menu(page, "Notices")
    expect(page.get_by_text("you won 25 MW. The price is 2.50 EUR/MWh")).to_be_visible()
    menu(page, "Public results")
    expect(page.locator(".chart canvas").first).to_be_visible()
    site.look(page, "results")


def test_a_trader_bids_by_keyboard_pastes_with_headings_and_withdraws(site):
    page = site.persona("Trader and administrator", viewport={"width": 390, "height": 800})
    press(page, "Bid")
    page.get_by_label("MW 1", exact=True).focus()
    page.keyboard.type("5\n3\n" * 10)  # past the rows that the page came with
    expect(page.locator("#cost")).to_contain_text("Bids: 10, for 50 MW")
    paste(page.get_by_label("Price, EUR/MWh 1", exact=True), "4,0\n\n2,0")
    expect(page.get_by_label("Price, EUR/MWh 3")).to_have_value("2,0")
    paste(page.get_by_label("MW 1", exact=True), "6\t3\n6\t2\n")
    expect(page.locator("#cost")).to_contain_text("Bids: 2, for 12 MW")
    paste(page.get_by_label("MW 1", exact=True), "Price\tMW\n2,9\t7")
    expect(page.get_by_label("MW 1", exact=True)).to_have_value("7")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    site.look(page, "bids-phone")
    press(page, "Submit bids")
    press(page, "Change bids")
    press(page, "Withdraw")
    press(page, "Withdraw")
    expect(page.get_by_role("heading", level=1)).to_have_text("Bids withdrawn")
