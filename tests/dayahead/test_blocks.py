"""Blocks in the portal, from the signed set to the trades."""

import pytest
from sqlmodel import select

from app.dayahead.auctions import emergency
from app.exchange.market import products
from app.exchange.market.models import Product
from app.exchange.trades import cancelling
from app.exchange.trades.models import Cause, Trade
from app.formats.dates import parse_date
from app.runtime.access import Organisation, Role
from app.runtime.inputs import parse
from app.surveillance.markets import auctions as opened_auctions
from app.surveillance.models import Market
from tests.dayahead.blocks import SLOPE, block, cleared, mail, names, results, send_blocks
from tests.dayahead.market import (
    AUCTION,
    CLOSES,
    DAY,
    PAGE,
    RESULTS,
    buy,
    limit,
    orders_path,
    prices,
    problem,
    sell,
    send,
    set_terms,
    standing,
)
from tests.exchange.exchange import member, operator
from tests.support.clients import upload
from tests.surveillance.test_reports import downloaded

BASE = block("base", 70, {1: 10, 2: 10})
FILE = "block,period,price,quantity,loop\nin,01:00-03:00,40,5,Cell\nout,19-20,90,-4.5,cell\n"


@pytest.fixture(autouse=True)
def _listed(portal):
    set_terms(portal, max_blocks=8)


def block_status(portal):
    listed = portal.api.get("/exchange/products")["items"]
    return next(each["status"] for each in listed if each["product"] == "day-ahead-block")


def suspend_blocks(portal):
    with operator(portal).tx() as tx:
        products.stop(tx, products.Stop(products=[Product.DAY_AHEAD_BLOCK], reason="A fault"))


@pytest.mark.rule("MKT 25/products")
def test_blocks_are_taken_only_while_listed(portal, alpha):
    assert block_status(portal) == "listed"
    set_terms(portal)
    assert block_status(portal) == "not-listed"
    assert "has not listed blocks" in problem(send_blocks(alpha, BASE, expect=422))[1]
    as_file = {"file": upload(FILE)}
    refused = alpha.api.put(f"{orders_path(alpha)}/file", as_file, expect=422)
    assert "has not listed blocks" in problem(refused)[1]


def test_calls_that_name_no_blocks_keep_them_and_a_withdrawal_takes_all(alpha):
    path = orders_path(alpha)
    send(alpha, {1: buy(1, 10)}, blocks=[BASE])
    send(alpha, {2: buy(2, 10)})
    alpha.api.put(f"{path}/file", {"file": upload("Interval;40;60\n3;10;0\n")})
    assert (names(alpha), list(standing(alpha))) == (["base"], [3])
    alpha.api.put(f"{path}/file", {"file": upload(FILE)})
    assert (names(alpha), list(standing(alpha))) == (["in", "out"], [3])
    assert alpha.api.delete(path)["exposure"] == "0.00"
    send(alpha, {1: buy(1, 10)})
    assert names(alpha) == []
    send_blocks(alpha, BASE)
    assert send_blocks(alpha)["blocks"] == [] and list(standing(alpha)) == [1]


@pytest.mark.parametrize(
    ("blocks", "field", "cause"),
    [
        ([block("a", 5, {1: 1}, parent="b")], "blocks.0.parent", "not among the blocks"),
        ([block("a", 5, {1: 1}, parent="a")], "blocks.0.parent", "lead back"),
        ([BASE, BASE], "blocks.1.name", "Two blocks are named"),
        ([block("a", 5, {25: 1})], "blocks.0.periods", "1 to 24"),
        ([block("a", 5, {1: 1, 2: -1})], "blocks.0.periods", "either buys or sells"),
        ([block("a", 5, {1: 0})], "blocks.0.periods", "more than nothing"),
        ([block("a", 1001, {1: 1})], "blocks.0.price", "A price is from"),
        ([block("a", 5, {1: 1}, loop="x")], "blocks.0.loop", "a purchase and a sale"),
        ([block(f"b{n}", 5, {1: 1}) for n in range(9)], "blocks.8.name", "at most 8 blocks"),
    ],
)
def test_a_wrong_block_is_refused_by_place_and_cause(alpha, blocks, field, cause):
    first, *_others = send_blocks(alpha, *blocks, expect=422)["errors"]
    assert (first["field"], cause in first["message"]) == (field, True)


@pytest.mark.rule("OPS 4/limit")
def test_blocks_reserve_their_greatest_cost(portal, alpha):
    either = [block("a", 70, {1: 10, 2: 10}, group="g"), block("b", 80, {3: 10}, group="g")]
    loop = [block("in", 50, {1: 10}, loop="x"), block("out", 45, {2: -8}, loop="x")]
    odd = block("odd", "0.15", {1: "0.1", 2: "0.1"})  # each trade of 1.5 cents is rounded to 2
    sent = send_blocks(alpha, *either, *loop, block("sale", 20, {4: -50}), odd)
    assert sent["exposure"] == "1540.04"  # 1,400 for the group and 500 - 360 for the loop
    assert limit(alpha).free_cents == 100_000_000 - 154_004
    send_blocks(member(portal, "Small", limit_eur=1399), BASE, expect=422)


def test_accepted_blocks_trade_and_each_result_has_its_reason(portal, alpha, beta):
    got = cleared(
        portal,
        alpha,
        beta,
        block("unit", 55, {1: -10}),  # it sells at 45.10 alone, and at 40.10 with its child
        block("stage", 1, {1: -10}, parent="unit"),
        block("big", 70, {2: 20}, group="g"),
        block("small", 70, {2: 2}, group="g"),
        block("low", 40, {2: 1}),
        block("orphan", 60, {4: "0.1"}, parent="low"),
        block("mover", 65, {3: 40}),  # it would pay 70.10
        block("third", 99, {3: 2}),
    )
    assert prices(portal) == {1: ("40.10", "20.0"), 2: ("60.10", "20.0"), 3: ("51.10", "2.0")}
    assert {name: each["reason"] for name, each in got.items()} == {
        "unit": "carried",
        "stage": "within-limit",
        "big": "within-limit",
        "small": "group",
        "low": "beyond-limit",
        "orphan": "parent",
        "mover": "paradoxical",
        "third": "within-limit",
    }
    assert (got["big"]["mwh"], got["big"]["amount"]) == ("20.0", "1202.00")
    assert "51.10 EUR/MWh, is within your limit of 65.00. But" in got["mover"]["explanation"]
    assert limit(alpha).free_cents == 100_000_000 - (120_200 + 10_220 - 80_200)
    assert "You pay, net, EUR 502.20" in alpha.pages.get(PAGE)
    assert portal.api.get(f"{AUCTION}/result")["optimal"] is True
    assert results(beta) == {}
    with portal.tx() as tx:
        trades = tx.all(select(Trade).filter_by(company_id=alpha.company_id))
        assert {(t.product, t.order.partition("/block/")[2]) for t in trades} == {
            (Product.DAY_AHEAD_BLOCK, name) for name in ("unit", "stage", "big", "third")
        }
        sheets = opened_auctions.opened(tx, Market.DAY_AHEAD, "DA-20270112").sheets
        assert sheets[alpha.company_id]["3"] == [(6500, 400), (9900, 20)]
        positions = opened_auctions.day_ahead_outcome(tx, "DA-20270112").positions
        assert positions["1"][alpha.company_id] == -200


def test_a_price_off_its_middle_is_explained_as_it_is(portal, alpha, beta):
    send(beta, {1: buy(10, 80)})
    send_blocks(alpha, block("unit", 70, {1: -10}), block("lone", 5, {9: -1}))
    portal.move_to(RESULTS)
    assert prices(portal) == {1: ("70.00", "10.0")}
    assert "as near to its middle" in portal.api.get(f"{AUCTION}/result/1")["explanation"]
    (curve,) = beta.api.get(f"{AUCTION}/own-result")["items"]
    assert curve["explanation"].startswith("At 70.00 EUR/MWh your curve buys 10.0 MW")
    assert results(alpha)["lone"]["reason"] == "no-price"


@pytest.mark.rule("MKT 31/statistics")
@pytest.mark.parametrize("holders", [2, 3])
def test_curves_are_public_only_if_they_give_no_block_away(portal, holders):
    for n in range(3):
        blocks = [block("b", 900, {1: 2})] if n < holders else []
        send(member(portal, f"Member {n}"), {1: SLOPE, 2: SLOPE}, blocks=blocks)
    portal.move_to(RESULTS)
    first, second = (portal.api.get(f"{AUCTION}/result/{n}") for n in (1, 2))
    assert bool(first["levels"]) == bool(second["levels"]) == (holders == 3)
    meeting = [(n["demand"], n["supply"]) for n in first["levels"] if n["price"] == first["price"]]
    assert meeting == ([("6.0", "6.0")] if holders == 3 else [])


@pytest.mark.rule("MKT 25/products")
def test_suspending_blocks_cancels_them_and_leaves_the_curves(portal, alpha):
    send(alpha, {1: buy(1, 10)}, blocks=[BASE])
    suspend_blocks(portal)
    assert (names(alpha), list(standing(alpha))) == ([], [1])
    assert limit(alpha).free_cents == 100_000_000 - 1000
    send_blocks(alpha, BASE, expect=409)
    send(alpha, {2: buy(1, 10)})


def test_a_set_whose_blocks_are_suspended_after_the_gate_is_left_out(portal, alpha, beta):
    send(beta, {1: SLOPE, 2: SLOPE})
    send_blocks(alpha, BASE)
    portal.move_to(CLOSES)
    suspend_blocks(portal)
    portal.move_to(RESULTS)
    assert (prices(portal), results(alpha)["base"]["reason"]) == ({}, "left-out")


@pytest.mark.parametrize(("when", "stand"), [(CLOSES, ["base"]), (RESULTS, [])])
def test_reopening_carries_over_only_blocks_that_are_still_sealed(portal, alpha, when, stand):
    send_blocks(alpha, BASE)
    portal.move_to(when)
    times = {"reason": "A fault", "closes_at": "2027-01-11 12:00", "results_at": "2027-01-11 12:10"}
    with operator(portal).tx() as tx:
        emergency.reopen(tx, parse_date(DAY), parse(emergency.Reopening, times))
    send(alpha, {1: buy(1, 10)})
    assert names(alpha) == stand


@pytest.mark.rule("OPS 17/on-behalf")
def test_a_mailed_form_replaces_what_it_holds_and_a_mailed_withdrawal_all(portal, alpha):
    send(alpha, {1: buy(1, 10)}, blocks=[BASE])
    mail(portal, alpha, "10:01", "Interval;40;60\n3;10;0\n")
    assert (names(alpha), list(standing(alpha))) == (["base"], [3])
    mail(portal, alpha, "10:02", FILE)
    assert (names(alpha), list(standing(alpha))) == (["in", "out"], [3])
    mail(portal, alpha, "10:03", None)
    assert (names(alpha), standing(alpha)) == ([], {})


@pytest.mark.rule("MKT 33/cancel-trade")
def test_a_cancellation_takes_a_block_whole_and_spares_one_where_it_can(portal, alpha, beta):
    gamma = member(portal, "Gamma")
    send(gamma, {1: sell(4, 1), 2: buy(30, 999)})
    send(alpha, {1: buy(6, 999)})
    cleared(portal, alpha, beta, BASE)

    def cancel(user, **which):
        with operator(portal).tx() as tx:
            trade = tx.first(select(Trade).filter_by(company_id=user.company_id, **which))
            cancelling.cancel(tx, trade.id, cancelling.Ruling(cause=next(iter(Cause)), reason="x"))

    cancel(gamma, tenths=-40)
    (curve,) = alpha.api.get(f"{AUCTION}/own-result")["items"]
    assert (curve["quantity"], results(alpha)["base"]["mwh"]) == ("2.0", "20.0")
    cancel(alpha, product=Product.DAY_AHEAD_BLOCK)
    (curve,) = alpha.api.get(f"{AUCTION}/own-result")["items"]
    assert (curve["quantity"], results(alpha)["base"]["amount"]) == ("2.0", "0.00")
    assert "cancelled 20.0 MWh" in results(alpha)["base"]["explanation"]


@pytest.mark.rule("MKT 33/cancel-trade")
def test_a_cancelled_block_takes_its_loop_and_children_along(portal, alpha, beta):
    send(beta, {1: SLOPE, 2: SLOPE})
    send_blocks(
        alpha,
        block("apart", 999, {1: 1}),
        block("in", 999, {1: 2}, loop="cell"),
        block("out", 1, {2: -2}, loop="cell"),
        block("child", 999, {1: 3, 2: 3}, parent="out"),
    )
    portal.move_to(RESULTS)
    assert all(each["accepted"] for each in results(alpha).values())

    with operator(portal).tx() as tx:
        trade = tx.first(select(Trade).filter_by(company_id=alpha.company_id, tenths=20))
        cancelling.cancel(tx, trade.id, cancelling.Ruling(cause=next(iter(Cause)), reason="x"))

    assert [name for name, each in results(alpha).items() if each["amount"] != "0.00"] == ["apart"]
    left = beta.api.get(f"{AUCTION}/own-result")["items"]
    assert [each["quantity"] for each in left] == ["-1.0", "0.0"]


def test_a_copy_has_blocks_only_if_asked_and_the_mean_of_shorter_intervals(portal, alpha):
    set_terms(portal, minutes=15, max_blocks=8)
    set_terms(portal, "2027-01-13", max_blocks=8)
    quarters = {1: buy(40, 50), 2: buy(20, 50), 3: buy(10, 50)}
    send(alpha, quarters, blocks=[block("b", 70, {3: 8, 4: 8, 5: 8})])
    path = f"{orders_path(alpha, '2027-01-13')}/copy?day={DAY}"
    assert alpha.api.get(path)["blocks"] is None
    copy = alpha.api.get(f"{path}&with_blocks=true")
    sent = alpha.api.put(orders_path(alpha, "2027-01-13"), copy)
    assert standing(alpha, "2027-01-13") == {1: [(50, 17.5), (50, 0)]}
    assert [leg["quantity"] for leg in sent["blocks"][0]["periods"]] == ["4.0", "2.0"]


def test_ready_shapes_follow_the_clock(portal, alpha):
    def periods(query, day=DAY):
        found = portal.api.get(f"/day-ahead/auctions/{day}/block-shape?limit_price=50&{query}")[
            "items"
        ]
        return [{leg["period"]: leg["quantity"] for leg in each["periods"]} for each in found]

    assert periods("shape=base&mw=-2", "2027-10-31") == [dict.fromkeys(range(1, 26), "-2.0")]
    assert periods("shape=peak&mw=2", "2027-03-28") == [dict.fromkeys(range(8, 20), "2.0")]
    assert periods("shape=run&mw=7&hours=22:00-24:00") == [{23: "-7.0", 24: "-7.0"}]
    cycle = "shape=cycle&mw=5&hours=3&sale_hours=19-20&sale_mw=2.2&sale_price=90"
    assert periods(cycle) == [{3: "5.0"}, {19: "-2.2", 20: "-2.2"}]


def test_surveillance_exports_blocks_once_the_book_has_closed(portal, alpha):
    analyst = portal.staff(Organisation.SURVEILLANCE, Role.ANALYST)

    def exported():
        rows = downloaded(analyst)["day-ahead-blocks.csv"]
        return [(row["block"], row["price"], row["mw"]) for row in rows]

    send_blocks(alpha, BASE)
    assert exported() == []
    portal.move_to(RESULTS)
    assert exported() == [("base", "70.00", "10.0")] * 2
