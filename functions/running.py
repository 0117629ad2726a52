"""What all functions have in common."""

import logging
import os
from collections.abc import Callable, Sequence
from functools import cache, wraps
from typing import Any

from app.core.refusal import Refusal
from app.runtime import config, logs, separation
from app.runtime.transaction import Runtime

Handler = Callable[[Any, Any], Any]

log = logging.getLogger("app.functions")

# Asked at the first event, so that an instance starts even while the database is away.
require_real = cache(separation.refuse_invented)


def configuration() -> config.Config:
    if "AWS_LAMBDA_FUNCTION_NAME" in os.environ:  # where nothing on the disk lasts
        needed = ("VARDAR_URL", "VARDAR_DATABASE_URL", "VARDAR_SECRET_KEY", "VARDAR_BUCKET")
        if missing := [name for name in needed if not os.environ.get(name)]:
            raise Refusal(f"A function needs {' and '.join(missing)}.")
        logs.write_json()
    settings = config.from_environment(os.environ)
    separation.require_key(settings, practice=False)
    return settings


def start(parts: Sequence[object]) -> Runtime:
    return separation.with_own_storage(Runtime.start(configuration(), parts))


def logged(handler: Handler) -> Handler:
    """Log a handler's faults, and give Lambda only their type: a text may quote a row."""

    @wraps(handler)
    def run(event: Any, context: Any) -> Any:
        with logs.identified(getattr(context, "aws_request_id", None)):
            try:
                return handler(event, context)
            except Refusal:
                raise
            except Exception as error:
                log.exception("The function failed")
                kind = type(error).__name__
        raise RuntimeError(kind)

    return run
