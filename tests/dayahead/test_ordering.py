import io
from concurrent.futures import ThreadPoolExecutor

import pytest
import xlwt
from sqlalchemy.exc import DBAPIError
from sqlmodel import select, update

from app.dayahead.models import OrderSet
from app.exchange.market import products
from app.exchange.market.models import OrderType
from app.runtime.access import Role
from app.runtime.models import ArchiveEntry
from tests.dayahead.market import (
    AUCTION,
    CLOSES,
    DAY,
    PAGE,
    RESULTS,
    body,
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
from tests.exchange.exchange import add_portfolio, certify, member, operator
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite


@pytest.mark.rule("OPS 5/gate")
def test_the_book_is_open_from_45_days_before_until_10_35_on_the_day_before(portal, alpha):
    portal.set_time("2027-01-10 23:59:59")
    assert (
        "opens on 2027-01-11 00:00"
        in send(alpha, {1: buy(1, 50)}, "2027-02-25", expect=409)["detail"]
    )
    portal.set_time("2027-01-11 00:00")
    send(alpha, {1: buy(1, 50)}, "2027-02-25")
    portal.set_time("2027-01-11 10:34:59")
    send(alpha, {1: buy(1, 50)})
    portal.set_time(CLOSES)
    assert send(alpha, {1: buy(2, 50)}, expect=409)["rule"] == "OPS 5/gate"
    assert alpha.api.delete(orders_path(alpha), expect=409)["rule"] == "OPS 5/gate"
    assert standing(alpha) == {1: buy(1, 50)}
    portal.move_to("2027-01-11 10:44:59")
    portal.api.get(f"{AUCTION}/result", expect=404)
    portal.move_to(RESULTS)
    portal.api.get(f"{AUCTION}/result")


@pytest.mark.rule("OPS 2/replace")
def test_only_a_portfolios_last_order_counts_and_a_colleague_can_cancel_it(portal, alpha, beta):
    solar = add_portfolio(alpha, "Solar")
    send(alpha, {1: buy(9, 50), 2: buy(9, 50), 3: buy(9, 50)})
    send(alpha, {1: buy(1, 50)}, portfolio=solar)
    alpha.api.patch(orders_path(alpha), body({1: buy(4, 50), 2: []}))
    assert standing(alpha) == {1: buy(4, 50), 3: buy(9, 50)}
    send(beta, {1: sell(20, 40), 2: sell(20, 40)})
    send(beta, {1: sell(20, 40)}, "2027-01-13")
    certify(beta.colleague(Role.BIDDING)).api.delete(orders_path(beta, "2027-01-13"))
    assert standing(beta, "2027-01-13") == {}
    portal.move_to(RESULTS)
    assert prices(portal) == {1: ("40.00", "5.0")}


@on_sqlite
def test_a_colleagues_change_is_not_overwritten_unseen(alpha):
    send(alpha, {1: buy(1, 50)}, based_on=0)
    assert "to version 1" in send(alpha, {1: buy(2, 50)}, based_on=0, expect=409)["detail"]
    assert send(alpha, {1: buy(2, 50)}, based_on=1)["version"] == 2
    versions = alpha.api.get(f"{orders_path(alpha)}/versions")["items"]
    assert [(each["version"], each["exposure"]) for each in versions] == [
        (2, "100.00"),
        (1, "50.00"),
    ]


@on_sqlite
@pytest.mark.rule("OPS 3/curve")
@pytest.mark.rule("OPS 2/monotone")
def test_a_days_orders_are_refused_whole_with_interval_point_and_rule(alpha):
    longest = [(n + 1, 256 - n) for n in range(256)]
    valid = {1: [("0.1", "0.1"), (1000, "-0.1")], 2: longest, 24: [(5, 1), (6, 1)]}
    send(alpha, valid)
    for curve, rule, message in [
        ([(5, 1)], "OPS 3/curve", "Interval 3, point 1: An order has 2 to 256 points"),
        ([*longest, (300, 0)], "OPS 3/curve", "point 257: An order has 2 to 256 points"),
        ([("0.09", 1), (5, 0)], "OPS 3/curve", "point 1: A price is from 0.10 to 1000.00"),
        ([(5, 1), ("1000.01", 0)], "OPS 3/curve", "point 2: A price is from"),
        ([("0.125", 1), (6, 0)], "OPS 3/curve", "point 1: A price has at most two decimals"),
        ([(5, 1), (6, "0.05")], "OPS 3/curve", "point 2: A quantity has at most one decimal"),
        ([(5, 0), (6, "-100000.1")], "OPS 3/curve", "point 2: A quantity is at most"),
        ([(6, 1), (5, 0)], "OPS 3/curve", "point 2: The points go by rising price"),
        ([(5, 1), (6, "1.1")], "OPS 2/monotone", "Interval 3, point 2: A purchase cannot grow"),
        ([(5, -2), (6, "-1.9")], "OPS 2/monotone", "point 2: A sale cannot shrink"),
    ]:
        found = problem(send(alpha, {1: buy(7, 70), 3: curve}, expect=422))
        assert found[0] == rule and message in found[1]
    twice = {"orders": body({1: buy(1, 5)})["orders"] * 2}
    assert problem(alpha.api.put(orders_path(alpha), twice, expect=422))[0] == "OPS 2/replace"
    assert list(standing(alpha)) == [1, 2, 24]


@on_sqlite
@pytest.mark.rule("MKT 5/interval")
@pytest.mark.parametrize("minutes", [60, 30, 15])
@pytest.mark.parametrize(("day", "hours"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_each_interval_of_a_clock_change_is_traded_alone(portal, alpha, beta, minutes, day, hours):
    set_terms(portal, minutes=minutes)
    eve, count = f"{day[:-2]}{int(day[-2:]) - 1}", hours * 60 // minutes
    portal.set_time(f"{eve} 10:00")
    assert problem(send(alpha, {count + 1: buy(10, 500)}, day, expect=422))[0] == "MKT 5/interval"
    send(alpha, {n: buy(10, 500) for n in range(1, count + 1)}, day)
    send(beta, {n: sell(20, n) for n in range(1, count + 1)}, day)
    portal.move_to(f"{eve} 10:45")
    result = portal.api.get(f"/day-ahead/auctions/{day}/result")
    assert [p["price"] for p in result["periods"]] == [f"{n}.00" for n in range(1, count + 1)]
    assert result["volume_mwh"] == f"{hours * 10}.000"
    at_two = [p["starts_at"][11:] for p in result["periods"] if p["label"].startswith("02:00")]
    assert at_two == ([] if hours == 23 else ["02:00:00+02:00", "02:00:00+01:00"])


@on_sqlite
def test_a_day_that_has_begun_keeps_its_terms(portal, alpha):
    send(alpha, {1: buy(1, 50)})
    set_terms(portal, minutes=15, min_price="-500")
    assert portal.api.get(AUCTION)["minutes"] == 60
    assert f"keep their terms: {DAY}" in alpha.mail()[-1].body
    assert problem(send(alpha, {1: sell(1, -5)}, expect=422))[0] == "OPS 3/curve"
    assert send(alpha, {96: sell(8, -100)}, "2027-01-13")["exposure"] == "200.00"


@on_sqlite
@pytest.mark.rule("OPS 3/price-independent")
def test_an_order_at_any_price_has_the_two_limits_and_one_quantity(portal, alpha, beta):
    any_price = [("0.1", 5), (1000, 5)]
    send(alpha, {1: any_price})
    with operator(portal).tx() as tx:
        barred = products.Restriction(reason="Outage", order_types=[OrderType.PRICE_INDEPENDENT])
        products.restrict(tx, barred)
    assert send(alpha, {1: any_price, 2: any_price}, expect=409)["rule"] == "OPS 17/restrict"
    send(alpha, {1: any_price, 2: [("0.1", 5), ("999.99", 5)]})
    send(beta, {1: sell(9, 1000), 2: sell(9, 1000)})
    portal.move_to(RESULTS)
    assert prices(portal) == {1: ("1000.00", "5.0")}


@pytest.mark.rule("OPS 4/limit")
def test_the_largest_exposure_of_all_open_orders_must_fit_the_limit(portal):
    small = member(portal, "Small", limit_eur=1000)
    send(small, {1: [(20, 16), (100, 0)]})  # 500 EUR, at 50 EUR/MWh
    check = small.api.post(f"{orders_path(small, '2027-01-13')}/check", body({1: buy(1, "500.01")}))
    assert (check["limit_left"], check["fits"]) == ("-0.01", False)
    assert send(small, {1: buy(1, "500.01")}, "2027-01-13", expect=422)["rule"] == "OPS 4/limit"
    send(small, {1: buy(1, 500), 2: sell(900, 50)}, "2027-01-13")
    assert limit(small).free_cents == 0
    small.api.delete(orders_path(small))
    assert limit(small).free_cents == 50_000


def test_two_orders_racing_for_the_last_of_a_limit_cannot_both_pass(portal):
    small = member(portal, "Small", limit_eur=1000)
    paths = [orders_path(small, f"2027-01-{day}") for day in (12, 13)]
    paths += [orders_path(small, portfolio=add_portfolio(small, name)) for name in "AB"]
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda path: small.api.send("PUT", path, body({1: buy(6, 100)})), paths)
    assert sorted(answer.status_code for answer in answers) == [200, 422, 422, 422]
    assert limit(small).reserved_cents == 60_000


@on_sqlite
@pytest.mark.rule("MKT 29/order")
def test_orders_need_a_certified_trader_and_an_own_portfolio(portal, alpha, beta):
    clerk = alpha.colleague(Role.BIDDING)
    refused = clerk.api.put(orders_path(alpha), body({1: buy(1, 50)}), expect=403)
    assert refused["rule"] == "MKT 20/traders"
    send(beta, {1: buy(1, 50)}, portfolio=alpha.portfolio_id, expect=404)
    answer = send(alpha, {1: buy(1, 50)})
    assert (answer["auction_id"], answer["version"]) == ("DA-20270112", 1)
    assert answer["portfolio_id"] == str(alpha.portfolio_id)


@pytest.mark.rule("MKT 29/order")
def test_an_order_is_sealed_and_never_changes(portal, alpha, beta):
    send(alpha, {1: buy("77.7", "654.32")})
    office = operator(portal)
    beta.api.get(orders_path(alpha), expect=404)
    office.api.get(orders_path(alpha), expect=403)
    portal.move_to(CLOSES)
    with portal.tx() as tx:
        archived = str([entry.details for entry in tx.all(select(ArchiveEntry))])
    seen = [office.api.get(f"{AUCTION}/{part}") for part in ("bidders", "proof")]
    shown = str([*seen, office.pages.get(PAGE).text, archived, portal.mail()])
    assert "Alpha" in shown and "654.32" not in shown and "77.7" not in shown
    with pytest.raises(DBAPIError), portal.tx() as tx:
        tx.session.exec(update(OrderSet).values(packed=b""))


def xls_form(rows):
    workbook, file = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Orders")
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    workbook.save(file)
    return file.getvalue()


@on_sqlite
@pytest.mark.rule("OPS 17/on-behalf")
def test_memo_enters_and_withdraws_orders_that_a_member_has_mailed(portal, alpha):
    office, path = operator(portal), f"{AUCTION}/on-behalf"
    form = xls_form([["Interval", 40.5, 40.5], [7, 12.5, 0]])
    typed = {"portfolio_id": str(alpha.portfolio_id), "requested_at": "2027-01-11 09:50"}
    page = office.pages.post(f"{PAGE}/on-behalf", typed | {"file": attached(form, "form.xls")})
    assert "the member is told" in page and "12.5" not in page
    assert standing(alpha) == {7: [(40.5, 12.5), (40.5, 0)]}
    assert limit(alpha).reserved_cents == 50_625
    assert "as you asked" in alpha.mail()[-1].subject
    assert alpha.api.get(f"{orders_path(alpha)}/versions/1/form") == form
    again = typed | {"file": attached(form, "form.xls")}
    assert "already, as version 1" in office.pages.post(f"{PAGE}/on-behalf", again, expect=409)

    request = {"portfolio_id": str(alpha.portfolio_id), "requested_at": "2027-01-11T09:55+01:00"}
    office.api.post(path, request, expect=422)
    office.api.post(path, request | {"withdraw": True})
    assert standing(alpha) == {}
    send(alpha, {1: buy(1, 50)})
    stale = office.api.post(path, request | {"withdraw": True}, expect=409)
    assert "sent other orders later" in stale["detail"]
    portal.set_time(CLOSES)
    late = request | {"requested_at": "2027-01-11T10:30+01:00", "file": upload(form, "form.xls")}
    assert office.api.post(path, late, expect=409)["rule"] == "OPS 5/gate"


@on_sqlite
def test_a_member_that_usually_bids_is_reminded_an_hour_before_the_gate(portal, alpha, beta):
    early = member(portal, "Early")
    for day in ("2027-01-12", "2027-01-13", "2027-01-14"):
        for user in (alpha, early) if day == DAY else (alpha, beta, early):
            send(user, {1: buy(1, 50)}, day)
    send(early, {1: buy(1, 50)}, "2027-01-15")

    def reminded():
        subject = "You have no day-ahead orders for 2027-01-15 yet"
        return [u for u in (alpha, beta, early) if subject in [mail.subject for mail in u.mail()]]

    portal.move_to("2027-01-14 09:34:59")
    assert reminded() == []
    portal.move_to("2027-01-14 09:35")
    assert reminded() == [alpha]
    assert "Enter day-ahead orders for 2027-01-15" in alpha.tasks()
    send(alpha, {1: buy(1, 50)}, "2027-01-15")
    assert "Enter day-ahead orders for 2027-01-15" not in alpha.tasks()


@on_sqlite
def test_a_program_can_do_what_the_grid_does(portal, alpha):
    form = portal.api.get(f"{AUCTION}/order-form?format=csv").decode()
    filled = form.replace("3,02:00–03:00", "3,02:00–03:00,,8,0")
    alpha.api.put(f"{orders_path(alpha)}/file", {"file": upload(filled)})
    assert standing(alpha) == {3: [(50, 8), (100, 0)]}
    wrong = {"file": upload(filled.replace(",8,0", ",8,9"))}
    (error,) = alpha.api.put(f"{orders_path(alpha)}/file", wrong, expect=422)["errors"]
    assert (error["row"], error["column"], error["rule"]) == (4, "5", "OPS 2/monotone")

    later = orders_path(alpha, "2027-01-13")
    alpha.api.put(later, alpha.api.get(f"{later}/copy?day={DAY}"))
    file = alpha.api.get(f"{later}/versions/1/file")
    alpha.api.put(f"{orders_path(alpha, '2027-01-14')}/file", {"file": upload(file, "orders.xlsx")})
    assert standing(alpha, "2027-01-14") == standing(alpha)
    alpha.api.get(f"{later}/copy?day=2027-01-20", expect=422)
    days = portal.api.get("/day-ahead/auctions")["items"]
    assert (days[0]["day"], days[-1]["day"], days[-1]["status"]) == (DAY, "2027-02-25", "open")
