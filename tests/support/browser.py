"""Chromium on a portal that this process serves."""

import os
import shutil
import threading
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
from werkzeug.serving import make_server

from app.runtime.mailers import FolderMailer
from tests.support.needs import free_port, missing
from tests.support.portal import Portal, shared_app

_NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-gpu",
]


@pytest.fixture(scope="module")
def chromium():
    # Not for the whole session: Playwright keeps an event loop running, and Mangum needs its own.
    from playwright.sync_api import sync_playwright

    names = [os.environ["VARDAR_CHROMIUM"]] if "VARDAR_CHROMIUM" in os.environ else _NAMES
    path = next(filter(None, map(shutil.which, names)), None)
    if not path:
        missing("Install Chromium, for example `apt-get install chromium`, or set VARDAR_CHROMIUM.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        yield browser
        browser.close()


@contextmanager
def serving(portal):
    """The same portal on a loopback port, with its mail in a folder."""
    port = free_port()
    config = replace(portal.runtime.config, url=f"http://127.0.0.1:{port}")
    runtime = replace(portal.runtime, config=config, mailer=FolderMailer(config.data / "mail"))
    served = Portal(runtime, shared_app(("site", id(runtime.all_parts)), runtime))
    served.app.testing = False
    server = make_server("127.0.0.1", port, served.app, threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    try:
        yield served
    finally:
        server.shutdown()


class Site:
    """`portal` is the served portal. With VARDAR_SCREENSHOTS=DIR, `look` saves pictures there."""

    def __init__(self, chromium, portal):
        self.portal, self.url = portal, portal.runtime.config.url
        self._chromium, self._contexts, self.complaints = chromium, [], []

    def visitor(self, **options):
        options = {"viewport": {"width": 1360, "height": 850}} | options
        context = self._chromium.new_context(base_url=self.url, **options)
        context.set_default_timeout(20_000)
        self._contexts.append(context)
        page = context.new_page()
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("console", self._note)
        page.goto("/")
        return page

    def _note(self, message):
        if "the server responded with a status of 4" not in message.text:  # a refusal, as meant
            self.complaints.append(message.text)

    def persona(self, label, **options):
        page = self.visitor(**options)
        page.goto("/demo")
        page.locator(".tiles button", has=page.get_by_text(label, exact=True)).first.click()
        page.wait_for_url("/")
        return page

    def look(self, page, name):
        if folder := os.environ.get("VARDAR_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)

    def close(self):
        for context in self._contexts:
            context.close()


@pytest.fixture
def site(chromium, demo):
    """The demo in a browser. The test fails if the browser's console says anything."""
    with serving(demo) as served:
        opened = Site(chromium, served)
        yield opened
        opened.close()
    assert opened.complaints == []


def menu(page, label, exact=False):
    link = (
        page.get_by_role("navigation")
        .get_by_role("link", name=label, exact=exact, include_hidden=True)
        .first
    )
    link.evaluate("link => { link.closest('details').open = true; }")
    link.click()


def press(page, name):
    """Click the button, or the link that looks like one, with this text."""
    page.locator("main .button").get_by_text(name, exact=True).first.click()


def paste(cell, text):
    cell.wait_for()
    cell.page.wait_for_load_state()  # a cell is there before the script that listens to it
    cell.evaluate(
        """(cell, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            const options = {clipboardData, bubbles: true, cancelable: true};
            cell.dispatchEvent(new ClipboardEvent("paste", options));
        }""",
        text,
    )
