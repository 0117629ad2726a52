"""What each market judges at its gate."""

from datetime import date

import pytest
from sqlmodel import select

from app.auctions.models import Ruling
from app.balancing.engine import bids
from app.demo import cast
from app.demo.balancing import OWN
from app.demo.cast import invented_eic
from app.exchange.collateral.models import Guarantee
from tests.auctions.markets import ReserveCapacity, ReserveEnergy, terminate
from tests.balancing import market as reserve
from tests.capacity import market as capacity
from tests.dayahead import market as exchange
from tests.dayahead.blocks import block, send_blocks
from tests.exchange.conftest import desk as desk
from tests.exchange.exchange import add_portfolio, member
from tests.exchange.test_eligibility import guarantee


@pytest.mark.rule("RS 8.1/termination")
def test_a_terminated_company_neither_wins_nor_sets_a_price(portal):
    path = capacity.announce(portal, offered_mw=50)
    alpha, beta, gamma = (capacity.trader(portal, name) for name in ("Alpha", "Beta", "Gamma"))
    portal.set_time(capacity.OPENS)
    capacity.bid(alpha, path, (20, "2.0"))
    capacity.bid(beta, path, (20, "2.0"))
    capacity.bid(gamma, path, (20, "9.0"))
    terminate(portal, gamma)
    assert "Would be left out at the gate" in gamma.pages.get(f"{path}/bids")

    portal.move_to(capacity.CLOSES)

    (period,) = portal.api.get(f"{path}/result")["periods"]
    assert (period["requested_mw"], period["allocated_mw"], period["price"]) == (40, 40, "0.00")
    assert (period["participants"], capacity.won(gamma, path)) == (2, [0])
    assert "Left out: " in gamma.pages.get(f"{path}/bids/versions/1")
    gamma.pages.get(path)
    assert len(portal.office.api.get(f"{path}/all-bids")["items"]) == 2


@pytest.mark.rule("CLR 10/limit")
def test_orders_on_a_guarantee_that_has_lapsed_are_left_out(portal, desk, verify):
    day = "2027-02-15"
    alpha, beta = member(portal, "Alpha", limit_eur=10_000), member(portal, "Beta")
    second = add_portfolio(alpha, "Second")
    guarantee(desk, alpha, "2027-03-30")
    exchange.send(beta, {1: exchange.sell(500, 10)}, day)
    exchange.send(alpha, {1: exchange.buy(60, 100)}, day)
    uncovered = exchange.send(alpha, {1: exchange.buy(70, 100)}, day, portfolio=second)
    with portal.tx() as tx:
        tx.first(select(Guarantee)).expires_on = date(2027, 1, 20)

    portal.skip_to("2027-02-14 10:45")

    # 10,000 EUR of cash cover the first 6,000, and not 7,000 more.
    assert exchange.prices(portal, day) == {1: ("10.00", "60.0")}
    outcomes = alpha.api.get(f"/day-ahead/auctions/{day}/own-result")["items"]
    assert [(o["quantity"], o["rule"]) for o in outcomes][1] == ("0.0", "CLR 10/limit")
    assert exchange.limit(alpha).reserved_cents == 0
    checked = verify(alpha.api.get(f"/day-ahead/auctions/{day}/proof"), uncovered)
    assert (checked.exit_code, "by rule CLR 10/limit" in checked.output) == (0, True)


def test_blocks_on_a_guarantee_that_has_lapsed_are_left_out(portal, desk):
    day = "2027-02-15"
    exchange.set_terms(portal, max_blocks=1)
    alpha, beta = member(portal, "Alpha", limit_eur=10_000), member(portal, "Beta")
    guarantee(desk, alpha, "2027-03-30")
    exchange.send(beta, {1: exchange.sell(500, 10)}, day)
    send_blocks(alpha, block("base", 100, {1: 101}), day=day)
    with portal.tx() as tx:
        tx.first(select(Guarantee)).expires_on = date(2027, 1, 20)

    portal.skip_to("2027-02-14 10:45")

    (outcome,) = alpha.api.get(f"/day-ahead/auctions/{day}/own-blocks")["items"]
    assert (outcome["reason"], exchange.prices(portal, day)) == ("left-out", {})


def on_afrr(auction, unit, start, end):
    given = {"unit": unit, "cause": "afrr", "reason": "aFRR"}
    times = {"starts_at": reserve.winter(start), "ends_at": reserve.winter(end)}
    auction.office.api.post("/balancing/absences", given | times)


@pytest.fixture
def cut(portal):
    """Delta offers 55 MW in two hours, and aFRR then leaves it 25 in the first. 35 are needed."""
    auction = ReserveCapacity(portal, reserve.row("1", "up", 35))
    auction.delta = auction.desks.provider("Delta", Big=(30, 0), Small=(25, 0))
    rows = (reserve.row("1", "up", mw, price, days="1-2") for mw, price in ((35, "8"), (20, "5")))
    auction.answer = reserve.bid(auction.delta, auction.path, *rows)
    on_afrr(auction, invented_eic("DeltaBig", "W"), "2027-02-01 00:00", "2027-02-02 00:00")
    assert "Would be cut at the gate" in auction.delta.pages.get(f"{auction.path}/bids")
    auction.finish()
    return auction


@pytest.mark.rule("FRR 8/not-afrr")
def test_a_provider_is_cut_to_what_afrr_leaves_and_its_cheapest_bids_stay(cut, verify):
    own = cut.standing(cut.delta)["bids"]
    assert [(b["period"], b["price"], b["accepted_mw"]) for b in own] == [
        (1, "8.00", 5),
        (25, "8.00", 15),
        (1, "5.00", 20),
        (25, "5.00", 20),
    ]
    assert own[0]["explanation"].startswith("Cut to 5 MW at the gate (FRR 8/not-afrr).")
    assert f"Your bids in {cut.id} are cut" in [mail.subject for mail in cut.delta.mail()]
    checked = verify(cut.proof(cut.delta), cut.answer)
    assert (checked.exit_code, "Cleared again" in checked.output) == (0, True)
    assert "Your set was cut at the gate, by rule FRR 8/not-afrr." in checked.output


@pytest.mark.parametrize("kept", [[35, 35, 20, 20], None])
def test_a_proof_whose_cut_was_changed_fails(cut, verify, kept):
    proof = cut.proof(cut.office)
    assert proof["openings"][0]["kept"] == [5, 35, 20, 20]
    proof["openings"][0]["kept"] = kept
    checked = verify(proof)
    assert (checked.exit_code, "is not cut as the signed result" in checked.output) == (1, True)


def test_a_cut_can_add_nothing():
    with pytest.raises(ValueError, match="adds nothing"):
        bids.cut([[1, "up", 5, "1.00", ""]], [6])


@pytest.mark.rule("FRR 8/not-afrr")
def test_energy_from_a_unit_that_went_to_afrr_is_not_listed(portal, verify):
    auction = ReserveEnergy(portal)
    reserve.bid(auction.alpha, auction.path, reserve.row("1-2", "up", 30, "90", unit="Dam"))
    auction.send(auction.beta, 7)
    on_afrr(auction, reserve.DAM, "2027-02-01 00:00", "2027-02-01 01:00")
    auction.finish()

    assert [each["rank"] for each in auction.standing(auction.alpha)["bids"]] == [None, 1]
    assert "Cleared again" in verify(auction.proof(auction.office)).output
    auction.office.pages.get(auction.path)


@pytest.mark.rule("FRR 13/cap-up")
def test_no_energy_auction_opens_without_the_suppliers_price(portal):
    market = reserve.Market(portal)
    assert market.alpha.mail() == market.office.mail() == []
    portal.move_to("2027-01-12 10:00")
    portal.api.get("/balancing/auctions/MFRR-E-2027-01-13", expect=404)
    told = [mail.subject for mail in market.office.mail()]
    assert "The energy auction for 2027-01-13 has not opened" in told
    times = {"opens_at": "2027-01-12 10:00", "closes_at": "2027-01-12 16:00"}
    body = {name: reserve.winter(time) for name, time in times.items()} | {"day": "2027-01-13"}

    refusal = market.office.api.post("/balancing/auctions", body, expect=409)

    assert refusal["errors"][0]["rule"] == "FRR 13/cap-up"
    market.set("supplier-price", price="60")
    market.office.api.post("/balancing/auctions", body)


def test_the_demo_shows_a_provider_whose_bids_were_cut(demo):
    with demo.tx() as tx:
        (ruling,) = tx.all(select(Ruling).filter_by(market="reserve-capacity"))
    page = demo.user(OWN.email).pages.get(f"/balancing/auctions/{ruling.auction}/bids")
    assert "Cut: The bids are 144 MWh above the qualified capacity" in page


@pytest.mark.rule("FRR 13/cap-up")
def test_the_suppliers_price_cannot_be_emptied(portal):
    auction = ReserveEnergy(portal)
    emptied = {"valid_from": reserve.DAY, "values": {"price": None}}
    auction.office.api.post("/settings/balancing-supplier-price", emptied, expect=422)
    dear = reserve.row("1", "up", 5, "130.01", unit="Dam")
    reserve.bid(auction.alpha, auction.path, dear, expect=422)


def test_the_demo_shows_a_member_whose_orders_were_left_out(demo):
    with demo.tx() as tx:
        (ruling,) = tx.all(select(Ruling).filter_by(market="day-ahead", rule="CLR 10/limit"))
    page = demo.user(cast.OWN.email).pages.get(f"/auctions/day-ahead/{ruling.auction}/admission")
    assert "Left out" in page
