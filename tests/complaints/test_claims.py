from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from sqlmodel import select

from app.billing import invoices
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Invoice
from app.runtime.access import Organisation
from tests.capacity.market import trader
from tests.complaints.disputes import complain, decide, documents, escalate, step
from tests.support.clients import upload
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.samples import PDF, pdf_text


@pytest.fixture
def abroad(portal):
    return trader(portal, "Abroad", country="RS")


def claim(user, amount="9000"):
    return complain(user, kind="claim", article="6.1", claimed=amount)


def offer(portal, filed, amount, **more):
    return decide(portal.office, filed, "partly-upheld", damages=amount, **more)


def credited(portal):
    with portal.tx() as tx:
        notes = tx.all(select(Invoice).filter_by(account=Account.DAMAGES))
        return [(note.kind, note.total, note.currency) for note in notes]


def billed(portal, user, issue, account):
    draft = Draft(
        books=Organisation.MEPSO,
        key="test",
        company_id=user.company_id,
        account=account,
        title="March",
        items=[Item(text="March", amount=Decimal(7000))],
    )
    with portal.tx() as tx:
        return issue(tx, draft)


@on_sqlite
@pytest.mark.rule("RS 12.4/dispute")
def test_a_claim_names_its_article_and_goes_to_arbitration_after_thirty_days(
    portal, abroad, regulator
):
    assert complain(abroad, kind="claim", expect=422)["errors"][0]["field"] == "article"
    filed = claim(abroad)  # on 11 January

    portal.set_time("2027-02-10 23:59:59")
    escalate(abroad, filed, expect=409)
    portal.set_time("2027-02-11 00:00")
    assert any("you may escalate" in title for title in abroad.tasks())

    assert escalate(abroad, filed)["forum"] == "arbitration"
    regulator.api.get(f"/complaints/{filed['id']}", expect=404)


@pytest.mark.rule("RS 12.1/liability")
def test_the_office_and_the_other_tso_share_one_limit_for_a_participant_and_year(portal, abroad):
    billed(portal, abroad, invoices.credit, Account.CURTAILMENT)  # which does not count
    first, second, third = claim(abroad), claim(abroad), claim(abroad)
    offer(portal, first, "3000")
    offer(portal, second, "1500", payer="other-tso")

    refusal = offer(portal, third, "500.01", expect=422)
    assert "Only 500.00 EUR are left" in refusal["detail"]
    offer(portal, third, "500")
    offer(portal, claim(trader(portal, "Other")), "5000")

    portal.set_time("2027-12-31 23:59")
    last = claim(abroad)
    portal.set_time("2028-01-01 00:00")
    offer(portal, last, "0.01", expect=422)
    offer(portal, claim(abroad), "5000")


def test_damages_are_credited_once_and_only_when_accepted(portal, abroad):
    ours, theirs = claim(abroad), claim(abroad)
    offer(portal, ours, "1200.50")
    offer(portal, theirs, "100", payer="other-tso")
    assert credited(portal) == []

    step(abroad, ours, "accept")
    step(abroad, ours, "accept", expect=409)
    step(abroad, theirs, "accept")

    assert credited(portal) == [("credit-note", Decimal("1200.50"), "EUR")]


@on_sqlite
def test_an_award_replaces_the_offer_and_a_withdrawal_frees_it(portal, abroad):
    dropped, fought = claim(abroad), claim(abroad)
    offer(portal, dropped, "4000")
    offer(portal, fought, "1000")
    step(abroad, dropped, "withdraw", reason="Our mistake.")
    portal.set_time("2027-03-01 00:00")
    escalate(abroad, fought)

    award = {"outcome": "upheld", "reasons": "Awarded.", "file": upload(PDF, "award.pdf")}
    step(portal.office, fought, "ruling", damages="5000", **award)

    assert credited(portal) == [("credit-note", Decimal(5000), "EUR")]


@on_sqlite
def test_damages_need_a_claim_for_them(portal, abroad):
    offer(portal, claim(abroad, "100"), "100.01", expect=422)
    offer(portal, complain(abroad), "1", expect=422)
    decide(portal.office, claim(abroad), "rejected", damages="1", expect=422)


@on_postgresql
def test_decisions_at_the_same_moment_keep_to_the_limit(portal, abroad):
    office = portal.office.api
    paths = [f"/complaints/{claim(abroad)['id']}/decision" for _each in range(4)]
    body = {"outcome": "upheld", "reasons": "Yes.", "damages": "3000"}

    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda path: office.send("POST", path, body).status_code, paths)

    assert sorted(answers) == [200, 422, 422, 422]


@on_sqlite
def test_a_complaint_about_an_invoice_holds_it_and_only_its_debtor_can_file_one(
    portal, abroad, alpha
):
    invoice = billed(portal, abroad, invoices.issue, Account.CAPACITY)

    complain(alpha, about=invoice.path, expect=422)
    kept = documents(portal.office, complain(abroad, about=invoice.path))

    assert invoice.number in pdf_text(kept[f"MEPSO-{invoice.number}-{invoice.issued_on}.pdf"])
    assert b"invoice.issued" in kept["archive.csv"]


def test_a_decision_and_its_matter_are_read_in_the_readers_language(portal, abroad):
    invoice = billed(portal, abroad, invoices.issue, Account.DAMAGES)
    address = f"{portal.runtime.config.url}{invoice.path}?from=mail"
    filed = complain(abroad, kind="claim", article="6.1", claimed="9000", about=address)
    offer(portal, filed, "1250.50")
    here = f"/complaints/{filed['id']}"

    assert "Upheld in part. Damages: 1 250.50 EUR." in abroad.pages.get(here)
    abroad.pages.post("/language", {"to": "mk"})
    page = abroad.pages.get(here)
    assert "Надомест на штета: 1 250,50 EUR" in page and f"Фактура бр. {invoice.number}" in page
    assert "Upheld" not in page and "Invoice" not in page
    assert filed["reference"] in abroad.pages.get("/complaints?complaints-search=фактура")


def test_a_complaint_is_found_by_its_reference_and_status(portal, abroad):
    first, second = claim(abroad), claim(abroad)
    decide(portal.office, second)

    def found(query):
        return [each["id"] for each in portal.office.api.get(f"/complaints?{query}")["items"]]

    assert found(f"search={first['reference']}") == found("status=open") == [first["id"]]
