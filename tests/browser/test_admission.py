from playwright.sync_api import expect
from sqlmodel import select

from app.auctions.models import Ruling
from app.demo import cast
from tests.support.browser import paste, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def test_a_bidder_sees_why_its_bids_would_be_left_out_and_that_they_were(site):
    trader = site.persona("Trader and administrator")
    trader.get_by_role("row", name="RS → MK · Monthly").get_by_role("link", name="Bid").last.click()
    paste(trader.get_by_label("MW 1", exact=True), "20\t9,0\n")
    press(trader, "Submit bids")
    auction = trader.url.removeprefix(site.url).partition("/bids")[0]
    own, office = site.portal.user(cast.OWN.email), site.portal.user(cast.OFFICE_EMAIL)
    ending = {"company_id": str(own.company_id), "year": 2027, "reason": "Debt"}
    office.api.post("/capacity/terminations", ending)

    trader.goto(f"{auction}/bids")
    expect(trader.get_by_text("Would be left out at the gate")).to_be_visible()
    site.look(trader, "admission-note")
    site.portal.skip_to(site.portal.api.get(auction)["closes_at"])
    trader.goto(auction)
    site.look(trader, "admission-result")
    expect(trader.get_by_text("Left out: ")).to_be_visible()
    trader.goto(f"/auctions/capacity/{auction.rpartition('/')[2]}/admission")
    expect(trader.get_by_role("cell", name="Left out")).to_be_visible()
    site.look(trader, "admission")
    with site.portal.tx() as tx:
        ruling = tx.first(select(Ruling).filter_by(market="day-ahead"))
    trader.get_by_text("Македонски").click()
    expect(trader.locator("html")).to_have_attribute("lang", "mk")
    expect(trader.locator("#admission")).not_to_contain_text("The office has ended")
    trader.set_viewport_size({"width": 390, "height": 800})
    site.look(trader, "admission-mk")
    trader.set_viewport_size({"width": 1360, "height": 850})
    trader.goto(f"/auctions/day-ahead/{ruling.auction}/admission")
    site.look(trader, "admission-day-ahead-mk")
    expect(trader.locator("#admission")).not_to_contain_text("The trading limit")


def test_an_offer_above_the_atc_is_refused_and_leads_to_the_ntc(site):
    office = site.persona("Auction office")
    office.get_by_role("link", name="Announce the auction MK → RS · Monthly · 2027-04").click()
    office.get_by_label("Offered MW 1").fill("500")
    press(office, "Announce")
    expect(office.locator("main [role=alert]")).to_contain_text("MW are free from")
    site.look(office, "announce-above-atc")
    press(office, "Record an NTC")
    expect(office.get_by_label("First day")).to_have_value("2027-04-01")
    office.get_by_text("Македонски").click()
    expect(office.locator("html")).to_have_attribute("lang", "mk")
    site.look(office, "record-ntc-mk")
