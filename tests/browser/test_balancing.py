"""From a procurement request to an activation, and its line in the statement."""

import pytest
from playwright.sync_api import expect

from tests.balancing.market import DAY, GATE, MONTH, Market
from tests.balancing.test_appeals import appealed, decide
from tests.support.browser import Site, menu, paste, press, serving
from tests.support.databases import on_sqlite


@pytest.fixture
def site(chromium, portal):
    with serving(portal) as served:
        opened = Site(chromium, served)
        yield opened
        opened.close()
    assert opened.complaints == []


def signed_in(site, user):
    page, name = site.visitor(), site.portal.app.config["SESSION_COOKIE_NAME"]
    cookie = {"name": name, "value": user.pages.http.get_cookie(name).value, "url": site.url}
    page.context.add_cookies([cookie])
    page.goto("/")
    return page


def take_up(page, task):
    page.goto("/")
    page.get_by_role("link", name=task).click()


@on_sqlite
@pytest.mark.journey
def test_from_a_request_to_an_activation_and_its_line_in_the_statement(site, portal):
    market = Market(portal)
    people = market.office, market.director, market.alpha, market.dispatcher
    office, director, provider, dispatcher = (signed_in(site, user) for user in people)

    take_up(office, "Request the mFRR capacity for 2027-02")
    office.get_by_label("Subject of the procurement").fill("mFRR for February")
    office.get_by_label("Planned funds").fill("50 000")
    paste(office.get_by_label("Days 1"), "working\tpeak\tup\t40\nall\tall\tdown\t10")
    press(office, "Send to the general director")
    take_up(director, f"Decide on the request {MONTH}")
    press(director, "Approve")
    press(director, "Approve")
    take_up(office, f"Announce {MONTH}")
    press(office, "Announce")
    office.get_by_label("The gate closes").fill(GATE)
    press(office, "Announce")

    take_up(provider, "Bid for mFRR capacity")
    paste(provider.get_by_label("Days 1"), "working\tpeak\tup\t60\t4,50")
    press(provider, "Send bids")
    expect(provider.locator("main [role=alert]")).to_contain_text("the qualified capacity is 50 MW")
    site.look(provider, "balancing-refused")
    provider.get_by_label("MW 1").fill("30")
    press(provider, "Send bids")
    expect(provider.get_by_text("Version 1 of your bids is accepted")).to_be_visible()

    portal.skip_to(GATE)
    take_up(director, f"Award or annul {MONTH}")
    site.look(director, "balancing-report")
    press(director, "Award")
    press(director, "Award")
    expect(director.get_by_role("link", name=f"{MONTH}/1")).to_be_visible()

    market.open_day(hupx="100")
    take_up(provider, "Offer 360 MWh more")
    paste(provider.get_by_label("Hours 1"), "peak\tDam\tup\t30\t110,50")
    press(provider, "Send bids")
    expect(provider.get_by_text("Covered", exact=True)).to_have_count(12)

    portal.skip_to(f"{DAY} 09:10")
    menu(provider, "Activations")
    menu(dispatcher, "Dispatch")
    up = dispatcher.get_by_role("region", name="Up")
    up.get_by_label("Total needed").fill("20")
    up.get_by_label("Total needed").press("Enter")
    expect(up).to_contain_text("MEPSO pays 1 841.67 EUR")
    press(dispatcher, "Call 20 MW up")
    expect(dispatcher.get_by_text("Requests not acknowledged: 1")).to_be_visible()
    up.get_by_label("Total needed").fill("7")

    press(provider, "Acknowledge")  # it appears without a reload
    expect(dispatcher.get_by_text("Requests not acknowledged")).to_be_hidden(timeout=20_000)
    expect(up.get_by_label("Total needed")).to_have_value("7")
    stale, said = dispatcher.get_by_text("No contact with the server"), len(site.complaints)
    dispatcher.context.set_offline(True)
    expect(stale).to_be_visible(timeout=20_000)
    site.look(dispatcher, "balancing-no-contact")
    dispatcher.context.set_offline(False)
    expect(stale).to_be_hidden(timeout=20_000)
    del site.complaints[said:]  # of the lost contact
    portal.set_time(f"{DAY} 09:40")
    press(dispatcher, "End")
    press(dispatcher, "End the activation")
    expect(up).to_contain_text("09:10–09:40 · 20 MW")

    portal.skip_to("2027-03-01 09:00")
    menu(office, "Balancing statements")
    press(office, "Settle 2027-02")
    expect(office.get_by_text("This month is settled.")).to_be_visible()
    menu(provider, "Balancing statements")
    provider.get_by_role("link", name="2027-02", exact=True).click()
    line = f"{DAY} 09:10–09:40 Up Dam 20 30 10.000 110.50 110.50 1 105.00"
    expect(provider.locator("#energy tbody tr")).to_have_text([line])
    expect(provider.get_by_role("link", name="Self-billed invoice")).to_be_visible()
    site.look(provider, "balancing-statement")


@pytest.mark.thorough
def test_a_price_is_corrected_only_after_its_effect_is_seen(site, portal):
    market = Market(portal)
    market.list_day()
    market.call(30, until_minute=40)
    portal.set_time(f"{DAY} 12:00")
    office, provider = signed_in(site, market.office), signed_in(site, market.alpha)

    office.goto(f"/balancing/price-limits/{DAY}")
    office.locator('[name="prices.9.price"]').fill("50")
    press(office, "Save")
    expect(office.locator("#repriced")).to_contain_text("-180.00")
    site.look(office, "balancing-repricing")
    press(office, "Confirm")

    expect(office.get_by_text("Deliveries repriced: 1")).to_be_visible()
    provider.goto("/balancing/activations")
    expect(provider.get_by_role("button", name="Acknowledge")).to_have_count(0)
    site.look(provider, "balancing-expired")


@pytest.mark.thorough
def test_the_director_answers_an_upheld_appeal(site, portal):
    market = Market(portal)
    decide(market, appealed(market), "partly-upheld")
    director = signed_in(site, market.director)

    take_up(director, "Answer the upheld appeal")
    expect(director.locator("#appeals")).to_contain_text("The board has looked.")
    site.look(director, "balancing-appeal")
    press(director, "Let the decision stand")
    director.get_by_label("Reason").fill("The result is the same.")
    press(director, "Let the decision stand")

    expect(director.locator("#appeals")).to_have_count(0)
