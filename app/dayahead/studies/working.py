"""The worker that calculates coupling studies, apart from the scheduler and its gates.

No transaction is open while it calculates. After a crash its claim runs out, and another
worker begins anew.
"""

import logging
from datetime import timedelta
from typing import Any
from uuid import UUID

from sqlmodel import col, or_, select

from app.dayahead.engine.coupled.blocks import Link
from app.dayahead.models import Auction, CouplingStudy, StudyStatus
from app.dayahead.orders import order_sets, order_texts
from app.dayahead.studies.studying import HOME
from app.runtime.locks import Lock
from app.runtime.transaction import Runtime, Transaction

CLAIM = timedelta(minutes=15)  # the longest that a function runs
MAX_ATTEMPTS = 3

log = logging.getLogger(__name__)


def _next(tx: Transaction) -> UUID | None:
    abandoned = (col(CouplingStudy.status) == StudyStatus.RUNNING) & (
        col(CouplingStudy.claimed_until) <= tx.real_now
    )
    query = select(CouplingStudy.id).where(
        or_(CouplingStudy.status == StudyStatus.WAITING, abandoned)
    )
    return tx.first(query.order_by(col(CouplingStudy.created_at)))


def is_wanted(runtime: Runtime) -> bool:
    with runtime.transaction(reading=True) as tx:
        return _next(tx) is not None


def _claim(runtime: Runtime) -> UUID | None:
    with runtime.transaction() as tx:
        tx.lock(Lock.STUDY)
        while study_id := _next(tx):
            study = tx.get(CouplingStudy, study_id)
            if study.attempts < MAX_ATTEMPTS:
                study.status, study.attempts = StudyStatus.RUNNING, study.attempts + 1
                study.claimed_until = tx.real_now + CLAIM
                return study_id
            study.status = StudyStatus.FAILED
    return None


def _calculate(runtime: Runtime, study_id: UUID) -> dict[str, Any]:
    from app.dayahead.engine.study import compare

    with runtime.transaction(reading=True) as tx:
        study = tx.get(CouplingStudy, study_id)
        given, terms = order_texts.unpack(study.packed), tx.get(Auction, study.auction_id).terms
        standing = order_sets.standing(tx, study.auction_id)
        sets = [each.written for each, got in standing if got and not got.left_out]
    links = [Link(*link) for link in given["links"]]
    return compare(HOME, sets, given["orders"], links, terms.limits, terms.minutes)


def work_once(runtime: Runtime) -> bool:
    """Calculate one study. Returns False if none waits."""
    if not (is_wanted(runtime) and (study_id := _claim(runtime))):
        return False
    try:
        result = _calculate(runtime, study_id)
    except Exception:
        log.exception("Coupling study %s broke off", study_id)
        result = None
    with runtime.transaction() as tx:
        tx.lock(Lock.STUDY)
        if (study := tx.get(CouplingStudy, study_id)).status is not StudyStatus.DONE:
            study.status = StudyStatus.DONE if result else StudyStatus.WAITING
            study.result, study.claimed_until = result, None
    return True


def work(runtime: Runtime) -> None:
    while work_once(runtime):
        pass
