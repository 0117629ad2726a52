"""A trading desk's day in the demo: position, forecast, ticket, and the month's workbook."""

from decimal import Decimal

from playwright.sync_api import expect
from sqlmodel import select

from app.billing.models import Invoice
from app.demo import cast
from app.desk.month_end import workbook
from app.desk.month_end.span import Span
from app.participants.models import Company, Person
from app.runtime.access import Organisation
from tests.desk import sheets
from tests.exchange.exchange import add_portfolio
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite

DAY = "2027-02-17"


@on_sqlite
def test_from_the_position_to_the_ticket_to_the_workbook(site):
    user = site.portal.user(cast.OWN.email)
    wind = add_portfolio(user, "Wind")
    page = site.persona("Trader and administrator", viewport={"width": 1280, "height": 850})
    menu(page, "Your position")
    expect(page.locator(".chart canvas")).to_be_visible()
    site.look(page, "position")

    page.locator("main").get_by_role("link", name="Wind").click()
    press(page, "Paste a forecast")
    page.get_by_label("Forecast, MW").fill("\n".join(["0"] * 17 + ["1,5"] + ["0"] * 6))
    site.look(page, "forecast")
    press(page, "Show what is open")
    press(page, "Sell 1.5 MW")

    expect(page.locator("#chosen")).to_contain_text("17:00–18:00")
    expect(page.get_by_role("radio", name="Sell")).to_be_checked()
    expect(page.locator("#field-quantity")).to_have_value("1.5")
    expect(page.locator("#field-portfolio_id")).to_have_value(str(wind))
    best_bid = page.locator(f"#row-{DAY}-18 [data-take=sell]").inner_text()
    page.locator("#field-price").fill(best_bid)
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("Sold 1.5 MWh")
    expect(page.locator(f"#net-{DAY}-18")).to_have_text("-1.5")
    net = user.api.get(f"/position/{DAY}")["periods"][17]["net"]
    assert Decimal(page.locator(f"#company-{DAY}-18").inner_text()) == Decimal(net)
    site.look(page, "ticket")
    assert user.api.get(f"/position/{DAY}?portfolio_id={wind}")["periods"][17]["open"] == "0.0"

    site.portal.move_to(f"{DAY} 12:30")  # the day's settlement is issued
    menu(page, "Month end")
    page.get_by_role("button", name="This month").click()
    page.wait_for_url("**first=*")
    expect(page.locator("#controls tbody tr").first).to_contain_text("Yes")
    site.look(page, "month-end")
    with page.expect_download() as download:
        press(page, "Download the workbook")
    assert download.value.suggested_filename == "month-end-2027-02-01-2027-02-28.xlsx"
    made = sheets.read(download.value.path().read_bytes())

    (sale,) = (row for row in made["Trades"] if row["Portfolio"] == "Wind")
    assert (sale["Trader"], sale["Power (MW)"]) == ("Ana Petrovska", -1.5)
    assert sale["Invoice"] in [row["Invoice"] for row in made["Invoices"]]
    assert {row["Amount"] for row in made["Control"] if row["Step"] == "Difference"} == {0}
    listed = user.api.get("/invoices?first=2027-02-01&nettings=false&limit=1000")["items"]
    credits = "credit-note", "self-billed"
    invoiced = sum(Decimal(e["total"]) * (-1 if e["kind"] in credits else 1) for e in listed)
    assert sheets.total(made["Invoices"], "Total") == invoiced

    page.context.add_cookies([{"name": "language", "value": "mk", "url": site.url}])
    page.set_viewport_size({"width": 360, "height": 740})
    for name in ("position", "month-end"):
        page.goto(f"/{name}")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        site.look(page, f"{name}-phone")


@on_sqlite
def test_every_invented_companys_totals_agree_in_long_and_short_spans(demo):
    with demo.tx() as tx:
        invoiced = Company.id.in_(select(Invoice.company_id))
        people = select(Company.id, Person.email).join(Person, Person.company_id == Company.id)
        found = tx.rows(people.where(invoiced, Company.kind == Organisation.PARTICIPANT))
        today = tx.today
    emails = {key: email for key, email in found if demo.user(email).actor.reach.reads_all}
    spans = [
        Span(today.replace(year=2026, month=8), today.replace(month=6)),
        Span(today.replace(month=1, day=1), today.replace(month=1, day=31)),
        Span(today.replace(day=10), today.replace(day=12)),
    ]
    controls = []
    for email in emails.values():
        with demo.user(email).tx() as tx:
            controls += [(email, c) for span in spans for c in workbook.of_span(tx, span).controls]
    assert [(email, control) for email, control in controls if not control.agrees] == []
    assert len({control.subject for _email, control in controls if control.recorded}) >= 5


@on_sqlite
def test_the_demos_desk_fits_a_laptop_and_shows_prices_first_on_a_phone(site):
    api = site.portal.user(cast.OWN.email).api
    traded = api.get(f"/day-ahead/auctions/{DAY}/own-matrix")["portfolios"]
    assert [each["name"] for each in traded if Decimal(each["amount"])] == [
        "Battery",
        "Main",
        "Solar",
    ]
    assert Decimal(api.get(f"/position/{DAY}")["periods"][12]["imports"]) > 0
    assert api.get("/capacity/nominations/standing/steps")["items"][0]["deed"] == "nominated"

    page = site.persona("Trader and administrator")
    page.context.add_cookies([{"name": "language", "value": "mk", "url": site.url}])
    (daily, *_later) = api.get("/capacity/auctions?horizon=daily&coming=false")["items"]
    paths = {
        "result": f"/day-ahead/{DAY}",
        "capacity": f"/capacity/auctions/{daily['id']}",
        "orders": f"/day-ahead/orders/{DAY}/all",
        "nominations": "/capacity/nominations/2027-02-18",
        "instructions": "/capacity/nominations/standing",
        "intraday": "/intraday",
    }
    cut_off = "all => all.filter(it => it.scrollWidth > it.clientWidth + 1).length"
    for name, path in paths.items():
        page.set_viewport_size({"width": 1280, "height": 850})
        page.goto(path)
        site.look(page, f"{name}-mk")
        assert page.locator("html, .scroll").evaluate_all(cut_off) == 0, name
        page.set_viewport_size({"width": 360, "height": 740})
        page.reload()
        site.look(page, f"{name}-phone")
        assert page.locator("html").evaluate_all(cut_off) == 0, name
        for price in page.locator("#own-result, #curves").locator("thead th:nth-child(2)").all():
            box = price.bounding_box()
            assert "Цена" in price.inner_text() and box["x"] + box["width"] <= 360
