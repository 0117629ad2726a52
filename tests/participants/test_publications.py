from app.runtime.access import Organisation, Role
from tests.capacity.market import trader
from tests.exchange import exchange
from tests.participants.forms import draft
from tests.participants.test_applications import applicant, office
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

__all__ = ["applicant", "office"]

RULES = "/publications/nomination-rules"


def text(number):
    return PDF.replace(b"binary", str(number).encode())


def publish(user, number, holds_from, language="mk", path=RULES, expect=201):
    body = {"language": language, "holds_from": holds_from, "file": upload(text(number), "a.pdf")}
    return user.api.post(path, body, expect=expect)


def statuses(portal):
    return [each["status"] for each in reversed(portal.api.get("/publications")["items"])]


def test_a_version_holds_from_its_day_and_the_earlier_ones_stay_readable(portal):
    alpha = trader(portal)
    portal.api.get(f"{RULES}/file", expect=404)
    assert "Not published yet" in portal.pages.get("/publications")
    publish(portal.office, 1, "2020-01-01")
    publish(portal.office, 2, "2027-01-10", expect=422)
    assert publish(portal.office, 2, "2027-02-01")["version"] == 2

    assert (statuses(portal), portal.api.get(f"{RULES}/file")) == (["in-force", "coming"], text(1))
    assert [mail.subject for mail in alpha.mail()] == ["New version: Nomination rules"]
    portal.set_time("2027-02-01 00:00")
    assert (statuses(portal), portal.api.get(f"{RULES}/file")) == (
        ["replaced", "in-force"],
        text(2),
    )
    assert portal.api.get(f"{RULES}/file?version=1") == text(1)


@on_sqlite
def test_a_later_version_undoes_one_dated_too_far_ahead_but_only_in_its_language(portal):
    publish(portal.office, 1, "2027-01-01", "en")
    publish(portal.office, 2, "2028-02-01")
    typed = {"language": "mk", "holds_from": "2027-02-01", "file": attached(text(3), "a.pdf")}
    assert "Replaced" in portal.office.pages.post(f"{RULES}/new", typed)
    portal.set_time("2028-03-01 10:00")
    assert statuses(portal) == ["in-force", "replaced", "in-force"]
    assert [portal.api.get(f"{RULES}/file?language={each}") for each in ("en", "mk")] == [
        text(1),
        text(3),
    ]


@on_sqlite
def test_each_office_publishes_only_its_own(portal):
    desk, guarantee = (
        portal.staff(Organisation.MEMO, Role.CLEARING_DESK),
        "/publications/guarantee-text",
    )
    publish(desk, 1, "2027-01-11", expect=403)
    publish(portal.office, 1, "2027-01-11", path=guarantee, expect=403)
    publish(desk, 1, "2027-01-11", path="/publications/other", expect=404)
    assert publish(desk, 1, "2027-01-11", path=guarantee)["publisher"] == "memo"


@on_sqlite
def test_a_document_is_linked_where_it_is_needed(portal, applicant):
    member = exchange.member(portal, "Beta")
    assert "/publications/platform-access" in applicant.pages.get(draft(applicant)).html
    assert RULES in member.pages.get("/capacity/nominations").html
    assert "/publications/guarantee-text" in member.pages.get("/exchange/limit/guarantees/new").html
