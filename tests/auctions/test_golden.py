"""Receipts and proofs are evidence that people keep, so their bytes must not drift.

The files in `golden` are in the format `vardar-proof/1`.
"""

from pathlib import Path
from uuid import NAMESPACE_URL, uuid5

import pytest
from sqlalchemy import event

from app.balancing.engine import withholding
from app.exchange.membership.models import Portfolio
from app.participants.models import Company
from tests.balancing import market as reserve
from tests.dayahead import market as exchange
from tests.exchange.exchange import member, operator
from tests.proofs.conftest import hold

GOLDEN = Path(__file__).parent / "golden"


@pytest.fixture(autouse=True)
def nothing_random(monkeypatch):
    """Salts are fixed, and a company's or portfolio's id follows from its name."""

    def named(_mapper, _connection, row):
        row.id = uuid5(getattr(row, "company_id", NAMESPACE_URL), row.name)

    monkeypatch.setattr("secrets.token_hex", lambda size: "5a" * size)
    for table in (Company, Portfolio):
        event.listen(table, "before_insert", named)
    yield
    for table in (Company, Portfolio):
        event.remove(table, "before_insert", named)


def capacity(portal):
    held = hold(portal)
    return held.beta, f"{held.path}/receipts/2", portal.office, f"capacity/{held.id}"


def day_ahead(portal):
    alpha, beta = member(portal, "Alpha"), member(portal, "Beta")
    exchange.send(alpha, {1: exchange.buy(5, 90)})
    exchange.send(beta, {1: exchange.sell(8, 40), 2: exchange.sell(3, 10)})
    exchange.send(alpha, {1: exchange.buy(10, 60)})
    portal.skip_to(exchange.RESULTS)
    receipt = f"{exchange.grid_path(alpha)}/versions/2/receipt.json"
    return alpha, receipt, operator(portal), "day-ahead/DA-20270112"


def reserve_capacity(portal):
    market = reserve.Market(portal)
    market.announce()
    reserve.bid(market.alpha, reserve.CAPACITY, reserve.row("9-10", "up", 30, "7", days="1"))
    reserve.bid(market.beta, reserve.CAPACITY, reserve.row("9", "up", 40, "5", days="1"))
    market.award()
    receipt = f"{reserve.CAPACITY}/bids/receipts/1"
    return market.alpha, receipt, market.office, f"reserve-capacity/{reserve.MONTH}"


def reserve_energy(portal):
    market = reserve.Market(portal)
    market.list_day()
    receipt = f"{reserve.ENERGY}/bids/receipts/1"
    return market.beta, receipt, market.office, f"reserve-energy/MFRR-E-{reserve.DAY}"


@pytest.mark.parametrize("play", [capacity, day_ahead, reserve_capacity, reserve_energy])
def test_receipts_and_proofs_keep_their_bytes(portal, play, monkeypatch):
    monkeypatch.setattr(withholding, "FEWEST_PROVIDERS", 1)  # these mFRR proofs have every hour
    bidder, receipt, office, proof = play(portal)

    made = {
        "receipt": bidder.pages.http.get(receipt).data,
        "own-proof": bidder.pages.http.get(f"/proofs/{proof}/proof.json").data,
        "whole-proof": office.pages.http.get(f"/proofs/{proof}/proof.json").data,
    }

    for name, content in made.items():
        assert content == (GOLDEN / f"{play.__name__}-{name}.json").read_bytes()
