"""Whose company it is, when both operators take it over or it is in the portal already."""

from app.participants.models import Person
from app.runtime.access import Organisation, Role
from app.runtime.files import FileInput
from app.takeover import importing
from app.takeover.blanks import BISTRA
from tests.dayahead.market import limit
from tests.support.clients import upload
from tests.takeover.files import approve, attempt, places, take_over

MEPSO, MEMO = Organisation.MEPSO, Organisation.MEMO
KEEPER = {MEPSO: Role.OFFICE_FINANCE, MEMO: Role.CLEARING_DESK}


def by_staff(portal, operator, files):
    """Hand the operator's rows in, and approve them if they can be. Gives the report."""
    maker, second = (portal.staff(operator, KEEPER[operator]) for _ in range(2))
    with maker.tx() as tx:
        handed = FileInput(**files.of(operator).body).file
        takeover, report = importing.hand_in(tx, handed)
    if report.is_importable:
        assert approve(portal, second, takeover.id)["status"] == "done"
    return report


def test_one_operator_cannot_add_a_person_to_the_company_that_the_other_brought(portal, files):
    assert by_staff(portal, MEPSO, files).is_importable
    files.add("people", email="clerk@memo.example")

    assert places(by_staff(portal, MEMO, files)) == [("people", 4, "email")]


def test_an_operator_gives_nothing_to_a_company_without_knowing_who_is_in_it(portal, files):
    files.add("people", email="clerk@mepso.example")
    assert by_staff(portal, MEPSO, files).is_importable
    stranger = files["people"].pop()

    refused = by_staff(portal, MEMO, files)
    assert places(refused) == [("members", 2, "eic")]
    assert "clerk@mepso.example" in refused.mistakes[0].message

    files["people"].append(stranger)
    assert by_staff(portal, MEMO, files).is_importable


def test_a_company_that_is_in_the_portal_gets_its_rows_and_keeps_its_people(portal, files):
    user = portal.company("Bistra AD", eic=BISTRA, country="MK", vat_number="MK0000000000000")
    assert places(attempt(portal, files)) == [("people", 2, "email")]

    with portal.tx() as tx:
        email = tx.get(Person, user.id).email
    files["people"][0]["email"] = files["traders"][0]["email"] = email
    files["companies"][0]["vat_number"] = "MK4030000000001"
    assert places(attempt(portal, files)) == [("companies", 2, "vat_number")]

    files["companies"][0]["vat_number"] = "mk 0000000000000"
    totals = {each.label: each.value for each in take_over(portal, files).totals}

    assert totals["Invitations"] == totals["Companies that are already in the portal"] == 1
    assert limit(user).cash_cents == 1_200_000_000
    assert [mail.to for mail in portal.mail()] == ["desk@lim.example"]


def test_the_pages_refuse_more_rows_than_a_request_can_check(portal):
    lines = "".join(f"{BISTRA},{number}\n" for number in range(5001))
    body = {"file": upload(f"eic,name\n{lines}", "portfolios.csv")}

    assert "vardar import" in str(portal.office.api.post("/takeovers", body, expect=413))
