from tests.dayahead import market
from tests.exchange.exchange import member
from tests.support.databases import on_postgresql


@on_postgresql
def test_a_set_that_raises_its_exposure_takes_at_most_20_statements(portal):
    trader = member(portal, limit_eur=10_000)
    for mw in (1, 2):  # the first set also begins the day
        body = market.body({n: [(10, mw), (20, 0)] for n in range(1, 25)})
        api, key = trader.api, {"Idempotency-Key": str(mw)}
        with portal.counting_queries() as statements:
            assert api.send("PUT", market.orders_path(trader), body, key).status_code == 200
    assert len(statements) <= 20
