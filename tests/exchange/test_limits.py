from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from decimal import Decimal
from threading import Barrier

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.billing import rates
from app.core.refusal import Refusal
from app.exchange.collateral import limits
from app.exchange.collateral.formula import Limit
from app.formats.dates import parse_instant
from tests.exchange import exchange
from tests.exchange.exchange import limit, reserve, trade
from tests.support.databases import on_sqlite


@pytest.mark.rule("CLR 10/limit")
def test_the_limit_is_82_percent_at_the_days_rate_less_net_obligations(portal, alpha, beta):
    assert (limit(alpha, "cash_mkd"), limit(alpha)) == ("750000.00", "10000.00")
    trade(portal, [(alpha, 10), (beta, -10)], price=100)
    trade(portal, [(alpha, -4), (beta, 4)], price=50, source="A-2")
    assert (limit(alpha), limit(beta), limit(beta, "unpaid_eur")) == (
        "9200.00",
        "10000.00",
        "-800.00",
    )
    with portal.tx() as tx:
        rates.enter(tx, {date(2027, 1, 12): Decimal("61.695")})
    assert limit(alpha) == "9200.00"
    portal.set_time("2027-01-12 00:00")
    # 615,000 / 61.695 = 9,968.3929…
    assert limit(alpha) == "9168.39"


@pytest.mark.rule("CLR 10/limit")
@pytest.mark.rule("OPS 4/limit")
def test_all_open_orders_share_the_one_limit_to_the_cent(portal, alpha, beta):
    other = exchange.add_portfolio(alpha, "Other")
    reserve(alpha, 6000)
    reserve(beta, 1)
    reserve(alpha, 1000, portfolio_id=other)
    with pytest.raises(Refusal, match=r"only 3\s000.00 EUR.*OPS 4/limit"):
        reserve(alpha, "3000.01", "intraday order")
    reserve(alpha, 3000, "intraday order")
    reserve(alpha, 6000)  # replaces itself
    assert limit(alpha, "free_eur") == "0.00"
    uses = alpha.api.get("/exchange/limit/exposures")["items"]
    assert sorted(each["amount_eur"] for each in uses) == ["1000.00", "3000.00", "6000.00"]
    with portal.tx() as tx:
        limits.release(tx, "A-1", alpha.company_id)
    assert (limit(alpha, "free_eur"), limit(beta, "free_eur")) == ("7000.00", "9999.00")
    with portal.tx() as tx:
        limits.release(tx, "A-1")
    assert (limit(alpha, "free_eur"), limit(beta, "free_eur")) == ("7000.00", "10000.00")


@pytest.mark.rule("CLR 10/limit")
def test_without_the_days_rate_the_last_known_one_serves(portal, desk, alpha):
    portal.set_time("2027-12-01 00:10")
    reserve(alpha, 10_000)
    assert (limit(alpha), limit(alpha, "rate")) == ("10000.00", "61.5000")
    assert "Enter the middle rate of 2027-12-01, which settlement needs" in desk.tasks()


@pytest.mark.rule("CLR 10/limit")
def test_before_any_rate_there_is_no_limit(portal):
    alpha = exchange.member(portal, with_rates=False)
    with pytest.raises(Refusal, match="No middle rate"):
        reserve(alpha, "0.01")
    assert limit(alpha) == "0.00"


@pytest.mark.rule("OPS 17/on-behalf")
def test_a_refusal_does_not_tell_memos_operator_how_much_is_free(operator, alpha):
    reserve(alpha, 1234)
    with pytest.raises(Refusal) as refused, operator.tx() as tx:
        limits.reserve(tx, alpha.company_id, "A-2", alpha.portfolio_id, 10**9)
    assert str(refused.value) == (
        "The member's trading limit does not cover these orders. (OPS 4/limit)"
    )


@pytest.mark.rule("OPS 4/limit")
def test_of_orders_racing_for_the_last_of_a_limit_one_passes(alpha):
    start = Barrier(4)

    def attempt(number):
        start.wait(30)
        try:
            reserve(alpha, 6000, f"order {number}")
        except Refusal:
            return False
        return True

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(attempt, range(4))) == 1
    assert limit(alpha, "reserved_eur") == "6000.00"


@pytest.mark.rule("CLR 9/initial")
def test_nothing_that_creates_a_debt_comes_before_the_initial_collateral(portal, desk, alpha):
    # 3 x 50 MWh x 100 EUR = 15,000 EUR = 922,500 MKD, of which 750,000 are there.
    alpha.api.put("/exchange/collateral/initial", {"daily_mwh": "50", "highest_price": "100"})
    desk.api.post(f"{alpha.path}/deposits", {"amount": "172499.99", "reference": "1"})
    with pytest.raises(Refusal, match="CLR 9/initial"):
        reserve(alpha, "0.01")
    reserve(alpha, 0)
    desk.api.post(f"{alpha.path}/deposits", {"amount": "0.01", "reference": "2"})
    assert limit(alpha) == "12300.00"
    with portal.tx() as tx:
        rates.enter(tx, {tx.today: Decimal(62)})
    reserve(alpha, 100)


@pytest.mark.rule("CLR 10/update")
@pytest.mark.parametrize(("time", "at_once"), [("09:35:00", True), ("09:35:01", False)])
def test_memos_change_in_the_last_hour_waits_for_the_next_auction(portal, time, at_once):
    closing = limits.BookClosing(lambda _tx: parse_instant("2027-01-12 10:35"))
    others = [part for part in portal.runtime.all_parts if not isinstance(part, limits.BookClosing)]
    portal = portal.reconfigured(all_parts=[*others, closing])
    alpha, desk = exchange.member(portal, limit_eur=10_000), exchange.desk(portal)
    portal.set_time(f"2027-01-12 {time}")
    desk.api.put(f"{alpha.path}/ceiling", {"amount": "15000", "reason": "Risk"})
    desk.api.post(f"{alpha.path}/deposits", {"amount": "750000", "reference": "1"})
    assert limit(alpha) == ("15000.00" if at_once else "20000.00")
    correction = {"amount": "1", "reason": "Typo"}
    desk.api.post(f"{alpha.path}/deposits/correction", correction, expect=204 if at_once else 409)
    portal.set_time("2027-01-12 10:35")
    assert limit(alpha) == "15000.00"
    desk.api.put(f"{alpha.path}/ceiling", {"reason": "Risk is gone"})
    assert limit(alpha) == ("19999.98" if at_once else "20000.00")


@on_sqlite
def test_memo_cannot_read_a_sealed_orders_size_from_the_limit(operator, alpha):
    def seen():
        page = operator.pages.get(f"{alpha.path}/collateral").text
        return (
            page,
            operator.pages.get("/exchange/collateral").text,
            operator.api.get(f"{alpha.path}/collateral"),
        )

    before = seen()
    reserve(alpha, 1234)
    assert seen() == before
    assert "234.00" in alpha.pages.get("/exchange/limit")


@given(
    cash=st.integers(0, 10**14),
    rate=st.integers(200_000, 2_000_000),
    unpaid=st.integers(-(10**10), 10**10),
    reserved=st.integers(0, 10**10),
)
def test_what_is_pledged_is_the_least_that_covers_all(cash, rate, unpaid, reserved):
    whole = Limit(cash, 0, Decimal(18), Decimal(rate) / 10_000, unpaid, reserved, 0, True)
    assert replace(whole, cash_cents=whole.pledged_cents).free_cents >= 0
    assert replace(whole, cash_cents=whole.pledged_cents - 1).free_cents < 0
