"""The way of docs/operators/going-live.md, from an empty database to a cleared auction."""

import re
from email import message_from_bytes, policy
from urllib.parse import urlsplit

import pyotp
import pytest
from playwright.sync_api import expect

from app.features import PARTS
from app.runtime import outbox
from app.runtime.access import Organisation, Role
from app.runtime.clock import StoppedClock
from app.runtime.long_work import working
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from app.takeover.blanks import BISTRA, LIM
from tests.office.test_setting_up import CALENDAR, SETTINGS
from tests.support.browser import Site, menu, paste, press, serving
from tests.support.databases import on_sqlite
from tests.support.portal import REAL_START, START, Portal, config_for, shared_app

pytestmark = on_sqlite

FORMS = {
    "/books/rates": {"day": "2027-01-11", "rate": "61.5"},
    "/applications/windows/new": {"year": "2027", "opens_at": "2027-01-11 12:00"},
    "/capacity/calendar/load": {"file": CALENDAR},
    "/capacity/available/agree": {
        "last_day": "2027-03-31",
        "ttc_mw": "40",
        "trm_mw": "15",
        "neighbour_ntc_mw": "30",
    },
}


@pytest.fixture
def installation(chromium, databases, tmp_path):
    """What `vardar migrate` leaves."""
    config = config_for(tmp_path, databases.create())
    runtime = Runtime.start(config, PARTS, StoppedClock(START, REAL_START))
    migrate(runtime)
    with serving(Portal(runtime, shared_app("portal", runtime))) as served:
        site = Site(chromium, served)
        yield site
        site.close()
    runtime.engine.dispose()
    assert site.complaints == []


def desk(site, *roles):
    user, page = site.portal.staff(Organisation.MEPSO, *roles), site.visitor()
    name = site.portal.app.config["SESSION_COOKIE_NAME"]
    cookie = user.pages.http.get_cookie(name)
    page.context.add_cookies([{"name": name, "value": cookie.value, "url": site.url}])
    page.goto("/")
    return page


def values_for(path):
    if path.startswith("/office/settings/"):
        return {f"values.{k}": v for k, v in SETTINGS[path.rpartition("/")[2]].items()}
    if path.startswith("/office/lists/"):
        return {"file": f"eic\n{BISTRA}\n{LIM}\n"}
    return FORMS[path]


def work_down(page):
    """Do the lines of the work list in their order, up to the takeover."""
    for _line in range(30):
        page.goto("/")
        link = page.locator("#setting-up tbody a").first
        if not link.count() or link.get_attribute("href") == "/takeovers":
            return
        values = values_for(urlsplit(link.get_attribute("href")).path)
        link.click()
        for name, text in values.items():
            field = page.locator(f'main input[name="{name}"], main textarea[name="{name}"]').last
            if name == "file":
                file = {"name": "a.csv", "mimeType": "text/csv", "buffer": text.encode()}
                field.set_input_files(file)
            else:
                field.fill(text)
        with page.expect_navigation():
            field.locator("xpath=ancestor::form").locator("button.primary").first.click()
    pytest.fail(f"A line does not go away: {link.inner_text()}")


def accept_invitation(site, address):
    outbox.deliver(site.portal.runtime)
    folder = site.portal.runtime.config.data / "mail"
    mails = (message_from_bytes(f.read_bytes(), policy=policy.SMTP) for f in folder.iterdir())
    text = "".join(mail.get_body().get_content() for mail in mails if mail["To"] == address)
    page = site.visitor()
    page.goto(re.search(r"/password/\S+", text)[0])
    site.look(page, "invitation")
    page.get_by_label("New password").fill("correct horse battery")
    press(page, "Continue")
    code = pyotp.TOTP(page.locator("#key").inner_text()).at(site.portal.clock.real)
    page.get_by_label("Code", exact=True).fill(code)
    press(page, "Continue")
    press(page, "I have kept them")
    return page


def test_an_empty_installation_takes_a_market_over_and_clears_its_first_auction(
    installation, tmp_path
):
    site = installation
    office, finance = desk(site, Role.AUCTION_OFFICE), desk(site, Role.OFFICE_FINANCE)
    site.look(office, "empty-home")
    work_down(finance)
    work_down(office)

    office.get_by_role("link", name="take it over").click()
    site.look(office, "takeover")
    with office.expect_download() as download:
        press(office, "Invented example")
    download.value.save_as(tmp_path / "market.zip")
    wrong = {"name": "portfolios.csv", "mimeType": "text/csv", "buffer": b"eic,name\nx,\n"}
    office.get_by_label("File", exact=True).set_input_files(wrong)
    press(office, "Check")
    expect(office.locator("#mistakes")).to_contain_text(re.compile(r"portfolios.csv\s*2\s*eic"))
    site.look(office, "takeover-mistakes")
    press(office, "Hand in again")
    office.get_by_label("File", exact=True).set_input_files(tmp_path / "market.zip")
    press(office, "Check")
    expect(office.locator("#totals")).to_contain_text(re.compile(r"MEPSO\s*3\s360\.00\s*EUR"))

    finance.goto("/")
    finance.get_by_role("link", name="Approve the takeover").click()
    site.look(finance, "takeover-totals")
    press(finance, "Approve and import")
    press(finance, "Import")
    working.work(site.portal.runtime)
    expect(finance.locator("main")).to_contain_text("The files are imported")
    site.look(finance, "takeover-imported")

    work_down(office)
    expect(office.locator("#setting-up")).to_have_count(0)
    office.get_by_role("link", name="Announce the auction MK → RS · Monthly · 2027-03").click()
    press(office, "Announce")
    expect(office.locator("#periods")).to_be_visible()
    auction = office.url.removeprefix(site.url)

    trader = accept_invitation(site, "desk@bistra.example")
    site.look(trader, "taken-over-home")
    times = site.portal.api.get(auction)
    site.portal.skip_to(times["opens_at"])
    trader.goto("/")
    trader.get_by_role("link", name="Bid in MK → RS").first.click()
    paste(trader.get_by_label("MW 1", exact=True), "20\t3,0\n10\t2,5\n")
    press(trader, "Submit bids")
    expect(trader.get_by_role("heading", level=1)).to_have_text("Bids accepted")
    site.portal.skip_to(times["results_due_at"])
    trader.goto(auction)
    expect(trader.locator("#own-result tbody")).to_contain_text(re.compile(r"2\.50\s*25\s*30"))
    menu(trader, "Public results")
    expect(trader.locator("#results")).to_contain_text("MKRS-M-202702-1 (taken over)")
    site.look(trader, "first-result")
