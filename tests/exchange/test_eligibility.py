from datetime import date

import pytest
from sqlalchemy import event

from app.exchange import eligibility
from app.exchange.collateral import limits
from app.exchange.market.models import OrderType, Product
from app.exchange.membership import standing
from app.exchange.rules import COLLATERAL
from app.formats.dates import parse_instant
from tests.exchange.exchange import limit, refusing_rule, reserve, subjects
from tests.support.clients import upload

BALANCE = "MKT 21/balance-responsibility"


def at_gate(user, day):
    with user._portal.tx() as tx:
        found = eligibility.of(
            tx, user.company_id, Product.DAY_AHEAD, parse_instant(f"{day} 10:35")
        )
        return [bar.rule for bar in found.bars], found.cover_cents // 100


def guarantee(desk, user, expires_on):
    """It gives 10,000 EUR of limit."""
    given = {"amount": "750000", "bank": "B", "reference": "G-1", "conforms": True}
    offered = user.api.post("/exchange/guarantees", given | {"expires_on": expires_on})
    desk.api.post(f"/exchange/guarantees/{offered['id']}/accept")


@pytest.mark.rule("CLR 10/limit")
def test_a_guarantee_that_lapses_before_the_auction_covers_nothing_in_it(portal, desk, alpha):
    guarantee(desk, alpha, "2027-01-30")
    reserve(alpha, 15_000, gate_day=date(2027, 2, 14))
    assert at_gate(alpha, "2027-01-19") == ([], 20_000)
    assert at_gate(alpha, "2027-01-20") == at_gate(alpha, "2027-02-14") == ([], 10_000)
    (task,) = (title for title in alpha.tasks() if "the auction of 2027-02-14 lacks" in title)
    assert "5\N{NARROW NO-BREAK SPACE}000.00 EUR" in task

    portal.set_time("2027-02-06 12:00")
    portal.move_to("2027-02-07 09:00")
    assert subjects(alpha).count("Your orders in the auction of 2027-02-14 are not covered") == 1
    desk.api.post(f"{alpha.path}/deposits", {"amount": "375000", "reference": "1"})
    assert not any("lacks" in title for title in alpha.tasks())


@pytest.mark.rule("CLR 8/guarantee")
def test_a_guarantee_that_expires_before_the_payment_is_no_cover(portal, desk, alpha):
    with portal.tx() as tx:
        COLLATERAL.change(tx, tx.today, COLLATERAL.model(replacement_days=0))
    guarantee(desk, alpha, "2027-01-14")
    # Monday's last trades are issued on Tuesday, due on Wednesday, and seen unpaid on Thursday.
    assert limit(alpha) == "20000.00"
    assert at_gate(alpha, "2027-01-12") == ([], 10_000)


@pytest.mark.rule("CLR 10/limit")
def test_orders_that_can_trade_earlier_have_the_cover_first(alpha):
    reserve(alpha, 1000, "intraday")
    for day in (12, 13, 14):
        reserve(alpha, 2000, f"A-{day}", gate_day=date(2027, 1, day))
    assert at_gate(alpha, "2027-01-13") == ([], 7000)


@pytest.mark.rule(BALANCE)
@pytest.mark.parametrize("key", ["balance", "bilateral"])
def test_a_member_that_a_list_drops_stops_trading_at_once(operator, alpha, beta, cancelled, key):
    def load(*members):
        text = "\n".join(["EIC", *(each.eic for each in members)])
        operator.api.put(f"/party-lists/{key}", {"file": upload(text)})

    load(alpha, beta)
    load(beta)
    assert cancelled == [(alpha.company_id, ["intraday", "intraday-block"])]
    assert refusing_rule(alpha) == refusing_rule(alpha, Product.INTRADAY) == BALANCE
    assert (at_gate(alpha, "2027-01-12"), refusing_rule(beta)) == (([BALANCE], 0), None)
    assert subjects(alpha)[-1] == "You cannot trade on the exchange"
    load(alpha, beta)
    assert (refusing_rule(alpha), at_gate(alpha, "2027-01-12")) == (None, ([], 10_000))


@pytest.mark.rule("MKT 21/leaving")
def test_going_dormant_after_a_gate_is_no_way_out_and_the_notice_says_so(portal, alpha):
    portal.set_time("2027-01-12 10:36")
    alpha.api.post("/exchange/membership/dormant", {"segments": ["day-ahead"]})
    assert at_gate(alpha, "2027-01-12") == ([], 10_000)
    assert at_gate(alpha, "2027-01-13") == (["MKT 21/leaving"], 0)
    assert "whose gate has closed are binding" in " ".join(alpha.mail()[-1].body.split())


@pytest.mark.rule("CLR 21/measures")
def test_only_the_clearing_desk_lifts_a_suspension_for_a_default(operator, desk, alpha):
    measure = {"segments": ["intraday"], "ground": "default", "reason": "Late"}
    suspension = operator.api.post(f"{alpha.path}/suspensions", measure)
    lift = f"/exchange/suspensions/{suspension['id']}/lift"
    task = "Lift the suspension of Alpha, or its agreement ends"
    assert (task in operator.tasks(), task in desk.tasks()) == (False, True)
    operator.api.post(lift, expect=403)
    desk.api.post(lift)
    assert refusing_rule(alpha, Product.INTRADAY) is None


def test_checking_and_reserving_an_order_takes_six_statements(portal, alpha):
    statements = []

    def note(_connection, _cursor, statement, *_more):
        statements.append(statement)

    with alpha.tx() as tx:
        standing.require_may_order(tx, Product.INTRADAY, alpha.portfolio_id)  # takes the lock
        limits.note_lodged(tx, alpha.company_id, limits.limit_of(tx, alpha.company_id))
        tx.session.flush()
        event.listen(tx.session.connection(), "before_cursor_execute", note)
        standing.require_may_order(tx, Product.INTRADAY, alpha.portfolio_id, list(OrderType))
        limits.require_free(tx, alpha.company_id, limits.limit_of(tx, alpha.company_id), 100)
        limits.shift(tx, [limits.Shift(alpha.company_id, alpha.portfolio_id, "intraday", 100)])
        assert len(statements) <= 6
    assert limit(alpha, "reserved_eur") == "1.00"
