import pytest
from sqlmodel import select

from app.intraday.models import Match, OrderStep
from tests.exchange import exchange
from tests.intraday.market import OF_DAY, body, book, buy, free, order, rule, sell, trades
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite

WHY = {"reason": "A fault."}


@pytest.fixture
def operator(portal):
    return exchange.operator(portal)


@pytest.mark.rule("OPS 17/halt")
def test_a_halt_cancels_every_order_and_says_how_trading_resumes(members, operator):
    a, b, _c = members
    resting = buy(a, 5, 80)
    sell(b, 5, 90, length=2)
    operator.pages.post("/intraday/office/halt", WHY | {"resumption": "At noon."})
    assert (book(a), order(a, resting)["status"], free(a)) == ([], "stopped", 10_000)
    assert "At noon." in a.mail()[-1].body
    assert "Intraday trading is halted" in operator.tasks()
    buy(a, 5, 80, expect=409)
    operator.api.delete("/intraday/halt")
    assert buy(a, 5, 80)["status"] == "open"
    operator.api.delete("/intraday/halt", expect=409)


@on_sqlite
@pytest.mark.rule("MKT 25/products")
@pytest.mark.rule("MKT 21/suspension")
@pytest.mark.rule("OPS 17/restrict")
def test_a_measure_cancels_only_the_orders_that_it_concerns(members, operator):
    a, b, _c = members
    buy(a, 1, 70), buy(b, 2, 70), buy(b, 3, 70, length=2)
    operator.api.post("/exchange/measures/suspension", WHY | {"products": ["intraday-block"]})
    assert book(b) == [("buy", 1, 70), ("buy", 2, 70)]
    assert rule(buy(b, 3, 70, length=2, expect=409)) == "MKT 25/products"
    sanction = WHY | {"segments": ["intraday"], "ground": "technical"}
    operator.api.post(f"{a.path}/suspensions", sanction)
    assert (book(b), rule(buy(a, 1, 70, expect=403))) == ([("buy", 2, 70)], "MKT 21/suspension")
    operator.api.post("/exchange/measures/restriction", WHY | {"order_types": ["fok"]})
    assert rule(buy(b, 1, 70, type="fok", expect=409)) == "OPS 17/restrict"


@on_sqlite
@pytest.mark.rule("OPS 15/pause")
@pytest.mark.rule("OPS 13/aon")
def test_paused_orders_stay_and_match_only_afterwards(members, operator):
    """The purchase takes the cheapest sale first, and what it then lacks is too little."""
    a, b, c = members
    in_the_way = sell(a, 5, 70)
    sell(b, 6, 75, type="aon"), sell(b, 4, 76, type="aon")
    waiting = buy(c, 10, 80, type="aon")
    assert waiting["status"] == "open"

    operator.api.post(f"{OF_DAY}/pause", WHY | {"first": 15, "last": 15})
    assert rule(buy(c, 1, 80, expect=409)) == "OPS 15/pause"
    operator.api.post(f"/intraday/orders/{in_the_way['id']}/withdraw", WHY)
    assert (trades(c), len(book(c))) == ([], 3)
    assert "14:00–15:00" in operator.pages.get("/intraday/office")
    assert "paused" in exchange.subjects(b)[-1]
    operator.api.delete(f"{OF_DAY}/pause")
    assert trades(c) == [(6, 75), (4, 76)]


@on_sqlite
def test_a_paused_block_meets_an_own_order_in_another_interval_on_resuming(members, operator):
    a = members[0]
    block = buy(a, 5, 80, length=2)
    operator.api.post(f"{OF_DAY}/pause", WHY | {"first": 15, "last": 15})
    sell(a, 5, 79, interval=16)
    assert order(a, block)["status"] == "open"
    operator.api.delete(f"{OF_DAY}/pause")
    assert order(a, block)["status"] == "self-trade"


@on_sqlite
@pytest.mark.rule("MKT 27/hours")
def test_new_times_move_expiry_and_cancel_what_they_close(portal, members, operator):
    a = members[0]
    soon, later = buy(a, 1, 70, interval=13), buy(a, 1, 70)
    times = WHY | {"opens_at": "2027-01-10T18:00:00+01:00", "closes_minutes": 150}
    operator.api.put(f"{OF_DAY}/times", times)
    assert order(a, soon)["status"] == "stopped"
    portal.move_to("2027-01-11 11:30")
    assert order(a, later)["status"] == "expired"
    operator.api.put(f"{OF_DAY}/times", times | {"closes_minutes": 5, "balancing_minutes": 5})
    assert buy(a, 1, 70, interval=13)["expires_at"] == "2027-01-11T11:55:00+01:00"
    operator.api.put(f"{OF_DAY}/times", times | {"opens_at": "2027-01-11T15:00:00+01:00"})
    assert (book(a), rule(buy(a, 1, 70, interval=20, expect=409))) == ([], "OPS 10/session")


@on_sqlite
@pytest.mark.rule("OPS 17/on-behalf")
def test_the_office_enters_a_members_form_under_the_members_limit(members, operator):
    a = members[0]
    asked = {"portfolio_id": str(a.portfolio_id), "requested_at": "2027-01-11T09:55:00+01:00"}
    head = "Orders\nDay;Interval;Side;Quantity (MW);Price;Type;Peak\n"
    rows = "11.01.2027;14:00-15:00;Buy;2,5;80,50;;\n11.01.2027;16;SELL;9;99;iceberg;1,5\n"
    dear = upload(head + rows + "11.01.2027;17;buy;500;80;;")
    problem = operator.api.post("/intraday/on-behalf", asked | {"file": dear}, expect=422)
    assert (problem["errors"][0]["row"], rule(problem), book(a)) == (5, "CLR 10/limit", [])
    assert exchange.subjects(a)[-1] == "MEMO could not enter the orders of your e-mail"

    page = operator.pages.post(
        "/intraday/office/on-behalf", asked | {"file": attached(head + rows)}
    )
    assert "Orders entered or withdrawn: 2" in page
    assert book(a) == [("buy", 2.5, 80.5), ("sell", 1.5, 99)]
    assert exchange.subjects(a)[-1] == "MEMO has changed your intraday orders"
    operator.api.post("/intraday/on-behalf", asked | {"orders": [body("buy", 1, 60)]})
    assert operator.api.post("/intraday/on-behalf", asked | {"withdraw": True}) == {"orders": 3}


@on_sqlite
def test_a_portfolio_with_open_orders_stays_open(members):
    a = members[0]
    solar = exchange.add_portfolio(a, "Solar")
    buy(a, 1, 70, portfolio_id=str(solar))
    a.api.post(f"/exchange/portfolios/{solar}/close", expect=409)


@on_sqlite
def test_the_replay_finds_a_trade_that_the_events_do_not_give(portal, operator):
    a, b = exchange.member(portal), exchange.member(portal, "Beta")
    sell(a, 1, 70), buy(b, 1, 70)
    assert operator.api.get(f"{OF_DAY}/replay")["same_trades"]
    with portal.tx() as tx:
        tx.first(select(Match)).price_cents += 1
    assert not operator.api.get(f"{OF_DAY}/replay")["same_trades"]


@on_sqlite
@pytest.mark.rule("OPS 17/halt")
def test_a_suspended_product_neither_hinders_a_halt_nor_ends_with_it(members, operator):
    a = members[0]
    operator.api.post("/exchange/measures/suspension", WHY | {"products": ["intraday-block"]})
    assert "Halt trading" in operator.pages.get("/intraday/office")
    assert "Intraday trading is halted" not in operator.tasks()
    operator.api.post("/intraday/halt", WHY | {"resumption": "At noon."})
    operator.api.delete("/intraday/halt")
    assert buy(a, 1, 70)["status"] == "open"
    assert rule(buy(a, 1, 70, length=2, expect=409)) == "MKT 25/products"
    operator.api.delete("/intraday/halt")
    assert buy(a, 1, 70, length=2)["status"] == "open"


@on_sqlite
def test_an_overdue_order_does_not_name_who_stopped_another_members(portal, members, operator):
    a, b, _c = members
    stopped, overdue = buy(a, 1, 70), buy(b, 1, 70, valid_until="2027-01-11T10:01:00+01:00")
    portal.set_time("2027-01-11 10:02")
    operator.api.post(f"{a.path}/suspensions", WHY | {"segments": ["intraday"], "ground": "other"})
    assert (order(a, stopped)["status"], order(b, overdue)["status"]) == ("stopped", "expired")
    with portal.tx() as tx:
        assert tx.all(select(OrderStep.by).filter_by(company_id=b.company_id, version=2)) == [None]


@on_sqlite
@pytest.mark.rule("OPS 17/on-behalf")
def test_an_e_mail_that_is_entered_twice_gives_its_orders_once(members, operator):
    a = members[0]

    def enter(form, time="09:55", expect=None):
        asked = {"portfolio_id": str(a.portfolio_id), "requested_at": f"2027-01-11T{time}+01:00"}
        return operator.api.post(
            "/intraday/on-behalf", asked | {"file": upload(form)}, expect=expect
        )

    form = "day,interval,side,quantity,price\n" + "2027-01-11,15,buy,2,80\n" * 2
    elsewhere = "Portfolio,day,interval,side,quantity,price\nSolar,2027-01-11,15,buy,2,80\n"
    assert "not portfolio Main" in enter(elsewhere, expect=422)["detail"]
    assert enter(form) == {"orders": 2}
    saved_anew = "Ден;Интервал;Страна;Количина;Цена\n" + "11.01.2027;14:00;Купување;2,0;80,00\n" * 2
    assert rule(enter(saved_anew, expect=409)) == "OPS 17/on-behalf"
    assert enter(form + "2027-01-11,15,buy,3,79\n") == {"orders": 1}
    assert enter(form, "09:58") == {"orders": 2}
    assert book(a) == [("buy", 2, 80)] * 4 + [("buy", 3, 79)]
    for member, count in ((a, 5), (members[1], 0)):
        listed = f"/intraday/orders?company_id={member.company_id}"
        assert len(operator.api.get(listed)["items"]) == count
        assert members[1].api.get(listed)["items"] == []
    withdrawal = {"portfolio_id": str(a.portfolio_id), "requested_at": "2027-01-11T09:59+01:00"}
    assert operator.api.post("/intraday/on-behalf", withdrawal | {"withdraw": True})["orders"] == 5
    operator.api.post("/intraday/on-behalf", withdrawal | {"withdraw": True}, expect=409)


@on_sqlite
def test_a_measure_for_a_later_day_is_refused_and_leaves_its_terms_open(operator):
    later = "/intraday/days/2027-01-13"
    operator.api.post(f"{later}/pause", WHY | {"first": 1, "last": 1}, expect=409)
    operator.api.put(f"{later}/times", WHY | {"opens_at": "2027-01-12T19:00+01:00"}, expect=409)
    operator.api.post("/settings/intraday", {"valid_from": "2027-01-12", "values": {"minutes": 15}})
    operator.api.post("/intraday/days/2027-01-12/pause", WHY | {"first": 96, "last": 96})
