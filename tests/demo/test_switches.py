"""A visitor takes any company's place, and misses a deadline."""

import re
from datetime import date, datetime
from decimal import Decimal

import pytest
from sqlmodel import func, select

from app.billing import debts
from app.billing.models import Invoice, Payment, Statement
from app.core.market_time import HOUR
from app.demo import cast
from app.runtime.access import Organisation
from tests.capacity.market import announce, bid
from tests.support.clients import ApiClient
from tests.support.databases import on_sqlite

pytestmark = on_sqlite

ALL_ON = {"traders": True, "bank": True, "signing": True}


def test_a_visitor_acts_for_any_company(demo):
    firm = cast.RIVALS[3]
    listed = demo.pages.get("/demo?companies-search=Tara").html
    (path,) = re.findall(r'action="(/demo/sign-in\?company=[^"]+)"', listed)
    assert firm.name in demo.pages.post(path)
    demo.pages.post("/demo/sign-in?company=nonsense", expect=404)

    made = demo.user(cast.OFFICE_EMAIL).api.post("/simulation/credentials", {"eic": firm.eic})
    secret, form = (made["client_id"], made["client_secret"]), {"grant_type": "client_credentials"}
    token = demo.api.http.post("/oauth/token", data=form, auth=secret).json["access_token"]
    order = {"day": "2027-02-17", "interval": 20, "side": "buy", "quantity": "1", "price": "1"}
    ApiClient(demo.app, token).post("/intraday/orders", order)


def test_without_traders_and_bank_nobody_bids_or_pays(demo):
    office = demo.user(cast.OFFICE_EMAIL)
    assert office.api.get("/simulation/switches") == ALL_ON

    assert "are set" in demo.pages.post("/demo/switches", {"signing": "on"})
    assert office.api.get("/simulation/switches") == ALL_ON | {"traders": False, "bank": False}
    demo.move_to("2027-02-19 10:50")

    result = demo.api.get("/day-ahead/auctions/2027-02-20/result")
    assert Decimal(result["volume_mwh"]) == 0
    with demo.tx() as tx:
        came_in = select(Payment.party).where(Payment.day > date(2027, 2, 17), Payment.cents > 0)
        assert set(tx.all(came_in)) <= {"MEMO"}  # which draws on a defaulter's deposit
        assert tx.first(select(func.max(Statement.last_day))) == date(2027, 2, 19)


@pytest.mark.parametrize("switched_on_again", [False, True])
def test_a_winner_misses_the_annexs_deadline_unless_signing_is_on(demo, switched_on_again):
    office, own = demo.user(cast.OFFICE_EMAIL), demo.user(cast.OWN.email)
    office.api.put("/simulation/switches", ALL_ON | {"signing": False})
    week = {"direction": "MK-BG", "horizon": "weekly", "start": "2027-02-22", "end": "2027-02-28"}
    auction = announce(
        demo, offered_mw=5, opens="2027-02-17 10:20", closes="2027-02-17 11:00", **week
    )
    bid(own, auction, (5, "2.5"))

    def annex():
        annexes = own.api.get("/capacity/annexes")["items"]
        return next(each for each in annexes if auction.endswith(each["auction_id"]))

    demo.skip_to("2027-02-17 13:00")
    due_at = datetime.fromisoformat(annex()["due_at"])
    demo.skip_to((due_at - HOUR).isoformat())
    assert annex()["status"] == "to-sign"
    if switched_on_again:
        office.api.put("/simulation/switches", ALL_ON)
    demo.skip_to((due_at + 12 * HOUR).isoformat())

    assert annex()["status"] == ("returned" if switched_on_again else "missed")
    promises = own.api.get("/capacity/promises?limit=1000")["items"]
    (state,) = {each["state"] for each in promises if auction.endswith(each["auction_id"])}
    assert (state == "taken-away") != switched_on_again


def test_the_bank_pays_what_is_overdue_once_it_is_on_again(demo):
    office = demo.user(cast.OFFICE_EMAIL)
    office.api.put("/simulation/switches", ALL_ON | {"bank": False})
    own = (
        Invoice.books == Organisation.MEPSO,
        Invoice.company_id == demo.user(cast.OWN.email).company_id,
    )

    def overdue():
        with demo.tx() as tx:
            return [d for d in debts.unsettled(tx, *own, Invoice.due_on < tx.today) if d.cents > 0]

    demo.skip_to("2027-02-27 09:00")
    assert overdue()
    office.api.put("/simulation/switches", ALL_ON)
    demo.skip_to("2027-02-27 09:01")
    assert overdue() == []
