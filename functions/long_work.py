"""Called by the web function when it has queued a background job, and every minute besides."""

from time import monotonic

from app.features import PARTS
from app.runtime.long_work.working import work_once
from app.runtime.schema_check import SchemaCheck
from functions.running import logged, require_real, start

SECONDS_TO_BEGIN = 60  # so that the last job too has nearly all of the function's time

runtime = start(PARTS)
schema = SchemaCheck(runtime.engine)


@logged
def handler(_event: object, _context: object) -> None:
    require_real(runtime.engine)
    schema.require()
    deadline = monotonic() + SECONDS_TO_BEGIN
    while work_once(runtime) and monotonic() < deadline:
        pass
