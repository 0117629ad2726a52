"""From signing up to a settled trade, and what a visitor cannot do."""

import re
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest
from sqlmodel import func, select

from app.billing import debts
from app.billing.models import Invoice
from app.core.refusal import Forbidden
from app.demo import cast, members
from app.intraday.models import Order
from app.participants.accounts import links, people, sessions
from app.participants.models import ApiCredential, PasswordLink, Person, SignIn
from app.runtime import scheduler
from tests.complaints.disputes import filing
from tests.demo.practice.trading import AUCTION, bid, failing_jobs
from tests.participants.test_accounts import Account, sign_up
from tests.support.clients import ApiClient
from tests.support.databases import on_sqlite

pytestmark = [on_sqlite, pytest.mark.rule("OPS 16/simulation")]


def test_a_visitor_signs_up_joins_and_trades_in_both_markets(practice, operator):
    pages = Account(practice, sign_up(practice)).pages
    assert "Join the practice market" in pages.get("/")
    assert "are admitted" in pages.post("/practice/join")
    shown = pages.post("/practice/program", {"name": "Robot"}).text
    secret = re.search(r"Client id (\S+) Client secret (\S+)", shown).groups()
    form = {"grant_type": "client_credentials"}
    token = practice.api.http.post("/oauth/token", data=form, auth=secret).json["access_token"]
    ana = practice.user("ana@example.com")
    ana.api = ApiClient(practice.app, token)

    bid(ana)
    order = {"day": "2027-02-17", "interval": 15, "side": "buy", "quantity": "1", "price": "500"}
    ana.api.post("/intraday/orders", order)
    operator.api.post("/simulation/clock", {"now": "2027-02-17T10:50:00+01:00"})

    assert [each["quantity"] for each in ana.api.get(f"{AUCTION}/own-result")["items"]] == ["5.0"]
    trades = ana.api.get("/exchange/trades")["items"]
    assert sorted(each["mw"] for each in trades) == ["1.0", "5.0"]
    assert failing_jobs(operator) == []


@pytest.mark.thorough
def test_the_bank_pays_for_a_real_company_only_on_its_order(practice, operator, member):
    careless, seller = practice.company("Beta"), practice.company("Gamma")
    for each in careless, seller:
        each.api.post("/practice/join")
    careless.api.put("/practice/standing-order", {"kept": False})
    for each, mw in (member, 5), (careless, 5), (seller, -5):
        bid(each, mw)

    practice.move_to("2027-02-19 09:55")
    assert member.api.get("/practice")["debts_mkd"] == "0.00"
    assert Decimal(careless.api.get("/practice")["debts_mkd"]) > 0
    assert careless.api.post("/practice/payment")["debts_mkd"] == "0.00"
    careless.api.post("/practice/payment", expect=409)

    practice.move_to("2027-02-22 12:00")
    (default,) = operator.api.get("/clearing/defaults")["items"]
    assert default["company_id"] == str(careless.company_id)
    assert seller.api.get("/clearing/nettings")["items"]
    with practice.tx() as tx:
        assert not debts.unsettled(tx, Invoice.company_id == seller.company_id)
    assert failing_jobs(operator) == []


@pytest.mark.thorough
def test_the_bank_has_paid_in_time_while_the_portal_was_off(practice, operator, member):
    bid(member)
    practice.move_to("2027-02-17 16:00")
    practice.set_time("2027-02-19 09:00")  # the debts fell due on the 18th
    practice.move_to("2027-02-19 10:00")

    assert [task for task in operator.tasks() if "statement" in task] == []
    assert operator.api.get("/clearing/defaults")["items"] == []
    assert member.api.get("/practice")["debts_mkd"] == "0.00"


def test_joining_again_admits_newcomers_and_undoes_nothing_of_memos(practice, operator, member):
    colleague = member.colleague("bidding")
    (trader,) = member.api.get("/exchange/membership")["traders"]
    operator.api.post(f"/exchange/traders/{trader['id']}/refuse", {"reason": "Misconduct"})
    colleague.api.post("/practice/join", expect=403)

    after = member.api.post("/practice/join")

    traders = member.api.get("/exchange/membership")["traders"]
    assert sorted(each["status"] for each in traders) == ["certified", "refused"]
    assert (after["deposit_mkd"], after["eic"][:3]) == ("150000000.00", "99X")
    member.api.post("/practice/deposit", expect=409)


def test_a_begun_application_gives_way(practice):
    user = practice.company("Alpha")
    user.api.post("/applications", {"procedure": "exchange"})
    assert user.api.post("/practice/join")["is_member"]


def test_only_staff_move_the_clock(practice, operator, member):
    later = {"now": "2027-02-17T11:00:00+01:00"}
    practice.api.post("/simulation/clock", later, expect=401)
    member.api.post("/simulation/clock", later, expect=403)
    member.pages.post("/practice/clock/step", expect=403)
    assert practice.pages.post("/practice/clock/step").path == "/sign-in"
    operator.api.post("/simulation/clock", {"now": "2027-02-25T11:00:00+01:00"}, expect=422)
    assert practice.api.get("/clock")["now"] == "2027-02-17T10:20:00+01:00"

    assert "It is now" in operator.pages.post("/practice/clock", {"now": "2027-02-17 10:30"})
    assert practice.api.get("/clock")["now"] == "2027-02-17T10:30:00+01:00"


def test_nobody_gets_in_as_an_invented_person(practice):
    paths = [rule.rule for rule in practice.app.url_map.iter_rules()]
    assert {path for path in paths if "/demo" in path or "/simulation" in path} == {
        "/api/v1/simulation/clock"
    }
    assert not (practice.runtime.config.data / "demo.json").exists()
    for email in members.OPERATOR_EMAIL, cast.OWN.email:
        given = {"company_name": "Alpha", "name": "Ana", "email": email}
        assert "gets no mail" in practice.pages.post("/sign-up", given, expect=422)
    with practice.tx() as tx:
        assert not any(person.password_hash for person in tx.all(select(Person)))
        assert not any(tx.first(select(kind)) for kind in (ApiCredential, PasswordLink, SignIn))
        with pytest.raises(Forbidden):  # as if an identity provider had vouched for the address
            sessions.start(tx, people.with_email(tx, members.OPERATOR_EMAIL), complete=True)


def test_invented_traders_keep_their_pace_however_often_schedulers_run(practice):
    def orders_after_a_round(seconds):
        practice.clock.now += timedelta(seconds=seconds)
        practice.clock.real += timedelta(seconds=seconds)
        scheduler.tick(practice.runtime)
        with practice.tx() as tx:
            return tx.first(select(func.count()).select_from(Order))

    first, at_once, later = map(orders_after_a_round, (1, 1, 60))
    assert first == at_once < later


def test_a_notice_goes_to_no_address_that_its_owner_has_not_confirmed(practice, member):
    for address in "stranger@example.com", member.email:
        contact = {"name": "Ana", "email": address, "telephone": "02 111"}
        before = len(practice.mail(member.email))
        member.api.post("/complaints", filing(contact=contact))
        assert len(practice.mail(member.email)) == before + 1
    assert practice.mail("stranger@example.com") == []


def test_joining_gives_no_right_to_more_invitations(member, monkeypatch):
    monkeypatch.setattr(links, "_FROM_A_NEWCOMER", replace(links._FROM_A_NEWCOMER, attempts=0))
    invitation = {"name": "Ana", "email": "ana@example.com", "roles": ["bidding"]}
    member.api.post("/company/invitations", invitation, expect=429)


def test_joining_says_so_if_staff_have_removed_the_invented_operator(practice):
    with practice.tx() as tx:
        people.with_email(tx, members.OPERATOR_EMAIL).removed_at = tx.now
    refusal = practice.company("Alpha").api.post("/practice/join", expect=409)
    assert "invented" in refusal["detail"]
