"""What importing `app.features` sets up, in a process that has loaded nothing yet."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from infra.bundle import ROOT

# The suite imports every module, so it would not notice what only some stray import sets up.
SIDE_EFFECTS = """
import sys
from importlib import import_module
from sqlmodel import SQLModel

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
"""


def modules():
    for path in (ROOT / "app").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        yield ".".join(parts).removesuffix(".__init__"), path


@pytest.mark.thorough
def test_features_hold_every_listener_and_table():
    apart = ("app.demo", "app.migrations", "app.grid.solver", "app.cli.__main__")
    names = [name for name, _path in modules() if not name.startswith(apart)]
    subprocess.run([sys.executable, "-c", SIDE_EFFECTS, *names], check=True, cwd=ROOT)


def test_any_module_can_be_imported_first():
    """So none may be part of a cycle, which works in one order only."""
    imports = {}
    for name, path in modules():
        top = [each for each in ast.parse(path.read_text()).body if type(each) is ast.ImportFrom]
        imports[name] = {each.module for each in top}
        imports[name] |= {f"{each.module}.{alias.name}" for each in top for alias in each.names}
    TopologicalSorter(imports).prepare()
