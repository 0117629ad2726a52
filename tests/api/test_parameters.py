"""Every described parameter has an effect. A new route is held as soon as it exists."""

import ast
import inspect
import re
import textwrap
from contextlib import contextmanager
from datetime import date
from uuid import UUID

from sqlalchemy import event

from app.exchange.fees.prices import PRICES, PriceList
from app.runtime.access import Organisation, Role
from app.runtime.transaction import Transaction
from app.runtime.web.api import Operation
from tests.api.walking import Walk
from tests.billing.bank import open_books
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.routes import routes

SAMPLES = {
    "date": ["2027-02-16", "2027-02-18", "2026-12-01", "2027-03-15"],
    "date-time": ["2027-02-16T10:00:00+01:00", "2027-02-17T09:00:00+01:00"],
    "time": ["09:00", "23:00"],
    "uuid": [str(UUID(int=1))],
    "integer": [1, 2, 2026, 12],
    "boolean": ["true", "false"],
    "string": ["2.5", "7", "MK-RS", "RS-MK", str(UUID(int=1))],
}
# What a route needs beside a parameter, before that can matter.
BESIDE = {
    "/api/v1/corrections/recorded": {"fact": "application-paper", "subject": str(UUID(int=2))},
    "/api/v1/day-ahead/auctions/{delivery_day}/block-shape": {
        "shape": "cycle",
        "hours": "1-4",
        "sale_hours": "18-21",
        "mw": "5",
        "limit_price": "40",
        "sale_price": "90",
    },
}


def values_for(walk, parameter):
    schema = parameter["schema"]
    schema = next(each for each in schema.get("anyOf", [schema]) if each.get("type") != "null")
    if "$ref" in schema:
        schema = walk.description["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    if "enum" in schema:
        return schema["enum"]
    own = walk.known.get(parameter["name"], [])[:2] if schema["type"] == "string" else []
    named = re.findall(r"`([\w-]+)`", parameter.get("description", ""))
    examples = parameter["schema"].get("examples", [])
    return [*SAMPLES[schema.get("format", schema["type"])], *examples, *own, *named]


@contextmanager
def reading(demo):
    """What is asked of the database. It shows a filter at work even if the demo has no such row."""
    asked = []

    def note(_connection, _cursor, statement, values, *_rest):
        if statement.lstrip().startswith(("SELECT", "WITH")):
            asked.append((statement, values))

    event.listen(demo.runtime.engine, "before_cursor_execute", note)
    yield asked
    event.remove(demo.runtime.engine, "before_cursor_execute", note)


def idle_in(walk, method, call, base, parameters):
    """Those that change neither the answer nor what is read. Being invalid is no effect."""

    def outcome(**changes):
        with reading(walk.demo) as asked:
            response = call.send(method, **base | changes)
        if method != "GET":  # a new row has a random id, and a receipt a random salt
            return (
                response.status_code,
                len(response.data),
                [statement for statement, _values in asked],
            )
        # A workbook's bytes hold the time of writing, so files are compared by their names.
        told = response.headers.get("Content-Disposition", response.data)
        return response.status_code, told, asked

    plain = outcome()
    assert outcome() == plain, f"{call.path} changes by itself, so nothing can be told"
    for parameter in parameters:
        if (name := parameter["name"]) == "cursor":  # any text passes, until a list reads it
            if b"not one of this list" not in call.send(method, **base, cursor="x").data:
                yield parameter
            continue
        tried = (outcome(**{name: value}) for value in values_for(walk, parameter))
        if not any(each != plain and each[0] != 422 for each in tried):
            yield parameter


@on_sqlite
def test_every_query_parameter_has_an_effect(demo, monkeypatch):
    walk, idle, held = Walk(demo), [], 0
    with demo.staff(Organisation.MEMO, Role.CLEARING_DESK).tx() as tx:
        PRICES.change(tx, date(2027, 3, 1), PriceList(approval="Of March"))
    portfolio = walk.trader.api.get("/exchange/membership")["portfolios"][0]["id"]
    curve = {"period": 1, "points": [{"price": p, "quantity": "1"} for p in ("40", "60")]}
    orders = f"/day-ahead/auctions/2027-02-19/portfolios/{portfolio}/orders"
    walk.trader.api.put(orders, {"orders": [curve]})  # so that there is something to withdraw
    # What would change the demo comes last, and is undone, so that each try meets the same state.
    for method, path, operation in sorted(walk.operations(), key=lambda each: each[0] != "GET"):
        if method != "GET":
            monkeypatch.setattr(Transaction, "commit", Transaction.rollback)
        left = [each for each in operation["parameters"] if each["in"] == "query"]
        held += len(left)
        base = {each["name"]: values_for(walk, each)[0] for each in left if each["required"]}
        base |= BESIDE.get(path, {})
        for call in walk.calls(path, operation) if left else ():
            if call.send(method, **base).status_code not in (403, 422):
                left = list(idle_in(walk, method, call, base, left))
            if not left:
                break
        idle += [f"{method} {path}?{each['name']}" for each in left]
    assert not idle, "\n".join(idle)
    assert held > 300


@on_sqlite
def test_every_handler_reads_its_path_arguments_query_and_body(portal):
    unread = []
    for rule, _method, view in routes(portal):
        if isinstance(view.handle, Operation):
            handler = view.handle.handler
            tree = ast.parse(textwrap.dedent(inspect.getsource(handler)))
            read = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
            taken = inspect.signature(handler).parameters.keys() - {"tx"}
            unread += [f"{rule.rule}: {name}" for name in taken - read]
    assert unread == []


@on_postgresql  # which has no lower() of a date
def test_a_search_finds_a_day(portal):
    clerk = open_books(portal)
    for day in ("2027-01-08", "2027-01-11"):
        clerk.api.post("/middle-rates", {"day": day, "rate": "61.695"})
    found = clerk.api.get("/middle-rates?search=01-08")["items"]
    assert [rate["day"] for rate in found] == ["2027-01-08"]
