from datetime import UTC, date, datetime

import pytest

from app.capacity.rules import RS_AUCTIONS
from app.core.i18n import speaking
from app.office.records import subject_of
from app.runtime import holidays
from app.runtime.access import Organisation, Role
from app.runtime.models import ScheduledJob
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader


@pytest.mark.rule("RS A6/holidays")
def test_the_holidays_of_2024_are_the_annexs_and_the_office_edits_them(portal):
    def days():
        return " ".join(each["day"][5:] for each in portal.api.get("/holidays?year=2024")["items"])

    annex = "01-01 01-07 01-08 04-10 05-01 05-03 05-05 05-06 05-24 06-21 08-02 09-08 09-09"
    assert days() == f"{annex} 10-11 10-23 12-08 12-09"

    portal.office.pages.post("/holidays/2024-12-09/remove")
    portal.office.pages.post("/holidays/new", {"day": "31.12.2024", "name": "Bridge day"})
    portal.move_to("2027-01-13 00:00")
    assert days() == f"{annex} 10-11 10-23 12-08 12-31"


def test_the_annexs_holidays_all_have_macedonian_names():
    with speaking("mk"):
        names = holidays.local_names(2024)
    assert names["Orthodox Good Friday"] == "Велики Петок"
    assert not any(name.isascii() for name in names.values())


@pytest.mark.parametrize(
    ("key", "shown"),
    [
        ("2027-01-04", date(2027, 1, 4)),
        ("2027-01-03T23:00:00+00:00", datetime(2027, 1, 3, 23, tzinfo=UTC)),
        ("f8629492-4ba8-4723-8dac-18e77d3c2581", "F8629492"),
        ("MKRS-D-20261226-1", "MKRS-D-20261226-1"),
        ("20270104", "20270104"),
    ],
)
def test_the_scheduler_names_what_a_job_is_for(key, shown):
    assert subject_of(ScheduledJob(key=key)) == shown


def test_a_setting_holds_from_its_date_and_never_backwards(portal):
    def change(valid_from, expect, **values):
        body = {"valid_from": valid_from, "values": values}
        portal.office.api.post("/settings/rs-auctions", body, expect=expect)

    change("2027-02-01", 204, max_mw=50)
    change("2027-03-01", 204, max_bids=5)
    change("2027-01-10", 422, max_mw=50)
    change("2027-02-01", 422, max_mw=0)
    change("2027-02-01", 422, unknown=1)
    with portal.tx() as tx:
        days = date(2027, 1, 31), date(2027, 2, 1), date(2027, 3, 1)
        found = [RS_AUCTIONS.in_force(tx, day) for day in days]
    assert [(rules.max_mw, rules.max_bids) for rules in found] == [(20, 20), (50, 20), (50, 5)]
    assert "Serbian border: auctions 2027-03-01" in portal.office.pages.get("/office/settings")
    exchange = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)
    exchange.pages.get("/office/settings/rs-auctions", expect=404)


@pytest.mark.rule("RS 12.2/outage")
def test_an_outage_is_told_to_all_at_once(portal):
    users = trader(portal, "Alpha"), trader(portal, "Beta")
    notice = {"kind": "outage", "subject": "Database", "text": "Back by 11:00."}
    portal.office.pages.post("/office/announce", notice)

    for user in users:
        assert user.mail()[-1].subject == "Interruption of the platform: Database"
    assert "Back by 11:00." in portal.pages.get("/notices")


@pytest.mark.rule("RS 12.2/contacts")
def test_new_contacts_are_mailed_and_hold_from_the_next_working_day(portal):
    user = trader(portal)
    portal.set_time("2027-01-15 10:00")  # a Friday
    url, values = "/office/settings/auction-office-contacts", {"values.email": "new@example.com"}
    portal.office.pages.post(url, {"values.email": "old@example.com", "valid_from": "2027-01-15"})
    portal.office.pages.post(url, values | {"valid_from": "2027-01-17"}, expect=422)
    portal.office.pages.post(url, values | {"valid_from": "2027-01-18"})

    assert "new@example.com" in user.mail()[-1].body
    portal.set_time("2027-01-17 23:59")
    assert "new@example.com" not in portal.pages.get("/contacts")
    portal.set_time("2027-01-18 00:00")
    assert "new@example.com" in portal.pages.get("/contacts")


@pytest.mark.rule("RS 12.2/language")
def test_notices_are_in_english_and_for_those_who_choose_it_in_macedonian_too(portal):
    english = trader(portal)
    both = english.colleague(Role.BIDDING)
    both.pages.post("/account", {"name": "Ана", "language": "mk"})
    announce(portal)

    name = "MKRS-M-202703-1"
    assert english.mail()[-1].subject == f"Auction {name} is announced"
    assert both.mail()[-1].subject == f"Auction {name} is announced / Објавена е аукцијата {name}"
    for text in (both.mail()[-1].body, both.pages.get("/notices")):
        assert "25 MW are offered" in text
        assert "понудени се 25 MW" in text
    assert "понудени" not in english.pages.get("/notices")


@pytest.mark.rule("RS 12.2/archive")
def test_operations_refusals_and_messages_are_archived_with_participant_and_time(portal):
    alpha, auction = trader(portal), announce(portal)
    portal.set_time(OPENS)
    bid(alpha, auction, (5, "1.0"))
    portal.move_to(CLOSES)
    bid(alpha, auction, (6, "1.0"), expect=409)

    entries = portal.office.api.get("/archive?company=alp&since=2027-02-09&search=MKRS")["items"]
    assert [(e["at"][11:16], e["company"], e["action"]) for e in entries] == [
        ("13:00", "Alpha", "request.refused"),
        ("13:00", "Alpha", "notice.sent"),
        ("09:00", "Alpha", "bids.replaced"),
    ]
    assert entries[0]["details"]["rules"] == ["RS 6.1/gate"]
    assert entries[1]["details"]["to"] == [alpha.email]
    exchange = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)
    assert exchange.api.get("/archive?search=MKRS")["items"] == []


def test_notices_count_as_unread_until_marked(portal):
    user = trader(portal)
    announce(portal)
    assert '<span class="count">1</span>' in user.pages.get("/").html
    assert 'class="count"' not in user.pages.post("/notices/read/1").html
