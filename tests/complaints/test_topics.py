import json
from dataclasses import replace

from app.dayahead.models import OrderSet
from app.proofs.seals import sealing
from app.proofs.seals.rows import Sealed
from tests.capacity.rights.conftest import books, gamma, rs
from tests.capacity.rights.market import transfer
from tests.complaints.disputes import complain, documents
from tests.dayahead.market import PAGE, RESULTS, buy, sell, send
from tests.exchange.exchange import member
from tests.proofs.test_seals import directly, findings
from tests.support.databases import on_sqlite

__all__ = ["books", "gamma", "rs"]


def test_an_objection_to_a_day_ahead_result_holds_the_members_own_records(portal, exchange, verify):
    buyer, seller = member(portal, "Alpha"), member(portal, "Beta")
    receipt = send(buyer, {1: buy(5, 80)})["receipt"]
    send(seller, {1: sell(3, 60)})
    early = complain(buyer, kind="objection", about=PAGE)
    portal.move_to(RESULTS)

    kept = documents(exchange, complain(buyer, kind="objection", about=PAGE))

    assert list(documents(exchange, early)) == ["archive.csv"]
    saved, proof, explanations, extract = kept.values()
    assert json.loads(saved)["receipt"] == receipt
    assert "The bids beside the receipt are the ones" in verify(proof, saved).output
    assert b"3.0" in explanations and b"auction.cleared" in extract
    assert not any(b"Beta" in content for content in kept.values())
    assert "Request or objection" in buyer.pages.get(f"/complaints/new?about={PAGE}")
    complain(buyer, kind="objection", about="/day-ahead/2031-01-01", expect=422)


@on_sqlite
def test_orders_that_are_stored_as_bytes_are_sealed(portal):
    portal.runtime = replace(portal.runtime, all_parts=[Sealed(OrderSet)])
    send(member(portal, "Alpha"), {1: buy(5, 80)})
    sealing.catch_up(portal.runtime)
    assert findings(portal) == []

    directly(portal, "UPDATE dayahead_order_set SET packed = x'ff00'")

    assert findings(portal) == ["dayahead_order_set 1 was changed after seal 1."]


@on_sqlite
def test_either_party_can_complain_about_a_transfer(portal, rs, alpha, beta, gamma):
    path = f"/capacity/transfers/{transfer(portal, alpha, gamma, rs[alpha], 8)['id']}"

    complain(beta, about=path, expect=422)

    for party in (alpha, gamma):
        kept = documents(portal.office, complain(party, about=path))
        assert b"2027-03-15,8" in kept["transfer-days.csv"]
        assert b"effective" in kept["transfer-history.csv"]
