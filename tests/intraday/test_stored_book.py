"""The portal's book, read from the database page by page, against the plain one."""

import random
from collections import Counter

import pytest
from sqlmodel import select

from app.core.exact import from_cents, from_units
from app.intraday.book import stored_book
from app.intraday.models import Match, Order
from app.intraday.orders import ordering
from app.intraday.orders.bodies import Cancel, Change, NewOrder
from app.runtime.inputs import parse
from tests.exchange import exchange
from tests.intraday import market
from tests.intraday.reference import Reference


def random_order(dice):
    kind = dice.choice(["limit"] * 4 + ["iceberg", "iceberg", "ioc", "fok", "aon", "aon", "aon"])
    side = dice.choice(["buy", "sell"])
    price = from_cents(dice.randint(10, 14) + (2 if side == "sell" else 0))
    more = {"type": kind, "interval": dice.randint(15, 17)}
    if kind in ("ioc", "aon"):
        more["length"] = dice.choice([1, 2])
    if kind == "iceberg":
        more |= {"peak": 1, "step": dice.choice([None, "0.01"])}
    return parse(NewOrder, market.body(side, dice.randint(1, 4), price, **more))


def tell_plain(plain, user, command, order_id):
    if isinstance(command, Cancel):
        plain.cancel(order_id)
    elif isinstance(command, Change):
        plain.change(order_id, int(command.price * 100), int(command.quantity * 10))
    else:
        plain.submit(
            id=order_id,
            member=user.company_id,
            buys=command.side == "buy",
            price=int(command.price * 100),
            quantity=int(command.quantity * 10),
            peak=int((command.peak or 0) * 10),
            step=int((command.step or 0) * 100),
            balancing=False,
            kind=command.type.replace("iceberg", "limit"),
            intervals=list(command.numbers),
        )


@pytest.mark.rule("OPS 15/priority")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.thorough
def test_every_kind_of_order_in_the_portal_agrees_with_a_plain_book(portal, seed, monkeypatch):
    monkeypatch.setattr(stored_book, "FIRST_PAGE", 1)  # so that matching crosses many pages
    users = [exchange.member(portal, f"Member{n}") for n in range(6)]
    dice, plain, kinds = random.Random(seed), Reference(10, 999_999), Counter()
    for _request in range(60):
        user = dice.choice(users)
        own = [each.id for each in plain.resting if each.member == user.company_id]
        commands = [random_order(dice) for _order in range(dice.randint(1, 3))]
        if own and (draw := dice.random()) < 0.5:
            price, mw = from_cents(dice.randint(10, 16)), from_units(dice.randint(1, 4) * 10, 1)
            change = Change(order_id=dice.choice(own), price=price, quantity=mw)
            commands.insert(0, change if draw < 0.3 else Cancel(order_id=change.order_id))
        with user.tx() as tx:
            order_ids = [each.id for each in ordering.send(tx, commands)]
        for command, order_id in zip(commands, order_ids, strict=True):
            tell_plain(plain, user, command, order_id)

        with portal.tx() as tx:
            stored = select(Order.id, Order.price_cents, Order.tenths, Order.shown_tenths)
            assert set(map(tuple, tx.rows(stored.filter_by(status="open")))) == {
                (o.id, o.price, o.quantity, o.shown) for o in plain.resting
            }
    with portal.tx() as tx:
        assert plain.trades == [
            (m.buy_order_id, m.sell_order_id, m.interval, m.price_cents, m.tenths)
            for m in tx.all(select(Match).order_by(Match.sequence))
        ]
        kinds.update(tx.all(select(Order.status)))
    assert len(plain.trades) > 20
    assert {"open", "filled", "cancelled", "self-trade", "not-immediate"} <= set(kinds)
    market.require_consistent(portal)
