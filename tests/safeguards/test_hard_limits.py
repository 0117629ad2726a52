"""A company's own limits hold whichever way an order comes, and never keep one from shrinking."""

from concurrent.futures import ThreadPoolExecutor

from sqlmodel import select

from app.exchange.settlement.models import Netting
from app.runtime.access import Role
from app.runtime.models import ArchiveEntry
from tests.balancing.market import CAPACITY, ENERGY, SCAN, row, winter
from tests.balancing.market import bid as bid_reserve
from tests.capacity.auctions.fallback import office
from tests.capacity.auctions.test_bid_page import grid
from tests.capacity.market import announce, bid, daily, standing
from tests.capacity.reports.documents.messages import bid_document, bid_series, send
from tests.dayahead import market as day_ahead
from tests.exchange import exchange
from tests.intraday.market import DAY, body, book, buy, sell
from tests.support.clients import upload
from tests.support.databases import on_postgresql, on_sqlite

PATH = "/hard-limits"


def limit(user, expect=None, **limits):
    return user.api.put(PATH, limits, expect=expect)


def share(user, percent, portfolio_id=None):
    return {"portfolio_id": str(portfolio_id or user.portfolio_id), "percent": percent}


def test_only_the_administrator_sets_limits_and_every_version_is_kept(portal, members):
    a, b, _c = members
    trader = a.colleague(Role.BIDDING, Role.FINANCE)
    typed = {"intraday.max_mw": "12,5", "shares.0.portfolio_id": a.portfolio_id, "based_on": 0}
    page = a.pages.post(f"{PATH}/change", typed | {"shares.0.percent": "30"})
    assert "Intraday trading 12.5" in page and "Main 30" in page
    assert a.pages.get(f"{PATH}/change").value("intraday.max_mw") == "12.5"
    assert "changed meanwhile" in a.pages.post(f"{PATH}/change", {"based_on": 0}, expect=409)

    limit(trader, 403), trader.pages.post(f"{PATH}/change", expect=403)
    limit(a, 422, shares=[share(b, 10)]), limit(a, 422, shares=[share(a, 10), share(a, 20)])
    limit(a, 422, shares=[share(a, 101)]), limit(a, 422, capacity={"min_sell_price": "1"})
    assert trader.api.get(PATH)["limits"]["intraday"]["max_mw"] == "12.5"
    assert b.api.get(PATH)["version"] == 0

    limit(a)
    versions = trader.api.get(f"{PATH}/versions")["items"]
    assert [(e["version"], len(e["limits"]["shares"])) for e in versions] == [(2, 0), (1, 1)]
    with portal.tx() as tx:
        entries = tx.all(select(ArchiveEntry).filter_by(action="hard-limits.set").order_by("id"))
        assert [entry.details for entry in entries] == [{"version": 1}, {"version": 2}]


def test_intraday_orders_keep_within_size_and_band_and_can_always_shrink(members):
    a, b, _c = members
    large = f"/intraday/orders/{sell(a, 100, 10)['id']}"
    limit(a, intraday={"max_mw": "50", "max_buy_price": "400", "min_sell_price": "20"})

    assert sell(a, "50.1", 80, 422)["errors"][0]["field"] == "quantity"
    assert "hard limit of 20.00 EUR" in sell(a, 1, "19.99", 422)["detail"]
    buy(a, 1, "400.01", 422, interval=16)
    sell(a, 50, 20), buy(a, 1, 400, interval=16), sell(b, 60, 10)
    assert "hard limit" in a.pages.post("/intraday", body("sell", 51, 80), expect=422)
    commands = [{"enter": body("sell", mw, 80)} for mw in (1, 51)]
    assert (
        a.api.post("/intraday/batches", {"commands": commands}, expect=422)["errors"][0]["row"] == 2
    )

    a.api.patch(large, {"quantity": "90", "price": "11"})
    a.api.patch(large, {"quantity": "91"}, expect=422)
    a.api.patch(large, {"quantity": "40", "price": "10"}, expect=422)
    assert a.api.delete(large)["status"] == "cancelled"


def test_a_share_counts_both_segments_and_unpaid_trades(members):
    a, b, _c = members
    other = str(exchange.add_portfolio(a, "Other"))
    whole = day_ahead.limit(a).limit_cents
    assert whole == 1_000_000
    limit(a, shares=[share(a, 10)])  # 1,000 EUR
    sell(b, 4, 100), buy(a, 4, 100)
    day_ahead.send(a, {1: day_ahead.buy(3, 100)})

    assert "only 300.00 EUR is free" in buy(a, "3.1", 100, 422)["detail"]
    day_ahead.send(a, {1: day_ahead.buy("6.1", 100)}, expect=422)
    resting = buy(a, 3, 100)
    buy(a, 50, 100, portfolio_id=other)
    anew = [{"cancel": {"order_id": resting["id"]}}, {"enter": body("buy", 3, 100)}]
    a.api.post("/intraday/batches", {"commands": anew})

    limit(a, shares=[share(a, 0)])
    day_ahead.send(a, {1: day_ahead.buy(2, 100)})
    sell(a, 1, 200)
    a.api.delete(day_ahead.orders_path(a))


def test_a_share_is_free_again_once_its_trades_are_paid(portal):
    a, b = exchange.member(portal, "Alpha", 10_000), exchange.member(portal, "Beta")
    limit(a, shares=[share(a, 10)])
    exchange.trade(portal, [(a, 9), (b, -9)], price=100)
    portal.move_to("2027-01-12 12:30")  # settled, and not paid
    with portal.tx() as tx:
        netting = tx.first(select(Netting).filter_by(company_id=a.company_id))
    buy(a, 2, 100, 422, day="2027-01-12", interval=20)
    with portal.tx() as tx:
        paid = tx.get(Netting, netting.id)
        paid.open_cents = paid.unpaid_cents = 0
    buy(a, 9, 100, day="2027-01-12", interval=20)


@on_postgresql
def test_orders_sent_at_once_do_not_overrun_a_share(members):
    a = members[0]
    limit(a, shares=[share(a, 10)])
    requests = [("POST", "/intraday/orders", body("buy", 6, 100))] * 2
    for day in ("2027-01-12", "2027-01-13"):
        orders = day_ahead.body({1: day_ahead.buy(6, 100)})
        requests.append(("PUT", day_ahead.orders_path(a, day), orders))
    with ThreadPoolExecutor(4) as pool:
        statuses = list(pool.map(lambda each: a.api.send(*each).status_code, requests))
    assert statuses.count(422) == 3 and day_ahead.limit(a).reserved_cents == 60_000


def test_a_curve_beyond_the_limits_can_stay_or_shrink_but_not_grow(portal, members):
    day_ahead.set_terms(portal, max_blocks=5)
    a = members[0]
    stood = [(50, 20), (50, 2), (500, 2), (500, 0)]
    block = {"name": "B", "price": "5", "periods": [{"period": 1, "quantity": "-30"}]}
    day_ahead.send(a, {1: stood}, blocks=[block])
    limit(a, day_ahead={"max_mw": "15", "max_buy_price": "300", "min_sell_price": "10"})

    day_ahead.send(a, {1: stood, 2: day_ahead.buy(15, 300)})
    day_ahead.send(a, {1: [(50, 18), (50, 1), (400, 1), (400, 0)]})
    refused = day_ahead.send(a, {1: day_ahead.buy(10, 400)}, expect=422)
    assert refused["detail"].startswith("00:00–01:00: This buys at up to 400.00 EUR")
    day_ahead.send(a, {3: [("0.10", -1), (1000, -1)]}, expect=422)
    day_ahead.send(a, {}, blocks=[block | {"price": "6"}])
    day_ahead.send(a, {}, blocks=[block | {"price": "5"}], expect=422)
    file = {"file": upload("Interval,40,40\n7,16,0\n")}
    assert (
        "16 MW is above"
        in a.api.put(f"{day_ahead.orders_path(a)}/file", file, expect=422)["detail"]
    )


@on_sqlite
def test_one_portfolio_beyond_a_limit_or_share_refuses_the_file_of_all(members):
    a = members[0]
    solar = exchange.add_portfolio(a, "Solar")
    limit(a, day_ahead={"max_mw": "15"}, shares=[share(a, 10, solar)])
    for mw, cause in (16, "hard limit of 15 MW"), (11, "10 per cent"):
        table = "portfolio,period,price,quantity\nMain,1,9,1\nMain,1,9,0\n"
        file = {"file": upload(f"{table}Solar,1,100,{mw}\nSolar,1,100,0\n")}
        detail = a.api.post(f"{day_ahead.AUCTION}/orders/file", file, expect=422)["detail"]
        assert detail.startswith("Solar: ") and cause in detail
    assert day_ahead.standing(a) == {}


def test_memo_is_refused_without_figures_and_the_member_is_told(portal, members):
    a, memo = members[0], exchange.operator(portal)
    limit(a, intraday={"max_mw": "17"}, day_ahead={"max_mw": "17"})
    mail = {"portfolio_id": str(a.portfolio_id), "requested_at": "2027-01-11T09:55+01:00"}
    forms = {
        "/intraday/on-behalf": f"day,interval,side,quantity,price\n{DAY},15,buy,18,80\n",
        f"{day_ahead.AUCTION}/on-behalf": "Interval,40,40\n7,18,0\n",
    }
    for path, form in forms.items():
        refused = memo.api.post(path, mail | {"file": upload(form)}, expect=422)
        assert "hard limits" in refused["detail"] and "17" not in refused["detail"]
    assert sum("e-mail are not entered" in each.subject for each in a.mail()) == 2
    assert book(a) == [] and day_ahead.standing(a) == {}


def test_capacity_bids_keep_within_the_limits_by_page_api_and_document(auction, alpha):
    bid(alpha, auction, (20, "9"))
    limit(alpha, capacity={"max_mw": "10", "max_buy_price": "5"})

    assert bid(alpha, auction, (1, "1"), (1, "9.1"), expect=422)["errors"][0]["row"] == 2
    assert "hard limit" in alpha.pages.post(f"{auction}/bids", grid(("5", "9.5"), based_on=1), 422)
    answer = send(
        alpha,
        bid_document(bid_series("a", auction, (20, "1")), bid_series("b", auction, (20, "1"))),
    )
    assert (answer.status, answer.series) == (422, {"b": ["A42"]})
    bid(alpha, auction, (15, "8"), (15, "8"), expect=422)
    bid(alpha, auction, (15, "8"), (10, "5"))
    alpha.api.delete(f"{auction}/bids")
    assert standing(alpha, auction) == []


@on_sqlite
def test_standing_bids_beyond_a_later_limit_are_not_entered(portal, alpha):
    portal.set_time("2027-03-09 08:00")
    today, path = daily(portal, offered_mw=20), "/capacity/standing-bids/MK-RS"
    alpha.api.put(path, {"bids": [{"mw": 5, "price": "9"}]})
    limit(alpha, capacity={"max_buy_price": "5"})
    assert "will not be entered" in alpha.pages.get("/capacity/standing-bids")
    listed = alpha.api.get("/capacity/standing-bids")["items"]
    assert [each["direction"] for each in listed if each["warnings"]] == ["MK-RS"]
    refused = alpha.api.put(path, {"bids": [{"mw": 4, "price": "9"}]}, expect=422)
    assert len(refused["errors"]) == 1

    portal.move_to("2027-03-09 09:00")

    assert standing(alpha, today) == []
    assert "hard limits" in next(m.body for m in alpha.mail() if "not entered" in m.subject)


def test_mfrr_capacity_and_energy_have_limits_of_their_own(market):
    alpha = market.alpha
    market.announce()
    energy = {"max_mw": "8", "min_sell_price": "50", "max_buy_price": "70"}
    limit(alpha, mfrr_capacity={"min_sell_price": "5"}, mfrr_energy=energy)
    assert len(bid_reserve(alpha, CAPACITY, row("all", "down", 9, "4"), expect=422)["errors"]) == 1
    bid_reserve(alpha, CAPACITY, row("all", "down", 9, "5"))

    market.open_day()
    for beyond in (("up", 9, "90"), ("up", 1, "49"), ("down", 1, "71")):
        refused = bid_reserve(alpha, ENERGY, row("all", *beyond, unit="Dam"), expect=422)
        assert "hard limit" in refused["detail"]
    bid_reserve(alpha, ENERGY, row("all", "up", 8, "50", unit="Dam"))
    limit(alpha, mfrr_energy={"max_mw": "0"})
    bid_reserve(alpha, ENERGY, row("9-12", "up", 7, "50", unit="Dam"))
    bid_reserve(alpha, ENERGY)


@on_sqlite
def test_a_bid_sheet_beyond_the_limits_is_excluded_and_another_can_be_withdrawn(portal, alpha):
    auction = announce(portal)
    portal.office.api.post(f"{auction}/by-email", office.SWITCH)
    portal.set_time("2027-02-09 11:00")
    limit(alpha, capacity={"max_buy_price": "5"})
    office.enter(portal, auction, (5, "9.5"))
    within = office.enter(portal, auction, (5, "5"), at="2027-02-09 10:10")
    assert office.standings(alpha) == ["excluded", "counts"]
    office.withdraw(portal, within, "2027-02-09 10:20")
    assert standing(alpha, auction) == []


@on_sqlite
def test_an_emailed_mfrr_set_is_refused_and_its_provider_told(market):
    alpha = market.alpha
    market.announce()
    limit(alpha, mfrr_capacity={"max_mw": "4"})
    market.office.api.post(f"{CAPACITY}/by-email", {"reason": "Cut", "email": "bids@example.com"})
    mailed = {"company_id": str(alpha.company_id), "received_at": winter("2027-01-11 10:00")}
    mailed |= {"file": upload("period,direction,mw,price\n1,up,5,2"), "scan": SCAN}
    refused = market.office.api.post(f"{CAPACITY}/emailed-bids", mailed, expect=422)
    assert refused["detail"].startswith("The orders are beyond the hard limits")
    assert "are not entered" in alpha.mail()[-1].subject
