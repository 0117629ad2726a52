import pytest
from sqlmodel import select

from app.demo.cast import invented_eic
from app.participants.applications.models import Application
from app.runtime.access import Organisation, Role
from tests.participants.forms import answers, draft, extract, paper, reviewed, submitted
from tests.support.clients import attached, upload
from tests.support.samples import PDF, PNG, pdf_text

ALPHA = {"eic": invented_eic("Alpha"), "name": "Alpha"}


@pytest.fixture
def office(portal):
    window = {"procedure": "rs", "year": 2027, "opens_at": "2027-01-05T08:00:00+01:00"}
    portal.office.api.post("/registration-windows", window)
    return portal.office


@pytest.fixture
def applicant(portal, office):
    office.api.post("/party-lists/mepso", ALPHA)
    return portal.company()


@pytest.mark.rule("RS 3.1/decision")
def test_confirmation_registers_the_company_and_is_mailed(portal, office, applicant):
    path = reviewed(office, applicant)
    # Received on Monday 11 January: the fifth working day is Monday the 18th.
    assert office.tasks()["Decide on the application of Alpha"] == "2027-01-19T00:00:00+01:00"

    office.api.post(f"{path}/confirm")

    assert applicant.api.get(path)["status"] == "confirmed"
    company = applicant.api.get("/company")
    assert (company["name"], company["eic"]) == ("Alpha ДООЕЛ", ALPHA["eic"])
    assert company["invoice_email"] == "invoices@example.com"
    for address in (applicant.email, "ana@example.com"):
        assert portal.mail(address)[-1].subject.startswith("Registration confirmed")
    assert not any("Decide" in title for title in office.tasks())
    office.api.post(f"{path}/refuse", {"reason": "Second thoughts"}, expect=409)


@pytest.mark.rule("RS 3.1/decision")
def test_a_refusal_gives_reasons_and_the_next_form_starts_from_the_last(office, applicant):
    path = reviewed(office, applicant)
    office.api.post(f"{path}/refuse", {"reason": " "}, expect=422)
    office.api.post(f"{path}/refuse", {"reason": "The register number is wrong."})

    assert "The register number is wrong." in applicant.mail()[-1].body
    again = applicant.api.post("/applications", {"procedure": "rs", "year": 2027})
    assert set(again["answers"]) == {"company", "rs-attachment"}  # declarations are made anew
    applicant.api.post("/applications", {"procedure": "rs", "year": 2027}, expect=409)


@pytest.mark.rule("RS 3.1/form")
def test_every_part_of_the_form_is_needed(applicant):
    started = applicant.api.post("/applications", {"procedure": "rs", "year": 2027})
    path = f"/applications/{started['id']}"
    assert len(applicant.api.post(f"{path}/submit", expect=422)["errors"]) == 4

    for section, values in answers().items():
        for field in values:
            rest = {name: value for name, value in values.items() if name != field}
            refusal = applicant.api.put(f"{path}/sections/{section}", {"answers": rest}, expect=422)
            assert [error["field"] for error in refusal["errors"]] == [field]
    undeclared = answers()["rs-declarations"] | {"solvent": False}
    applicant.api.put(f"{path}/sections/rs-declarations", {"answers": undeclared}, expect=422)


@pytest.mark.rule("RS 3.1/form")
def test_the_printed_form_holds_the_answers_and_then_they_are_fixed(applicant):
    path = draft(applicant)
    applicant.api.get(f"{path}/form.pdf", expect=409)
    applicant.api.post(f"{path}/submit")

    text = pdf_text(applicant.api.get(f"{path}/form.pdf"))
    for expected in (
        "Alpha ДООЕЛ",
        ALPHA["eic"],
        "North Macedonia",
        "Ана Петровска",
        "+389 2 000 001",
    ):
        assert expected in text
    assert "☒ We are not in bankruptcy" in text
    company = {"answers": answers()["company"]}
    applicant.api.put(f"{path}/sections/company", company, expect=409)
    applicant.api.post(f"{path}/reopen")
    applicant.api.put(f"{path}/sections/company", company)


def test_a_half_filled_section_is_there_on_the_next_visit(applicant):
    path = applicant.pages.post("/applications/start/rs/2027").path
    typed = {"name": "<b>Alpha</b>", "eic": "10X", "later": "1"}

    assert "finish it later" in applicant.pages.post(f"{path}/sections/company", typed)

    page = applicant.pages.get(f"{path}/sections/company")
    assert (page.value("name"), page.value("eic")) == ("<b>Alpha</b>", "10X")
    assert "<b>Alpha" not in applicant.pages.get(path).html


@pytest.mark.rule("RS 3.1/eligibility")
def test_only_a_listed_company_without_debts_is_confirmed(portal, office):
    path = reviewed(office, portal.company())
    assert "neither" in office.api.post(f"{path}/confirm", expect=409)["detail"]

    office.api.put("/party-lists/ems", {"file": upload(f"EIC;Name;In debt\n{ALPHA['eic']};A;Yes")})
    assert "owes money" in office.api.post(f"{path}/confirm", expect=409)["detail"]

    office.api.post("/party-lists/ems", ALPHA)
    office.api.post(f"{path}/confirm")


@pytest.mark.rule("RS 3.1/eic")
def test_an_eic_must_be_on_the_published_list_once_one_is_loaded(office, applicant):
    path = reviewed(office, applicant)
    office.api.put("/party-lists/entsoe", {"file": upload("EicCode\n10XMK-MEPSO----M")})
    assert office.api.post(f"{path}/confirm", expect=409)["rule"] == "RS 3.1/eic"

    office.api.put("/party-lists/entsoe", {"file": upload(f"EicCode\n{ALPHA['eic'].lower()}")})
    office.api.post(f"{path}/confirm")


@pytest.mark.rule("RS 3.1/eic")
def test_an_eic_belongs_to_the_first_company_confirmed_under_it(portal, office, applicant):
    impostor = reviewed(office, portal.company("Impostor"))
    office.api.post(f"{reviewed(office, applicant)}/confirm")

    assert "Another company" in office.api.post(f"{impostor}/confirm", expect=409)["detail"]


@pytest.mark.rule("RS 3.1/extract")
def test_the_extract_is_at_most_three_months_old_and_in_an_accepted_language(applicant):
    url = f"{draft(applicant)}/enclosures/extract"
    applicant.api.post(url, extract("2026-10-11"), expect=201)
    for wrong in (extract("2026-10-10"), extract(language="de")):
        assert applicant.api.post(url, wrong, expect=422)["rule"] == "RS 3.1/extract"
    applicant.api.post(url, extract("2027-01-12"), expect=422)


@pytest.mark.rule("RS 3.1/extract")
def test_the_extracts_age_counts_when_the_paper_arrives(portal, office, applicant):
    path = submitted(applicant, issued_on="2026-10-11")
    portal.set_time("2027-01-12 10:00")
    office.api.post(f"{path}/paper", paper("2027-01-12T09:00:00+01:00"))

    refusal = office.api.post(f"{path}/confirm", expect=409)
    assert "on 2027-01-12 it is more than 3 months old" in refusal["detail"]


@pytest.mark.rule("RS 3.1/originals")
@pytest.mark.parametrize("channel", ["fax", "email"])
def test_a_faxed_or_mailed_form_is_void_and_gets_a_refusal_note(office, applicant, channel):
    path = submitted(applicant)
    assert office.api.post(f"{path}/paper", paper(channel=channel))["status"] == "refused"
    assert "is void" in applicant.mail()[-1].body


def test_why_a_form_is_void_is_kept_in_english_and_read_in_either_language(office, applicant):
    path = submitted(applicant)
    office.pages.post("/language", {"to": "mk"})
    office.pages.post(f"{path}/paper", paper(channel="fax"))

    assert "is void. Deliver signed originals (RS 3.1/originals)" in applicant.pages.get(path)
    assert "е неважечки. Доставете потпишани оригинали (RS 3.1/originals)" in office.pages.get(path)
    assert len(office.api.get("/applications?status=refused")["items"]) == 1
    assert office.api.get("/applications?status=received")["items"] == []


@pytest.mark.rule("RS 3.1/originals")
def test_nothing_is_confirmed_before_three_signed_copies_are_here(office, applicant):
    path = submitted(applicant)
    office.api.post(f"{path}/confirm", expect=409)
    office.api.post(f"{path}/paper", paper(copies=2), expect=422)
    office.api.post(f"{path}/paper", paper("2027-01-11T10:01:00+01:00"), expect=422)

    recorded = office.api.post(f"{path}/paper", paper(scan=upload(PNG, "scan")))

    assert recorded["received_at"] == "2027-01-11T10:00:00+01:00"
    assert applicant.api.get(f"{path}/documents/{recorded['scan_id']}") == PNG


@pytest.mark.rule("RS 3.1/window")
@pytest.mark.parametrize(
    ("signed_on", "arrived", "status"),
    [
        ("2027-01-05", "2027-01-05T08:00:00+01:00", "received"),
        ("2027-01-05", "2027-01-05T07:59:00+01:00", "refused"),
        ("2027-01-04", "2027-01-08T08:00:00+01:00", "refused"),
    ],
)
def test_a_form_from_before_the_start_is_rejected(
    portal, office, applicant, signed_on, arrived, status
):
    portal.set_time("2027-01-04 10:00")
    path = submitted(applicant)
    portal.set_time("2027-01-11 10:00")
    assert office.api.post(f"{path}/paper", paper(arrived, signed_on=signed_on))["status"] == status
    applicant.api.post("/applications", {"procedure": "rs", "year": 2028}, expect=409)


@pytest.mark.rule("RS 3.1/change")
def test_a_new_attachment_holds_once_the_office_confirms_it(office, applicant):
    path = reviewed(office, applicant)
    office.api.post(f"{path}/confirm")
    changed = answers()["rs-attachment"] | {"invoice_email": "new@example.com"}
    applicant.api.put(f"{path}/amendment", {"answers": changed})
    assert "new@example.com" in pdf_text(applicant.api.get(f"{path}/amendment.pdf"))
    office.api.post(f"{path}/amendment/confirm", expect=409)  # not signed yet
    applicant.pages.post(f"{path}/amendment/scan", {"file": attached(PDF)})

    assert applicant.api.get("/company")["invoice_email"] == "invoices@example.com"
    due = office.tasks()["Confirm the changed attachment of Alpha ДООЕЛ"]
    assert due == "2027-01-15T00:00:00+01:00"
    assert "new@example.com" in office.pages.get(path)

    office.api.post(f"{path}/amendment/confirm")
    assert applicant.api.get("/company")["invoice_email"] == "new@example.com"
    assert applicant.mail()[-1].subject.startswith("Change confirmed")


@pytest.mark.rule("RS 3.1/change")
def test_the_office_can_ask_for_a_document_again(office, applicant):
    path = reviewed(office, applicant)
    office.api.post(f"{path}/confirm")
    old = applicant.api.get(path)["enclosures"][0]["document_id"]

    office.api.post(f"{path}/enclosures/extract/ask", {"reason": "The seal is unreadable."})
    assert any("Upload a document again" in title for title in applicant.tasks())

    applicant.api.post(f"{path}/enclosures/extract", extract())
    assert applicant.tasks() == {}
    assert "Review a new document of Alpha ДООЕЛ" in office.tasks()
    office.api.post(f"{path}/enclosures/extract/accept/{old}", expect=409)


def test_a_document_is_judged_by_content_and_size(applicant):
    path = draft(applicant)
    url = f"{path}/enclosures/extract"
    assert (
        "PDF, PNG or JPEG" in applicant.api.post(url, extract(content=b"MZ"), expect=422)["detail"]
    )
    largest = PDF.ljust(20 * 1024**2)
    applicant.api.post(url, extract(content=largest + b" "), expect=413)
    applicant.api.post(url, extract(content=largest), expect=201)

    named = applicant.api.post(url, extract() | {"file": upload(PNG, '..\\из"вод.exe')})
    response = applicant.api.send("GET", f"{path}/documents/{named['document_id']}")
    assert response.mimetype == "image/png"
    assert response.headers["Content-Disposition"].startswith('attachment; filename="______-2027-')


@pytest.mark.rule("RS 12.3/confidential")
def test_only_its_company_and_the_office_fetch_a_document(portal, office, applicant):
    path = submitted(applicant)
    document_id = applicant.api.get(path)["enclosures"][0]["document_id"]
    other = portal.company("Other")
    exchange = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)

    assert office.api.get(f"{path}/documents/{document_id}") == PDF
    exchange.api.get(f"{path}/documents/{document_id}", expect=404)
    other.api.get(f"{path}/documents/{document_id}", expect=404)
    other.api.get(f"{draft(other, 'Other')}/documents/{document_id}", expect=404)


@pytest.mark.rule("RS 12.3/confidential")
def test_the_office_sees_an_application_and_has_a_task_once_it_is_submitted(office, applicant):
    abandoned = draft(applicant)
    applicant.api.post(f"{abandoned}/withdraw")
    path = draft(applicant)
    document_id = applicant.api.get(path)["enclosures"][0]["document_id"]
    for hidden in abandoned, path, f"{path}/documents/{document_id}":
        office.api.get(hidden, expect=404)
    assert office.api.get("/applications")["items"] == []

    applicant.api.post(f"{path}/submit")

    assert office.api.get(path)["status"] == "submitted"
    assert "Record the signed form of Alpha when it arrives" in office.tasks()


def test_applying_again_keeps_the_uploads_for_a_new_review(office, applicant):
    office.api.post(f"{reviewed(office, applicant)}/refuse", {"reason": "A wrong number."})

    again = applicant.api.post("/applications", {"procedure": "rs", "year": 2027})

    (kept,) = again["enclosures"]
    assert (kept["issued_on"], kept["review"]) == ("2027-01-04", "pending")
    assert applicant.api.get(f"/applications/{again['id']}/documents/{kept['document_id']}") == PDF


def test_no_paper_arrives_before_it_was_submitted(portal, office, applicant):
    portal.set_time("2027-01-11 10:00:40")
    path, early = submitted(applicant), "2027-01-11T09:59:00+01:00"
    refusal = office.api.post(f"{path}/paper", paper(early), expect=422)
    assert refusal["errors"][0]["field"] == "received_at"

    (extract,) = office.api.post(f"{path}/paper", paper())["enclosures"]  # typed to the minute
    office.api.post(f"{path}/enclosures/extract/accept/{extract['document_id']}")
    office.api.post(f"{path}/confirm")
    applicant.api.put(f"{path}/amendment", {"answers": answers()["rs-attachment"]})
    scan = {"file": attached(PDF), "received_at": "2027-01-11 09:59"}
    assert "before it was submitted" in office.pages.post(f"{path}/amendment/scan", scan, 422)


def test_the_task_to_announce_opens_its_own_border(office):
    tasks = office.api.get("/work-list")["items"]
    (link,) = (task["link"] for task in tasks if task["title"].startswith("Announce registration"))
    assert '<option value="bg" selected' in office.pages.get(link).html


def test_an_announced_start_is_moved_only_after_a_question(portal, office):
    moved = {"procedure": "rs", "year": "2027", "opens_at": "2027-02-01 08:00"}

    def start():
        return portal.api.get("/registration-windows")["items"][0]["opens_at"][:10]

    assert "2027-01-05 08:00" in office.pages.post("/applications/windows/new", moved, expect=422)
    assert start() == "2027-01-05"
    office.pages.post("/applications/windows/new", moved | {"confirmed": "on"})
    assert start() == "2027-02-01"


def test_a_new_address_is_bounded_and_a_stored_one_still_prints(portal, applicant):
    path, lines = submitted(applicant), [f"Line {n}." for n in range(80)]
    company = answers()["company"] | {"address": "\n".join(lines)}
    with portal.tx() as tx:
        application = tx.first(select(Application))
        application.answers = application.answers | {"company": company}
    printed = pdf_text(applicant.api.get(f"{path}/form.pdf"))
    assert all(line in printed for line in lines)

    applicant.api.post(f"{path}/reopen")
    applicant.api.put(f"{path}/sections/company", {"answers": company}, expect=422)
    assert "at most 8 lines" in applicant.pages.post(f"{path}/sections/company", company, 422)
