from datetime import date

import pytest

from app.capacity.models import CalendarEntry, Horizon
from tests.capacity.market import CLOSES, OPENS, announce, bid
from tests.capacity.rights.conftest import books, gamma, rs
from tests.capacity.rights.market import transfer
from tests.support.clients import upload
from tests.support.corrections import correct
from tests.support.databases import on_sqlite
from tests.support.samples import PDF, pdf_text

__all__ = ["books", "gamma", "rs"]

pytestmark = pytest.mark.rule("RS 12.5/changes")

CHANGES = "/capacity/rule-changes"


def publish(portal, holds_from, scope="yearly", approved_on="2027-01-04", expect=201):
    change = {
        "scope": scope,
        "subject": "Larger bids",
        "summary": "A bid may be 50 MW.",
        "approval": "ERC 1/27, AERS 2/27",
        "approved_on": approved_on,
        "holds_from": holds_from,
        "file": upload(PDF, "rules.pdf"),
    }
    return portal.office.api.post(CHANGES, change, expect=expect)


@on_sqlite
def test_a_yearly_change_is_approved_first_and_published_ten_days_ahead(portal, alpha):
    publish(portal, "2027-01-21", approved_on="2027-01-12", expect=422)
    assert "published by 2027-01-10" in publish(portal, "2027-01-20", expect=422)["detail"]

    change = publish(portal, "2027-01-21", approved_on="2027-01-11")

    assert [mail.subject for mail in alpha.mail()] == ["The auction rules change: Larger bids"]
    assert portal.api.get(f"{CHANGES}/{change['id']}/text") == PDF
    assert "A bid may be 50 MW." in portal.pages.get(f"{CHANGES}/{change['id']}")


@on_sqlite
def test_a_monthly_change_is_published_five_days_before_the_offer(portal):
    later = dict.fromkeys(("bid_day", "results", "invoice", "due"), date(2027, 2, 9))
    month = {"month": date(2027, 3, 1), "offer_published": date(2027, 2, 4)}
    with portal.tx() as tx:
        tx.add(CalendarEntry(border="RS", horizon=Horizon.MONTHLY, **month, **later))

    portal.set_time("2027-01-30 23:59")
    publish(portal, "2027-03-01", "monthly")
    publish(portal, "2027-04-01", "monthly", expect=422)
    portal.set_time("2027-01-31 00:00")
    publish(portal, "2027-03-01", "monthly", expect=422)


def test_holders_get_a_letter_and_bidding_afterwards_accepts(portal, alpha, beta):
    first = announce(portal, offered_mw=10)
    second = announce(portal, direction="RS-MK", closes="2027-02-10 13:00")
    portal.set_time(OPENS)
    bid(alpha, first, (10, "3"))
    bid(beta, first, (10, "2"))
    portal.move_to(CLOSES)

    here = f"{CHANGES}/{publish(portal, '2027-03-01')['id']}"

    office, task = portal.office, "Post the letters on the rule change “Larger bids”"
    letters = pdf_text(office.api.get(f"{here}/letters.pdf"))
    assert "Alpha" in letters and "Beta" not in letters
    assert office.tasks()[task] == "2027-03-01T00:00:00+01:00"
    office.api.post(f"{here}/posted")
    assert task not in office.tasks()

    assert office.api.get(f"{here}/acceptances")["items"] == []
    bid(beta, second, (5, "1"))
    assert [each["company"] for each in office.api.get(f"{here}/acceptances")["items"]] == ["Beta"]
    assert alpha.api.get(f"{here}/acceptances")["items"] == []


@on_sqlite
def test_whoever_has_taken_capacity_over_is_a_holder_too(portal, rs, alpha, gamma):
    def holders():
        letters = f"{CHANGES}/{publish(portal, '2027-04-01')['id']}/letters"
        return [letter["company"] for letter in portal.office.api.get(letters)["items"]]

    assert holders() == ["Alpha", "Beta"]
    transfer(portal, alpha, gamma, rs[alpha], 8)
    assert holders() == ["Alpha", "Beta", "Gamma"]


def test_a_mistyped_approval_is_corrected_in_public(portal, alpha):
    change = publish(portal, "2027-01-21")["id"]
    portal.set_time("2027-01-14 10:00")
    correct(portal.office, "rule-approval", change, 422, approved_on="2027-01-12")
    correct(alpha, "rule-approval", change, 403, approved_on="2027-01-05")

    correct(portal.office, "rule-approval", change, approved_on="2027-01-05")

    assert portal.api.get(CHANGES)["items"][0]["approved_on"] == "2027-01-05"
    assert "Approved on 2027-01-05" in portal.pages.get(f"{CHANGES}/{change}")
    assert "2027-01-05 instead of 2027-01-04" in alpha.mail()[-1].body
    assert "fact=rule-approval" in portal.office.pages.get(f"{CHANGES}/{change}").html
