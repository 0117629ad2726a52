from tests.dayahead.blocks import SLOPE, block, send_blocks
from tests.dayahead.market import AUCTION, PAGE, RESULTS, buy, sell, send, set_terms
from tests.exchange.exchange import add_portfolio, operator
from tests.support.databases import on_sqlite


@on_sqlite
def test_the_matrix_adds_curves_and_blocks_and_agrees_with_the_trades(portal, alpha, beta):
    set_terms(portal, max_blocks=5)
    main, solar = str(alpha.portfolio_id), str(add_portfolio(alpha, "Solar"))
    send(beta, dict.fromkeys((1, 2), SLOPE))
    send(alpha, {1: buy(4, 90), 2: buy(4, 10)})
    send_blocks(alpha, block("taken", 90, {1: 6, 2: 6}), block("cheap", 1, {2: 9}))
    send(alpha, {1: sell(30, 5)}, portfolio=solar)
    alpha.api.get(f"{AUCTION}/own-matrix", expect=404)
    portal.move_to(RESULTS)

    # From 50.10, each MW that Alpha sells net lowers the price by 0.50.
    matrix = alpha.api.get(f"{AUCTION}/own-matrix")
    assert [
        (p["price"], p["quantities"], p["net"], p["amount"]) for p in matrix["periods"][:3]
    ] == [
        ("40.10", {main: "10.0", solar: "-30.0"}, "-20.0", "-802.00"),
        ("53.10", {main: "6.0"}, "6.0", "318.60"),
        (None, {}, "0.0", "0.00"),
    ]
    assert "Main: Block “cheap”. Rejected for its price." in matrix["periods"][1]["reasons"]
    page = alpha.pages.get(PAGE)
    assert "00:00–01:00 40.10 10.0 -30.0 -20.0 -802.00 Show Main:" in page
    assert "Main 16.0 0.0 719.60 Solar 0.0 30.0 -1 203.00" in page
    assert "Solar" not in beta.pages.get(PAGE)

    trades = alpha.api.get("/exchange/trades?day=2027-01-12")["items"]
    leg = next(each for each in trades if each["mw"] == "6.0")
    ruling = {"cause": "error", "reason": "A slip."}
    operator(portal).api.post(f"/exchange/trades/{leg['id']}/cancel", ruling)
    totals = alpha.api.get(f"{AUCTION}/own-matrix")["portfolios"]
    assert (totals[0]["bought_mwh"], totals[0]["amount"]) == ("4.0", "160.40")
