"""Registration starts on 5 January. Forms are submitted on the 11th at 10:00."""

import pytest

from app.runtime.access import Organisation, Role
from tests.capacity.market import announce, bid
from tests.participants.forms import answers, paper, reviewed, submitted
from tests.participants.test_applications import applicant, office
from tests.support.clients import upload
from tests.support.corrections import correct
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

__all__ = ["applicant", "office"]


def mend(office, path, expect=200, fact="application-paper", **values):
    return correct(office, fact, path.rpartition("/")[2], expect, **values)


@pytest.mark.rule("RS 3.1/decision")
def test_a_form_refused_by_a_slip_is_reopened_and_one_that_is_void_is_refused(
    portal, office, applicant
):
    path = submitted(applicant)
    assert office.api.post(f"{path}/paper", paper(channel="fax"))["status"] == "refused"

    assert "refusal is taken back" in mend(office, path, channel="courier")

    shown = applicant.api.get(path)
    assert (shown["status"], shown["decision_due_at"]) == ("received", "2027-01-19T00:00:00+01:00")
    portal.set_time("2027-01-13 10:00")
    mend(office, path, received_at="2027-01-12 10:00")
    assert applicant.api.get(path)["decision_due_at"] == "2027-01-20T00:00:00+01:00"
    assert "is refused" in mend(office, path, signed_on="2027-01-04")
    assert applicant.api.get(path)["status"] == "refused"
    mend(office, path, signed_on="2027-01-11")
    assert applicant.api.get(path)["status"] == "received"


@on_sqlite
def test_a_refusal_for_the_offices_own_reason_or_before_a_new_application_stands(office, applicant):
    first = submitted(applicant)
    office.api.post(f"{first}/paper", paper(channel="fax"))
    second = submitted(applicant)
    office.api.post(f"{second}/paper", paper())
    assert "applied again" in mend(office, first, 409, channel="hand")
    office.api.post(f"{second}/refuse", {"reason": "In debt"})
    mend(office, second, channel="hand")
    assert applicant.api.get(second)["status"] == "refused"


def test_a_confirmed_forms_corrected_arrival_decides_who_may_bid(portal, office, applicant):
    auction, path = announce(portal), submitted(applicant)
    portal.set_time("2027-02-09 09:00")
    recorded = office.api.post(f"{path}/paper", paper("2027-02-09T08:00:00+01:00"))
    office.api.post(f"{path}/enclosures/extract/accept/{recorded['enclosures'][0]['document_id']}")
    office.api.post(f"{path}/confirm")
    bid(applicant, auction, (5, "1.0"), expect=403)
    portal.set_time("2027-02-09 10:00")
    for impossible in "2027-01-11 09:59", "2027-02-09 09:01":
        mend(office, path, 422, received_at=impossible)
    mend(portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR), path, 404, channel="hand")
    assert "Correct the arrival" in office.pages.get(path)
    assert "Correct the arrival" not in applicant.pages.get(path)

    assert "in time for these auctions: MKRS-M" in mend(
        office, path, received_at="2027-01-12 08:00"
    )

    bid(applicant, auction, (5, "1.0"))


@on_sqlite
def test_a_changed_attachments_deadline_follows_its_corrected_arrival(portal, office, applicant):
    path = reviewed(office, applicant)
    office.api.post(f"{path}/confirm")
    applicant.api.put(f"{path}/amendment", {"answers": answers()["rs-attachment"]})
    portal.set_time("2027-01-14 10:00")
    office.api.post(f"{path}/amendment/scan", {"file": upload(PDF, "signed.pdf")})
    before = office.tasks()

    mend(office, path, fact="amendment-arrival", received_at="2027-01-11 10:00")

    (moved,) = (title for title, due in office.tasks().items() if due != before[title])
    assert office.tasks()[moved] < before[moved]
