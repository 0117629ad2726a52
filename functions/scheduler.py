"""Called by EventBridge Scheduler every minute, and by the web function for urgent mail."""

from dataclasses import asdict
from time import monotonic
from typing import Any

from app.features import PARTS
from app.runtime import jobs, outbox
from app.runtime.scheduler import tick
from app.runtime.schema_check import SchemaCheck
from functions.running import log, logged, require_real, start
from functions.waking import URGENT_MAIL

runtime = start(PARTS)
schema = SchemaCheck(runtime.engine)


@logged
def handler(event: object, context: Any) -> dict[str, int]:
    require_real(runtime.engine)
    schema.require()
    if event == URGENT_MAIL:
        outbox.deliver_urgent(runtime, monotonic() + context.get_remaining_time_in_millis() / 2000)
        return {}
    # Half of the time is left for the job that starts last.
    done = asdict(tick(runtime, seconds=context.get_remaining_time_in_millis() / 2000))
    with runtime.transaction(reading=True) as tx:
        overdue = int(jobs.overdue(tx).total_seconds())
    log.info("Round", extra={"facts": done | {"overdue_seconds": overdue}})  # two alarms read this
    return done
