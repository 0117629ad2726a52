from decimal import Decimal

from app.billing import invoices
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Currency
from app.runtime.access import Organisation, Role
from tests.capacity.market import trader
from tests.support.corrections import correct


def invoiced(portal, user, key):
    draft = Draft(
        books=Organisation.MEPSO,
        key=key,
        company_id=user.company_id,
        account=Account.FEES,
        title="Copies",
        items=[Item(text="Copies", amount=Decimal(100))],
        priced_in=Currency.MKD,
        by_post=True,
    )
    with portal.tx() as tx:
        return f"/invoices/{invoices.issue(tx, draft).id}"


def test_the_tax_offices_identifier_is_recorded_beside_an_invoice_and_corrected(portal):
    alpha, clerk = trader(portal), portal.staff(Organisation.MEPSO, Role.OFFICE_FINANCE)
    first, second = invoiced(portal, alpha, "1"), invoiced(portal, alpha, "2")
    printed = alpha.api.get(f"{first}/pdf")

    def record(path, user=clerk, expect=200, **body):
        return user.api.put(f"{path}/e-faktura", body, expect=expect)

    assert "EF-1" in clerk.pages.post(f"/finance{first}/e-faktura", {"identifier": "EF-1"})
    record(first, identifier="EF-1")
    record(first, expect=422, identifier="EF-2")
    record(second, expect=422)
    assert "2027-1" in record(second, expect=409, identifier="EF-1")["detail"]
    record(first, alpha, 403, identifier="EF-2")
    record(first, portal.staff(Organisation.MEMO, Role.CLEARING_DESK), 404, identifier="EF-2")
    assert "EF-1" in alpha.pages.get(f"/finance{first}")

    record(first, reason="It is the other invoice's.")
    record(second, identifier="EF-1")

    listed = {each["number"]: each["e_faktura_id"] for each in alpha.api.get("/invoices")["items"]}
    assert listed == {"2027-1": None, "2027-2": "EF-1"}
    history = clerk.pages.get(f"/finance{first}/e-faktura")
    assert "EF-1" in history
    assert "It is the other invoice's." in history
    assert alpha.api.get(f"{first}/pdf") == printed


def test_the_day_of_an_originals_posting_is_corrected_within_what_is_possible(portal):
    alpha, clerk = trader(portal), portal.staff(Organisation.MEPSO, Role.OFFICE_FINANCE)
    path = invoiced(portal, alpha, "1")
    portal.set_time("2027-01-13 10:00")
    clerk.api.post(f"{path}/posted", {"posted_on": "2027-01-13", "tracking": "RR1"})
    clerk.api.post(f"{path}/posted", {"posted_on": "2027-01-13", "tracking": "RR1"})
    clerk.api.post(f"{path}/posted", {"posted_on": "2027-01-12", "tracking": "RR1"}, expect=409)
    clerk.api.post(f"{path}/posted", {"posted_on": "2027-01-13", "tracking": "RR2"}, expect=409)
    for day, status in ("2027-01-10", 422), ("2027-01-14", 422), ("2027-01-12", 200):
        correct(clerk, "invoice-posting", path.rpartition("/")[2], status, posted_on=day)
    assert "Original posted 2027-01-12 Postal receipt RR1" in alpha.pages.get(f"/finance{path}")
    assert "Correct the posting" in clerk.pages.get(f"/finance{path}")
    correct(clerk, "invoice-posting", path.rpartition("/")[2], posted_on=None)
    assert len(clerk.api.get("/books/originals")["items"]) == 1
