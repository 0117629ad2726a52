"""Called by EventBridge Scheduler every minute."""

from dataclasses import asdict
from typing import Any

from app.features import PARTS
from app.runtime import jobs
from app.runtime.scheduler import tick
from app.runtime.transaction import Runtime
from functions.running import configuration, log, logged, require_real

runtime = Runtime.start(configuration(), PARTS)


@logged
def handler(_event: object, context: Any) -> dict[str, int]:
    require_real(runtime.engine)
    # Half of the time is left for the job that starts last.
    done = asdict(tick(runtime, seconds=context.get_remaining_time_in_millis() / 2000))
    with runtime.transaction(reading=True) as tx:
        overdue = int(jobs.overdue(tx).total_seconds())
    log.info("Round", extra={"facts": done | {"overdue_seconds": overdue}})  # two alarms read this
    return done
