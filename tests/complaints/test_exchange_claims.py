from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from uuid import uuid4

import pytest
from sqlmodel import select

from app.billing import debts, ledger
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Posting
from app.complaints.kinds import EXCHANGE_TERMS, ExchangeTerms
from app.exchange.payouts import claims
from app.participants.models import Company
from app.runtime.access import Organisation
from tests.capacity.market import trader
from tests.complaints.disputes import complain, decide, escalate, step
from tests.exchange import exchange as members
from tests.support.clients import upload
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.samples import PDF

pytestmark = pytest.mark.rule("MKT 34/damages")


@pytest.fixture
def one(portal):
    return members.member(portal, "One")


@pytest.fixture
def other(portal):
    return members.member(portal, "Other")


def claim(user, amount="150000", **more):
    return complain(user, kind="exchange-claim", article="34", claimed=amount, **more)


def offer(exchange, filed, amount, **more):
    return decide(exchange, filed, "partly-upheld", damages=amount, **more)


def pay_out(portal):
    """Book all that MEMO owes as on its way, as a payment file does."""
    with portal.tx() as tx:
        for owed in claims.owed(tx):
            legs = [debts.leg(owed.document, owed.cents), Leg(Account.IN_TRANSIT, -owed.cents)]
            entry = JournalEntry(f"transfer/{uuid4()}", tx.today, Currency.MKD, "Paid", legs)
            ledger.post(tx, Organisation.MEMO, entry)


def test_damages_are_credited_in_denars_and_wait_to_be_paid_out(portal, exchange, one):
    with portal.tx() as tx:  # a foreign member is paid in denars too
        tx.get(Company, one.company_id).sqlmodel_update({"country": "RS", "vat_number": "RS1"})
    offer(exchange, filed := claim(one), "1000.01")
    assert one.api.get("/invoices")["items"] == []

    step(one, filed, "accept")

    (note,) = one.api.get("/invoices")["items"]
    # 1,000.01 × 61.5 = 61,500.615
    shown = [note[name] for name in ("books", "kind", "currency", "total", "vat")]
    assert shown == ["memo", "credit-note", "MKD", "61500.62", "0.00"]
    with portal.tx() as tx:
        assert tx.all(select(Posting.cents).filter_by(account=Account.DAMAGES)) == [6_150_062]
        assert [str(each.document.id) for each in claims.owed(tx)] == [note["id"]]


def test_all_members_share_one_limit_in_the_year_of_payment(portal, exchange, one, other):
    paid, offered, third = claim(one), claim(other), claim(other)
    offer(exchange, paid, "60000")
    step(one, paid, "accept")
    pay_out(portal)
    assert "Only 40000.00 EUR" in offer(exchange, offered, "40000.01", expect=422)["detail"]
    offer(exchange, offered, "40000")
    offer(exchange, third, "0.01", expect=422)

    portal.set_time("2028-01-01 00:00")  # the payment is last year's, and the offer still stands
    step(other, offered, "accept")  # its credit note waits for a rate

    offer(exchange, third, "60000.01", expect=422)
    offer(exchange, third, "60000")
    step(other, third, "withdraw", reason="Settled otherwise.")
    offer(exchange, claim(one), "60000")


@on_sqlite
def test_damages_that_are_paid_out_after_new_year_use_that_years_limit(portal, exchange, one):
    offer(exchange, first := claim(one), "60000")
    step(one, first, "accept")
    portal.set_time("2028-01-01 00:00")
    pay_out(portal)
    assert "Only 40000.00 EUR" in offer(exchange, claim(one), "40000.01", expect=422)["detail"]


@on_sqlite
def test_a_ruling_and_a_lowered_limit_bind_too(portal, exchange, one, other):
    offer(exchange, first := claim(one), "70000")
    decide(exchange, second := claim(other))
    escalate(other, second)
    ruling = {"outcome": "upheld", "reasons": "Negligence.", "file": upload(PDF, "ruling.pdf")}
    step(exchange, second, "ruling", expect=422, damages="30000.01", **ruling)
    step(exchange, second, "ruling", damages="30000", **ruling)
    with portal.tx() as tx:
        EXCHANGE_TERMS.change(tx, tx.today, ExchangeTerms(liability=Decimal(99_999)))
    step(one, first, "accept", expect=409)


@on_postgresql
def test_offers_to_several_members_at_once_stay_within_the_limit(portal, exchange):
    filed = [claim(members.member(portal, name)) for name in ("One", "Two", "Three", "Four")]
    body = {"outcome": "partly-upheld", "reasons": "Our fault.", "damages": "60000"}
    assert exchange.api

    def send(each):
        return exchange.api.send("POST", f"/complaints/{each['id']}/decision", body).status_code

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(send, filed)) == [200, 422, 422, 422]


@on_sqlite
def test_only_a_member_claims_and_mepsos_limit_is_another(portal, exchange, one):
    claim(trader(portal), expect=422)
    assert "against the exchange" in one.pages.get("/complaints/new")
    offer(exchange, filed := claim(one), "9000", payer="other-tso", expect=422)
    assert "100" in exchange.pages.get(f"/complaints/{filed['id']}/decision")
    offer(portal.office, filed, "9000", expect=404)
    offer(exchange, filed, "9000")
    offer(portal.office, complain(one, kind="claim", article="6.1", claimed="5000"), "5000")
