"""The demo's own company has set hard limits, wide enough to let the warnings be tried."""

from app.demo import cast
from app.demo.cast import playing
from app.demo.scenes import Scene
from app.exchange.membership import portfolios
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.safeguards import setting

LIMITS = {
    "capacity": {"max_buy_price": 1000},
    "day_ahead": {"max_mw": 6000},
    "intraday": {"max_mw": 600, "max_buy_price": 2000, "min_sell_price": 1},
}
SHARE_PERCENT = 95


def _set_limits(tx: Transaction) -> None:
    with playing(tx, cast.OWN.email):
        first = portfolios.open_of(tx, tx.actor.company)[:1]
        shares = [{"portfolio_id": each.id, "percent": SHARE_PERCENT} for each in first]
        setting.replace(tx, parse(setting.NewHardLimits, {**LIMITS, "shares": shares}))


PARTS = (Scene(finish=_set_limits),)
