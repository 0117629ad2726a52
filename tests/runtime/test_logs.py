import json
import logging

import pytest
from sqlalchemy.exc import IntegrityError

from app.runtime import logs
from app.runtime.access import ANYONE
from app.runtime.models import Holiday
from app.runtime.web.routing import Pages
from tests.capacity.market import OPENS, announce, bid, trader
from tests.support.databases import on_sqlite


@pytest.fixture
def lines(caplog):
    caplog.set_level(logging.INFO, "app")
    caplog.handler.setFormatter(logs.JsonFormatter())
    yield lambda: [json.loads(line) for line in caplog.text.splitlines()]
    caplog.handler.setFormatter(None)


@on_sqlite
def test_a_request_is_one_line_without_its_bids(portal, lines):
    alpha, auction = trader(portal), announce(portal)
    portal.set_time(OPENS)
    bid(alpha, auction, (17, "98765.4"))
    answer = alpha.api.send("GET", f"{auction}/bids", headers={"X-Request-Id": "from-the-proxy"})

    assert answer.headers["X-Request-Id"] == "from-the-proxy"
    last = lines()[-1]
    assert (last["request_id"], last["status"]) == ("from-the-proxy", 200)
    assert last["route"] == "/api/v1/capacity/auctions/<auction_id>/bids"
    assert len({line["request_id"] for line in lines()}) == len(lines()) == 3
    assert "98765.4" not in str(lines())
    assert alpha.api.headers["Authorization"].split()[1] not in str(lines())


@on_sqlite
def test_an_odd_identifier_is_replaced(portal):
    answer = portal.api.send("GET", "/clock", headers={"X-Request-Id": '"}, {"level": 1'})
    assert answer.headers["X-Request-Id"].isalnum()


@on_sqlite
def test_a_fault_names_its_place_but_neither_its_text_nor_the_address(portal, lines):
    pages = Pages("faulty")

    @pages.page("/link/<token>", ANYONE)
    def fail(tx, token):
        logging.getLogger("library").warning("Odd value %s", token)
        raise ValueError(token)

    faulty = portal.reconfigured(all_parts=(*portal.runtime.all_parts, pages))
    faulty.app.testing = False

    answer = faulty.pages.http.get("/link/confidential")

    _warning, fault, request = lines()
    assert fault["request_id"] == request["request_id"] == answer.headers["X-Request-Id"]
    assert fault["error"][0]["type"] == "builtins.ValueError"
    assert fault["error"][0]["at"][-1].endswith(" fail")
    assert "confidential" not in str(lines())


def test_a_databases_refusal_quotes_no_row(portal, lines):
    with pytest.raises(IntegrityError) as refused, portal.tx() as tx:
        tx.insert(Holiday, [{"day": tx.today, "name": "Twice"}] * 2)
    logging.getLogger("app.test").error("Failed", exc_info=refused.value)

    assert lines()[0]["error"][1]["sqlstate"] in ("23505", "SQLITE_CONSTRAINT_PRIMARYKEY")
    assert "2027-01-11" not in str(lines()[0]["error"])


@on_sqlite
def test_a_whistleblower_leaves_no_line(portal, lines):
    portal.api.post("/surveillance/breach-reports", {}, expect=422)
    portal.api.get("/clock")
    assert [line["route"] for line in lines()] == ["/api/v1/clock"]


@on_sqlite
def test_no_line_says_who_has_to_do_with_surveillance(portal, lines):
    alpha = trader(portal)
    alpha.api.get("/clock")
    alpha.api.get("/surveillance/letters")
    usual, discreet = lines()[-2:]
    assert discreet["route"] == "/api/v1/surveillance/letters"
    assert usual.keys() - discreet.keys() == {"actor_id", "address"}


def test_an_address_that_the_server_puts_into_its_own_message_is_cut_off(lines):
    logging.getLogger("waitress").error("Exception while serving /link/confidential")
    assert lines()[0]["message"] == "Exception while serving …"
