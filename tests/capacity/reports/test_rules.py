import pytest

from app.runtime.access import Organisation, Role
from tests.support.clients import upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

pytestmark = pytest.mark.rule("XB 7/rules")

RULES = "/capacity/reports/rules"


def submit(portal, border, expect=201):
    body = {"border": border, "year": 2028, "file": upload(PDF, "rules.pdf")}
    return portal.office.api.post(RULES, body, expect=expect)


def owed(portal):
    tasks = portal.office.tasks().items()
    return {title[-8:]: due_at for title, due_at in tasks if title.startswith("Send the regulator")}


@pytest.fixture
def regulator(portal):
    return portal.staff(Organisation.REGULATOR, Role.REGULATOR)


def test_each_border_outside_a_regional_office_is_due_by_the_end_of_october(portal):
    assert owed(portal) == {}
    portal.set_time("2027-10-31 23:59:59")
    assert owed(portal) == dict.fromkeys(["RS, 2028", "BG, 2028"], "2027-11-01T00:00:00+01:00")
    assert submit(portal, "GR", expect=422)["rule"] == "XB 7/rules"

    assert submit(portal, "RS")["in_time"] is True
    portal.set_time("2027-11-01 00:00")
    assert list(owed(portal)) == ["BG, 2028"]
    assert submit(portal, "BG")["in_time"] is False
    assert owed(portal) == {}


@on_sqlite
def test_rules_are_returned_with_reasons_and_are_public_once_approved(portal, regulator):
    first = f"{RULES}/{submit(portal, 'RS')['id']}"
    submit(portal, "RS", expect=409)
    assert "asks you to approve" in regulator.mail()[-1].body
    assert "Decide on the auction rules for RS, 2028" in regulator.tasks()
    assert regulator.api.get(first) == PDF
    regulator.api.post(f"{first}/decision", {"decision": "returned"}, expect=422)

    regulator.pages.post(f"{first}/decision", {"reasons": "Fine."}, expect=422)
    returned = {"decision": "returned", "reasons": "Article 6 is unclear."}
    regulator.pages.post(f"{first}/decision", returned)

    assert "Article 6 is unclear." in portal.office.mail()[-1].body
    assert list(owed(portal)) == ["RS, 2028"]
    regulator.api.post(f"{first}/decision", {"decision": "approved"}, expect=409)
    portal.api.get(first, expect=404)
    second = f"{RULES}/{submit(portal, 'RS')['id']}"
    assert portal.api.get(RULES)["items"] == []

    regulator.api.post(f"{second}/decision", {"decision": "approved"})

    assert [sent["status"] for sent in portal.api.get(RULES)["items"]] == ["approved"]
    assert portal.api.get(second) == PDF
