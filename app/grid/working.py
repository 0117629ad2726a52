"""The solver's queue. No transaction is open while it calculates.

A worker claims a calculation for some minutes, and renews the claim as it reports progress. If it
crashes the claim runs out, and the next worker starts that calculation anew, but does not
repeat the steps that are already confirmed.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from time import monotonic

from sqlmodel import col, or_, select

from app.core.i18n import _, in_every_language
from app.core.refusal import Refusal
from app.grid import stored, studies
from app.grid.method import model_files
from app.grid.method.results import Inspection, Result
from app.grid.method.search import Confirmation
from app.grid.models import Calculation, GridModel, Status, Study
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.locks import Lock
from app.runtime.transaction import Runtime, Transaction

CLAIM = timedelta(minutes=3)
MAX_ATTEMPTS = 3
REPORT_SECONDS = 0.5

log = logging.getLogger(__name__)


class _Lost(Exception):
    """The calculation is cancelled, or another worker has taken it over."""


@dataclass(frozen=True)
class Claim:
    calculation_id: int
    attempt: int
    model: GridModel
    study: Study | None
    reverse: bool
    confirmed_mw: int


def _next(tx: Transaction) -> Calculation | None:
    abandoned = (col(Calculation.status) == Status.RUNNING) & (
        col(Calculation.claimed_until) <= tx.real_now
    )
    query = select(Calculation).where(or_(Calculation.status == Status.WAITING, abandoned))
    return tx.first(query.order_by(col(Calculation.id)))


def _end(tx: Transaction, calculation: Calculation, status: Status, *problems: object) -> None:
    calculation.status, calculation.reasons = status, in_every_language(problems)
    calculation.claimed_until, calculation.finished_at = None, tx.now
    subject = calculation.study_id or calculation.model_id
    details = {"status": status, "reverse": calculation.reverse, "ntc_mw": calculation.ntc_mw}
    archive.record(tx, Organisation.MEPSO, "grid.calculated", subject, None, **details)


def is_wanted(runtime: Runtime) -> bool:
    with runtime.transaction(reading=True) as tx:  # an idle worker takes no lock
        return _next(tx) is not None


def claim(runtime: Runtime) -> Claim | None:
    if not is_wanted(runtime):
        return None
    with runtime.transaction() as tx:
        tx.lock(Lock.STUDY)
        while (found := _next(tx)) and found.attempts >= MAX_ATTEMPTS:
            message = _(
                "The calculation broke off %(count)s times. It may lack memory or time.",
                count=found.attempts,
            )
            _end(tx, found, Status.FAILED, message)
        if not found:
            return None
        found.status, found.claimed_until = Status.RUNNING, tx.real_now + CLAIM
        found.attempts, found.percent, found.shift_mw = found.attempts + 1, 0, 0
        study = tx.get(Study, found.study_id) if found.study_id else None
        model = tx.get(GridModel, found.model_id)
        return Claim(found.id, found.attempts, model, study, found.reverse, found.confirmed_mw)


def _held(tx: Transaction, held: Claim) -> Calculation:
    tx.lock(Lock.STUDY)
    calculation = tx.get(Calculation, held.calculation_id)
    if calculation.status is not Status.RUNNING or calculation.attempts != held.attempt:
        raise _Lost
    return calculation


def _reporter(
    runtime: Runtime, held: Claim, confirmation: Confirmation
) -> Callable[[int, int], None]:
    due = 0.0

    def report(percent: int, shift_mw: int) -> None:
        nonlocal due
        if monotonic() >= due:
            with runtime.transaction() as tx:
                calculation = _held(tx, held)
                calculation.percent, calculation.shift_mw = percent, shift_mw
                calculation.confirmed_mw = confirmation.secure_mw
                calculation.claimed_until = tx.real_now + CLAIM
            due = monotonic() + REPORT_SECONDS

    return report


def _solve(runtime: Runtime, held: Claim) -> Inspection | Result:
    from app.grid.solver import calculating
    from app.grid.solver.model import Model

    confirmation = Confirmation(held.confirmed_mw)
    report = _reporter(runtime, held, confirmation)
    model = Model(model_files.read(held.model.name, runtime.storage.get(held.model.file_key)))
    report(0, 0)
    if not held.study:
        return calculating.inspect(model, report)
    choices = studies.choices_of(held.study).choices(model.inventory, held.reverse)
    return calculating.study(model, choices, report, confirmation=confirmation, with_curves=True)


def _keep(tx: Transaction, calculation: Calculation, outcome: Inspection | Result) -> None:
    capacity = outcome.capacity if isinstance(outcome, Result) else None
    status = Status.DONE if capacity or isinstance(outcome, Inspection) else Status.INSECURE
    calculation.result, calculation.percent = stored.as_json(outcome), 100
    calculation.ntc_mw = capacity.ntc_mw if capacity else None
    _end(tx, calculation, status)


def _calculate(runtime: Runtime, held: Claim) -> None:
    try:
        outcome = _solve(runtime, held)
    except Refusal as refusal:
        with runtime.transaction() as tx:
            _end(tx, _held(tx, held), Status.REFUSED, *refusal.problems)
    else:
        with runtime.transaction() as tx:
            _keep(tx, _held(tx, held), outcome)


def carry_out(runtime: Runtime, held: Claim) -> None:
    try:
        _calculate(runtime, held)
    except _Lost:
        pass
    except Exception:
        log.exception("Grid calculation %s broke off", held.calculation_id)
        with suppress(_Lost), runtime.transaction() as tx:
            _held(tx, held).claimed_until = tx.real_now  # free for the next attempt


def work_once(runtime: Runtime) -> bool:
    """Calculate one inspection or one direction. Returns False if nothing waits."""
    if held := claim(runtime):
        carry_out(runtime, held)
    return held is not None


def work(runtime: Runtime) -> None:
    while work_once(runtime):
        pass
