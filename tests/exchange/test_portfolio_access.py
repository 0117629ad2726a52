"""A trader who is kept from a portfolio neither sees nor touches it."""

import io
import re
import zipfile
from decimal import Decimal
from itertools import product
from types import SimpleNamespace
from uuid import uuid4

import pytest
from sqlmodel import select

from app.billing.models import Invoice
from app.core.exact import show_number
from app.dayahead.models import OrderSet
from app.exchange.membership.models import Portfolio
from app.exchange.settlement.models import Netting
from app.exchange.trades.models import Trade
from app.intraday.book import market_data
from app.intraday.models import Side
from app.runtime.access import Role
from app.runtime.long_work import working
from app.runtime.web import long_tables
from tests.dayahead import market as day_ahead
from tests.dayahead.market import DAY
from tests.exchange.exchange import add_portfolio, certify, member, operator
from tests.intraday.market import OF_DAY, book, buy, sell
from tests.support.databases import on_sqlite
from tests.support.routes import ARGUMENT, caller, routes

pytestmark = pytest.mark.rule("RS 12.3/confidential")

ACCESS = "/exchange/portfolio-access"
OTHER_MARKETS = re.compile(r"/(capacity|balancing|grid|account|password|sign-)")
NO_DATA = re.compile(r"openapi|reference|^/rules")  # large, and the same in every portal


def grant(admin, holder_id, extent="chosen", expect=None, **chosen):
    lists = {right: [*map(str, ids)] for right, ids in chosen.items()}
    return admin.api.put(f"{ACCESS}/{holder_id}", {"extent": extent, **lists}, expect=expect)


@pytest.fixture
def desk(portal):
    """`head` administers and trades Zebra, the first portfolio. `junior` has only Solar."""
    head = member(portal)
    with head.tx() as tx:
        tx.get(Portfolio, head.portfolio_id).name = "Zebra"
    junior = certify(head.colleague(Role.BIDDING, Role.FINANCE, name="Junior"))
    portal.set_time("2027-01-11 10:01")
    junior.portfolio_id = add_portfolio(head, "Solar")
    grant(head, junior.id, trade=[junior.portfolio_id])
    return SimpleNamespace(head=head, junior=junior, rival=member(portal, "Beta"))


def trade_a_day(portal, desk):
    """Let both portfolios trade in both segments until it is settled. Gives Zebra's orders."""
    head, junior, rival = desk.head, desk.junior, desk.rival
    day_ahead.send(head, {1: day_ahead.buy("37.3", 90)})
    day_ahead.send(junior, {1: day_ahead.buy(11, 90)})
    day_ahead.send(member(portal, "Gamma"), {1: day_ahead.buy(5, 90)})
    day_ahead.send(rival, {1: day_ahead.sell(100, 60)})
    day_ahead.send(head, {99: day_ahead.buy("61.7", 90)}, expect=422)
    portal.move_to("2027-01-12 10:00")
    day_ahead.send(head, {1: day_ahead.buy("83.9", 90)}, day="2027-01-13")
    sell(rival, 20, 50, day=DAY)
    buy(junior, 2, 50, day=DAY)
    orders = [buy(head, 3, price, day=DAY, reference=f"okapi-{price}") for price in (50, 40, 30)]
    *_others, withdrawn = orders
    operator(portal).api.post(f"/intraday/orders/{withdrawn['id']}/withdraw", {"reason": "Tapir"})
    for portfolio_id in str(head.portfolio_id), None:
        forecast = {"portfolio_id": portfolio_id, "mw": ["-71.9"] * 24}
        head.api.put(f"/position/{DAY}/forecast", forecast)
    (trade, *_rest) = head.api.get(f"/exchange/trades?portfolio_id={head.portfolio_id}")["items"]
    head.api.post(f"/exchange/trades/{trade['id']}/cancellation-request", {"reason": "Quagga"})
    complaint = {
        "kind": "objection",
        "subject": "Gnu",
        "description": "Wrong",
        "about": day_ahead.PAGE,
    }
    head.api.post(
        "/complaints",
        complaint
        | {"contact": {"name": "J", "telephone": "+389 2 000 000", "email": junior.email}},
    )
    return [each["id"] for each in orders]


def secrets_and_arguments(desk, order_ids):
    head = desk.head
    with head.tx() as tx:
        own, hidden = {"company_id": head.company_id}, {"portfolio_id": head.portfolio_id}
        receipts = tx.all(select(OrderSet.receipt).filter_by(**hidden))
        invoices = tx.all(select(Invoice).filter_by(**own))
        arguments = {
            "trade_id": tx.all(select(Trade.id).filter_by(**hidden)),
            "netting_id": tx.all(select(Netting.id).filter_by(**own)),
            "invoice_id": [each.id for each in invoices],
        }
    arguments |= {
        "portfolio_id": [head.portfolio_id, desk.junior.portfolio_id],
        "order_id": order_ids,
        "company_id": [head.company_id],
        "submission_id": [e["reference"] for e in head.api.get("/refused-submissions")["items"]],
        "complaint_id": [each["id"] for each in head.api.get("/complaints")["items"]],
        "market": ["day-ahead"],
        "auction": ["DA-20270112"],
    }
    assert all(arguments.values())
    free = head.api.get("/exchange/limit")["free_eur"]
    secrets = {
        *("Zebra", "okapi", "Tapir", "Quagga", "Gnu", str(head.portfolio_id), *order_ids),
        *("37.3", "83.9", "61.7", "71.9"),
        *("48.3", free, show_number(Decimal(free))),  # the company's totals
        *(receipt[-36:] for receipt in receipts),
        *(str(each.id) for each in invoices),
    }
    return secrets, arguments


def text_of(response):
    if not response.data.startswith(b"PK"):
        return response.data.decode(errors="replace")
    with zipfile.ZipFile(io.BytesIO(response.data)) as packed:
        return b"".join(map(packed.read, packed.namelist())).decode(errors="replace")


def addresses(rule, arguments):
    by_type = {"date": [DAY, "2027-01-11", "2027-01-13"], "int": [1], "uuid": [uuid4()]}
    names = ARGUMENT.findall(rule)
    for values in product(*(arguments.get(n) or by_type.get(kind, ["x"]) for kind, n in names)):
        path = ARGUMENT.sub("{}", rule).format(*values)
        yield path
        if not names and not OTHER_MARKETS.search(rule):
            yield f"{path}?day={DAY}"
            yield f"{path}?first=2027-01-11&last=2027-01-13"
            yield f"{path}?portfolio_id={arguments['portfolio_id'][0]}"


def walk(portal, user, secrets, arguments):
    """Each secret that a GET route shows, with its address. An echo of the address is none."""
    send = caller(user)
    for rule, method, view in routes(portal):
        if method == "GET" and not NO_DATA.search(rule.rule):
            is_open = view.permission.public or view.permission.roles & user.actor.roles
            for path in addresses(rule.rule, arguments) if is_open else ():
                response = send(view, method, path)
                assert response.status_code < 500, path
                text = text_of(response)
                yield from ((each, path) for each in secrets if each in text and each not in path)


@pytest.mark.thorough
@on_sqlite
def test_no_page_route_or_mail_shows_a_restricted_trader_the_other_portfolio(portal, desk):
    secrets, arguments = secrets_and_arguments(desk, trade_a_day(portal, desk))

    assert sorted(walk(portal, desk.junior, secrets, arguments)) == []

    mails = [f"{mail.subject} {mail.body}" for mail in desk.junior.mail()]
    assert [(each, mail) for mail in mails for each in secrets if each in mail] == []
    assert any("Solar +11.0 MW" in mail for mail in mails)
    events = [each["kind"] for each in desk.junior.api.get("/events")["items"]]
    assert events.count("day-ahead.result") == 1
    # The same walk finds them all for a reader of every portfolio, whose feed has lost nothing.
    for each, _path in walk(portal, desk.head, [*secrets], arguments):
        secrets.discard(each)
        if not secrets:
            break
    assert secrets == set()
    assert "Zebra +37.3" in str(desk.head.api.get("/events"))


def test_the_live_book_and_its_events_mark_only_readable_orders_as_own(desk):
    sell(desk.head, 5, 50)
    sell(desk.junior, 2, 50)
    buy(desk.rival, 1, 50)

    def seen_by(user):
        (quote,) = (e for e in user.api.get("/intraday/intervals")["items"] if e["ask"])
        events = user.api.get(f"{OF_DAY}/events")["events"]
        with user._portal.tx(user._portal.user(user.email).actor) as tx:
            (level,) = market_data.depth(tx, tx.today, 15, Side.SELL, 1)
        trades = user.api.get("/intraday/trades")["items"]
        return level.own_mw, Decimal(quote["position"]), len(trades), "counterparty" in str(events)

    assert seen_by(desk.head) == (6, -1, 1, True)
    assert seen_by(desk.junior) == (2, 0, 0, False)


@pytest.mark.parametrize(("extent", "status"), [("chosen", 404), ("read-all", 403)])
def test_a_restricted_trader_changes_nothing_in_the_other_portfolio(desk, extent, status):
    head, junior = desk.head, desk.junior
    for holder_id in junior.id, junior.credential_id:
        grant(head, holder_id, extent, trade=[junior.portfolio_id])
    theirs, other = sell(head, 5, 50, reference="same"), str(head.portfolio_id)
    day_ahead.send(head, {1: day_ahead.buy(1, 60)})
    path = f"/intraday/orders/{theirs['id']}"

    junior.api.delete(path, expect=status)
    junior.api.patch(path, {"price": "1"}, expect=status)
    junior.api.delete(f"/intraday/orders?portfolio_id={other}", expect=status)
    junior.api.delete(day_ahead.orders_path(head), expect=status)
    day_ahead.send(junior, {1: day_ahead.buy(2, 60)}, portfolio=other, expect=status)
    junior.api.delete(f"/position/{DAY}/forecast?portfolio_id={other}", expect=status)
    junior.api.delete(f"/position/{DAY}/forecast", expect=403)
    junior.api.post("/company/credentials", {"name": "Mine", "roles": ["bidding"]}, expect=403)
    unknown = {404: 422, 403: 403}[status]
    sell(junior, 5, 50, portfolio_id=other, reference="same", expect=unknown)
    assert sell(junior, 1, 51)["portfolio_id"] == str(junior.portfolio_id)
    assert junior.api.delete("/intraday/orders") == {"orders": 1}
    assert "cancelled: 0" in junior.pages.post("/intraday/cancel-all")

    assert book(head) == [("sell", 5, 50)]
    assert day_ahead.standing(head)[1][0] == (60, 1)
    junior.api.get("/exchange/limit", expect={404: 403, 403: 200}[status])


def test_a_refusal_and_a_preview_keep_the_free_limit_from_a_restricted_trader(desk):
    dear = {n: day_ahead.buy(900, 500) for n in range(1, 25)}
    assert "is free" in day_ahead.send(desk.head, dear, expect=422)["detail"]
    assert "is free" not in day_ahead.send(desk.junior, dear, expect=422)["detail"]
    check = f"{day_ahead.orders_path(desk.junior)}/check"
    desk.junior.api.post(check, day_ahead.body(dear), expect=403)


@on_sqlite
def test_a_background_download_keeps_to_the_askers_portfolios(portal, desk, monkeypatch):
    head, junior = desk.head, desk.junior
    sell(desk.rival, 20, 50), buy(head, 3, 50), buy(junior, 1, 50), buy(junior, 2, 50)
    monkeypatch.setattr(long_tables, "ROWS_AT_ONCE", 1)
    job = junior.pages.get("/exchange/trades?trades-download=csv").path
    assert working.work(portal.runtime) == 1

    file = junior.pages.http.get(f"{job}/file").text

    assert file.count("Solar") == 2 and "Zebra" not in file
    grant(head, junior.id)
    junior.pages.get(f"{job}/file", expect=404)


def extent_of(admin, holder_id):
    return next(e for e in admin.api.get(ACCESS)["items"] if e["holder_id"] == str(holder_id))[
        "extent"
    ]


def test_a_program_reaches_no_further_than_the_trader_in_whose_name_it_trades(desk):
    head, junior = desk.head, desk.junior
    grant(head, junior.credential_id, "all", expect=409)
    made = head.api.post("/company/credentials", {"name": "New", "roles": ["bidding"]})["client_id"]
    assert extent_of(head, made) == "all"

    head.api.put(f"/exchange/programs/{made}", {"person_id": str(junior.id)})

    assert extent_of(head, made) == "chosen"


def test_no_administrator_is_restricted_and_a_former_one_keeps_no_wider_credential(desk):
    head, former = desk.head, desk.head.colleague(Role.ADMIN)
    head.api.put(f"/company/people/{desk.junior.id}", {"roles": ["admin"]}, expect=409)
    grant(head, former.id, expect=409)
    reader = former.api.post("/company/credentials", {"name": "Mine", "roles": ["read-only"]})
    head.api.put(f"/company/people/{former.id}", {"roles": ["read-only"]})

    assert "Robot has the administrator's role" in grant(head, former.id, expect=409)["detail"]

    listed = head.api.get("/company/credentials")["items"]
    (admin_key,) = (each["client_id"] for each in listed if each["roles"] == ["admin"])
    head.api.delete(f"/company/credentials/{admin_key}")
    grant(head, former.id)
    assert extent_of(head, reader["client_id"]) == "chosen"
    assert "no portfolio" in former.pages.get("/day-ahead/orders")


def test_an_administrator_sets_access_on_a_page_and_it_holds_at_once(desk):
    head, junior = desk.head, desk.junior
    path, zebra = f"{ACCESS}/{junior.id}", str(head.portfolio_id)
    assert "Junior Person Bidding, Finance Solar Solar" in head.pages.get(ACCESS)
    assert "Zebra" not in junior.pages.get("/exchange/membership")
    assert "choose none" in head.pages.post(path, {"extent": "all", "read": zebra}, expect=422)
    grant(head, junior.id, read=[desk.rival.portfolio_id], expect=422)

    head.pages.post(path, {"extent": "chosen", "read": zebra})

    assert "but not trade in it" in junior.pages.get(day_ahead.grid_path(head))
    junior.pages.get(day_ahead.grid_path(junior), expect=404)
    assert 'id="ticket"' not in junior.pages.get("/intraday").html
