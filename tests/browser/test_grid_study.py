from playwright.sync_api import expect

from app.demo import invented_grid
from app.grid import working
from app.grid.method import search
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def figure(page, label):
    """In the first direction."""
    row = page.locator("#result tr", has=page.get_by_text(label, exact=True))
    return int("".join(row.locator("td").nth(1).inner_text().split()))


def upload(site, page):
    menu(page, "Grid models")
    press(page, "Upload a model")
    file = {"name": "invented-may.uct", "mimeType": "text/plain", "buffer": invented_grid.ucte(2)}
    page.get_by_label("Model", exact=True).set_input_files(file)
    page.get_by_label("Month", exact=True).fill("2027-05")
    press(page, "Upload")
    expect(page.get_by_role("progressbar")).to_be_visible()
    working.work(site.portal.runtime)
    expect(page.locator("#countries")).to_contain_text("North Macedonia")
    site.look(page, "grid-model")


def run(site, page):
    press(page, "Start")
    expect(page.get_by_role("progressbar")).to_have_count(2)
    working.work_once(site.portal.runtime)
    expect(page.locator(".calculations")).to_contain_text("Done")
    site.look(page, "grid-progress")
    working.work_once(site.portal.runtime)
    expect(page.locator("canvas")).to_have_count(2)


def test_from_an_uploaded_model_to_an_announced_auction(site, monkeypatch):
    monkeypatch.setattr(search, "STEP_MW", 400)  # six directions in steps of 10 MW take minutes
    page = site.persona("Grid engineer")
    upload(site, page)
    menu(page, "Grid studies")
    expect(page.locator("tr", has_text="on an invented grid")).to_contain_text("Done")
    menu(page, "Grid models")
    page.get_by_role("link", name="invented-may.uct").click()
    press(page, "Start a study")
    run(site, page)
    before = figure(page, "TTC, MW")

    press(page, "Set the limit aside")
    page.get_by_label("Reason 1").fill("IPTO accepts this overload for twenty minutes.")
    site.look(page, "grid-choices")
    run(site, page)
    assert figure(page, "TTC, MW") > before
    expect(page.locator("#comparison")).to_contain_text("IPTO accepts")
    site.look(page, "grid-study")
    with page.expect_download() as download:
        press(page, "Report (PDF)")
    assert download.value.path().read_bytes().startswith(b"%PDF")
    study = page.url.partition("#")[0]

    office = site.persona("Auction office")
    office.get_by_role(
        "link", name="Agree the NTC of RS → MK from the study “NTC for 2027-05"
    ).click()
    office.locator("#agreeing tr", has_text="RS → MK").get_by_text("Agree the NTC").click()
    office.get_by_label("The neighbour's NTC, MW").fill("437")
    site.look(office, "grid-agree")
    press(office, "Record")
    expect(office.get_by_text("The agreed NTC is 437 MW.")).to_be_visible()
    press(office, "Announce an auction")
    office.get_by_label("Opens").fill("2027-04-12 09:00")
    office.get_by_label("Closes").fill("2027-04-12 13:00")
    press(office, "Announce")
    expect(office.get_by_text("The auction is announced.")).to_be_visible()
    expect(office.locator("#studies")).to_contain_text("437")
    site.look(office, "grid-auction")
    office.locator("#studies").get_by_role("link", name="NTC for 2027-05").click()
    expect(office).to_have_url(study)
