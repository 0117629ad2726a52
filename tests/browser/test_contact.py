"""The sign that a live page shows when it cannot be brought up to date."""

import re

from playwright.sync_api import expect

from tests.support.browser import menu


def test_a_live_page_tells_a_failing_server_from_an_ended_sign_in(site):
    page = site.persona("Dispatcher")
    menu(page, "Dispatch")
    lost, ended = page.get_by_text("No contact with the"), page.get_by_text("sign-in has ended")
    live = page.locator(".poller").first.get_attribute("hx-get").partition("?")[0]

    page.route(f"**{live}*", lambda route: route.fulfill(status=503))
    expect(lost).to_be_visible(timeout=20_000)
    with page.expect_response("**/frame/clock*"):  # one poller that works hides nothing
        page.dispatch_event("body", "ask-clock")
    expect(lost).to_be_visible()
    site.look(page, "contact-lost")
    page.unroute_all()
    expect(lost).to_be_hidden(timeout=20_000)

    page.context.clear_cookies()
    expect(ended).to_be_visible(timeout=20_000)
    expect(lost).to_be_hidden()
    site.look(page, "contact-ended")
    site.complaints[:] = [text for text in site.complaints if not re.search("401|503", text)]
