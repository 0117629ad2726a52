"""Reload and Back send a form again, with the same hidden fields."""

import re

from app.runtime.access import Organisation, Role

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
