"""What a cold function loads, each time in a process that has loaded nothing yet."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from app.features import PARTS
from app.runtime.lazy import index
from app.runtime.lazy.dispatching import Dispatcher
from app.web import create_app
from infra.bundle import ROOT
from tests.capacity.market import announce
from tests.support.clients import ApiClient
from tests.support.databases import on_sqlite

COLD = """
import sys
from pathlib import Path
from pkgutil import resolve_name
from app.runtime.config import Config
from app.runtime.lazy.index import Index
from app.runtime.lazy.loading import LazyParts, LazyRuntime, load_tables_when_needed
parts = LazyParts(lambda: resolve_name("app.features:PARTS"), Index.read(Path(sys.argv[1])))
load_tables_when_needed(parts)
runtime = LazyRuntime.start(Config("http://localhost", Path(), sys.argv[2], "k" * 32), parts)

from app.runtime.web.routing import Authenticator
assert len(runtime.parts(Authenticator)) == 1
assert "app.capacity" not in sys.modules

from sqlmodel import SQLModel
from app.capacity.fallback.models import Switch
with runtime.transaction() as tx:
    facts = {"address": "a@example.com", "reason": "", "rules": {}, "by": "", "at": tx.now}
    assert "capacity_auction" not in SQLModel.metadata.tables
    tx.add(Switch(auction_id=sys.argv[3], **facts))

    from app.exchange.market.signals import stopped
    assert not stopped.receivers
    heard = stopped.send(tx, products=[], company_id=None)
    names = [listener.__module__ for listener, _answer in heard]
    assert names == ["app.dayahead.orders.stopping", "app.intraday.orders.stopping"], names
"""

# The suite imports every module, so it would not notice what only some stray import sets up.
SIDE_EFFECTS = """
import sys
from importlib import import_module
from importlib.machinery import SourceFileLoader
from flask import Blueprint
from sqlmodel import SQLModel

execute, collections = SourceFileLoader.exec_module, {}

def execute_and_measure(loader, module):
    execute(loader, module)
    for name, value in vars(module).items() if module.__name__.startswith("app.") else ():
        held = value.deferred_functions if issubclass(type(value), Blueprint) else value
        if issubclass(type(held), (dict, list, set)) and not name.startswith("__"):
            collections.setdefault(id(held), (f"{module.__name__}.{name}", held, len(held)))

SourceFileLoader.exec_module = execute_and_measure
import app.features
from app.runtime.signals import Signal

def listeners_and_tables():
    ours = [module for name, module in list(sys.modules.items()) if name.startswith("app.")]
    signals = [each for module in ours for each in vars(module).values() if type(each) is Signal]
    listeners = {listener() for each in signals for listener in each.receivers.values()}
    return listeners | set(SQLModel.metadata.tables)

known = listeners_and_tables()
for name in sys.argv[1:]:
    import_module(name)
assert not (stray := listeners_and_tables() - known), f"app.features does not load {stray}"
grown = [name for name, held, size in collections.values() if len(held) != size]
assert not grown, f"Another module adds to {grown}"
"""


def modules():
    for path in (ROOT / "app").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        yield ".".join(parts).removesuffix(".__init__"), path


def test_features_hold_every_listener_and_table_and_no_module_adds_to_another():
    apart = ("app.demo", "app.migrations", "app.grid.solver", "app.cli.__main__")
    names = [name for name, _path in modules() if not name.startswith(apart)]
    subprocess.run([sys.executable, "-c", SIDE_EFFECTS, *names], check=True, cwd=ROOT)


@on_sqlite
def test_tables_and_listeners_are_loaded_before_they_are_missed(portal, tmp_path):
    index.build(portal.app, PARTS).write(tmp_path / "index.json")
    auction = announce(portal).rpartition("/")[2]
    arguments = [tmp_path / "index.json", portal.runtime.config.database_url, auction]
    subprocess.run([sys.executable, "-c", COLD, *arguments], check=True, cwd=ROOT)


@on_sqlite
def test_the_index_finds_every_part_in_its_order(portal):
    places = index.build(portal.app, PARTS).parts["builtins.object"]
    assert [id(place.load()) for place in places] == list(map(id, PARTS))


@on_sqlite
@pytest.mark.parametrize(
    ("path", "status", "loads_all"),
    [
        ("/healthz", 200, False),
        ("/static/vardar.css", 200, False),
        ("/api/v1/capacity/auctions", 200, False),
        ("/api/v1/capacity/auctions/none", 404, False),
        ("/api/v1/nowhere", 404, True),
        ("/static/none.css", 404, True),
        ("/", 200, True),
    ],
)
def test_a_request_gets_only_its_own_routes_if_those_suffice(portal, path, status, loads_all):
    made = []

    def assemble(only):
        made.append(only)
        return create_app(portal.runtime, only)

    front = create_app(portal.runtime, [])
    front.wsgi_app = Dispatcher(assemble, index.build(portal.app, PARTS).routes)

    assert ApiClient(front).http.get(path).status_code == status
    assert (None in made) is loads_all


def test_any_module_can_be_imported_first():
    """So none may be part of a cycle, which works in one order only."""
    imports = {}
    for name, path in modules():
        top = [each for each in ast.parse(path.read_text()).body if type(each) is ast.ImportFrom]
        imports[name] = {each.module for each in top}
        imports[name] |= {f"{each.module}.{alias.name}" for each in top for alias in each.names}
    TopologicalSorter(imports).prepare()
