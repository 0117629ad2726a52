"""Called by EventBridge every minute."""

import os
from dataclasses import asdict
from typing import Any

from app.features import PARTS
from app.runtime.config import from_environment
from app.runtime.scheduler import tick
from app.runtime.transaction import Runtime

runtime = Runtime.start(from_environment(os.environ), PARTS)


def handler(_event: object, context: Any) -> dict[str, int]:
    # Half of the time is left for the job that starts last.
    return asdict(tick(runtime, seconds=context.get_remaining_time_in_millis() / 2000))
