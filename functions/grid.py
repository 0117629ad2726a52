"""Called by EventBridge every minute. Only this function's image needs the solver.

An invocation inspects one model or studies one direction. Invocations may overlap.
"""

import os

from app.features import PARTS
from app.grid.working import work_once
from app.runtime.config import from_environment
from app.runtime.transaction import Runtime

runtime = Runtime.start(from_environment(os.environ), PARTS)


def handler(_event: object, _context: object) -> dict[str, bool]:
    return {"calculated": work_once(runtime)}
