import importlib
import subprocess
import sys
from datetime import timedelta

import pytest

from app.grid import working
from app.grid.solver import calculating
from app.grid.solver.security import Security
from tests.support.databases import on_sqlite


@pytest.fixture
def study(desk, monkeypatch):
    monkeypatch.setattr(working, "REPORT_SECONDS", 0)
    return desk.start(desk.model())


def meanwhile(monkeypatch, act):
    """Act in the middle of a calculation, after each report of progress."""
    real = calculating.study

    def study(model, choices, progress, **options):
        return real(model, choices, lambda *report: (progress(*report), act()), **options)

    monkeypatch.setattr(calculating, "study", study)


def test_progress_shows_while_no_connection_is_held(portal, desk, study, monkeypatch):
    seen = []

    def look():
        assert portal.runtime.engine.pool.checkedout() == 0
        seen.append(desk.directions(study, "percent")[0])

    meanwhile(monkeypatch, look)
    working.work_once(portal.runtime)

    assert 0 < seen[0] < seen[-1] < 100
    assert seen == sorted(seen)
    assert desk.directions(study) == ["done", "waiting"]


def test_a_cancelled_study_stops_and_gives_no_value(desk, study, monkeypatch):
    cancels = []
    meanwhile(monkeypatch, lambda: cancels.append(desk.api.send("POST", f"{study}/cancel")))

    desk.work()

    assert [answer.status_code for answer in cancels] == [200]
    assert desk.directions(study) == ["cancelled", "cancelled"]
    assert desk.directions(study, "result") == [None, None]
    desk.api.post(f"{study}/cancel", expect=409)


@pytest.mark.thorough
def test_a_crashed_calculation_is_taken_up_once_its_claim_has_run_out(portal, desk, study):
    crashed = working.claim(portal.runtime)
    portal.clock.real += working.CLAIM - timedelta(seconds=1)
    desk.work()
    assert desk.directions(study) == ["running", "done"]

    portal.clock.real += timedelta(seconds=1)
    successor = working.claim(portal.runtime)
    working.carry_out(portal.runtime, crashed)  # it was only slow, and has lost its claim
    assert desk.directions(study) == ["running", "done"]

    working.carry_out(portal.runtime, successor)
    assert desk.directions(study) == ["done", "done"]


@on_sqlite
def test_a_calculation_that_keeps_breaking_off_fails_and_stops_no_other(desk, study, monkeypatch):
    real, attempts = calculating.study, []

    def breaking(model, choices, *more, **options):
        if choices.exporting == ("RS",):
            attempts.append(choices)
            raise MemoryError
        return real(model, choices, *more, **options)

    monkeypatch.setattr(calculating, "study", breaking)
    desk.work()

    assert (len(attempts), desk.directions(study)) == (3, ["failed", "done"])
    assert "broke off 3 times" in desk.pages.get(study)


@on_sqlite
@pytest.mark.thorough
def test_the_function_takes_one_direction_an_invocation(portal, desk, study, monkeypatch):
    monkeypatch.setattr("app.runtime.config.from_environment", lambda _env: portal.runtime.config)
    monkeypatch.delitem(sys.modules, "functions.grid", raising=False)
    handler = importlib.import_module("functions.grid").handler

    assert handler({}, None) == {"calculated": True}
    assert desk.directions(study) == ["done", "waiting"]
    assert [handler({}, None)["calculated"] for _call in range(2)] == [True, False]


@pytest.mark.thorough
def test_the_portal_and_the_demo_load_without_the_solver():
    program = "import sys, app.demo.commands; sys.exit('pypowsybl' in sys.modules)"

    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@on_sqlite
def test_a_new_attempt_goes_on_from_the_last_confirmed_step(portal, desk, study, monkeypatch):
    real, tried = Security.analyse, []

    def analyse(security, shift_mw, *more, **options):
        tried.append(shift_mw)
        if tried.count(300) == 1 and shift_mw == 300:
            raise MemoryError
        return real(security, shift_mw, *more, **options)

    monkeypatch.setattr(Security, "analyse", analyse)
    for _attempt in range(2):
        working.work_once(portal.runtime)

    assert [tried.count(mw) for mw in (100, 300, 500)] == [1, 2, 1]
    assert desk.directions(study, "result")[0]["capacity"]["max_shift_mw"] == 558
