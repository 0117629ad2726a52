"""One round of the scheduler, which runs every minute or more often."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from time import monotonic

from sqlalchemy.exc import OperationalError
from sqlmodel import col, delete

from app.core.i18n import N_
from app.runtime import database, holidays, jobs, outbox
from app.runtime.access import OFFICE
from app.runtime.long_work import asking
from app.runtime.models import AttemptCount, LostRequest, RememberedAnswer
from app.runtime.transaction import Runtime, Transaction
from app.runtime.web import rates

LOSSES_KEPT_FOR = timedelta(days=90)

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Tick:
    jobs_attempted: int
    mails_sent: int


@dataclass(frozen=True)
class Worker:
    """Work too long for a job, which would hold up gates. A server starts a process for it.

    That process has no parts. Both functions must be a module's own, to be passed to it by name.
    """

    work: Callable[[Runtime], object]  # does what is waiting, and returns
    is_wanted: Callable[[Runtime], bool]


@dataclass(frozen=True)
class Chore:
    """Work that every round does, in transactions of its own. Missed rounds are not made up."""

    run: Callable[[Runtime], object]


def _run_jobs(runtime: Runtime, deadline: float) -> int:
    try:
        with runtime.transaction() as tx:
            jobs.start_daily_jobs(tx)
            jobs.end_needless_holds(tx)
        return jobs.run_due(runtime, deadline)
    except OperationalError as error:
        if not database.waited_too_long(error):
            raise
        log.warning("The jobs are left to another scheduler, which is still at work")
        return 0


def tick(runtime: Runtime, seconds: float = float("inf")) -> Tick:
    """Run due jobs, then mail and chores. What has not begun after `seconds` waits a round."""
    deadline = monotonic() + seconds
    done = Tick(_run_jobs(runtime, deadline), outbox.deliver(runtime, deadline))
    for chore in runtime.parts(Chore):
        try:
            chore.run(runtime)
        except Exception:
            log.exception("A chore failed")  # the next round tries again
    return done


def _keep_house(tx: Transaction, _day: date) -> None:
    holidays.propose_coming_years(tx)
    tx.session.exec(delete(AttemptCount).where(col(AttemptCount.expires_at) < tx.real_now))
    tx.session.exec(delete(RememberedAnswer).where(col(RememberedAnswer.expires_at) < tx.real_now))
    tx.session.exec(
        delete(LostRequest).where(col(LostRequest.arrived_at) < tx.now - LOSSES_KEPT_FOR)
    )
    rates.forget_idle(tx)
    asking.discard_old(tx)


HOUSEKEEPING = jobs.daily("runtime.housekeeping", N_("Nightly housekeeping"), OFFICE, _keep_house)
