from datetime import timedelta

from playwright.sync_api import expect

from app.demo import cast
from app.demo.clock import advance
from tests.complaints.disputes import unzipped
from tests.proofs.conftest import verify
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text

__all__ = ["verify"]

pytestmark = on_sqlite


def downloaded(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value.path()


def lose_a_bid(site, page):
    """In the demo's open auction, whose invented traders ask for more than is offered."""
    own = site.portal.user(cast.OWN.email).api
    coming = own.get("/capacity/auctions?coming=true")["items"]
    is_ours = {"status": "open", "direction": "RS-MK", "horizon": "monthly"}.items()
    path = f"/capacity/auctions/{next(a['id'] for a in coming if is_ours <= a.items())}"
    bids = [{"mw": 10, "price": "9.0"}, {"mw": 5, "price": "0.1"}]
    version = own.put(f"{path}/bids", {"bids": bids})["version"]
    page.goto(f"{path}/bids/versions/{version}")
    receipt = downloaded(page, "Save the signed receipt")
    advance(site.portal.runtime, site.portal.clock.now + timedelta(days=3))
    page.goto(path)
    return receipt


def test_from_a_lost_bid_to_the_regulators_file(site, verify):
    page = site.persona("Trader and administrator")
    receipt = lose_a_bid(site, page)
    expect(page.locator("#own-result")).to_contain_text("0 of 5 MW: your 0.1 EUR/MWh was below")
    expect(page.locator(".chart canvas").first).to_be_visible()
    site.look(page, "explained")

    auction = page.url
    press(page, "Check the proof")
    proof = downloaded(page, "Download the proof")
    menu(page, "Verify a proof")
    page.get_by_label("Proof", exact=True).set_input_files(proof)
    page.get_by_label("Receipt").set_input_files(receipt)
    press(page, "Verify")
    expect(page.get_by_role("status")).to_have_text("The proof holds.")
    site.look(page, "verified")

    page.goto(auction)
    press(page, "Complain")
    page.get_by_label("Subject").fill("Our second bid got nothing")
    page.get_by_label("What happened").fill("We doubt the price.")
    page.get_by_label("Telephone").fill("+389 2 000")
    site.look(page, "complain")
    press(page, "File it")
    expect(page.get_by_role("link", name="explanations.csv")).to_be_visible()
    complaint = page.url

    office = site.persona("Auction office")
    reference = page.locator("h1").inner_text().partition(":")[0]
    office.get_by_role("link", name=f"Decide complaint {reference}").click()
    press(office, "Decide")
    office.get_by_label("Outcome").select_option("rejected")
    office.get_by_label("Reasons").fill("It was below the marginal price.")
    press(office, "Decide")

    site.portal.clock.now += timedelta(days=11)
    page.goto(complaint)
    site.look(page, "decided")
    press(page, "Refer it to the regulator")
    page.get_by_label("Reason").fill("Please look at all the bids.")
    press(page, "Refer it to the regulator")

    regulator = site.persona("Regulator")
    site.look(regulator, "regulator-home")
    regulator.get_by_role("link", name=f"Complaint {reference} of").click()
    site.look(regulator, "regulator-file")
    bundle = unzipped(downloaded(regulator, "Whole file (ZIP)").read_bytes())
    assert "It was below the marginal price." in pdf_text(bundle["complaint.pdf"])
    done = verify(bundle["proof.json"], receipt.read_bytes(), bundle["jwks.json"])
    assert (done.exit_code, "not checked" in done.output) == (0, False), done.output
