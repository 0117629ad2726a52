from dataclasses import replace

import pytest
from sqlmodel import select

from app.billing import coverage, debts
from app.billing.models import Invoice
from app.billing.remedies import Remedies, Remedy
from tests.billing.bank import cover, invoice_to, owed, pay
from tests.billing.desk import act, waiting


@pytest.fixture
def heard():
    """What markets are told: each time, the open amounts by number."""
    news = []

    def listen(tx, invoices):
        news.append({each.number: str(debts.of(tx, each).amount) for each in invoices})

    with debts.changed.connected_to(listen):
        yield news


@pytest.fixture
def payment(portal, clerk, invoice):
    pay(portal, invoice)
    return clerk.api.get("/books/payments")["items"][0]


def test_a_move_that_ends_as_it_began_tells_nobody(clerk, payment, heard):
    given = {"number": "2027-1", "reason": "A slip"}
    assert act(clerk, payment, "move/preview", **given)["items"] == []
    act(clerk, payment, "move", **given)
    assert heard == []


def test_a_move_is_previewed_and_markets_hear_only_its_end(
    portal, clerk, foreigner, payment, heard
):
    invoice_to(portal, foreigner, "300")
    given = {"number": "2027-2", "amount": "300", "reason": "It was for the fee"}
    changes = act(clerk, payment, "move/preview", **given)["items"]
    assert [(n["before"], n["after"], n["consequence"]) for n in changes] == [
        ("0.00", "300.00", "Late payment bears interest."),
        ("300.00", "0.00", None),
    ]
    path = f"/books/payments/{payment['id']}/move"
    asked = clerk.pages.post(path, given)
    assert "2027-2, Beta 300.00 300.00 0.00" in asked
    assert heard == []
    clerk.pages.post(path, given | {"preview": asked.value("preview")})
    assert heard == [{"2027-1": "300.00", "2027-2": "0.00"}]

    act(clerk, payment, "move", 422, amount="5", reason="From which?")
    act(clerk, payment, "move", 422, source="2027-2", amount="301", reason="Too much")
    assert act(clerk, payment, "move", source="2027-2", reason="Back")["left"] == "300.00"
    assert heard[1:] == [{"2027-2": "300.00"}]


def test_part_of_a_line_is_put_on_bank_charges(portal, clerk, invoice):
    pay(portal, invoice, amount="-50", text="Unknown")
    (line,) = waiting(clerk)
    targets = clerk.api.get(f"/books/payments/{line['id']}")["targets"]
    assert targets == [{"key": "bank-charge", "label": "Bank charge"}]
    act(clerk, line, "put", 422, target="deposit/1")
    act(clerk, line, "put", 422, target="bank-charge", amount="51")
    assert act(clerk, line, "put", target="bank-charge", amount="40")["left"] == "-10.00"
    clerk.pages.post(f"/books/payments/{line['id']}/put", {"target": "bank-charge"})
    balances = {n["account"]: n["balance"] for n in clerk.api.get("/books/balances")["items"]}
    assert (balances["bank-charges"], waiting(clerk)) == ("50.00", [])


@pytest.fixture
def applied(portal):
    """A market that depends on every invoice, and notes what it is told to do."""
    calls = []

    def apply(tx, invoice, remedy, new):
        calls.append((remedy, new and new.number))

    offered = {Remedy.REPLACE: "It stays promised.", Remedy.WAIVE: "It is free."}
    parts = [*portal.runtime.all_parts, Remedies(lambda tx, invoice: offered, apply)]
    portal.runtime = portal.app.extensions["vardar"] = replace(portal.runtime, all_parts=parts)
    return calls


def credit(clerk, invoice, amount, expect=201, **more):
    given = {"amount": amount, "reason": "Wrong address", **more}
    return clerk.api.post(f"/invoices/{invoice.id}/credit-notes", given, expect=expect)


def test_a_full_credit_note_on_an_unpaid_invoice_needs_a_choice(portal, clerk, invoice, applied):
    assert "It is free." in clerk.pages.get(f"/books/invoices/{invoice.id}/credit")
    credit(clerk, invoice, "100", 422, remedy="waive")
    credit(clerk, invoice, "100")
    credit(clerk, invoice, "900", 422)
    credit(clerk, invoice, "900", 422, remedy="withdraw")
    assert (owed(portal, invoice), applied) == ("900.00", [])
    credit(clerk, invoice, "900", remedy="waive")
    assert (owed(portal, invoice), applied) == ("0.00", [(Remedy.WAIVE, None)])


def test_a_replacement_keeps_the_due_day_and_takes_the_part_payments(
    portal, clerk, invoice, applied
):
    pay(portal, invoice, amount="400")
    act(clerk, waiting(clerk)[0], "settle", number="2027-1")
    credit(clerk, invoice, "1000", remedy="replace")
    found = {each["number"]: each for each in clerk.api.get("/invoices")["items"]}
    assert [found[f"2027-{n}"]["open"] for n in (1, 2, 3)] == ["0.00", "600.00", "0.00"]
    assert found["2027-2"]["due_on"] == found["2027-1"]["due_on"]
    assert applied == [(Remedy.REPLACE, "2027-2")]


def test_a_replacement_is_not_proven_unpaid_while_a_day_of_the_original_is_missing(
    portal, clerk, invoice, applied
):
    portal.set_time("2027-01-14 09:00")
    credit(clerk, invoice, "1000", remedy="replace")
    portal.set_time("2027-01-21 09:00")
    cover(portal, "2027-01-14", "2027-01-20", "EUR")
    with portal.tx() as tx:
        new = tx.first(select(Invoice).filter_by(number="2027-2"))
        assert not coverage.is_proven(tx, new, new.due_on)
    cover(portal, "2027-01-11", "2027-01-13", "EUR")
    with portal.tx() as tx:
        assert coverage.is_proven(tx, new, new.due_on)


def test_a_move_is_refused_unless_it_does_what_was_shown(portal, clerk, foreigner, payment, heard):
    other = invoice_to(portal, foreigner, "300")
    given = {"number": "2027-2", "amount": "300", "reason": "It was for the fee"}
    shown = act(clerk, payment, "move/preview", **given)["preview"]
    pay(portal, other)
    act(clerk, payment, "move", 409, preview=shown, **given)

    path = f"/books/payments/{payment['id']}/move"
    asked = clerk.pages.post(path, given)
    clerk.pages.post(path, given | {"amount": "900", "preview": asked.value("preview")})
    assert heard == [{"2027-2": "0.00"}]
