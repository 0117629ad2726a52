import json
from decimal import Decimal

import pytest
from sqlmodel import select

from app.exchange.trades.models import Cause, Nomination, Trade
from app.formats.entsoe.publications import read_prices
from app.runtime import jobs
from tests.dayahead.market import (
    AUCTION,
    CLOSES,
    DAY,
    PAGE,
    RESULTS,
    buy,
    grid_path,
    limit,
    prices,
    sell,
    send,
    set_terms,
)
from tests.exchange.exchange import add_portfolio, member, operator
from tests.formats.entsoe.schemas import valid
from tests.support.databases import on_sqlite


@pytest.fixture
def answers(portal, alpha, beta):
    """Interval 1 clears at 0.00 and interval 9, a peak hour, at 90.00. Nothing trades in 2."""
    set_terms(portal, min_price="-100")
    solar = add_portfolio(beta, "Solar")
    sent = {
        "alpha": send(alpha, {1: buy(10, 60), 2: buy(10, 60), 9: [(80, 30), (110, 0)]}),
        "beta": send(beta, {1: sell(30, 0), 9: sell(15, 50)}),
        "solar": send(beta, {9: sell(50, 90)}, portfolio=solar),
    }
    portal.move_to(RESULTS)
    return sent


@pytest.mark.rule("OPS 7/results")
def test_prices_are_published_and_each_member_gets_its_trades(portal, alpha, beta, answers):
    assert prices(portal) == {1: ("0.00", "10.0"), 9: ("90.00", "20.0")}
    own = beta.api.get(f"{AUCTION}/own-result")["items"]
    assert [(o["portfolio"], o["period"], o["quantity"], o["amount"]) for o in own] == [
        ("Main", 1, "-10.0", "0.00"),
        ("Main", 9, "-15.0", "-1350.00"),
        ("Solar", 9, "-5.0", "-450.00"),
    ]
    (mail,) = (mail for mail in beta.mail() if mail.subject == f"Your day-ahead result for {DAY}")
    assert "08:00–09:00: 90.00 EUR/MWh, 20.0 MW; Main -15.0 MW; Solar -5.0 MW" in mail.body
    assert (limit(alpha).reserved_cents, limit(alpha).unpaid_cents) == (0, 180_000)
    jobs.run_due(portal.runtime)
    with portal.tx() as tx:
        assert len(tx.all(select(Trade))) == 5
        (nomination,) = tx.all(select(Nomination))
    assert sum(nomination.positions[alpha.eic]) * nomination.minutes == 300 * 60


@on_sqlite
def test_an_interval_without_a_price_stays_out_of_indices_and_documents(portal, answers):
    (day,) = portal.api.get("/day-ahead/indices")["items"]
    assert (day["base"], day["peak"], day["off_peak"]) == ("45.00", "90.00", "0.00")
    assert portal.api.get("/day-ahead/indices?last=2027-01-11")["items"] == []
    document = portal.api.get(f"{AUCTION}/price-document")
    assert [(b.start.hour, b.price) for b in read_prices(document)] == [(23, 0), (7, 90)]
    assert valid(document).findtext("type") == "A44"
    csv = portal.pages.http.get("/day-ahead/history/intervals?prices-download=csv").text
    assert "1,00:00–01:00,0.00,10.0," in csv and "2,01:00–02:00,,0.0," in csv
    assert "Day-ahead prices for 2027-01-12" in operator(portal).pages.get("/office/outgoing")


@on_sqlite
def test_each_price_and_each_order_is_explained(portal, alpha, beta, answers):
    def why(user):
        return [each["explanation"] for each in user.api.get(f"{AUCTION}/own-result")["items"]]

    assert why(alpha) == [
        "At 0.00 EUR/MWh your curve buys 10.0 MW. All of it traded.",
        "Nothing could trade in this interval.",
        "At 90.00 EUR/MWh your curve buys 20.0 MW. All of it traded.",
    ]
    assert why(beta)[1] == "At 90.00 EUR/MWh your curve sells 15.0 MW. All of it traded."
    assert why(beta)[2].startswith("At 90.00 EUR/MWh your curve steps from 0.0 to -50.0 MW.")
    page = alpha.pages.get(f"{PAGE}/intervals/9")
    assert "Supply meets demand at 90.00 EUR/MWh." in page and "Main: 20.0 MW" in page
    portal.pages.get(f"{PAGE}/intervals/25", expect=404)
    complain = f"/complaints/new?about={PAGE}"
    assert complain in alpha.pages.get(PAGE).html
    assert f"Day-ahead auction for {DAY}" in alpha.pages.get(complain)


@on_sqlite
def test_a_macedonian_reader_gets_the_result_with_decimal_commas(portal, alpha, beta):
    beta.pages.post("/language", {"to": "mk"})
    send(alpha, {1: [(50, 10), (51, 0)]})
    send(beta, {1: [(50, 0), (51, -20)]})
    portal.move_to(RESULTS)
    (mail,) = (mail for mail in beta.mail() if "Your day-ahead result" in mail.subject)
    assert "00:00–01:00: 50.33 EUR/MWh, 6.7 MW; Main -6.7 MW" in mail.body
    assert "00:00–01:00: 50,33 EUR/MWh, 6,7 MW; Main -6,7 MW" in mail.body
    page = beta.pages.get(f"{PAGE}/intervals/1")
    assert "на 50,33333 EUR/MWh" in page and "продава 6,6667 MW" in page


@on_sqlite
def test_a_rounded_quantity_is_explained_at_the_unrounded_price(portal, alpha, beta):
    send(alpha, {1: [(50, 10), (51, 0)]})
    send(beta, {1: [(50, 0), (51, -20)]})
    portal.move_to(RESULTS)
    (own,) = beta.api.get(f"{AUCTION}/own-result")["items"]
    assert (own["price"], own["quantity"], own["rule"]) == ("50.33", "-6.7", "OPS 6/rounding")
    assert own["explanation"] == (
        "At 50.33333 EUR/MWh your curve sells 6.6667 MW. That is rounded to a tenth."
    )


@on_sqlite
@pytest.mark.rule("MKT 5/curtailment")
def test_the_result_says_that_an_interval_was_curtailed(portal, alpha, beta):
    send(alpha, {n: [("0.1", 30), (1000, 30)] for n in (1, 2)})
    send(beta, {1: sell(20, 50), 2: sell(30, 50)})
    portal.move_to(RESULTS)
    periods = portal.api.get(f"{AUCTION}/result")["periods"][:2]
    assert [(p["price"], p["curtailed"]) for p in periods] == [("1000.00", True), ("525.00", False)]
    assert "all orders on your side were cut in proportion" in alpha.pages.get(PAGE)
    assert [p["volume"] for p in periods] == ["20.0", "30.0"]
    own = alpha.api.get(f"{AUCTION}/own-result")["items"]
    assert [each["quantity"] for each in own] == ["20.0", "30.0"]
    assert portal.api.get(f"{AUCTION}/result/2")["explanation"] == (
        "Supply meets demand over a range of prices. The price is the middle."
    )


@on_sqlite
@pytest.mark.rule("MKT 31/statistics")
def test_public_figures_name_nobody_and_curves_need_three_members_on_each_side(portal, alpha, beta):
    gamma, either = member(portal, "Gamma"), [(40, 4), (40, 0), (60, 0), (60, -4)]
    nothing = [(40, 0), (60, 0)]
    send(alpha, dict.fromkeys((1, 2, 3, 4), either))
    send(beta, dict.fromkeys((1, 2, 3, 4), either))
    send(beta, {4: either}, portfolio=add_portfolio(beta, "Solar"))
    send(gamma, {1: [(50, 2), (50, 0), (70, 0), (70, -2)], 2: buy(2, 50), 3: nothing})
    send(member(portal, "Delta"), {1: sell(2, 44)})
    portal.move_to(RESULTS)
    first = portal.api.get(f"{AUCTION}/result/1")
    levels = [tuple(map(Decimal, level.values())) for level in first["levels"]]
    assert (levels[0], levels[-1]) == ((40, 10, 0), (70, 0, 12))
    assert "from 44.00 to 50.00 EUR/MWh" in first["explanation"]
    # Two sell; the third's order is of 0 MW; the third portfolio is of the same member.
    assert [portal.api.get(f"{AUCTION}/result/{n}")["levels"] for n in (2, 3, 4)] == [[], [], []]
    for path in (PAGE, f"{PAGE}/intervals/1", "/day-ahead", "/day-ahead/history"):
        text = portal.pages.get(path).text
        assert not any(name in text for name in ("Alpha", "Beta", "Gamma", "Solar"))
    assert "Solar" not in alpha.pages.get(PAGE)


@on_sqlite
def test_the_proof_holds_each_receipt_and_the_office_clears_again(
    portal, alpha, beta, answers, verify
):
    saved = alpha.pages.http.get(f"{grid_path(alpha)}/versions/1/receipt.json").data
    for user, receipt in [(alpha, saved), (beta, answers["beta"]), (beta, answers["solar"])]:
        checked = verify(user.api.get(f"{AUCTION}/proof"), receipt)
        assert checked.exit_code == 0, checked.output
        assert "traded what its curve gives at the signed price" in checked.output
        assert "Interval 9: 20.0 MW at 90.00 EUR/MWh." in checked.output
    assert "0.00:-30.0" not in json.dumps(alpha.api.get(f"{AUCTION}/proof"))
    whole = operator(portal).api.get(f"{AUCTION}/proof")
    checked = verify(whole)
    assert checked.exit_code == 0 and "give the same result" in checked.output, checked.output
    assert verify(json.dumps(whole).replace("0.00:-30.0", "0.00:-31.0").encode()).exit_code == 1
    answers["alpha"]["orders"][0]["points"][0]["quantity"] = "11.0"
    assert verify(whole, answers["alpha"]).exit_code == 1


@on_sqlite
def test_an_auction_is_held_without_orders_but_not_without_members(portal):
    portal.move_to(CLOSES)
    portal.api.get(AUCTION, expect=404)
    member(portal)
    portal.move_to("2027-01-12 10:45")
    assert portal.api.get("/day-ahead/auctions/2027-01-13/result")["base"] is None
    assert "Result published" in portal.pages.get("/day-ahead/2027-01-13")
    portal.api.get("/day-ahead/auctions/2027-01-13/price-document", expect=404)


@pytest.mark.rule("MKT 33/cancel-trade")
def test_a_members_result_is_net_of_a_trade_that_was_cancelled(portal, alpha, beta, answers):
    with portal.tx() as tx:
        solar = tx.first(select(Trade.id).filter_by(tenths=-50))
    ruling = {"cause": next(iter(Cause)).value, "reason": "A slip"}
    operator(portal).api.post(f"/exchange/trades/{solar}/cancel", ruling)
    bought = alpha.api.get(f"{AUCTION}/own-result")["items"][-1]
    assert (bought["quantity"], bought["amount"]) == ("15.0", "1350.00")
    assert bought["explanation"].endswith("MEMO has since cancelled 5.0 MW.")
    sold = beta.api.get(f"{AUCTION}/own-result")["items"]
    assert [o["quantity"] for o in sold] == ["-10.0", "-15.0", "0.0"]
