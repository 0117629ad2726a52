import pytest

from app.core.refusal import Conflict
from app.demo.cast import invented_eic
from app.exchange.market import products
from app.exchange.market.models import OrderType, Product
from tests.exchange.exchange import iso, refusing_rule, subjects
from tests.support.databases import on_sqlite


def statuses(portal):
    return [each["status"] for each in portal.api.get("/exchange/products")["items"]]


@pytest.mark.rule("MKT 25/products")
def test_a_suspended_product_loses_its_orders_and_takes_none(portal, operator, alpha, cancelled):
    stop = {"products": ["day-ahead"], "reason": "Fault"}
    first = operator.api.post("/exchange/measures/suspension", stop)
    assert cancelled == [(None, ["day-ahead"])]
    assert subjects(alpha) == ["Trading is suspended: Day-ahead interval"]
    assert (refusing_rule(alpha), refusing_rule(alpha, Product.INTRADAY)) == (
        "MKT 25/products",
        None,
    )
    operator.api.post(
        "/exchange/measures/suspension", stop | {"products": ["intraday-block"], "withdraw": True}
    )
    assert statuses(portal) == ["suspended", "not-listed", "listed", "withdrawn"]
    operator.api.post(f"/exchange/measures/{first['id']}/lift")
    operator.api.post(f"/exchange/measures/{first['id']}/lift", expect=409)
    assert (refusing_rule(alpha), statuses(portal)) == (
        None,
        ["listed", "not-listed", "listed", "withdrawn"],
    )


@on_sqlite
@pytest.mark.rule("MKT 26/crisis")
def test_a_crisis_suspends_a_segment_and_both_ends_are_announced(portal, operator, alpha):
    crisis = operator.api.post(
        "/exchange/measures/crisis", {"segments": ["intraday"], "reason": "Decree"}
    )
    assert (refusing_rule(alpha), refusing_rule(alpha, Product.INTRADAY)) == (None, "MKT 26/crisis")
    operator.api.post(f"/exchange/measures/{crisis['id']}/lift")
    assert refusing_rule(alpha, Product.INTRADAY) is None
    public = [each["subject"] for each in portal.api.get("/exchange/notices")["items"]]
    assert public[::-1] == subjects(alpha) == ["A crisis is declared", "The crisis is over"]


@on_sqlite
@pytest.mark.rule("OPS 17/restrict")
def test_a_barred_order_type_is_named_and_the_others_go_on(portal, operator, alpha):
    body = {"order_types": ["price-independent", "iceberg"], "reason": "Outage"}
    operator.api.post("/exchange/measures/restriction", body)
    assert subjects(alpha) == ["Order types are barred: Day-ahead order at any price, Iceberg"]
    with portal.tx() as tx:
        products.require_open(tx, Product.DAY_AHEAD, OrderType.CURVE)
        with pytest.raises(Conflict, match="OPS 17/restrict"):
            products.require_open(tx, Product.DAY_AHEAD, OrderType.PRICE_INDEPENDENT)


@pytest.mark.rule("MKT 6/notices")
def test_a_notice_is_public_mailed_to_members_and_says_how_long_an_outage_lasts(
    portal, operator, alpha
):
    outsider = portal.company("Outsider", eic=invented_eic("Outsider"))
    notice = {"kind": "outage", "subject": "Outage", "text": "100% <down>"}
    operator.api.post("/exchange/notices", notice, expect=422)
    times = {"starts_at": iso("2027-01-11 10:00"), "ends_at": iso("2027-01-11 10:30")}
    operator.api.post("/exchange/notices", notice | times)
    assert "should last until 2027-01-11 10:30" in alpha.mail()[0].body
    assert outsider.mail() == []
    assert "100% <down>" in portal.pages.get("/exchange/notices")


@pytest.mark.rule("MKT 6/calendar")
def test_a_day_without_payments_is_no_working_day_but_is_traded(portal, desk, alpha):
    def day(text):
        month = portal.api.get(f"/exchange/calendar?month={text[:7]}")["items"]
        found = month[int(text[8:]) - 1]
        return found["hours"], found["working"], found["next_working_day"]

    assert day("2027-01-15") == (24, True, "2027-01-18")
    desk.api.post(
        "/exchange/calendar/payment-stops", {"day": "2027-01-18", "reason": "Banks closed"}
    )
    assert (day("2027-01-15"), day("2027-01-18")) == (
        (24, True, "2027-01-20"),  # Tuesday is Epiphany
        (24, False, "2027-01-20"),
    )
    assert subjects(alpha) == ["2027-01-18 is no working day for clearing"]
    desk.api.post(
        "/exchange/calendar/payment-stops", {"day": "2027-01-08", "reason": "Past"}, expect=422
    )
    desk.api.delete("/exchange/calendar/payment-stops/2027-01-18")
    assert day("2027-01-18")[1]
    assert (day("2027-03-28")[0], day("2027-10-31")[0], day("2027-01-01")[1]) == (23, 25, False)
