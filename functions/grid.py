"""Called by EventBridge Scheduler every minute. Only this function's image needs the solver.

An invocation inspects one model, studies one direction, or calculates one coupling study.
Invocations may overlap.
"""

from app.dayahead.studies import working as coupling
from app.features import PARTS
from app.grid.working import work_once
from app.runtime.schema_check import SchemaCheck
from functions.running import logged, require_real, start

runtime = start(PARTS)
schema = SchemaCheck(runtime.engine)


@logged
def handler(_event: object, _context: object) -> dict[str, bool]:
    require_real(runtime.engine)
    schema.require()
    return {"calculated": work_once(runtime) or coupling.work_once(runtime)}
