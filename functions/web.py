"""The portal behind API Gateway. A schedule also calls it each minute, with `{"pulse": true}`."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy.exc import OperationalError

from app.runtime.gateway import gateway_handler
from app.runtime.lazy.dispatching import Dispatcher
from app.runtime.lazy.index import Index
from app.runtime.lazy.loading import LazyParts, LazyRuntime, load_tables_when_needed
from app.runtime.uptime import Heartbeat
from app.web import create_app
from functions.running import configuration, logged, require_real

INDEX = Path(__file__).with_name("index.json")  # written when the bundle is built


def _all_parts() -> Sequence[object]:
    from app.features import PARTS

    return PARTS


parts = LazyParts(_all_parts, Index.read(INDEX) if INDEX.exists() else None)
if parts.pending:
    load_tables_when_needed(parts)
runtime = LazyRuntime.start(configuration(), parts)
portal = Dispatcher(partial(create_app, runtime), parts.pending.routes if parts.pending else ())
answer, heartbeat = gateway_handler(portal), Heartbeat(runtime)
if os.environ.get("AWS_LAMBDA_INITIALIZATION_TYPE") == "provisioned-concurrency":
    portal.warm_up()  # nobody is waiting


@logged
def handler(event: dict[str, Any], context: object) -> dict[str, Any]:
    with suppress(OperationalError):  # the portal itself answers that the database is away
        require_real(runtime.engine)
    if event.get("pulse"):
        portal.warm_up()
        heartbeat.on_schedule()
        return {}
    answered = answer(event, context)
    if answered["statusCode"] < 500:
        heartbeat.on_request()
    return answered
