"""Reload and Back send a form again, with the same hidden fields."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

from flask import request

from app.participants.accounts import credentials
from app.runtime.access import Organisation, Role
from app.runtime.web import form_tickets
from tests.exchange.exchange import member
from tests.intraday.market import body, book
from tests.support.clients import attached
from tests.support.databases import on_postgresql

TEMPLATES = Path(__file__).parents[2] / "templates"
NEW_CREDENTIAL, ROBOT = "/company/credentials/new", {"name": "Program", "roles": ["bidding"]}


def hidden(page):
    return dict(re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', page.html))


def programs(admin):
    return sum(each["name"] == "Program" for each in admin.api.get("/company/credentials")["items"])


def test_a_form_acts_once_and_can_then_be_sent_anew_on_purpose(portal):
    admin = portal.company()
    sent = ROBOT | hidden(admin.pages.get(NEW_CREDENTIAL))
    admin.pages.post(NEW_CREDENTIAL, sent)

    again = admin.pages.post(NEW_CREDENTIAL, sent, expect=409)

    assert "already been sent" in again
    assert programs(admin) == 1
    admin.pages.post(NEW_CREDENTIAL, ROBOT | hidden(again))
    assert programs(admin) == 2


def test_a_form_that_was_refused_or_changed_is_not_taken_for_a_repetition(portal):
    admin = portal.company()
    leave, shown = {"roles": ["bidding"]}, hidden(admin.pages.get(f"/company/people/{admin.id}"))
    assert "needs an admin" in admin.pages.post(f"/company/people/{admin.id}", leave | shown, 409)
    other = admin.colleague(Role.ADMIN)
    admin.pages.post(f"/company/people/{admin.id}", leave | shown, expect=403)  # the list, next

    shown = hidden(other.pages.get(NEW_CREDENTIAL))
    for role in "bidding", "finance":
        other.pages.post(NEW_CREDENTIAL, ROBOT | shown | {"roles": [role]})
    assert programs(other) == 2


def test_an_anonymous_report_is_filed_once(portal):
    analyst = portal.staff(Organisation.SURVEILLANCE, Role.ANALYST)
    path = "/surveillance/breach-reports/new"
    sent = {"market": "intraday", "text": "Wash trades"} | hidden(portal.pages.get(path))
    portal.pages.post(path, sent)
    portal.pages.post(path, sent, expect=409)
    assert len(analyst.api.get("/surveillance/breach-reports")["items"]) == 1


def test_a_one_button_action_acts_once(portal):
    admin = portal.company()
    invited = {"name": "New", "email": "new@example.com", "roles": ["finance"]}
    link = admin.api.post("/company/invitations", invited)
    path, sent = (
        f"/company/invitations/{link['id']}/revoke",
        hidden(admin.pages.get("/company/people")),
    )
    assert "is revoked" in admin.pages.post(path, sent)
    assert "already been sent" in admin.pages.post(path, sent, expect=409)


def test_the_intraday_screen_sends_again_on_purpose_and_its_plain_form_acts_once(portal):
    trader = member(portal)
    shown = hidden(trader.pages.get("/intraday"))
    tokens = {name: shown[name] for name in ("csrf_token", "form_ticket")}

    def by_script(path, **values):
        sent = trader.pages.http.post(path, data=tokens | values, headers={"HX-Request": "true"})
        return sent.json

    reference = shown["reference"]
    for _round in range(2):
        for _order in range(2):
            reference = by_script("/intraday", **body("sell", 1, 50), reference=reference)[
                "reference"
            ]
        assert by_script("/intraday/cancel-all")["message"] == "Orders cancelled: 2."

    plain = tokens | body("sell", 1, 50)
    trader.pages.post("/intraday", plain)
    trader.pages.post("/intraday", plain, expect=409)
    assert book(trader) == [("sell", 1, 50)]


def test_another_file_of_the_same_name_makes_a_new_request_and_a_new_token_does_not(portal):
    def key(content, token="first"):
        data = {"form_ticket": "same", "csrf_token": token, "file": attached(content)}
        with portal.app.test_request_context("/", method="POST", data=data), portal.tx() as tx:
            found = form_tickets.key_of_request(tx)
            assert request.files["file"].read() == content
            return found

    assert key(b"10;2.5") == key(b"10;2.5", "after Back") != key(b"10;2.6")


@on_postgresql
def test_of_two_simultaneous_sends_one_acts(portal, monkeypatch):
    admin = portal.company()
    sent = ROBOT | hidden(admin.pages.get(NEW_CREDENTIAL))
    twin = portal.app.test_client()
    twin.set_cookie((cookie := cookie_of(admin)).key, cookie.value)
    both_past_the_check, create = Barrier(2, timeout=20), credentials.create

    def create_together(*arguments):
        both_past_the_check.wait()
        return create(*arguments)

    with monkeypatch.context() as patch, ThreadPoolExecutor() as pool:
        patch.setattr(credentials, "create", create_together)
        answers = list(
            pool.map(lambda http: http.post(NEW_CREDENTIAL, data=sent), [admin.pages.http, twin])
        )

    assert sorted(answer.status_code for answer in answers) == [200, 409]
    assert programs(admin) == 1


def cookie_of(user):
    return user.pages.http.get_cookie(user.pages.http.application.config["SESSION_COOKIE_NAME"])


def test_every_post_form_of_every_template_has_a_ticket():
    """Signing in or out and choosing a language do no harm when repeated."""
    forms = [
        (path.relative_to(TEMPLATES).as_posix(), form)
        for path in sorted(TEMPLATES.rglob("*.html"))
        for form in re.findall(r"<form\b.*?</form>", path.read_text(), re.DOTALL)
        if re.search(r"^<form[^>]*post", form)
    ]
    without = [
        name
        for name, form in forms
        if not re.search(r"\bcsrf\((once)?\)", form) and "accounts.sign_out" not in form
    ]
    assert without == ["language.html"]
    assert len(forms) > 15


def test_the_sign_in_form_has_no_ticket_and_every_showing_of_another_has_its_own(portal):
    assert "form_ticket" not in hidden(portal.pages.get("/sign-in"))
    first, second = (hidden(portal.pages.get("/sign-up"))["form_ticket"] for _showing in range(2))
    assert first != second
