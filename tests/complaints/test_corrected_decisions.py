"""A decision or a ruling that was entered wrongly. A euro is 61.50 MKD."""

import pytest

from app.billing import checking, debts, invoices, ledger
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency
from app.runtime.access import Organisation
from tests.complaints.disputes import decide, escalate, step
from tests.complaints.test_exchange_claims import claim, offer, one, pay_out
from tests.support.clients import upload
from tests.support.corrections import correct
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

__all__ = ["one"]

pytestmark = pytest.mark.rule("MKT 34/damages")

MEMO = Organisation.MEMO


def mend(office, filed, expect=200, **values):
    return correct(office, "complaint-decision", filed["id"], expect, **values)


def rule(exchange, filed, damages):
    ruling = {"outcome": "upheld", "reasons": "Negligence.", "file": upload(PDF, "ruling.pdf")}
    step(exchange, filed, "ruling", damages=damages, **ruling)


def ruled(exchange, member, damages):
    decide(exchange, filed := claim(member))
    escalate(member, filed)
    rule(exchange, filed, damages)
    return filed


def still_open(portal):
    """The cents that are open on each document. What MEMO owes is negative."""
    with portal.tx() as tx:
        assert checking.faults(tx, MEMO) == []
        return [debt.cents for debt in debts.unsettled(tx)]


def test_a_rulings_credit_note_follows_at_its_own_rate(portal, exchange, one):
    filed = ruled(exchange, one, "10000")
    portal.set_time("2028-01-03 10:00")  # no rate is known for this day

    assert "553\u202f500.00 MKD" in mend(exchange, filed, damages="1000")

    assert still_open(portal) == [-6_150_000]
    portal.skip_to("2028-01-03 10:00")
    assert not any("Pay exactly" in mail.body for mail in one.mail())
    mend(exchange, filed, damages="1000.01")
    assert sum(still_open(portal)) == -6_150_062
    mend(exchange, filed, 422, damages="100000.01")
    mend(exchange, filed, 422, outcome="rejected")
    offer(exchange, claim(one), "98999.99")
    file = one.api.get(f"/complaints/{filed['id']}")
    history = [(each["step"], each["damages"]) for each in file["entries"][-3:]]
    assert history == [("ruling", "10000.00"), ("corrected", "1000.00"), ("corrected", "1000.01")]
    assert (file["status"], file["entries"][-1]["text"]) == ("ruled", "A slip.")


@on_sqlite
def test_what_was_paid_out_too_much_is_owed_unless_the_transfer_fails(portal, exchange, one):
    filed = ruled(exchange, one, "1000")
    pay_out(portal)
    assert "owes 55\u202f350.00 MKD" in mend(exchange, filed, damages="100")
    assert still_open(portal) == [5_535_000]

    with portal.tx() as tx:
        note = invoices.find(tx, MEMO, f"damages/{filed['id']}")
        legs = [debts.leg(note, -6_150_000), Leg(Account.IN_TRANSIT, 6_150_000)]
        ledger.post(tx, MEMO, JournalEntry("void", tx.today, Currency.MKD, "Not made", legs))
        debts.announce(tx, [note])
    assert still_open(portal) == [-615_000]


@on_sqlite
def test_a_ruling_on_the_wrong_file_is_taken_back_and_entered_anew(portal, exchange, one):
    filed = ruled(exchange, one, "1000")
    mend(exchange, filed, void=True)
    file = one.api.get(f"/complaints/{filed['id']}")
    assert (file["status"], file["outcome"], still_open(portal)) == ("escalated", "rejected", [])
    assert file["entries"][-1]["step"] == "taken-back"
    mend(exchange, filed, outcome="partly-upheld", damages="5")  # the decision, which is not paid
    assert still_open(portal) == []
    rule(exchange, filed, "10")
    assert still_open(portal) == [-61_500]


@on_sqlite
def test_a_credit_note_that_waits_for_a_rate_is_replaced(portal, exchange, one):
    portal.set_time("2028-01-03 10:00")
    mend(exchange, ruled(exchange, one, "1000"), damages="100")
    with portal.tx() as tx:
        assert [each.draft.items[0].amount for each in invoices.held_back(tx, MEMO)] == [100]


@on_sqlite
def test_a_company_is_held_to_no_decision_that_it_has_not_seen(portal, exchange, one):
    mend(exchange, filed := claim(one), 404, damages="1")
    offer(exchange, filed, "1000")
    mend(portal.office, filed, 404, damages="1")
    assert "fact=complaint-decision" in exchange.pages.get(f"/complaints/{filed['id']}").html
    mend(exchange, filed, damages="900")
    assert still_open(portal) == []
    step(one, filed, "accept", expect=409, damages="1000")
    step(one, filed, "accept", damages="900")

    mend(exchange, filed, damages="100")

    assert still_open(portal) == [-615_000]
    assert one.api.get(f"/complaints/{filed['id']}")["may_escalate"]
    assert step(one, filed, "accept")["status"] == "settled"
    assert still_open(portal) == [-615_000]
    mend(exchange, filed, void=True)
    assert (one.api.get(f"/complaints/{filed['id']}")["status"], still_open(portal)) == ("open", [])
