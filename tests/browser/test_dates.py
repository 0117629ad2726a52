"""Choosing days without typing them."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import Site, serving
from tests.support.databases import on_sqlite


@on_sqlite
@pytest.mark.parametrize(
    ("language", "last_month", "days"),
    [
        ("en", "Last month", ["2026-12-01", "2026-12-31", "2026-12-05"]),
        ("mk", "Минатиот месец", ["01.12.2026", "31.12.2026", "05.12.2026"]),
    ],
)
def test_last_month_goes_by_the_markets_clock(chromium, portal, language, last_month, days):
    with serving(portal) as served:
        site = Site(chromium, served)
        page = site.visitor(locale=language)
        page.goto("/capacity/results")
        page.get_by_role("button", name=last_month).click()
        page.wait_for_url("**first_day=*")
        first, last = page.locator("[name=first_day]"), page.locator("[name=last_day]")
        expect(first).to_have_value(days[0])
        expect(last).to_have_value(days[1])

        calendar = page.locator("[name=last_day] + [type=date]")
        calendar.dispatch_event("pointerdown")
        expect(calendar).to_have_value("2026-12-31")
        calendar.fill("2026-12-05")
        expect(last).to_have_value(days[2])

        last.fill("")
        calendar.dispatch_event("pointerdown")
        # A browser reports no change for the day that its calendar already holds.
        assert bool(calendar.input_value()) == bool(last.input_value())
        site.close()
    assert site.complaints == []
